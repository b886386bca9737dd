//! Drawing a tile in separable passes, each of which filters along one direction.
//!
//! A column of the output is a line in the source: straight under a homography, and gently curved through a lens.
//!
//! 1. **Along the source's rows.** Each row is resampled where those lines cross it.
//! 2. **Down each line.** The crossings are resampled at the output's rows, with the kernel.
//! 3. **Along the output's rows.** The row is halved with the kernel, whose weights are then the same everywhere.
//!
//! With three passes, the first makes twice as many columns as the output has, and only interpolates. Where the source's
//! rows run nearly level in the output, it applies the kernel itself and the third is left out. For a turn past 45
//! degrees the output's axes are swapped, so that its rows are the "columns".
//!
//! A pixel then costs taps in proportion to the area that it covers, 6 for each source pixel, where the exact kernel
//! takes 36. `shape` says where the passes match that kernel, `surface` where the CPU's read, and `walk` where a GPU runs them.

mod shape;
mod surface;
mod walk;

use glam::{DMat2, DVec2};

use self::shape::{Grid, Local, Shape};
pub(crate) use self::surface::Surface;
#[cfg(feature = "_gpu")]
pub(crate) use self::walk::{MAX_WALK_SCALE, MAX_WALK_WIDENING};
pub(crate) use self::walk::{Walk, WalkLimits};
use super::accept::{Cut, Part, Splitting};
use super::stretch::Stretch;
use super::{Level, Map, Plan, Rect, Tile};
use crate::Border;
use crate::raster::area;

/// The columns on each side of a tile that the third pass reads, at two to a pixel.
pub(crate) const MARGIN_COLUMNS: usize = 5;

/// The greatest scale of a pass's kernel, in source pixels.
pub(crate) const MAX_SCALE: f64 = 128.0;

/// Past this scale a pass has so many taps that rounding each to 16 bits would add up to half a level.
const MAX_SHORT_SCALE: f64 = 40.0;

/// The furthest that a tile's positions may lie from its origin, in source pixels. Within it `f32` is good to 1/500 of a pixel.
const MAX_POSITION: f64 = 16_384.0;

/// A tile is halved while a pass's scale changes by more than this factor across it. Its kernels follow the scale, but
/// their margins and their accuracy are chosen for the worst place.
const MAX_VARIATION: f64 = 1.4;

/// The lines that are filtered together share the scale of the middle one. Their own may span this share of it.
const MAX_LANE_VARIATION: f64 = 0.2;

/// Passes never pay on a tile that has to be narrower than this.
const LEAST_COLUMNS: f64 = 12.0;

/// A tile of which only part suits the passes is halved, while it has more pixels than this.
const MIXED_TILE: u64 = 64 * 64;

/// Rough costs in processor cycles, tuned on RGB bytes. In a pass: a tap, reading a sample, and making one. Then a tile.
const PASS_COSTS: [f64; 4] = [0.22, 0.45, 0.7, 6_000.0];

/// Without passes: a pixel that shrinks, each of its taps, a pixel that does not shrink, and each source pixel under a pyramid.
const EXACT_COSTS: [f64; 4] = [60.0, 0.55, 40.0, 4.5];

/// How a backend runs passes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Passing {
    /// The CPU's way: many lines at once, which share their scale.
    InLanes(PassLimits),
    /// A GPU's way.
    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    Walking(WalkLimits),
}

/// What the CPU asks of a tile that it draws in passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PassLimits {
    /// The lines that it filters together.
    pub lanes: u32,
    /// The most pixels that the first pass may make.
    pub crossings: u64,
}

/// How quickly the positions of one pass change, anywhere in its tile.
///
/// A pass makes *outputs* along each of many *lines*. In the first, a line is a row of the source and an output is a
/// column. In the second, a line is a column and an output is a row of the tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates {
    /// The least and the most pixels of the input from one output to the next.
    pub step: [f64; 2],
    /// The least and the most scale of the kernel. Between those it equals the step.
    pub scale: [f64; 2],
    /// The most that the scale grows from one output to the next, as a share of itself.
    pub growth: f64,
    /// The most that a position differs between neighbouring lines, and the most that this changes with each output.
    pub shear: f64,
    pub drift: f64,
}

/// The passes of one tile. Its x and y are swapped first, if `is_swapped`.
#[derive(Clone, Debug)]
pub(crate) struct Passes {
    pub is_swapped: bool,
    pub size: [u32; 2],
    /// The columns that the first pass makes for each pixel: 1, or 2 where there is a third pass.
    pub density: usize,
    /// With a third pass, the taps of the first one's kernel at a scale of 1.
    pub interpolating: Option<usize>,
    /// From x and a row of the source, to the place in that row at which the line of x crosses it.
    pub crossing: Surface,
    /// From x and y, to the row of the source.
    pub row: Surface,
    pub rates: [Rates; 2],
}

