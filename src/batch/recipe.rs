//! A warp of files as people type it: a recipe, the picture that it is drawn onto, and how to write the result.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{Result, usage};
use super::{BatchError, Note};
use crate::files::{Format, TableFile, WriteOptions};
use crate::geometry::{FocalLength, Orientation};
use crate::recipe::Command::{Place, Rectify, Tilt, View};
use crate::recipe::Group::{Files, GeometryAsText};
use crate::recipe::Kind::{Flag, Number, Text};
use crate::recipe::{self, Command, Resolved, Size};
use crate::recipe::{OptionInfo, Row, Value, find, option};
use crate::text::numbers;
use crate::text::paths::local_path;
use crate::text::track::Track;
use crate::video::ColorMatrix;
use crate::{Alpha, Filter, Image, Request, Warp};

/// The options of one job, as the command line and manifests name them. docs/cli.md lists them.
///
/// It is a [`recipe::Recipe`] with the options that concern files. Angles are in degrees, and
/// coordinates may be percentages.
///
/// ```
/// use quadwarp::batch::{Command, Recipe};
/// use quadwarp::geometry::FocalLength;
///
/// let mut recipe = Recipe::new(Command::Rectify);
/// recipe.set("corners", "10%,10% 90%,10% 90%,90% 10%,90%")?.set("filter", "lanczos")?;
/// let (warp, _notes) = recipe.resolve([1000, 500], FocalLength::Unknown, None)?;
/// assert_eq!(warp.size(), [800, 400]);
/// # Ok::<(), quadwarp::batch::BatchError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recipe {
    pub(super) warp: recipe::Recipe,
    pub(super) onto: Option<PathBuf>,
    pub(super) mask: Option<PathBuf>,
    pub(super) format: Option<Format>,
    pub(super) write: WriteOptions,
    pub(super) alpha: Option<Alpha>,
    /// The inner `None` overrides a value in the file.
    pub(super) nodata: Option<Option<f64>>,
    pub(super) dpi: Option<f64>,
    pub(super) keep_palette: bool,
    /// It counts from 1.
    pub(super) page: Option<usize>,
    pub(super) track: Option<Arc<Track>>,
    pub(super) table: Option<Arc<TableFile>>,
    pub(super) video: VideoOptions,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct VideoOptions {
    pub color_matrix: Option<ColorMatrix>,
    pub stream: Option<u32>,
    pub codec: Option<String>,
    pub crf: Option<f64>,
    pub loops: bool,
}

impl From<recipe::Recipe> for Recipe {
    fn from(warp: recipe::Recipe) -> Self {
        Self { warp, ..Self::default() }
    }
}

