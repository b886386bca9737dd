//! Separable interpolation, for pixels where nothing shrinks and no tap meets the border.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::cpu::simd::curves::{accumulate, weights};
use crate::cpu::simd::vector::{unroll, vectorize};
use crate::cpu::source::fetch::{Blocks, Words};
use crate::cpu::source::locate::{Channels, ROW_PIXELS, Row};
use crate::cpu::source::texels::{Direct, Reader};
use crate::plan::Kernel;
use crate::{Sample, SampleType};

/// Pixels are located this many at a time and then fetched, so that no load waits for its address.
const BATCH: usize = 64;

/// Finds the first tap of each pixel, and how far past a pixel centre its position lies.
#[inline(always)]
fn set_offsets<S: Simd, T: Sample, const C: usize, const TAPS: usize, const N: usize>(
    row: &Row<S>,
    direct: &Direct<'_>,
    vectors: Range<usize>,
    fetch: &mut Blocks<'_, T, C, TAPS, TAPS, N>,
    [across, down, ..]: &mut Channels,
) {
    for (at, vector) in (0..N).step_by(S::f32s::LEN).zip(vectors) {
        let ([u, v], _) = row.locate(vector);
        let whole = [u.floor(), v.floor()];
        fetch.set_offsets::<S>(at, direct.offsets::<S>(whole, size_of::<T>() * C, -((TAPS as i32 - 1) / 2)));
        if const { TAPS > 1 } {
            across.set::<S>(vector, u - whole[0]);
            down.set::<S>(vector, v - whole[1]);
        }
    }
}

pub(in crate::cpu) fn interpolate<S: Simd, T: Sample, const C: usize, const TAPS: usize, const STRAIGHT: bool>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    vectorize!(simd, || {
        let Some(direct) = reader.direct else { return };
        let Some(mut fetch) = Blocks::new(direct.bytes, direct.stride as usize) else { return };
        let (row, taps) = (Row::new(simd, reader.tile, y), Kernel::of(reader.filter).taps);
        // Adding -0 changes nothing, so the compiler drops the first addition of each sum.
        let nothing = [S::f32s::splat(simd, -0.0); C];
        for first in vectors.clone().step_by(BATCH / S::f32s::LEN) {
            set_offsets::<S, T, C, TAPS, BATCH>(&row, &direct, first..vectors.end, &mut fetch, channels);
            for (at, vector) in (0..BATCH).step_by(S::f32s::LEN).zip(first..vectors.end) {
                fetch.prefetch::<S>(at, direct.ahead);
                let across = weights::<S, TAPS>(simd, &taps, channels[0].get(simd, vector));
                let down = weights::<S, TAPS>(simd, &taps, channels[1].get(simd, vector));
                if const { TAPS == 2 && matches!(T::TYPE, SampleType::U8) } {
                    let rows = [fetch.row(simd, at, 0), fetch.row(simd, at, 1)];
                    if !STRAIGHT || (rows[0].is_opaque::<C>() & rows[1].is_opaque::<C>()).all_true() {
                        let pixel = linear_bytes::<S, C, STRAIGHT>(simd, &rows, [across[0], across[1]], down[1]);
                        unroll!(channel < C => { channels[channel].set::<S>(vector, pixel[channel]); });
                        continue;
                    }
                }
                let mut sum = nothing;
                for (row, &weight) in down[..TAPS].iter().enumerate() {
                    let words = fetch.row(simd, at, row);
                    let mut line = nothing;
                    unroll!(tap < TAPS => { accumulate::<S, C>(&mut line, words.pixel::<T, C>(tap), across[tap], STRAIGHT); });
                    accumulate::<S, C>(&mut sum, line, weight, false);
                }
                unroll!(channel < C => { channels[channel].set::<S>(vector, sum[channel]); });
            }
        }
    });
}

/// Linear interpolation of bytes, which are opaque if `STRAIGHT`. Down the columns it works on 16-bit pairs,
/// which spares half the conversions to floats.
#[inline(always)]
fn linear_bytes<S: Simd, const C: usize, const STRAIGHT: bool>(
    simd: S,
    [upper, lower]: &[Words<S>; 2],
    across: [S::f32s; 2],
    down: S::f32s,
) -> [S::f32s; C] {
    /// A weight of 1, which leaves `i16` room for its sign.
    const ONE: i32 = 1 << 14;
    let below: S::i32s = down.mul_add(ONE as f32, 0.5).to_int();
    let weights: S::i16s = ((S::i32s::splat(simd, ONE) - below) | (below << 16)).bitcast();
    let scale = if STRAIGHT { 255.0 } else { 1.0 } / ONE as f32;
    let (across, mut pixel) = ([across[0] * scale, across[1] * scale], [S::f32s::splat(simd, 255.0); C]);
    unroll!(channel < C - STRAIGHT as usize => {
        let left: S::f32s = upper.byte_pair(lower, channel).pairwise_dot_product(weights).to_float();
        let right: S::f32s = upper.byte_pair(lower, C + channel).pairwise_dot_product(weights).to_float();
        pixel[channel] = left.mul_add(across[0], right * across[1]);
    });
    pixel
}

/// `nearest` where pixels go to the output as they are. `output` starts at the first vector.
pub(in crate::cpu) fn copy<S: Simd, T: Sample, const C: usize>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    scratch: &mut Channels,
    output: &mut [u8],
) {
    vectorize!(simd, || {
        let Some(direct) = reader.direct else { return };
        let Some(mut fetch) = Blocks::new(direct.bytes, direct.stride as usize) else { return };
        let row = Row::new(simd, reader.tile, y);
        // A copy is too short to hide the wait for a batch's addresses, so the whole row is located first.
        set_offsets::<S, T, C, 1, ROW_PIXELS>(&row, &direct, vectors, &mut fetch, scratch);
        let mut whole = output.chunks_exact_mut(S::f32s::LEN * size_of::<T>() * C);
        let mut at = 0;
        for output in &mut whole {
            fetch.prefetch::<S>(at, direct.ahead);
            fetch.copy_pixels(at, output);
            at += S::f32s::LEN;
        }
        fetch.copy_pixels(at, whole.into_remainder());
    });
}
