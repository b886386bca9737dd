//! What makes a tile easy, whatever kind of map it has: its level, and the limits of a backend.

use glam::DVec2;

use super::stretch::Stretch;
use super::{Level, Plan, Rect, Tile};
use crate::warp::Map;

/// The widest range of positions in a tile. Within it `f32` is good to 1/2000 of a pixel.
const MAX_EXTENT: f64 = 2048.0;

/// The most taps for one pixel that splitting can avoid. Mesa's software Vulkan ends an
/// invocation's loops after 65,535 rounds, and one pixel's footprint always stays below that.
const MAX_COST: f32 = 40_000.0;

/// A tile of this many pixels is not cut for speed alone.
const SMALL: u64 = 256;

/// Cutting a table's tile and drawing the halves apart costs about as much as this many taps. That is weighed
/// only up to the second figure for a pixel, within which footprints are no longer than a level's usual ones.
const CUTTING_TAPS: f32 = 400_000.0;
const MODEST_COST: f32 = 8_000.0;

/// A tile of long footprints with more taps than this is cut as soon as any part of it could read the next level.
/// On a floor, a pixel's taps grow with the cube of its shorter axis.
const LONG_TAPS: f32 = 160_000.0;

/// A copy may hold the boxes of this many footprints. Smaller tiles would copy the same pixels many times.
const COPIED_FOOTPRINTS: f32 = 8.0;

/// A few pixels of a table may look far apart. They get this much less of a copy, since they read little of it.
const SCATTERED_SHARE: u64 = 8;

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
    /// The most pixels in a tile that lists the entries of a table.
    pub listed: u64,
    /// The most rows in a tile without a lattice.
    pub rows: u32,
    /// Where the backend can draw a lattice.
    pub lattice: Option<LatticeLimits>,
}

/// How large a backend lets a lattice be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LatticeLimits {
    /// The largest tile that it asks about.
    pub tile: [u32; 2],
    /// The most cells.
    pub cells: u64,
    /// The highest level of the pyramid that it may stand in for.
    pub level: u32,
}

impl Splitting {
    /// No limit but the size of a tile on an edge.
    pub const fn unlimited(edge: [u32; 2]) -> Self {
        let (window, extent) = (u64::MAX, f64::INFINITY);
        Self {
            pyramid: true,
            edge,
            window,
            copied: window,
            extent,
            sparseness: f32::INFINITY,
            work: f32::INFINITY,
            listed: window,
            rows: u32::MAX,
            lattice: None,
        }
    }

    /// The same with every tile weighing the source's own pixels, as the definition does.
    pub fn exact(self) -> Self {
        Self { pyramid: false, lattice: None, ..self }
    }
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "most are tiles")]
pub(crate) enum Part {
    Empty(Rect),
    Tile(Tile),
}

/// How much halving the width and the height would help.
pub(super) type Cut = DVec2;

/// Which way to cut a tile, for each reason that there may be.
pub(super) struct Cuts {
    pub by_extent: Cut,
    /// `None` where the footprint is all but the same throughout.
    pub by_footprint: Option<Cut>,
}

/// The last level on which a length is still at least 1.
pub(super) fn level_for(length: f64) -> u32 {
    (length as u32).max(1).ilog2()
}

/// Whether positions that span so many pixels of a level are too much for `f32`, or for the backend.
pub(super) fn is_too_wide(rect: Rect, extent: f64, stretch: &Stretch, level: &Level, splitting: &Splitting) -> bool {
    let unit = f64::from(1u32 << level.index);
    let widest = if rect.area() > SMALL { MAX_EXTENT.min(splitting.extent / unit) } else { MAX_EXTENT };
    extent > widest || stretch.unlimited > 1e4 * unit
}

impl Plan<'_> {
    /// The fewest pixels of a level that a footprint's shorter axis may span, with this filter.
    fn least_minor(&self, stretch: &Stretch) -> f64 {
        stretch.least_minor() * self.filter.definition().level_delay
    }

    pub(super) fn level_to_read(&self, stretch: &Stretch, splitting: &Splitting) -> Level {
        self.level(if splitting.pyramid { level_for(stretch.minor[0] / self.least_minor(stretch)) } else { 0 })
    }

    /// Lets a tile pass, or says how to cut it. A single pixel is never cut.
    #[inline]
    pub(super) fn judge(
        &self,
        tile: Tile,
        stretch: &Stretch,
        level: &Level,
        splitting: &Splitting,
        cuts: Cuts,
    ) -> Result<Part, Cut> {
        let rect = tile.rect;
        if rect.area() == 1 {
            return Ok(Part::Tile(tile));
        }
        if rect.size[1] > splitting.rows {
            return Err(DVec2::Y);
        }
        // A level is chosen for a spread of 1 to 2. More is right, but slow.
        let spread = stretch.minor[1] / (self.least_minor(stretch) * f64::from(1u32 << level.index));
        let (work, is_listed) = (tile.cost * rect.area() as f32, matches!(tile.map, Map::Table(_)));
        let is_wasteful =
            (spread > 2.4 && rect.area() > SMALL) || (spread > 2.03 && tile.diagonal.is_some() && work > LONG_TAPS);
        let too_varied = spread > 4.0 || is_wasteful || tile.cost > MAX_COST;
        let is_cheap = is_listed && tile.cost <= MODEST_COST && work <= CUTTING_TAPS;
        if let Some(cut) = cuts.by_footprint.filter(|_| splitting.pyramid && too_varied && !is_cheap) {
            return Err(cut);
        }
        let over_edge = DVec2::from([0, 1].map(|axis| f64::from(rect.size[axis]) / f64::from(splitting.edge[axis])));
        if !(tile.covered && tile.inside) && over_edge.max_element() > 1.0 {
            return Err(over_edge);
        }
        let window = crate::raster::area(level.window(&tile.taps).map(|span| span.len));
        if window > splitting.window || window as f32 > 4.0 * work + splitting.sparseness * rect.area() as f32 {
            return Err(cuts.by_extent);
        }
        // Such a tile that does not shrink is read without a copy.
        let is_scattered = is_listed && rect.area() <= SMALL;
        let copyable = if is_scattered { splitting.copied / SCATTERED_SHARE } else { splitting.copied };
        let most_copied = (copyable as f32).max(COPIED_FOOTPRINTS * 4.0 * tile.reach[0] * tile.reach[1]);
        if (tile.shrinks || (self.blend.linear && !is_scattered)) && tile.copied(level.size) > most_copied {
            return Err(cuts.by_extent);
        }
        if work > splitting.work { Err(rect.span()) } else { Ok(Part::Tile(tile)) }
    }
}
