//! Building the pyramid: each level is the one below, filtered and halved.
//!
//! Levels hold `f32` on the scale of the source's type, already decoded and weighted by alpha, so
//! nothing is rounded or clamped between them.

use std::ops::Range;
use std::sync::Mutex;

use fearless_simd::f32x4;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::curves::decode;
use super::texels::{OVERREAD, Texels};
use super::vector::unroll;
use crate::plan::curves::{HALVING, windowed_sinc};
use crate::plan::{Halving, Level, Needs, Plan, Window};
use crate::raster::zeroed;
use crate::{ImageView, PixelFormat, Result, Sample, SampleType};

/// The rows that one thread halves at a time, and the columns, so that its inputs stay in the cache.
const BLOCK: [usize; 2] = [256, 96];

/// A step is at most 3, when 3 pixels become 1, and the kernel reaches 3 steps each way.
const MAX_TAPS: usize = 19;

/// The floats in the widest vector. Lines are padded to a multiple of it.
const PAD: usize = super::vector::MAX_LANES;

/// The windows of the pre-shrunk levels that a warp reads.
#[derive(Default)]
pub(crate) struct Pyramid {
    levels: Vec<Shrunk>,
    memory: Vec<f32>,
}

struct Shrunk {
    level: Level,
    window: Window,
    format: PixelFormat,
    finite: bool,
    floats: Range<usize>,
}

/// The memory of finished pyramids, kept so that a repeated warp allocates nothing.
#[derive(Default)]
pub(crate) struct Spare(Mutex<Vec<Vec<f32>>>);

impl Spare {
    fn take(&self, floats: usize) -> Result<Vec<f32>> {
        let spare = self.0.lock().ok().and_then(|mut spare| spare.pop());
        spare.filter(|memory| memory.len() >= floats).map_or_else(|| zeroed(floats as u64), Ok)
    }

    pub fn keep(&self, pyramid: Pyramid) {
        // One giant warp should not hold its memory for as long as the warper lives.
        if (1..=64 << 20).contains(&pyramid.memory.len())
            && let Ok(mut spare) = self.0.lock()
        {
            spare.push(pyramid.memory);
        }
    }
}

impl Pyramid {
    pub fn build(simd: super::Simd, spare: &Spare, source: ImageView<'_>, plan: &Plan, needs: Needs) -> Result<Self> {
        let format = plan.format_of(1);
        let mut end = 0;
        let shrunk = |(level, window): (Level, Window)| {
            let start = end;
            end += window[0].len as usize * window[1].len as usize * format.channels() + OVERREAD / 4;
            Shrunk { level, window, format, finite: plan.is_finite(), floats: start..end }
        };
        let levels: Vec<Shrunk> =
            needs.windows(plan.source_size, plan.border).into_iter().skip(1).map(shrunk).collect();
        let mut memory = if levels.is_empty() { Vec::new() } else { spare.take(end)? };
        for (index, shrunk) in levels.iter().enumerate() {
            let (built, rest) = memory.split_at_mut(shrunk.floats.start);
            let below =
                index.checked_sub(1).map_or(Texels::of_source(source, plan), |below| levels[below].texels(built));
            let [columns, rows] = shrunk.window.map(|span| span.range());
            let [across, down] = shrunk.level.halving();
            let columns: Vec<Taps> = columns.map(|pixel| Taps::new(&across, pixel)).collect();
            let row_floats = columns.len() * format.channels();
            let (floats, padding) =
                rest[..shrunk.floats.len()].split_at_mut(row_floats * shrunk.window[1].len as usize);
            padding.fill(0.0);
            floats.par_chunks_mut(row_floats * BLOCK[1]).with_max_len(1).enumerate().for_each(|(band, output)| {
                simd.halve(Block {
                    below: &below,
                    columns: &columns,
                    down,
                    top: rows.start + (band * BLOCK[1]) as i64,
                    output,
                });
            });
        }
        Ok(Self { levels, memory })
    }

