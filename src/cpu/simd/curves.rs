//! The filter kernels and the sRGB curve, on vectors.

use std::sync::LazyLock;

use fearless_simd::prelude::*;

use super::vector::unroll;
use crate::Filter;
use crate::plan::curves::{DECODE, ENCODE, LANCZOS3};
use crate::reference::srgb_to_linear;

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, coefficients: &[f32; N], x: S::f32s) -> S::f32s {
    let mut sum = S::f32s::splat(simd, coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// The kernel at any offset, up to a constant factor. It is exactly 0 from its radius on.
#[inline(always)]
pub(in crate::cpu) fn kernel<S: Simd>(simd: S, filter: Filter, offset: S::f32s) -> S::f32s {
    let one = S::f32s::splat(simd, 1.0);
    match filter {
        Filter::Nearest | Filter::Linear => (one - offset.abs()).max(0.0),
        Filter::Cubic => {
            // Twice Catmull-Rom. In powers of 1 - |x|, its two pieces differ only in the inner factor.
            let t = (one - offset.abs()).max(-1.0);
            t.is_sign_negative().select(t + 2.0, t.mul_add(-3.0, 4.0)).mul_add(t, one) * t
        }
        Filter::Lanczos3 => {
            let z = (offset * offset).min(9.0);
            let edge = z - 9.0;
            (z - 5.0).mul_add(z, 4.0) * (edge * edge) * polynomial(simd, &LANCZOS3, z)
        }
    }
}

/// The weights, summing to 1, of `TAPS` pixels around a position `fraction` past a pixel centre.
#[inline(always)]
pub(in crate::cpu) fn weights<S: Simd, const TAPS: usize>(simd: S, fraction: S::f32s) -> [S::f32s; 6] {
    let one = S::f32s::splat(simd, 1.0);
    let mut weights = [one; 6];
    let rest = one - fraction;
    if const { TAPS == 2 } {
        (weights[0], weights[1]) = (rest, fraction);
    } else if const { TAPS == 4 } {
        let bulge = fraction * rest * -0.5;
        weights[0] = bulge * rest;
        weights[1] = bulge.mul_add(fraction.mul_add(3.0, -2.0), rest);
        weights[2] = bulge.mul_add(fraction.mul_add(-3.0, 1.0), fraction);
        weights[3] = bulge * fraction;
    } else if const { TAPS == 6 } {
        let mut total = S::f32s::splat(simd, 0.0);
        unroll!(tap < TAPS => {
            weights[tap] = kernel(simd, Filter::Lanczos3, fraction + (2.0 - tap as f32));
            total += weights[tap];
        });
        let scale = one / total;
        unroll!(tap < TAPS => { weights[tap] *= scale; });
    }
    weights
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
