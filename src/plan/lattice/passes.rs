//! The passes of a stage, and their weights.
//!
//! | Stage | Down the input's columns | Along each line | Down the lines |
//! |---|---|---|---|
//! | No shear, few rows to a cell | The kernel, sharpened | The kernel, sharpened | |
//! | No shear, many rows to a cell | The kernel | The same | Only the sharpening, where there are fewer rows |
//! | Sheared | A low-pass filter, if rows are skipped | The same, shifted for each line | The kernel, sharpened |
//! | Only resampling | The same | A low-pass filter, shifted for each line | |
//!
//! "Sharpened" means convolved with a few taps, one cell apart, that undo the blur of step 2's spline.

use std::sync::LazyLock;

use super::stage::{Purpose, ROW_PHASES, Stage};
use crate::Filter;
use crate::plan::curves::halving_kernel;
use crate::plan::kernel::{Kernel, TapWeights};

/// Step 2's spline is the cubic B-spline plus this much of its second derivative: one of the MOMS kernels of Blu,
/// Thevenaz and Unser. It leaves far fainter images of the cells' grid than Catmull-Rom, with as many taps.
const SPLINE_CURVATURE: f64 = 1.0 / 30.0;

/// Where cells are this many times as dense as the filter needs, five taps of sharpening do the work of seven.
const AMPLE_DENSITY: f64 = 1.3;

/// In source pixels. Detail finer than this lies past the flat part of the low-pass filter's response.
const FINE_DETAIL: f64 = 1.8;

/// From this many rows to a cell, sharpening in a pass of its own takes fewer taps.
const MANY_ROWS: u32 = 2;

/// A filter's tail is cut off if it holds less than this share of the weight, a twentieth of an 8-bit level.
const NEGLIGIBLE_TAIL: f32 = 2e-4;

/// The weights of step 2.
pub(crate) fn spline() -> &'static TapWeights {
    static SPLINE: LazyLock<TapWeights> = LazyLock::new(|| {
        // The B-spline is ((2 - x)^3 - 4 (1 - x)^3) / 6, where a negative bracket counts as 0.
        let term = |t: f64| t.max(0.0) * (t * t / 6.0 + SPLINE_CURVATURE);
        TapWeights::of(2, |x| term(2.0 - x) - 4.0 * term(1.0 - x))
    });
    &SPLINE
}

/// A filter's weights at each of some phases. Phase p is centred `p / phases` of a tap past tap 0.
pub(crate) struct Taps {
    pub phases: u32,
    /// The first tap, and how many each phase has.
    pub first: i64,
    pub count: usize,
    /// One phase after another. Each adds up to 1.
    pub weights: Vec<f32>,
}

/// A filter down the columns. Its output row j is centred on input row `j * step / taps.phases`.
pub(crate) struct Pass {
    pub step: u32,
    pub taps: Taps,
}

/// The passes of one stage, in the order of the table above.
pub(crate) struct Passes {
    pub input: Option<Pass>,
    pub across: Taps,
    pub lines: Option<Pass>,
}

impl Stage {
    pub fn passes(&self, filter: Filter) -> Passes {
        let [across, down] = self.spacing;
        let pass = |step: u32, samples: Samples| Some(Pass { step, taps: samples.into_taps() });
        let thinning = if self.row_step > 1 { pass(self.row_step, Samples::low_pass(self.row_step, 1)) } else { None };
        let size = match self.purpose {
            Purpose::Kernel(size) => size,
            Purpose::Resampling(detail) => {
                // Where the kernel keeps nearly all that the source holds, Lanczos's wider band is worth its ripple.
                let across = match detail < FINE_DETAIL {
                    true => Samples::kernel(Filter::Lanczos3, 1.0, self.column_phases),
                    false => Samples::low_pass(across, self.column_phases),
                };
                return Passes { input: thinning, across: across.into_taps(), lines: None };
            }
        };
        let [wide, tall] = (size / self.cell()).to_array().map(|cells| sharpening(filter, cells));
        let across = Samples::kernel(filter, size.x, self.column_phases).convolved(&wide, across * self.column_phases);

        // Whole rows need only one phase.
        let phases = if down % ROW_PHASES == 0 { 1 } else { ROW_PHASES };
        let (step, upright) =
            (down * phases / ROW_PHASES, Samples::kernel(filter, size.y / f64::from(self.row_step), phases));
        let (input, lines) = if self.row_step > 1 || self.shear != 0 {
            (thinning, pass(step, upright.convolved(&tall, step)))
        } else if down >= MANY_ROWS * ROW_PHASES {
            (pass(step, upright), pass(1, Samples { phases: 1, values: tall }))
        } else {
            (pass(step, upright.convolved(&tall, step)), None)
        };
        Passes { input, across: across.into_taps(), lines }
    }
}

