//! Rows that meet the outline or the border: which vectors need what, and how much of each is covered.

use std::ops::Range;

use fearless_simd::prelude::*;
use glam::DVec3;

use crate::cpu::simd::vector::vectorize;
use crate::cpu::source::locate::{Plane, ROW_PIXELS, Row};
use crate::cpu::source::texels::{Direct, Reader};
use crate::plan::load;
use crate::{Border, Filter};

/// How a vector's pixels are sampled.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::cpu) enum Access {
    /// Not at all: none is covered.
    #[default]
    Skip,
    /// With no border test: the taps lie inside the source, or the border is part of a copy.
    Direct,
    /// Tap by tap, through the border.
    ThroughBorder,
}

/// Neighbouring vectors that are drawn alike. They begin where the run before ends.
#[derive(Clone, Copy, Default)]
pub(in crate::cpu) struct Run {
    pub access: Access,
    pub covered: bool,
    pub end: usize,
}

/// The runs of one row.
pub(in crate::cpu) struct Runs {
    runs: [Run; ROW_PIXELS / 4],
    count: usize,
}

impl Runs {
    pub fn new() -> Self {
        Self { runs: [Run::default(); ROW_PIXELS / 4], count: 0 }
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[Run] {
        &self.runs[..self.count]
    }

    #[inline(always)]
    pub fn extend_to(&mut self, end: usize, access: Access, covered: bool) {
        let last = self.as_slice().last();
        if end > last.map_or(0, |last| last.end) {
            self.count += usize::from(last.is_none_or(|last| (last.access, last.covered) != (access, covered)));
            self.runs[self.count - 1] = Run { access, covered, end };
        }
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }
}

/// The part of a tile where some linear functions of (x, y, 1) are all positive.
struct Region<const N: usize> {
    /// For each: whether it bounds x from below, and that bound at y = 0 and its change with y.
    limits: [(bool, f64, f64); N],
}

impl<const N: usize> Region<N> {
    fn new(functions: [DVec3; N]) -> Self {
        // One that does not depend on x gets a bound far to one side or the other.
        let limit = |f: DVec3| {
            let run = -1.0 / if f.x.abs() < 1e-30 { 1e-30 } else { f.x };
            (run < 0.0, f.z * run, f.y * run)
        };
        Self { limits: functions.map(limit) }
    }

    /// The pixels of a row of this width that lie in it.
    #[inline(always)]
    fn pixels(&self, y: u32, width: u32) -> Range<usize> {
        let (mut first, mut end) = (0.0, f64::from(width));
        for (below, start, slope) in self.limits {
            let bound = start + slope * f64::from(y) + 1.0;
            if below && bound > first {
                first = bound;
            } else if !below && bound < end {
                end = bound;
            }
        }
        if first < end { first as usize..end as usize } else { 0..0 }
    }
}

/// Bounds on each row's covered pixels, from the tile's lines alone.
pub(in crate::cpu) struct Edges {
    /// Outside this, nothing is covered.
    touched: Region<5>,
    /// Inside this, all is covered and read directly.
    interior: Region<9>,
}

impl Edges {
    pub fn new(reader: &Reader<'_>) -> Self {
        if !reader.tile.map.is_projective() {
            return Self { touched: Region::new([DVec3::Z; 5]), interior: Region::new([DVec3::NEG_Z; 9]) };
        }
        let wide = |numbers: [f32; 3]| DVec3::from(numbers.map(f64::from));
        let (lines, [u, v, w]) = (reader.tile.lines.map(wide), reader.tile.rows.map(wide));
        // The margin covers rounding, and the floor that `nearest` takes.
        let margin = if reader.filter == Filter::Nearest { 1.0 } else { 0.01 };
        let otherwise = if reader.tile.shrinks { DVec3::Z } else { DVec3::NEG_Z };
        let within = reader.direct.map_or([otherwise; 4], |Direct { least, most, .. }| {
            let ([left, top], [right, bottom]) =
                (least.map(|at| f64::from(at) + margin), most.map(|at| f64::from(at) - 0.01));
            [u - w * left, w * right - u, v - w * top, w * bottom - v]
        });
        let covered = lines.map(|line| line - DVec3::Z * 0.999_999);
        Self {
            touched: Region::new(lines),
            interior: Region::new(std::array::from_fn(|i| if i < 5 { covered[i] } else { within[i - 5] })),
        }
    }

    /// Divides a row into runs, and fills in the coverage of those that are not all covered.
    #[inline(never)]
    pub fn classify_row<S: Simd>(&self, simd: S, reader: &Reader<'_>, y: u32, coverage: &mut Plane, runs: &mut Runs) {
        vectorize!(simd, || {
            let (width, lanes) = (reader.tile.rect.size[0], S::f32s::LEN);
            let (touched, interior) = (self.touched.pixels(y, width), self.interior.pixels(y, width));
            let interior_end =
                if interior.end == width as usize { interior.end.div_ceil(lanes) } else { interior.end / lanes };
            let (interior, row) = (interior.start.div_ceil(lanes)..interior_end, Row::new(simd, reader.tile, y));
            let mut vector = touched.start / lanes;
            runs.clear();
            runs.extend_to(vector, Access::Skip, false);
            while vector < touched.end.div_ceil(lanes) {
                if interior.contains(&vector) {
                    vector = interior.end;
                    runs.extend_to(vector, Access::Direct, true);
                } else {
                    let (covered, access) = classify_vector(&row, reader, y, vector);
                    coverage.set::<S>(vector, covered);
                    vector += 1;
                    runs.extend_to(vector, access, covered.simd_ge(1.0).all_true());
                }
            }
            runs.extend_to((width as usize).div_ceil(lanes), Access::Skip, false);
        });
    }
}

/// One vector's coverage, and the access that it needs.
#[inline(always)]
fn classify_vector<S: Simd>(row: &Row<S>, reader: &Reader<'_>, y: u32, vector: usize) -> (S::f32s, Access) {
    let (zero, one) = (S::f32s::splat(row.simd, 0.0), S::f32s::splat(row.simd, 1.0));
    let (([mut u, mut v], _), [[left, top], [right, bottom]]) = (row.locate(vector), reader.tile.bounds);
    let mut covered = one;
    if let Some((lookup, at)) = row.table(vector) {
        if !lookup.coverage.is_empty() {
            covered = load(row.simd, &lookup.coverage, at);
        }
    } else if reader.filter != Filter::Nearest {
        let mut factors = [zero; 5];
        for (factor, [across, down, constant]) in factors.iter_mut().zip(reader.tile.lines) {
            *factor = row.x(vector).mul_add(across, down * y as f32 + constant).max(zero).min(one);
        }
        covered = factors[0] * (factors[1] + factors[2] - one).max(zero) * (factors[3] + factors[4] - one).max(zero);
    } else if reader.texels.level.border.has(Border::Color) {
        covered = (u.simd_ge(left) & u.simd_lt(right) & v.simd_ge(top) & v.simd_lt(bottom)).select(one, zero);
    }
    if reader.filter == Filter::Nearest {
        (u, v) = (u.floor(), v.floor());
    }
    let access = match &reader.direct {
        _ if !covered.simd_gt(zero).any_true() => Access::Skip,
        _ if reader.tile.shrinks => Access::Direct,
        Some(Direct { least, most, .. })
            if (u.simd_gt(least[0]) & u.simd_lt(most[0]) & v.simd_gt(least[1]) & v.simd_lt(most[1])).all_true() =>
        {
            Access::Direct
        }
        _ => Access::ThroughBorder,
    };
    (covered, access)
}
