//! The kernel for a slight shrink with a filter of radius 2, whose footprints fit in 5 x 5 taps.
//!
//! Strips would leave most of a vector empty here, and measuring them would cost more than weighing
//! them. So, as in plain interpolation, each lane holds a pixel and reads its own block of the source.
//!
//! Most of the time goes into evaluating the kernel twice for each tap. For bytes that is done in 16-bit
//! fixed point, with the taps of two rows in each lane. Qn below means a whole number that counts 2^-n.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::shape::{BATCH, Footprint, measure};
use crate::cpu::simd::curves::{VectorKernel, accumulate};
use crate::cpu::simd::vector::{MAX_LANES, mul_q15, unroll, vectorize};
use crate::cpu::source::fetch::Blocks;
use crate::cpu::source::locate::{Channels, Row};
use crate::cpu::source::planar::MIDDLE;
use crate::cpu::source::texels::{Reader, Sampler};
use crate::plan::{Kernel, Plan, Tile};
use crate::{Sample, SampleType};

/// The filter's radius, and the side in taps of the block that each pixel reads.
const RADIUS: usize = 2;
const TAPS: usize = 5;

/// The longest footprint axis that always fits, in pixels. At the worst angle it reaches 1.25 for each unit of the
/// radius.
const MAX_AXIS: f32 = 1.2;

/// If the kernel can draw a tile, the same tile with the taps that it reads. Some of those have no weight.
pub(in crate::cpu) fn padded(plan: &Plan, tile: &Tile) -> Option<Tile> {
    let taps = tile.taps.clone().map(|taps| taps.start..taps.end + 1);
    (plan.filter.radius() == RADIUS && tile.longest_axis <= MAX_AXIS).then(|| Tile { taps, ..tile.clone() })
}

/// The kernel for a format. It needs all of a [`padded`] tile to be read directly.
pub(in crate::cpu) fn sampler<S: Simd, T: Sample, const C: usize>(is_straight: bool) -> Sampler<S> {
    // The test of a constant keeps the kernel for straight alpha from being compiled for formats with none.
    if const { C.is_multiple_of(2) } && is_straight { sample::<S, T, C, true> } else { sample::<S, T, C, false> }
}

/// The blocks of taps of one vector of pixels.
struct Block<S: Simd> {
    /// The most columns and rows with any weight, in any lane.
    extent: [usize; 2],
    /// Row by row, as bits. For bytes, each row here holds the weights of two rows, in Q13.
    weights: [[S::u32s; TAPS]; TAPS],
    /// The reciprocal of their sum.
    scale: S::f32s,
}

fn sample<S: Simd, T: Sample, const C: usize, const STRAIGHT: bool>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    vectorize!(simd, || {
        let Some(direct) = reader.direct else { return };
        let Some(mut fetch) = Blocks::<T, C, TAPS, TAPS, MAX_LANES>::new(direct.bytes, direct.stride as usize) else {
            return;
        };
        let (kernel, zero) = (Kernel::of(reader.filter), S::f32s::splat(simd, 0.0));
        let (mut footprints, mut block) =
            ([Footprint::unit(simd); BATCH], Block { extent: [0; 2], weights: [[zero.to_bits(); _]; _], scale: zero });
        for first in vectors.clone().step_by(BATCH) {
            let footprints = &mut footprints[..BATCH.min(vectors.end - first)];
            measure_row(simd, reader, y, first, footprints);
            for (vector, footprint) in (first..).zip(&*footprints) {
                let corner = block.fit(footprint);
                fetch.set_offsets::<S>(0, direct.offsets::<S>(corner, size_of::<T>() * C, 0));
                fetch.prefetch::<S>(0, direct.ahead);
                let offset = [corner[0] - footprint.centre[0], corner[1] - footprint.centre[1]];
                let mut sums;
                if const { matches!(T::TYPE, SampleType::U8) } {
                    block.weigh_pairs(simd, kernel, footprint, offset);
                    sums = block.add_pairs::<T, C, STRAIGHT>(simd, &fetch);
                } else {
                    block.weigh(simd, kernel, footprint, offset);
                    sums = block.add::<T, C, STRAIGHT, false>(simd, &fetch);
                    let mut total = zero;
                    unroll!(channel < C => { total += sums[channel]; });
                    if const { matches!(T::TYPE, SampleType::F32) } && total.is_nan().any_true() {
                        sums = block.add::<T, C, STRAIGHT, true>(simd, &fetch);
                    }
                }
                unroll!(channel < C => { channels[channel].set::<S>(vector, sums[channel] * block.scale); });
            }
        }
    });
}

