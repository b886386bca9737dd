//! Image files: known by content, turned upright, and written whole or not at all.
//!
//! ```no_run
//! use quadwarp::files::Picture;
//! use quadwarp::{Homography, Warp, Warper};
//!
//! let photo = Picture::read("photo.jpg")?;
//! let turn = Warp::fit(Homography::from_rotation(0.05)?, photo.image.size())?;
//! // The result is a `Picture` too, with the photo's colour profile.
//! Warper::new().warp(&photo, &turn)?.write("level.png")?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atomic;
mod cmyk;
mod decode;
mod encode;
mod error;
mod exif;
mod format;
mod formats;
mod input;
mod options;
mod orientation;
mod parts;
pub(crate) mod y4m;

pub(crate) use atomic::{AtomicFile, remove_leftover};
pub(crate) use decode::Stored;
pub use encode::Loss;
pub use error::{FileError, FileErrorKind};
pub use format::Format;
pub(crate) use input::{Input, load, open};
pub use options::{ReadOptions, WriteOptions};

use std::path::Path;

use crate::geometry::Lens;
use crate::{Image, ImageView, ImageViewMut, Raster, RasterMut};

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
    /// Reads a file; `-` is standard input. [`ReadOptions`] sets a limit, and decodes bytes in memory.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        ReadOptions::new().read(path)
    }

    /// Writes a file, whole or not at all, and tells what the format of its extension could not hold.
    /// [`WriteOptions`] sets the quality or the format, and encodes into memory.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<Loss>, FileError> {
        WriteOptions::new().write(self, path)
    }
}

/// A warped picture keeps its profile and EXIF.
impl Raster for Picture {
    type Owned = Self;

    fn as_view(&self) -> crate::Result<ImageView<'_>> {
        Ok(self.image.view())
    }

    fn with_pixels(&self, image: Image) -> crate::Result<Self> {
        Ok(Self { icc_profile: self.icc_profile.clone(), exif: self.exif.clone(), ..image.into() })
    }
}

impl RasterMut for Picture {
    fn as_view_mut(&mut self) -> crate::Result<ImageViewMut<'_>> {
        Ok(self.image.view_mut())
    }
}

/// Whether a path is `-`, which stands for standard input or output.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
