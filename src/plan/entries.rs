//! Copying a rectangle of a lookup table into a [`TileTable`], and bounding its positions and footprints.
//!
//! This is as much work for a pixel as drawing it is, so it runs on vectors.

use fearless_simd::prelude::*;
use glam::{DMat2, DVec2};

use super::Rect;
use super::stretch::{Footprint, MAX_ANISOTROPY, Stretch};
use super::tile_table::{Edge, LANES, TileTable, covered, load, store};
use crate::warp::{MAX_ENTRY, Table};

/// A Jacobian whose norm is below this does not count as a shrink. Rounding in a table's entries alone makes 1.0002.
const NO_SHRINK: f32 = 1.0005;

/// The least and the most of some values.
#[derive(Clone, Copy)]
struct Range<S: Simd>(S::f32s, S::f32s);

impl<S: Simd> Range<S> {
    #[inline(always)]
    fn empty(simd: S) -> Self {
        Self(S::f32s::splat(simd, f32::INFINITY), S::f32s::splat(simd, f32::NEG_INFINITY))
    }

    #[inline(always)]
    fn add(&mut self, values: S::f32s) {
        *self = Self(self.0.min(values), self.1.max(values));
    }

    #[inline(always)]
    fn ends(self) -> [f64; 2] {
        [self.0.reduce_min().into(), self.1.reduce_max().into()]
    }
}

impl TileTable {
    /// The entries of a rectangle, as they are.
    pub(super) fn of_table(table: &Table<'_>, rect: Rect) -> Self {
        let (left, width) = ((table.origin[0] + rect.origin[0]) as usize, rect.size[0] as usize);
        let (stride, level) = (width.next_multiple_of(LANES), fearless_simd::Level::new());
        let position = [0, 1].map(|plane| {
            let mut values = Vec::with_capacity(stride * rect.size[1] as usize);
            for y in (0..rect.size[1]).filter_map(|y| table.row((rect.origin[1] + y).into())) {
                let start = values.len();
                if !table.is_stored_plainly() {
                    values.resize(start + width, 0.0);
                    fearless_simd::dispatch!(level, _ => table.read(plane, [left, y], &mut values[start..]));
                } else {
                    values.extend_from_slice(&table.planes[plane][y * table.size[0] as usize + left..][..width]);
                }
                values.resize(start + stride, values[start + width - 1]);
            }
            values
        });
        Self { stride, position, ..Self::default() }
    }

    /// The least and the greatest entry, or `None` if one stands for no position.
    #[inline(always)]
    pub(super) fn range<S: Simd>(&self, simd: S) -> Option<[DVec2; 2]> {
        let (mut ranges, mut sums) = ([Range::empty(simd); 2], [S::f32s::splat(simd, 0.0); 2]);
        let [across, down] = self.position.each_ref().map(|plane| plane.chunks_exact(S::f32s::LEN));
        for (u, v) in across.zip(down) {
            let (u, v) = (S::f32s::from_slice(simd, u), S::f32s::from_slice(simd, v));
            ranges[0].add(u);
            ranges[1].add(v);
            // A minimum may pass over NaN. A sum does not.
            sums = [sums[0] + u, sums[1] + v];
        }
        let ([left, right], [top, bottom]) = (ranges[0].ends(), ranges[1].ends());
        let is_usable = [left, right, top, bottom].iter().all(|end| end.abs() <= MAX_ENTRY.into());
        (is_usable && (sums[0] + sums[1]).reduce_sum().is_finite())
            .then_some([DVec2::new(left, top), DVec2::new(right, bottom)])
    }

    /// The most that a coordinate changes between neighbours.
    #[inline(always)]
    pub(super) fn longest_step<S: Simd>(&self, simd: S) -> f64 {
        let mut longest = [S::f32s::splat(simd, 0.0); 2];
        for plane in &self.position {
            let rows = plane.chunks_exact(self.stride);
            for (row, below) in rows.clone().zip(rows.skip(1).chain([&plane[plane.len() - self.stride..]])) {
                for at in (0..self.stride).step_by(S::f32s::LEN) {
                    let here = load(simd, row, at);
                    let beside = if at > 0 { load(simd, row, at - 1) } else { here };
                    longest =
                        [longest[0].max((beside - here).abs()), longest[1].max((load(simd, below, at) - here).abs())];
                }
                let first = row[..S::f32s::LEN].windows(2).fold(0f32, |most, pair| most.max((pair[1] - pair[0]).abs()));
                longest[0] = longest[0].max(first);
            }
        }
        longest[0].max(longest[1]).reduce_max().into()
    }

