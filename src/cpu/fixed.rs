//! The anti-aliasing filter for 8-bit pictures, with weights in 16-bit fixed point.
//!
//! Most of that filter's time goes into evaluating the kernel. Here a lane holds two taps, one from
//! each of two rows, so an instruction does twice the work, and sums stay exact in 32 bits. The
//! whole bounding box is walked, since every row then has the same columns. A footprint that
//! fills too little of its box goes to the float kernel.
//!
//! Qn below means a whole number that counts 2^-n. A weight is good to about 2^-12.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::fetch::{Boxes, Words};
use super::footprint;
use super::locate::{Channels, Row};
use super::shape::{Bounds, Footprint, Footprints};
use super::texels::{Reader, Sampler};
use super::vector::{product, unroll};
use crate::Filter;

/// The kernel's coordinates are Q12, so they end at 8. A box whose corners lie further out is mostly empty.
const MAX_COORDINATE: f32 = 7.99;

/// The largest box. Its weights, in Q13, add up to at most 2^23, so sums of bytes fit in 31 bits.
const MAX_EXTENT: [usize; 2] = [48, 64];

/// The kernel for a tile that shrinks, if its filter has one in fixed point.
pub(super) fn sampler<S: Simd, const C: usize>(reader: &Reader<'_>) -> Option<Sampler<S>> {
    fn weighted<S: Simd, const C: usize, const RADIUS: usize>(straight: bool) -> Sampler<S> {
        if const { C.is_multiple_of(2) } {
            if straight { direct::<S, C, RADIUS, true> } else { direct::<S, C, RADIUS, false> }
        } else {
            direct::<S, C, RADIUS, false>
        }
    }
    match reader.filter {
        Filter::Linear => Some(weighted::<S, C, 1>(reader.texels.is_straight())),
        Filter::Cubic => Some(weighted::<S, C, 2>(reader.texels.is_straight())),
        Filter::Nearest | Filter::Lanczos3 => None,
    }
}

/// The kernel in Q14, at an offset in Q12.
#[inline(always)]
fn kernel<S: Simd, const RADIUS: usize>(simd: S, offset: S::i16s) -> S::i16s {
    let within = |edge: u16| S::u16s::splat(simd, edge).saturating_sub(offset.abs().bitcast::<S::u16s>());
    if const { RADIUS == 1 } {
        return (within(1 << 12) << 2).bitcast();
    }
    // With u = 2 - |x|, t = u - 1 and v = max(t, 0), Catmull-Rom is t (u^2 / 2 + v (1 - 2 v)).
    // The edge lies just short of 2, so that u fits in Q14 and t in Q15.
    let u: S::i16s = (within((2 << 12) - 1) << 2).bitcast();
    let t = (u + u) ^ (i16::MIN + 7);
    let v = t.max(0);
    product(simd, t, product(simd, u, u) + product(simd, v, S::i16s::splat(simd, 1 << 14) - v))
}

/// The high halves of two vectors, side by side: from Q28 to pairs in Q12.
#[inline(always)]
fn pair<S: Simd>(first: S::u32s, second: S::u32s) -> S::u32s {
    (first >> 16) | (second & 0xffff_0000)
}

/// What successive columns or rows add to the kernel's two coordinates, in Q28.
struct Walk<S: Simd> {
    at: [S::u32s; 2],
    step: [S::u32s; 2],
}

impl<S: Simd> Walk<S> {
    #[inline(always)]
    fn new(footprint: &Footprint<S>, bounds: &Bounds<S>, axis: usize) -> Self {
        let start = bounds.first[axis] - footprint.centre[axis];
        let mut walk = Self { at: [start.to_bits(); 2], step: [start.to_bits(); 2] };
        unroll!(coordinate < 2 => {
            let step = footprint.steps[axis][coordinate] * (1 << 28) as f32;
            // Half of Q12's last place makes the cut in `pair` round to nearest.
            walk.at[coordinate] = step.mul_add(start, (1 << 15) as f32).to_int::<S::i32s>().bitcast();
            walk.step[coordinate] = step.to_int::<S::i32s>().bitcast();
        });
        walk
    }

    #[inline(always)]
    fn next(&mut self) -> [S::u32s; 2] {
        let next = [self.at[0] + self.step[0], self.at[1] + self.step[1]];
        std::mem::replace(&mut self.at, next)
    }
}

/// Whether the box is small and full enough.
#[inline(always)]
fn fits<S: Simd>(&Footprint { centre, steps, .. }: &Footprint<S>, &Bounds { first, extent }: &Bounds<S>) -> bool {
    let far = [first[0] - centre[0] + extent[0] as f32, first[1] - centre[1] + extent[1] as f32];
    let a = steps[0][0].mul_add(far[0], steps[1][0].abs() * far[1]);
    let b = steps[1][1].mul_add(far[1], steps[0][1].abs() * far[0]);
    a.max(b).simd_lt(MAX_COORDINATE).all_true() && extent[0] <= MAX_EXTENT[0] && extent[1] <= MAX_EXTENT[1]
}

