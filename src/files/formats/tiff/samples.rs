//! From a picture's chunks to its samples, interleaved and in the machine's byte order.

use std::borrow::Cow;

use tiff::tags::Tag;

use super::compression::Compression;
use super::directory::{Directory, File};
use super::layout::Layout;
use super::tags::photometric;
use crate::array::strided::copy_strided;
use crate::files::error::Result;
use crate::files::{FileErrorKind, Format, Pixels};
use crate::plan::Rect;
use crate::raster::zeroed;

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Each sample is stored less the same one of the pixel before.
    Samples,
    /// A row's most significant bytes come first, then its next ones, each less the byte a pixel before.
    Bytes,
}

impl Predictor {
    fn new(directory: &Directory<'_>, layout: &Layout, compression: &Compression) -> Result<Self> {
        let is_whole = layout.bits == 8 * layout.element.bytes();
        match directory.number(Tag::Predictor).unwrap_or(1) {
            _ if matches!(compression, Compression::None | Compression::Fax { .. } | Compression::Jpeg(_)) => {
                Ok(Self::None)
            }
            0 | 1 => Ok(Self::None),
            2 if is_whole => Ok(Self::Samples),
            3 if is_whole => Ok(Self::Bytes),
            other => Err(Format::Tiff.unsupported(format!("predictor {other} on {} bits", layout.bits))),
        }
    }
}

/// Calls a generic function with the bytes in a sample as its constant.
macro_rules! for_width {
    ($bytes:expr, $function:ident $arguments:tt) => {
        match $bytes {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            4 => $function::<4> $arguments,
            _ => $function::<8> $arguments,
        }
    };
}
pub(super) use for_width;

/// Adds two samples of `N` bytes, or subtracts the second, and wraps.
#[inline(always)]
pub fn combine<const N: usize>(first: [u8; N], second: [u8; N], subtracts: bool) -> [u8; N] {
    let low = if cfg!(target_endian = "big") { 8 - N } else { 0 };
    let [first, second] = [first, second].map(|sample| {
        let mut wide = [0; 8];
        wide[low..][..N].copy_from_slice(&sample);
        u64::from_ne_bytes(wide)
    });
    let result = if subtracts { first.wrapping_sub(second) } else { first.wrapping_add(second) }.to_ne_bytes();
    std::array::from_fn(|index| result[low + index])
}

fn accumulate<const N: usize>(row: &mut [u8], bands: usize) {
    // The sums of a few bands stay in registers.
    fn of<const N: usize, const BANDS: usize>(samples: &mut [[u8; N]]) {
        let mut sums = [[0; N]; BANDS];
        for pixel in samples.as_chunks_mut::<BANDS>().0 {
            sums = std::array::from_fn(|band| combine(sums[band], pixel[band], false));
            *pixel = sums;
        }
    }
    let samples = row.as_chunks_mut::<N>().0;
    match bands {
        1 => of::<N, 1>(samples),
        3 => of::<N, 3>(samples),
        4 => of::<N, 4>(samples),
        _ => (bands..samples.len()).for_each(|at| samples[at] = combine(samples[at], samples[at - bands], false)),
    }
}

fn swap<const N: usize>(row: &mut [u8]) {
    row.as_chunks_mut::<N>().0.iter_mut().for_each(|sample| sample.reverse());
}

/// Turns the rows of chunks into samples.
struct Unpacker<'a> {
    layout: &'a Layout,
    predictor: Predictor,
    is_swapped: bool,
    spare: Vec<u8>,
}

