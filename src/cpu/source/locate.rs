//! Where a run of output pixels looks in the source.

use fearless_simd::prelude::*;

use crate::plan::{Tile, TileTable, load};
use crate::warp::Map;

/// The most pixels in one row of a tile. A row's planes then stay in the first-level cache.
pub(in crate::cpu) const ROW_PIXELS: usize = 256;

/// One value for each pixel of a row.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(in crate::cpu) struct Plane(pub [f32; ROW_PIXELS]);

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

/// The channels of a run of pixels.
pub(in crate::cpu) type Channels = [Plane; 4];

/// The pixels of one vector of a row. The remainder spares a bounds check.
#[inline(always)]
fn lanes<S: Simd>(vector: usize) -> std::ops::Range<usize> {
    let first = vector % (ROW_PIXELS / S::f32s::LEN) * S::f32s::LEN;
    first..first + S::f32s::LEN
}

/// One row of a tile.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Row<'a, S: Simd> {
    pub simd: S,
    /// The lookup table that stands in for the matrix, and where this row begins in it.
    table: Option<(&'a TileTable, usize)>,
    /// The matrix's first column, and its product with (0, y, 1).
    step: [S::f32s; 3],
    start: [S::f32s; 3],
    last: S::f32s,
}

impl<'a, S: Simd> Row<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, tile: &'a Tile, y: u32) -> Self {
        let last = S::f32s::splat(simd, (tile.rect.size[0] - 1) as f32);
        let mut row = Self { simd, table: None, step: [last; 3], start: [last; 3], last };
        if let Map::Table(lookup) = &tile.map {
            row.table = Some((lookup, y as usize * lookup.stride));
            for axis in 0..2 {
                row.step[axis] = S::f32s::splat(simd, lookup.scale[axis]);
                row.start[axis] = S::f32s::splat(simd, lookup.shift[axis]);
            }
            return row;
        }
        for (i, [across, down, constant]) in tile.rows.into_iter().enumerate() {
            row.step[i] = S::f32s::splat(simd, across);
            row.start[i] = S::f32s::splat(simd, down * y as f32 + constant);
        }
        row
    }

    /// Lanes past the tile's end repeat its last pixel, so every position is one that was planned.
    #[inline(always)]
    pub fn x(&self, vector: usize) -> S::f32s {
        const COUNT: &Plane = &{
            let (mut plane, mut i) = (Plane::ZERO, 0);
            while i < ROW_PIXELS {
                plane.0[i] = i as f32;
                i += 1;
            }
            plane
        };
        COUNT.get(self.simd, vector).min(self.last)
    }

    /// The tile's lookup table, if it has one, and where a vector begins in it.
    #[inline(always)]
    pub fn table(&self, vector: usize) -> Option<(&'a TileTable, usize)> {
        self.table.map(|(lookup, start)| (lookup, start + vector * S::f32s::LEN))
    }

    /// The positions of one vector, and for a matrix 1 / w.
    #[inline(always)]
    pub fn locate(&self, vector: usize) -> ([S::f32s; 2], S::f32s) {
        if let Some((TileTable { position: [u, v], .. }, at)) = self.table(vector) {
            let (u, v) = (load(self.simd, u, at), load(self.simd, v, at));
            return ([u.mul_add(self.step[0], self.start[0]), v.mul_add(self.step[1], self.start[1])], self.last);
        }
        let x = self.x(vector);
        let depth = S::f32s::splat(self.simd, 1.0) / x.mul_add(self.step[2], self.start[2]);
        ([x.mul_add(self.step[0], self.start[0]) * depth, x.mul_add(self.step[1], self.start[1]) * depth], depth)
    }
}
