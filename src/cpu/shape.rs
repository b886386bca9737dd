//! The footprints of a run of output pixels: what each sees of the source.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::locate::Row;
use super::vector::unroll;
use crate::plan::{MAX_ANISOTROPY, Tile};

/// Footprints are measured for this many vectors at a time, and then read.
const BATCH: usize = 8;

/// The footprints of one vector of pixels.
#[derive(Clone, Copy)]
pub(super) struct Footprint<S: Simd> {
    pub centre: [S::f32s; 2],
    /// What a step of one pixel, along x and along y, adds to the kernel's two coordinates.
    pub steps: [[S::f32s; 2]; 2],
    /// How far a kernel of radius 1 reaches along x and y.
    reach: [S::f32s; 2],
}

/// The taps around the footprints of one vector.
#[derive(Clone, Copy)]
pub(super) struct Bounds<S: Simd> {
    /// Each lane's first column and row.
    pub first: [S::f32s; 2],
    /// The most columns and rows in any lane.
    pub extent: [usize; 2],
}

impl<S: Simd> Footprint<S> {
    #[inline(always)]
    pub fn bounds(&self, radius: f32) -> Bounds<S> {
        let mut bounds = Bounds::<S> { first: self.centre, extent: [0; 2] };
        unroll!(axis < 2 => {
                   bounds.first[axis] = self.reach[axis].mul_add(-radius, self.centre[axis]).ceil();
                   let end: S::f32s = self.reach[axis].mul_add(radius, self.centre[axis]).ceil();
                   let taps: S::f32s = end - bounds.first[axis];
        bounds.extent[axis] = taps.to_int::<S::i32s>().reduce_max() as usize;
               });
        bounds
    }
}

pub(super) struct Footprints<S: Simd>([Footprint<S>; BATCH]);

impl<S: Simd> Footprints<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        Self([Footprint { centre: [zero; 2], steps: [[one, zero], [zero, one]], reach: [one; 2] }; BATCH])
    }

    /// The footprints of one vector of a run. Call it for each in turn.
    #[inline(always)]
    pub fn of(&mut self, row: &Row<S>, tile: &Tile, run: &Range<usize>, vector: usize) -> &Footprint<S> {
        let index = (vector - run.start) % BATCH;
        if index == 0 {
            self.measure(row, tile, vector..run.end);
        }
        &self.0[index]
    }

    /// Roots and quotients are slow to finish. Short loops let those of several vectors overlap.
    #[inline(always)]
    fn measure(&mut self, row: &Row<S>, tile: &Tile, vectors: Range<usize>) {
        let footprints = &mut self.0[..vectors.len().min(BATCH)];
        let ([m0, m1, m2], [width, tall], [least, most]) = (tile.rows, tile.pixel, tile.axis_limits);
        let [[left, top], [right, bottom]] = tile.bounds;
        for (footprint, vector) in footprints.iter_mut().zip(vectors) {
            let ([u, v], depth) = row.locate(vector);
            footprint.centre = [u.max(left).min(right), v.max(top).min(bottom)];
            if tile.shrinks {
                // Until the last loop, `steps` is the Jacobian J and `reach` its singular values.
                let (wide, deep) = (depth * width, depth * tall);
                footprint.steps = [
                    [u.mul_add(-m2[0], m0[0]) * wide, u.mul_add(-m2[1], m0[1]) * wide],
                    [v.mul_add(-m2[0], m1[0]) * deep, v.mul_add(-m2[1], m1[1]) * deep],
                ];
            }
        }
        if !tile.shrinks {
            return;
        }
        for Footprint { steps: [[ux, uy], [vx, vy]], reach, .. } in &mut *footprints {
            let (turn, flip) = (length::<S>(*ux + *vy, *uy - *vx), length::<S>(*ux - *vy, *uy + *vx));
            *reach = [(turn + flip) * 0.5, (turn - flip).abs() * 0.5];
        }
        let (one, per_pixel) = (S::f32s::splat(row.simd, 1.0), [1.0 / width, 1.0 / tall]);
        for Footprint { steps, reach, .. } in &mut *footprints {
            let ([[ux, uy], [vx, vy]], [major, minor]) = (*steps, *reach);
            let s1 = major.max(least).min(most);
            let s2 = minor.max(s1 * (1.0 / MAX_ANISOTROPY as f32)).max(least).min(s1);

            // J J^T is a multiple of I plus [half, cross; cross, -half], and the squares of the singular
            // values are its eigenvalues. Any function of it has the same form, with the function's two values.
            let (half, cross) = ((ux.mul_add(ux, uy * uy) - vx.mul_add(vx, vy * vy)) * 0.5, ux.mul_add(vx, uy * vy));
            let gap = (s1 - s2) / ((major - minor) * (major + minor)).max(1e-15);
            let (mean, lean, skew, per_area) = ((s1 + s2) * 0.5, gap * half, gap * cross, one / (s1 * s2));
            let (wide, deep) = (per_area * width, per_area * tall);
            *steps = [[(mean - lean) * wide, -skew * wide], [-skew * deep, (mean + lean) * deep]];
            *reach = [(mean + lean + skew.abs()) * per_pixel[0], (mean - lean + skew.abs()) * per_pixel[1]];
        }
    }
}

#[inline(always)]
fn length<S: Simd>(x: S::f32s, y: S::f32s) -> S::f32s {
    x.mul_add(x, y * y).sqrt()
}
