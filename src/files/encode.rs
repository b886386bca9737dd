//! From pixels to a file's bytes, and what is lost on the way.

use std::borrow::Cow;
use std::fmt;
use std::io::Cursor;

use image::codecs::{bmp, gif, openexr, png, webp};
use image::{ExtendedColorType, ImageEncoder};

use super::error::Result;
use super::{Format, Picture, WriteOptions};
use crate::{Image, PixelFormat, SampleType};

/// Something that a format could not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loss {
    /// Samples were rounded to fewer bits, or to a palette.
    Depth(Format),
    /// Colour became grey.
    Color(Format),
    /// Transparent parts were laid over black.
    Transparency(Format),
    /// The ICC profile was left out.
    Profile(Format),
    /// EXIF was asked for and left out.
    Exif(Format),
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (format, what) = match self {
            Self::Depth(format) => (format, "the source's depth, so samples are rounded"),
            Self::Color(format) => (format, "colour, so the picture is grey"),
            Self::Transparency(format) => {
                (format, "the source's transparency, so it lies over black; see --background")
            }
            Self::Profile(format) => (format, "the source's colour profile"),
            Self::Exif(format) => (format, "this EXIF"),
        };
        write!(formatter, "{} cannot hold {what}", format.title())
    }
}

pub(super) fn is_opaque(image: &Image) -> bool {
    let format = image.format();
    let opaque = |pixel: &[u8]| format.sample().read(&pixel[format.colors() * format.sample().bytes()..]) >= 1.0;
    !format.has_alpha() || image.as_bytes().chunks_exact(format.bytes()).all(opaque)
}

/// The most that fits in JPEG's one segment for it.
const MAX_JPEG_EXIF: usize = 65_527;

impl Picture {
    pub(super) fn encode(&self, format: Format, options: &WriteOptions) -> Result<(Vec<u8>, Vec<Loss>)> {
        let [width, height] = self.image.size();
        if width.max(height) > format.max_side() {
            return Err(format
                .unwritable(format!("{width} x {height} is past its limit of {} pixels a side", format.max_side())));
        }
        let (given, stored) = (self.image.format(), format.stores(self.image.format()));
        let image =
            if given == stored { Cow::Borrowed(&self.image) } else { Cow::Owned(self.image.view().convert(stored)?) };
        let profile = self
            .icc_profile
            .as_deref()
            .filter(|profile| format.has_metadata() && super::decode::describes(profile, stored));
        let wanted_exif = self.exif.as_deref().filter(|_| options.keep_exif);
        let exif =
            wanted_exif.filter(|exif| format.has_metadata() && (format != Format::Jpeg || exif.len() <= MAX_JPEG_EXIF));
        let losses = [
            (
                stored.sample().bytes() < given.sample().bytes() || matches!(format, Format::Pbm | Format::Gif),
                Loss::Depth(format),
            ),
            (stored.colors() < given.colors(), Loss::Color(format)),
            (!stored.has_alpha() && !is_opaque(&self.image), Loss::Transparency(format)),
            (profile.is_none() && self.icc_profile.is_some(), Loss::Profile(format)),
            (exif.is_none() && wanted_exif.is_some(), Loss::Exif(format)),
        ];
        let bytes = match format {
            Format::Jpeg => super::formats::jpeg::encode(&image, options.quality, profile, exif)?,
            Format::Tiff => {
                super::formats::tiff::encode(&image, profile, exif).map_err(|error| format.unwritable(error))?
            }
            Format::Pnm | Format::Pbm | Format::Pgm | Format::Ppm | Format::Pam => {
                super::formats::netpbm::encode(&image, format)
            }
            _ => with_image_crate(&image, format, profile, exif).map_err(|error| format.unwritable(error))?,
        };
        Ok((bytes, losses.into_iter().filter_map(|(lost, loss)| lost.then_some(loss)).collect()))
    }
}

fn color_type(format: PixelFormat) -> ExtendedColorType {
    use ExtendedColorType::*;
    let choices = match format.sample() {
        SampleType::U8 => [L8, La8, Rgb8, Rgba8],
        SampleType::U16 => [L16, La16, Rgb16, Rgba16],
        SampleType::F32 => [Rgb32F, Rgba32F, Rgb32F, Rgba32F],
    };
    choices[format.channels() - 1]
}

fn with_image_crate(
    image: &Image,
    format: Format,
    profile: Option<&[u8]>,
    exif: Option<&[u8]>,
) -> image::ImageResult<Vec<u8>> {
    fn write(
        mut encoder: impl ImageEncoder,
        image: &Image,
        [profile, exif]: [Option<&[u8]>; 2],
    ) -> image::ImageResult<()> {
        profile
            .map(|profile| encoder.set_icc_profile(profile.to_vec()))
            .transpose()
            .map_err(image::ImageError::Unsupported)?;
        exif.map(|exif| encoder.set_exif_metadata(exif.to_vec()))
            .transpose()
            .map_err(image::ImageError::Unsupported)?;
        encoder.write_image(image.as_bytes(), image.size()[0], image.size()[1], color_type(image.format()))
    }
    let (mut bytes, metadata) = (Cursor::new(Vec::new()), [profile, exif]);
    match format {
        Format::Png => write(
            png::PngEncoder::new_with_quality(&mut bytes, png::CompressionType::Fast, png::FilterType::Adaptive),
            image,
            metadata,
        ),
        Format::WebP => write(webp::WebPEncoder::new_lossless(&mut bytes), image, metadata),
        Format::Bmp => write(bmp::BmpEncoder::new(&mut bytes), image, metadata),
        Format::Gif => write(gif::GifEncoder::new_with_speed(&mut bytes, 10), image, metadata),
        _ => write(openexr::OpenExrEncoder::new(&mut bytes), image, metadata),
    }?;
    Ok(bytes.into_inner())
}
