//! From a recipe and a picture's size to a warp.

use glam::DVec2;

use super::doubts::are_fractions;
use super::lens::undistorted;
use super::outcome::{Result, usage};
use super::{Aspect, Command, Recipe, Resolved, Size, Warning};
use crate::geometry::length::{Point, pixels};
use crate::geometry::{Fit, FocalLength, Model, Pose, Ransac, Tilt};
use crate::{Border, Calibration, Convention, Coverage, Front, Homography, Quad, Warp};

/// A fit that misses by more than this many pixels is worth a warning.
const POOR_FIT: f64 = 3.0;

impl Recipe {
    /// Finds the faults that show without a picture: missing options, crossed corners, a singular matrix.
    pub fn check(&self) -> Result<()> {
        self.check_as(self.command(false)?)
    }

    pub(crate) fn check_as(&self, command: Command) -> Result<()> {
        if self.is_unplaced {
            // Whether it is part of a panorama depends on the other pictures too.
            return Ok(self.sampling.check()?);
        }
        self.check_options(command)?;
        let exact = |points: &Option<Box<[Point]>>| points.iter().flatten().flatten().all(|length| !length.percent);
        // Through a lens, where a point lies depends on the picture's size.
        let is_straight = self.calibration(command)?.is_none();
        match command {
            Command::Rectify if !is_straight && self.corners.is_some() => Ok(()),
            Command::Warp if !is_straight && self.from.is_some() && self.to.is_some() => Ok(()),
            Command::Rectify | Command::Place if exact(&self.corners) => self.quad([1, 1], None).map(drop),
            Command::Tilt => self.tilt().map(drop),
            Command::View => self.pose().and_then(|_| Ok(Tilt::new(0.0, 0.0, self.fov(60.0)).map(drop)?)),
            Command::Warp if exact(&self.from) && exact(&self.to) => match self.is_spline(command) {
                true => self.given_spline([[1, 1]; 2]).map(drop),
                false => self.given_map([[1, 1]; 2], None).map(drop),
            },
            _ => Ok(()),
        }
    }

    /// A picture that is drawn onto gives the output its size.
    pub(crate) fn check_canvas(&self, has_canvas: bool) -> Result<()> {
        if has_canvas && self.size != Size::Auto { Err(usage("give size or onto, not both")) } else { Ok(()) }
    }

    /// For a table with so many nodes across and down.
    #[cfg(feature = "files")]
    pub(crate) fn resolve_table(&self, nodes: [u32; 2], canvas: Option<[u32; 2]>) -> Result<Resolved> {
        self.check_options(Command::Remap)?;
        let size =
            if let Size::Pixels(size) = self.size.completed(|| Ok(nodes))? { size } else { canvas.unwrap_or(nodes) };
        let warp = Warp { sampling: self.sampling, ..Warp::new(Homography::IDENTITY, size)? };
        Ok(Resolved { is_for_table: true, ..Resolved::of(warp) })
    }

    fn check_options(&self, command: Command) -> Result<()> {
        self.sampling.check()?;
        self.check_projection(command)?;
        if matches!(command, Command::Undistort | Command::Distort) {
            self.view(command).check()?;
        }
        match self.size {
            Size::Square if command != Command::Tilt => Err(usage("only tilt takes the size \"square\"")),
            Size::Fit | Size::Inside if command == Command::Rectify => {
                Err(usage("rectify takes a size like 1700x2200, or none"))
            }
            Size::Fit | Size::Inside if command == Command::Remap => {
                Err(usage("remap takes a size like 1280x720, or none"))
            }
            _ => Ok(()),
        }
    }

    /// The warp for a source of this size, and what its user should be told.
    ///
    /// `canvas` is the size of the picture that is drawn onto, if there is one.
    pub fn resolve(&self, source: [u32; 2], lens: FocalLength, canvas: Option<[u32; 2]>) -> Result<Resolved> {
        self.resolve_as(self.command(canvas.is_some())?, source, lens, canvas)
    }

