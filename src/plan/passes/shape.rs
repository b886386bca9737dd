//! Whether two passes, or three, make a kernel close enough to the exact one.
//!
//! A filter that reaches a vector w along some direction passes a wave of frequency f while |w . f| is under its
//! cutoff. Several such filters pass about those waves for which the sum of their (w . f)^4 is. The exact kernel is two
//! such filters, and so are two passes; three passes are three. So this compares those sums, for waves in 8 directions.
//! Their ratio says by how much the passes' cutoff is too high or too low.

use std::f64::consts::FRAC_1_SQRT_2;

use glam::{DMat2, DVec2};

use super::Rates;
use crate::Filter;
use crate::plan::stretch::Footprint;

/// The most that the cutoff may be off with two passes, and with three, as a share of itself.
const TOLERANCES: [f64; 2] = [0.058, 0.065];

/// The same with `kaiser` where an axis shrinks by under [`SLIGHT`]. No passes can do better there at a large turn.
const SLIGHT_TOLERANCE: f64 = 0.28;
const SLIGHT: f64 = 1.5;

/// The least scale of the second pass. A narrower kernel would let the source's rows show as ripples.
const LEAST_SCALE: f64 = 0.75;

/// The most columns of the source that a line may cross for each row.
const MAX_SLANT: f64 = 8.0;

/// The cutoff of `kaiser`, over that of the kernel which only interpolates.
const INTERPOLATING: f64 = 0.9;

/// The highest frequency that the first pass has to keep, as a share of its cutoff, for which 4 taps do and for which 5 do.
const NEEDS: [f64; 2] = [0.62, 0.9];

/// The map at one point of a tile.
pub(super) struct Local {
    pub jacobian: DMat2,
    footprint: Footprint,
    /// The columns of the source that a line crosses for each row.
    slant: f64,
    /// For each pass, the pixels of its input from one pixel of the output to the next.
    pub steps: DVec2,
}

impl Local {
    pub fn new(jacobian: DMat2, longest: f64) -> Self {
        let down = jacobian.y_axis;
        let steps = DVec2::new(jacobian.determinant() / down.y, down.y).abs();
        Self { jacobian, footprint: Footprint::of(&jacobian, longest), slant: down.x / down.y, steps }
    }

    /// The rows of the output that a row of the source climbs for each column.
    fn climb(&self) -> f64 {
        (self.jacobian.x_axis.y / self.jacobian.y_axis.y).abs()
    }

    /// The scales that the passes need at least, where the picture shrinks too little for their steps to be those.
    fn least_scales(&self, density: usize) -> DVec2 {
        let axes = self.footprint.along_output();
        let down = if density == 1 { axes.row(1).length() } else { axes.y_axis.y.abs() }.max(LEAST_SCALE);
        let across = axes.determinant().abs() / down;
        // A third pass does part of the first one's work.
        let own = || (across.powi(4) - self.steps.x.powi(4)).max(0.0).sqrt().sqrt() / INTERPOLATING;
        DVec2::new(if density == 1 { across } else { own() }.max(1.0), down)
    }
}

/// The passes of a tile, as far as they decide its kernel.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub density: usize,
    pub least_scales: DVec2,
}

/// Nine points of a tile, row by row.
pub(super) type Grid = [[Local; 3]; 3];

impl Shape {
    fn new(grid: &Grid, density: usize) -> Self {
        let each = grid.as_flattened().iter().map(|local| local.least_scales(density));
        Self { density, least_scales: each.fold(DVec2::INFINITY, DVec2::min) }
    }

    /// The fewest passes that suit all of the tile. If none do, it says whether some would suit a part.
    pub fn choose(grid: &Grid, filter: Filter) -> Result<Self, bool> {
        let downwards = grid[1][1].jacobian.y_axis.y;
        let is_regular = |local: &Local| local.jacobian.y_axis.y * downwards > 0.0 && local.slant.abs() < MAX_SLANT;
        if !grid.as_flattened().iter().all(is_regular) {
            return Err(is_regular(&grid[1][1]));
        }
        let points = [&grid[0][0], &grid[0][2], &grid[1][1], &grid[2][0], &grid[2][2]];
        let two = Self::new(grid, 1);
        let with_two = points.map(|local| two.mismatch(local, filter));
        if with_two.iter().all(|&mismatch| mismatch <= TOLERANCES[0]) {
            return Ok(two);
        }
        let three = Self::new(grid, 2);
        let with_three = points.map(|local| three.mismatch(local, filter));
        let suits = |mismatches: &[f64; 5], point: usize| {
            let is_slight = filter.definition().passes.allows(false) && points[point].footprint.axes[1] < SLIGHT;
            mismatches[point] <= if is_slight { SLIGHT_TOLERANCE } else { TOLERANCES[1] }
        };
        let worst = |mismatches: [f64; 5]| mismatches.into_iter().fold(0.0, f64::max);
        if (0..5).all(|point| suits(&with_two, point)) && worst(with_two) <= worst(with_three) {
            Ok(two)
        } else if (0..5).all(|point| suits(&with_three, point)) {
            Ok(three)
        } else {
            Err((0..5).any(|point| suits(&with_two, point) || suits(&with_three, point)))
        }
    }

