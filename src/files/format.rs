//! The file formats, and what each can hold.

use crate::names::named;
use crate::{Alpha, PixelFormat, SampleType};

/// An image file format. Its name is its usual extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// 8 or 16 bits, with alpha.
    Png,
    /// 8 bits, without alpha.
    Jpeg,
    /// Every pixel format, compressed without loss.
    Tiff,
    /// 8 bits, with alpha. Written without loss.
    WebP,
    /// 8 bits, with alpha.
    Bmp,
    /// 256 colours, one of which may be transparent.
    Gif,
    /// PGM for grey and PPM for colour.
    Pnm,
    /// Black and white.
    Pbm,
    /// Grey, 8 or 16 bits.
    Pgm,
    /// Colour, 8 or 16 bits.
    Ppm,
    /// 8 or 16 bits, with alpha.
    Pam,
    /// Float colour, with premultiplied alpha.
    OpenExr,
}
named!(Format, "format", {
    Png => "png",
    Jpeg => "jpg" | "jpeg" | "jpe" | "jfif",
    Tiff => "tif" | "tiff",
    WebP => "webp",
    Bmp => "bmp",
    Gif => "gif",
    Pnm => "pnm",
    Pbm => "pbm",
    Pgm => "pgm",
    Ppm => "ppm",
    Pam => "pam",
    OpenExr => "exr",
});

impl Format {
    /// Whether it can hold transparency.
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::Png | Self::Tiff | Self::WebP | Self::Bmp | Self::Gif | Self::Pam | Self::OpenExr)
    }

    pub(crate) fn title(self) -> String {
        match self {
            Self::Jpeg => "JPEG".into(),
            Self::Tiff => "TIFF".into(),
            Self::WebP => "WebP".into(),
            Self::OpenExr => "OpenEXR".into(),
            _ => self.name().to_uppercase(),
        }
    }

    pub(super) fn has_metadata(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::WebP)
    }

    pub(super) fn has_resolution(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::Bmp)
    }

    pub(crate) fn has_palette(self) -> bool {
        matches!(self, Self::Png | Self::Tiff)
    }

    /// The nearest pixel format that it stores.
    pub(super) fn stores(self, pixels: PixelFormat) -> PixelFormat {
        if self == Self::Tiff {
            return pixels;
        }
        let sample = match (self, pixels.sample()) {
            (Self::OpenExr, _) => SampleType::F32,
            (Self::Jpeg | Self::WebP | Self::Bmp | Self::Gif | Self::Pbm, _) | (_, SampleType::U8) => SampleType::U8,
            _ => SampleType::U16,
        };
        let alpha = pixels.has_alpha() && self.has_alpha();
        let colors = match self {
            Self::Pbm | Self::Pgm => 1,
            Self::WebP | Self::Gif | Self::Ppm | Self::OpenExr => 3,
            Self::Bmp if alpha => 3,
            _ if pixels.channels() >= 3 => 3,
            _ => 1,
        };
        let meaning = if self == Self::OpenExr { Alpha::Premultiplied } else { Alpha::Straight };
        PixelFormat::of(sample, colors + usize::from(alpha)).with_alpha(meaning)
    }

    /// The longest side that it stores.
    pub(super) fn max_side(self) -> u32 {
        match self {
            Self::Jpeg => 65_500,
            Self::Gif => 65_535,
            Self::WebP => 16_383,
            _ => crate::MAX_SIDE,
        }
    }
}