    pub(crate) fn resolve_as(
        &self,
        command: Command,
        source: [u32; 2],
        lens: FocalLength,
        canvas: Option<[u32; 2]>,
    ) -> Result<Resolved> {
        self.check_options(command)?;
        self.check_canvas(canvas.is_some())?;
        if self.is_curved() {
            return self.resolve_curved_view(source, canvas);
        } else if self.is_spline(command) {
            return self.resolve_spline(source, canvas);
        }
        let default = || Ok(self.clone().set_size(Size::Auto).resolve_as(command, source, lens, None)?.warp.size());
        let asked = self.size.completed(default)?;
        let (mut warnings, mut fit) = (Vec::new(), None);
        let stated = self.calibration(command)?;
        let taken_out = stated.filter(|_| command != Command::Distort);
        let calibration = taken_out.map(|given| self.fitted(given, source, &mut warnings)).transpose()?;
        // A wrong lens would otherwise be reported as whatever it does to the corners.
        warnings.iter().try_for_each(|&doubt| self.tolerate(doubt).map(drop))?;
        let calibration = calibration.as_ref();
        let given = canvas.or(if let Size::Pixels(size) = asked { Some(size) } else { None });
        let size = given.unwrap_or(source);
        let warp = match command {
            Command::Rectify | Command::Place => {
                let picture = if command == Command::Place { size } else { source };
                let quad = self.quad(picture, calibration)?;
                let labelled = self.labelled_size.zip(if command == Command::Place { canvas } else { Some(source) });
                warnings.extend(labelled.filter(|(a, b)| a != b).map(|(a, b)| Warning::LabelledSize(a, b)));
                warnings.extend((!quad.is_clockwise() && !self.mirror).then_some(Warning::Mirrored));
                warnings.extend(are_fractions(&self.corners, picture).then_some(Warning::Fractions));
                match command {
                    Command::Place => Warp::place(source, quad, size)?,
                    _ => Warp::rectify(
                        quad,
                        given.map_or_else(|| self.flat_size(&quad, source, lens, calibration), Ok)?,
                    )?,
                }
            }
            Command::Tilt => Warp::tilt(source, self.tilt()?, given.unwrap_or(self.tilt()?.canvas(source)))?,
            Command::View => Warp::view(source, self.pose()?, self.fov(60.0), size)?,
            Command::Undistort if let Some(calibration) = calibration => {
                self.undistorting(calibration, source, given)?
            }
            Command::Distort if let Some(stated) = stated => self.distorting(stated, source, given, &mut warnings)?,
            Command::Undistort | Command::Distort | Command::Remap => return Err(usage("remap needs a table")),
            Command::Warp => {
                let (map, fitted) = self.given_map([source, size], calibration)?;
                if let Some((fitted, warning)) = fitted {
                    let fractions = are_fractions(&self.from, source) || are_fractions(&self.to, size);
                    warnings.extend(warning.into_iter().chain(fractions.then_some(Warning::Fractions)));
                    fit = Some(fitted);
                }
                Warp::new(map, size)?
            }
        };
        let is_inside = given.is_none() && asked == Size::Inside;
        let fits = given.is_none() && !is_inside && (asked == Size::Fit || command == Command::Place);
        let warp = match (calibration, fits) {
            (_, true) if self.fits_by_outline(command) => Warp::fit_all(&[(warp, source)])?.remove(0),
            (_, false) if command == Command::Undistort => warp,
            (None, false) => warp,
            (None, true) => Warp::fit(warp.homography, source)?,
            (Some(calibration), false) => warp.with_calibration(calibration, source)?,
            (Some(calibration), true) => Warp::fit_with_calibration(warp.homography, calibration, source)?,
        };
        let warp = if is_inside { warp.inside(source)? } else { warp };
        let front = if command == Command::Warp { self.front } else { Front::Auto };
        let warp = Warp { sampling: self.sampling, front, ..warp }.settled();
        // Copies of the source count as showing it. Its smeared edge does not.
        let [across, down] = warp.sampling.border.0.map(|it| if it == Border::Clamp { Border::Color } else { it });
        let shown = warp.borders(across, down);
        if shown.coverage(source) == Coverage::Empty {
            warnings.push(match command {
                Command::Warp => Warning::WrongDirection,
                Command::Rectify if !self.may_leave => Warning::CornersOutside,
                _ => Warning::NothingShows,
            });
        }
        warnings.iter().try_for_each(|&doubt| self.tolerate(doubt).map(drop))?;
        let camera_matrix =
            calibration.filter(|_| command == Command::Undistort).map(|it| self.output_camera(it, &warp));
        Ok(Resolved { warnings, fit, undistorted: calibration.is_some(), camera_matrix, ..Resolved::of(warp) })
    }

    pub(crate) fn has_map(&self) -> bool {
        let has_pairs = self.from.is_some() || self.to.is_some();
        self.matrix.is_some() || self.homography.is_some() || self.spline.is_some() || has_pairs
    }

    /// The command that is named, or else the one that the options imply.
    pub(crate) fn command(&self, has_canvas: bool) -> Result<Command> {
        match (self.command, self.corners.is_some(), self.has_map()) {
            (Some(command), ..) => Ok(command),
            (None, true, false) => Ok(if has_canvas { Command::Place } else { Command::Rectify }),
            (None, false, true) => Ok(Command::Warp),
            (None, true, true) => Err(usage("there are both corners and a matrix; name the command")),
            (None, false, false) => Err(usage("there are no corners, no matrix and no command")),
        }
    }

