//! Multiplying a run's coverage by the opacity, the mask and the feather.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::edge::{Access, Run};
use crate::cpu::simd::vector::vectorize;
use crate::cpu::source::locate::{Plane, Row};
use crate::plan::{Tile, read_mask};
use crate::warp::Fade;

/// Returns the run as it then is. For a mosaic, the feather goes into `feathers` and not into the coverage.
#[inline(never)]
pub(super) fn fade_run<S: Simd>(
    simd: S,
    (fade, tile): (&Fade<'_>, &Tile),
    (y, vectors, run): (u32, Range<usize>, Run),
    [coverage, feathers]: [&mut Plane; 2],
) -> Run {
    vectorize!(simd, || {
        let (lanes, zero, one) = (S::f32s::LEN, S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        // Each vector of the mask waits in `feathers` until it has been used.
        if let Some(mask) = fade.mask_pixels() {
            let (first, end) = (vectors.start * lanes, (vectors.end * lanes).min(tile.rect.size[0] as usize));
            let corner = [tile.rect.origin[0] + first as u32, tile.rect.origin[1] + y];
            read_mask(&mask, corner, &mut feathers.0[first..end]);
            let last = feathers.0[end - 1];
            feathers.0[end..vectors.end * lanes].fill(last);
        }
        let (row, ramp, mut least, mut most) = (Row::new(simd, tile, y), &tile.feather, one, zero);
        for vector in vectors.clone() {
            let mut covered = if run.covered { one } else { coverage.get(simd, vector) } * fade.opacity as f32;
            if fade.mask.is_some() {
                covered *= feathers.get(simd, vector);
            }
            let mut feather = one;
            if fade.feather.is_some_and(|feather| feather.is_round) {
                let ([first, last], [u, v]) = (ramp.frame, row.locate(vector).0);
                let radii = [(last[0] - first[0]) / 2.0, (last[1] - first[1]) / 2.0];
                let (across, down) = (u - (first[0] + radii[0]), (v - (first[1] + radii[1])) * (radii[0] / radii[1]));
                let depth = -(across * across + down * down).sqrt() + radii[0];
                feather = (depth * ramp.slopes[0]).max(ramp.floor).min(one);
            } else if fade.feather.is_some() {
                for (axis, position) in row.locate(vector).0.into_iter().enumerate() {
                    let depth = (position - ramp.frame[0][axis]).min(-position + ramp.frame[1][axis]);
                    feather *= (depth * ramp.slopes[axis]).max(ramp.floor).min(one);
                }
            }
            if fade.is_layer {
                feathers.set::<S>(vector, feather);
            } else {
                covered *= feather;
            }
            coverage.set::<S>(vector, covered);
            (least, most) = (least.min(covered), most.max(covered));
        }
        let access = if most.simd_gt(zero).any_true() { run.access } else { Access::Skip };
        Run { access, covered: least.simd_ge(one).all_true(), ..run }
    })
}
