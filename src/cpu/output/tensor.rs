//! Storing planes of samples in a tensor, with its type, scale and layout.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::part::Output;
use super::store::store;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::{prefetch, vectorize};
use crate::cpu::source::locate::{Channels, Plane};
use crate::plan::Rect;
use crate::warp::Storing;

/// The bits of the nearest half float, as a whole number in a float.
///
/// Adding a power of two that is 2^13 times as large leaves only a half's ten bits of mantissa, correctly rounded.
#[inline(always)]
fn half_bits<S: Simd>(simd: S, value: S::f32s) -> S::f32s {
    /// The bits of 2^-14, below which a half is subnormal.
    const LEAST: i32 = 0x3880_0000;
    let magnitude = value.abs().min(65_536.0);
    let exponent = (magnitude.bitcast::<S::i32s>() & 0x7f80_0000).max(LEAST);
    let rounder = exponent + (13 << 23);
    let mantissa = (magnitude + rounder.bitcast::<S::f32s>()).bitcast::<S::i32s>() - rounder;
    let sign = (value.bitcast::<S::i32s>() >> 16) & 0x8000;
    let bits = (mantissa + ((exponent - LEAST) >> 13)) | sign;
    value.simd_eq(value).select(bits.to_float::<S::f32s>(), S::f32s::splat(simd, 0x7e00 as f32))
}

/// Stores some vectors of a row, which cover `run`. `unit` is the value of white in `channels`.
#[inline(never)]
pub(super) fn store_in_tensor<S: Simd>(
    simd: S,
    (storing, unit): (&Storing, f32),
    (channels, vectors): (&mut Channels, Range<usize>),
    (output, run): (&mut Output<'_>, Rect),
) {
    let (lanes, ahead) = (S::f32s::LEN, output.stride.wrapping_mul(2));
    let is_direct =
        storing.carrier().bytes() == 4 && storing.sample.bytes() == 4 && run.size[0] as usize == vectors.len() * lanes;
    vectorize!(simd, || {
        for vector in vectors.clone().filter(|_| storing.is_reversed) {
            let [first, third] = [channels[0].get(simd, vector), channels[2].get(simd, vector)];
            channels[0].set::<S>(vector, third);
            channels[2].set::<S>(vector, first);
        }
        for (channel, plane) in channels[..storing.channels].iter_mut().enumerate() {
            let (scale, offset) = (storing.scale[channel] / unit, storing.offset[channel]);
            if is_direct {
                for (vector, bytes) in vectors.clone().zip(output.row(run, channel).chunks_exact_mut(4 * S::f32s::LEN))
                {
                    prefetch(bytes.as_ptr().wrapping_add(ahead));
                    bytes.copy_from_slice(bytemuck::cast_slice(
                        plane.get(simd, vector).mul_add(scale, offset).as_slice(),
                    ));
                }
                continue;
            }
            for vector in vectors.clone() {
                let value = plane.get(simd, vector).mul_add(scale, offset);
                plane.set::<S>(vector, if storing.is_half { half_bits(simd, value) } else { value });
            }
        }
    });
    if !is_direct {
        let store: fn(S, &[Plane], usize, &mut [u8]) = for_format!(storing.carrier(), <T, C> store::<S, T, C>);
        for plane in 0..storing.planes() {
            let row = output.row(run, plane);
            (0..row.len()).step_by(64).for_each(|at| prefetch(row.as_ptr().wrapping_add(at).wrapping_add(ahead)));
            store(simd, &channels[plane..], vectors.start, row);
        }
    }
}