impl Unpacker<'_> {
    /// Undoes the byte order and the predictor.
    fn restore(&mut self, row: &mut [u8]) {
        let (bytes, bands) = (self.layout.element.bytes(), self.layout.chunk_bands);
        if self.predictor == Predictor::Bytes {
            accumulate::<1>(row, bands);
            self.spare.clear();
            self.spare.extend_from_slice(row);
            for (rank, plane) in self.spare.chunks(row.len() / bytes).enumerate() {
                let place = if cfg!(target_endian = "big") { rank } else { bytes - 1 - rank };
                copy_strided((plane, 1), (&mut row[place..], bytes), 1, plane.len());
            }
            return;
        }
        if self.is_swapped && self.layout.bits == 8 * bytes {
            for_width!(bytes, swap(row));
        }
        if self.predictor == Predictor::Samples {
            for_width!(bytes, accumulate(row, bands));
        }
    }

    /// The first `count` samples of a row, each in whole bytes. Fewer bits are scaled up, unless they are an index.
    fn widened<'r>(&'r mut self, row: &'r [u8], count: usize) -> &'r [u8] {
        let Layout { bits, element, photometric, .. } = *self.layout;
        if bits == 8 * element.bytes() {
            return row;
        }
        let most = (1u32 << bits) - 1;
        let white = if photometric == photometric::PALETTE { most } else { element.white() as u32 };
        let value = |index: usize| {
            // A sample of up to 16 bits lies within 3 bytes.
            let window =
                (0..3).fold(0, |window, byte| window << 8 | u32::from(*row.get(index * bits / 8 + byte).unwrap_or(&0)));
            window >> (24 - bits - index * bits % 8) & most
        };
        let scaled = |index: usize| (value(index) * white + most / 2) / most;
        self.spare.clear();
        match bits {
            1 => self.spare.extend(
                row.iter().flat_map(|byte| [7, 6, 5, 4, 3, 2, 1, 0].map(|bit| (byte >> bit & 1) * white as u8)),
            ),
            ..8 => self.spare.extend((0..count).map(|index| scaled(index) as u8)),
            _ => self.spare.extend((0..count).flat_map(|index| (scaled(index) as u16).to_ne_bytes())),
        }
        &self.spare
    }
}

/// The chunks of one picture.
pub struct Chunks<'a> {
    file: File<'a>,
    pub layout: Layout,
    pub compression: Compression,
    predictor: Predictor,
    /// Each byte is stored from its lowest bit up.
    is_reversed: bool,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    /// The limit on a JPEG stream in a chunk.
    max_pixels: u64,
}

fn outside() -> FileErrorKind {
    Format::Tiff.damaged("a strip or tile is not within the file")
}

impl<'a> Chunks<'a> {
    pub fn new(directory: &Directory<'a>, layout: Layout, compression: Compression, max_pixels: u64) -> Result<Self> {
        let tags = match directory.has(Tag::TileOffsets) {
            true => [Tag::TileOffsets, Tag::TileByteCounts],
            false => [Tag::StripOffsets, Tag::StripByteCounts],
        };
        let ([offsets, lengths], file) = (tags.map(|tag| directory.numbers(tag)), directory.file.clone());
        let is_reversed = directory.number(Tag::FillOrder) == Some(2) && !matches!(compression, Compression::Jpeg(_));
        let predictor = Predictor::new(directory, &layout, &compression)?;
        Ok(Self { file, layout, compression, predictor, is_reversed, offsets, lengths, max_pixels })
    }

    /// Whether every chunk is listed, and begins within the file.
    pub fn are_all_there(&self) -> bool {
        let ([across, down], planes) = (self.layout.grid(), (self.layout.bands / self.layout.chunk_bands) as u64);
        self.offsets.len() as u64 >= (across * down).saturating_mul(planes)
            && self.offsets.iter().all(|&offset| offset < self.file.length)
    }

    /// The least that must be read for any one pixel. Of a chunk that is not compressed, any row can be had alone.
    pub fn unit(&self) -> [u32; 2] {
        let Layout { chunk, is_tiled, .. } = self.layout;
        if self.compression == Compression::None && !is_tiled { [chunk[0], 1] } else { chunk }
    }

    /// The stored bytes of a chunk from `skipped` on, as far as `wanted` bytes can need them. `None` for a chunk that a sparse
    /// file leaves out.
    fn stored(&self, index: u64, skipped: u64, wanted: u64) -> Result<Option<Cow<'_, [u8]>>> {
        let at = |list: &[u64]| usize::try_from(index).ok().and_then(|index| list.get(index).copied());
        let offset = at(&self.offsets).ok_or_else(|| Format::Tiff.damaged("it lists too few strips or tiles"))?;
        let (rest, is_raw) = (self.file.length.saturating_sub(offset), self.compression == Compression::None);
        let length = match (offset, at(&self.lengths)) {
            (0, Some(0)) => return Ok(None),
            (0, _) => return Err(outside()),
            (_, Some(0)) if !is_raw => return Ok(None),
            // Old scanners leave the length out, or give too much for the last strip.
            (_, None | Some(0)) => rest,
            (_, Some(length)) if is_raw || length <= rest => length.min(rest),
            _ => return Err(outside()),
        };
        // No compression makes a chunk longer than this.
        let whole = (self.layout.row_bytes() as u64).saturating_mul(self.layout.chunk[1].into());
        let most = if is_raw { wanted } else { whole.saturating_mul(8).saturating_add(1 << 20) };
        let mut data = self
            .file
            .slice(offset.saturating_add(skipped), length.saturating_sub(skipped).min(most))?
            .ok_or_else(outside)?;
        if self.is_reversed {
            data.to_mut().iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(Some(data))
    }

