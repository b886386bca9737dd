//! The filter kernels and the sRGB curve, on vectors.

use std::sync::LazyLock;

use fearless_simd::prelude::*;

use super::vector::unroll;
use crate::plan::curves::{DECODE, ENCODE};
use crate::plan::{Kernel, TapWeights};
use crate::reference::srgb_to_linear;

#[inline(always)]
fn polynomial<S: Simd>(simd: S, coefficients: &[f32], x: S::f32s) -> S::f32s {
    let mut sum = S::f32s::splat(simd, coefficients[coefficients.len() - 1]);
    for power in (0..coefficients.len() - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// [`Kernel::evaluate`] on a vector. `radius` is the kernel's own, given apart so that it can be a constant.
#[inline(always)]
pub(in crate::cpu) fn evaluate<S: Simd>(simd: S, kernel: &Kernel, radius: usize, offset: S::f32s) -> S::f32s {
    let (one, terms) = (S::f32s::splat(simd, 1.0), &kernel.coefficients);
    match radius {
        2 => {
            // The spline is smooth at t = 0, so its two pieces have the same lowest coefficient.
            let t = (one - offset.abs()).max(-1.0);
            let rest = t.is_sign_negative().select(t.mul_add(terms[5], terms[4]), t.mul_add(terms[2], terms[1]));
            rest.mul_add(t, terms[0]) * t
        }
        3 => {
            let y = (offset * offset).mul_add(2.0 / 9.0, -1.0);
            y.simd_lt(one).select(polynomial(simd, terms, y), S::f32s::splat(simd, 0.0))
        }
        _ => (one - offset.abs()).max(0.0),
    }
}

/// The weights, summing to 1, of `TAPS` pixels around a position `fraction` past a pixel centre.
#[inline(always)]
pub(in crate::cpu) fn weights<S: Simd, const TAPS: usize>(
    simd: S,
    taps: &TapWeights,
    fraction: S::f32s,
) -> [S::f32s; 6] {
    let one = S::f32s::splat(simd, 1.0);
    let mut weights = [one; 6];
    if const { TAPS == 2 } {
        (weights[0], weights[1]) = (one - fraction, fraction);
    } else if const { TAPS > 2 } {
        let (s, terms) = (fraction - 0.5, TapWeights::terms(TAPS / 2));
        unroll!(pair < TAPS / 2 => {
            let even = polynomial(simd, &taps.even[pair][..terms], s * s);
            let odd = polynomial(simd, &taps.odd[pair][..terms], s * s);
            weights[TAPS / 2 - 1 - pair] = odd.mul_add(s, even);
            weights[TAPS / 2 + pair] = odd.mul_add(-s, even);
        });
    }
    weights
}

/// Adds a weighted pixel to `sum`. With straight alpha, colour is also weighted by alpha.
#[inline(always)]
pub(in crate::cpu) fn accumulate<S: Simd, const C: usize>(
    sum: &mut [S::f32s; C],
    pixel: [S::f32s; C],
    weight: S::f32s,
    straight: bool,
) {
    if const { C.is_multiple_of(2) } && straight {
        let weight = weight * pixel[C - 1];
        unroll!(channel < C - 1 => { sum[channel] = pixel[channel].mul_add(weight, sum[channel]); });
        sum[C - 1] += weight;
    } else {
        unroll!(channel < C => { sum[channel] = pixel[channel].mul_add(weight, sum[channel]); });
    }
}

/// Each sRGB byte in linear light, on the scale of 0 to 255.
pub(in crate::cpu) static LINEAR_BYTES: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| (255.0 * srgb_to_linear(byte as f64 / 255.0)) as f32));

/// sRGB to linear, both on the scale of 0 to `unit`.
#[inline(always)]
pub(in crate::cpu) fn decode<S: Simd>(simd: S, encoded: S::f32s, unit: f32) -> S::f32s {
    let t = encoded.mul_add(1.0 / (1.055 * unit), 0.055 / 1.055);
    let curve = t * t * unit * polynomial(simd, &DECODE, t.sqrt());
    encoded.simd_le(0.04045 * unit).select(encoded * (1.0 / 12.92), curve)
}

/// Linear to sRGB, both on the scale of 0 to `unit`.
#[inline(always)]
pub(in crate::cpu) fn encode<S: Simd>(simd: S, linear: S::f32s, unit: f32) -> S::f32s {
    let root = (linear * (1.0 / unit)).max(0.0).min(1.0).sqrt().sqrt();
    let curve = polynomial(simd, &ENCODE, root).mul_add(1.055 * unit, -0.055 * unit);
    linear.simd_le(0.003_130_8 * unit).select(linear * 12.92, curve)
}
