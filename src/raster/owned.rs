//! An image that owns its pixels.

use std::fmt;

use super::format::Samples;
use super::view::Layout;
use super::{Alpha, ImageView, ImageViewMut, PixelFormat, Sample, SampleType, area, zeroed};
use crate::{Error, Result};

/// Owned pixels, row by row from the top, with no gaps.
#[derive(Clone, PartialEq)]
pub struct Image {
    samples: Samples,
    layout: Layout,
}

impl Image {
    /// An image with every sample 0.
    pub fn new(size: [u32; 2], format: PixelFormat) -> Result<Self> {
        let layout = Layout::packed(size, format)?;
        let count = area(size) * format.channels() as u64;
        let samples = match format.sample() {
            SampleType::U8 => Samples::U8(zeroed(count)?),
            SampleType::U16 => Samples::U16(zeroed(count)?),
            SampleType::F32 => Samples::F32(zeroed(count)?),
        };
        Ok(Self { samples, layout })
    }

    /// Takes exactly `width * height * channels` samples, without a copy.
    pub fn from_vec<T: Sample>(samples: Vec<T>, size: [u32; 2], channels: usize) -> Result<Self> {
        let layout = ImageView::new(&samples, size, channels)?.layout;
        Ok(Self { samples: T::wrap(samples), layout })
    }

    /// Gives the samples back, without a copy. `T` must be their type.
    pub fn into_vec<T: Sample>(self) -> Result<Vec<T>> {
        let format = self.format();
        T::unwrap(self.samples).ok_or_else(|| Error::Conversion { found: format.to_string(), target: T::TYPE.name() })
    }

    /// The same pixels with another meaning for the last of 2 or 4 channels.
    #[must_use]
    pub fn with_alpha(mut self, alpha: Alpha) -> Self {
        self.layout.format = self.layout.format.with_alpha(alpha);
        self
    }

    /// Width and height.
    pub fn size(&self) -> [u32; 2] {
        self.layout.size
    }

    /// What each pixel is made of.
    pub fn format(&self) -> PixelFormat {
        self.layout.format
    }

    /// The samples, if `T` is their type.
    pub fn samples<T: Sample>(&self) -> Option<&[T]> {
        (T::TYPE == self.format().sample()).then(|| bytemuck::cast_slice(self.as_bytes()))
    }

    /// The samples for writing, if `T` is their type.
    pub fn samples_mut<T: Sample>(&mut self) -> Option<&mut [T]> {
        (T::TYPE == self.format().sample()).then(|| bytemuck::cast_slice_mut(self.as_bytes_mut()))
    }

    /// The samples as bytes, in the machine's order.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.samples {
            Samples::U8(samples) => samples,
            Samples::U16(samples) => bytemuck::cast_slice(samples),
            Samples::F32(samples) => bytemuck::cast_slice(samples),
        }
    }

    /// The samples as bytes, for writing.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        match &mut self.samples {
            Samples::U8(samples) => samples,
            Samples::U16(samples) => bytemuck::cast_slice_mut(samples),
            Samples::F32(samples) => bytemuck::cast_slice_mut(samples),
        }
    }

    /// Borrows the pixels.
    pub fn view(&self) -> ImageView<'_> {
        ImageView { bytes: self.as_bytes(), layout: self.layout }
    }

    /// Borrows the pixels for writing.
    pub fn view_mut(&mut self) -> ImageViewMut<'_> {
        ImageViewMut { layout: self.layout, bytes: self.as_bytes_mut() }
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Image").field(&self.size()).field(&self.format()).finish()
    }
}
