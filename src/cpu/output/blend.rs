//! Laying filtered samples over the backdrop.
//!
//! Samples arrive on the scale of their type. With straight alpha, colour has been multiplied by
//! alpha on that same scale, so dividing by alpha gives the colour back.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::cpu::simd::curves::{decode, encode};
use crate::cpu::simd::vector::{unroll, vectorize};
use crate::cpu::source::locate::{Channels, Plane};
use crate::plan::Plan;
use crate::{Alpha, Sample};

/// What lies under the samples, as the output stores it.
pub(in crate::cpu) enum Backdrop<'a> {
    Color([f32; 4]),
    Pixels(&'a Channels),
}

/// Converts stored pixels to planes, from index `first` on.
pub(in crate::cpu) fn deinterleave<T: Sample + Into<f32>, const C: usize>(
    bytes: &[u8],
    first: usize,
    planes: &mut Channels,
) {
    for (channel, plane) in planes[..C].iter_mut().enumerate() {
        for (value, pixel) in plane.0[first..].iter_mut().zip(bytes.chunks_exact(size_of::<T>() * C)) {
            *value = bytemuck::pod_read_unaligned::<T>(&pixel[channel * size_of::<T>()..][..size_of::<T>()]).into();
        }
    }
}

/// Whether fully covered pixels need nothing from the backdrop.
pub(in crate::cpu) fn hides_backdrop(plan: &Plan) -> bool {
    let blend = plan.blend;
    let clear = !blend.onto && plan.background == [0.0; 4] && blend.source == blend.output;
    !blend.source.has_alpha() || clear
}

/// [`over`] for covered pixels, where [`hides_backdrop`] holds.
#[inline(never)]
pub(in crate::cpu) fn finish_covered<S: Simd>(simd: S, plan: &Plan, vectors: Range<usize>, channels: &mut Channels) {
    let (source, output) = (plan.blend.source, plan.blend.output);
    let (colors, rest) = channels.split_at_mut(output.colors());
    let alphas = rest.first_mut().filter(|_| output.has_alpha());
    vectorize!(simd, || {
        let unit = S::f32s::splat(simd, output.sample().unit());
        match alphas {
            Some(alphas) if !source.has_alpha() => vectors.clone().for_each(
                #[inline(always)]
                |vector| alphas.set::<S>(vector, unit),
            ),
            Some(alphas) if source.alpha() == Alpha::Straight => match &mut *colors {
                [red, green, blue] => unpremultiply(simd, [red, green, blue], alphas, vectors.clone(), unit),
                colors => unpremultiply(simd, [&mut colors[0]], alphas, vectors.clone(), unit),
            },
            _ => {}
        }
        if plan.blend.linear {
            for color in colors {
                for vector in vectors.clone() {
                    color.set::<S>(vector, encode(simd, color.get(simd, vector), output.sample().unit()));
                }
            }
        }
    });
}

/// Divides premultiplied colour by its alpha, and clamps that alpha.
#[inline(always)]
fn unpremultiply<S: Simd, const COLORS: usize>(
    simd: S,
    colors: [&mut Plane; COLORS],
    alphas: &mut Plane,
    vectors: Range<usize>,
    unit: S::f32s,
) {
    let zero = S::f32s::splat(simd, 0.0);
    for vector in vectors {
        let alpha = alphas.get(simd, vector);
        let (clear, scale) = (alpha.simd_le(zero), S::f32s::splat(simd, 1.0) / alpha);
        unroll!(color < COLORS => { colors[color].set::<S>(vector, clear.select(zero, colors[color].get(simd, vector) * scale)); });
        alphas.set::<S>(vector, clear.select(zero, alpha.simd_gt(unit).select(unit, alpha)));
    }
}

/// Source-over, in place, leaving values as the output stores them.
#[inline(never)]
pub(in crate::cpu) fn over<S: Simd>(
    simd: S,
    plan: &Plan,
    vectors: Range<usize>,
    coverage: Option<&Plane>,
    backdrop: &Backdrop<'_>,
    channels: &mut Channels,
) {
    vectorize!(simd, || {
        let (source, output, linear) = (plan.blend.source, plan.blend.output, plan.blend.linear);
        let (colors, unit) = (output.colors(), output.sample().unit());
        let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        for vector in vectors {
            let mut under = [zero; 4];
            for (channel, under) in under.iter_mut().enumerate() {
                *under = match backdrop {
                    Backdrop::Color(color) => S::f32s::splat(simd, color[channel]),
                    Backdrop::Pixels(planes) => planes[channel].get(simd, vector),
                };
            }
            let covered = if let Some(coverage) = coverage { coverage.get(simd, vector) } else { one };
            let alpha = if source.has_alpha() { channels[colors].get(simd, vector) / unit } else { one };
            let through = one - covered * alpha.max(zero).min(one);
            let opaque = through.simd_le(zero);

            // Where straight alpha overshoots, the colour that it weighted comes down with it.
            let straight = source.alpha() == Alpha::Straight;
            let weight = if straight { covered / alpha.max(one) } else { covered };
            let untouched = if straight { covered.simd_le(zero) | alpha.simd_le(zero) } else { covered.simd_le(zero) };
            let under_alpha = if output.has_alpha() { under[colors] * (1.0 / unit) } else { one };
            let new_alpha = alpha.mul_add(weight, opaque.select(zero, under_alpha * through));

            let mut weights = [if straight { weight * (1.0 / unit) } else { weight }, through];
            if output.alpha() == Alpha::Straight {
                let scale = new_alpha.simd_gt(zero).select(one / new_alpha, one);
                weights = [weights[0] * scale, through * under_alpha * scale];
            }
            for (plane, &stored) in channels[..colors].iter_mut().zip(&under) {
                let under = if linear { decode(simd, stored, unit) } else { stored };
                let sample = plane.get(simd, vector);
                let mixed = sample.mul_add(weights[0], opaque.select(-zero, under * weights[1]));
                // A sample that passes unchanged keeps its bits, even if it is a NaN.
                let color = (opaque & weights[0].simd_eq(one)).select(sample, mixed);
                plane
                    .set::<S>(vector, untouched.select(stored, if linear { encode(simd, color, unit) } else { color }));
            }
            if output.has_alpha() {
                channels[colors].set::<S>(vector, untouched.select(under[colors], new_alpha * unit));
            }
        }
    });
}
