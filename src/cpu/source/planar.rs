//! Samples that are ready to be averaged: one plane for each channel, decoded and premultiplied.
//!
//! The kernels that shrink read a row of neighbouring taps with one load, which needs planes.
//!
//! | Source | Plane | A sample `s` | Straight colour `c` under alpha `a` |
//! |---|---|---|---|
//! | 8 bits, not in linear light | `i16` | `64 s` | `(c - 128) a / 2` |
//! | Any other | `f32` | `s` | `c a` |
//!
//! So the bytes `10 20 30 11 21 31` become the planes `640 704`, `1280 1344` and `1920 1984`. The
//! six low bits keep the pyramid's fractions, and the top one its overshoot.

use bytemuck::Pod;
use fearless_simd::prelude::*;

use super::texels::Texels;
use crate::cpu::simd::curves::{LINEAR_BYTES, decode};
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::{CHUNK, mul_q15, unroll, vectorize};
use crate::plan::Plan;
use crate::{Sample, SampleType};

/// The bits below a whole level in an `i16` sample.
const FRACTION_BITS: u32 = 6;

/// One level in an `i16` sample.
pub(in crate::cpu) const FIXED_ONE: f32 = (1 << FRACTION_BITS) as f32;

/// Taken from a straight colour, so that its product with alpha fits in 16 bits.
pub(in crate::cpu) const MIDDLE: i16 = 128;

/// Whether a warp's planes are `i16`.
pub(in crate::cpu) fn is_fixed(plan: &Plan) -> bool {
    plan.blend.source.sample() == SampleType::U8 && !plan.blend.linear
}

/// Colour times alpha, in levels, from the `i16` planes of a straight colour and its alpha.
#[inline(always)]
pub(in crate::cpu) fn premultiplied_color<V: Copy + std::ops::Add<Output = V>>(color: V, alpha: V) -> V {
    // c a = (c - 128) a + 128 a, which is twice each plane.
    let half = color + alpha;
    half + half
}

