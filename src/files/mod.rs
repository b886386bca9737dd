//! Image files: known by content, turned upright, and written whole or not at all.
//!
//! ```no_run
//! use quadwarp::files::{Picture, WriteOptions};
//!
//! let photo = Picture::read("photo.jpg", 1_000_000_000)?;
//! photo.write("photo.png", &WriteOptions::default())?;
//! # Ok::<(), quadwarp::files::FileError>(())
//! ```

mod atomic;
mod cmyk;
mod decode;
mod encode;
mod error;
mod exif;
mod format;
mod jpeg;
mod netpbm;
mod orientation;
mod tiff_read;
mod tiff_write;

pub(crate) use atomic::{AtomicFile, remove_leftover};
pub(crate) use decode::{Stored, load};
pub use encode::{Loss, WriteOptions};
pub use error::{FileError, FileErrorKind};
pub use format::Format;

use std::path::Path;

use crate::Image;
use crate::geometry::Lens;

/// An image with what its file said about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// The pixels, upright.
    pub image: Image,
    /// The ICC profile. Never one for CMYK, since the pixels never are.
    pub icc_profile: Option<Vec<u8>>,
    /// The EXIF block, as a TIFF structure, with its orientation reset and no thumbnail.
    pub exif: Option<Vec<u8>>,
    /// The lens, as far as EXIF tells.
    pub lens: Lens,
    /// The format that it was read from.
    pub format: Option<Format>,
    /// The file has more pages or frames than this first one.
    pub has_more: bool,
}

impl From<Image> for Picture {
    fn from(image: Image) -> Self {
        Self { image, icc_profile: None, exif: None, lens: Lens::Unknown, format: None, has_more: false }
    }
}

impl Picture {
    /// Reads a file; `-` is standard input. One with more than `max_pixels` is refused from its header.
    pub fn read(path: impl AsRef<Path>, max_pixels: u64) -> Result<Self, FileError> {
        let path = path.as_ref();
        load(path).and_then(|bytes| Self::decode(&bytes, max_pixels)).map_err(|kind| kind.at(path))
    }

    /// Decodes the bytes of a file.
    pub fn decode(bytes: &[u8], max_pixels: u64) -> Result<Self, FileErrorKind> {
        Stored::decode(bytes, max_pixels, &mut |_| {})?.upright()
    }

    /// Writes a file, whole or not at all, and tells what its format could not hold. `-` is standard output.
    pub fn write(&self, path: impl AsRef<Path>, options: &WriteOptions) -> Result<Vec<Loss>, FileError> {
        let path = path.as_ref();
        let write = || {
            let (bytes, losses) = self.encode(options.format.map_or_else(|| Format::from_path(path), Ok)?, options)?;
            let mut file = AtomicFile::create(path)?;
            std::io::Write::write_all(&mut file, &bytes)?;
            file.commit()?;
            Ok(losses)
        };
        write().map_err(|kind: FileErrorKind| kind.at(path))
    }
}

/// Whether a path is `-`, which stands for standard input or output.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
