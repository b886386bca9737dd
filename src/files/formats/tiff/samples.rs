//! From a picture's chunks to its samples, interleaved and in the machine's byte order.

use tiff::tags::Tag;

use super::compression::Compression;
use super::directory::Directory;
use super::layout::Layout;
use super::tags::photometric;
use crate::array::strided::copy_strided;
use crate::files::error::Result;
use crate::files::gate::Gate;
use crate::files::{Format, Pixels};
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
    fn new(directory: &Directory<'_>, layout: &Layout, compression: Compression<'_>) -> Result<Self> {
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

/// The stored bytes of each chunk, or `None` for one that a sparse file leaves out.
fn chunks<'a>(directory: &Directory<'a>, is_raw: bool) -> impl Iterator<Item = Result<Option<&'a [u8]>>> + use<'a> {
    let tags = match directory.has(Tag::TileOffsets) {
        true => [Tag::TileOffsets, Tag::TileByteCounts],
        false => [Tag::StripOffsets, Tag::StripByteCounts],
    };
    let (file, [offsets, lengths]) = (directory.file, tags.map(|tag| directory.numbers(tag)));
    offsets.zip(lengths.map(Some).chain(std::iter::repeat(None))).map(move |(offset, length)| {
        let rest = (file.bytes.len() as u64).saturating_sub(offset);
        let data = match (offset, length) {
            (0, Some(0)) => return Ok(None),
            (0, _) => None,
            (_, Some(0)) if !is_raw => return Ok(None),
            // Old scanners leave the length out, or give too much for the last strip.
            (_, None | Some(0)) => file.slice(offset, rest),
            (_, Some(length)) => file.slice(offset, if is_raw { length.min(rest) } else { length }),
        };
        data.map(Some).ok_or_else(|| Format::Tiff.damaged("a strip or tile is not within the file"))
    })
}

/// The gate has admitted the picture and a chunk. A chunk that is left out holds `nodata`, or zeros.
pub fn read(
    directory: &Directory<'_>,
    layout: &Layout,
    compression: Compression<'_>,
    nodata: Option<f64>,
    gate: &Gate<'_>,
) -> Result<Pixels> {
    let Layout { bands, chunk_bands, element, .. } = *layout;
    let ([width, height], [across, down]) =
        [layout.size, layout.chunk].map(|size| size.map(|side| side as usize)).into();
    let is_swapped = directory.file.is_big_endian != cfg!(target_endian = "big");
    let mut unpacker =
        Unpacker { layout, predictor: Predictor::new(directory, layout, compression)?, is_swapped, spare: Vec::new() };
    let is_reversed = directory.number(Tag::FillOrder) == Some(2) && !matches!(compression, Compression::Jpeg(_));

    let mut pixels = Pixels::new(layout.size, bands, element)?;
    let output = pixels.view_mut().bytes;
    let (sample, row_bytes, stride) = (element.bytes(), layout.row_bytes(), width * bands * element.bytes());
    // Plain strips are decompressed where they belong.
    let is_direct = across == width && chunk_bands == bands && layout.bits == 8 * sample;
    let mut buffer: Vec<u8> = zeroed(if is_direct { 0 } else { row_bytes as u64 * down.min(height) as u64 })?;
    let mut chunks = chunks(directory, compression == Compression::None);
    let corners = (0..height).step_by(down).flat_map(|top| (0..width).step_by(across).map(move |left| (left, top)));
    for (band, (left, top)) in
        (0..bands).step_by(chunk_bands).flat_map(|band| corners.clone().map(move |corner| (band, corner)))
    {
        let (columns, lines) = (across.min(width - left), &mut output[top * stride..(top + down).min(height) * stride]);
        let start = (left * bands + band) * sample;
        let Some(data) = chunks.next().ok_or_else(|| Format::Tiff.damaged("it lists too few strips or tiles"))?? else {
            for line in lines.chunks_mut(stride).filter(|_| nodata.is_some()) {
                let parts = line[start..].chunks_mut(bands * sample).take(columns);
                parts
                    .flat_map(|pixel| pixel[..chunk_bands * sample].chunks_mut(sample))
                    .for_each(|bytes| element.write(nodata.unwrap_or(0.0), bytes));
            }
            continue;
        };
        let reversed: Option<Vec<u8>> = is_reversed.then(|| data.iter().map(|byte| byte.reverse_bits()).collect());
        let rows = if is_direct { &mut *lines } else { &mut buffer[..lines.len() / stride * row_bytes] };
        compression.decompress(reversed.as_deref().unwrap_or(data), rows, layout, gate)?;
        rows.chunks_mut(row_bytes).for_each(|row| unpacker.restore(row));
        for (row, line) in buffer.chunks(row_bytes).zip(lines.chunks_mut(stride)) {
            let (row, part) = (unpacker.widened(row, columns * chunk_bands), chunk_bands * sample);
            match chunk_bands == bands {
                true => line[start..][..columns * part].copy_from_slice(&row[..columns * part]),
                false => copy_strided((row, part), (&mut line[start..], bands * sample), part, columns),
            }
        }
    }
    Ok(pixels)
}