/// Spreads the first `count` stored pixels of `bytes` over planes that begin `plane` samples apart.
/// It may write up to [`CHUNK`] samples past each one's end.
pub(in crate::cpu) type Deinterleaver<S, P> = fn(S, &Texels<'_>, &[u8], usize, &mut [P], usize);

/// The type of a plane's samples, and the arithmetic of the pyramid on them.
pub(in crate::cpu) trait PlaneSample: Pod + Default + Send + Sync {
    /// A vector of them.
    type Vector<S: Simd>: Copy;

    fn deinterleaver<S: Simd>(texels: &Texels<'_>) -> Deinterleaver<S, Self>;

    /// Weights whose sum is 1, in this type's own scale.
    fn weights(exact: &[f32], weights: &mut [Self]);

    fn lanes<S: Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }

    fn load<S: Simd>(simd: S, samples: &[Self]) -> Self::Vector<S>;

    fn store<S: Simd>(vector: Self::Vector<S>, samples: &mut [Self]);

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;

    /// `sum + samples * weights`, lane by lane.
    fn add_weighted<S: Simd>(simd: S, sum: Self::Vector<S>, factors: [Self::Vector<S>; 2]) -> Self::Vector<S>;

    /// `sum + samples * weights`, where a lane of the sum takes 32 bits of each factor: one sample or two.
    fn add_dot<S: Simd>(sum: S::u32s, factors: [Self::Vector<S>; 2]) -> S::u32s;

    /// The value of the bits of such sums.
    fn value<S: Simd>(sum: S::u32s) -> S::f32s;

    /// Stores two vectors of totals of such values.
    fn store_totals<S: Simd>(totals: [S::f32s; 2], samples: &mut [Self]);
}

/// A weight of 1 for `i16` samples, as `mul_q15` takes it.
const FIXED_WEIGHT: f32 = 32_768.0;

impl PlaneSample for i16 {
    type Vector<S: Simd> = S::i16s;

    fn deinterleaver<S: Simd>(texels: &Texels<'_>) -> Deinterleaver<S, Self> {
        [split_bytes::<S, 1>, split_bytes::<S, 2>, split_bytes::<S, 3>, split_bytes::<S, 4>]
            [texels.format.channels() - 1]
    }

    fn weights(exact: &[f32], weights: &mut [Self]) {
        // Rounding the running sum keeps the total exact, so that a flat picture stays flat.
        let (mut sum, mut given) = (0.0, 0);
        for (weight, exact) in weights.iter_mut().zip(exact) {
            sum += exact * FIXED_WEIGHT;
            *weight = ((sum + 0.5) as i32 - given).min(Self::MAX.into()) as Self;
            given += i32::from(*weight);
        }
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, samples: &[Self]) -> S::i16s {
        S::i16s::from_slice(simd, &samples[..S::i16s::LEN])
    }

    #[inline(always)]
    fn store<S: Simd>(vector: S::i16s, samples: &mut [Self]) {
        vector.store_slice(&mut samples[..S::i16s::LEN]);
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::i16s {
        S::i16s::splat(simd, value)
    }

    #[inline(always)]
    fn add_weighted<S: Simd>(simd: S, sum: S::i16s, [samples, weights]: [S::i16s; 2]) -> S::i16s {
        sum + mul_q15(simd, samples, weights)
    }

    #[inline(always)]
    fn add_dot<S: Simd>(sum: S::u32s, [samples, weights]: [S::i16s; 2]) -> S::u32s {
        sum + samples.pairwise_dot_product(weights).bitcast::<S::u32s>()
    }

    #[inline(always)]
    fn value<S: Simd>(sum: S::u32s) -> S::f32s {
        sum.bitcast::<S::i32s>().to_float()
    }

    #[inline(always)]
    fn store_totals<S: Simd>([low, high]: [S::f32s; 2], samples: &mut [Self]) {
        let low: S::i32s = (low * (1.0 / FIXED_WEIGHT)).round_ties_even().to_int();
        let high: S::i32s = (high * (1.0 / FIXED_WEIGHT)).round_ties_even().to_int();
        Self::store::<S>(low.saturating_narrow(high), samples);
    }
}

impl PlaneSample for f32 {
    type Vector<S: Simd> = S::f32s;

    fn deinterleaver<S: Simd>(texels: &Texels<'_>) -> Deinterleaver<S, Self> {
        for_format!(texels.format, <T, C> split_to_floats::<S, T, C>)
    }

    fn weights(exact: &[f32], weights: &mut [Self]) {
        weights[..exact.len()].copy_from_slice(exact);
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, samples: &[Self]) -> S::f32s {
        S::f32s::from_slice(simd, &samples[..S::f32s::LEN])
    }

    #[inline(always)]
    fn store<S: Simd>(vector: S::f32s, samples: &mut [Self]) {
        vector.store_slice(&mut samples[..S::f32s::LEN]);
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::f32s {
        S::f32s::splat(simd, value)
    }

    #[inline(always)]
    fn add_weighted<S: Simd>(_: S, sum: S::f32s, [samples, weights]: [S::f32s; 2]) -> S::f32s {
        samples.mul_add(weights, sum)
    }

    #[inline(always)]
    fn add_dot<S: Simd>(sum: S::u32s, [samples, weights]: [S::f32s; 2]) -> S::u32s {
        samples.mul_add(weights, sum.bitcast::<S::f32s>()).to_bits()
    }

    #[inline(always)]
    fn value<S: Simd>(sum: S::u32s) -> S::f32s {
        sum.bitcast()
    }

    #[inline(always)]
    fn store_totals<S: Simd>([low, high]: [S::f32s; 2], samples: &mut [Self]) {
        Self::store::<S>(low, samples);
        Self::store::<S>(high, &mut samples[S::f32s::LEN..]);
    }
}

fn split_bytes<S: Simd, const C: usize>(
    simd: S,
    texels: &Texels<'_>,
    bytes: &[u8],
    count: usize,
    planes: &mut [i16],
    plane: usize,
) {
    vectorize!(simd, || {
        let (lanes, straight) = (S::i16s::LEN, texels.is_straight());
        let mut planes = cut::<_, C>(planes, plane, count.next_multiple_of(lanes));
        // Only the last pixels of the whole picture have nothing after them to read.
        let whole = count.div_ceil(lanes).min(bytes.len() / (lanes * C));
        for (vector, bytes) in bytes[..whole * lanes * C].chunks_exact(lanes * C).enumerate() {
            split_vector::<S, C>(simd, bytes, straight, &mut planes, vector * lanes);
        }
        if whole * lanes < count {
            let (mut padded, rest) = ([0; 4 * CHUNK], &bytes[whole * lanes * C..]);
            padded[..rest.len()].copy_from_slice(rest);
            split_vector::<S, C>(simd, &padded[..lanes * C], straight, &mut planes, whole * lanes);
        }
    });
}

/// The first `count` samples of each plane.
#[inline(always)]
fn cut<P, const C: usize>(planes: &mut [P], plane: usize, count: usize) -> [&mut [P]; C] {
    let mut planes = planes.chunks_mut(plane);
    std::array::from_fn(|_| &mut planes.next().unwrap_or_default()[..count])
}

/// A byte shuffle stays within a block of 16 bytes, which yields 8 samples. Their pixels span at
/// most two such blocks: one that starts with the first pixel, and one that ends with the last.
#[inline(always)]
fn split_vector<S: Simd, const C: usize>(
    simd: S,
    bytes: &[u8],
    straight: bool,
    planes: &mut [&mut [i16]; C],
    at: usize,
) {
    let lanes = S::i16s::LEN;
    let mut samples = [S::i16s::splat(simd, 0); C];
    if const { C == 1 } {
        let mut padded = [0; 2 * CHUNK];
        padded[..lanes].copy_from_slice(&bytes[..lanes]);
        samples[0] = S::u8s::from_slice(simd, &padded[..2 * lanes]).widen().0.bitcast();
    } else {
        let (mut front, mut back) = ([0; 2 * CHUNK], [0; 2 * CHUNK]);
        unroll!(block < S::i16s::LEN / 8 => {
            front[16 * block..][..16].copy_from_slice(&bytes[8 * C * block..][..16]);
            back[16 * block..][..16].copy_from_slice(&bytes[8 * C * (block + 1) - 16..][..16]);
        });
        let (front, back) =
            (S::u8s::from_slice(simd, &front[..2 * lanes]), S::u8s::from_slice(simd, &back[..2 * lanes]));
        let is_front = S::i16s::from_fn(
            simd,
            #[inline(always)]
            |lane| (lane % 8) as i16,
        )
        .simd_lt(4);
        unroll!(channel < C => {
            let picks = S::u8s::from_fn(simd, #[inline(always)] |byte| {
                let pixel = byte % 16 / 2;
                (if pixel < 4 { pixel * C + channel } else { pixel * C + channel + 16 - 8 * C }) as u8
            });
            let first: S::i16s = front.swizzle_dyn_within_blocks(picks).bitcast();
            samples[channel] = is_front.select(first, back.swizzle_dyn_within_blocks(picks).bitcast::<S::i16s>()) & 0xff;
        });
    }
    unroll!(channel < C => {
        let sample = if const { C.is_multiple_of(2) } && channel < C - 1 && straight {
            ((samples[channel] - MIDDLE) * samples[C - 1]) >> 1
        } else {
            samples[channel] << FRACTION_BITS
        };
        sample.store_slice(&mut planes[channel][at..at + lanes]);
    });
}

fn split_to_floats<S: Simd, T: Sample + Into<f32>, const C: usize>(
    simd: S,
    texels: &Texels<'_>,
    bytes: &[u8],
    count: usize,
    planes: &mut [f32],
    plane: usize,
) {
    vectorize!(simd, || {
        let (colors, pixels) =
            (texels.format.colors(), bytes[..count * size_of::<T>() * C].chunks_exact(size_of::<T>() * C));
        let mut planes = cut::<_, C>(planes, plane, count.next_multiple_of(S::f32s::LEN));
        if const { matches!(T::TYPE, SampleType::U8) } {
            // Bytes become floats only for linear light.
            let linear = &*LINEAR_BYTES;
            for (channel, plane) in planes.iter_mut().enumerate() {
                let samples = plane.iter_mut().zip(pixels.clone());
                match channel < colors {
                    true => samples.for_each(|(sample, pixel)| *sample = linear[usize::from(pixel[channel])]),
                    false => samples.for_each(|(sample, pixel)| *sample = pixel[channel].into()),
                }
            }
        } else {
            let exact = planes.each_mut().map(|plane| &mut plane[..count]);
            for (at, pixel) in (0..count).zip(pixels) {
                let pixel: [T; C] = bytemuck::pod_read_unaligned(pixel);
                unroll!(channel < C => { exact[channel][at] = pixel[channel].into(); });
            }
        }
        // What is left in the last vector would be multiplied again for each tile, until it overflows. A weight of 0 does
        // not keep out an infinity.
        planes.iter_mut().for_each(|plane| plane[count..].fill(0.0));
        let (colors, alpha) = planes.split_at_mut(colors);
        for color in colors {
            if const { matches!(T::TYPE, SampleType::U16) } && texels.encoded {
                for samples in color.chunks_exact_mut(S::f32s::LEN) {
                    decode(simd, S::f32s::from_slice(simd, samples), T::TYPE.unit()).store_slice(samples);
                }
            }
            if const { C.is_multiple_of(2) } && texels.is_straight() {
                color.iter_mut().zip(&*alpha[0]).for_each(|(color, alpha)| *color *= alpha);
            }
        }
    });
}
