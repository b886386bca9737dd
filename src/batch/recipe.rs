//! A warp as people type it: options by name, before any picture is known.

use std::path::{Path, PathBuf};

use super::BatchError;
use super::error::Result;
use super::values::{
    Aspect, Size, angle, aspect, color, flag, local_path, matrix, points, position, quality, size, word,
};
use crate::files::{Format, WriteOptions};
use crate::names::named;
use crate::text::numbers::{self, Point};
use crate::text::trimmed;
use crate::{Border, Color, Convention, Filter, Front, Homography};

/// The kind of warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Command {
    /// Flatten a quad of the source.
    Rectify,
    /// Put the source on a quad.
    Place,
    /// Rotate and tilt.
    Tilt,
    /// Look through a camera.
    View,
    /// Apply a matrix, or fit one to point pairs.
    Warp,
}
named!(Command, "command", { Rectify => "rectify", Place => "place", Tilt => "tilt", View => "view", Warp => "warp" });

/// The options of one warp, as the command line and manifests name them. docs/cli.md lists them.
///
/// Angles are in degrees here, and coordinates may be percentages.
///
/// ```
/// use quadwarp::batch::{Command, Recipe};
/// use quadwarp::geometry::Lens;
///
/// let mut recipe = Recipe::new(Command::Rectify);
/// recipe.set("corners", "10%,10% 90%,10% 90%,90% 10%,90%")?.set("filter", "lanczos")?;
/// let (warp, _notes) = recipe.resolve([1000, 500], Lens::Unknown, None)?;
/// assert_eq!(warp.size(), [800, 400]);
/// # Ok::<(), quadwarp::batch::BatchError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recipe {
    pub(super) command: Option<Command>,
    pub(super) corners: Option<Box<[Point]>>,
    pub(super) size: Option<Size>,
    pub(super) aspect: Aspect,
    pub(super) onto: Option<PathBuf>,
    pub(super) rotate: f64,
    pub(super) tilt: f64,
    pub(super) fov: Option<f64>,
    pub(super) position: Option<[f64; 3]>,
    pub(super) yaw: f64,
    pub(super) pitch: f64,
    pub(super) roll: f64,
    pub(super) matrix: Option<Box<[f64]>>,
    pub(super) homography: Option<Box<Homography>>,
    pub(super) from: Option<Box<[Point]>>,
    pub(super) to: Option<Box<[Point]>>,
    pub(super) ransac: Option<f64>,
    pub(super) inverse: bool,
    pub(super) convention: Option<Convention>,
    pub(super) front: Front,
    pub(super) filter: Filter,
    pub(super) no_antialias: bool,
    pub(super) border: Border,
    pub(super) background: Color,
    pub(super) linear_light: bool,
    pub(super) format: Option<Format>,
    pub(super) write: WriteOptions,
}

impl Recipe {
    /// The names that [`set`](Self::set) takes.
    pub const OPTIONS: &'static [&'static str] = &[
        "command",
        "corners",
        "size",
        "aspect",
        "onto",
        "rotate",
        "tilt",
        "fov",
        "position",
        "yaw",
        "pitch",
        "roll",
        "matrix",
        "from",
        "to",
        "ransac",
        "inverse",
        "convention",
        "front",
        "filter",
        "antialias",
        "no-antialias",
        "border",
        "background",
        "linear-light",
        "quality",
        "format",
        "keep-exif",
    ];

    /// A recipe for one command. The default one has none, and takes it from its options.
    pub fn new(command: Command) -> Self {
        Self { command: Some(command), ..Self::default() }
    }

    /// Sets an option from text. A flag takes `true` or `false`. `matrix`, `corners`, `from` and
    /// `to` may name a file, which is read now.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.set_in(Path::new(""), name, value).map(|()| self)
    }

    /// Gives `warp` its map as a value, in place of `matrix` or `from` and `to`.
    pub fn set_homography(&mut self, homography: Homography) -> &mut Self {
        (self.homography, self.matrix, self.from, self.to) = (Some(Box::new(homography)), None, None, None);
        self
    }

    /// Sets the corners from numbers, in pixels.
    pub fn set_corners(&mut self, corners: [[f64; 2]; 4]) -> &mut Self {
        self.corners = Some(corners.map(|corner| corner.map(|value| numbers::Length { value, percent: false })).into());
        self
    }

    /// Files are relative to `folder`.
    pub(super) fn set_in(&mut self, folder: &Path, name: &str, value: &str) -> Result<()> {
        self.parse(folder, name, trimmed(value)).map_err(|cause| BatchError::Option { name: name.to_owned(), cause })
    }

    fn parse(&mut self, folder: &Path, name: &str, value: &str) -> Result<(), String> {
        match name {
            "command" => self.command = Some(word(value)?),
            "corners" => self.corners = Some(points(folder, value, Some(4))?),
            "size" => self.size = size(value)?,
            "aspect" => self.aspect = aspect(value)?,
            "onto" => self.onto = Some(local_path(folder, value)),
            "rotate" => self.rotate = angle(value)?,
            "tilt" => self.tilt = angle(value)?,
            "fov" => self.fov = Some(angle(value)?),
            "position" => self.position = Some(position(value)?),
            "yaw" => self.yaw = angle(value)?,
            "pitch" => self.pitch = angle(value)?,
            "roll" => self.roll = angle(value)?,
            "matrix" => self.matrix = Some(matrix(folder, value)?),
            "from" => self.from = Some(points(folder, value, None)?),
            "to" => self.to = Some(points(folder, value, None)?),
            "ransac" => self.ransac = Some(numbers::number(value)?),
            "inverse" => self.inverse = flag(value)?,
            "convention" => self.convention = Some(word(value)?),
            "front" => self.front = word(value)?,
            "filter" => self.filter = word(value)?,
            "antialias" => self.no_antialias = !flag(value)?,
            "no-antialias" => self.no_antialias = flag(value)?,
            "border" => self.border = word(value)?,
            "background" => self.background = color(value)?,
            "linear-light" => self.linear_light = flag(value)?,
            "quality" => self.write.quality = quality(value)?,
            "format" => self.format = Some(word(value.trim_start_matches('.'))?),
            "keep-exif" => self.write.keep_exif = flag(value)?,
            _ => return Err("no such option".into()),
        }
        Ok(())
    }

    /// Where a row gives one kind of geometry, it drops the other kinds that were its defaults.
    pub(super) fn prefer_own_geometry(&mut self, corners: bool, matrix: bool, pairs: bool) {
        if corners || matrix || pairs {
            self.homography = None;
            self.corners.take_if(|_| !corners);
            self.matrix.take_if(|_| !matrix);
            if !pairs {
                (self.from, self.to) = (None, None);
            }
        }
    }
}
