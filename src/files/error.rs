//! Why a file could not be read or written.

use std::path::{Path, PathBuf};

use super::{Format, Loss};

/// A file, and what went wrong with it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {kind}", .path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// The cause.
    pub kind: FileErrorKind,
}

/// What went wrong with an image file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum FileErrorKind {
    /// The system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file has no bytes.
    #[error("the file is empty")]
    Empty,
    /// The content is no image that is known.
    #[error("not a PNG, JPEG, TIFF, WebP, BMP, GIF, PNM or OpenEXR image")]
    NotAnImage,
    /// The content is a known format, or a kind of one, that cannot be read.
    #[error("{what} is not supported; convert it to PNG or JPEG first")]
    Unsupported { what: String },
    /// The content is cut short or corrupt.
    #[error("damaged or truncated {} image: {cause}", .format.title())]
    Damaged { format: Format, cause: String },
    /// A Y4M stream is cut short, corrupt, or of a kind that is not read.
    #[error("cannot read this Y4M video: {cause}")]
    Video { cause: String },
    /// ffmpeg or ffprobe is missing, or has failed.
    #[error("{cause}")]
    Ffmpeg { cause: String },
    /// The image is past the limit that the caller set.
    #[error("{width} x {height} is more than the limit of {limit} pixels (--max-pixels)")]
    TooManyPixels { width: u32, height: u32, limit: u64 },
    /// The same, where a pixel of more than 16 bytes counts for several.
    #[error(
        "{width} x {height} pixels of {bytes} bytes are more than the limit of {limit} pixels of 16 bytes (--max-pixels)"
    )]
    TooManySamples { width: u32, height: u32, bytes: usize, limit: u64 },
    /// A picture must be held whole, and needs more bytes than the caller allows.
    #[error(
        "it must be held whole, which takes {} MB, and --memory is {}; raise that. Only TIFF is read by windows, and only TIFF and PNG are written by blocks",
        .needed.div_ceil(1 << 20), .memory >> 20
    )]
    TooLarge { needed: u64, memory: u64 },
    /// The file has fewer pages or frames than the one that was asked for.
    #[error("there is no page or frame {page}, since it has {count}")]
    NoSuchPage { page: usize, count: usize },
    /// The output's name gives no format.
    #[error(
        "cannot tell the format from the name; end it in .png, .jpg, .tif, .webp, .bmp, .gif, .pnm or .exr, or give --format"
    )]
    UnknownExtension,
    /// The format cannot hold the image.
    #[error("cannot write {}: {cause}", .format.title())]
    Unwritable { format: Format, cause: String },
    /// The format can hold the image only with a loss that [spoils](Loss::spoils) it.
    #[error("{0}. If it is meant, add --as-given")]
    Spoilt(Loss),
    /// The size is unusable, or memory ran out.
    #[error(transparent)]
    Image(#[from] crate::Error),
}

impl FileErrorKind {
    pub(crate) fn at(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), kind: self }
    }
}

pub(super) type Result<T> = std::result::Result<T, FileErrorKind>;

impl Format {
    pub(super) fn damaged(self, cause: impl ToString) -> FileErrorKind {
        FileErrorKind::Damaged { format: self, cause: cause.to_string().trim().to_owned() }
    }

    /// A valid file, of a kind that is not read.
    pub(super) fn unsupported(self, kind: impl std::fmt::Display) -> FileErrorKind {
        FileErrorKind::Unsupported { what: format!("this {} image ({kind})", self.title()) }
    }

    /// Refuses a size that it cannot store.
    pub(crate) fn check_size(self, [width, height]: [u32; 2]) -> Result<()> {
        let most = self.max_side();
        match width.max(height) > most {
            true => Err(self.unwritable(format!("{width} x {height} is past its limit of {most} pixels a side"))),
            false => Ok(()),
        }
    }

    pub(super) fn unwritable(self, cause: impl ToString) -> FileErrorKind {
        FileErrorKind::Unwritable { format: self, cause: cause.to_string() }
    }
}