    /// The samples of a rectangle. The gate has admitted it and a chunk. A chunk that is left out holds `nodata`, or zeros.
    pub fn read(&self, rect: Rect, nodata: Option<f64>) -> Result<Pixels> {
        let (layout, is_swapped) = (&self.layout, self.file.is_big_endian != cfg!(target_endian = "big"));
        let Layout { bands, chunk_bands, element, .. } = *layout;
        let mut unpacker = Unpacker { layout, predictor: self.predictor, is_swapped, spare: Vec::new() };
        let (mut pixels, mut buffer) = (Pixels::new(rect.size, bands, element)?, Vec::new());
        let output = pixels.view_mut().bytes;
        let (sample, row_bytes) = (element.bytes(), layout.row_bytes());
        let (pixel, part, stride) = (bands * sample, chunk_bands * sample, rect.size[0] as usize * bands * sample);

        // Each chunk along an axis: its number, the first of its own pixels that is wanted, where that goes, and the count.
        let along = |axis: usize| {
            let [start, length, side] = [rect.origin, rect.size, layout.chunk].map(|it| it[axis] as usize);
            (start / side..(start + length).div_ceil(side)).map(move |number| {
                let (first, end) = (start.max(number * side), (start + length).min((number + 1).saturating_mul(side)));
                (number as u64, first - number * side, first - start, end - first)
            })
        };
        let ([across, down], places) =
            (layout.grid(), along(1).flat_map(|row| along(0).map(move |column| (column, row))));
        for (plane, place) in (0..bands / chunk_bands).flat_map(|plane| places.clone().map(move |place| (plane, place)))
        {
            let ((column, first_column, left, columns), (row, first_row, top, height)) = place;
            let (lines, start) = (&mut output[top * stride..][..height * stride], left * pixel + plane * part);
            let skipped = if self.compression == Compression::None { first_row } else { 0 };
            let (index, decoded) = ((plane as u64 * down + row) * across + column, first_row - skipped + height);
            let [skipped_bytes, length] = [skipped, decoded].map(|rows| rows as u64 * row_bytes as u64);
            let Some(data) = self.stored(index, skipped_bytes, length)? else {
                let missing = lines.chunks_mut(stride).flat_map(|line| line[start..].chunks_mut(pixel).take(columns));
                let samples = missing.flat_map(|pixel| pixel[..part].chunks_mut(sample));
                nodata.into_iter().cycle().zip(samples).for_each(|(nodata, bytes)| element.write(nodata, bytes));
                continue;
            };
            // Plain strips are decompressed where they belong.
            if decoded == height
                && row_bytes == stride
                && part == pixel
                && columns * part == row_bytes
                && layout.bits == 8 * sample
            {
                self.compression.decompress(&data, lines, layout, self.max_pixels)?;
                lines.chunks_mut(row_bytes).for_each(|row| unpacker.restore(row));
                continue;
            }
            if (buffer.len() as u64) < length {
                buffer = zeroed(length)?;
            }
            let rows = &mut buffer[..length as usize];
            self.compression.decompress(&data, rows, layout, self.max_pixels)?;
            for (row, line) in rows.chunks_mut(row_bytes).skip(decoded - height).zip(lines.chunks_mut(stride)) {
                unpacker.restore(row);
                let row = &unpacker.widened(row, (first_column + columns) * chunk_bands)[first_column * part..];
                match part == pixel {
                    true => line[start..][..columns * part].copy_from_slice(&row[..columns * part]),
                    false => copy_strided((row, part), (&mut line[start..], pixel), part, columns),
                }
            }
        }
        Ok(pixels)
    }
}
