//! Interpolation for the few pixels whose taps meet the border: each tap is fetched on its own.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::cpu::simd::curves::{accumulate, decode, weights};
use crate::cpu::simd::vector::{unroll, vectorize};
use crate::cpu::source::fetch::Words;
use crate::cpu::source::locate::{Channels, Row};
use crate::cpu::source::texels::Reader;
use crate::plan::Kernel;
use crate::{Sample, SampleType};

/// Any filter where nothing shrinks. Each tap goes through the border, and through sRGB where that is asked.
pub(in crate::cpu) fn through_border<S: Simd, T: Sample, const C: usize>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    vectors: Range<usize>,
    channels: &mut Channels,
) {
    vectorize!(simd, || {
        let Reader { texels, tile, filter, .. } = *reader;
        let (row, polynomials) = (Row::new(simd, tile, y), &Kernel::of(filter).taps);
        let taps = (2 * filter.radius()).max(1);
        let nothing = [S::f32s::splat(simd, -0.0); C];
        for vector in vectors {
            let (position, _) = row.locate(vector);
            let (mut places, mut factors) = ([[S::i32s::splat(simd, 0); 6]; 2], [[nothing[0]; 6]; 2]);
            for axis in 0..2 {
                let position = position[axis].max(tile.bounds[0][axis]).min(tile.bounds[1][axis]);
                let (whole, fraction) = (position.floor(), position - position.floor());
                factors[axis] = match taps {
                    1 => weights::<S, 1>(simd, polynomials, fraction),
                    2 => weights::<S, 2>(simd, polynomials, fraction),
                    4 => weights::<S, 4>(simd, polynomials, fraction),
                    _ => weights::<S, 6>(simd, polynomials, fraction),
                };
                let first = whole.to_int::<S::i32s>() + (tile.origin[axis] - (taps as i32 - 1) / 2);
                for (tap, place) in (0..).zip(&mut places[axis][..taps]) {
                    *place = texels.wrap(simd, axis, first + S::i32s::splat(simd, tap));
                }
            }
            let mut sum = nothing;
            for (&line, &down) in places[1][..taps].iter().zip(&factors[1]) {
                for (&column, &across) in places[0][..taps].iter().zip(&factors[0]) {
                    let words = Words::of_pixels::<T, C>(simd, texels.bytes, texels.stride, [column, line]);
                    let mut pixel = words.pixel::<T, C>(0);
                    if const { !matches!(T::TYPE, SampleType::F32) } && texels.encoded {
                        for channel in &mut pixel[..texels.format.colors()] {
                            *channel = decode(simd, *channel, T::TYPE.unit());
                        }
                    }
                    if taps == 1 && !texels.is_straight() {
                        // Even a product with 1 would change the bits of a signalling NaN.
                        sum = pixel;
                    } else {
                        accumulate::<S, C>(&mut sum, pixel, across * down, texels.is_straight());
                    }
                }
            }
            unroll!(channel < C => { channels[channel].set::<S>(vector, sum[channel]); });
        }
    });
}
