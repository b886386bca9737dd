//! A rectangle of the output, and everything that a kernel needs to draw it.

use std::ops::Range;
use std::sync::Arc;

use glam::{DMat2, DMat3, DVec2, DVec3};

use super::stretch::Stretch;
use super::tile_table::TileTable;
use super::{Level, Passes, Plan, Rect, Side, TileFeather, Walk};
use crate::geometry::jacobian::numerator;
use crate::geometry::polynomial::Polynomial;
use crate::warp::Map;
use crate::{Border, Filter};

/// In pixels of a level. It covers the `f32` error of a position, so that no tap falls outside the planned range.
const SLACK: f64 = 1.0 / 128.0;

/// In pixels. Added for `nearest`, it sends a position on a pixel boundary to the next pixel, however it was rounded.
const NEAREST_BIAS: f64 = 1.0 / 2048.0;

/// Over a wider range of positions than this, in pixels, `f32` is not good to 1/4000 of a pixel.
const WIDE_RANGE: f64 = 8192.0;

/// From this many times as long as wide, a slanted footprint fills little of its bounding box.
const LONG_FOOTPRINT: f64 = 3.0;

/// In columns for each row. A band with a greater slope is nearly level, so its bounding box is as tight.
const MAX_SLOPE: f64 = 16.0;

/// A slanted band of taps. In row y of the level, it has the columns `columns`, each moved by `slope * y`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlantedBand {
    slope: f64,
    columns: [f64; 2],
}

impl SlantedBand {
    /// The columns that it has in any of these rows.
    pub fn columns(&self, rows: Range<i64>) -> Range<i64> {
        let [first, last] = [rows.start, rows.end - 1].map(|row| self.slope * row as f64);
        (self.columns[0] + first.min(last)) as i64 - 1..(self.columns[1] + first.max(last)) as i64 + 2
    }
}

/// The polynomials that stand in for a lens across one tile.
#[derive(Clone, Debug)]
pub(crate) struct LensFit {
    /// In pixels of the tile's level, relative to its `origin`.
    pub position: Polynomial<DVec2, 5>,
    /// The distance from the rim. Clamped to 0..1, it is a factor of the coverage.
    pub rim: Polynomial<f64, 3>,
    /// The least and the greatest position that is inside the picture.
    pub outline: [[f32; 2]; 2],
}

/// A rectangle in which some of the picture may show.
///
/// Its pixel (x, y), counted from its own corner, looks at `rows * (x, y, 1)` after the divide. That
/// position is an index into `level`, relative to `origin`: whole numbers are pixel centres, except
/// that `nearest` reads the pixel at its floor.
#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub rect: Rect,
    pub level: u32,
    pub origin: [i32; 2],
    /// With any but a projective map, `rows` only hints at what to prefetch, and `lines` is not used.
    pub map: Map<(), Box<LensFit>, Arc<TileTable>>,
    pub rows: [[f32; 3]; 3],
    /// The least and the most position. They bind only when the border is a colour.
    pub bounds: [[f32; 2]; 2],
    /// The horizon, then the four sides. Each, clamped to 0..1, is a factor of the coverage.
    pub lines: [[f32; 3]; 5],
    pub feather: TileFeather,
    /// Every pixel has full coverage, before any fade.
    pub covered: bool,
    /// Every tap lies within the level.
    pub inside: bool,
    /// The kernel widens somewhere.
    pub shrinks: bool,
    /// The most that a footprint's longer axis can be, in source pixels.
    pub longest_axis: f32,
    /// The columns and rows of the level that are read, before the border is applied.
    pub taps: [Range<i64>; 2],
    /// Where long footprints are slanted: the part of `taps` in which any weight is not 0.
    pub band: Option<SlantedBand>,
    /// How far from its position a pixel can read.
    pub reach: [f32; 2],
    /// The size of the level's pixels, and the least and most length of a footprint axis. Their
    /// unit is 2^level source pixels, which keeps their squares within `f32`.
    pub pixel: [f32; 2],
    pub axis_limits: [f32; 2],
    /// An upper estimate of the taps for one pixel.
    pub cost: f32,
    /// With these it is drawn in separable passes, which read a little further than `taps` and `reach` say.
    pub passes: Option<Box<Passes>>,
    /// The same on a GPU. Its `taps` and `inside` allow for them.
    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    pub walk: Option<Walk>,
}

impl Tile {
    /// Records how far positions move from row to row, as a hint for prefetching in a tile that is not projective.
    pub(super) fn with_row_step(mut self, step: DVec2) -> Self {
        (self.rows[0][1], self.rows[1][1]) = (step.x as f32, step.y as f32);
        self
    }

    /// About how far positions move from one row to the next.
    pub fn row_step(&self) -> DVec2 {
        let [u, v, w] = self.rows.map(|[_, step, start]| DVec2::new(step.into(), start.into()));
        DVec2::new(u.x - u.y / w.y * w.x, v.x - v.y / w.y * w.x) / w.y
    }

