//! The weights of a pass: for each scale, phase and tap, a polynomial in a lane's offset from the middle of that phase.
//!
//! They depend on nothing else, so each table is made once in a process, when it is first needed.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::number::Number;
use crate::Filter;
use crate::plan::Kernel;

/// A pixel is cut into this many phases.
pub(super) const PHASES: usize = 8;

/// The highest degree of a polynomial.
const MAX_DEGREE: usize = 4;

/// The kinds of polynomial: a degree, and the offsets over which it follows the kernel, as a share of the scale. Over a
/// degree's widest range, the error is about 1% of a wave at 0.35 cycles for each output pixel.
pub(super) const FITS: [(usize, f32); 6] = [(1, 0.11), (2, 0.24), (2, 0.33), (3, 0.47), (3, 0.62), (4, 0.88)];

/// A table's scale is a float with this many bits of mantissa, so it is within 1.6% of any that is wanted.
const SCALE_BITS: u32 = 5;
const DROPPED_BITS: u32 = f32::MANTISSA_DIGITS - 1 - SCALE_BITS;

/// There are tables for the scales from this one, over so many octaves.
const LEAST_SCALE: f32 = 0.5;
const OCTAVES: usize = 9;

/// A kernel is cut off where it ends for a lane with no offset. One that is offset by more than this share of the scale
/// would lose too much of its last lobe, and gets more taps.
const SPARE_REACH: f32 = 0.55;

/// The kernel of a pass.
#[derive(Clone, Copy)]
pub(super) enum PassKernel {
    Filter(Filter),
    /// For a first pass that is followed by a third, and so only has to interpolate. It has 4, 5 or 6 taps.
    Interpolating(usize),
}

/// The tables of one kernel and kind of polynomial.
#[derive(Clone, Copy)]
pub(super) struct Tables {
    pub kernel: PassKernel,
    /// An index into [`FITS`].
    pub fit: usize,
}

/// The weights at one scale.
pub(super) struct Table {
    pub taps: usize,
    /// The offset, in pixels, at which the polynomials' variable is 1.
    pub range: f32,
    /// For each phase and each tap, the coefficients with the highest power first, as [`Number::repeat`] takes them.
    pub terms: Box<[u32]>,
}

impl Tables {
    /// The kernel, and its radius in pixels at a scale of 1.
    fn kernel(self) -> (&'static Kernel, f32) {
        match self.kernel {
            PassKernel::Filter(filter) => (Kernel::of(filter), filter.radius() as f32),
            PassKernel::Interpolating(taps) => (Kernel::interpolating(taps), taps as f32 / 2.0),
        }
    }

    pub fn range(self, scale: f32) -> f32 {
        FITS[self.fit].1 * scale
    }

    pub fn degree(self) -> usize {
        FITS[self.fit].0
    }

    pub fn taps(self, scale: f32) -> usize {
        let reach = self.kernel().1 * scale + (self.range(scale) - SPARE_REACH * scale).max(0.0);
        (2.0 * reach + 0.5) as usize
    }

    /// The scale of the table that serves for this one.
    pub fn rounded(scale: f32) -> f32 {
        f32::from_bits((scale.to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS << DROPPED_BITS)
    }

    pub fn at<N: Number>(self, scale: f32) -> &'static Table {
        type ByScale = OnceLock<Box<[OnceLock<Table>]>>;
        static TABLES: [[[ByScale; 2]; FITS.len()]; Filter::ALL.len() + 3] =
            [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
        let kernel = match self.kernel {
            PassKernel::Filter(filter) => filter as usize,
            PassKernel::Interpolating(taps) => Filter::ALL.len() + taps - 4,
        };
        let by_scale = TABLES[kernel][self.fit][N::IN_WORD - 1]
            .get_or_init(|| (0..OCTAVES << SCALE_BITS).map(|_| OnceLock::new()).collect());
        let scale = Self::rounded(scale);
        by_scale[((scale.to_bits() - LEAST_SCALE.to_bits()) >> DROPPED_BITS) as usize]
            .get_or_init(|| self.make::<N>(scale))
    }

    /// Expands each tap's share of the total weight in Chebyshev's polynomials. Cutting that series off spreads the error
    /// evenly over the range, and leaves weights that add up to 1 at any offset.
    fn make<N: Number>(self, scale: f32) -> Table {
        const NODES: usize = 8;
        let (taps, range, (kernel, radius)) = (self.taps(scale), self.range(scale), self.kernel());
        let (mut terms, per_pixel) = (Vec::new(), kernel.radius as f32 / (radius * scale));
        for phase in 0..PHASES {
            let mut series = vec![[0.0; MAX_DEGREE + 1]; taps];
            for node in 0..NODES {
                let angle = PI * (node as f64 + 0.5) / NODES as f64;
                let centre =
                    (phase as f32 + 0.5) / PHASES as f32 + taps as f32 / 2.0 - 1.0 + range * angle.cos() as f32;
                let mut weights: Vec<f32> = (0..taps).map(|tap| (tap as f32 - centre) * per_pixel).collect();
                kernel.evaluate(&mut weights);
                let total: f64 = weights.iter().copied().map(f64::from).sum();
                for order in 0..=self.degree() {
                    let factor =
                        (order as f64 * angle).cos() * if order == 0 { 1.0 } else { 2.0 } / (NODES as f64 * total);
                    series
                        .iter_mut()
                        .zip(&weights)
                        .for_each(|(terms, &weight)| terms[order] += factor * f64::from(weight));
                }
            }
            // What rounding takes from one tap goes to the next, so that a flat picture stays flat.
            let mut owed = [0.0; MAX_DEGREE + 1];
            for [a, b, c, d, e] in series {
                let powers = [a - c + e, b - 3.0 * d, 2.0 * c - 8.0 * e, 4.0 * d, 8.0 * e];
                for power in (0..=self.degree()).rev() {
                    let wanted = owed[power] + powers[power] * N::WEIGHT_ONE;
                    let (given, bits) = N::nearest(wanted);
                    owed[power] = wanted - given;
                    terms.push(bits);
                }
            }
        }
        Table { taps, range, terms: terms.into() }
    }
}

/// [`Kernel::third_pass`], rounded so that a flat picture stays flat.
pub(super) fn halving<N: Number>(filter: Filter) -> [u32; 6] {
    let mut nearest = Kernel::of(filter).third_pass().map(|weight| N::nearest(f64::from(weight * N::OFFSET_ONE)));
    nearest[0] = N::nearest(f64::from(N::OFFSET_ONE) - 2.0 * nearest[1..].iter().map(|it| it.0).sum::<f64>());
    nearest.map(|(_, bits)| bits)
}