/// Compiled once, and not into the kernel of every format.
#[inline(never)]
fn measure_row<S: Simd>(simd: S, reader: &Reader<'_>, y: u32, first: usize, footprints: &mut [Footprint<S>]) {
    vectorize!(simd, || measure(&Row::new(simd, reader.tile, y), (reader.tile, reader.filter), first, footprints));
}

impl<S: Simd> Block<S> {
    /// Takes the extent of some footprints, and returns each one's first column and row.
    #[inline(always)]
    fn fit(
        &mut self,
        &Footprint { centre, steps: [[ax, _], [_, by]], rows: [upright, skew] }: &Footprint<S>,
    ) -> [S::f32s; 2] {
        // The footprint is the inverse of `steps`, so its diagonal's entries are in the opposite ratio.
        let (reach, mut corner) = ([upright * by / ax + skew, upright + skew], centre);
        unroll!(axis < 2 => {
            corner[axis] = reach[axis].mul_add(-(RADIUS as f32), centre[axis]).ceil();
            let needs_all = (corner[axis] + (TAPS - 1) as f32).simd_lt(reach[axis].mul_add(RADIUS as f32, centre[axis]));
            self.extent[axis] = TAPS - 1 + usize::from(needs_all.any_true());
        });
        corner
    }

    /// `offset` leads from each pixel's position to its first tap.
    #[inline(always)]
    fn weigh(
        &mut self,
        simd: S,
        kernel: &Kernel,
        Footprint { steps: [across, down], .. }: &Footprint<S>,
        offset: [S::f32s; 2],
    ) {
        let mut start =
            [across[0].mul_add(offset[0], down[0] * offset[1]), across[1].mul_add(offset[0], down[1] * offset[1])];
        let (kernel, mut total) = (VectorKernel::new(simd, kernel), S::f32s::splat(simd, 0.0));
        for weights in &mut self.weights[..self.extent[1]] {
            let [mut a, mut b] = start;
            for weight in &mut weights[..self.extent[0]] {
                let value = kernel.at(simd, RADIUS, a) * kernel.at(simd, RADIUS, b);
                (*weight, total, a, b) = (value.to_bits(), total + value, a + across[0], b + across[1]);
            }
            start = [start[0] + down[0], start[1] + down[1]];
        }
        self.scale = S::f32s::splat(simd, 1.0) / total;
    }

    /// With `CAREFUL`, a tap with no weight is left out, so that a NaN there does not spread.
    #[inline(always)]
    fn add<T: Sample, const C: usize, const STRAIGHT: bool, const CAREFUL: bool>(
        &self,
        simd: S,
        fetch: &Blocks<'_, T, C, TAPS, TAPS, MAX_LANES>,
    ) -> [S::f32s; C] {
        let zero = S::f32s::splat(simd, 0.0);
        let mut sums = [zero; C];
        for (row, weights) in self.weights[..self.extent[1]].iter().enumerate() {
            let words = fetch.row(simd, 0, row);
            unroll!(tap < TAPS => {
                if tap < TAPS - 1 || self.extent[0] == TAPS {
                    let (mut pixel, weight): (_, S::f32s) = (words.pixel::<T, C>(tap), weights[tap].bitcast());
                    if CAREFUL {
                        unroll!(channel < C => { pixel[channel] = weight.simd_ne(0.0).select(pixel[channel], zero); });
                    }
                    accumulate::<S, C>(&mut sums, pixel, weight, STRAIGHT);
                }
            });
        }
        sums
    }