/// The taps that undo the spline's blur, where a footprint's side spans so many cells.
///
/// They are 1 + a s + b s^2 + c s^3, where s is the filter (-1, 2, -1). This a leaves slow waves unchanged. The
/// formulas for b and c follow least-squares fits to the spline's inverse, over the band that the kernel passes.
fn sharpening(filter: Filter, cells: f64) -> Vec<f32> {
    let (a, band) = (1.0 / 6.0 + SPLINE_CURVATURE, cells.max(1.3).powi(-2));
    let is_ample = filter.definition().lattice.density(true).is_some_and(|least| cells >= AMPLE_DENSITY * least);
    let (b, c) =
        if is_ample { (0.04 + 0.06 * band, 0.0) } else { (0.0395 - 0.1 * band * band, 0.0125 + 0.06 * band * band) };
    let half = [1.0 + 2.0 * a + 6.0 * b + 20.0 * c, -a - 4.0 * b - 15.0 * c, b + 6.0 * c, -c];
    let half = &half[..if is_ample { 3 } else { 4 }];
    half.iter().rev().chain(&half[1..]).map(|&tap| tap as f32).collect()
}

/// An even function, sampled `phases` times for each tap. Its centre is the middle value.
struct Samples {
    phases: u32,
    values: Vec<f32>,
}

impl Samples {
    /// A kernel whose unit is stretched over so many taps.
    fn of(radius: usize, taps: f64, phases: u32, evaluate: impl Fn(&mut [f32])) -> Self {
        let unit = taps * f64::from(phases);
        let half = (radius as f64 * unit).ceil() as i32 - 1;
        let mut values: Vec<f32> = (-half..half + 1).map(|index| index as f32 * unit.recip() as f32).collect();
        evaluate(&mut values);
        Self { phases, values }
    }

    fn kernel(filter: Filter, taps: f64, phases: u32) -> Self {
        Self::of(filter.radius(), taps, phases, |offsets| Kernel::of(filter).evaluate(offsets))
    }

    /// The low-pass filter that precedes keeping one sample in every `step`.
    fn low_pass(step: u32, phases: u32) -> Self {
        Self::of(3, step.into(), phases, |offsets| offsets.iter_mut().for_each(|x| *x = halving_kernel(*x)))
    }

    /// With taps that are `spacing` samples apart.
    fn convolved(self, taps: &[f32], spacing: u32) -> Self {
        let spacing = spacing as usize;
        let mut values = vec![0.0; self.values.len() + (taps.len() - 1) * spacing];
        for (index, tap) in taps.iter().enumerate() {
            values[index * spacing..].iter_mut().zip(&self.values).for_each(|(sum, value)| *sum += tap * value);
        }
        Self { values, ..self }
    }

    fn into_taps(self) -> Taps {
        let mut allowance = NEGLIGIBLE_TAIL * self.values.iter().sum::<f32>();
        let is_negligible = |value: &&f32| {
            allowance -= value.abs();
            allowance > 0.0
        };
        let tail = self.values.iter().take_while(is_negligible).count();
        let values = &self.values[tail..self.values.len() - tail];

        let (half, phases) = (values.len() as i64 / 2, i64::from(self.phases));
        let (first, last) = (-(half / phases), (half + phases - 1) / phases);
        let count = (last - first + 1) as usize;
        let mut weights = vec![0.0; count * phases as usize];
        for (phase, weights) in (0..).zip(weights.chunks_exact_mut(count)) {
            // The first tap of a late phase may lie before the function, and its last taps after it.
            let start = half + first * phases - phase;
            let skipped = i64::from(start < 0);
            let own = values.iter().skip((start + skipped * phases) as usize).step_by(phases as usize);
            weights[skipped as usize..].iter_mut().zip(own).for_each(|(weight, &value)| *weight = value);
            let scale = weights.iter().sum::<f32>().recip();
            weights.iter_mut().for_each(|weight| *weight *= scale);
        }
        Taps { phases: self.phases, first, count, weights }
    }
}
