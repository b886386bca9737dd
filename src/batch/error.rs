//! Why a job or a whole batch failed.

use std::path::{Path, PathBuf};

use crate::files::{FileError, FileErrorKind};
use crate::geometry::GeometryError;
use crate::recipe::{RecipeError, Spelling, Warning};

/// A wrong option, a bad manifest, or a job that failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum BatchError {
    /// An option's value cannot be read.
    #[error("{name}: {cause}")]
    Option { name: String, cause: String },
    /// Options are missing, or contradict each other.
    #[error("{cause}")]
    Usage { cause: String },
    /// The job could be done, but the picture would most likely be wrong.
    #[error("{}", RecipeError::Doubtful(*.0))]
    Doubtful(Warning),
    /// A manifest or a label file as a whole cannot be read.
    #[error("{}: {cause}", .path.display())]
    Manifest { path: PathBuf, cause: String },
    /// Two jobs have one output.
    #[error("{first} and {second} would both be written to {}", .output.display())]
    SameOutput { output: PathBuf, first: String, second: String },
    /// An output would replace an input.
    #[error("the output {} is also an input; choose another output", .output.display())]
    OutputIsInput { output: PathBuf },
    /// Raw video ends in the middle of a frame.
    #[error("frame {frame} ends after {found} of {needed} bytes; check the size and pixel format given to --raw")]
    PartialFrame { frame: u64, found: usize, needed: usize },
    /// A bug stopped one job.
    #[error("internal error: {cause}")]
    Panic { cause: String },
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The warp was refused, or failed.
    #[error("{}", Spelling::CommandLine.error(.0))]
    Warp(crate::Error),
}

impl From<crate::Error> for BatchError {
    fn from(error: crate::Error) -> Self {
        Self::Warp(error)
    }
}

impl From<GeometryError> for BatchError {
    fn from(error: GeometryError) -> Self {
        Self::Warp(error.into())
    }
}

impl From<RecipeError> for BatchError {
    fn from(error: RecipeError) -> Self {
        match error {
            RecipeError::Option { name, cause } => Self::Option { name, cause },
            RecipeError::Usage { cause } => Self::Usage { cause },
            RecipeError::Doubtful(doubt) => Self::Doubtful(doubt),
            RecipeError::Warp(error) => Self::Warp(error),
        }
    }
}

pub(super) type Result<T, E = BatchError> = std::result::Result<T, E>;

pub(super) fn usage(cause: impl Into<String>) -> BatchError {
    BatchError::Usage { cause: cause.into() }
}

/// The error for something that only `--as-given` lets pass.
pub(super) fn doubtful(cause: impl std::fmt::Display) -> BatchError {
    usage(format!("{cause}. If it is meant, add --as-given"))
}

pub(super) fn failed(path: &Path, error: impl Into<FileErrorKind>) -> BatchError {
    error.into().at(path).into()
}