/// Weighted samples, and their weights, added up.
struct Sums<S: Simd, const C: usize, const STRAIGHT: bool> {
    samples: [S::i32s; C],
    /// Colour times alpha, where that is straight. Its sums would not fit in 32 bits.
    colors: [S::f32s; C],
    weights: S::i32s,
}

impl<S: Simd, const C: usize, const STRAIGHT: bool> Sums<S, C, STRAIGHT> {
    /// Taken from a colour, so that its product with alpha fits in 16 bits.
    const MIDDLE: i16 = 128;

    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = S::i32s::splat(simd, 0);
        Self { samples: [zero; C], colors: [zero.bitcast(); C], weights: zero }
    }

    #[inline(always)]
    fn add(&mut self, simd: S, [first, second]: &[Words<S>; 2], tap: usize, weights: S::i16s) {
        unroll!(channel < C => {
            let samples = first.byte_pair(second, tap * C + channel);
            if STRAIGHT && channel < C - 1 {
                let weighted = (samples - Self::MIDDLE) * first.byte_pair(second, tap * C + C - 1);
                self.colors[channel] += weighted.pairwise_dot_product(weights).to_float::<S::f32s>();
            } else {
                self.samples[channel] += samples.pairwise_dot_product(weights);
            }
        });
        self.weights += weights.pairwise_dot_product(S::i16s::splat(simd, 1));
    }

    #[inline(always)]
    fn store(self, simd: S, channels: &mut Channels, vector: usize) {
        let scale = S::f32s::splat(simd, 1.0) / self.weights.to_float::<S::f32s>();
        unroll!(channel < C => {
            let sum = match STRAIGHT && channel < C - 1 {
                true => self.samples[C - 1].to_float::<S::f32s>().mul_add(f32::from(Self::MIDDLE), self.colors[channel]),
                false => self.samples[channel].to_float(),
            };
            channels[channel].set::<S>(vector, sum * scale);
        });
    }
}

fn direct<S: Simd, const C: usize, const RADIUS: usize, const STRAIGHT: bool>(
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
            let (row, stride) = (Row::new(simd, reader.tile, y), direct.stride as usize);
            let mut columns = [[S::u32s::splat(simd, 0); 2]; MAX_EXTENT[0] + 8];
            let mut footprints = Footprints::new(simd);
            for vector in vectors.clone() {
                let footprint = footprints.of(&row, reader.tile, &vectors, vector);
                let bounds = footprint.bounds(RADIUS as f32);
                let ([mut width, height], offsets) = (bounds.extent, direct.offsets::<S>(bounds.first, C, 0));
                let furthest = height.wrapping_sub(1).wrapping_mul(stride).wrapping_add(width.wrapping_mul(C));
                let (true, Some(boxes)) =
                    (fits(footprint, &bounds), Boxes::<C>::new::<S>(direct.bytes, offsets, furthest))
                else {
                    footprint::direct::<S, u8, C, RADIUS>(simd, reader, y, vector..vector + 1, channels);
                    continue;
                };
                boxes.prefetch::<S>(direct.ahead, y);
                let (mut across, mut down) = (Walk::new(footprint, &bounds, 0), Walk::new(footprint, &bounds, 1));
                for column in &mut columns[..width.next_multiple_of(2)] {
                    let [a, b] = across.next();
                    *column = [pair::<S>(a, a), pair::<S>(b, b)];
                }
                let mut sums = Sums::<S, C, STRAIGHT>::new(simd);
                for line in (0..height).step_by(2) {
                    let (upper, mut apart) = (down.next(), stride);
                    let mut lower = down.next();
                    if line + 1 == height {
                        // A last row on its own is folded in two.
                        width = width.div_ceil(2);
                        for column in 0..width {
                            let ([a, b], [c, d]) = (columns[column], columns[column + width]);
                            columns[column] = [pair::<S>(a, c), pair::<S>(b, d)];
                        }
                        (lower, apart) = (upper, width * C);
                    }
                    let rows: [S::i16s; 2] =
                        [pair::<S>(upper[0], lower[0]).bitcast(), pair::<S>(upper[1], lower[1]).bitcast()];
                    let mut done = 0;
                    while done < width {
                        let distance = line * stride + done * C;
                        let words = [boxes.read(simd, distance), boxes.read(simd, distance + apart)];
                        let group = &columns[done..done + Boxes::<C>::TAPS];
                        unroll!(tap < Boxes::<C>::TAPS => {
                            if done + tap < width {
                                let a = kernel::<S, RADIUS>(simd, group[tap][0].bitcast::<S::i16s>() + rows[0]);
                                let b = kernel::<S, RADIUS>(simd, group[tap][1].bitcast::<S::i16s>() + rows[1]);
                                sums.add(simd, &words, tap, product(simd, a, b));
                            }
                        });

                        done += Boxes::<C>::TAPS;
                    }
                }

                sums.store(simd, channels, vector);
            }
        },
    );
}
