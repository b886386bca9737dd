//! A footprint as a stack of strips: one short run of taps in each row.
//!
//! A tap's weight is k(a) k(b), where a and b are both linear in its position. The one that changes faster along a row
//! is the *major* coordinate, and the other the *minor*. A strip is the run of taps in one row on which the major
//! factor is not 0. So all strips of a footprint have one length, and each starts `drift` columns after the last:
//!
//! ```text
//! top    . # # # o o . . . .      # weighs something
//!        . . # # # # # . . .      o is in the strip, but the minor factor is 0
//!        . . . # # # # # . .      . is never read
//!        . . . . o o # # # .
//! ```
//!
//! With a cubic kernel, an upright shrink by 2 has 8 strips of 8 taps, no drift and no slope.

use fearless_simd::prelude::*;

use super::shape::Footprint;
use super::tables::Precision;
use crate::Filter;

/// In rows. A height is rounded up only past this, so that exactly 8 stays 8 despite rounding errors.
const NEGLIGIBLE_ROW: f32 = 1e-3;

/// How much of a kernel is read.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    radius: f32,
    /// The point of the kernel at which the rows end: its coordinate that spans more rows, and then the other.
    corner: [f32; 2],
}

impl Extent {
    pub fn whole(filter: Filter) -> Self {
        let radius = filter.radius() as f32;
        Self { radius, corner: [radius; 2] }
    }

    /// Without the rows that 8 bits would not show, for footprints up to so many pixels of their level long.
    pub fn for_bytes(filter: Filter, length: f32) -> Self {
        /// Where the second and the third lobe of `kaiser` begin.
        const ZEROS: [f32; 2] = [1.0 / 0.9, 2.0 / 0.9];
        let radius = filter.radius() as f32;
        let corner = match filter {
            // The longer a footprint, the less contrast it leaves. The last lobe has 2% of the weight.
            Filter::Kaiser if length > 32.0 => [ZEROS[1], ZEROS[0]],
            Filter::Kaiser if length > 10.0 => [radius, ZEROS[0]],
            // In the rectangle's top and bottom corners both factors are in their outermost lobes. All that lies there
            // is a tenth of a level, and a quarter of the rows of a thin diagonal footprint.
            _ => [radius, (radius - 1.0).max(1.0)],
        };
        Self { radius, corner }
    }
}

/// The strips of one vector of footprints.
#[derive(Clone, Copy)]
pub(super) struct Strips<S: Simd> {
    /// The first row, and the position in it at which the major factor's kernel begins.
    pub top: S::f32s,
    pub left: S::f32s,
    pub drift: S::f32s,
    /// The columns over which the major coordinate grows by 1.
    pub scale: S::f32s,
    /// The minor coordinate at (`left`, `top`), and what it gains with a column and with a strip. The kernel is even,
    /// so its sign is chosen to make `slope` positive.
    pub minor: S::f32s,
    pub slope: S::f32s,
    pub rise: S::f32s,
    /// The taps in a strip, and the strips.
    pub taps: S::f32s,
    pub rows: S::f32s,
}

impl<S: Simd> Strips<S> {
    /// With `tabled`, the scale is rounded to one that has a weight table.
    #[inline(always)]
    pub fn of(simd: S, footprint: &Footprint<S>, Extent { radius, corner }: Extent, tabled: Option<Precision>) -> Self {
        let Footprint { centre: [u, v], steps: [[ax, bx], [ay, by]], rows: [upright, skew] } = *footprint;
        let a_is_major = ax.abs().simd_ge(bx.abs());
        let (major_x, major_y) = (a_is_major.select(ax, bx), a_is_major.select(ay, by));
        let (minor_x, minor_y) = (a_is_major.select(bx, ax), a_is_major.select(by, ay));
        let run = S::f32s::splat(simd, 1.0) / major_x;
        let (drift, slope) = (-major_y * run, minor_x.abs());
        let scale = if let Some(precision) = tabled { precision.nearest_scale::<S>(run.abs()) } else { run.abs() };
        let rise = minor_x.mul_add(drift, minor_y);
        let rise = minor_x.is_sign_negative().select(-rise, rise);

        let reach = upright.max(skew).mul_add(corner[0], upright.min(skew) * corner[1]);
        let (half, top) = (scale * radius, (v - reach).floor() + 1.0);
        Self {
            top,
            left: drift.mul_add(top - v, u - half),
            drift,
            scale,
            minor: rise.mul_add(top - v, -slope * half),
            slope,
            rise,
            taps: (half + half).ceil(),
            rows: reach.mul_add(2.0, -NEGLIGIBLE_ROW).ceil(),
        }
    }

    /// The most taps and the most strips in any lane.
    #[inline(always)]
    pub fn extent(&self) -> [usize; 2] {
        [self.taps.to_int::<S::i32s>().reduce_max() as usize, self.rows.to_int::<S::i32s>().reduce_max() as usize]
    }

    /// One footprint in every lane.
    #[inline(always)]
    pub fn of_lane(&self, simd: S, lane: usize) -> Self {
        let mut one = *self;
        let Self { top, left, drift, scale, minor, slope, rise, taps, rows } = &mut one;
        for field in [top, left, drift, scale, minor, slope, rise, taps, rows] {
            *field = S::f32s::splat(simd, field.as_slice()[lane]);
        }
        one
    }
}

/// The most strips in a segment. More would overflow the sums of the 16-bit kernel.
pub(super) const MAX_ROWS: usize = 24;

/// A part of a footprint in each lane: a few neighbouring taps from each of some strips.
#[derive(Clone, Copy)]
pub(super) struct Segments<S: Simd> {
    /// Which strips of the batch they are cut from, and which of its sums they add to.
    pub slot: usize,
    /// The taps of each strip, and the strips, that come before the segment.
    pub skipped: [S::f32s; 2],
    /// The most taps that any lane's strips have, and the most that are left for this segment and later ones.
    pub taps: usize,
    pub remaining: usize,
    /// At most [`MAX_ROWS`].
    pub rows: usize,
}
