//! Halving a rectangle of the output until each part is empty or an easy tile.

use glam::{DMat3, DVec2, DVec3};

use super::stretch::{Stretch, footprint};
use super::{Plan, Rect, Side, Tile, Window};
use crate::warp::HORIZON_GAP;

/// The widest range of positions in a tile. Within it `f32` is good to 1/2000 of a pixel.
const MAX_EXTENT: f64 = 2048.0;

/// The most taps for one pixel that splitting can avoid. Mesa's software Vulkan ends an
/// invocation's loops after 65,535 rounds, and one pixel's footprint always stays below that.
const MAX_COST: f32 = 40_000.0;

/// A tile of this many pixels is not cut for speed alone.
const SMALL: u64 = 256;

/// A level is read where a footprint's shorter axis is from this many of its pixels to twice as
/// many. With less left for the kernel, the halving filter's own shape would show.
const LEAST_MINOR: f64 = 1.7;

/// A footprint that is `ELONGATED` times as long as wide has far more taps, and averages most of
/// that fault away along its length. It takes a level sooner.
const LEAST_THIN_MINOR: f64 = 1.3;
const ELONGATED: f64 = 6.0;

/// A copy may hold the boxes of this many footprints. Smaller tiles would copy the same pixels many times.
const COPIED_FOOTPRINTS: f32 = 8.0;

/// What a backend asks of its tiles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Splitting {
    /// Tiles may read a pre-shrunk level.
    pub pyramid: bool,
    /// A tile that meets the outline or the border is no larger than this.
    pub edge: [u32; 2],
    /// The most pixels in the window that a tile reads.
    pub window: u64,
    /// The most unread pixels in that window for each output pixel, so that an upload follows what is read.
    pub sparseness: f32,
    /// The most pixels around a tile that is read from a copy, unless a few footprints fill them.
    pub copied: u64,
    /// The widest range of source positions in a tile, unless the tile is already small.
    pub extent: f64,
    /// The most taps in a tile.
    pub work: f32,
}

impl Splitting {
    /// No limit but the size of a tile on an edge.
    pub const fn unlimited(edge: [u32; 2]) -> Self {
        let (window, extent) = (u64::MAX, f64::INFINITY);
        Self { pyramid: true, edge, window, copied: window, extent, sparseness: f32::INFINITY, work: f32::INFINITY }
    }
}

pub(crate) enum Part {
    Empty(Rect),
    Tile(Tile),
}

/// How much halving the width and the height would help.
type Cut = DVec2;

impl Plan {
    /// Calls `visit` with parts that together make up the output, none larger than `cell`.
    pub fn split_all(&self, cell: [u32; 2], splitting: &Splitting, visit: &mut dyn FnMut(Part)) {
        Rect { origin: [0, 0], size: self.size }.cells(cell).for_each(|cell| self.split(cell, splitting, visit));
    }

    /// Calls `visit` with parts that together make up `rect`.
    pub fn split(&self, rect: Rect, splitting: &Splitting, visit: &mut dyn FnMut(Part)) {
        let cut = match self.examine(rect, splitting) {
            Ok(part) => return visit(part),
            Err(cut) => cut,
        };
        let axis = usize::from(rect.size[0] == 1 || (rect.size[1] > 1 && cut.y >= cut.x));
        rect.halves(axis).into_iter().for_each(|half| self.split(half, splitting, visit));
    }

    /// The part of the source that any backend needs for `rect`, or `None` if only background shows there.
    pub fn source_window(&self, rect: Rect) -> Option<Window> {
        /// The pyramid adds under 6 pixels of a level to a footprint's reach, and a backend may take the next level.
        const PYRAMID_REACH: f64 = 14.0;
        let mut taps: Option<[std::ops::Range<i64>; 2]> = None;
        self.split(rect, &Splitting::unlimited(rect.size), &mut |part| {
            let Part::Tile(tile) = part else { return };
            let (level, margin) = (self.level(tile.level), if tile.shrinks { PYRAMID_REACH } else { 1.0 });
            let own = [0, 1].map(|axis| {
                let in_source =
                    |tap: i64, margin: f64| (tap as f64 - f64::from(level.margin) + margin) * level.scale[axis];
                in_source(tile.taps[axis].start, -margin).floor() as i64
                    ..in_source(tile.taps[axis].end, margin).ceil() as i64
            });
            for (all, own) in taps.get_or_insert_with(|| own.clone()).iter_mut().zip(own) {
                *all = all.start.min(own.start)..all.end.max(own.end);
            }
        });
        taps.map(|taps| self.level(0).window(&taps))
    }

