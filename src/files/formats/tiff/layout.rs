//! How a picture's samples are typed, and cut into chunks: strips or tiles, of all bands or of one.

use tiff::tags::Tag;

use super::directory::Directory;
use super::tags::photometric;
use crate::array::{Element, MAX_CHANNELS};
use crate::files::Format;
use crate::files::error::Result;

pub struct Layout {
    pub size: [u32; 2],
    pub bands: usize,
    pub bits: usize,
    /// The type that holds those bits.
    pub element: Element,
    pub photometric: u64,
    /// The size of a chunk. Tiles at the right and the bottom reach past the picture.
    pub chunk: [u32; 2],
    pub is_tiled: bool,
    /// The bands in a chunk: all, or one.
    pub chunk_bands: usize,
}

impl Layout {
    pub fn new(directory: &Directory<'_>) -> Result<Self> {
        let side = |tag| directory.number(tag).map(|side| u32::try_from(side).unwrap_or(u32::MAX));
        let size = side(Tag::ImageWidth).zip(side(Tag::ImageLength));
        let size: [u32; 2] = size.ok_or_else(|| Format::Tiff.damaged("its size is missing"))?.into();
        let bands = match directory.number(Tag::SamplesPerPixel).unwrap_or(1) {
            0 => return Err(Format::Tiff.damaged("it has no bands")),
            bands if bands > MAX_CHANNELS as u64 => {
                return Err(Format::Tiff.unsupported(format!("{bands} bands, where the limit is {MAX_CHANNELS}")));
            }
            bands => bands as usize,
        };
        let uniform = |tag| {
            let first = directory.number(tag).unwrap_or(1);
            match directory.first_numbers(tag, bands).iter().all(|&value| value == first) {
                true => Ok(first),
                false => Err(Format::Tiff.unsupported("bands of different types")),
            }
        };
        let bits = uniform(Tag::BitsPerSample)?;
        let element = element(uniform(Tag::SampleFormat)?, bits)?;
        let tile = side(Tag::TileWidth).zip(side(Tag::TileLength));
        let strip = [size[0], side(Tag::RowsPerStrip).filter(|&rows| rows > 0).unwrap_or(u32::MAX).min(size[1])];
        let chunk = tile.map_or(strip, Into::into);
        if tile.is_some() && chunk.contains(&0) {
            return Err(Format::Tiff.damaged("its tiles have no size"));
        }
        let assumed = match (bands, bits) {
            (1, 1) => photometric::WHITE_IS_ZERO,
            (1 | 2, _) => photometric::BLACK_IS_ZERO,
            _ => photometric::RGB,
        };
        Ok(Self {
            size,
            bands,
            bits: bits as usize,
            element,
            photometric: directory.number(Tag::PhotometricInterpretation).unwrap_or(assumed),
            chunk,
            is_tiled: tile.is_some(),
            chunk_bands: if directory.number(Tag::PlanarConfiguration) == Some(2) { 1 } else { bands },
        })
    }

    /// The chunks across and down, of one band or of all.
    pub fn grid(&self) -> [u64; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk[axis].max(1)).into())
    }

    /// The bytes of one row of a chunk, once it is decompressed.
    pub fn row_bytes(&self) -> usize {
        (self.chunk[0] as usize * self.chunk_bands * self.bits).div_ceil(8)
    }
}

fn element(sample_format: u64, bits: u64) -> Result<Element> {
    use Element::{F16, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    // Format 4 is "undefined", which readers take for unsigned.
    let (kind, choices): (&str, &[Element]) = match sample_format {
        1 | 4 if (1..=16).contains(&bits) => return Ok(if bits <= 8 { U8 } else { U16 }),
        1 | 4 => ("unsigned", &[U32, U64]),
        2 => ("signed", &[I8, I16, I32, I64]),
        3 => ("float", &[F16, F32, F64]),
        _ => ("complex", &[]),
    };
    let found = choices.iter().copied().find(|element| 8 * element.bytes() as u64 == bits);
    found.ok_or_else(|| Format::Tiff.unsupported(format!("{kind} samples of {bits} bits")))
}
