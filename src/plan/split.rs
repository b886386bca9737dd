//! Halving a rectangle of the output until each part is empty or an accepted tile.

use glam::{DMat3, DVec2, DVec3};

use super::accept::{Cut, Cuts, Part, Splitting, is_too_wide, level_for};
use super::stretch::{LEAST_THIN_MINOR, Stretch, footprint};
use super::{Map, Plan, Rect, Side, Window};
use crate::Filter;
use crate::geometry::jacobian::numerator;
use crate::warp::HORIZON_GAP;

/// In pixels of the output. Nearer to a horizon than this, a footprint doubles within half as many.
const NEAR_HORIZON: f64 = 200.0;

impl Plan<'_> {
    /// Like [`split`](Self::split), with no part larger than `cell`.
    pub fn split_all(&self, rect: Rect, cell: [u32; 2], splitting: &Splitting, visit: &mut dyn FnMut(Part)) {
        rect.cells(cell).for_each(|cell| self.split(cell, splitting, visit));
    }

    /// Calls `visit` with parts that together make up `rect`.
    pub fn split(&self, rect: Rect, splitting: &Splitting, visit: &mut dyn FnMut(Part)) {
        let outcome = match &self.map {
            Map::Projective(sides) => self.projective_part(sides, rect, splitting),
            Map::Lens(sides) => self.lens_part(sides, rect, splitting),
            Map::Table(table) => self.table_part(table, rect, splitting),
        };
        let cut = match outcome {
            Ok(part) => return visit(part),
            Err(cut) => cut,
        };
        let axis = usize::from(rect.size[0] == 1 || (rect.size[1] > 1 && cut.y >= cut.x));
        rect.halves(axis).into_iter().for_each(|half| self.split(half, splitting, visit));
    }

    /// Whether the picture may show in a rectangle. Far quicker than splitting it, and never wrongly false.
    pub fn may_show_in(&self, rect: Rect) -> bool {
        let corners = rect.corners();
        match &self.map {
            Map::Projective(sides) => sides.iter().flatten().any(|side| !side.outline.misses(&corners)),
            Map::Lens(sides) => sides.iter().any(|side| side.is_near(&corners)),
            Map::Table(_) => true,
        }
    }

    /// Whether every pixel has full coverage, before any fade. It plans all of the output.
    #[cfg(feature = "files")]
    pub fn is_covered(&self) -> bool {
        let (splitting, mut is_covered) = (Splitting::unlimited([256, 64]), true);
        Rect::whole(self.size).cells(splitting.edge).all(|cell| {
            self.split(cell, &splitting, &mut |part| is_covered &= matches!(part, Part::Tile(tile) if tile.covered));
            is_covered
        })
    }

    /// Visits each cell of a grid over `rect` in which the picture may show. The cell's sides are powers of two.
    pub fn visit_cells(&self, rect: Rect, cell: [u32; 2], visit: &mut dyn FnMut(Rect)) {
        let mut pending = vec![rect];
        while let Some(rect) = pending.pop() {
            let [columns, rows] = [0, 1].map(|axis| rect.size[axis].div_ceil(cell[axis]));
            match (self.may_show_in(rect), columns.max(rows)) {
                (false, _) => {}
                (true, 1) => visit(rect),
                (true, _) => pending.extend(rect.halves(usize::from(rows > columns))),
            }
        }
    }

    /// The part of the source that any backend needs for `rect`, or `None` if only background shows there.
    pub fn source_window(&self, rect: Rect) -> Option<Window> {
        /// In pixels of the tile's level. Making a level reads under 6 more on each side, and a backend may take the
        /// next level, which doubles that.
        const PYRAMID_REACH: f64 = 14.0;
        /// How far separable passes can read beyond the exact kernel, as a multiple of the reach of a kernel of radius 1.
        const PASSES_REACH: f64 = 3.0;
        let (has_passes, anywhere) = (self.may_take_passes(), self.filter.definition().passes.allows(false));
        let mut taps: Option<[std::ops::Range<i64>; 2]> = None;
        self.split(rect, &Splitting::unlimited(rect.size), &mut |part| {
            let Part::Tile(tile) = part else { return };
            // A backend may cut a table's tile further, and its parts may then read coarser levels.
            let further = if let Map::Table(_) = self.map { 4.0 * tile.reach[0].min(tile.reach[1]) } else { 0.0 };
            let (level, margin) =
                (self.level(tile.level), if tile.shrinks { PYRAMID_REACH + f64::from(further) } else { 1.0 });
            let own = [0, 1].map(|axis| {
                let extent = f64::from(tile.reach[axis]) / self.filter.radius().max(1) as f64;
                let margin =
                    if has_passes && (tile.shrinks || anywhere) { margin.max(PASSES_REACH * extent) } else { margin };
                let in_source = |tap: i64, margin: f64| (tap as f64 - level.margin[axis] + margin) * level.scale[axis];
                in_source(tile.taps[axis].start, -margin).floor() as i64
                    ..in_source(tile.taps[axis].end, margin).ceil() as i64
            });
            for (all, own) in taps.get_or_insert_with(|| own.clone()).iter_mut().zip(own) {
                *all = all.start.min(own.start)..all.end.max(own.end);
            }
        });
        taps.map(|taps| self.level(0).window(&taps))
    }

    /// The finest level of the pyramid that a tile of `rect` reads, or `None` if only background shows there.
    pub fn least_level(&self, rect: Rect) -> Option<u32> {
        let mut least = None;
        self.split(rect, &Splitting::unlimited(rect.size), &mut |part| {
            if let Part::Tile(tile) = part {
                least = Some(tile.level.min(least.unwrap_or(u32::MAX)));
            }
        });
        least
    }

    /// Whether some tile may read a pre-shrunk level. Far quicker than looking at every tile.
    pub fn may_need_pyramid(&self) -> bool {
        let Map::Projective(sides) = &self.map else { return self.antialias };
        let corners = Rect::whole(self.size).corners();
        self.antialias
            && sides.iter().flatten().any(|side| {
                let lifted = corners.map(|corner| side.inverse * corner);
                let w = range_of_w(&lifted);
                w[0] <= 0.0
                    || level_for(Stretch::across(&side.inverse, &lifted, w, self.longest()).minor[1] / LEAST_THIN_MINOR)
                        > 0
            })
    }

    /// The same for one cell of the output. Only a table's answer differs from cell to cell.
    pub fn may_need_pyramid_in(&self, cell: Rect) -> bool {
        !matches!(&self.map, Map::Table(table) if super::table_tiles::needs_no_pyramid(table, cell))
    }

    /// The part for a rectangle under a homography, or how to cut it. A single pixel is never cut.
    fn projective_part(&self, sides: &[Option<Side>; 2], rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        let corners = rect.corners();
        let Some(side) = sides.iter().flatten().find(|side| !side.outline.misses(&corners)) else {
            return Ok(Part::Empty(rect));
        };
        let lifted = corners.map(|corner| side.inverse * corner);
        let w = range_of_w(&lifted);
        let stretch = match self.antialias && w[0] > 0.0 {
            true => Stretch::across(&side.inverse, &lifted, w, self.longest()),
            false => Stretch::NONE,
        };
        let is_near = |corner: &DVec3| side.outline.horizon.dot(*corner) < NEAR_HORIZON;
        let stretch =
            Stretch { is_at_horizon: self.filter == Filter::Kaiser && corners.iter().all(is_near), ..stretch };
        let stretch = self.allow_for_turn(stretch, || numerator(&side.inverse, lifted[0] + lifted[3]));
        let level = self.level_to_read(&stretch, splitting);
        if rect.area() == 1 {
            return Ok(Part::Tile(self.tile(
                rect,
                side,
                self.at_one_pixel(side, corners[0], &stretch),
                &stretch,
                &level,
            )));
        }

        let by_depth = side.outline.horizon.truncate().abs() * rect.span();
        if w[1] > 2.0 * w[0] || corners.iter().any(|&corner| side.outline.horizon.dot(corner) <= HORIZON_GAP) {
            return Err(by_depth);
        }
        let on_source = || self.tile(rect, side, side.inverse, &stretch, &self.level(0));
        if let Some(outcome) = self.passes_or_cut(&stretch, &level, splitting, on_source) {
            return outcome;
        }
        let at = lifted.map(|corner| corner.truncate() / corner.z / DVec2::from(level.scale));
        let apart = |a: usize, b: usize| (at[a] - at[b]).abs().max_element();
        let by_extent = DVec2::new(apart(0, 1).max(apart(2, 3)), apart(0, 2).max(apart(1, 3)));
        if is_too_wide(rect, by_extent.element_sum(), &stretch, &level, splitting) {
            return Err(by_extent);
        }
        let cuts = Cuts { by_extent, by_footprint: (w[1] > 1.002 * w[0]).then_some(by_depth) };
        self.accept_or_cut(self.tile(rect, side, side.inverse, &stretch, &level), &stretch, &level, splitting, cuts)
    }

    /// An affine map with the same position and limited footprint at one pixel. Beside the horizon
    /// the true Jacobian would overflow `f32`.
    fn at_one_pixel(&self, side: &Side, centre: DVec3, stretch: &Stretch) -> DMat3 {
        let lifted = side.inverse * centre;
        let position = (lifted.truncate() / lifted.z).max(DVec2::splat(-1e15)).min(DVec2::splat(1e15));
        let slope = match stretch.shrinks() {
            true => DMat3::from_mat2(footprint(&side.inverse, lifted, self.longest())),
            false => DMat3::IDENTITY,
        };
        DMat3::from_translation(position) * slope * DMat3::from_translation(-centre.truncate())
    }
}

fn range_of_w(lifted: &[DVec3; 4]) -> [f64; 2] {
    lifted.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], at| [least.min(at.z), most.max(at.z)])
}