/// The options that concern files. `recipe/rows.rs` has the rest.
#[rustfmt::skip]
const FILE_ROWS: &[Row<Recipe>] = &[
    Row(option("onto", Text("PICTURE"), "Draw over this picture or video").of(&[Place, Tilt, View, Command::Warp, Command::Remap]).bare(),
        |recipe, value| value.store(&mut recipe.onto, path)),
    Row(option("mask", Text("PICTURE"), "Draw only where this picture, of the output's size, is white").in_group(Files),
        |recipe, value| value.store(&mut recipe.mask, path)),
    Row(option("track", Text("FILE"), "Corners, or for warp a matrix, for each frame of a video: .npy, CSV or JSON")
            .of(&[Rectify, Place, Command::Warp]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.track, track)),
    Row(option("table", Text("FILE"), "Where each output pixel looks: a .npy file of the shape (h, w, 2), a .flo file, or an ST map")
            .of(&[Command::Remap]).required_by(&[Command::Remap]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.table, table)),
    Row(option("format", Text("EXT"), "png, jpg, tif, webp, bmp, gif, pnm or exr [default: the output's extension, or the input's]")
            .in_group(Files).bare(),
        |recipe, value| value.store(&mut recipe.format, format)),
    Row(option("quality", Number("N"), "JPEG quality, 1 to 100 [default: 90]").in_group(Files).bare(),
        |recipe, value| value.store(&mut recipe.write.quality, quality)),
    Row(option("keep-exif", Flag, "Copy EXIF, with the orientation reset and no thumbnail; of a video, its location and other tags").in_group(Files).bare(),
        |recipe, value| value.store(&mut recipe.write.keep_exif, Value::flag)),
    Row(option("page", Number("N"), "Take only this page or frame of the input, counting from 1").in_group(Files),
        |recipe, value| value.store(&mut recipe.page, page)),
    Row(option("dpi", Number("N"), "The output's resolution; with --aspect a4 or letter it also gives the size").in_group(Files),
        |recipe, value| value.store(&mut recipe.dpi, dpi)),
    Row(option("alpha", Text("NAME"), "The last of 2 or 4 channels is straight, premultiplied or none [default: as the file says]")
            .in_group(Files),
        |recipe, value| value.store(&mut recipe.alpha, Value::word::<Alpha>)),
    Row(option("nodata", Number("VALUE"), "The value of a missing sample: a number, nan or none [default: as the file says]")
            .in_group(Files),
        |recipe, value| value.store(&mut recipe.nodata, nodata)),
    Row(option("keep-palette", Flag, "With --filter nearest, keep a palette even if it lacks the background").in_group(Files),
        |recipe, value| value.store(&mut recipe.keep_palette, Value::flag)),
    Row(option("color-matrix", Text("NAME"), "Of a video that states none: bt601, bt709 or bt2020 [default: bt709 from 720 rows on, else bt601]")
            .in_group(Files),
        |recipe, value| value.store(&mut recipe.video.color_matrix, color_matrix)),
    Row(option("stream", Number("N"), "Which video stream of a file that has several, counting from 0").in_group(Files),
        |recipe, value| value.store(&mut recipe.video.stream, stream)),
    Row(option("codec", Text("NAME"), "The video's codec or encoder, as ffmpeg names it [default: h264, or vp9 in .webm]").in_group(Files),
        |recipe, value| value.store(&mut recipe.video.codec, Value::name)),
    Row(option("crf", Number("N"), "The video's constant rate factor; lower is better and larger [default: 18]").in_group(Files),
        |recipe, value| value.store(&mut recipe.video.crf, crf)),
    Row(option("loop", Flag, "Repeat a video that is shorter than the one under it, in place of holding its last frame").in_group(Files),
        |recipe, value| value.store(&mut recipe.video.loops, Value::flag)),
];

