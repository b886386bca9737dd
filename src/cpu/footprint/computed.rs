//! Filtering `f32` planes. The weight tables are too coarse for them, so the kernel is evaluated at each tap.
//! `accumulate` describes the three steps.
//!
//! An address holds the kernel's two coordinates at a strip's first tap. If the major one is -1.75 and the scale 2, the
//! vector holds -1.75, -1.25, -0.75 and so on, and the kernel is evaluated on that.

use fearless_simd::prelude::*;

use super::accumulate::{PIXEL, QUEUE, Queue, StripAddress, StripAddresses, address_strips, chunk, last_offset};
use super::strips::{MAX_ROWS, Segments};
use crate::Filter;
use crate::cpu::simd::curves::VectorKernel;
use crate::cpu::simd::vector::{BLOCK_LANES, block_totals, fold_blocks, lane_indices, unroll, vectorize};
use crate::cpu::source::staging::Staged;
use crate::plan::Kernel;

/// In place of a radius, this selects a slower kernel for any filter, which keeps a NaN within the filter's reach.
pub(super) const ANY_FILTER: usize = 0;

pub(super) fn computed<S: Simd, const C: usize, const RADIUS: usize>(
    simd: S,
    staged: &Staged<'_>,
    filter: Filter,
    Queue { segments: queue, strips, sums, .. }: Queue<'_, S>,
    addresses: &mut StripAddresses,
) {
    vectorize!(simd, || {
        let (kernel, radius) =
            (VectorKernel::new(simd, Kernel::of(filter)), if RADIUS == ANY_FILTER { filter.radius() } else { RADIUS });
        let (planes, zero) = (staged.planes::<f32, C>(), S::f32s::splat(simd, 0.0));
        let unit = VectorKernel::<S>::unit(radius);
        let (mut spacings, mut done) = ([zero; QUEUE], 0);
        for (segments, spacing) in queue.iter().zip(&mut spacings) {
            let (Segments { skipped: [skipped, index], rows, .. }, strips) = (*segments, &strips[segments.slot]);
            *spacing = S::f32s::splat(simd, unit) / strips.scale;
            let major = (skipped + 1.0).mul_add(*spacing, -(radius as f32) * unit);
            let mut minor = (skipped + 1.0).mul_add(strips.slope, strips.rise.mul_add(index, strips.minor)) * unit;
            let per_phase = -1.0 / PIXEL;
            let (slopes, rise) = ([*spacing * per_phase, strips.slope * (per_phase * unit)], strips.rise * unit);
            address_strips(
                simd,
                staged,
                last_offset(planes[0].len()),
                strips,
                segments.skipped,
                &mut addresses[done..done + rows],
                #[inline(always)]
                |left| {
                    let phase: S::f32s = (left & 0xffff).to_float();
                    let words = [phase.mul_add(slopes[0], major).to_bits(), phase.mul_add(slopes[1], minor).to_bits()];
                    minor += rise;
                    words
                },
            );
            done += rows;
        }

        let (mut unread, mut factors) = (&addresses[..], [zero; MAX_ROWS]);
        for (segments, spacing) in queue.iter().zip(&spacings) {
            let (strips, sums) = (&strips[segments.slot], &mut sums[segments.slot]);
            let addresses;
            (addresses, unread) = unread.split_at(segments.rows);
            let mut vectors = [[zero; 2 * BLOCK_LANES]; 5];
            for lane in 0..S::f32s::LEN {
                let steps = [
                    lane_indices(simd) * spacing.as_slice()[lane],
                    lane_indices(simd) * (strips.slope.as_slice()[lane] * unit),
                ];
                let (mut samples, mut weights) = ([zero; C], zero);
                if const { RADIUS == 3 } {
                    // Its polynomial is a long chain of arithmetic. In short loops, more strips overlap.
                    for (factor, StripAddress([_, majors, _])) in factors.iter_mut().zip(addresses) {
                        *factor = kernel.at(simd, radius, steps[0] + f32::from_bits(majors[lane]));
                    }
                    for (factor, StripAddress([_, _, minors])) in factors.iter_mut().zip(addresses) {
                        *factor *= kernel.at(simd, radius, steps[1] + f32::from_bits(minors[lane]));
                    }
                }
                for (&factor, StripAddress([offsets, majors, minors])) in factors.iter().zip(addresses) {
                    let weight = match RADIUS {
                        3 => factor,
                        _ => {
                            kernel.at(simd, radius, steps[0] + f32::from_bits(majors[lane]))
                                * kernel.at(simd, radius, steps[1] + f32::from_bits(minors[lane]))
                        }
                    };
                    weights += weight;
                    unroll!(channel < C => {
                        // SAFETY: `address_strips` clamped this offset to `last_offset` of the planes.
                        let mut sample = S::f32s::from_slice(simd, unsafe { chunk(planes[channel], offsets[lane], S::f32s::LEN) });
                        if const { RADIUS == ANY_FILTER } {
                            // A tap outside the kernel may be a NaN, which even a weight of 0 would spread.
                            sample = weight.simd_ne(0.0).select(sample, zero);
                        }
                        samples[channel] = sample.mul_add(weight, samples[channel]);
                    });
                }
                vectors[0][lane] = weights;
                unroll!(channel < C => { vectors[channel + 1][lane] = samples[channel]; });
            }
            unroll!(sum < C + 1 => {
                let mut blocks = [zero; BLOCK_LANES];
                unroll!(lane < BLOCK_LANES => { blocks[lane] = fold_blocks(simd, vectors[sum][lane], vectors[sum][lane + BLOCK_LANES]); });
                sums[sum] += block_totals(simd, blocks);
            });
        }
    });
}
