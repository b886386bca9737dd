//! The footprints of a run of output pixels: what each sees of the source.

use fearless_simd::prelude::*;

use crate::Filter;
use crate::cpu::source::locate::Row;
use crate::plan::{MAX_ANISOTROPY, Tile};

/// Footprints are measured for this many vectors before any is filtered, so that their roots and divisions overlap.
pub(super) const BATCH: usize = 8;

/// The footprints of one vector of pixels.
#[derive(Clone, Copy)]
pub(super) struct Footprint<S: Simd> {
    pub centre: [S::f32s; 2],
    /// What a step of one pixel, along x and along y, adds to the kernel's two coordinates.
    pub steps: [[S::f32s; 2]; 2],
    /// How many rows the kernel spans for 1 in its second coordinate, and for 1 in its first.
    pub rows: [S::f32s; 2],
}

impl<S: Simd> Footprint<S> {
    /// One pixel at the origin.
    pub fn unit(simd: S) -> Self {
        let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        Self { centre: [zero; 2], steps: [[one, zero], [zero, one]], rows: [one, zero] }
    }
}

/// The footprints of a row's vectors from `first` on.
///
/// Roots and quotients are slow to finish. Short loops let those of several vectors overlap.
#[inline(always)]
pub(super) fn measure<S: Simd>(
    row: &Row<S>,
    (tile, filter): (&Tile, Filter),
    first: usize,
    footprints: &mut [Footprint<S>],
) {
    let ([m0, m1, m2], [width, tall], [least, most]) = (tile.rows, tile.pixel, tile.axis_limits);
    let [[left, top], [right, bottom]] = tile.bounds;
    for (footprint, vector) in footprints.iter_mut().zip(first..) {
        let ([u, v], depth) = row.locate(vector);
        footprint.centre = [u.max(left).min(right), v.max(top).min(bottom)];
        // Until the last loop, `steps` is the Jacobian J and `rows` its singular values.
        if let Some((lookup, at)) = row.table(vector) {
            let ([ux, uy, vx, vy], wide, deep) =
                (lookup.slopes_at(row.simd, at), lookup.scale[0] * width, lookup.scale[1] * tall);
            footprint.steps = [[ux * wide, uy * wide], [vx * deep, vy * deep]];
            continue;
        }
        let (wide, deep) = (depth * width, depth * tall);
        footprint.steps = [
            [u.mul_add(-m2[0], m0[0]) * wide, u.mul_add(-m2[1], m0[1]) * wide],
            [v.mul_add(-m2[0], m1[0]) * deep, v.mul_add(-m2[1], m1[1]) * deep],
        ];
    }
    for Footprint { steps: [[ux, uy], [vx, vy]], rows, .. } in &mut *footprints {
        let (turn, flip) = (length::<S>(*ux + *vy, *uy - *vx), length::<S>(*ux - *vy, *uy + *vx));
        *rows = [(turn + flip) * 0.5, (turn - flip).abs() * 0.5];
    }
    let lies_along_output = filter.definition().lies_along_output;
    let (one, per_row) = (S::f32s::splat(row.simd, 1.0), 1.0 / tall);
    for Footprint { steps, rows, .. } in &mut *footprints {
        let ([[ux, uy], [vx, vy]], [major, minor]) = (*steps, *rows);
        let s1 = major.max(least).min(most);
        let s2 = minor.max(s1 * (1.0 / MAX_ANISOTROPY as f32)).max(least).min(s1);

        // J J^T is a multiple of I plus [half, cross; cross, -half], and the squares of the singular
        // values are its eigenvalues. Any function of it has the same form, with the function's two values.
        let (half, cross) = ((ux.mul_add(ux, uy * uy) - vx.mul_add(vx, vy * vy)) * 0.5, ux.mul_add(vx, uy * vy));
        let gap = (s1 - s2) / ((major - minor) * (major + minor)).max(1e-15);
        let (mean, lean, skew, per_area) = ((s1 + s2) * 0.5, gap * half, gap * cross, one / (s1 * s2));
        // The columns of the footprint: how far the kernel reaches for 1 in its first coordinate, and in its second.
        let (mut first, mut second) = ([mean + lean, skew], [skew, mean - lean]);
        if lies_along_output {
            // They turn by the rotation or reflection nearest to J. The kernel is even, so either acts as a rotation.
            let handed = one.copysign(ux * vy - uy * vx);
            let (cos, sin) = (vy.mul_add(handed, ux), uy.mul_add(-handed, vx));
            let length = length::<S>(cos, sin);
            let (is_turn, per_length) = (length.simd_gt(1e-15), one / length);
            let (cos, sin) = (is_turn.select(cos * per_length, one), is_turn.select(sin * per_length, one * 0.0));
            (first, second) = (
                [first[0].mul_add(cos, second[0] * sin), first[1].mul_add(cos, second[1] * sin)],
                [second[0].mul_add(cos, -first[0] * sin), second[1].mul_add(cos, -first[1] * sin)],
            );
        }
        let (wide, deep) = (per_area * width, per_area * tall);
        *steps = [[second[1] * wide, -first[1] * wide], [-second[0] * deep, first[0] * deep]];
        *rows = [second[1].abs() * per_row, first[1].abs() * per_row];
    }
}

#[inline(always)]
fn length<S: Simd>(x: S::f32s, y: S::f32s) -> S::f32s {
    x.mul_add(x, y * y).sqrt()
}
