//! A tile's own lookup table: its positions, Jacobians and coverage, pixel by pixel.

use fearless_simd::prelude::*;
use glam::DVec2;

use super::tile::LensFit;
use crate::warp::HORIZON_GAP;

/// Rows are padded to a multiple of this many values, the lanes of the widest vector.
pub(super) const LANES: usize = 16;

/// An outline so far out, in pixels, that all is inside. Divided by the least slope, 1e-12, it still fits in `f32`.
pub(super) const NO_OUTLINE: [[f32; 2]; 2] = [[-1e20; 2], [1e20; 2]];

/// Planes of one value for each pixel. Each row ends in copies of its last pixel.
#[derive(Clone, Debug, Default)]
pub(crate) struct TileTable {
    pub stride: usize,
    /// Times `scale` and plus `shift`, these are positions as the tile counts them.
    pub position: [Vec<f32>; 2],
    pub scale: [f32; 2],
    pub shift: [f32; 2],
    /// du/dx, du/dy, dv/dx and dv/dy, before `scale`. They may be empty where nothing shrinks.
    pub slopes: [Vec<f32>; 4],
    /// Empty where all is covered.
    pub coverage: Vec<f32>,
    /// In place of all that, for entries that are already on a device: the float at which they begin, and the floats for a pixel.
    #[cfg(feature = "_gpu")]
    pub on_device: Option<[u32; 2]>,
}

/// How the coverage falls at the outline.
#[derive(Clone, Copy)]
pub(super) enum Edge {
    /// It is all or nothing.
    Hard,
    /// Across one pixel of the output.
    Soft,
    /// The same, but across at most one of the source. A plain table may hold points that have nothing to do with their
    /// neighbours, and those that lie well inside must not fade.
    Narrow,
}

/// How much of each pixel the picture covers.
#[inline(always)]
pub(super) fn covered<S: Simd>(
    simd: S,
    position: [S::f32s; 2],
    slopes: [S::f32s; 4],
    [least, most]: [[f32; 2]; 2],
    edge: Edge,
) -> S::f32s {
    let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
    let (mut covered, widest) = (one, if matches!(edge, Edge::Narrow) { 1.0 } else { f32::INFINITY });
    for axis in 0..2 {
        let (near, far) = (position[axis] - least[axis], -position[axis] + most[axis]);
        covered *= if matches!(edge, Edge::Hard) {
            (near.simd_ge(zero) & far.simd_gt(zero)).select(one, zero)
        } else {
            let (x, y) = (slopes[2 * axis], slopes[2 * axis + 1]);
            let pixels = one / x.mul_add(x, y * y).sqrt().max(1e-12).min(widest);
            (near.mul_add(pixels, 0.5).min(one) + far.mul_add(pixels, 0.5).min(one) - one).max(zero)
        };
    }
    covered
}

/// A polynomial in x, with each coefficient in every lane.
struct Terms<S: Simd, const N: usize>([S::f32s; N]);

impl<S: Simd, const N: usize> Terms<S, N> {
    #[inline(always)]
    fn new(simd: S, terms: [f64; N]) -> Self {
        let mut lanes = [S::f32s::splat(simd, 0.0); N];
        for (lanes, term) in lanes.iter_mut().zip(terms) {
            *lanes = S::f32s::splat(simd, term as f32);
        }
        Self(lanes)
    }

    #[inline(always)]
    fn at(&self, x: S::f32s) -> S::f32s {
        let mut sum = self.0[N - 1];
        for &term in self.0[..N - 1].iter().rev() {
            sum = sum.mul_add(x, term);
        }
        sum
    }

    #[inline(always)]
    fn evaluate(&self, simd: S, across: &[f32], row: &mut [f32]) {
        for (x, to) in across.chunks_exact(S::f32s::LEN).zip(row.chunks_exact_mut(S::f32s::LEN)) {
            self.at(S::f32s::from_slice(simd, x)).store_slice(to);
        }
    }
}

/// What to evaluate of a lens's fit, besides the positions.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub slopes: bool,
    pub coverage: bool,
    /// Coverage is all or nothing.
    pub hard: bool,
}

impl TileTable {
    /// Evaluates a lens's fit at every pixel of a tile of this size. It reuses its memory.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&mut self, simd: S, fit: &LensFit, size: [u32; 2], wanted: Wanted) {
        let stride = (size[0] as usize).next_multiple_of(LANES);
        let (length, has_slopes) = (stride * size[1] as usize, wanted.slopes || (wanted.coverage && !wanted.hard));
        (self.stride, self.scale, self.shift) = (stride, [1.0; 2], [0.0; 2]);
        let planes = self.position.iter_mut().chain(self.slopes.iter_mut().filter(|_| has_slopes));
        planes.for_each(|plane| plane.resize(length.max(plane.len()), 0.0));
        self.coverage.resize(if wanted.coverage { length } else { 0 }, 0.0);

        let variable =
            |pixel: u32, axis: usize| f64::from(2 * pixel.min(size[axis] - 1) + 1) / f64::from(size[axis]) - 1.0;
        let across: Vec<f32> = (0..stride as u32).map(|x| variable(x, 0) as f32).collect();
        let slopes = has_slopes.then(|| fit.position.slopes(size));
        for (y, start) in (0..size[1]).map(|y| (variable(y, 1), y as usize * stride)) {
            let terms: [DVec2; 5] = fit.position.row(y);
            for (axis, plane) in self.position.iter_mut().enumerate() {
                Terms::new(simd, terms.map(|term| term[axis])).evaluate(simd, &across, &mut plane[start..]);
            }
            for (along, slope) in slopes.iter().flatten().enumerate() {
                let terms = slope.row(y);
                for axis in 0..2 {
                    Terms::new(simd, terms.map(|term| term[axis])).evaluate(
                        simd,
                        &across,
                        &mut self.slopes[2 * axis + along][start..],
                    );
                }
            }
            if wanted.coverage {
                Terms::new(simd, fit.rim.row(y)).evaluate(simd, &across, &mut self.coverage[start..]);
            }
        }

        let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
        let edge = if wanted.hard { Edge::Hard } else { Edge::Soft };
        for at in (0..self.coverage.len()).step_by(S::f32s::LEN) {
            let (rim, slopes) =
                (load(simd, &self.coverage, at), if has_slopes { self.slopes_at(simd, at) } else { [zero; 4] });
            let rim =
                if wanted.hard { rim.simd_gt(HORIZON_GAP as f32).select(one, zero) } else { rim.max(zero).min(one) };
            let position = [load(simd, &self.position[0], at), load(simd, &self.position[1], at)];
            store::<S>(rim * covered(simd, position, slopes, fit.outline, edge), &mut self.coverage, at);
        }
    }

    /// One vector of each slope, before `scale`.
    #[inline(always)]
    pub fn slopes_at<S: Simd>(&self, simd: S, at: usize) -> [S::f32s; 4] {
        let [ux, uy, vx, vy] = &self.slopes;
        [load(simd, ux, at), load(simd, uy, at), load(simd, vx, at), load(simd, vy, at)]
    }
}

/// The vector that begins at an index of a plane.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, plane: &[f32], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &plane[at..at + S::f32s::LEN])
}

#[inline(always)]
pub(super) fn store<S: Simd>(value: S::f32s, plane: &mut [f32], at: usize) {
    value.store_slice(&mut plane[at..at + S::f32s::LEN]);
}
