//! The file formats, and what each can hold.

use std::path::Path;

use super::FileErrorKind;
use super::error::Result;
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

/// The bytes that [`Format::from_content`] looks at.
pub(super) const SIGNATURE_BYTES: u64 = 32;

impl Format {
    /// The format that a file's extension names, in any letter case.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self> {
        let extension = path.as_ref().extension().and_then(|extension| extension.to_str());
        extension.and_then(|extension| extension.parse().ok()).ok_or(FileErrorKind::UnknownExtension)
    }

    /// The format of a file that begins with these bytes.
    pub fn from_content(bytes: &[u8]) -> Result<Self> {
        let unsupported = |what: &str| Err(FileErrorKind::Unsupported { what: what.into() });
        let has_brand = |brand: &[u8]| bytes.chunks(4).take(8).any(|word| word == brand);
        match bytes {
            [] => Err(FileErrorKind::Empty),
            [0x89, b'P', b'N', b'G', ..] => Ok(Self::Png),
            [0xff, 0xd8, 0xff, ..] => Ok(Self::Jpeg),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Ok(Self::Tiff),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok(Self::WebP),
            [b'B', b'M', ..] => Ok(Self::Bmp),
            [b'G', b'I', b'F', b'8', ..] => Ok(Self::Gif),
            [b'P', b'1'..=b'6', space, ..] if space.is_ascii_whitespace() => Ok(Self::Pnm),
            [b'P', b'7', space, ..] if space.is_ascii_whitespace() => Ok(Self::Pam),
            [0x76, 0x2f, 0x31, 0x01, ..] => Ok(Self::OpenExr),
            [b'Y', b'U', b'V', b'4', ..] => unsupported("Y4M video, in place of one picture,"),
            [b'%', b'P', b'D', b'F', ..] => unsupported("PDF"),
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..] => unsupported("JPEG XL"),
            [_, _, _, _, b'f', b't', b'y', b'p', ..] if [b"avif", b"avis"].iter().any(|brand| has_brand(*brand)) => {
                unsupported("AVIF")
            }
            [_, _, _, _, b'f', b't', b'y', b'p', ..]
                if [b"heic", b"heix", b"hevc", b"mif1", b"msf1"].iter().any(|brand| has_brand(*brand)) =>
            {
                unsupported("HEIC")
            }
            _ => Err(FileErrorKind::NotAnImage),
        }
    }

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

    /// The nearest pixel format that it stores.
    pub(super) fn stores(self, pixels: PixelFormat) -> PixelFormat {
        let sample = match (self, pixels.sample()) {
            (Self::OpenExr, _) | (Self::Tiff, SampleType::F32) => SampleType::F32,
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
        let premultiplied = self == Self::OpenExr || (self == Self::Tiff && pixels.alpha() == Alpha::Premultiplied);
        PixelFormat::of(sample, colors + usize::from(alpha)).with_alpha(if premultiplied {
            Alpha::Premultiplied
        } else {
            Alpha::Straight
        })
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