    fn quad(&self, picture: [u32; 2], calibration: Option<&Calibration>) -> Result<Quad> {
        let corners = pixels(self.corners.as_ref().ok_or_else(|| usage("corners are missing"))?, picture);
        let corners = undistorted(corners, calibration)?;
        let corners: [DVec2; 4] = std::array::from_fn(|index| corners[index]);
        Ok(if self.sort_corners { Quad::from_unordered(corners) } else { Quad::new(corners) }?)
    }

    fn flat_size(
        &self,
        quad: &Quad,
        source: [u32; 2],
        lens: FocalLength,
        calibration: Option<&Calibration>,
    ) -> Result<[u32; 2]> {
        let true_aspect =
            || calibration.map_or_else(|| quad.true_aspect(source, lens), |known| known.true_aspect(quad));
        let aspect = match (self.aspect, self.aspect.paper()) {
            (Aspect::Ratio(ratio), _) => ratio,
            (_, None) => true_aspect()?,
            (_, Some([short, long])) if true_aspect()? > 1.0 => long / short,
            (_, Some([short, long])) => short / long,
        };
        Ok(calibration.map_or_else(|| quad.flat_size(aspect), |known| known.flat_size(quad, aspect))?)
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

    /// The homography of `warp`, between pictures of these sizes, and the fit that it comes from.
    fn given_map(
        &self,
        sizes: [[u32; 2]; 2],
        calibration: Option<&Calibration>,
    ) -> Result<(Homography, Option<Judged>)> {
        let (map, fit) = match (&self.matrix, &self.from, &self.to) {
            (Some((numbers, spelt)), None, None) => (self.matrix_map(numbers, *spelt)?, None),
            (None, None, None) if let Some(homography) = &self.homography => (**homography, None),
            _ => {
                let [from, to] = self.pairs(sizes, calibration)?;
                let judged = self.fit(&from, &to)?;
                (judged.0.homography, Some(judged))
            }
        };
        Ok((if self.inverse { map.inverse() } else { map }, fit))
    }

    /// The points of `from` and of `to`, in pixels. `sizes` are those of the source and the output.
    pub(super) fn pairs(&self, sizes: [[u32; 2]; 2], calibration: Option<&Calibration>) -> Result<[Vec<DVec2>; 2]> {
        let (None, Some(from), Some(to)) = (&self.matrix, &self.from, &self.to) else {
            return Err(usage("warp needs either a matrix, or both from and to"));
        };
        let (on_source, on_output) = if self.inverse { (to, from) } else { (from, to) };
        let mut points = [undistorted(pixels(on_source, sizes[0]), calibration)?, pixels(on_output, sizes[1])];
        points.rotate_left(self.inverse.into());
        Ok(points)
    }

    fn matrix_map(&self, numbers: &[f64], spelt: Option<Convention>) -> Result<Homography> {
        let convention = match (spelt, self.convention) {
            (Some(spelt), Some(named)) if spelt != named => {
                return Err(usage("a CSS matrix is in the convention \"edges\"; name that one or none"));
            }
            (None, None) if numbers.len() == 8 => {
                return Err(usage("the matrix has 8 numbers: add the ninth, or give the convention \"pillow\""));
            }
            (spelt, named) => spelt.or(named).unwrap_or(Convention::OpenCv),
        };
        Ok(Homography::from_numbers(numbers, convention)?)
    }

    pub(super) fn fit(&self, from: &[DVec2], to: &[DVec2]) -> Result<Judged> {
        let model = self.model.unwrap_or(Model::for_pairs(from.len()));
        let fit = match self.ransac {
            Some(threshold) => {
                let ransac = self.max_trials.into_iter().fold(Ransac::new(threshold)?.model(model), Ransac::max_trials);
                self.confidence.into_iter().try_fold(ransac, Ransac::confidence)?.fit(from, to)?
            }
            None if self.max_trials.is_some() || self.confidence.is_some() => {
                return Err(usage("max-trials and confidence bound RANSAC; give ransac too"));
            }
            None => model.fit(from, to)?,
        };
        let front = fit.homography.with_front_at(from[fit.inliers[0]]);
        let is_folded = fit.inliers.iter().any(|&index| front.map_point(from[index]).is_none());
        let warning = match is_folded && self.front != Front::Both {
            true => Some(Warning::PairsAcrossHorizon),
            false => {
                (fit.rms_error > POOR_FIT.max(self.ransac.unwrap_or(0.0))).then_some(Warning::PoorFit(fit.rms_error))
            }
        };
        Ok((fit, warning))
    }
}

/// A fit, and what is doubtful about it.
pub(super) type Judged = (Fit, Option<Warning>);
