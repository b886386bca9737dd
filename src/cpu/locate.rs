//! Where a run of output pixels looks in the source, and how much of each is covered.

use fearless_simd::prelude::*;

use super::draw::Reader;
use super::fetch::MAX_LANES;
use super::texels::Direct;
use crate::plan::Tile;
use crate::{Border, Filter};

/// The most pixels in one row of a tile.
pub(super) const ROW_PIXELS: usize = super::TILE[0] as usize;

/// One value for each pixel of a row.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Plane(pub [f32; ROW_PIXELS]);

impl Plane {
    pub const ZERO: Self = Self([0.0; ROW_PIXELS]);

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, vector: usize) -> S::f32s {
        S::f32s::from_slice(simd, &self.0[lanes::<S>(vector)])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: usize, value: S::f32s) {
        value.store_slice(&mut self.0[lanes::<S>(vector)]);
    }
}

/// The pixels of one vector of a row. The remainder spares a bounds check.
#[inline(always)]
pub(super) fn lanes<S: Simd>(vector: usize) -> std::ops::Range<usize> {
    let first = vector % (ROW_PIXELS / S::f32s::LEN) * S::f32s::LEN;
    first..first + S::f32s::LEN
}

/// One row of a tile.
#[derive(Clone, Copy)]
pub(super) struct Row<S: Simd> {
    pub simd: S,
    /// The matrix's first column, and its product with (0, y, 1).
    step: [S::f32s; 3],
    start: [S::f32s; 3],
    last: S::f32s,
}

impl<S: Simd> Row<S> {
    #[inline(always)]
    pub fn new(simd: S, tile: &Tile, y: u32) -> Self {
        let last = S::f32s::splat(simd, (tile.rect.size[0] - 1) as f32);
        let mut row = Self { simd, step: [last; 3], start: [last; 3], last };
        for (i, [across, down, constant]) in tile.rows.into_iter().enumerate() {
            row.step[i] = S::f32s::splat(simd, across);
            row.start[i] = S::f32s::splat(simd, down * y as f32 + constant);
        }
        row
    }

    /// Lanes past the tile's end repeat its last pixel, so every position is one that was planned.
    #[inline(always)]
    pub fn x(&self, vector: usize) -> S::f32s {
        const COUNT: Plane = {
            let (mut plane, mut i) = (Plane::ZERO, 0);
            while i < ROW_PIXELS {
                plane.0[i] = i as f32;
                i += 1;
            }
            plane
        };
        (&COUNT).get(self.simd, vector).min(self.last)
    }

    /// The positions of one vector, and 1 / w.
    #[inline(always)]
    pub fn locate(&self, vector: usize) -> ([S::f32s; 2], S::f32s) {
        let x = self.x(vector);
        let depth = S::f32s::splat(self.simd, 1.0) / x.mul_add(self.step[2], self.start[2]);
        ([x.mul_add(self.step[0], self.start[0]) * depth, x.mul_add(self.step[1], self.start[1]) * depth], depth)
    }
}

/// How a vector's pixels are sampled.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Access {
    /// Not at all: none is covered.
    #[default]
    Skip,
    /// With no border test.
    Direct,
    /// Tap by tap, through the border.
    Folded,
}

/// Neighbouring vectors that are drawn alike. They begin where the run before ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub access: Access,
    pub covered: bool,
    pub end: usize,
}

/// The most vectors in a row.
pub(super) const VECTORS: usize = ROW_PIXELS / 4;
const _: () = assert!(ROW_PIXELS.is_multiple_of(MAX_LANES));

/// Works out the coverage of a row that meets an edge, divides it into runs, and counts them.
#[inline(never)]
pub(super) fn survey<S: Simd>(
    simd: S,
    reader: &Reader<'_>,
    y: u32,
    coverage: &mut Plane,
    runs: &mut [Run; VECTORS],
) -> usize {
    simd.vectorize(
        #[inline(always)]
        || {
            let (tile, mut count) = (reader.tile, 0);
            let row = Row::new(simd, tile, y);
            let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
            let ([left, top], [right, bottom]) = (tile.bounds[0], tile.bounds[1]);
            for vector in 0..(tile.rect.size[0] as usize).div_ceil(S::f32s::LEN) {
                let ([u, v], _) = row.locate(vector);
                let covered = if tile.covered {
                    one
                } else if reader.filter == Filter::Nearest {
                    match reader.texels.level.border == Border::Color {
                        true => {
                            (u.simd_ge(left) & u.simd_lt(right) & v.simd_ge(top) & v.simd_lt(bottom)).select(one, zero)
                        }
                        false => one,
                    }
                } else {
                    let mut factors = [zero; 5];
                    for (factor, [across, down, constant]) in factors.iter_mut().zip(tile.lines) {
                        *factor = row.x(vector).mul_add(across, down * y as f32 + constant).max(zero).min(one);
                    }
                    factors[0] * (factors[1] + factors[2] - one).max(zero) * (factors[3] + factors[4] - one).max(zero)
                };
                coverage.set::<S>(vector, covered);
                let [u, v] = if reader.filter == Filter::Nearest { [u.floor(), v.floor()] } else { [u, v] };
                let access = match &reader.direct {
                    _ if !covered.simd_gt(zero).any_true() => Access::Skip,
                    Some(Direct { whole_tile: true, .. }) => Access::Direct,
                    Some(Direct { least, most, .. })
                        if (u.simd_gt(least[0]) & u.simd_lt(most[0]) & v.simd_gt(least[1]) & v.simd_lt(most[1]))
                            .all_true() =>
                    {
                        Access::Direct
                    }
                    _ => Access::Folded,
                };
                let run = Run { access, covered: covered.simd_ge(one).all_true(), end: vector + 1 };
                if runs[..count].last().is_none_or(|last| (last.access, last.covered) != (run.access, run.covered)) {
                    count += 1;
                }
                runs[count - 1] = run;
            }
            count
        },
    )
}