impl Recipe {
    #[doc(hidden)]
    pub fn options() -> impl Iterator<Item = &'static OptionInfo> {
        recipe::Recipe::options().chain(FILE_ROWS.iter().map(|row| &row.0))
    }

    /// A recipe for one command. The default one has none, and takes it from its options.
    pub fn new(command: Command) -> Self {
        recipe::Recipe::new(command).into()
    }

    /// Sets an option from text. A flag takes `true` or `false`. `matrix`, `corners`, `from` and
    /// `to` may name a file, and `calibration`, `track` and `table` do. It is read now.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.set_value(name, Value::typed(value, Path::new(""))).map(|()| self)
    }

    /// The options of the warp itself, which have typed setters.
    pub fn warp_mut(&mut self) -> &mut recipe::Recipe {
        &mut self.warp
    }

    #[doc(hidden)]
    pub fn set_value(&mut self, name: &str, value: Value<'_>) -> Result<()> {
        let Some(Row(_, set)) = find(FILE_ROWS, name) else { return Ok(self.warp.set_value(name, value)?) };
        set(self, value).map_err(|cause| BatchError::Option { name: name.to_owned(), cause })
    }

    /// Finds the faults that show without a picture: missing options, crossed corners, a singular matrix.
    pub fn check(&self) -> Result<()> {
        if self.track.is_some() {
            return self.first_frame()?.check();
        }
        Ok(self.warp.check_as(self.checked_command()?)?)
    }

    /// The recipe for a frame of the track, from 0. `None` where nothing is drawn in it, and where there is no track.
    pub(super) fn at_frame(&self, index: usize) -> Option<Self> {
        let has_corners = self.warp.command != Some(Command::Warp);
        let (numbers, mut frame) = (self.track.as_ref()?.frame(index, has_corners)?, self.clone());
        match has_corners {
            true => frame.warp.set_may_leave(true).set_corners(numbers.as_chunks().0.try_into().ok()?),
            false => frame.warp.set_matrix(numbers),
        };
        Some(Self { track: None, ..frame })
    }

    /// The recipe for the first frame in which something is drawn.
    pub(super) fn first_frame(&self) -> Result<Self> {
        let Some(track) = &self.track else { return Ok(self.clone()) };
        if !matches!(self.warp.command, Some(Rectify | Place | Command::Warp)) {
            return Err(usage("a track needs the command rectify, place or warp"));
        } else if self.warp.has_map() || self.warp.corners.is_some() {
            return Err(usage("a track takes the place of corners, a matrix or pairs; give only one"));
        }
        let unusable = |cause: String| BatchError::Option { name: "track".into(), cause };
        track.check(self.warp.command != Some(Command::Warp)).map_err(unusable)?;
        (0..track.len()).find_map(|index| self.at_frame(index)).ok_or_else(|| unusable("no frame has numbers".into()))
    }

    /// The warp for a source of this size, and what its user should be told.
    ///
    /// `canvas` is the size of the picture that is drawn onto, if there is one.
    pub fn resolve(&self, source: [u32; 2], lens: FocalLength, canvas: Option<[u32; 2]>) -> Result<(Warp, Vec<Note>)> {
        if self.table().is_some() {
            return Err(usage("a table is no `Warp`; run the recipe as a job, or use `Remap`"));
        }
        let Resolved { warp, warnings, morph: None, .. } = self.resolved(source, lens, canvas)? else {
            return Err(usage("a spline is no `Warp`; run the recipe as a job, or use `Morph`"));
        };
        Ok((warp, warnings.into_iter().map(Note::Geometry).collect()))
    }

    pub(super) fn resolved(&self, source: [u32; 2], lens: FocalLength, canvas: Option<[u32; 2]>) -> Result<Resolved> {
        let command = self.checked_command()?;
        if let Some(table) = self.table() {
            return Ok(self.warp.resolve_table(table.nodes, canvas)?);
        }
        let mut resolved = self.warp.resolve_as(command, source, lens, canvas)?;
        // A sheet at a resolution has a size in pixels.
        if let (Some(inches), Some(dpi), Size::Auto) = (self.paper(resolved.warp.size()), self.dpi, self.warp.size) {
            let size = Size::Pixels(inches.map(|side| ((side * dpi).round() as u32).max(1)));
            resolved = self.warp.clone().set_size(size).resolve_as(command, source, lens, canvas)?;
        }
        Ok(resolved)
    }

    /// What to draw from a source of this size: the resolved map, or the table with its options.
    pub(super) fn request<'a>(
        &'a self,
        resolved: &'a Resolved,
        source: [u32; 2],
        mask: Option<&'a Image>,
    ) -> Request<'a> {
        let remap = self.table().map(|table| table.remap(source, &resolved.warp, self.warp.relative));
        Request { mask: mask.map(Into::into), ..remap.as_ref().map_or_else(|| resolved.request(), Request::from) }
    }

    /// What the user should know of the table. Positions that look like shares of a source of this size are refused.
    pub(super) fn judge_table(&self, source: [u32; 2]) -> Result<Option<Note>> {
        let planes = self.table().and_then(TableFile::in_pixels);
        Ok(planes.map_or(Ok(None), |planes| self.warp.judge_table(planes, source))?.map(Note::Geometry))
    }

    /// What the user should know of a mask. One of the numbers 0 and 1 is refused.
    pub(super) fn judge_mask(&self, mask: &Image) -> Result<Option<Note>> {
        let is_black = mask.as_bytes().iter().all(|&byte| byte == 0);
        Ok(self.warp.judge_mask(mask.view())?.map(Note::Geometry).or(is_black.then_some(Note::MaskHidesAll)))
    }

    /// The same recipe for a photo that its file stores turned.
    pub(super) fn oriented(&self, orientation: Orientation) -> Self {
        let mut oriented = self.clone();
        oriented.warp.orientation = Some(orientation);
        oriented
    }

    /// The table, if the command is `remap`.
    pub(super) fn table(&self) -> Option<&TableFile> {
        self.table.as_deref().filter(|_| self.command().is_ok_and(|command| command == Command::Remap))
    }

    /// The width and height in inches of the sheet that is flattened to this size.
    pub(super) fn paper(&self, [width, height]: [u32; 2]) -> Option<[f64; 2]> {
        let [short, long] =
            self.warp.aspect.paper().filter(|_| self.command().is_ok_and(|command| command == Command::Rectify))?;
        Some(if width > height { [long, short] } else { [short, long] })
    }

    pub(super) fn command(&self) -> Result<Command> {
        let has_other = self.warp.command.is_some() || self.warp.corners.is_some() || self.warp.has_map();
        if self.table.is_some() && !has_other {
            Ok(Command::Remap)
        } else {
            Ok(self.warp.command(self.onto.is_some())?)
        }
    }

    fn checked_command(&self) -> Result<Command> {
        self.warp.check_canvas(self.canvas().is_some())?;
        if self.track.is_some() {
            Err(usage("a track is for video, and neither the input nor what it is drawn onto is one"))
        } else if self.warp.command == Some(Command::Remap) && self.table.is_none() {
            Err(usage("remap needs a table"))
        } else if self.warp.relative && self.table().is_some_and(TableFile::is_st_map) {
            Err(usage("an ST map holds positions, so it cannot be relative; give offsets as a .npy or .flo file"))
        } else if self.keep_palette && (self.warp.sampling.filter != Filter::Nearest || self.canvas().is_some()) {
            Err(usage("keep-palette needs the filter \"nearest\" and no onto, since indices cannot be blended"))
        } else if self.keep_palette && (self.mask.is_some() || self.warp.sampling.fades()) {
            Err(usage("keep-palette takes no opacity, mask or feather, since indices cannot be blended"))
        } else {
            self.command()
        }
    }

    /// The picture that is drawn onto.
    pub(super) fn canvas(&self) -> Option<&Path> {
        self.onto.as_deref().filter(|_| self.command().is_ok_and(|command| command != Command::Rectify))
    }
}

