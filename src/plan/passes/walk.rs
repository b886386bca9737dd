//! The passes as a GPU runs them. Each invocation *walks* down two lines, and follows their own scales.
//!
//! So a tile need not be cut where its scales vary, as it is for the CPU. `shaders/walk.wgsl` has the method.

use glam::{DMat2, DVec2};

use super::shape::{Grid, Shape};
use super::{MARGIN_COLUMNS, MIXED_TILE, is_near_origin};
use crate::plan::accept::{Cut, Part, Splitting};
use crate::plan::{Plan, Tile};

/// The greatest scale of the first pass, in source pixels.
pub(crate) const MAX_WALK_SCALE: f64 = 32.0;

/// The most that the second pass's scale may be, over its step. Its kernel then reaches 7 rows of the output.
pub(crate) const MAX_WALK_WIDENING: f64 = 7.0 / 6.0;

/// The most taps for a pixel. Mesa's software Vulkan ends an invocation's loops after 65,535 iterations.
const MAX_TAPS: f64 = 9_000.0;

/// The most that a step may change from one pixel to the next, as a share of itself. A walk starts outside its tile,
/// and this keeps any horizon far from there.
const MAX_GROWTH: f64 = 0.04;

/// With fewer lines or rows, most of a workgroup would stand idle.
const LEAST_SIZE: DVec2 = DVec2::new(12.0, 4.0);

/// In pixels of the output: how far beyond a tile's first and last row the lines are read, with room for growth.
const ROWS_BEYOND: f64 = 5.5;

/// Where a device gains by walking.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WalkLimits {
    /// The most pixels along a footprint's shorter axis.
    pub most_minor: f64,
    /// The fewest pixels of the source under one of the output, with two passes and with three.
    pub least_covered: [f64; 2],
}

/// The passes of one tile on a GPU. The fields mean what those of [`Passes`](super::Passes) do.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
pub(crate) struct Walk {
    pub is_swapped: bool,
    pub density: usize,
    pub interpolating: Option<usize>,
    /// The least scale of the first pass and of the second.
    pub least_scales: [f32; 2],
}

impl Plan<'_> {
    /// The tile with a walk, or how to cut it to get one, or `None` to draw it exactly. `grid` has its axes swapped.
    pub(super) fn walk_or_cut(
        &self,
        mut tile: Tile,
        (shape, grid, is_swapped): (Shape, &Grid, bool),
        limits: WalkLimits,
        splitting: &Splitting,
    ) -> Option<Result<Part, Cut>> {
        if grid[1][1].steps.element_product() < limits.least_covered[shape.density - 1] {
            return None;
        }
        let swapped = |pair: DVec2| if is_swapped { DVec2::new(pair.y, pair.x) } else { pair };
        let (rect, size) = (tile.rect, swapped(tile.rect.span() + 1.0));
        let (mut least, mut most, mut slopes) = (DVec2::INFINITY, DVec2::ZERO, DMat2::ZERO);
        for local in grid.as_flattened() {
            let jacobian = local.jacobian.abs();
            (least, most) = (least.min(local.steps), most.max(local.steps));
            slopes = DMat2::from_cols(slopes.x_axis.max(jacobian.x_axis), slopes.y_axis.max(jacobian.y_axis));
        }
        let (density, radius) = (shape.density as f64, self.filter.radius() as f64);
        let least_step = shape.least_scales.y / MAX_WALK_WIDENING;
        if size.cmplt(LEAST_SIZE).any() || most.y < least_step || least.x / density > MAX_WALK_SCALE {
            return None;
        }
        let scale = (most.x / density).max(shape.least_scales.x);
        let taps = density * most.y * (2.0 * radius * scale + 10.0);
        let change = |from: DVec2, to: DVec2| (2.0 * (to - from) / (to + from)).abs().max_element();
        let changes =
            DVec2::new(change(grid[1][0].steps, grid[1][2].steps), change(grid[0][1].steps, grid[2][1].steps));
        if least.y < least_step || scale > MAX_WALK_SCALE || taps > MAX_TAPS || changes.cmpgt(MAX_GROWTH * size).any() {
            let may_help = rect.area() > MIXED_TILE && changes.max_element() > MAX_GROWTH;
            return may_help.then(|| Err(swapped(changes)));
        }

        // A pixel that the outline halves lies outside the source. Lines go in pairs, and share their taps in fours.
        let beside = 1.5 + (density - 1.0) * 0.6 * MARGIN_COLUMNS as f64;
        let reach =
            slopes * DVec2::new(beside, ROWS_BEYOND) + DVec2::new(1.04 * (radius.max(3.0) + 1.0) * scale + 5.0, 1.0);
        for axis in 0..2 {
            let further = (reach[axis] - f64::from(tile.reach[axis])).max(0.0) as i64 + 1;
            tile.taps[axis] = tile.taps[axis].start - further..tile.taps[axis].end + further;
            tile.inside &= tile.taps[axis].start >= 0 && tile.taps[axis].end <= self.source_size[axis].into();
        }
        let window = crate::raster::area(self.level(0).window(&tile.taps).map(|span| span.len));
        let extent = (slopes * size).max_element();
        let is_too_wide = extent > splitting.walk_extent() && rect.area() > MIXED_TILE / 4;
        if is_too_wide
            || window > splitting.window
            || taps * rect.area() as f64 > splitting.work.into()
            || !is_near_origin(&tile)
        {
            // The walk's rows are cut last, since each part has to start again above its first.
            return Some(Err(swapped(size * DVec2::new(if size.x > 64.0 { 1.0 } else { 0.4 }, 1.0))));
        }
        let walk = Walk {
            is_swapped,
            density: shape.density,
            interpolating: shape.interpolating(grid),
            least_scales: shape.least_scales.as_vec2().into(),
        };
        Some(Ok(Part::Tile(Tile { shrinks: true, cost: taps as f32, walk: Some(walk), ..tile })))
    }
}