    /// [`weigh`](Self::weigh) in fixed point. A weight is good to about 2^-12.
    #[inline(always)]
    fn weigh_pairs(
        &mut self,
        simd: S,
        kernel: &Kernel,
        Footprint { steps: [across, down], .. }: &Footprint<S>,
        offset: [S::f32s; 2],
    ) {
        let (mut start, mut rows, mut columns) =
            ([self.weights[0][0]; 2], [self.weights[0][0]; 2], [S::i16s::splat(simd, 0); 2]);
        unroll!(i < 2 => {
            // Adding half of Q13's last place makes each cut to the high half round to nearest.
            start[i] = q29::<S>(across[i].mul_add(offset[0], down[i] * offset[1])) + (1 << 15);
            let step = q29::<S>(across[i]) + (1 << 15);
            (columns[i], rows[i]) = (high_halves::<S>(step, step), q29::<S>(down[i]));
        });
        let (across, down) = (columns, rows);

        let (terms, mut total) = (kernel.spline_in_fixed_point, S::i32s::splat(simd, 0));
        for weights in &mut self.weights[..self.extent[1].div_ceil(2)] {
            let lower = [start[0] + down[0], start[1] + down[1]];
            let (mut a, mut b, mut sum) =
                (high_halves::<S>(start[0], lower[0]), high_halves::<S>(start[1], lower[1]), S::i16s::splat(simd, 0));
            for weight in &mut weights[..self.extent[0]] {
                let value = mul_q15(simd, spline(simd, terms, a), spline(simd, terms, b));
                (*weight, sum, a, b) = (value.bitcast(), sum + value, a + across[0], b + across[1]);
            }
            total += sum.pairwise_dot_product(S::i16s::splat(simd, 1));
            start = [lower[0] + down[0], lower[1] + down[1]];
        }
        self.scale = S::f32s::splat(simd, 1.0) / total.to_float::<S::f32s>();
    }

    #[inline(always)]
    fn add_pairs<T: Sample, const C: usize, const STRAIGHT: bool>(
        &self,
        simd: S,
        fetch: &Blocks<'_, T, C, TAPS, TAPS, MAX_LANES>,
    ) -> [S::f32s; C] {
        // Colour times alpha would not fit in 32 bits, so those sums are floats.
        let (mut sums, mut floats) = ([S::i32s::splat(simd, 0); C], [S::f32s::splat(simd, 0.0); C]);
        for (pair, weights) in self.weights[..self.extent[1].div_ceil(2)].iter().enumerate() {
            // A sixth row lies beyond the kernel's reach, so any samples will do for it.
            let upper = fetch.row(simd, 0, 2 * pair);
            let lower = if 2 * pair + 1 < TAPS { &fetch.row(simd, 0, 2 * pair + 1) } else { &upper };
            unroll!(tap < TAPS => {
                if tap < TAPS - 1 || self.extent[0] == TAPS {
                    let weights: S::i16s = weights[tap].bitcast();
                    unroll!(channel < C => {
                        let samples = upper.byte_pair(lower, tap * C + channel);
                        if STRAIGHT && channel < C - 1 {
                            let weighted = (samples - MIDDLE) * upper.byte_pair(lower, tap * C + C - 1);
                            floats[channel] += weighted.pairwise_dot_product(weights).to_float::<S::f32s>();
                        } else {
                            sums[channel] += samples.pairwise_dot_product(weights);
                        }
                    });
                }
            });
        }
        unroll!(channel < C => {
            floats[channel] = match STRAIGHT && channel < C - 1 {
                true => sums[C - 1].to_float::<S::f32s>().mul_add(f32::from(MIDDLE), floats[channel]),
                false => sums[channel].to_float(),
            };
        });
        floats
    }
}

/// A kernel's coordinate, which stays under 4. The high half of this is Q13.
#[inline(always)]
fn q29<S: Simd>(value: S::f32s) -> S::u32s {
    (value * (1 << 29) as f32).to_int::<S::i32s>().bitcast()
}

#[inline(always)]
fn high_halves<S: Simd>(upper: S::u32s, lower: S::u32s) -> S::i16s {
    ((upper >> 16) | (lower & 0xffff_0000)).bitcast()
}

/// The kernel in Q14, at an offset in Q13. [`Kernel::spline_in_fixed_point`] has the formula.
#[inline(always)]
fn spline<S: Simd>(simd: S, [constant, slope]: [i16; 2], offset: S::i16s) -> S::i16s {
    // The edge lies just short of 2, so that u fits in Q14 and t in Q15.
    let within: S::i16s =
        S::u16s::splat(simd, (2 << 13) - 1).saturating_sub(offset.abs().bitcast::<S::u16s>()).bitcast();
    let u = within + within;
    let t = (u + u) ^ (i16::MIN + 3);
    let v = t.max(0);
    let bend = mul_q15(simd, v, S::i16s::splat(simd, slope)) + constant;
    mul_q15(simd, t, mul_q15(simd, u, u) + mul_q15(simd, v, bend))
}
