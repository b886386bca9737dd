//! Loading a run of the first pass from the source's rows: through the border, decoded, and premultiplied.

use fearless_simd::prelude::*;

use super::number::{MAX_LINES, Number};
use super::run::Run;
use super::turn::{self, BLOCK, Lines, Upcoming, lane_of, lines};
use crate::SampleType;
use crate::cpu::simd::curves::decode;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::vectorize;
use crate::cpu::source::runs::{ColumnRuns, Order};
use crate::cpu::source::texels::Texels;

/// A float of this magnitude or more is treated like a NaN. It stands for missing data, and even a faint tail of the
/// weights would carry it to pixels that the kernel does not reach.
const HUGE: f32 = 1e24;

/// Reads *bands* of one source: as many neighbouring rows as are filtered together.
pub(super) struct Source<'a> {
    texels: &'a Texels<'a>,
    /// The column and the row from which a tile counts its positions.
    origin: [i64; 2],
    /// Where each of the band's rows begins in the source's bytes, in the order in which they are loaded.
    starts: [usize; MAX_LINES],
    /// The bytes from the start of the band's first row in memory, and where each of its rows begins in those. `None` if
    /// they lie too far apart for 32 bits.
    rows: Option<(&'a [u8], [u32; MAX_LINES])>,
    runs: ColumnRuns,
    /// Copies of lines that cross the border.
    copies: Vec<u8>,
    /// What the next band has in the place of the last run.
    pub upcoming: Upcoming,
}

impl<'a> Source<'a> {
    pub fn new(texels: &'a Texels<'a>, origin: [i32; 2]) -> Self {
        Self {
            texels,
            origin: origin.map(i64::from),
            starts: [0; _],
            rows: None,
            runs: ColumnRuns::default(),
            copies: Vec::new(),
            upcoming: Upcoming::NONE,
        }
    }

    #[inline(always)]
    pub fn start_band<S: Simd, N: Number>(&mut self, top: i32) {
        let (texels, count) = (self.texels, lines::<S, N>());
        let top = self.origin[1] + i64::from(top);
        let (held, mut starts) = (texels.window[1].range(), [0; MAX_LINES]);
        let is_inside = held.start <= top && top + count as i64 <= held.end.min(texels.level.size[1].into());
        for (place, start) in starts[..count].iter_mut().enumerate() {
            let row = top + lane_of::<S, N>(place) as i64;
            *start = match is_inside {
                true => (row - held.start) as usize * texels.stride,
                false => texels.bytes.len() - texels.row(row).len(),
            };
        }
        let [first, last] =
            starts[..count].iter().fold([usize::MAX, 0], |[least, most], &it| [least.min(it), most.max(it)]);
        self.starts = starts;
        self.rows = u32::try_from(last - first + texels.window[0].len as usize * texels.format.bytes())
            .is_ok()
            .then(|| (&texels.bytes[first..], starts.map(|start| start.saturating_sub(first) as u32)));
    }

    /// Returns whether the samples suit their numbers: for `i16` that any alpha is opaque, and for `f32` that none is a
    /// NaN or [`HUGE`].
    #[inline(always)]
    pub fn load<S: Simd, N: Number>(&mut self, simd: S, run: &Run<S, N>, turned: &mut [N]) -> bool {
        let (texels, format) = (self.texels, self.texels.format);
        let lines = self.lines(run);
        if const { N::IN_WORD == 2 } {
            let turned = bytemuck::cast_slice_mut(turned);
            return match format.channels() {
                _ if !texels.is_straight() => turn::bytes_to_fixed::<S, 0>(simd, &lines, turned),
                2 => turn::bytes_to_fixed::<S, 2>(simd, &lines, turned),
                _ => turn::bytes_to_fixed::<S, 4>(simd, &lines, turned),
            };
        }
        let turned = bytemuck::cast_slice_mut(turned);
        match format.sample() {
            SampleType::U8 => turn::to_floats::<S, u8>(simd, &lines, turned),
            SampleType::U16 => turn::to_floats::<S, u16>(simd, &lines, turned),
            SampleType::F32 => turn::to_floats::<S, f32>(simd, &lines, turned),
        }
        prepare(simd, texels, &mut turned[..run.length * format.channels() * 2 * S::f32s::LEN])
    }

