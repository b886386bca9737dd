//! Owned images, borrowed views and their pixel formats.

mod convert;
mod format;
#[cfg(feature = "image")]
mod interop;
mod memory;
mod owned;
mod rect;
mod srgb;
mod view;

pub use format::{Alpha, PixelFormat, Sample, SampleType};
pub(crate) use memory::zeroed;
pub use owned::Image;
pub(crate) use rect::Rect;
pub(crate) use srgb::{linear_to_srgb, srgb_to_linear};
pub use view::{ImageView, ImageViewMut};

use crate::{Error, Result};

/// The longest side of any image: up to here `f32` holds every pixel index exactly.
pub const MAX_SIDE: u32 = 1 << 24;

/// The most pixels in any image.
pub const MAX_PIXELS: u64 = 1 << 34;

pub(crate) fn check_size(size: [u32; 2]) -> Result<[u32; 2]> {
    let [width, height] = size.map(u64::from);
    let fits = size.iter().all(|side| (1..=MAX_SIDE).contains(side)) && width * height <= MAX_PIXELS;
    if fits { Ok(size) } else { Err(Error::Size { width, height }) }
}

pub(crate) fn area(size: [u32; 2]) -> u64 {
    u64::from(size[0]) * u64::from(size[1])
}

/// Pixels that can be warped: an [`Image`], a view, a `files::Picture`, or a type of the `image` crate.
pub trait Raster {
    /// What [`Warper::warp`](crate::Warper::warp) returns for this source.
    type Owned;

    /// Borrows the pixels.
    fn as_view(&self) -> Result<ImageView<'_>>;

    /// Wraps a result that has this source's pixel format, with what still describes it, such as a colour space.
    fn with_pixels(&self, image: Image) -> Result<Self::Owned>;
}

/// Pixels that can be written.
pub trait RasterMut {
    /// Borrows the pixels for writing.
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>>;
}

impl<R: Raster + ?Sized> Raster for &R {
    type Owned = R::Owned;

    fn as_view(&self) -> Result<ImageView<'_>> {
        R::as_view(self)
    }

    fn with_pixels(&self, image: Image) -> Result<R::Owned> {
        R::with_pixels(self, image)
    }
}

impl Raster for ImageView<'_> {
    type Owned = Image;

    fn as_view(&self) -> Result<ImageView<'_>> {
        Ok(*self)
    }

    fn with_pixels(&self, image: Image) -> Result<Image> {
        Ok(image)
    }
}

impl Raster for Image {
    type Owned = Self;

    fn as_view(&self) -> Result<ImageView<'_>> {
        Ok(self.view())
    }

    fn with_pixels(&self, image: Image) -> Result<Self> {
        Ok(image)
    }
}

impl RasterMut for ImageViewMut<'_> {
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>> {
        Ok(self.reborrow())
    }
}

impl RasterMut for Image {
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>> {
        Ok(self.view_mut())
    }
}
