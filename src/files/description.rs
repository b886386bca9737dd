//! What a file says about its pixels, besides its profile and EXIF.

use super::Loss;
use super::palette::Palette;
use crate::video::Hdr;

/// The name and the body of a PNG chunk.
pub(super) type Chunk = ([u8; 4], Vec<u8>);

/// The x and y of white, red, green and blue.
pub(super) type Primaries = [f64; 8];

pub(super) const SRGB_PRIMARIES: Primaries = [0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06];

/// What a file says about its pixels. Writing keeps each part, or tells its loss.
///
/// It also carries the gamma, the primaries and the meaning of a TIFF's bands.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Description {
    /// Pixels per inch, across and down.
    pub resolution: Option<[f64; 2]>,
    /// The value of a sample that is missing. [`ArrayOptions::nodata`](crate::array::ArrayOptions::nodata) honours it.
    pub nodata: Option<f64>,
    /// What the file had, and the pixels have not.
    pub left_out: Vec<Loss>,
    pub(super) primaries: Option<Primaries>,
    /// The samples are amounts of light, as OpenEXR's are.
    pub(crate) is_linear: bool,
    /// PNG's other chunks on colour, as they were.
    pub(super) color_chunks: Vec<Chunk>,
    /// Where the channels are more than grey or colour with alpha.
    pub(crate) bands: Option<BandKinds>,
    /// GDAL's XML on the bands.
    pub(super) band_notes: Option<String>,
    /// The samples are indices into this.
    pub(crate) palette: Option<Palette>,
}

/// What the channels of a TIFF are.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BandKinds {
    /// 1, 3, or 4 for CMYK.
    pub colors: usize,
    /// For each further one, 0 for data, 1 for premultiplied alpha, or 2 for straight.
    pub extra: Vec<u16>,
}

impl Description {
    pub(super) fn is_cmyk(&self) -> bool {
        self.bands.as_ref().is_some_and(|kinds| kinds.colors == 4)
    }

    pub(super) fn has_srgb_primaries(&self) -> bool {
        self.primaries.is_none_or(|given| given.iter().zip(SRGB_PRIMARIES).all(|(a, b)| (a - b).abs() < 0.002))
    }

    /// PNG and TIFF store no negative numbers for them, such as ACES has.
    pub(super) fn has_positive_primaries(&self) -> bool {
        self.primaries.iter().flatten().all(|&value| value >= 0.0)
    }

    /// The transfer function, where PNG's `cICP` names one of HDR.
    pub(crate) fn hdr(&self) -> Option<Hdr> {
        match self.color_chunks.iter().find(|(name, _)| name == b"cICP")?.1.get(1)? {
            16 => Some(Hdr::Pq),
            18 => Some(Hdr::Hlg),
            _ => None,
        }
    }

    /// Whether the chunks say no more than a viewer assumes without them.
    pub(super) fn has_srgb_curve(&self) -> bool {
        const GAMMA_OF_2_2: std::ops::Range<u32> = 45_000..46_000;
        self.color_chunks.iter().all(|(name, body)| match name {
            b"gAMA" => body.first_chunk().is_some_and(|&gamma| GAMMA_OF_2_2.contains(&u32::from_be_bytes(gamma))),
            b"cICP" => body[..] == [1, 13, 0, 1],
            _ => name == b"sRGB",
        })
    }
}

/// From TIFF's and EXIF's numbers, whose unit is none, the inch or the centimetre.
pub(super) fn per_inch(counts: [f64; 2], unit: Option<u64>) -> Option<[f64; 2]> {
    let factor = match unit {
        None | Some(2) => 1.0,
        Some(3) => 2.54,
        _ => return None,
    };
    counts.iter().all(|count| *count > 0.0 && count.is_finite()).then(|| counts.map(|count| count * factor))
}

const METRES_IN_AN_INCH: f64 = 0.0254;

/// PNG and BMP count whole pixels in a metre. A whole number in an inch that gives the same count was meant.
pub(super) fn from_per_metre(counts: [u32; 2]) -> Option<[f64; 2]> {
    let exact = counts.map(|count| f64::from(count) * METRES_IN_AN_INCH);
    let whole = exact.map(f64::round);
    per_inch(if to_per_metre(whole) == counts { whole } else { exact }, None)
}

pub(super) fn to_per_metre(resolution: [f64; 2]) -> [u32; 2] {
    resolution.map(|dots| ((dots / METRES_IN_AN_INCH).round() as u32).clamp(1, i32::MAX as u32))
}

/// Cameras and screenshot tools write 72 or 96 where they know no resolution. Its loss is not worth a word.
pub(crate) fn is_placeholder(resolution: [f64; 2]) -> bool {
    [1.0, 72.0, 96.0].iter().any(|usual| resolution.iter().all(|dots| (dots - usual).abs() < 0.1))
}
