//! What became of each job, and of the whole batch.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::BatchError;
use crate::files::Loss;
use crate::{Convention, Homography, Ran};

/// Something that the user should know, though the work went on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// The corners run anticlockwise.
    Mirrored,
    /// None of the source lands in the output.
    NothingShows,
    /// The same for a matrix or point pairs, which may have been meant the other way round.
    WrongDirection,
    /// Point pairs miss the fitted map by this many pixels, as a root mean square.
    PoorFit(f64),
    /// The horizon runs between the point pairs.
    PairsAcrossHorizon,
    /// Only the first page or frame of the file was warped.
    FirstPictureOnly,
    /// The output's format cannot hold something.
    Lost(Loss),
    /// A manifest has a column for an option that belongs to the whole run.
    RunOption(String),
    /// A folder holds this many photos in formats that cannot be read, and here is one.
    UnreadablePhotos(u64, PathBuf),
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mirrored => write!(
                formatter,
                "the corners run anticlockwise, so the result is mirrored; the order is top left, top right, bottom right, bottom left"
            ),
            Self::NothingShows => write!(formatter, "none of the source shows in the output"),
            Self::WrongDirection => write!(
                formatter,
                "none of the source shows in the output; if the map is from output to source, add --inverse"
            ),
            Self::PoorFit(error) => write!(
                formatter,
                "the point pairs miss the best fit by {error:.1} px (RMS); --ransac leaves out wrong ones"
            ),
            Self::PairsAcrossHorizon => write!(
                formatter,
                "the horizon runs between the points; check that --from and --to are in the same order"
            ),
            Self::FirstPictureOnly => {
                write!(formatter, "the file has several pages or frames; only the first is warped")
            }
            Self::Lost(loss) => loss.fmt(formatter),
            Self::RunOption(name) => {
                write!(formatter, "the column {name:?} is passed over: give --{name} for the whole run")
            }
            Self::UnreadablePhotos(count, one) => {
                write!(formatter, "{count} HEIC or AVIF files are passed over, such as {}", one.display())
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
    /// Where the warp ran.
    pub ran: Ran,
    /// What the user should know.
    pub notes: Vec<Note>,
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
                "backend": written.ran.backend().name(),
                "adapter": written.ran.adapter(),
            }),
            Ok(Outcome::Skipped) => json!({ "input": input, "output": output, "skipped": true }),
            Err(error) => json!({ "input": input, "error": error.to_string() }),
        };
        if let Some(line) = self.line {
            object["line"] = line.into();
        }
        if let Ok(Outcome::Written(written)) = &self.result
            && !written.notes.is_empty()
        {
            object["warnings"] = written.notes.iter().map(Note::to_string).collect();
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
