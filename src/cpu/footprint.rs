//! The anti-aliasing filter: the kernel, stretched over what each output pixel sees of the source.
//!
//! The stretched kernel covers a slanted rectangle. It is walked row by row, over just the taps
//! that fall in it, because its bounding box can be thirty times as large.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::curves::{decode, kernel};
use super::fetch::{Blocks, Words};
use super::interpolate::accumulate;
use super::locate::{Channels, Row};
use super::shape::{Bounds, Footprint, Footprints};
use super::texels::Reader;
use super::vector::{MAX_LANES, unroll};
use crate::{Filter, Sample, SampleType};

/// Finds the taps of each row that fall in the footprints of one vector.
struct Spans<S: Simd> {
    centre: [S::f32s; 2],
    steps: [[S::f32s; 2]; 2],
    /// The reciprocals of the steps along x.
    runs: [S::f32s; 2],
}

impl<S: Simd> Spans<S> {
    #[inline(always)]
    fn new(simd: S, &Footprint { centre, steps, .. }: &Footprint<S>) -> Self {
        let one = S::f32s::splat(simd, 1.0);
        Self { centre, steps, runs: [one / steps[0][0], one / steps[0][1].abs().max(1e-9).copysign(steps[0][1])] }
    }

    /// For the taps of row `y`: the first column, the kernel's coordinates there, and the most in any lane.
    #[inline(always)]
    fn of_row(&self, y: S::f32s, radius: f32) -> (S::f32s, [S::f32s; 2], i32) {
        let offset = y - self.centre[1];
        let at_centre = [self.steps[1][0] * offset, self.steps[1][1] * offset];
        let middle = [-at_centre[0] * self.runs[0], -at_centre[1] * self.runs[1]];
        let half = [self.runs[0] * radius, self.runs[1].abs() * radius];
        let first = ((middle[0] - half[0]).max(middle[1] - half[1]) + self.centre[0]).ceil();
        let end = (middle[0] + half[0]).min(middle[1] + half[1]) + self.centre[0];
        // A lane whose row misses its rectangle has all weights 0, wherever it starts.
        let first = first.min(end.ceil()).max(self.centre[0] - 1e6);
        let shift = first - self.centre[0];
        let at_first = [self.steps[0][0].mul_add(shift, at_centre[0]), self.steps[0][1].mul_add(shift, at_centre[1])];
        (first, at_first, (end - first).ceil().to_int::<S::i32s>().reduce_max())
    }
}

/// Weighted samples, and their weights, added up.
struct Sums<S: Simd, const C: usize> {
    samples: [S::f32s; C],
    weights: S::f32s,
}

impl<S: Simd, const C: usize> Sums<S, C> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { samples: [S::f32s::splat(simd, -0.0); C], weights: S::f32s::splat(simd, 0.0) }
    }

    #[inline(always)]
    fn add<T: Sample>(&mut self, simd: S, mut pixel: [S::f32s; C], weight: S::f32s, [straight, finite]: [bool; 2]) {
        if const { matches!(T::TYPE, SampleType::F32) } && !finite {
            // A tap outside the kernel may be a NaN, which even a weight of 0 would spread.
            let counts = weight.simd_ne(0.0);
            unroll!(channel < C => { pixel[channel] = counts.select(pixel[channel], S::f32s::splat(simd, 0.0)); });
        }
        accumulate::<S, C>(&mut self.samples, pixel, weight, straight);
        self.weights += weight;
    }

    #[inline(always)]
    fn store(self, simd: S, channels: &mut Channels, vector: usize) {
        let scale = S::f32s::splat(simd, 1.0) / self.weights;
        unroll!(channel < C => { channels[channel].set::<S>(vector, self.samples[channel] * scale); });
    }
}

/// The weight at `at`, which then moves on by one column.
#[inline(always)]
fn next_weight<S: Simd>(simd: S, filter: Filter, at: &mut [S::f32s; 2], step: [S::f32s; 2]) -> S::f32s {
    let weight = kernel(simd, filter, at[0]) * kernel(simd, filter, at[1]);
    *at = [at[0] + step[0], at[1] + step[1]];
    weight
}

/// Taps are fetched this many at a time.
const GROUP: usize = 4;

/// Rows are measured this many at a time, and then read.
const SPANS: usize = 16;