    /// Fills in the Jacobian: along each axis, the shorter of the steps to the two neighbours. Given an `outline`, it
    /// also fills in the coverage.
    #[inline(always)]
    pub(super) fn differentiate<S: Simd>(
        &mut self,
        simd: S,
        table: &Table<'_>,
        rect: Rect,
        outline: Option<[[f32; 2]; 2]>,
        edge: Edge,
    ) {
        let (stride, length, top) = (self.stride, self.position[0].len(), i64::from(rect.origin[1]));
        let mut lines = [(); 3].map(|()| [(); 2].map(|()| vec![f32::NAN; stride + LANES]));
        read_line(simd, table, rect, top - 1, &mut lines[1]);
        read_line(simd, table, rect, top, &mut lines[2]);
        self.slopes = std::array::from_fn(|_| vec![0.0; length]);
        self.coverage = vec![0.0; if outline.is_some() { length } else { 0 }];

        for (y, start) in (top..).zip((0..length).step_by(stride)) {
            lines.rotate_left(1);
            read_line(simd, table, rect, y + 1, &mut lines[2]);
            // With slices of one length, the loop needs few bounds checks.
            let from = |line: usize, first: usize| lines[line].each_ref().map(|plane| &plane[first..first + stride]);
            let [above, before, own, after, below] = [from(0, 1), from(1, 0), from(1, 1), from(1, 2), from(2, 1)];
            let mut slopes = self.slopes.each_mut().map(|plane| &mut plane[start..start + stride]);
            for x in (0..stride / S::f32s::LEN).map(|vector| vector * S::f32s::LEN) {
                let here = pair(simd, own, x);
                let [ux, vx] = shorter(simd, pair(simd, before, x), here, pair(simd, after, x));
                let [uy, vy] = shorter(simd, pair(simd, above, x), here, pair(simd, below, x));
                for (row, slope) in slopes.iter_mut().zip([ux, uy, vx, vy]) {
                    store::<S>(slope, row, x);
                }
                if let Some(outline) = outline {
                    let (covered, none) =
                        (covered(simd, here, [ux, uy, vx, vy], outline, edge), S::f32s::splat(simd, 0.0));
                    store::<S>(here[0].simd_eq(here[0]).select(covered, none), &mut self.coverage, start + x);
                }
            }
            for row in slopes.into_iter().chain(self.coverage.get_mut(start..start + stride)) {
                let (row, padding) = row.split_at_mut(rect.size[0] as usize);
                padding.fill(row[row.len() - 1]);
            }
        }
    }

    /// Copies the entry of a covered pixel to every uncovered one, so that those do not widen the tile's bounds.
    /// Returns whether any pixel is covered.
    #[inline(always)]
    pub(super) fn fill_uncovered<S: Simd>(&mut self, simd: S) -> bool {
        let mut range = Range::empty(simd);
        for at in (0..self.coverage.len()).step_by(S::f32s::LEN) {
            range.add(load(simd, &self.coverage, at));
        }
        let [least, most] = range.ends();
        if least >= 1.0 {
            self.coverage = Vec::new();
        } else if least <= 0.0
            && let Some(shown) = self.coverage.iter().position(|&covered| covered > 0.0)
        {
            for plane in self.position.iter_mut().chain(&mut self.slopes) {
                let stand_in = S::f32s::splat(simd, plane[shown]);
                for at in (0..plane.len()).step_by(S::f32s::LEN) {
                    store::<S>(
                        load(simd, &self.coverage, at).simd_gt(0.0).select(load(simd, plane, at), stand_in),
                        plane,
                        at,
                    );
                }
            }
        }
        most > 0.0
    }

