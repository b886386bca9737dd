//! How the pixels of a frame lie in one run of bytes.

use super::{Chroma, FrameFormat};
use crate::raster::area;
use crate::{ImageView, ImageViewMut, PixelFormat, Result};

/// As a picture's pixels, or as one plane after another. Either way there are no gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Packed(PixelFormat),
    Planes(FrameFormat),
}

impl Packing {
    pub fn bytes(self, size: [u32; 2]) -> u64 {
        match self {
            Self::Packed(format) => area(size) * format.bytes() as u64,
            Self::Planes(format) => format.bytes(size),
        }
    }

    /// The same bytes as planes, if they are such.
    pub fn as_planes(self) -> Option<FrameFormat> {
        match self {
            Self::Packed(format) => {
                (format == PixelFormat::GRAY8).then(|| FrameFormat::new(Chroma::Mono).full_range(true))
            }
            Self::Planes(format) => Some(format),
        }
    }
}

pub(crate) fn packed(bytes: &[u8], size: [u32; 2], format: PixelFormat) -> Result<ImageView<'_>> {
    ImageView::from_bytes(bytes, size, format, size[0] as usize * format.bytes())
}

pub(crate) fn packed_mut(bytes: &mut [u8], size: [u32; 2], format: PixelFormat) -> Result<ImageViewMut<'_>> {
    ImageViewMut::from_bytes(bytes, size, format, size[0] as usize * format.bytes())
}