    /// With a third pass, the taps that the first one needs. The steeper the source's rows run in the output, and the less
    /// the picture shrinks, the nearer to its cutoff lies the detail that it has to keep.
    pub fn interpolating(&self, grid: &Grid) -> Option<usize> {
        let need = |local: &Local| (1.0 + local.climb()) * self.scales(local).x / local.steps.x;
        let need = grid.as_flattened().iter().map(need).fold(0.0, f64::max);
        (self.density > 1).then(|| 4 + NEEDS.iter().filter(|&&limit| need > limit).count())
    }

    fn scales(&self, local: &Local) -> DVec2 {
        (local.steps / DVec2::new(self.density as f64, 1.0)).max(self.least_scales)
    }

    /// The most that the cutoff is off in any direction, as a share of the exact kernel's.
    fn mismatch(&self, local: &Local, filter: Filter) -> f64 {
        /// Half a turn in 8 steps. The sine of each is the cosine of another.
        const COSINES: [f64; 8] = [1.0, 0.923_88, FRAC_1_SQRT_2, 0.382_68, 0.0, -0.382_68, -FRAC_1_SQRT_2, -0.923_88];
        const SINES: [f64; 8] = [0.0, 0.382_68, FRAC_1_SQRT_2, 0.923_88, 1.0, 0.923_88, FRAC_1_SQRT_2, 0.382_68];
        let exact = if filter.definition().lies_along_output {
            local.footprint.along_output()
        } else {
            local.footprint.symmetric
        };
        // In the exact kernel's own coordinates, its two filters reach (1, 0) and (0, 1).
        let (into_kernel, scales, has_third) = (exact.inverse(), self.scales(local), self.density > 1);
        let reaches = [
            DVec2::X * scales.x * if has_third { INTERPOLATING } else { 1.0 },
            DVec2::new(local.slant, 1.0) * scales.y,
            if has_third { local.jacobian.x_axis } else { DVec2::ZERO },
        ];
        let reaches = reaches.map(|reach| into_kernel * reach);
        let (mut least, mut most) = (1f64, 1f64);
        for (cos, sin) in COSINES.into_iter().zip(SINES) {
            let per_exact = (cos.powi(4) + sin.powi(4)).recip();
            let [first, second, third] = reaches.map(|reach| (reach.x * cos + reach.y * sin).powi(4) * per_exact);
            // Well below its cutoff, the kernel that interpolates is flatter than a fourth power.
            let ratio = first * if has_third { first.min(1.0) } else { 1.0 } + second + third;
            (least, most) = (least.min(ratio), most.max(ratio));
        }
        most.max(least.recip()).sqrt().sqrt() - 1.0
    }

    /// Each pass's rates, and the logarithm of the factor by which a scale changes along the tile's width and its height.
    ///
    /// `span` is from the first pixel to the last. The points give only mean rates, which `excess` turns into bounds.
    pub fn rates(&self, grid: &Grid, span: DVec2, excess: f64) -> ([Rates; 2], DVec2) {
        let (per_column, locals) = (1.0 / self.density as f64, grid.as_flattened());
        let range = |value: &dyn Fn(&Local) -> f64| {
            locals.iter().map(value).fold([f64::INFINITY, 0.0], |[least, most], it| [least.min(it), most.max(it)])
        };
        // The most that a value changes with a step along x, and along y, by some measure of change.
        let slopes = |change: &dyn Fn(&Local, &Local) -> f64| {
            let mut most = DVec2::ZERO;
            for (line, step) in (0..3).flat_map(|line| [(line, 0), (line, 1)]) {
                let across = change(&grid[line][step], &grid[line][step + 1]);
                most = most.max(DVec2::new(across, change(&grid[step][line], &grid[step + 1][line])).abs());
            }
            most * 2.0 / span
        };
        let growths = [0, 1].map(|pass| {
            slopes(&|from, to| {
                let [from, to] = [from, to].map(|local| self.scales(local)[pass]);
                2.0 * (to - from) / (to + from)
            })
        });
        let climb = range(&Local::climb)[1];
        let along_row = |slopes: DVec2| (slopes.x + climb * slopes.y) * per_column;
        let of_pass = |pass: usize, growth: f64, shear: f64, drift: f64| Rates {
            step: range(&|local| local.steps[pass] * if pass == 0 { per_column } else { 1.0 }),
            scale: range(&|local| self.scales(local)[pass]),
            growth,
            shear: shear * excess,
            drift: drift * excess,
        };
        let slant_drift = along_row(slopes(&|from, to| to.slant - from.slant));
        let row_drift = slopes(&|from, to| to.jacobian.x_axis.y - from.jacobian.x_axis.y).y * per_column;
        let rates = [
            of_pass(0, along_row(growths[0]), range(&|local| local.slant.abs())[1], slant_drift),
            of_pass(1, growths[1].y, range(&|local| local.jacobian.x_axis.y.abs())[1] * per_column, row_drift),
        ];
        (rates, (growths[0].max(growths[1]) * span).max(DVec2::splat(1e-9)))
    }
}
