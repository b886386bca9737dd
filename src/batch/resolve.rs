//! From a recipe and a picture's size to a warp.

use glam::DVec2;

use super::error::{Result, usage};
use super::values::{Aspect, Size};
use super::{Command, Note, Recipe};
use crate::geometry::{Lens, Pose, Ransac, Tilt};
use crate::text::numbers::Point;
use crate::{Convention, Coverage, Front, Homography, Quad, Warp};

/// A fit that misses by more than this many pixels is worth a warning.
const POOR_FIT: f64 = 3.0;

fn pixels(points: &[Point], picture: [u32; 2]) -> Vec<DVec2> {
    let scaled = |point: &Point, axis: usize| match point[axis] {
        length if length.percent => length.value * f64::from(picture[axis]) / 100.0,
        length => length.value,
    };
    points.iter().map(|point| DVec2::new(scaled(point, 0), scaled(point, 1))).collect()
}

impl Recipe {
    /// Finds the faults that show without a picture: missing options, crossed corners, a singular matrix.
    pub fn check(&self) -> Result<()> {
        let command = self.command()?;
        let exact = |points: &Option<Box<[Point]>>| points.iter().flatten().flatten().all(|length| !length.percent);
        let size = match self.size {
            Some(Size::Square) if command != Command::Tilt => return Err(usage("only tilt takes the size \"square\"")),
            Some(Size::Fit) if command == Command::Rectify => {
                return Err(usage("rectify takes a size like 1700x2200, or none"));
            }
            size => size,
        };
        match command {
            Command::Place if self.onto.is_some() && size.is_some() => Err(usage("give size or onto, not both")),
            Command::Rectify | Command::Place if exact(&self.corners) => self.quad([1, 1]).map(drop),
            Command::Tilt => self.tilt().map(drop),
            Command::View => self.pose().and_then(|_| Ok(Tilt::new(0.0, 0.0, self.fov(60.0)).map(drop)?)),
            Command::Warp if exact(&self.from) && exact(&self.to) => {
                self.given_map([[1, 1]; 2], &mut Vec::new()).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// The warp for a source of this size, and what its user should be told.
    ///
    /// `canvas` is the size of the picture that `place` draws onto, if there is one.
    pub fn resolve(&self, source: [u32; 2], lens: Lens, canvas: Option<[u32; 2]>) -> Result<(Warp, Vec<Note>)> {
        self.check()?;
        let mut notes = Vec::new();
        let given = canvas.or(if let Some(Size::Pixels(size)) = self.size { Some(size) } else { None });
        let (size, command) = (given.unwrap_or(source), self.command()?);
        let warp = match command {
            Command::Rectify | Command::Place => {
                let quad = self.quad(if command == Command::Place { size } else { source })?;
                notes.extend((!quad.is_clockwise()).then_some(Note::Mirrored));
                match command {
                    Command::Place => Warp::place(source, quad, size)?,
                    _ => Warp::rectify(quad, given.map_or_else(|| self.flat_size(&quad, source, lens), Ok)?)?,
                }
            }
            Command::Tilt => Warp::tilt(source, self.tilt()?, given.unwrap_or(self.tilt()?.canvas(source)))?,
            Command::View => Warp::view(source, self.pose()?, self.fov(60.0), size)?,
            Command::Warp => Warp::new(self.given_map([source, size], &mut notes)?, size)?,
        };
        let fits = given.is_none() && (self.size == Some(Size::Fit) || command == Command::Place);
        let warp = if fits { Warp::fit(warp.homography, source)? } else { warp }
            .filter(self.filter)
            .antialias(!self.no_antialias)
            .border(self.border)
            .background(self.background)
            .linear_light(self.linear_light)
            .front(if command == Command::Warp { self.front } else { Front::Auto });
        if warp.border(crate::Border::Color).coverage(source) == Coverage::Empty {
            notes.push(if command == Command::Warp { Note::WrongDirection } else { Note::NothingShows });
        }
        Ok((warp, notes))
    }

    /// The picture that is drawn onto.
    pub(super) fn canvas(&self) -> Option<&std::path::Path> {
        self.onto.as_deref().filter(|_| matches!(self.command(), Ok(Command::Place)))
    }

    fn command(&self) -> Result<Command> {
        let has_map = self.matrix.is_some() || self.homography.is_some() || self.from.is_some() || self.to.is_some();
        match (self.command, self.corners.is_some(), has_map) {
            (Some(command), ..) => Ok(command),
            (None, true, false) => Ok(if self.onto.is_some() { Command::Place } else { Command::Rectify }),
            (None, false, true) => Ok(Command::Warp),
            (None, true, true) => Err(usage("there are both corners and a matrix; name the command")),
            (None, false, false) => Err(usage("there are no corners, no matrix and no command")),
        }
    }

    fn quad(&self, picture: [u32; 2]) -> Result<Quad> {
        let corners = pixels(self.corners.as_ref().ok_or_else(|| usage("corners are missing"))?, picture);
        Ok(Quad::new([corners[0], corners[1], corners[2], corners[3]])?)
    }

    fn flat_size(&self, quad: &Quad, source: [u32; 2], lens: Lens) -> Result<[u32; 2]> {
        let aspect = match self.aspect {
            Aspect::Ratio(ratio) => ratio,
            Aspect::Auto => quad.true_aspect(source, lens)?,
            Aspect::Paper(ratio) if quad.true_aspect(source, lens)? > 1.0 => ratio.recip(),
            Aspect::Paper(ratio) => ratio,
        };
        Ok(quad.flat_size(aspect)?)
    }

    fn fov(&self, default: f64) -> f64 {
        self.fov.unwrap_or(default).to_radians()
    }

    fn tilt(&self) -> Result<Tilt> {
        Ok(Tilt::new(self.rotate.to_radians(), self.tilt.to_radians(), self.fov(30.0))?)
    }

    fn pose(&self) -> Result<Pose> {
        let position = self.position.ok_or_else(|| usage("the camera's position is missing"))?;
        Ok(Pose::new(position, self.yaw.to_radians(), self.pitch.to_radians(), self.roll.to_radians())?)
    }

    /// The homography of `warp`, between pictures of these sizes.
    fn given_map(&self, mut sizes: [[u32; 2]; 2], notes: &mut Vec<Note>) -> Result<Homography> {
        let map = match (&self.matrix, &self.from, &self.to) {
            (Some(numbers), None, None) if numbers.len() == 8 && self.convention.is_none() => {
                return Err(usage("the matrix has 8 numbers: add the ninth, or give the convention \"pillow\""));
            }
            (Some(numbers), None, None) => {
                Homography::from_numbers(numbers, self.convention.unwrap_or(Convention::OpenCv))?
            }
            (None, None, None) if let Some(homography) = &self.homography => **homography,
            (None, Some(from), Some(to)) => {
                sizes.rotate_left(self.inverse.into());
                let (from, to) = (pixels(from, sizes[0]), pixels(to, sizes[1]));
                let fit = match self.ransac {
                    Some(threshold) => Ransac::new(threshold)?.fit(&from, &to)?,
                    None => Homography::fit(&from, &to)?,
                };
                let front = fit.homography.with_front_at(from[fit.inliers[0]]);
                if fit.inliers.iter().any(|&index| front.map_point(from[index]).is_none()) {
                    notes.push(Note::PairsAcrossHorizon);
                } else if fit.rms_error > POOR_FIT.max(self.ransac.unwrap_or(0.0)) {
                    notes.push(Note::PoorFit(fit.rms_error));
                }
                fit.homography
            }
            _ => return Err(usage("warp needs either a matrix, or both from and to")),
        };
        Ok(if self.inverse { map.inverse() } else { map })
    }
}
