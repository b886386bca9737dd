//! The numbers in which the passes work.
//!
//! Bytes that need no decoding and no weighting by alpha become `i16`, of which a vector holds twice as many. Everything
//! else becomes `f32`, on the scale of its type. Dividing by a faint alpha would magnify the rounding of 16 bits, so a
//! tile with straight alpha takes `i16` only where all that it reads is opaque.
//!
//! A byte b starts as (b - 128) * 256. The weights of the first two passes add up to a half, so it is (b - 128) * 64
//! after them. That leaves room for the overshoot of all three passes on any picture.

use fearless_simd::prelude::*;

use crate::cpu::source::fetch::bit_offset;
use crate::cpu::source::planar::{FIXED_ONE, MIDDLE, PlaneSample};

/// The most lines that are filtered together: two vectors of `i16`, of 256 bits each.
pub(in crate::cpu) const MAX_LINES: usize = 32;

pub(in crate::cpu) trait Number: PlaneSample {
    /// How many of them fill a word of 32 bits.
    const IN_WORD: usize = 4 / size_of::<Self>();

    /// A weight of 1 in the first two passes, and an offset of 1 in their polynomials.
    const WEIGHT_ONE: f64;
    const OFFSET_ONE: f32;

    /// The nearest value that the type has, and the 32 bits that fill a vector with it when they are repeated. Loading
    /// those takes no shuffle.
    fn nearest(value: f64) -> (f64, u32);

    fn from_words<S: Simd>(words: S::u32s) -> Self::Vector<S>;

    /// The words of one vector. For `i16`, its even lanes are the first values and its odd lanes the second.
    fn words<S: Simd>(values: [S::f32s; 2]) -> S::u32s;

    /// For `i16`, it saturates.
    fn add<S: Simd>(a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;

    /// Brings whole vectors of the passes' results to the scale of the source's type, times a factor.
    fn to_samples<S: Simd>(simd: S, numbers: &[Self], factor: f32, samples: &mut [f32]);

    #[inline(always)]
    fn repeat<S: Simd>(simd: S, bits: u32) -> Self::Vector<S> {
        Self::from_words::<S>(S::u32s::splat(simd, bits))
    }
}

impl Number for i16 {
    const WEIGHT_ONE: f64 = 16_384.0;
    const OFFSET_ONE: f32 = 32_768.0;

    fn nearest(value: f64) -> (f64, u32) {
        let rounded = value.round_ties_even();
        (rounded, u32::from(rounded as i16 as u16) * 0x1_0001)
    }

    #[inline(always)]
    fn from_words<S: Simd>(words: S::u32s) -> S::i16s {
        words.bitcast()
    }

    #[inline(always)]
    fn words<S: Simd>([even, odd]: [S::f32s; 2]) -> S::u32s {
        let even: S::u32s = even.max(-32_767.0).min(32_767.0).to_int::<S::i32s>().bitcast();
        let odd: S::u32s = odd.max(-32_767.0).min(32_767.0).to_int::<S::i32s>().bitcast();
        ((even & 0xffff) << bit_offset::<i16>(0)) | ((odd & 0xffff) << bit_offset::<i16>(1))
    }

    #[inline(always)]
    fn add<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        a.saturating_add(b)
    }

    #[inline(always)]
    fn to_samples<S: Simd>(simd: S, numbers: &[i16], factor: f32, samples: &mut [f32]) {
        for (samples, numbers) in samples.chunks_exact_mut(S::f32s::LEN).zip(numbers.chunks_exact(S::f32s::LEN)) {
            let wide = S::i32s::from_fn(
                simd,
                #[inline(always)]
                |lane| numbers[lane].into(),
            );
            wide.to_float::<S::f32s>().mul_add(factor / FIXED_ONE, factor * f32::from(MIDDLE)).store_slice(samples);
        }
    }
}

impl Number for f32 {
    const WEIGHT_ONE: f64 = 1.0;
    const OFFSET_ONE: f32 = 1.0;

    fn nearest(value: f64) -> (f64, u32) {
        (f64::from(value as f32), (value as f32).to_bits())
    }

    #[inline(always)]
    fn from_words<S: Simd>(words: S::u32s) -> S::f32s {
        words.bitcast()
    }

    #[inline(always)]
    fn words<S: Simd>([values, _]: [S::f32s; 2]) -> S::u32s {
        values.to_bits()
    }

    #[inline(always)]
    fn add<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
        a + b
    }

    #[inline(always)]
    fn to_samples<S: Simd>(_: S, numbers: &[f32], _: f32, samples: &mut [f32]) {
        samples.copy_from_slice(numbers);
    }
}