    /// The bounds on its footprints. Slopes past the limits are brought within them, where `f32` can tell their shape.
    #[inline(always)]
    pub(super) fn stretch<S: Simd>(&mut self, simd: S, longest: f64) -> Stretch {
        let [mut major, mut minor, mut wide, mut tall] = [Range::empty(simd); 4];
        for at in (0..self.slopes[0].len()).step_by(S::f32s::LEN) {
            let [mut larger, mut smaller] = singular_values::<S>(self.slopes_at(simd, at));
            if larger.simd_gt(longest as f32).any_true() {
                self.limit(at..at + S::f32s::LEN, longest);
                [larger, smaller] = singular_values::<S>(self.slopes_at(simd, at));
            }
            let [ux, uy, vx, vy] = self.slopes_at(simd, at);
            major.add(larger);
            minor.add(smaller.max(larger * (1.0 / MAX_ANISOTROPY as f32)).max(1.0));
            wide.add(ux.mul_add(ux, uy * uy));
            tall.add(vx.mul_add(vx, vy * vy));
        }
        match major.ends()[1] {
            major if major <= NO_SHRINK.into() || longest == 1.0 => Stretch::NONE,
            major => Stretch::within(major, minor.ends(), DVec2::new(wide.ends()[1], tall.ends()[1]), longest),
        }
    }

    #[cold]
    fn limit(&mut self, pixels: std::ops::Range<usize>, longest: f64) {
        for at in pixels {
            let jacobian = DMat2::from_cols_array(&self.slopes.each_ref().map(|plane| plane[at].into())).transpose();
            let rows = Footprint::of(&jacobian, longest).along_output().transpose().to_cols_array();
            self.slopes.iter_mut().zip(rows).for_each(|(plane, slope)| plane[at] = slope as f32);
        }
    }
}

/// A row of a rectangle's entries, from the pixel before it to the one after. Both are NaN where there is no position.
#[inline(always)]
fn read_line<S: Simd>(simd: S, table: &Table<'_>, rect: Rect, y: i64, line: &mut [Vec<f32>; 2]) {
    let left = (table.origin[0] + rect.origin[0]) as usize;
    let columns = left.saturating_sub(1)..(left + rect.size[0] as usize + 1).min(table.size[0] as usize);
    for (plane, line) in line.iter_mut().enumerate() {
        match table.row(y) {
            Some(y) => table.read(plane, [columns.start, y], &mut line[usize::from(left == 0)..][..columns.len()]),
            None => line.fill(f32::NAN),
        }
    }
    let ([across, down], nan) =
        (line.each_mut().map(|plane| plane.chunks_exact_mut(S::f32s::LEN)), S::f32s::splat(simd, f32::NAN));
    for (across, down) in across.zip(down) {
        let (u, v) = (S::f32s::from_slice(simd, across), S::f32s::from_slice(simd, down));
        let is_usable = u.abs().simd_le(MAX_ENTRY) & v.abs().simd_le(MAX_ENTRY);
        is_usable.select(u, nan).store_slice(across);
        is_usable.select(v, nan).store_slice(down);
    }
}

#[inline(always)]
fn pair<S: Simd>(simd: S, [u, v]: [&[f32]; 2], at: usize) -> [S::f32s; 2] {
    [load(simd, u, at), load(simd, v, at)]
}

/// The shorter of the steps to two neighbours. A step to a NaN is passed over, and if both are, the result is 0. No
/// multiply-add is fused, so that ties are broken as in the reference.
#[inline(always)]
fn shorter<S: Simd>(simd: S, before: [S::f32s; 2], here: [S::f32s; 2], after: [S::f32s; 2]) -> [S::f32s; 2] {
    let (back, on) = ([here[0] - before[0], here[1] - before[1]], [after[0] - here[0], after[1] - here[1]]);
    let (behind, ahead) = (back[0] * back[0] + back[1] * back[1], on[0] * on[0] + on[1] * on[1]);
    let (zero, has_back) = (S::f32s::splat(simd, 0.0), behind.simd_eq(behind));
    let goes_on = ahead.simd_lt(has_back.select(behind, S::f32s::splat(simd, f32::INFINITY)));
    [goes_on.select(on[0], has_back.select(back[0], zero)), goes_on.select(on[1], has_back.select(back[1], zero))]
}

#[inline(always)]
fn singular_values<S: Simd>([ux, uy, vx, vy]: [S::f32s; 4]) -> [S::f32s; 2] {
    let ([a, b], [c, d]) = ([ux + vy, uy - vx], [ux - vy, uy + vx]);
    let (turn, flip) = (a.mul_add(a, b * b).sqrt(), c.mul_add(c, d * d).sqrt());
    [(turn + flip) * 0.5, (turn - flip).abs() * 0.5]
}
