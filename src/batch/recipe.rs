//! A warp as people type it: options by name, before any picture is known.

use std::path::{Path, PathBuf};

use super::BatchError;
use super::error::Result;
use super::text::numbers::{self, Point};
use super::text::{encoding, matrix, quoted, trimmed};
use crate::files::WriteOptions;
use crate::names::named;
use crate::{Border, Color, Convention, Filter, Front, Homography};

/// The longest file of points or of a matrix.
const MAX_FILE_BYTES: u64 = 1 << 24;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Size {
    Pixels([u32; 2]),
    Fit,
    Square,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Aspect {
    #[default]
    Auto,
    Ratio(f64),
    /// Short side over long, whichever way round the sheet lies.
    Paper(f64),
}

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
        let points = |count| {
            typed_or_filed(folder, value, |text| numbers::points(without_title(text), count))
                .map(|points| Some(points.into()))
        };
        let angle = || numbers::number(value.trim_end_matches('\u{b0}').trim_end_matches("deg"));
        match name {
            "command" => self.command = Some(word(value)?),
            "corners" => self.corners = points(Some(4))?,
            "size" => self.size = size(value)?,
            "aspect" => self.aspect = aspect(value)?,
            "onto" => self.onto = Some(local_path(folder, value)),
            "rotate" => self.rotate = angle()?,
            "tilt" => self.tilt = angle()?,
            "fov" => self.fov = Some(angle()?),
            "position" => self.position = Some(position(value)?),
            "yaw" => self.yaw = angle()?,
            "pitch" => self.pitch = angle()?,
            "roll" => self.roll = angle()?,
            "matrix" => self.matrix = Some(typed_or_filed(folder, value, matrix::matrix)?.into()),
            "from" => self.from = points(None)?,
            "to" => self.to = points(None)?,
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
            "format" => self.write.format = Some(word(value.trim_start_matches('.'))?),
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

fn word<T: std::str::FromStr<Err = crate::Error>>(value: &str) -> Result<T, String> {
    value.parse().map_err(|error: crate::Error| error.to_string())
}

/// A path that may have been written on Windows.
pub(super) fn local_path(folder: &Path, text: &str) -> PathBuf {
    let literal = folder.join(text);
    if text.contains('\\') && !literal.exists() { folder.join(text.replace('\\', "/")) } else { literal }
}

/// Parses a value itself or, failing that, the file that it names.
fn typed_or_filed<T>(folder: &Path, value: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, String> {
    parse(value).or_else(|typed| {
        let path = local_path(folder, value);
        let like_a_path =
            value.contains(char::is_alphabetic) && !value.contains([',', '[', '\n']) && value.split(' ').count() < 6;
        match std::fs::File::open(&path) {
            Ok(file) => encoding::read(file, MAX_FILE_BYTES).and_then(|text| parse(&text)),
            Err(error) if like_a_path => Err(format!("neither numbers nor a file that can be read: {error}")),
            Err(_) => return Err(typed),
        }
        .map_err(|cause| format!("{}: {cause}", path.display()))
    })
}

/// A list in a file may begin with comments or a header.
fn without_title(text: &str) -> &str {
    let is_title = |line: &&str| {
        line.ends_with('\n')
            && !line.contains('(')
            && line.trim_start().starts_with(|c: char| c == '#' || c.is_alphabetic())
    };
    &text[text.split_inclusive('\n').take_while(is_title).map(str::len).sum()..]
}

fn flag(value: &str) -> Result<bool, String> {
    match value.to_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" | "1.0" | "x" => Ok(true),
        "false" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quoted(value))),
    }
}

fn size(value: &str) -> Result<Option<Size>, String> {
    Ok(match value.to_lowercase().as_str() {
        "auto" => None,
        "fit" => Some(Size::Fit),
        "square" => Some(Size::Square),
        _ => Some(Size::Pixels(numbers::size(value)?)),
    })
}

fn aspect(value: &str) -> Result<Aspect, String> {
    let ratio = match value.to_lowercase().as_str() {
        "auto" => return Ok(Aspect::Auto),
        "a4" => return Ok(Aspect::Paper(210.0 / 297.0)),
        "letter" => return Ok(Aspect::Paper(8.5 / 11.0)),
        text => match text.split_once([':', 'x', '/']) {
            Some((width, height)) => {
                numbers::number(width).and_then(|width| Ok(width / numbers::number(height)?.max(0.0)))
            }
            None => numbers::number(text),
        },
    };
    let usable = ratio.ok().filter(|ratio| *ratio > 0.0 && ratio.is_finite());
    usable
        .map(Aspect::Ratio)
        .ok_or_else(|| format!("{} is not auto, a4, letter, or two positive numbers like 16:9", quoted(value)))
}

fn position(value: &str) -> Result<[f64; 3], String> {
    match numbers::lengths(value, Some(3))?[..] {
        [x, y, z] if !(x.percent || y.percent || z.percent) => Ok([x.value, y.value, z.value]),
        _ => Err("a position is in pixels of the source, not percent".into()),
    }
}

fn color(value: &str) -> Result<Color, String> {
    let parsed = csscolorparser::parse(value)
        .map_err(|_| format!("{} is not a CSS colour, like white or #ff8800", quoted(value)))?;
    Color::new(parsed.r, parsed.g, parsed.b, parsed.a.clamp(0.0, 1.0)).map_err(|error| error.to_string())
}

fn quality(value: &str) -> Result<u8, String> {
    match numbers::number(value.trim_end_matches('%'))? {
        quality if (1.0..=100.0).contains(&quality) => Ok(quality.round() as u8),
        quality => Err(format!("{quality} is not from 1 to 100")),
    }
}
