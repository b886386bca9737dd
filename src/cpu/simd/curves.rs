//! The filter kernels and the sRGB curve, on vectors.

use std::sync::LazyLock;

use fearless_simd::prelude::*;

use super::vector::unroll;
use crate::plan::curves::{DECODE, ENCODE};
use crate::plan::{Kernel, TapWeights};
use crate::raster::srgb_to_linear;

#[inline(always)]
fn polynomial<S: Simd>(simd: S, coefficients: &[f32], x: S::f32s) -> S::f32s {
    let mut sum = S::f32s::splat(simd, coefficients[coefficients.len() - 1]);
    for power in (0..coefficients.len() - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// A kernel's coefficients, each in every lane. Made ahead of a loop, they cost that loop no instructions.
pub(in crate::cpu) struct VectorKernel<S: Simd>([S::f32s; 10]);

impl<S: Simd> VectorKernel<S> {
    #[inline(always)]
    pub fn new(simd: S, kernel: &Kernel) -> Self {
        let mut terms = [S::f32s::splat(simd, 0.0); _];
        let scale = if kernel.radius == 2 { kernel.coefficients[0].recip() } else { 1.0 };
        for (term, coefficient) in terms.iter_mut().zip(kernel.coefficients) {
            *term = S::f32s::splat(simd, coefficient * scale);
        }
        Self(terms)
    }

    /// The factor by which [`at`](Self::at) wants its offsets scaled. For radius 3 it saves a multiplication.
    pub fn unit(radius: usize) -> f32 {
        if radius == 3 { std::f32::consts::SQRT_2 / 3.0 } else { 1.0 }
    }

    /// [`Kernel::evaluate`] up to a constant factor, on a vector of offsets times [`unit`](Self::unit).
    /// `radius` is the kernel's own, given apart so that it can be a constant.
    #[inline(always)]
    pub fn at(&self, simd: S, radius: usize, offset: S::f32s) -> S::f32s {
        let (one, terms) = (S::f32s::splat(simd, 1.0), &self.0);
        match radius {
            2 => {
                // Over its lowest coefficient, the outer piece of any such spline is t (1 + t)^2.
                let t = (one - offset.abs()).max(-1.0);
                t.is_sign_negative().select(t + 2.0, t.mul_add(terms[2], terms[1])).mul_add(t, one) * t
            }
            3 => {
                // The even and the odd powers make two short chains, which overlap.
                let y = offset.mul_add(offset, -1.0);
                let (square, mut even, mut odd) = (y * y, terms[8], terms[9]);
                unroll!(step < 4 => {
                    (even, odd) = (even.mul_add(square, terms[6 - 2 * step]), odd.mul_add(square, terms[7 - 2 * step]));
                });
                y.simd_lt(one).select(odd.mul_add(y, even), S::f32s::splat(simd, 0.0))
            }
            _ => (one - offset.abs()).max(0.0),
        }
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

/// Adds a weighted pixel to `sum`. With straight alpha, colour is also premultiplied.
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

/// Linear to sRGB, both on the scale of 0 to `unit`. Light outside that range is clamped.
#[inline(always)]
pub(in crate::cpu) fn encode<S: Simd>(simd: S, linear: S::f32s, unit: f32) -> S::f32s {
    let root = (linear * (1.0 / unit)).max(0.0).min(1.0).sqrt().sqrt();
    let curve = polynomial(simd, &ENCODE, root).mul_add(1.055 * unit, -0.055 * unit);
    linear.simd_le(0.003_130_8 * unit).select(linear.max(0.0) * 12.92, curve)
}
