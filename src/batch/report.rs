//! What became of each job, and of the whole batch.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::BatchError;
use crate::files::Loss;
use crate::recipe::{Resolved, Warning};
use crate::{Convention, Filter, Homography, Ran};

/// Something that the user should know, though the work went on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Something about the corners, the map or the calibration.
    Geometry(Warning),
    /// Only the first page or frame of the file was warped.
    FirstPictureOnly,
    /// The output's format cannot hold something.
    Lost(Loss),
    /// A manifest has a column for an option that belongs to the whole run.
    RunOption(String),
    /// A folder holds this many photos in formats that cannot be read, and here is one.
    UnreadablePhotos(u64, PathBuf),
    /// A manifest has a column with the name of an option that needs its dashes there.
    BareOption(String),
    /// The video is interlaced, and its fields are warped as one picture.
    Interlaced,
    /// The warp changes the scale unevenly, so the source's resolution is dropped.
    ResolutionDropped,
    /// The palette was to be kept, but the source has none that can be.
    NoPalette,
    /// A source and the picture that it is drawn onto, in this order, have colours that cannot be converted.
    ColorsDiffer(PathBuf, PathBuf),
    /// So many pictures have no labels, and here is one.
    Unlabelled(u64, PathBuf),
    /// The label files hold so many figures that are no boxes, such as points and lines.
    NoBoxes(u64),
    /// Something about a video: what was guessed, what the output cannot hold, or what ffmpeg said.
    Video(String),
    /// The mask is black everywhere.
    MaskHidesAll,
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Geometry(warning) => warning.fmt(formatter),
            Self::BareOption(name) => {
                write!(formatter, "the column {name:?} is passed over; to set that option, head it \"--{name}\"")
            }
            Self::FirstPictureOnly => {
                write!(formatter, "the file has several pages or frames; only the first is warped")
            }
            Self::Interlaced => {
                write!(
                    formatter,
                    "the video is interlaced, and a warp mixes its fields; deinterlace it first, as with ffmpeg -vf bwdif"
                )
            }
            Self::ResolutionDropped => {
                write!(
                    formatter,
                    "the source's resolution (dpi) does not hold after this warp, and is dropped; --dpi sets one"
                )
            }
            Self::NoPalette => {
                write!(formatter, "--keep-palette does nothing here: the source is no PNG or TIFF with a palette")
            }
            Self::ColorsDiffer(source, canvas) => write!(
                formatter,
                "the colours of {} cannot be converted to those of {}, as between HDR and others, so they would look different",
                source.display(),
                canvas.display()
            ),
            Self::Unlabelled(count, one) => {
                write!(formatter, "pictures with no labels are passed over: {count}, such as {}", one.display())
            }
            Self::NoBoxes(count) => {
                write!(formatter, "figures that are no boxes, such as points, are passed over: {count}")
            }
            Self::Video(text) => text.fmt(formatter),
            Self::MaskHidesAll => write!(
                formatter,
                "the mask is black or clear everywhere, so nothing shows; it must be white where the picture is wanted"
            ),
            Self::Lost(loss) => loss.fmt(formatter),
            Self::RunOption(name) => {
                write!(formatter, "the column {name:?} is passed over: give --{name} for the whole run")
            }
            Self::UnreadablePhotos(count, one) => {
                write!(formatter, "{count} HEIC, AVIF or JPEG XL files are passed over, such as {}", one.display())
            }
        }
    }
}

/// An output that was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// Its width and height.
    pub size: [u32; 2],
    /// The map from the upright source to it.
    pub homography: Homography,
    /// The filter that was used, which is never `Auto`.
    pub filter: Filter,
    /// Where the warp ran.
    pub ran: Ran,
    /// What the user should know.
    pub notes: Vec<Note>,
    /// How many point pairs the map was fitted to, if it comes from pairs.
    pub inliers: Option<usize>,
    /// The root mean square distance by which those miss.
    pub rms_error: Option<f64>,
    /// A calibration was applied, so the homography starts from the undistorted picture.
    pub undistorted: bool,
    /// For `undistort` and a panorama, the output's camera matrix: row by row, in OpenCV's convention.
    pub camera_matrix: Option<[[f64; 3]; 3]>,
    /// How many pages or frames of a picture's file it has. The other fields tell of the first.
    pub pages: usize,
    /// False through a table or a spline, in a curved panorama, and where a lens is put in. No homography describes those.
    pub(super) has_matrix: bool,
}