    pub fn texels(&self, level: u32) -> Texels<'_> {
        self.levels[level as usize - 1].texels(&self.memory)
    }

    pub fn is_finite(&self) -> bool {
        let pixels = |first: &Shrunk| &self.memory[..first.floats.end - OVERREAD / 4];
        self.levels.first().is_none_or(|first| pixels(first).iter().fold(true, |all, value| all & value.is_finite()))
    }

    /// Brings levels built from a source of this format to the scale of 0 to 1, which shaders use.
    #[cfg(feature = "gpu")]
    pub fn normalize(&mut self, source: PixelFormat) {
        let weighted = if source.alpha() == crate::Alpha::Straight { source.colors() } else { 0 };
        let scales = [0, 1, 2, 3].map(|channel| source.sample().unit().powi(if channel < weighted { -2 } else { -1 }));
        for shrunk in &self.levels {
            for pixel in self.memory[shrunk.floats.clone()].chunks_exact_mut(source.channels()) {
                pixel.iter_mut().zip(scales).for_each(|(value, scale)| *value *= scale);
            }
        }
    }
}

impl Shrunk {
    fn texels<'a>(&self, memory: &'a [f32]) -> Texels<'a> {
        Texels {
            bytes: bytemuck::cast_slice(&memory[self.floats.clone()]),
            stride: self.window[0].len as usize * self.format.bytes(),
            format: self.format,
            level: self.level,
            window: self.window,
            encoded: false,
            finite: self.finite,
        }
    }
}

/// The weights of one pixel along one axis.
struct Taps {
    first: i64,
    count: usize,
    weights: [f32; MAX_TAPS],
}

impl Taps {
    fn new(halving: &Halving, pixel: i64) -> Self {
        let (taps, mut weights) = (halving.taps(pixel), [0.0; MAX_TAPS]);
        for (weight, tap) in weights.iter_mut().zip(taps.clone()) {
            *weight = windowed_sinc(&HALVING, ((tap as f64 - halving.centre(pixel)) / halving.step) as f32);
        }
        let total: f32 = weights.iter().sum();
        Self { first: taps.start, count: taps.count().min(MAX_TAPS), weights: weights.map(|weight| weight / total) }
    }

    fn end(&self) -> i64 {
        self.first + self.count as i64
    }
}

/// Whole rows of a level's window.
pub(super) struct Block<'a> {
    below: &'a Texels<'a>,
    columns: &'a [Taps],
    down: Halving,
    top: i64,
    output: &'a mut [f32],
}

impl Block<'_> {
    pub fn halve<S: Simd>(self, simd: S) {
        let channels = self.below.format.channels();
        let sum_columns =
            [sum_columns::<S, 1>, sum_columns::<S, 2>, sum_columns::<S, 3>, sum_columns::<S, 4>][channels - 1];
        let mut lines = Vec::new();
        for (strip, columns) in self.columns.chunks(BLOCK[0]).enumerate() {
            let taps = columns[0].first..columns[columns.len() - 1].end();
            let length = (((taps.end - taps.start) as usize + MAX_TAPS) * channels + 4).next_multiple_of(4 * PAD);
            // A ring of the last lines that were read, and their weighted sum.
            lines.clear();
            lines.resize((MAX_TAPS + 1) * length, 0.0);
            let (sum, ring) = lines.split_at_mut(length);
            let slot = |line: i64| line.rem_euclid(MAX_TAPS as i64) as usize * length;
            let mut unread = i64::MIN;
            for (y, row) in (self.top..).zip(self.output.chunks_mut(self.columns.len() * channels)) {
                let down = Taps::new(&self.down, y);
                for line in down.first.max(unread)..down.end() {
                    read_line(simd, self.below, line, taps.clone(), &mut ring[slot(line)..][..length]);
                }
                unread = down.end();
                let starts: [usize; MAX_TAPS] = std::array::from_fn(|tap| slot(down.first + tap as i64));
                sum_lines(simd, ring, &starts[..down.count], &down.weights, sum);
                sum_columns(simd, sum, columns, &mut row[strip * BLOCK[0] * channels..][..columns.len() * channels]);
            }
        }
    }
}