impl Passes {
    /// Whether 16 bits are enough for the sums of 8-bit samples.
    pub fn are_short(&self) -> bool {
        are_short(&self.rates)
    }
}

fn are_short(rates: &[Rates; 2]) -> bool {
    rates.iter().all(|rates| rates.scale[1] <= MAX_SHORT_SCALE)
}

/// The columns that the first pass makes for a tile of this width.
pub(crate) fn columns_for(width: usize, density: usize) -> usize {
    if density == 1 { width } else { 2 * (width + MARGIN_COLUMNS) - 1 }
}

impl Plan<'_> {
    /// Whether some tile may be drawn in passes, on a backend that has them.
    pub fn may_take_passes(&self) -> bool {
        self.antialias
            && self.filter.definition().passes.allows(self.may_need_pyramid())
            && !matches!(self.map, Map::Table(_))
    }

    /// About how many source pixels lie under one of the output, if a backend should offer tiles that are large enough
    /// for passes. Through a lens each offer costs a fit, so this samples the Jacobian first.
    pub fn shrink_for_passes(&self) -> Option<f64> {
        let size = DVec2::from(self.size.map(f64::from));
        let Map::Lens(sides) = &self.map else {
            let Map::Projective([Some(side), _]) = &self.map else { return None };
            let depth = (side.inverse * (size / 2.0).extend(1.0)).z;
            return self.may_take_passes().then(|| (side.inverse.determinant() / depth.powi(3)).abs());
        };
        let points = [0.5, 0.2, 0.8].into_iter().flat_map(|y| [0.5, 0.2, 0.8].map(|x| size * DVec2::new(x, y)));
        let mut jacobians = points.flat_map(|point| sides.iter().map(move |side| side.view.jacobian(point)));
        let allows = |jacobian: &DMat2| {
            let stretch = Stretch::of_hull([*jacobian].into_iter(), self.longest());
            self.antialias && self.filter.definition().passes.allows(stretch.allows_pyramid())
        };
        jacobians.find(allows).map(|jacobian| jacobian.determinant().abs())
    }

    /// A tile with passes, or how to cut the rectangle to get some, or `None` to draw it exactly.
    ///
    /// `level` is the one that it would read without passes, and `tile` makes its tile on the source itself.
    pub(super) fn passes_or_cut(
        &self,
        stretch: &Stretch,
        level: &Level,
        splitting: &Splitting,
        tile: impl FnOnce() -> Tile,
    ) -> Option<Result<Part, Cut>> {
        let passing = splitting.passes.filter(|_| self.filter.definition().passes.allows(stretch.allows_pyramid()))?;
        let most_minor = if let Passing::Walking(limits) = passing { limits.most_minor } else { MAX_SCALE };
        // Encoding to sRGB magnifies errors in dark pixels, which would show in an enlargement.
        if stretch.minor[0] > most_minor || (self.blend.linear && !stretch.shrinks()) {
            return None;
        }
        let tile = tile();
        let (rect, span) = (tile.rect, tile.rect.span().max(DVec2::ONE));
        let mut jacobians = [0.0, 0.5, 1.0].map(|y| [0.0, 0.5, 1.0].map(|x| tile.jacobian(span * DVec2::new(x, y))));
        let is_swapped = jacobians[1][1].x_axis.y.abs() > jacobians[1][1].y_axis.y.abs();
        let swapped = |pair: DVec2| if is_swapped { DVec2::new(pair.y, pair.x) } else { pair };
        if is_swapped {
            let swap = |it: DMat2| DMat2::from_cols(it.y_axis, it.x_axis);
            jacobians = [0, 1, 2].map(|y| [0, 1, 2].map(|x| swap(jacobians[x][y])));
        }
        let span = swapped(span);

        // Beside a slanted horizon most tiles fail here, before the costly comparison of kernels.
        let [left, _, right] = jacobians[1].map(|jacobian| jacobian.y_axis.y.abs().max(1.0));
        if (left - right).abs() * LEAST_COLUMNS > MAX_LANE_VARIATION * left.max(right) * span.x {
            return (rect.area() > MIXED_TILE).then(|| Err(rect.span()));
        }
        let locals = jacobians.map(|row| row.map(|jacobian| Local::new(jacobian, self.longest())));
        let shape = match Shape::choose(&locals, self.filter) {
            Ok(shape) => shape,
            Err(suits_some) => return (suits_some && rect.area() > MIXED_TILE).then(|| Err(rect.span())),
        };
        match passing {
            Passing::InLanes(limits) => self.lanes_or_cut(tile, (shape, &locals, is_swapped), limits, (stretch, level)),
            Passing::Walking(limits) => self.walk_or_cut(tile, (shape, &locals, is_swapped), limits, splitting),
        }
    }

    /// The same for the CPU, once the shape is known. `locals` has its axes swapped.
    fn lanes_or_cut(
        &self,
        tile: Tile,
        (shape, locals, is_swapped): (Shape, &Grid, bool),
        limits: PassLimits,
        (stretch, level): (&Stretch, &Level),
    ) -> Option<Result<Part, Cut>> {
        let swapped = |pair: DVec2| if is_swapped { DVec2::new(pair.y, pair.x) } else { pair };
        let (rect, size) = (tile.rect, swapped(tile.rect.span() + 1.0));
        let span = (size - 1.0).max(DVec2::ONE);
        let (rates, variation) = shape.rates(locals, span, if tile.map.is_projective() { 1.1 } else { 1.5 });

        // The sides that would be left after all the cuts that are needed.
        let columns_in_lanes = f64::from(limits.lanes) / shape.density as f64;
        let [row_variation, column_variation] =
            rates.map(|rates| rates.drift * f64::from(limits.lanes) / rates.scale[0]);
        let mut left = (size * MAX_VARIATION.ln() / variation).min(size);
        if column_variation > MAX_LANE_VARIATION {
            left.x = left.x.min(columns_in_lanes * MAX_LANE_VARIATION / column_variation);
        }
        if rates.iter().any(|rates| rates.scale[0] > MAX_SCALE)
            || !self.pays(&rates, shape.density, left, limits, (stretch, level))
        {
            return None;
        }
        if left != size {
            return Some(Err(swapped(size / left)));
        }
        if row_variation > MAX_LANE_VARIATION || rates.iter().any(|rates| rates.scale[1] > MAX_SCALE) {
            return None;
        }
        let [columns, rows] = crossings(&rates, shape.density, size, limits);
        let weight = if are_short(&rates) { 1.0 } else { 2.0 };
        if !is_near_origin(&tile) || weight * columns * rows > limits.crossings as f64 {
            // Long rows suit both memory and vectors, so the width is kept the longer side in the source.
            let cut = size * DVec2::new(if size.x > columns_in_lanes { 0.9 } else { 0.0 }, 1.0);
            return (size.y > 1.0).then(|| Err(swapped(cut)));
        }
        let Some([crossing, row]) = Surface::of_tile(&tile, is_swapped, &rates, limits) else {
            return (rect.area() > MIXED_TILE).then(|| Err(rect.span()));
        };
        let size = size.to_array().map(|side| side as u32);
        let passes = Passes {
            is_swapped,
            size,
            density: shape.density,
            interpolating: shape.interpolating(locals),
            crossing,
            row,
            rates,
        };
        Some(Ok(Part::Tile(Tile { shrinks: true, passes: Some(Box::new(passes)), ..tile })))
    }

    /// Whether tiles of this size are faster to draw in passes than with the exact kernel.
    fn pays(
        &self,
        rates: &[Rates; 2],
        density: usize,
        size: DVec2,
        limits: PassLimits,
        (stretch, level): (&Stretch, &Level),
    ) -> bool {
        let ([tap, read, made, tile], diameter) = (PASS_COSTS, 2.0 * self.filter.radius() as f64);
        let [first, second] = rates.map(|rates| tap * diameter * rates.scale[1] + read * rates.step[1] + made);
        let ([columns, rows], lanes) = (crossings(rates, density, size, limits), f64::from(limits.lanes));
        let work = columns * rows * first + (columns / lanes).ceil() * lanes * size.y * second;
        let with = (if are_short(rates) { work } else { 2.0 * work } + tile) / size.element_product();

        let [shrunk, tap, plain, halved] = EXACT_COSTS;
        let covered = rates[0].scale[1] * rates[1].scale[1] * density as f64;
        let taps = diameter * diameter * covered / (level.scale[0] * level.scale[1]);
        // Passes filter every copy of a repeated picture anew, where a pyramid filters it once.
        let distinct = covered.min(2.0 * area(self.source_size) as f64 / area(self.size) as f64);
        let pyramid = halved * if self.border == Border::Color { covered } else { distinct };
        with < if stretch.shrinks() { shrunk + tap * taps + if level.index > 0 { pyramid } else { 0.0 } } else { plain }
    }
}

fn is_near_origin(tile: &Tile) -> bool {
    let corners = Rect { origin: [0; 2], ..tile.rect }.corners();
    corners.iter().all(|corner| tile.position(corner.truncate() - 0.5).abs().max_element() < MAX_POSITION)
}

/// About how many columns the first pass makes for a tile of this size, and how many rows of each.
fn crossings(rates: &[Rates; 2], density: usize, size: DVec2, limits: PassLimits) -> [f64; 2] {
    let rows = (size.y - 1.0) * rates[1].step[1] + 7.0 * rates[1].scale[1] + f64::from(limits.lanes);
    [columns_for(size.x.ceil() as usize, density) as f64, rows]
}
