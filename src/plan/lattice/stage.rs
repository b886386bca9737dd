//! From a footprint to the stages of step 1: how each shifts its rows, and how far apart its cells are.
//!
//! The kernel is k(a) k(b) at a e1 + b e2, where e1 and e2 are the columns of the footprint. It is separable
//! along the axes only once e1 lies level and e2 upright. Shifting each row a little further than the
//! last is a shear, which stands e2 upright. So a footprint takes one of these:
//!
//! | Footprint | Stages |
//! |---|---|
//! | Upright | One, with no shear |
//! | A little slanted | One. It takes the parallelogram with level sides that spans the same ellipse |
//! | Slanted | The first only shears and thins out. The second reads its columns as rows, and shears e1 level |

use glam::{DAffine2, DMat2, DVec2};

/// Rows of cells are a whole number of quarters of a line apart, so that they need only four sets of weights.
pub(super) const ROW_PHASES: u32 = 4;

/// A slant is ignored if it moves a footprint's top by less than this share of its width.
const NEGLIGIBLE_SLANT: f64 = 0.05;

/// A single stage rotates the kernel within its ellipse. It is used while the tangent of that angle is at most this.
const MAX_TURN: f64 = 0.1;

/// A shear is rounded, by at most this share of the footprint's width, so that its lines need few sets of weights.
const SHEAR_ERROR: f64 = 0.02;
/// The most sets of weights for a shear, which bounds the time to compute them.
const MAX_COLUMN_PHASES: u32 = 256;

/// Ahead of the kernel, rows or columns are thinned out until the footprint's finest detail spans this many.
/// With fewer, what the low-pass filter lets through would fold into the band that the kernel keeps.
const LEAST_SAMPLES: f64 = 2.6;

/// What a stage's filter is for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Purpose {
    /// The kernel, over a parallelogram of this width and height in the stage's input.
    Kernel(DVec2),
    /// To shift and thin out its input, keeping all detail down to this width.
    Resampling(f64),
}

/// One stage, from pixels or an earlier stage's cells to cells. Whole numbers are the centres of both.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(super) purpose: Purpose,
    /// It keeps one input row in this many. The rows that it keeps are called its *lines*.
    pub(super) row_step: u32,
    /// From cell to cell: in pixels across, and in lines over [`ROW_PHASES`] down.
    pub spacing: [u32; 2],
    /// Each line's cells lie `shear / column_phases` pixels further right than those of the line above.
    pub shear: i32,
    pub(super) column_phases: u32,
    /// Where cell (0, 0) lies in the input.
    pub first: [i64; 2],
}

impl Stage {
    /// The stage that only resamples, if the footprint needs one, and the stage that applies the kernel.
    /// `footprint` is symmetric, and `density` is the least number of cells along each of its sides.
    pub(super) fn for_footprint(footprint: DMat2, density: f64) -> (Option<Self>, Self) {
        let ([xx, xy, _, yy], area) = (footprint.to_cols_array(), footprint.determinant());
        // The finest detail that the kernel keeps along each axis.
        let detail = area / (DVec2::new(yy, xx) + xy.abs());
        let thinned = (detail / LEAST_SAMPLES).to_array().map(|step| (step as u32).max(1));
        if xy.abs() <= MAX_TURN * yy {
            let (height, slope) = (yy.hypot(xy), xy * (xx + yy) / (yy * yy + xy * xy));
            let size = DVec2::new(area / height, height);
            let is_upright = slope.abs() * size.y <= NEGLIGIBLE_SLANT * size.x;
            let (slope, row_step) = if is_upright { (0.0, 1) } else { (slope, thinned[1]) };
            return (None, Self::filtering(size, slope, row_step, density));
        }
        let size = DVec2::new(area / yy, yy);
        let first = Self {
            purpose: Purpose::Resampling(detail.x),
            spacing: [thinned[0], ROW_PHASES],
            ..Self::filtering(size, xy / yy, thinned[1], density)
        };
        let cell = first.cell();
        let transposed = DVec2::new(size.y / cell.y, size.x / cell.x);
        (Some(first), Self::filtering(transposed, xy / cell.y / transposed.y, 1, density))
    }

    /// For a parallelogram whose rows each begin `slope` further right than the last.
    fn filtering(size: DVec2, slope: f64, row_step: u32, density: f64) -> Self {
        let lines = size.y / f64::from(row_step);
        let wanted_phases = if slope == 0.0 { 1.0 } else { lines / (size.x * 2.0 * SHEAR_ERROR) };
        let column_phases = (wanted_phases.ceil() as u32).clamp(1, MAX_COLUMN_PHASES).next_power_of_two();
        let shear = (slope * f64::from(row_step * column_phases)).round() as i32;
        // In lowest terms, the same shear needs fewer sets of weights.
        let common = shear.trailing_zeros().min(column_phases.ilog2());
        let down = (f64::from(ROW_PHASES) * lines / density) as u32;
        Self {
            purpose: Purpose::Kernel(size.max(DVec2::ONE)),
            row_step,
            spacing: [((size.x / density) as u32).max(1), down.max(ROW_PHASES)],
            shear: shear >> common,
            column_phases: column_phases >> common,
            first: [0; 2],
        }
    }

    /// From cell to cell, in the input.
    pub(super) fn cell(&self) -> DVec2 {
        DVec2::new(self.spacing[0].into(), f64::from(self.spacing[1] * self.row_step) / f64::from(ROW_PHASES))
    }

    /// From a position in its input to one in its cells.
    pub(super) fn to_cells(&self) -> DAffine2 {
        let slope = f64::from(self.shear) / f64::from(self.column_phases * self.row_step);
        DAffine2::from_scale(self.cell().recip())
            * DAffine2::from_mat2(DMat2::from_cols(DVec2::X, DVec2::new(-slope, 1.0)))
            * DAffine2::from_translation(-DVec2::from(self.first.map(|at| at as f64)))
    }
}