/// Reads taps of one line through the border, as floats that are ready to be averaged.
fn read_line<S: Simd>(simd: S, texels: &Texels<'_>, line: i64, taps: Range<i64>, output: &mut [f32]) {
    let (Level { size, border, .. }, format) = (texels.level, texels.format);
    let place = |axis: usize, tap: i64| texels.window[axis].place(border.fold(tap, size[axis].into()), size[axis]);
    let row = &texels.bytes[place(1, line) * texels.stride..];
    let mut tap = taps.start;
    while tap < taps.end {
        let (from, inside) = (place(0, tap), (0..size[0].into()).contains(&tap));
        let run = if inside { taps.end.min(size[0].into()) - tap } else { 1 } as usize;
        let run = run.min(texels.window[0].len as usize - from);
        let (bytes, floats) = (
            &row[from * format.bytes()..][..run * format.bytes()],
            &mut output[(tap - taps.start) as usize * format.channels()..],
        );
        match format.sample() {
            SampleType::U8 => widen::<S, u8>(simd, bytes, floats),
            SampleType::U16 => widen::<S, u16>(simd, bytes, floats),
            SampleType::F32 => widen::<S, f32>(simd, bytes, floats),
        }
        tap += run as i64;
    }
    simd.vectorize(
        #[inline(always)]
        || {
            if texels.encoded {
                // Vectors are a whole number of the pixels that have alpha.
                let lane = S::f32s::from_fn(simd, |lane| (lane % format.channels()) as f32);
                let is_color = lane.simd_lt(if format.has_alpha() { format.colors() as f32 } else { 4.0 });
                for chunk in output.chunks_exact_mut(S::f32s::LEN) {
                    let stored = S::f32s::from_slice(simd, chunk);
                    is_color.select(decode(simd, stored, format.sample().unit()), stored).store_slice(chunk);
                }
            }
            if texels.is_straight() && format.channels() == 2 {
                output.as_chunks_mut().0.iter_mut().for_each(|[grey, alpha]| *grey *= *alpha);
            } else if texels.is_straight() {
                output.as_chunks_mut().0.iter_mut().for_each(|pixel: &mut [f32; 4]| {
                    let [red, green, blue, alpha] = *pixel;
                    *pixel = [red * alpha, green * alpha, blue * alpha, alpha];
                });
            }
        },
    );
}

fn widen<S: Simd, T: Sample + Into<f32>>(simd: S, bytes: &[u8], floats: &mut [f32]) {
    simd.vectorize(
        #[inline(always)]
        || {
            for (float, sample) in floats.iter_mut().zip(bytes.chunks_exact(size_of::<T>())) {
                *float = bytemuck::pod_read_unaligned::<T>(sample).into();
            }
        },
    );
}

fn sum_lines<S: Simd>(simd: S, ring: &[f32], starts: &[usize], weights: &[f32], output: &mut [f32]) {
    simd.vectorize(
        #[inline(always)]
        || {
            // Four sums at a time hide the latency of each.
            let lanes = S::f32s::LEN;
            for (index, chunk) in output.chunks_exact_mut(4 * lanes).enumerate() {
                let mut sums = [S::f32s::splat(simd, 0.0); 4];
                for (&start, &weight) in starts.iter().zip(weights) {
                    let line = &ring[start + index * 4 * lanes..][..4 * lanes];
                    unroll!(i < 4 => {
                        sums[i] = S::f32s::from_slice(simd, &line[i * lanes..][..lanes]).mul_add(weight, sums[i]);
                    });
                }
                unroll!(i < 4 => { sums[i].store_slice(&mut chunk[i * lanes..][..lanes]); });
            }
        },
    );
}

/// A vector holds one pixel here, and whatever follows it in the line.
fn sum_columns<S: Simd, const C: usize>(simd: S, line: &[f32], columns: &[Taps], output: &mut [f32]) {
    simd.vectorize(
        #[inline(always)]
        || {
            for (index, taps) in columns.iter().enumerate() {
                let line = &line[(taps.first - columns[0].first) as usize * C..][..MAX_TAPS * C + 4];
                let mut sums = [f32x4::splat(simd, -0.0); 4];
                // All but the smallest levels have 12 or 13 taps. A fixed count lets the loop unroll.
                for tap in 0..12 {
                    sums[tap % 4] =
                        f32x4::from_slice(simd, &line[tap * C..][..4]).mul_add(taps.weights[tap], sums[tap % 4]);
                }
                for tap in 12..taps.count.min(MAX_TAPS) {
                    sums[0] = f32x4::from_slice(simd, &line[tap * C..][..4]).mul_add(taps.weights[tap], sums[0]);
                }
                let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
                match &mut output[index * C..] {
                    rest if rest.len() >= 4 => sum.store_slice(&mut rest[..4]),
                    rest => rest[..C].copy_from_slice(&sum.as_slice()[..C]),
                }
            }
        },
    );
}
