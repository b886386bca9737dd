//! Summing a spline's terms quickly across one part of the output.
//!
//! The terms of distant points are smooth there, so one polynomial stands in for all of them. Each smaller part starts from the
//! polynomial of the part around it, and adds the points that have become distant. This is the idea of the fast multipole method.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};
use std::sync::LazyLock;

use glam::DVec2;

use crate::geometry::Spline;
use crate::geometry::polynomial::{Nodes, Polynomial};

const LANES: usize = 4;

/// The polynomial has this many terms along each axis.
const ORDER: usize = 10;
static NODES: LazyLock<Nodes<ORDER>> =
    LazyLock::new(|| Nodes::new(std::array::from_fn(|node| -(PI * (node as f64 + 0.5) / ORDER as f64).cos())));

/// A point is distant from a part if it lies this many times as far from the middle as the part's sides do.
const DISTANT: f64 = 3.0;

/// Fewer terms than this are quicker to sum than to replace.
const FEW_TERMS: usize = 100;

/// In pixels: the most error of one polynomial.
const TOLERANCE: f64 = 1e-3;

/// A rectangle of the output, across which a polynomial's variables run from -1 to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Domain {
    pub middle: DVec2,
    pub half: DVec2,
}

impl Domain {
    pub fn point(&self, variables: DVec2) -> DVec2 {
        self.middle + variables * self.half
    }

    pub fn variables(&self, point: DVec2) -> DVec2 {
        (point - self.middle) / self.half
    }

    /// Whether a point lies within so many times its longer half side of its middle.
    fn is_near(&self, point: DVec2, times: f64) -> bool {
        (point - self.middle).abs().max_element() < times * self.half.max_element()
    }
}

/// A spline's point in the output, and its weight.
type Term = [DVec2; 2];

pub(super) struct Terms {
    near: Vec<Term>,
    /// The same in fours: their x, their y, and their weights' x and y. The last is filled up with weights of 0.
    packed: Vec<[[f64; LANES]; 4]>,
    /// All the other terms, and the affine part.
    distant: (Polynomial<DVec2, ORDER>, Domain),
}

/// The natural logarithm to within a rounding, in operations that fit in vectors. For 0 it is finite.
#[inline(always)]
fn logarithm(value: f64) -> f64 {
    const ROOT: u64 = FRAC_1_SQRT_2.to_bits();
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    // The value is 2^exponent times a factor from the root of 1/2 to the root of 2.
    let bits = value.to_bits().wrapping_add(1f64.to_bits() - ROOT);
    let exponent = f64::from_bits(bits >> 52 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let factor = f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(ROOT));
    // log f = 2 (s + s^3 / 3 + s^5 / 5 + ...), where s = (f - 1) / (f + 1).
    let s = (factor - 1.0) / (factor + 1.0);
    let (s2, s4) = (s * s, s * s * s * s);
    let low = (1.0 + s2 * (1.0 / 3.0)) + s4 * (1.0 / 5.0 + s2 * (1.0 / 7.0));
    let high = (1.0 / 9.0 + s2 * (1.0 / 11.0)) + s4 * (1.0 / 13.0 + s2 * (1.0 / 15.0) + s4 * (1.0 / 17.0));
    exponent * LN_2 + 2.0 * s * (low + s4 * s4 * high)
}

#[inline(always)]
fn sum(packed: &[[[f64; LANES]; 4]], point: DVec2) -> DVec2 {
    let (mut across, mut down) = ([0.0; LANES], [0.0; LANES]);
    for [x, y, weight_x, weight_y] in packed {
        for lane in 0..LANES {
            let squared = (point.x - x[lane]).powi(2) + (point.y - y[lane]).powi(2);
            let kernel = squared * logarithm(squared);
            across[lane] += kernel * weight_x[lane];
            down[lane] += kernel * weight_y[lane];
        }
    }
    DVec2::new(across.iter().sum(), down.iter().sum()) / 2.0
}

impl Terms {
    fn new(near: Vec<Term>, distant: (Polynomial<DVec2, ORDER>, Domain)) -> Self {
        let pack = |four: &[Term]| {
            std::array::from_fn(|part| {
                std::array::from_fn(|lane| four.get(lane).map_or(0.0, |it| it[part / 2][part % 2]))
            })
        };
        Self { packed: near.chunks(LANES).map(pack).collect(), near, distant }
    }

    pub fn of(spline: &Spline) -> Self {
        let mut affine = Polynomial::constant(spline.affine.translation);
        (affine.0[0][1], affine.0[1][0]) = (spline.affine.x_axis, spline.affine.y_axis);
        let near = spline.pairs.iter().zip(&spline.weights).map(|(pair, &weight)| [pair.1, weight]);
        Self::new(near.collect(), (affine, Domain { middle: DVec2::ZERO, half: DVec2::ONE }))
    }

    /// Where a point of the output looks in the source.
    pub fn at(&self, point: DVec2) -> DVec2 {
        let (polynomial, domain) = &self.distant;
        fearless_simd::dispatch!(fearless_simd::Level::new(), _ => {
            sum(&self.packed, point) + polynomial.at(domain.variables(point))
        })
    }

    /// Fewer terms that give the same within a part, where finding them pays.
    pub fn within(&self, domain: Domain) -> Option<Self> {
        let is_near = |term: &Term| domain.is_near(term[0], DISTANT);
        if self.near.len() < FEW_TERMS || 2 * self.near.iter().copied().filter(is_near).count() > self.near.len() {
            return None;
        }
        let (near, distant) = self.near.iter().copied().partition(is_near);
        let distant = Self::new(distant, self.distant);
        let polynomial = NODES.fit(|at| distant.at(domain.point(at)));
        let errors = NODES.errors(|at| polynomial.at(at).distance(distant.at(domain.point(at))));
        (errors.element_sum() <= TOLERANCE).then(|| Self::new(near, (polynomial, domain)))
    }

    /// The greatest weight of a point in or beside a part.
    pub fn greatest_weight(&self, domain: Domain) -> f64 {
        let near = self.near.iter().filter(|term| domain.is_near(term[0], 1.5));
        near.map(|term| term[1].length_squared()).fold(0.0, f64::max).sqrt()
    }
}
