//! Separable interpolation, for pixels where nothing shrinks and no tap meets the border.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::curves::weights;
use super::draw::{Channels, Reader};
use super::fetch::{Fetch, Fetcher};
use super::locate::{Plane, ROW_PIXELS, Row, lanes};
use super::unroll;
use crate::Sample;

/// Adds a weighted pixel to `sum`. With straight alpha, colour is also weighted by alpha.
#[inline(always)]
pub(super) fn accumulate<S: Simd, const C: usize>(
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

/// Finds the first tap of each pixel, and how far past a pixel centre its position lies.
#[inline(always)]
fn aim<'a, S: Simd, T: Sample, const C: usize, const TAPS: usize>(
    row: Row<S>,
    reader: &Reader<'a>,
    vectors: Range<usize>,
    [across, down, ..]: &mut Channels,
) -> Option<Fetch<'a, T, C, TAPS, TAPS, ROW_PIXELS>> {
    let direct = reader.direct?;
    let mut fetch = Fetcher::new(direct.bytes, direct.stride as usize)?.with_room();
    for vector in vectors {
        let ([u, v], _) = row.locate(vector);
        let whole = [u.floor(), v.floor()];
        let offsets = direct.offsets::<S>(whole, size_of::<T>() * C, -((TAPS as i32 - 1) / 2));
        fetch.aim::<S>(lanes::<S>(vector).start, offsets);
        if const { TAPS > 1 } {
            across.set::<S>(vector, u - whole[0]);
            down.set::<S>(vector, v - whole[1]);
        }
    }
    Some(fetch)
}

pub(super) fn interpolate<S: Simd, T: Sample, const C: usize, const TAPS: usize, const STRAIGHT: bool>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    simd.vectorize(#[inline(always)] || {
        let Some(fetch) = aim::<S, T, C, TAPS>(Row::new(simd, reader.tile, y), reader, vectors.clone(), channels) else {
            return;
        };
        // Adding -0 changes nothing, so the compiler drops the first addition of each sum.
        let nothing = [S::f32s::splat(simd, -0.0); C];
        for vector in vectors {
            let across = weights::<S, TAPS>(simd, channels[0].get(simd, vector));
            let down = weights::<S, TAPS>(simd, channels[1].get(simd, vector));
            let mut sum = nothing;
            for (row, &weight) in down[..TAPS].iter().enumerate() {
                let words = fetch.row(simd, lanes::<S>(vector).start, row);
                let mut line = nothing;
                unroll!(tap < TAPS => { accumulate::<S, C>(&mut line, words.pixel::<T, C>(tap), across[tap], STRAIGHT); });
                accumulate::<S, C>(&mut sum, line, weight, false);
            }
            unroll!(channel < C => { Plane::set::<S>(&mut channels[channel], vector, sum[channel]); });
        }
    });
}

/// `nearest` where pixels go to the output as they are. `output` starts at the first vector.
pub(super) fn copy<S: Simd, T: Sample, const C: usize>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    scratch: &mut Channels,
    output: &mut [u8],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let first = lanes::<S>(vectors.start).start;
            if let Some(fetch) = aim::<S, T, C, 1>(Row::new(simd, reader.tile, y), reader, vectors, scratch) {
                fetch.copy_pixels(first, output);
            }
        },
    );
}