    /// Where a pixel looks, in a tile of a homography or a lens. The pixel need not be a whole one.
    pub(super) fn position(&self, pixel: DVec2) -> DVec2 {
        if let Map::Lens(fit) = &self.map {
            return fit.position.at((2.0 * pixel + 1.0) / DVec2::from(self.rect.size.map(f64::from)) - 1.0);
        }
        let [u, v, w] = self.rows.map(|row| DVec3::from(row.map(f64::from)).dot(pixel.extend(1.0)));
        DVec2::new(u, v) / w
    }

    /// The Jacobian of [`position`](Self::position).
    pub(super) fn jacobian(&self, pixel: DVec2) -> DMat2 {
        if self.map.is_projective() {
            let matrix = DMat3::from_cols_array_2d(&self.rows.map(|row| row.map(f64::from))).transpose();
            let lifted = matrix * pixel.extend(1.0);
            return numerator(&matrix, lifted) * (lifted.z * lifted.z).recip();
        }
        let here = self.position(pixel);
        let slope = |axis: DVec2| (self.position(pixel + axis / 64.0) - here) * 64.0;
        DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y))
    }

    /// The pixels in a staged copy of its taps, on a level of this size. That needs at most one period of the border.
    pub fn copied(&self, size: [u32; 2]) -> f32 {
        let length = |(taps, size): (&Range<i64>, u32)| (taps.end - taps.start).min(2 * i64::from(size)) as f32;
        self.taps.iter().zip(size).map(length).product()
    }
}

