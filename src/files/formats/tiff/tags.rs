//! The numbers of the tags, and of their values, that the `tiff` crate has no name for.

use tiff::tags::Tag;

pub const T4_OPTIONS: Tag = Tag::Unknown(292);
pub const TRANSFER_FUNCTION: Tag = Tag::Unknown(301);
pub const WHITE_POINT: Tag = Tag::Unknown(318);
pub const PRIMARIES: Tag = Tag::Unknown(319);
pub const SUB_DIRECTORIES: Tag = Tag::Unknown(330);
pub const INK_SET: Tag = Tag::Unknown(332);
pub const YCBCR_COEFFICIENTS: Tag = Tag::Unknown(529);
pub const YCBCR_SUBSAMPLING: Tag = Tag::Unknown(530);
pub const REFERENCE_BLACK_WHITE: Tag = Tag::Unknown(532);
pub const XMP: Tag = Tag::Unknown(700);
pub const GDAL_METADATA: Tag = Tag::Unknown(42112);

/// Values of `PhotometricInterpretation`.
pub mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const MASK: u64 = 4;
    pub const INKS: u64 = 5;
    pub const YCBCR: u64 = 6;
}

/// Values of `ExtraSamples`.
pub mod extra {
    use crate::Alpha;

    pub const DATA: u16 = 0;
    pub const PREMULTIPLIED: u16 = 1;
    pub const STRAIGHT: u16 = 2;

    pub fn alpha(kind: u16) -> Alpha {
        match kind {
            PREMULTIPLIED => Alpha::Premultiplied,
            STRAIGHT => Alpha::Straight,
            _ => Alpha::None,
        }
    }

    pub fn of(alpha: Alpha) -> u16 {
        [PREMULTIPLIED, STRAIGHT].into_iter().find(|&kind| self::alpha(kind) == alpha).unwrap_or(DATA)
    }
}