impl Written {
    pub(super) fn new(
        Resolved { warp, warnings, fit, undistorted, camera_matrix, is_for_table, .. }: &Resolved,
        source: [u32; 2],
        ran: Ran,
    ) -> Self {
        Self {
            size: warp.size(),
            homography: warp.homography(source),
            filter: warp.filter_for(source),
            ran,
            notes: warnings.iter().copied().map(Note::Geometry).collect(),
            inliers: fit.as_ref().map(|fit| fit.inliers.len()),
            rms_error: fit.as_ref().map(|fit| fit.rms_error),
            undistorted: *undistorted,
            camera_matrix: *camera_matrix,
            pages: 1,
            has_matrix: *undistorted || (warp.lens.is_none() && !is_for_table),
        }
    }
}

/// How a job ended, unless it failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// The output was written.
    Written(Box<Written>),
    /// The output was already there, and the batch resumes.
    Skipped,
}

/// The box of a label file that a job crops.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// Its place among the picture's boxes, from 1.
    pub number: u64,
    /// Its class or its text.
    pub text: String,
}

/// What became of one job.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The input. Empty for a manifest row that names none.
    pub input: &'a Path,
    /// The output, unless the job could not be read.
    pub output: Option<&'a Path>,
    /// The job's line in its manifest.
    pub line: Option<u64>,
    /// The job's box, if it comes from a label file.
    pub label: Option<&'a Label>,
    /// How it ended.
    pub result: Result<Outcome, BatchError>,
}

impl Report<'_> {
    /// One line of JSON, as `--json` prints it. docs/cli.md lists the fields.
    pub fn to_json(&self) -> String {
        let (input, output) = (self.input.to_string_lossy(), self.output.map(Path::to_string_lossy));
        let mut object = match &self.result {
            Ok(Outcome::Written(written)) => json!({
                "input": input,
                "output": output,
                "width": written.size[0],
                "height": written.size[1],
                "matrix": written.homography.to_rows(Convention::OpenCv),
                "filter": written.filter.name(),
                "backend": written.ran.backend().name(),
                "adapter": written.ran.adapter(),
            }),
            Ok(Outcome::Skipped) => json!({ "input": input, "output": output, "skipped": true }),
            Err(error) => json!({ "input": input, "error": error.to_string() }),
        };
        if let Some(line) = self.line {
            object["line"] = line.into();
        }
        if let Some(label) = self.label {
            (object["box"], object["label"]) = (label.number.into(), label.text.as_str().into());
        }
        if let Ok(Outcome::Written(written)) = &self.result {
            if let (Some(inliers), Some(rms_error)) = (written.inliers, written.rms_error) {
                (object["inliers"], object["rms_error"]) = (inliers.into(), rms_error.into());
            }
            if written.pages > 1 {
                object["pages"] = written.pages.into();
            }
            if written.undistorted {
                object["matrix_applies_to"] = "undistorted".into();
            }
            if let Some(camera_matrix) = written.camera_matrix {
                object["camera_matrix"] = json!(camera_matrix);
            }
            if !written.has_matrix {
                object["matrix"] = serde_json::Value::Null;
            }
            if !written.notes.is_empty() {
                object["warnings"] = written.notes.iter().map(Note::to_string).collect();
            }
        }
        object.to_string()
    }
}

/// What became of a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Outputs written.
    pub written: u64,
    /// Outputs that were already there.
    pub skipped: u64,
    /// Jobs that failed.
    pub failed: u64,
    /// Jobs that were not begun, because the batch was stopped.
    pub left: u64,
    /// Input files decoded. Jobs that share an input share its decoding.
    pub decoded: u64,
    /// How long it took.
    pub elapsed: Duration,
}
