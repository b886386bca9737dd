//! The types of the `image` crate as sources and outputs, without copies.

use std::ops::{Deref, DerefMut};

use image::{DynamicImage, ImageBuffer, Pixel};

use super::{Alpha, Image, ImageView, ImageViewMut, PixelFormat, Raster, RasterMut, Sample, SampleType};
use crate::{Error, Result};

impl<P: Pixel<Subpixel: Sample>, C: Deref<Target = [P::Subpixel]>> Raster for ImageBuffer<P, C> {
    type Owned = ImageBuffer<P, Vec<P::Subpixel>>;

    fn as_view(&self) -> Result<ImageView<'_>> {
        let channels = usize::from(P::CHANNEL_COUNT);
        ImageView::with_stride(self.as_raw(), self.dimensions().into(), channels, self.width() as usize * channels)
    }

    fn with_pixels(&self, image: Image) -> Result<Self::Owned> {
        let mut buffer = into_buffer(image)?;
        // It cannot refuse a colour space that a buffer already has.
        drop(buffer.set_color_space(self.color_space()));
        Ok(buffer)
    }
}

impl<P: Pixel<Subpixel: Sample>, C: DerefMut<Target = [P::Subpixel]>> RasterMut for ImageBuffer<P, C> {
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>> {
        let (size, channels): ([u32; 2], usize) = (self.dimensions().into(), P::CHANNEL_COUNT.into());
        ImageViewMut::with_stride(self, size, channels, size[0] as usize * channels)
    }
}

fn into_buffer<P: Pixel<Subpixel: Sample>>(image: Image) -> Result<ImageBuffer<P, Vec<P::Subpixel>>> {
    let ([width, height], format) = (image.size(), image.format());
    ImageBuffer::from_raw(width, height, image.into_vec()?)
        .filter(|_| format.channels() == usize::from(P::CHANNEL_COUNT))
        .ok_or_else(|| Error::Conversion { found: format.to_string(), target: P::COLOR_MODEL })
}

macro_rules! with_buffer {
    ($image:expr, $buffer:ident => $body:expr) => {
        with_buffer!($image, $buffer => $body; ImageLuma8 ImageLumaA8 ImageRgb8 ImageRgba8 ImageLuma16
            ImageLumaA16 ImageRgb16 ImageRgba16 ImageRgb32F ImageRgba32F)
    };
    ($image:expr, $buffer:ident => $body:expr; $($variant:ident)+) => {
        match $image {
            $(DynamicImage::$variant($buffer) => $body,)+
            other => Err(Error::Conversion { found: format!("{:?}", other.color()), target: "a quadwarp image" }),
        }
    };
}

impl Raster for DynamicImage {
    type Owned = Self;

    fn as_view(&self) -> Result<ImageView<'_>> {
        with_buffer!(self, buffer => buffer.as_view())
    }

    fn with_pixels(&self, image: Image) -> Result<Self> {
        let mut result = Self::try_from(image)?;
        drop(result.set_color_space(self.color_space()));
        Ok(result)
    }
}

impl RasterMut for DynamicImage {
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>> {
        with_buffer!(self, buffer => buffer.as_view_mut())
    }
}

impl TryFrom<DynamicImage> for Image {
    type Error = Error;

    fn try_from(image: DynamicImage) -> Result<Self> {
        let (size, channels) = ([image.width(), image.height()], usize::from(image.color().channel_count()));
        with_buffer!(image, buffer => {
            let mut samples = buffer.into_raw();
            samples.truncate(size[0] as usize * size[1] as usize * channels);
            Self::from_vec(samples, size, channels)
        })
    }
}

/// The `image` crate has neither float grey nor premultiplied alpha, so those two are converted.
impl TryFrom<Image> for DynamicImage {
    type Error = Error;

    fn try_from(image: Image) -> Result<Self> {
        let format = image.format();
        if format.alpha() == Alpha::Premultiplied {
            return image.view().convert(format.with_alpha(Alpha::Straight))?.try_into();
        }
        Ok(match (format.sample(), format.channels()) {
            (SampleType::U8, 1) => Self::ImageLuma8(into_buffer(image)?),
            (SampleType::U8, 2) => Self::ImageLumaA8(into_buffer(image)?),
            (SampleType::U8, 3) => Self::ImageRgb8(into_buffer(image)?),
            (SampleType::U8, _) => Self::ImageRgba8(into_buffer(image)?),
            (SampleType::U16, 1) => Self::ImageLuma16(into_buffer(image)?),
            (SampleType::U16, 2) => Self::ImageLumaA16(into_buffer(image)?),
            (SampleType::U16, 3) => Self::ImageRgb16(into_buffer(image)?),
            (SampleType::U16, _) => Self::ImageRgba16(into_buffer(image)?),
            (SampleType::F32, 3) => Self::ImageRgb32F(into_buffer(image)?),
            (SampleType::F32, 4) => Self::ImageRgba32F(into_buffer(image)?),
            (SampleType::F32, grey) => image.view().convert(PixelFormat::of(SampleType::F32, grey + 2))?.try_into()?,
        })
    }
}
