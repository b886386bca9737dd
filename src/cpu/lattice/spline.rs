//! Step 2: interpolating 4 x 4 cells for each output pixel.
//!
//! A pixel's four taps in one row of cells lie side by side, with all their channels, so they are one
//! or two vector loads. A batch of pixels goes through three loops:
//!
//! 1. With a pixel in each lane, find its first cell and its weights.
//! 2. For one pixel at a time, add up its four rows. That leaves four taps.
//! 3. Transpose those, so that each lane has a pixel again, and add them up.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::cells::Cells;
use super::number::{BYTE_MIDDLE, CellSample, WEIGHT_ONE};
use crate::cpu::simd::curves::weights;
use crate::cpu::simd::transpose::transpose;
use crate::cpu::simd::vector::{MAX_LANES, prefetch, unroll, vectorize};
use crate::cpu::source::fetch::bit_offset;
use crate::cpu::source::locate::{Channels, Row};
use crate::plan::{Lattice, TapWeights, Tile, load, spline};

/// The pixels in a batch. What the loops hand on for so many stays in the first-level cache.
const BATCH: usize = 64;

/// What the loops hand on, for each pixel of a batch.
#[repr(C, align(64))]
struct Batch {
    offsets: [u32; BATCH],
    /// For each row of cells, as [`CellSample::repeat`] takes it.
    down: [[u32; BATCH]; 4],
    /// How far the pixel lies past its second tap, across and down.
    fractions: [[f32; BATCH]; 2],
    /// Four taps of up to four floats.
    taps: [f32; 16 * BATCH],
}

/// Interpolates the rows of one tile.
pub(in crate::cpu) struct Spline<'a, N> {
    cells: Cells<'a, N>,
    tile: &'a Tile,
    weights: TapWeights,
    /// From (u, v, 1) to the place of the first tap, which is one cell less than the position's own.
    to_first_tap: [[f32; 3]; 2],
    /// The greatest such place from which four cells can be read.
    last: [f32; 2],
    /// The distance to prefetch at, in samples: from a pixel's first tap to the new cells that the pixel two rows down
    /// reads.
    ahead: isize,
    batch: Batch,
}

impl<'a, N: CellSample> Spline<'a, N> {
    pub fn new(cells: Cells<'a, N>, tile: &'a Tile, lattice: &Lattice) -> Self {
        let [ux, uy, vx, vy, x, y] = lattice.to_cells.to_cols_array();
        // Rounding may leave the first column of the lattice unread, and so out of memory.
        let left = cells.layout.left;
        let step = lattice.to_cells.transform_vector2(tile.row_step()).to_array();
        let [across, down] = step.map(|step| (2.0 * step + if step > 0.0 { 3.5 } else { 0.0 }) as i32 as isize);
        Self {
            ahead: down * cells.layout.stride as isize + across * cells.layout.channels as isize,
            cells,
            tile,
            weights: *spline(),
            to_first_tap: [[ux, vx, x - 1.0 - left as f64], [uy, vy, y - 1.0]].map(|row| row.map(|term| term as f32)),
            last: [i64::from(lattice.size[0]) - left, lattice.size[1].into()]
                .map(|cells| (cells as f32 - 3.0).next_down()),
            batch: Batch { offsets: [0; _], down: [[0; _]; _], fractions: [[0.0; _]; _], taps: [0.0; _] },
        }
    }

    /// `narrow` has vectors of at most 256 bits, which one pixel's taps come nearer to filling.
    pub fn sample<S: Simd, Narrow: Simd>(
        &mut self,
        simd: S,
        narrow: Narrow,
        y: u32,
        vectors: Range<usize>,
        channels: &mut Channels,
    ) {
        vectorize!(simd, || {
            let row = Row::new(simd, self.tile, y);
            for first in vectors.clone().step_by(BATCH / S::f32s::LEN) {
                let vectors = first..vectors.end.min(first + BATCH / S::f32s::LEN);
                self.locate(&row, vectors.clone());
                match self.cells.layout.channels {
                    1 => self.add_up::<S, Narrow, 1>(simd, narrow, vectors, channels),
                    2 => self.add_up::<S, Narrow, 2>(simd, narrow, vectors, channels),
                    3 => self.add_up::<S, Narrow, 3>(simd, narrow, vectors, channels),
                    _ => self.add_up::<S, Narrow, 4>(simd, narrow, vectors, channels),
                }
            }
        });
    }

    /// Loop 1.
    #[inline(always)]
    fn locate<S: Simd>(&mut self, row: &Row<S>, vectors: Range<usize>) {
        let (simd, lanes, layout, polynomials) = (row.simd, S::f32s::LEN, self.cells.layout, self.weights);
        let ([[ux, vx, x0], [uy, vy, y0]], [least, most], last) = (self.to_first_tap, self.tile.bounds, self.last);
        // One long loop would wait on its own chain of arithmetic. Short ones let several vectors overlap.
        let places = (0..BATCH).step_by(lanes).take(vectors.len());
        let Batch { offsets, down, fractions: [across, below], .. } = &mut self.batch;
        for (at, vector) in places.clone().zip(vectors) {
            let ([u, v], _) = row.locate(vector);
            u.max(least[0]).min(most[0]).store_slice(&mut across[at..at + lanes]);
            v.max(least[1]).min(most[1]).store_slice(&mut below[at..at + lanes]);
        }
        for at in places.clone() {
            let (u, v) = (load(simd, across, at), load(simd, below, at));
            let x = u.mul_add(ux, v.mul_add(vx, x0)).max(0.0).min(last[0]);
            let y = u.mul_add(uy, v.mul_add(vy, y0)).max(0.0).min(last[1]);
            // A lattice has under 2^24 numbers, so floats count them exactly.
            let offset: S::i32s = y.floor().mul_add(layout.stride as f32, x.floor() * layout.channels as f32).to_int();
            offset.bitcast::<S::u32s>().store_slice(&mut offsets[at..at + lanes]);
            (x - x.floor()).store_slice(&mut across[at..at + lanes]);
            (y - y.floor()).store_slice(&mut below[at..at + lanes]);
        }
        for at in places {
            let weights = weights::<S, 4>(simd, &polynomials, load(simd, below, at));
            unroll!(tap < 4 => {
                let bits = if const { N::IS_INTEGER } {
                    let weight = rounded::<S>(weights[tap]);
                    weight | (weight << 16)
                } else {
                    weights[tap].to_bits()
                };
                bits.store_slice(&mut down[tap][at..at + lanes]);
            });
        }
    }

