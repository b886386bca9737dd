//! The filters. Each is defined here once, by its support and its function.
//!
//! The kernels' polynomials, the weight tables and the shaders' constants are all derived from that
//! definition, in `plan/kernel.rs`. Only the reference, which checks them, has a copy of its own.

use std::f64::consts::PI;

use crate::names::named;

/// The reconstruction kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// The pixel under the point, with a hard outline. Masks and label maps keep their values.
    Nearest,
    /// A tent of radius 1.
    Linear,
    /// Catmull-Rom, of radius 2.
    Cubic,
    /// A windowed sinc of radius 3: the sharpest, and the slowest.
    Lanczos3,
    /// A sinc in a Kaiser window of radius 3: the least aliasing, and the fastest way to shrink on the CPU.
    ///
    /// It does not pass through the samples, so it is a little soft where nothing shrinks.
    Kaiser,
    /// `Kaiser` where a homography or a lens shrinks some part of the picture by more than 1.1, and else `Cubic`.
    ///
    /// [`Warp::filter_for`](crate::Warp::filter_for) tells which.
    #[default]
    Auto,
}
named!(Filter, "filter", {
    Nearest => "nearest",
    Linear => "linear" | "bilinear",
    Cubic => "cubic" | "bicubic",
    Lanczos3 => "lanczos3" | "lanczos",
    Kaiser => "kaiser",
    Auto => "auto",
});

/// What a filter is.
pub(crate) struct Definition {
    /// The support: how far the kernel reaches, in pixels.
    pub radius: usize,
    /// The kernel at a distance from 0 to `radius`. It is 1 at 0.
    pub function: fn(f64) -> f64,
    /// A stretched kernel is also turned, so that its axes are those of the output. Separable passes lay it so.
    pub lies_along_output: bool,
    pub passes: PassUse,
    /// A level of the pyramid is read only from this many times the usual shrink. The tent's side lobes pass detail
    /// that halving removes, so it needs finer levels to hold 45 dB.
    pub level_delay: f64,
}

/// Where a filter's tolerance allows separable passes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PassUse {
    Never,
    /// Only where it allows a pyramid.
    ForPyramid,
    Anywhere,
}

impl PassUse {
    pub fn allows(self, allows_pyramid: bool) -> bool {
        self == Self::Anywhere || (self == Self::ForPyramid && allows_pyramid)
    }
}

impl Filter {
    /// `Auto` has made its choice before any kernel runs. It counts as its choice where nothing shrinks.
    pub(crate) const fn definition(self) -> Definition {
        use PassUse::{Anywhere, ForPyramid, Never};
        let (radius, function, passes): (_, fn(f64) -> f64, _) = match self {
            Self::Nearest => (0, |_| 1.0, Never),
            // The tent's aliasing is all in its side lobes, and a shared scale would add over 1 dB to it.
            Self::Linear => (1, |x| 1.0 - x, Never),
            Self::Cubic | Self::Auto => (2, catmull_rom, ForPyramid),
            Self::Lanczos3 => (3, |x| sinc(x) * sinc(x / 3.0), ForPyramid),
            Self::Kaiser => (3, |x| sinc(0.9 * x) * kaiser_window(4.5, x / 3.0), Anywhere),
        };
        let level_delay = if matches!(self, Self::Linear) { 1.2 } else { 1.0 };
        Definition { radius, function, lies_along_output: matches!(self, Self::Kaiser), passes, level_delay }
    }

    /// How far the kernel reaches, in pixels.
    pub(crate) const fn radius(self) -> usize {
        self.definition().radius
    }
}

fn catmull_rom(x: f64) -> f64 {
    if x < 1.0 { (1.5 * x - 2.5) * x * x + 1.0 } else { -0.5 * (x - 1.0) * (x - 2.0) * (x - 2.0) }
}

pub(crate) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// I0(beta sqrt(1 - t^2)) / I0(beta), for t from -1 to 1.
pub(crate) fn kaiser_window(beta: f64, t: f64) -> f64 {
    // The Bessel function's power series, in the square of its argument.
    let bessel = |square: f64| (1..24).rfold(1.0, |sum, k| 1.0 + sum * square / f64::from(4 * k * k));
    bessel(beta * beta * (1.0 - t * t)) / bessel(beta * beta)
}
