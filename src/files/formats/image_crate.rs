//! What the formats share whose codecs are the `image` crate's.

use image::{ExtendedColorType, ImageDecoder, ImageEncoder, ImageError, ImageResult};

use crate::files::decoded::Decoded;
use crate::files::error::Result;
use crate::files::gate::{Gate, Part};
use crate::files::{About, FileErrorKind, Format};
use crate::{Image, PixelFormat, SampleType};

pub fn failed(format: Format, error: ImageError) -> FileErrorKind {
    match error {
        ImageError::Unsupported(kind) => format.unsupported(kind),
        error => format.damaged(error),
    }
}

pub fn decode(
    opened: ImageResult<impl ImageDecoder>,
    format: Format,
    part: Part,
    gate: &mut Gate<'_>,
) -> Result<Decoded> {
    let mut decoder = opened.map_err(|error| failed(format, error))?;
    let (size, color) = (decoder.dimensions().into(), decoder.color_type());
    let sample = if color.bytes_per_pixel() == color.channel_count() { SampleType::U8 } else { SampleType::U16 };
    let pixels = PixelFormat::new(sample, color.channel_count().into())?;
    gate.admit(size, part, pixels.bytes())?;
    let (icc_profile, exif) = (decoder.icc_profile().ok().flatten(), decoder.exif_metadata().ok().flatten());
    let mut image = Image::new(size, pixels)?;
    decoder.read_image(image.as_bytes_mut()).map_err(|error| failed(format, error))?;
    Ok(Decoded::new(image, About { icc_profile, exif, ..About::default() }))
}

/// The image has 8 bits in a sample.
pub fn encode(encoder: impl ImageEncoder, image: &Image, format: Format) -> Result<()> {
    use ExtendedColorType::{L8, La8, Rgb8, Rgba8};
    let ([width, height], color) = (image.size(), [L8, La8, Rgb8, Rgba8][image.format().channels() - 1]);
    encoder.write_image(image.as_bytes(), width, height, color).map_err(|error| format.unwritable(error))
}