    /// Loops 2 and 3.
    #[inline(always)]
    fn add_up<S: Simd, Narrow: Simd, const C: usize>(
        &mut self,
        simd: S,
        narrow: Narrow,
        vectors: Range<usize>,
        channels: &mut Channels,
    ) {
        let Batch { offsets, down, fractions: [across, _], taps } = &mut self.batch;
        let (lanes, stride) = (N::lanes::<Narrow>(), self.cells.layout.stride);
        let slot = (4 * C).next_multiple_of(lanes);
        let (numbers, ahead) = (self.cells.numbers, self.ahead);
        let last = numbers.len().checked_sub(3 * stride + slot).expect("four rows of cells");
        let last = u32::try_from(last).unwrap_or(u32::MAX);
        for offsets in offsets.chunks_exact_mut(S::u32s::LEN) {
            S::u32s::from_slice(simd, offsets).min(last).store_slice(offsets);
        }
        let fours = bytemuck::cast_slice_mut::<f32, N>(taps).chunks_exact_mut(4 * slot);
        for (four, taps) in (0..BATCH.min(vectors.len() * S::f32s::LEN) / 4).zip(fours) {
            unroll!(index < 4 => {
                let (pixel, mut sums) = (4 * four + index, [N::repeat(narrow, 0); 4]);
                let offset = offsets[pixel] as usize;
                if index.is_multiple_of(2) {
                    prefetch(numbers.as_ptr().wrapping_add(offset).wrapping_offset(ahead).cast());
                }
                unroll!(row < 4 => {
                    // SAFETY: every offset was just limited to `last`, which leaves room for a slot in four rows.
                    let cells = unsafe { numbers.get_unchecked(row * stride + offset..row * stride + offset + slot) };
                    let weight = N::repeat(narrow, down[row][pixel]);
                    for (sum, cells) in sums.iter_mut().zip(cells.chunks_exact(lanes)) {
                        *sum = N::add_weighted(narrow, *sum, [N::load(narrow, cells), weight]);
                    }
                });
                for (sum, taps) in sums.into_iter().zip(taps[index * slot..][..slot].chunks_exact_mut(lanes)) {
                    N::store::<Narrow>(sum, taps);
                }
            });
        }

        let (slot, polynomials) = (slot * size_of::<N>(), self.weights);
        let starts: [u32; MAX_LANES] = std::array::from_fn(|lane| (lane * slot) as u32);
        let per_unit = 1.0 / (self.cells.scale.unit * WEIGHT_ONE);
        for (at, vector) in (0..BATCH).step_by(S::f32s::LEN).zip(vectors) {
            let bytes = &bytemuck::cast_slice::<f32, u8>(taps)[at * slot..][..S::f32s::LEN * slot];
            let mut words = [S::u32s::splat(simd, 0); 16];
            unroll!(load < (4 * C * size_of::<N>()).div_ceil(16) => {
                let width = (4 * C * size_of::<N>() - 16 * load).min(16);
                // SAFETY: `bytes` holds a slot for each lane, and this load ends within the four taps that begin it.
                let four = unsafe { transpose(simd, bytes.as_ptr().add(16 * load), &starts[..S::u32s::LEN], width) };
                words[4 * load..4 * load + 4].copy_from_slice(&four);
            });
            let across = weights::<S, 4>(simd, &polynomials, load(simd, across, at));
            unroll!(channel < C => {
                let sample = if const { N::IS_INTEGER } {
                    let mut sum = S::i32s::splat(simd, 0);
                    unroll!(tap < 4 => {
                        // A word holds two numbers. The weight lies beside a 0, so the dot product takes one of them.
                        let (number, weight) = (tap * C + channel, rounded::<S>(across[tap]));
                        let weight: S::i16s = (weight << bit_offset::<i16>(number)).bitcast();
                        sum += words[number / 2].bitcast::<S::i16s>().pairwise_dot_product(weight);
                    });
                    sum.to_float::<S::f32s>().mul_add(per_unit, f32::from(BYTE_MIDDLE))
                } else {
                    let mut sum = S::f32s::splat(simd, -0.0);
                    unroll!(tap < 4 => { sum = words[tap * C + channel].bitcast::<S::f32s>().mul_add(across[tap], sum); });
                    sum
                };
                channels[channel].set::<S>(vector, sample);
            });
            if const { N::IS_INTEGER && C.is_multiple_of(2) } && self.cells.needs_premultiplying {
                unroll!(color < C - 1 => { channels[color].set::<S>(vector, channels[color].get(simd, vector) * 255.0); });
                channels[C - 1].set::<S>(vector, S::f32s::splat(simd, 255.0));
            }
        }
    }
}

/// A weight of the spline, which is from 0 to 1, for `i16`.
#[inline(always)]
fn rounded<S: Simd>(weight: S::f32s) -> S::u32s {
    weight.mul_add(WEIGHT_ONE, 0.5).to_int::<S::i32s>().bitcast()
}