fn text(value: Value<'_>) -> Result<(&str, &Path), String> {
    if let Value::Text(text, folder) = value { Ok((text, folder)) } else { value.unsuited("text") }
}

fn path(value: Value<'_>) -> Result<PathBuf, String> {
    text(value).map(|(name, folder)| local_path(folder, name))
}

fn track(value: Value<'_>) -> Result<Arc<Track>, String> {
    path(value).and_then(|path| Track::read(&path)).map(Arc::new)
}

fn table(value: Value<'_>) -> Result<Arc<TableFile>, String> {
    path(value).and_then(|path| TableFile::read(&path)).map(Arc::new)
}

fn color_matrix(value: Value<'_>) -> Result<ColorMatrix, String> {
    match text(value)?.0.to_lowercase().replace(['.', '-', ' '], "").trim_start_matches("bt").trim_start_matches("rec")
    {
        "601" | "470bg" | "smpte170m" => Ok(ColorMatrix::Bt601),
        "709" => Ok(ColorMatrix::Bt709),
        "2020" | "2020nc" => Ok(ColorMatrix::Bt2020),
        _ => value.unsuited("bt601, bt709 or bt2020"),
    }
}

fn stream(value: Value<'_>) -> Result<u32, String> {
    let number = value.number()?;
    Some(number as u32)
        .filter(|&whole| f64::from(whole) == number)
        .ok_or_else(|| format!("{number} is not 0, 1, 2 or so"))
}

fn page(value: Value<'_>) -> Result<usize, String> {
    let number = value.number()?;
    Some(number as usize)
        .filter(|&whole| whole > 0 && whole as f64 == number)
        .ok_or_else(|| format!("{number} is not 1, 2, 3 or so"))
}

fn crf(value: Value<'_>) -> Result<f64, String> {
    match value.number()? {
        crf if (0.0..=63.0).contains(&crf) => Ok(crf),
        crf => Err(format!("{crf} is not from 0 to 63")),
    }
}

fn format(value: Value<'_>) -> Result<Format, String> {
    text(value).and_then(|(name, folder)| Value::Text(name.trim_start_matches('.'), folder).word())
}

fn quality(value: Value<'_>) -> Result<u8, String> {
    match numbers::number(text(value)?.0.trim_end_matches('%'))? {
        quality if (1.0..=100.0).contains(&quality) => Ok(quality.round() as u8),
        quality => Err(format!("{quality} is not from 1 to 100")),
    }
}

fn nodata(value: Value<'_>) -> Result<Option<f64>, String> {
    match text(value)?.0.to_lowercase().as_str() {
        "none" => Ok(None),
        word @ ("nan" | "inf" | "-inf") => Ok(word.parse().ok()),
        _ => value.number().map(Some),
    }
}

/// The most is what JPEG can state.
fn dpi(value: Value<'_>) -> Result<f64, String> {
    match numbers::number(text(value)?.0.to_lowercase().trim_end_matches("dpi").trim_end())? {
        dpi if (1.0..=65_535.0).contains(&dpi) => Ok(dpi),
        dpi => Err(format!("{dpi} is not from 1 to 65535")),
    }
}
