//! A mosaic's sums: adding one picture's samples to them, and turning them into pixels. `mosaic::Sums` describes them.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::blend::{Backdrop, deinterleave, finish_covered, over};
use super::part::Output;
use super::store::store;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::vectorize;
use crate::cpu::source::locate::{Channels, Plane, ROW_PIXELS};
use crate::plan::{Plan, Rect};
use crate::{Alpha, ImageViewMut};

/// Adds some vectors of a row, which cover `run`. The coverage and the feather become the presence and the weight.
#[inline(never)]
pub(super) fn add_to_sums<S: Simd>(
    simd: S,
    plan: &Plan,
    (channels, [coverage, feathers]): (&mut Channels, [&mut Plane; 2]),
    vectors: Range<usize>,
    (output, run): (&mut Output<'_>, Rect),
) {
    let source = plan.blend.source;
    let (colors, unit) = (source.colors(), source.sample().unit());
    // Straight colour has been multiplied by an alpha on the same scale.
    let scale = if source.alpha() == Alpha::Straight { unit * unit } else { unit }.recip();
    vectorize!(simd, || {
        let zero = S::f32s::splat(simd, 0.0);
        for vector in vectors.clone() {
            let mut presence = coverage.get(simd, vector);
            let mut share = presence * feathers.get(simd, vector) * scale;
            if source.has_alpha() {
                let alpha = channels[colors].get(simd, vector) * unit.recip();
                presence *= alpha.max(zero).min(1.0);
                share /= alpha.max(1.0);
            }
            let shows = presence.simd_gt(zero);
            for plane in &mut channels[..colors] {
                plane.set::<S>(vector, shows.select(plane.get(simd, vector) * share, zero));
            }
            feathers.set::<S>(vector, shows.select(presence * feathers.get(simd, vector), zero));
            coverage.set::<S>(vector, shows.select(presence, zero));
        }
        for (index, plane) in channels[..colors].iter().chain([&*feathers, &*coverage]).enumerate() {
            let sums: &mut [f32] = bytemuck::cast_slice_mut(output.row(run, index));
            sums.iter_mut().zip(&plane.0[vectors.start * S::f32s::LEN..]).for_each(|(sum, value)| *sum += value);
        }
    });
}

/// Lays the weighted means over the backdrop. In `plan`, the source is the colours alone.
pub(in crate::cpu) fn resolve<S: Simd>(simd: S, plan: &Plan, sums: &[f32], output: &mut ImageViewMut<'_>) {
    let (format, [width, height]) = (output.format(), output.size().map(|side| side as usize));
    let (colors, unit) = (format.colors(), format.sample().unit());
    let store: fn(S, &[Plane], usize, &mut [u8]) = for_format!(format, <T, C> store::<S, T, C>);
    let deinterleave: fn(&[u8], usize, &mut Channels) = for_format!(format, <T, C> deinterleave::<T, C>);
    let (mut channels, mut under, mut coverage) = ([Plane::ZERO; 4], [Plane::ZERO; 4], Plane::ZERO);
    for (y, row) in output.rows_mut().enumerate() {
        for (x, pixels) in (0..).step_by(ROW_PIXELS).zip(row.chunks_mut(ROW_PIXELS * format.bytes())) {
            let count = pixels.len() / format.bytes();
            let plane = |index: usize| &sums[(index * height + y) * width + x..][..count];
            let is_covered = vectorize!(simd, || {
                for (scale, weight) in coverage.0.iter_mut().zip(plane(colors)) {
                    *scale = unit / weight.max(1e-30);
                }
                for (index, means) in channels[..colors].iter_mut().enumerate() {
                    for ((mean, sum), scale) in means.0.iter_mut().zip(plane(index)).zip(&coverage.0) {
                        *mean = sum * scale;
                    }
                }
                let mut is_covered = true;
                for (covered, &presence) in coverage.0.iter_mut().zip(plane(colors + 1)) {
                    (*covered, is_covered) = (presence.min(1.0), is_covered & (presence >= 1.0));
                }
                is_covered
            });
            let vectors = 0..count.div_ceil(S::f32s::LEN);
            if is_covered {
                finish_covered(simd, plan, vectors, &mut channels);
            } else if plan.blend.onto {
                deinterleave(pixels, 0, &mut under);
                over(simd, plan, vectors, Some(&coverage), &Backdrop::Pixels(&under), &mut channels);
            } else {
                let color = Backdrop::Color(plan.background.map(|value| value as f32 * unit));
                over(simd, plan, vectors, Some(&coverage), &color, &mut channels);
            }
            store(simd, &channels, 0, pixels);
        }
    }
}