    /// Whether some tile may read a pre-shrunk level. Far quicker than looking at every tile.
    pub fn may_need_pyramid(&self) -> bool {
        let corners = Rect { origin: [0, 0], size: self.size }.corners();
        self.antialias
            && self.sides.iter().flatten().any(|side| {
                let lifted = corners.map(|corner| side.inverse * corner);
                let w = range_of_w(&lifted);
                w[0] <= 0.0
                    || level_for(Stretch::across(&side.inverse, &lifted, w, self.longest()).minor[1] / LEAST_THIN_MINOR)
                        > 0
            })
    }

    pub(super) fn longest(&self) -> f64 {
        self.source_size[0].max(self.source_size[1]).into()
    }

    /// A single pixel is never cut.
    fn examine(&self, rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        let corners = rect.corners();
        let Some(side) = self.sides.iter().flatten().find(|side| !side.outline.misses(&corners)) else {
            return Ok(Part::Empty(rect));
        };
        let lifted = corners.map(|corner| side.inverse * corner);
        let w = range_of_w(&lifted);
        let stretch = match self.antialias && w[0] > 0.0 {
            true => Stretch::across(&side.inverse, &lifted, w, self.longest()),
            false => Stretch::NONE,
        };
        let least_minor = if stretch.major > ELONGATED * stretch.minor[1] { LEAST_THIN_MINOR } else { LEAST_MINOR };
        let level = self.level(if splitting.pyramid { level_for(stretch.minor[0] / least_minor) } else { 0 });
        if rect.area() == 1 {
            return Ok(Part::Tile(self.tile(
                rect,
                side,
                self.at_one_pixel(side, corners[0], &stretch),
                &stretch,
                &level,
            )));
        }

        let shape = (corners[3] - corners[0]).truncate();
        let by_depth = side.outline.horizon.truncate().abs() * shape;
        if w[1] > 2.0 * w[0] || corners.iter().any(|&corner| side.outline.horizon.dot(corner) <= HORIZON_GAP) {
            return Err(by_depth);
        }
        let at = lifted.map(|corner| corner.truncate() / corner.z / DVec2::from(level.scale));
        let apart = |a: usize, b: usize| (at[a] - at[b]).abs().max_element();
        let by_extent = DVec2::new(apart(0, 1).max(apart(2, 3)), apart(0, 2).max(apart(1, 3)));
        let unit = f64::from(1u32 << level.index);
        let widest = if rect.area() > SMALL { MAX_EXTENT.min(splitting.extent / unit) } else { MAX_EXTENT };
        if by_extent.element_sum() > widest || stretch.unlimited > 1e4 * unit {
            return Err(by_extent);
        }

        let tile = self.tile(rect, side, side.inverse, &stretch, &level);
        // A level is chosen for a spread of 1 to 2. More is right, but slow.
        let spread = stretch.minor[1] / (least_minor * unit);
        let too_varied = spread > 4.0 || (spread > 2.4 && rect.area() > SMALL) || tile.cost > MAX_COST;
        if splitting.pyramid && too_varied && w[1] > 1.002 * w[0] {
            return Err(by_depth);
        }
        let over_edge = DVec2::from([0, 1].map(|axis| f64::from(rect.size[axis]) / f64::from(splitting.edge[axis])));
        if !(tile.covered && tile.inside) && over_edge.max_element() > 1.0 {
            return Err(over_edge);
        }
        let window = crate::raster::area(level.window(&tile.taps).map(|span| span.len));
        let work = tile.cost * rect.area() as f32;
        if window > splitting.window || window as f32 > 4.0 * work + splitting.sparseness * rect.area() as f32 {
            return Err(by_extent);
        }
        let most_copied = (splitting.copied as f32).max(COPIED_FOOTPRINTS * 4.0 * tile.reach[0] * tile.reach[1]);
        if (tile.shrinks || self.blend.linear) && tile.copied(level.size) > most_copied {
            return Err(by_extent);
        }
        if work > splitting.work { Err(shape) } else { Ok(Part::Tile(tile)) }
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

/// The last level on which a length is still at least 1.
fn level_for(length: f64) -> u32 {
    (length as u32).max(1).ilog2()
}
