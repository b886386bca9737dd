//! A warp of files as people type it: a recipe, the picture that it is drawn onto, and how to write the result.

use std::path::{Path, PathBuf};

use super::error::{Result, usage};
use super::{BatchError, Note};
use crate::files::{Format, WriteOptions};
use crate::geometry::Lens;
use crate::recipe::typed::{flag, word};
use crate::recipe::{self, Command, Resolved, Size};
use crate::text::paths::local_path;
use crate::text::{numbers, trimmed};
use crate::{Alpha, Filter, Homography, Warp};

/// The options of one job, as the command line and manifests name them. docs/cli.md lists them.
///
/// It is a [`recipe::Recipe`] with the options that concern files. Angles are in degrees, and
/// coordinates may be percentages.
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
    pub(super) warp: recipe::Recipe,
    pub(super) onto: Option<PathBuf>,
    pub(super) format: Option<Format>,
    pub(super) write: WriteOptions,
    pub(super) alpha: Option<Alpha>,
    /// The inner `None` overrides a value in the file.
    pub(super) nodata: Option<Option<f64>>,
    pub(super) dpi: Option<f64>,
    pub(super) keep_palette: bool,
}

impl From<recipe::Recipe> for Recipe {
    fn from(warp: recipe::Recipe) -> Self {
        Self { warp, ..Self::default() }
    }
}

/// The first this many of [`Recipe::OPTIONS`] are columns of a manifest by their bare names. Stored
/// manifests may use the names of later ones for data of their own, so those need their dashes.
pub(super) const BARE_OPTIONS: usize = 28;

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
        "sort-corners",
        "model",
        "max-trials",
        "confidence",
        "alpha",
        "nodata",
        "dpi",
        "keep-palette",
        "calibration",
        "fisheye",
    ];

    /// A recipe for one command. The default one has none, and takes it from its options.
    pub fn new(command: Command) -> Self {
        recipe::Recipe::new(command).into()
    }

    /// Sets an option from text. A flag takes `true` or `false`. `matrix`, `corners`, `from` and
    /// `to` may name a file, and `calibration` does. It is read now.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.set_in(Path::new(""), name, value).map(|()| self)
    }

    /// The options of the warp itself, which have typed setters.
    pub fn warp_mut(&mut self) -> &mut recipe::Recipe {
        &mut self.warp
    }

    /// Gives `warp` its map as a value, in place of `matrix` or `from` and `to`.
    pub fn set_homography(&mut self, homography: Homography) -> &mut Self {
        self.warp.set_homography(homography);
        self
    }

    /// Sets the corners from numbers, in pixels.
    pub fn set_corners(&mut self, corners: [[f64; 2]; 4]) -> &mut Self {
        self.warp.set_corners(corners);
        self
    }

    /// Files are relative to `folder`.
    pub(super) fn set_in(&mut self, folder: &Path, name: &str, value: &str) -> Result<()> {
        let value = trimmed(value);
        match name {
            "onto" => Ok(local_path(folder, value)).map(|path| self.onto = Some(path)),
            "quality" => quality(value).map(|quality| self.write.quality = quality),
            "format" => word(value.trim_start_matches('.')).map(|format| self.format = Some(format)),
            "keep-exif" => flag(value).map(|keep| self.write.keep_exif = keep),
            "alpha" => word(value).map(|alpha| self.alpha = Some(alpha)),
            "nodata" => nodata(value).map(|nodata| self.nodata = Some(nodata)),
            "dpi" => dpi(value).map(|dpi| self.dpi = Some(dpi)),
            "keep-palette" => flag(value).map(|keep| self.keep_palette = keep),
            _ => self.warp.parse(folder, name, value),
        }
        .map_err(|cause| BatchError::Option { name: name.to_owned(), cause })
    }

    /// Finds the faults that show without a picture: missing options, crossed corners, a singular matrix.
    pub fn check(&self) -> Result<()> {
        Ok(self.warp.check_as(self.checked_command()?)?)
    }

    /// The warp for a source of this size, and what its user should be told.
    ///
    /// `canvas` is the size of the picture that is drawn onto, if there is one.
    pub fn resolve(&self, source: [u32; 2], lens: Lens, canvas: Option<[u32; 2]>) -> Result<(Warp, Vec<Note>)> {
        let Resolved { warp, warnings, .. } = self.resolved(source, lens, canvas)?;
        Ok((warp, warnings.into_iter().map(Note::from).collect()))
    }

    pub(super) fn resolved(&self, source: [u32; 2], lens: Lens, canvas: Option<[u32; 2]>) -> Result<Resolved> {
        let command = self.checked_command()?;
        let mut resolved = self.warp.resolve_as(command, source, lens, canvas)?;
        // A sheet at a resolution has a size in pixels.
        if let (Some(inches), Some(dpi), Size::Auto) = (self.paper(resolved.warp.size()), self.dpi, self.warp.size) {
            let size = Size::Pixels(inches.map(|side| ((side * dpi).round() as u32).max(1)));
            resolved = self.warp.clone().set_size(size).resolve_as(command, source, lens, canvas)?;
        }
        Ok(resolved)
    }

    /// The width and height in inches of the sheet that is flattened to this size.
    pub(super) fn paper(&self, [width, height]: [u32; 2]) -> Option<[f64; 2]> {
        let [short, long] =
            self.warp.aspect.paper().filter(|_| self.command().is_ok_and(|command| command == Command::Rectify))?;
        Some(if width > height { [long, short] } else { [short, long] })
    }

    pub(super) fn command(&self) -> Result<Command> {
        Ok(self.warp.command(self.onto.is_some())?)
    }

    fn checked_command(&self) -> Result<Command> {
        if self.canvas().is_some() && self.warp.size != Size::Auto {
            Err(usage("give size or onto, not both"))
        } else if self.keep_palette && (self.warp.filter != Filter::Nearest || self.canvas().is_some()) {
            Err(usage("keep-palette needs the filter \"nearest\" and no onto, since indices cannot be blended"))
        } else {
            self.command()
        }
    }

    /// The picture that is drawn onto.
    pub(super) fn canvas(&self) -> Option<&Path> {
        self.onto.as_deref().filter(|_| self.command().is_ok_and(|command| command != Command::Rectify))
    }
}

fn quality(value: &str) -> Result<u8, String> {
    match numbers::number(value.trim_end_matches('%'))? {
        quality if (1.0..=100.0).contains(&quality) => Ok(quality.round() as u8),
        quality => Err(format!("{quality} is not from 1 to 100")),
    }
}

fn nodata(value: &str) -> Result<Option<f64>, String> {
    match value.to_lowercase().as_str() {
        "none" => Ok(None),
        word @ ("nan" | "inf" | "-inf") => Ok(word.parse().ok()),
        _ => numbers::number(value).map(Some),
    }
}

/// The most is what JPEG can state.
fn dpi(value: &str) -> Result<f64, String> {
    match numbers::number(value.to_lowercase().trim_end_matches("dpi").trim_end())? {
        dpi if (1.0..=65_535.0).contains(&dpi) => Ok(dpi),
        dpi => Err(format!("{dpi} is not from 1 to 65535")),
    }
}
