//! Making a level of the pyramid: a lower level, filtered and halved once or twice over.
//!
//! The filter is separable, and runs on planes. Rows are read into a ring, and summed down the
//! columns with a sample in each lane. That leaves half as many rows for the dearer pass along them.
//! When 8 pixels become 4, pixel 1 is centred on index 2.5 and reads the taps -3..9, through the border.

use fearless_simd::prelude::*;

use super::halving::{Columns, MAX_TAPS, OUTPUT_BLOCK, Weights};
use crate::cpu::simd::vector::{CHUNK, unroll, vectorize};
use crate::cpu::source::lines::RowReader;
use crate::cpu::source::planar::PlaneSample;
use crate::cpu::source::runs::ColumnRuns;
use crate::cpu::source::texels::Texels;

/// About this many bytes of each plane are read at a time, so that the ring stays in the cache.
const STRIP_BYTES: usize = 4096;

/// The pass down the columns makes this many rows at once, which share most of their lines.
const ROWS: usize = 2;

/// It keeps this many vectors of sums for each, to hide their latency.
const SUMS: usize = 4;

/// The most lines that [`ROWS`] rows read: the taps of one, and the step of at most 6 to the next.
const MAX_LINES: usize = MAX_TAPS + 6;

/// Whole rows of a level's window.
pub(super) struct Block<'a, P> {
    pub below: &'a Texels<'a>,
    pub columns: &'a Columns<P>,
    pub rows: Weights<P>,
    pub width: usize,
    pub output: &'a mut [P],
}

impl<P: PlaneSample> Block<'_, P> {
    pub fn halve<S: Simd>(self, simd: S) {
        let Self { below, columns, rows, width, output } = self;
        let (channels, group) = (below.format.channels(), CHUNK / columns.step);
        let sum_columns =
            [sum_columns::<S, P, 1>, sum_columns::<S, P, 2>, sum_columns::<S, P, 3>, sum_columns::<S, P, 4>]
                [channels - 1];
        let strip = (STRIP_BYTES / size_of::<P>() / columns.step).min(width.next_multiple_of(OUTPUT_BLOCK));
        let spans = rows.firsts.chunks(ROWS).map(|firsts| (firsts[firsts.len() - 1] - firsts[0]) as usize);
        let slots = spans.max().unwrap_or(0) + rows.taps;
        let (mut runs, mut memory) = (ColumnRuns::default(), Vec::new());
        let mut made = vec![P::default(); strip * channels];
        for left in (0..width).step_by(strip) {
            let count = strip.min(width - left);
            let groups = left / group..(left + count.next_multiple_of(OUTPUT_BLOCK)) / group;
            let weights = &columns.weights[groups.start * columns.loads..groups.end * columns.loads];
            let firsts = &columns.firsts[groups];
            let taps = firsts[0]..firsts[firsts.len() - 1] + (CHUNK + columns.loads * columns.step) as i64;
            runs.find(below, &taps);
            let lines = RowReader::<S, P>::new(simd, below, taps.count());
            let length = (lines.plane * channels).next_multiple_of(SUMS * CHUNK);
            memory.clear();
            memory.resize((ROWS + slots + 1) * length, P::default());
            // No load of the ring then crosses a cache line.
            let skew = memory.as_ptr().align_offset(64).min(length);
            let (sums, ring) = memory[skew..][..(ROWS + slots) * length].split_at_mut(ROWS * length);
            let slot = |line: i64| (line - rows.firsts[0]) as usize % slots;
            let mut unread = i64::MIN;
            let together = rows.firsts.chunks(ROWS).zip(rows.weights.chunks(ROWS * rows.taps));
            for ((tops, downs), output) in together.zip(output.chunks_mut(ROWS * width * channels)) {
                let end = tops[tops.len() - 1] + rows.taps as i64;
                for line in tops[0].max(unread)..end {
                    lines.read(&runs, line, &mut ring[slot(line) * length..][..lines.plane * channels]);
                }
                unread = end;
                // The weights are rotated to match the ring buffer, so that its lines can be summed in memory order.
                let mut turned = [[P::default(); ROWS]; MAX_LINES];
                for (row, (&top, down)) in tops.iter().zip(downs.chunks(rows.taps)).enumerate() {
                    (slot(top)..slots).chain(0..).zip(down).for_each(|(slot, &weight)| turned[slot][row] = weight);
                }
                sum_lines(simd, ring, &turned[..slots], sums);
                for (sum, output) in sums.chunks_exact(length).zip(output.chunks_exact_mut(width * channels)) {
                    sum_columns(
                        simd,
                        Planes { samples: sum, plane: lines.plane },
                        columns.step,
                        firsts,
                        weights,
                        &mut made,
                    );
                    for (output, made) in output.chunks_exact_mut(width).zip(made.chunks_exact(strip)) {
                        output[left..left + count].copy_from_slice(&made[..count]);
                    }
                }
            }
        }
    }
}

