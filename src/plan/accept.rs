//! Whether a tile is accepted or cut, for any kind of map: by its precision, its level and a backend's limits.

use glam::{DMat2, DVec2};

use super::stretch::{Footprint, Stretch};
use super::{Level, Passing, Plan, Rect, Tile};
use crate::warp::Map;

/// The widest range of positions in a tile, in pixels of its level. Within it `f32` is good to 1/2000 of a pixel.
const MAX_EXTENT: f64 = 2048.0;

/// A tile is cut if one of its pixels may take more taps than this, since its halves may read a coarser level. Mesa's
/// software Vulkan ends an invocation's loops after 65,535 iterations, and this keeps below that.
const MAX_PIXEL_TAPS: f32 = 40_000.0;

/// A tile of this many pixels is not cut for speed alone: planning its halves would cost more than they save.
pub(super) const SMALL_TILE: u64 = 256;

/// A table's tile is slow to plan, so it is cut for a coarser level only if its taps exceed this, or one pixel's exceed
/// [`USUAL_PIXEL_TAPS`].
const SPLIT_COST_TAPS: f32 = 400_000.0;
/// The most taps that a pixel has on the level that suits it.
const USUAL_PIXEL_TAPS: f32 = 8_000.0;

/// A tile of long footprints with more taps than this is cut as soon as any part of it could read the next level.
/// On a floor, a pixel's taps grow with the cube of its shorter axis.
const LONG_TAPS: f32 = 160_000.0;

/// A tile's staged copy may always be as large as this many footprints' bounding boxes. With a lower limit,
/// neighbouring tiles would copy the same pixels many times.
const COPIED_FOOTPRINTS: f32 = 8.0;

/// Neighbours in a table may look far apart, and then read little of the copy between them. So a small tile of a table
/// gets only one part in this many of the usual limit.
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
    /// The most pixels of that window that no tap reads, for each output pixel. It keeps uploads small.
    pub sparseness: f32,
    /// The most source pixels in a tile's staged copy; see [`COPIED_FOOTPRINTS`] for the exception.
    pub copied: u64,
    /// The widest range of source positions in a tile, unless the tile is already small.
    pub extent: f64,
    /// The most taps in a tile.
    pub work: f32,
    /// The most pixels in a tile of a lookup table, which holds its own entries.
    pub table_pixels: u64,
    /// The largest tile that is not drawn in passes.
    pub exact: [u32; 2],
    /// `None` if the backend has no separable passes.
    pub passes: Option<Passing>,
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
            table_pixels: window,
            exact: [u32::MAX; 2],
            passes: None,
        }
    }

    /// [`extent`](Self::extent) for a tile that is walked, which needs many lines.
    pub(super) fn walk_extent(&self) -> f64 {
        8.0 * self.extent
    }

    /// The same with no pyramid and no passes, so that every tile filters the source itself.
    pub fn exact(self) -> Self {
        Self { pyramid: false, passes: None, ..self }
    }
}

/// A rectangle of the output: only background, or a tile.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "most are tiles")]
pub(crate) enum Part {
    Empty(Rect),
    Tile(Tile),
}

/// A request to halve a rectangle. The larger of its x and y says whether to halve the width or the height.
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
    let widest = if rect.area() > SMALL_TILE { MAX_EXTENT.min(splitting.extent / unit) } else { MAX_EXTENT };
    extent > widest || stretch.unlimited > 1e4 * unit
}

impl Plan<'_> {
    /// The fewest pixels of a level that a footprint's shorter axis may span, with this filter.
    fn least_minor(&self, stretch: &Stretch) -> f64 {
        stretch.least_minor() * self.filter.definition().level_delay
    }

    /// Plain interpolation lays the kernel along the source's axes. Where one that lies along the output's is turned too
    /// far from those, the tile needs a footprint although nothing shrinks.
    pub(super) fn allow_for_turn(&self, stretch: Stretch, jacobian: impl FnOnce() -> DMat2) -> Stretch {
        /// The tangent of 27 degrees.
        const MAX_PLAIN_TURN: f64 = 0.51;
        if stretch.shrinks() || !self.antialias || !self.filter.definition().lies_along_output {
            return stretch;
        }
        let way = Footprint::of(&jacobian(), 1.0).along_output().x_axis.abs();
        if way.min_element() > MAX_PLAIN_TURN * way.max_element() { Stretch::TURNED } else { stretch }
    }

    pub(super) fn level_to_read(&self, stretch: &Stretch, splitting: &Splitting) -> Level {
        self.level(if splitting.pyramid { level_for(stretch.minor[0] / self.least_minor(stretch)) } else { 0 })
    }

    /// Accepts a tile, or says how to cut it. A single pixel is never cut.
    #[inline]
    pub(super) fn accept_or_cut(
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
        if let Some(axis) = [1, 0].into_iter().find(|&axis| rect.size[axis] > splitting.exact[axis]) {
            return Err(DVec2::AXES[axis]);
        }
        // `spread` is the longest minor axis over the least that this level allows. Past 2, some pixels could read the
        // next level; drawing them from this one is right, but slow.
        let spread = stretch.minor[1] / (self.least_minor(stretch) * f64::from(1u32 << level.index));
        let (work, is_table) = (tile.cost * rect.area() as f32, matches!(tile.map, Map::Table(_)));
        let is_wasteful =
            (spread > 2.4 && rect.area() > SMALL_TILE) || (spread > 2.03 && tile.band.is_some() && work > LONG_TAPS);
        let too_varied = spread > 4.0 || is_wasteful || tile.cost > MAX_PIXEL_TAPS;
        let is_cheap = is_table && tile.cost <= USUAL_PIXEL_TAPS && work <= SPLIT_COST_TAPS;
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
        // A small tile of a table is staged only if it shrinks.
        let is_scattered = is_table && rect.area() <= SMALL_TILE;
        let copyable = if is_scattered { splitting.copied / SCATTERED_SHARE } else { splitting.copied };
        let most_copied = (copyable as f32).max(COPIED_FOOTPRINTS * 4.0 * tile.reach[0] * tile.reach[1]);
        if (tile.shrinks || (self.blend.linear && !is_scattered)) && tile.copied(level.size) > most_copied {
            return Err(cuts.by_extent);
        }
        if work > splitting.work { Err(rect.span()) } else { Ok(Part::Tile(tile)) }
    }
}