impl Plan<'_> {
    /// `inverse` is the side's matrix, or one that agrees with it on this rectangle.
    pub(super) fn tile(&self, rect: Rect, side: &Side, inverse: DMat3, stretch: &Stretch, level: &Level) -> Tile {
        let corners = rect.corners();
        let (size, scale) = (DVec2::from(level.size.map(f64::from)), DVec2::from(level.scale));
        let mut matrix = DMat3::from_scale_angle_translation(scale.recip(), 0.0, level.margin)
            * inverse
            * DMat3::from_translation(corners[0].truncate());
        let far_corner = (corners[3] - corners[0]).truncate();
        let middle = matrix * (far_corner / 2.0).extend(1.0);
        let to_period = self.to_first_period(middle.truncate() / middle.z, size);
        matrix = to_period * (matrix / middle.z);

        let (mut least, mut most) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        for corner in corners {
            let lifted = matrix * (corner - corners[0]).with_z(1.0);
            (least, most) = (least.min(lifted.truncate() / lifted.z), most.max(lifted.truncate() / lifted.z));
        }
        let (tile, shift) = self.base_tile(rect, [least, most], stretch, level);
        let mut local = DMat3::from_translation(shift) * matrix;
        for axis in (0..2).filter(|&axis| rect.size[axis] == 1 && !stretch.shrinks()) {
            *local.col_mut(axis) = DVec3::ZERO;
        }

        let Side { outline, .. } = side;
        let line = |line: DVec3, shift: f64| line.with_z(line.dot(corners[0]) + shift).as_vec3().to_array();
        let [left, right, top, bottom] = outline.sides.map(|side| line(side, 0.5));
        let is_long = rect.area() > 1 && stretch.major > LONG_FOOTPRINT * stretch.minor[1];
        let covered = outline.covers(&corners, 1e-9);
        // Positions that are clamped to the source leave the band.
        let is_clamped = self.border.has(Border::Clamp) || (self.border.has(Border::Color) && !covered);
        Tile {
            band: if is_long && !is_clamped { self.band(&matrix, rect, stretch, level) } else { None },
            rows: [0, 1, 2].map(|row| local.row(row).clamp(DVec3::splat(-1e30), DVec3::splat(1e30)).as_vec3().into()),
            lines: [line(outline.horizon, 0.0), left, right, top, bottom],
            feather: self.tile_feather(level, &to_period, shift),
            covered,
            ..tile
        }
    }

    /// The band along the long axis of a tile's footprints. `matrix` leads from the tile's own pixels to the level's.
    fn band(&self, matrix: &DMat3, rect: Rect, stretch: &Stretch, level: &Level) -> Option<SlantedBand> {
        let lifted =
            Rect { origin: [0; 2], ..rect }.corners().map(|corner| *matrix * (corner - DVec3::new(0.5, 0.5, 0.0)));
        let jacobian = numerator(matrix, lifted[0] + lifted[3]);
        let [_, xy, _, yy] = (jacobian * jacobian.transpose()).to_cols_array();
        let (slope, least_w) = (xy / yy, lifted.iter().map(|corner| corner.z).fold(f64::INFINITY, f64::min));
        // Along `normal`, positions and footprints are bounded just as `Stretch` bounds them along the axes.
        let normal = DVec2::new(1.0, -slope);
        let (mut least, mut most, mut steepest) = (f64::INFINITY, f64::NEG_INFINITY, 0f64);
        for corner in lifted {
            let column = normal.dot(corner.truncate() / corner.z - 0.5);
            (least, most) = (least.min(column), most.max(column));
            steepest = steepest.max((numerator(matrix, corner).transpose() * normal).length() / (least_w * least_w));
        }
        let added = stretch.least_axis() * (normal / DVec2::from(level.scale)).length();
        let reach =
            steepest.hypot(added) * std::f64::consts::SQRT_2 * self.filter.radius() as f64 + SLACK * normal.length();
        (slope.abs() < MAX_SLOPE && reach.is_finite())
            .then_some(SlantedBand { slope, columns: [least - reach, most + reach] })
    }

    /// A tile with no map or coverage yet, whose positions lie in `range`, in the level's pixels. It also returns the
    /// shift from such a position to one relative to the tile's `origin`.
    #[inline]
    pub(super) fn base_tile(&self, rect: Rect, range: [DVec2; 2], stretch: &Stretch, level: &Level) -> (Tile, DVec2) {
        let (size, scale) = (DVec2::from(level.size.map(f64::from)), DVec2::from(level.scale));
        // Past this, `clamp` reads only edge pixels, and the other borders have been rebased.
        let unbounded = DVec2::splat(f64::from(1 << 28));
        let bounds = [(DVec2::ZERO, -unbounded), (size, unbounded)]
            .map(|(end, far)| DVec2::select(self.border.outlined(), end, far));
        let [least, most] = range.map(|position| position.max(bounds[0]).min(bounds[1]));
        // A table's tile may look very far apart. Measured from the middle, its entries near 0 would lose their low bits.
        let is_wide = (most - least).max_element() > WIDE_RANGE;
        let origin = if is_wide { DVec2::ZERO.max(least).min(most) } else { (least + most) / 2.0 }.floor();

        let nearest = self.filter == Filter::Nearest;
        let to_index = if nearest { NEAREST_BIAS } else { -0.5 };
        let reach = stretch.reach * self.filter.radius() as f64 / scale + SLACK;
        let first = if nearest { least - reach } else { least + 0.5 - reach };
        let last = most + to_index + reach;
        let taps = [0, 1].map(|axis| first[axis].floor() as i64..last[axis].floor() as i64 + 1);
        let inside = (0..2).all(|axis| taps[axis].start >= 0 && taps[axis].end <= level.size[axis].into());
        let unit = f64::from(1u32 << level.index);
        let width = |axis: f64| 2.0 * self.filter.radius() as f64 * axis + f64::from(nearest || stretch.shrinks());
        let tile = Tile {
            rect,
            level: level.index,
            origin: origin.to_array().map(|index| index as i32),
            map: Map::Projective(()),
            rows: [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]],
            bounds: bounds.map(|bound| (bound - origin + to_index.min(0.0)).as_vec2().into()),
            lines: [[0.0, 0.0, 1.0]; 5],
            feather: TileFeather::NONE,
            covered: false,
            inside,
            shrinks: stretch.shrinks(),
            longest_axis: stretch.major as f32,
            taps,
            band: None,
            reach: reach.as_vec2().into(),
            pixel: (scale / unit).as_vec2().into(),
            axis_limits: [1.0, self.longest()].map(|limit| (limit / unit) as f32),
            cost: (width(stretch.major / scale.min_element()) * width(stretch.minor[1] / scale.max_element())) as f32,
            passes: None,
            walk: None,
        };
        (tile, to_index - origin)
    }

    /// Shifts or reflects by whole periods of the border, so that `position` lies in the first one.
    pub(super) fn to_first_period(&self, position: DVec2, size: DVec2) -> DMat3 {
        let [(scale_x, shift_x), (scale_y, shift_y)] = [0, 1].map(|axis| {
            // `mirror101` reflects about the centres of the edge pixels, and not about their outer sides.
            let inset = if self.border[axis] == Border::Mirror101 && size[axis] > 1.0 { 0.5 } else { 0.0 };
            let length = size[axis] - 2.0 * inset;
            let copy = || ((position[axis] - inset) / length).floor();
            match self.border[axis] {
                Border::Color | Border::Clamp => (1.0, 0.0),
                Border::Mirror | Border::Mirror101 if copy() % 2.0 != 0.0 => {
                    (-1.0, (copy() + 1.0) * length + 2.0 * inset)
                }
                Border::Repeat | Border::Mirror | Border::Mirror101 => (1.0, -copy() * length),
            }
        });
        DMat3::from_cols(DVec3::X * scale_x, DVec3::Y * scale_y, DVec3::new(shift_x, shift_y, 1.0))
    }
}