/// Each line of the ring has a weight in each of the [`ROWS`] lines of the output.
fn sum_lines<S: Simd, P: PlaneSample>(simd: S, ring: &[P], weights: &[[P; ROWS]], output: &mut [P]) {
    vectorize!(simd, || {
        let (lanes, length, zero) = (P::lanes::<S>(), output.len() / ROWS, P::splat(simd, P::default()));
        let mut splats = [[zero; ROWS]; MAX_LINES];
        for (splats, weights) in splats.iter_mut().zip(weights) {
            unroll!(row < ROWS => { splats[row] = P::splat(simd, weights[row]); });
        }
        for start in (0..length).step_by(SUMS * lanes) {
            let (mut sums, mut at) = ([[zero; SUMS]; ROWS], start);
            for weights in &splats[..weights.len()] {
                let line = &ring[at..at + SUMS * lanes];
                unroll!(i < SUMS => {
                    let samples = P::load(simd, &line[i * lanes..]);
                    unroll!(row < ROWS => { sums[row][i] = P::add_weighted(simd, sums[row][i], [samples, weights[row]]); });
                });
                at += length;
            }
            unroll!(row < ROWS => {
                let output = &mut output[row * length + start..][..SUMS * lanes];
                unroll!(i < SUMS => { P::store::<S>(sums[row][i], &mut output[i * lanes..]); });
            });
        }
    });
}

/// One row, whose channels begin `plane` samples apart.
struct Planes<'a, P> {
    samples: &'a [P],
    plane: usize,
}

/// The planes begin at the first group's first load. The output is `C` planes of one length.
fn sum_columns<S: Simd, P: PlaneSample, const C: usize>(
    simd: S,
    Planes { samples, plane }: Planes<'_, P>,
    step: usize,
    firsts: &[i64],
    weights: &[[P; CHUNK]],
    output: &mut [P],
) {
    vectorize!(simd, || {
        let (lanes, loads, length) = (P::lanes::<S>(), weights.len() / firsts.len(), output.len() / C);
        let mut planes = [samples; C];
        unroll!(channel < C => { planes[channel] = &samples[channel * plane..][..plane]; });
        // Two vectors of pixels come from this many vectors of sums.
        let parts = 2 * step * S::f32s::LEN / lanes;
        let mut values = [[S::f32s::splat(simd, 0.0); 8]; C];
        let mut sample = 0;
        for pixel in (0..firsts.len() * CHUNK / step).step_by(2 * S::f32s::LEN) {
            for part in 0..parts {
                let (group, lane) = (sample / CHUNK, sample % CHUNK / lanes * lanes);
                let (mut sums, mut at) = ([S::u32s::splat(simd, 0); C], (firsts[group] - firsts[0]) as usize + lane);
                for weights in &weights[group * loads..][..loads] {
                    let weights = P::load(simd, &weights[lane..]);
                    unroll!(channel < C => {
                        sums[channel] = P::add_dot::<S>(sums[channel], [P::load(simd, &planes[channel][at..at + lanes]), weights]);
                    });
                    at += step;
                }
                unroll!(channel < C => { values[channel][part % 8] = P::value::<S>(sums[channel]); });
                sample += lanes;
            }
            unroll!(channel < C => {
                let values = &mut values[channel];
                // A pixel's sum is spread over neighbouring lanes, until only two vectors are left.
                for half in [4, 2] {
                    if parts > half {
                        for pair in 0..half {
                            let (even, odd) = values[2 * pair].deinterleave(values[2 * pair + 1]);
                            values[pair] = even + odd;
                        }
                    }
                }
                P::store_totals::<S>([values[0], values[1]], &mut output[channel * length + pixel..][..2 * S::f32s::LEN]);
            });
        }
    });
}
