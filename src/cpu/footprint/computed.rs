//! Weighing `f32` planes, whose precision the tables lack. `weigh` describes the three steps.
//!
//! A note holds the kernel's two coordinates at a strip's first tap. With a scale of 2, a lead of
//! -1.75 there is -1.75, -1.25, -0.75 and so on across the vector, and the kernel is evaluated on that.

use fearless_simd::prelude::*;

use super::strips::{MAX_ROWS, Pieces};
use super::weigh::{Note, Notes, PIXEL, QUEUE, Queue, chunk, last_offset, note};
use crate::Filter;
use crate::cpu::simd::curves::VectorKernel;
use crate::cpu::simd::vector::{BLOCK_LANES, block_totals, counting, fold_blocks, unroll};
use crate::cpu::source::stage::Staged;
use crate::plan::Kernel;

/// In place of a radius: the one kernel, for all filters, that keeps a NaN within the filter's reach.
pub(super) const ANY_FILTER: usize = 0;

pub(super) fn computed<S: Simd, const C: usize, const RADIUS: usize>(
    simd: S,
    staged: &Staged<'_>,
    filter: Filter,
    Queue { pieces: queue, strips, sums, .. }: Queue<'_, S>,
    notes: &mut Notes,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (kernel, radius) = (VectorKernel::new(simd, Kernel::of(filter)), if RADIUS == ANY_FILTER { filter.radius() } else { RADIUS });
            let (planes, zero) = (staged.planes::<f32, C>(), S::f32s::splat(simd, 0.0));
            let unit = VectorKernel::<S>::unit(radius);
            let (mut spacings, mut noted) = ([zero; QUEUE], 0);
            for (pieces, spacing) in queue.iter().zip(&mut spacings) {
                let (Pieces { skipped: [skipped, index], rows, .. }, strips) = (*pieces, &strips[pieces.slot]);
                *spacing = S::f32s::splat(simd, unit) / strips.scale;
                let lead = (skipped + 1.0).mul_add(*spacing, -(radius as f32) * unit);
                let mut other = (skipped + 1.0).mul_add(strips.slope, strips.rise.mul_add(index, strips.other)) * unit;
                let per_phase = -1.0 / PIXEL;
                let (slopes, rise) = ([*spacing * per_phase, strips.slope * (per_phase * unit)], strips.rise * unit);
                note(simd, staged, last_offset(planes[0].len()), strips, pieces.skipped, &mut notes[noted..noted + rows], #[inline(always)] |left| {
                    let phase: S::f32s = (left & 0xffff).to_float();
                    let words = [phase.mul_add(slopes[0], lead).to_bits(), phase.mul_add(slopes[1], other).to_bits()];
                    other += rise;
                    words
                });
                noted += rows;
            }

            let (mut unread, mut factors) = (&notes[..], [zero; MAX_ROWS]);
            for (pieces, spacing) in queue.iter().zip(&spacings) {
                let (strips, sums) = (&strips[pieces.slot], &mut sums[pieces.slot]);
                let notes;
                (notes, unread) = unread.split_at(pieces.rows);
                let mut vectors = [[zero; 2 * BLOCK_LANES]; 5];
                for lane in 0..S::f32s::LEN {
                    let steps = [counting(simd) * spacing.as_slice()[lane], counting(simd) * (strips.slope.as_slice()[lane] * unit)];
                    let (mut samples, mut weights) = ([zero; C], zero);
                    if const { RADIUS == 3 } {
                        // Its polynomial is a long chain of arithmetic. In short loops, more strips overlap.
                        for (factor, Note([_, leads, _])) in factors.iter_mut().zip(notes) {
                            *factor = kernel.at(simd, radius, steps[0] + f32::from_bits(leads[lane]));
                        }
                        for (factor, Note([_, _, others])) in factors.iter_mut().zip(notes) {
                            *factor *= kernel.at(simd, radius, steps[1] + f32::from_bits(others[lane]));
                        }
                    }
                    for (&factor, Note([offsets, leads, others])) in factors.iter().zip(notes) {
                        let weight = match RADIUS {
                            3 => factor,
                            _ => kernel.at(simd, radius, steps[0] + f32::from_bits(leads[lane]))
                                * kernel.at(simd, radius, steps[1] + f32::from_bits(others[lane])),
                        };
                        weights += weight;
                        unroll!(channel < C => {
                            // SAFETY: step 1 has just limited this offset.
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
        },
    );
}
