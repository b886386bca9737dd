//! The anti-aliasing filter: the kernel, stretched over what each output pixel sees of the source.
//!
//! The stretched kernel covers a slanted rectangle. It is walked row by row, over just the taps
//! that fall in it, because its bounding box can be thirty times as large.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::curves::{decode, kernel};
use super::draw::{Channels, Reader};
use super::fetch::{Fetcher, MAX_LANES, Words};
use super::interpolate::accumulate;
use super::locate::Row;
use super::unroll;
use crate::plan::{MAX_ANISOTROPY, Tile};
use crate::{Filter, Sample, SampleType};

/// The footprints of one vector of pixels.
struct Footprint<S: Simd> {
    centre: [S::f32s; 2],
    /// What a step of one pixel, along x and along y, adds to the kernel's two coordinates.
    steps: [[S::f32s; 2]; 2],
    /// The reciprocals of the steps along x.
    runs: [S::f32s; 2],
    top: S::f32s,
    rows: u32,
}

impl<S: Simd> Footprint<S> {
    #[inline(always)]
    fn new(row: &Row<S>, tile: &Tile, vector: usize, radius: f32) -> Self {
        let simd = row.simd;
        let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        let ([u, v], depth) = row.locate(vector);
        let ([left, top], [right, bottom]) = (tile.bounds[0], tile.bounds[1]);
        let centre = [u.max(left).min(right), v.max(top).min(bottom)];
        let (mut steps, mut height) = ([[one, zero], [zero, one]], one);
        if tile.shrinks {
            let ([m0, m1, m2], [width, tall], [least, most]) = (tile.rows, tile.pixel, tile.axis_limits);
            let (ux, uy) = (u.mul_add(-m2[0], m0[0]) * depth * width, u.mul_add(-m2[1], m0[1]) * depth * width);
            let (vx, vy) = (v.mul_add(-m2[0], m1[0]) * depth * tall, v.mul_add(-m2[1], m1[1]) * depth * tall);

            // J J^T is mean I + [half, cross; cross, -half], with eigenvalues mean +- spread.
            let (across, down, cross) = (ux.mul_add(ux, uy * uy), vx.mul_add(vx, vy * vy), ux.mul_add(vx, uy * vy));
            let half = (across - down) * 0.5;
            let spread = half.mul_add(half, cross * cross).sqrt().max(1e-15);
            let major = (across + down).mul_add(0.5, spread).sqrt();
            let s1 = major.max(least).min(most);
            let s2 = (ux.mul_sub(vy, uy * vx).abs() / major).max(s1 * (1.0 / MAX_ANISOTROPY as f32)).max(least).min(s1);

            // Any function of that matrix has the same form, with the function's two values.
            let (per_spread, per_area) = (S::f32s::splat(simd, 0.5) / spread, one / (s1 * s2));
            let (mean, gap) = ((s1 + s2) * 0.5, (s1 - s2) * per_spread);
            let (lean, skew) = (gap * half, gap * cross);
            steps = [
                [(mean - lean) * per_area * width, -skew * per_area * width],
                [-skew * per_area * tall, (mean + lean) * per_area * tall],
            ];
            height = (mean - lean + skew.abs()) * (1.0 / tall);
        }
        let top = height.mul_add(-radius, centre[1]).ceil();
        let rows = (height.mul_add(radius, centre[1]).ceil() - top).reduce_max() as u32;
        let runs = [one / steps[0][0], one / steps[0][1].abs().max(1e-9).copysign(steps[0][1])];
        Self { centre, steps, runs, top, rows }
    }

    /// For the taps of row `y`: the first column, the kernel's coordinates there, and the most in any lane.
    #[inline(always)]
    fn span(&self, y: S::f32s, radius: f32) -> (S::f32s, [S::f32s; 2], i32) {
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
            let Some(fetcher) = Fetcher::<T, C, GROUP, 1>::new(direct.bytes, 0) else { return };
            let mut fetch = fetcher.with_room::<MAX_LANES>();
            let (row, traits) = (Row::new(simd, reader.tile, y), [reader.texels.is_straight(), reader.texels.finite]);
            let filter = const { [Filter::Linear, Filter::Cubic, Filter::Lanczos3][RADIUS - 1] };
            let zero = S::f32s::splat(simd, 0.0);
            let mut spans = [(zero.to_bits(), [zero; 2], 0); SPANS];
            let mut next = Footprint::new(&row, reader.tile, vectors.start, RADIUS as f32);
            for vector in vectors {
                // Roots and reductions are slow to finish, so they are started well before their use.
                let footprint =
                    std::mem::replace(&mut next, Footprint::new(&row, reader.tile, vector + 1, RADIUS as f32));
                let (mut sums, mut y) = (Sums::<S, C>::new(simd), footprint.top);
                for done in (0..footprint.rows as usize).step_by(SPANS) {
                    let spans = &mut spans[..SPANS.min(footprint.rows as usize - done)];
                    for span in &mut *spans {
                        let (first, at, taps) = footprint.span(y, RADIUS as f32);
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
            for vector in vectors {
                let footprint = Footprint::new(&row, tile, vector, radius);
                let mut sums = Sums::<S, C>::new(simd);
                let nearest = filter == Filter::Nearest;
                let (mut y, rows) =
                    if nearest { (footprint.centre[1].floor(), 1) } else { (footprint.top, footprint.rows) };
                for _ in 0..rows {
                    let (first, mut at, taps) = match nearest {
                        true => (footprint.centre[0].floor(), [S::f32s::splat(simd, 0.0); 2], 1),
                        false => footprint.span(y, radius),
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