/// The filter where no tap meets the border.
#[inline(never)]
pub(super) fn direct<S: Simd, T: Sample, const C: usize, const RADIUS: usize>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let Some(direct) = reader.direct else { return };
            let Some(mut fetch) = Blocks::<T, C, GROUP, 1, MAX_LANES>::new(direct.bytes, 0) else { return };
            let (row, traits) = (Row::new(simd, reader.tile, y), [reader.texels.is_straight(), reader.texels.finite]);
            let filter = const { [Filter::Linear, Filter::Cubic, Filter::Lanczos3][RADIUS - 1] };
            let zero = S::f32s::splat(simd, 0.0);
            let mut spans = [(zero.to_bits(), [zero; 2], 0); SPANS];
            let mut footprints = Footprints::new(simd);
            for vector in vectors.clone() {
                let footprint = footprints.of(&row, reader.tile, &vectors, vector);
                let (Bounds { first: [_, mut y], extent: [_, rows] }, finder) =
                    (footprint.bounds(RADIUS as f32), Spans::new(simd, footprint));
                let mut sums = Sums::<S, C>::new(simd);
                for done in (0..rows).step_by(SPANS) {
                    let spans = &mut spans[..SPANS.min(rows - done)];
                    for span in &mut *spans {
                        let (first, at, taps) = finder.of_row(y, RADIUS as f32);
                        *span = (direct.offsets::<S>([first, y], size_of::<T>() * C, 0), at, taps);
                        y += 1.0;
                    }
                    for &(mut offsets, mut at, mut remaining) in &*spans {
                        while remaining > 0 {
                            fetch.aim::<S>(0, offsets);
                            let words = fetch.row(simd, 0, 0);
                            unroll!(tap < GROUP => {
                                if remaining > tap as i32 {
                                    let weight = next_weight(simd, filter, &mut at, footprint.steps[0]);
                                    sums.add::<T>(simd, words.pixel::<T, C>(tap), weight, traits);
                                }
                            });
                            offsets += (GROUP * size_of::<T>() * C) as u32;
                            remaining -= GROUP as i32;
                        }
                    }
                }
                fetch.prefetch::<S>(0, direct.ahead);
                sums.store(simd, channels, vector);
            }
        },
    );
}

/// Any filter, anywhere: each tap goes through the border, and through sRGB where that is asked.
pub(super) fn folded<S: Simd, T: Sample, const C: usize>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let Reader { texels, tile, filter, .. } = *reader;
            let (row, radius) = (Row::new(simd, tile, y), filter.radius() as f32);
            let (nearest, mut footprints) = (filter == Filter::Nearest, Footprints::new(simd));
            for vector in vectors.clone() {
                let footprint = footprints.of(&row, tile, &vectors, vector);
                let (bounds, finder, mut sums) =
                    (footprint.bounds(radius), Spans::new(simd, footprint), Sums::<S, C>::new(simd));
                let (mut y, rows) =
                    if nearest { (footprint.centre[1].floor(), 1) } else { (bounds.first[1], bounds.extent[1]) };
                for _ in 0..rows {
                    let (first, mut at, taps) = match nearest {
                        true => (footprint.centre[0].floor(), [S::f32s::splat(simd, 0.0); 2], 1),
                        false => finder.of_row(y, radius),
                    };
                    let line = texels.fold(simd, 1, y.to_int::<S::i32s>() + tile.origin[1]);
                    for tap in 0..taps {
                        let column = texels.fold(simd, 0, first.to_int::<S::i32s>() + (tile.origin[0] + tap));
                        let words = Words::of_pixels::<T, C>(simd, texels.bytes, texels.stride, [column, line]);
                        let mut pixel = words.pixel::<T, C>(0);
                        if const { !matches!(T::TYPE, SampleType::F32) } && texels.encoded {
                            for channel in &mut pixel[..texels.format.colors()] {
                                *channel = decode(simd, *channel, T::TYPE.unit());
                            }
                        }
                        sums.add::<T>(
                            simd,
                            pixel,
                            next_weight(simd, filter, &mut at, footprint.steps[0]),
                            [texels.is_straight(), texels.finite],
                        );
                    }
                    y += 1.0;
                }
                sums.store(simd, channels, vector);
            }
        },
    );
}