    /// A run's lines where they lie in the source, or else copies of them.
    #[inline(always)]
    fn lines<S: Simd, N: Number>(&mut self, run: &Run<S, N>) -> Lines<'_> {
        let (texels, count, pixel) = (self.texels, lines::<S, N>(), self.texels.format.bytes());
        let (skews, length) = (&run.skews[..count], (run.length * pixel).next_multiple_of(BLOCK));
        let [least, most] = skews.iter().fold([i32::MAX, i32::MIN], |[least, most], &it| [least.min(it), most.max(it)]);
        let first = self.origin[0] + i64::from(run.first);
        // The last block reads up to `BLOCK` bytes of further pixels.
        let columns = first + i64::from(least)..first + i64::from(most) + (run.length + beyond(pixel)) as i64;
        let held = texels.window[0].range();
        let mut start = Some(columns.start - held.start).filter(|&start| start >= 0);
        if start.is_none() || columns.end > held.end.min(texels.level.size[0].into()) {
            // Under `repeat`, columns that lie far outside may still be neighbours in one copy of the picture.
            self.runs.find(texels, &columns);
            start = match self.runs.as_slice() {
                [only] if only.order == Order::Forward && only.to.len() == columns.clone().count() => {
                    Some(only.from.start as i64)
                }
                _ => None,
            };
        }
        let mut offsets = [0; MAX_LINES];
        if let (Some(start), Some((bytes, rows))) = (start, &self.rows) {
            for ((offset, row), skew) in offsets.iter_mut().zip(rows).zip(skews) {
                *offset = row.wrapping_add(
                    (skew.wrapping_sub(least) as u32).wrapping_add(start as u32).wrapping_mul(pixel as u32),
                );
            }
            let slant = (skews[count - 1].wrapping_sub(skews[0]) as isize).wrapping_mul(pixel as isize);
            let lines = Lines::new(bytes, offsets, length);
            self.upcoming = lines.ahead((count.wrapping_mul(texels.stride) as isize).wrapping_add(slant));
            return lines;
        }

        self.runs.find(texels, &columns);
        let stride = columns.count() * pixel;
        // An excerpt of a picture lacks the columns that no pixel gives weight to. Those stay 0.
        self.copies.clear();
        self.copies.resize(count * stride, 0);
        let mut rows: [&[u8]; MAX_LINES] = [&[]; _];
        for (place, (row, offset)) in rows.iter_mut().zip(&mut offsets).enumerate().take(count) {
            *row = &texels.bytes[self.starts[place]..];
            *offset = (place * stride + (skews[place] - least) as usize * pixel) as u32;
        }
        let copy = for_format!(texels.format, <T, C> copy_runs::<{ size_of::<T>() * C }>);
        copy(&rows[..count], &self.runs, &mut self.copies);
        self.upcoming = Upcoming::NONE;
        Lines::new(&self.copies, offsets, length)
    }
}

/// Fills a line of `copies` for each row, with pixels of so many bytes.
fn copy_runs<const PIXEL: usize>(rows: &[&[u8]], runs: &ColumnRuns, copies: &mut [u8]) {
    let lines = copies.as_chunks_mut::<PIXEL>().0;
    for (row, line) in rows.iter().zip(lines.chunks_exact_mut(lines.len() / rows.len())) {
        for run in runs.as_slice() {
            let (from, to) = (&row.as_chunks().0[run.from.clone()], &mut line[run.to.clone()]);
            match run.order {
                Order::Forward => to.copy_from_slice(from),
                Order::Backward => to.iter_mut().zip(from.iter().rev()).for_each(|(to, from)| *to = *from),
                Order::Same => to.fill(from[0]),
            }
        }
    }
}

/// The most pixels of so many bytes that one block can reach into, past the last that is wanted.
#[inline(always)]
fn beyond(pixel: usize) -> usize {
    match pixel {
        1 => BLOCK - 1,
        2 => BLOCK / 2 - 1,
        _ => (BLOCK - 1).div_ceil(3),
    }
}

/// Decodes and premultiplies turned pixels. Returns whether none has a NaN or a [`HUGE`] sample.
fn prepare<S: Simd>(simd: S, texels: &Texels<'_>, turned: &mut [f32]) -> bool {
    let (format, lanes) = (texels.format, S::f32s::LEN);
    vectorize!(simd, || {
        if texels.encoded || texels.is_straight() {
            for pixel in turned.chunks_exact_mut(format.channels() * 2 * lanes) {
                let (colors, alphas) = pixel.split_at_mut(format.colors() * 2 * lanes);
                for (index, color) in colors.chunks_exact_mut(lanes).enumerate() {
                    let mut value = S::f32s::from_slice(simd, color);
                    if texels.encoded {
                        value = decode(simd, value, format.sample().unit());
                    }
                    if texels.is_straight() {
                        value *= S::f32s::from_slice(simd, &alphas[index % 2 * lanes..][..lanes]);
                    }
                    value.store_slice(color);
                }
            }
        }
        format.sample() != SampleType::F32
            || turned.iter().fold(0, |most: u32, value| most.max(value.abs().to_bits())) < HUGE.to_bits()
    })
}
