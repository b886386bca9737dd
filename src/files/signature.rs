//! Telling a format from a name or from the first bytes.

use std::path::Path;

use super::error::Result;
use super::{FileErrorKind, Format};

/// The bytes that [`Format::from_content`] looks at.
pub(super) const SIGNATURE_BYTES: u64 = 32;

impl Format {
    /// The format that a file's extension names, in any letter case.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self> {
        let extension = path.as_ref().extension().and_then(|extension| extension.to_str());
        extension.and_then(|extension| extension.parse().ok()).ok_or(FileErrorKind::UnknownExtension)
    }

    /// The format of a file that begins with these bytes.
    pub(crate) fn from_content(bytes: &[u8]) -> Result<Self> {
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
}
