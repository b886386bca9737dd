//! A filter's function as polynomials, which the CPU kernels and the shaders evaluate.
//!
//! Neither can call the function itself: SIMD has no sine, and WGSL promises one only 11 bits. So each
//! filter is fitted when it is first used. The form of the fit follows from the radius:
//!
//! | Radius | The function must be | [`Kernel::coefficients`], lowest power first |
//! |---|---|---|
//! | 1 | The tent | None |
//! | 2 | A smooth cubic spline that is 0 at distances 1 and 2 | With t = 1 - x, of k / t: three where t > 0, then three where t < 0 |
//! | 3 | Smooth | Ten, in y = 2 (x / 3)^2 - 1 |

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::Filter;
use crate::warp::{kaiser_window, sinc};

/// The beta of Kaiser's window for each kernel that only interpolates. These keep its response flattest below its cutoff.
const WINDOWS: [f64; 3] = [3.8, 4.2, 4.5];

/// The weights of the taps around a position, as polynomials in that position.
///
/// Let s run from -1/2 at one pixel centre to 1/2 at the next. Pair 0 is the two nearest taps, and pair 1
/// the two outside those. A pair's left tap weighs even(s^2) + s odd(s^2), and its right tap even(s^2) - s odd(s^2).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TapWeights {
    pub even: [[f32; 5]; 3],
    pub odd: [[f32; 5]; 3],
}

impl TapWeights {
    /// How many coefficients each polynomial has. Two are exact for a cubic spline, and five follow a sinc to 1e-6.
    pub const fn terms(radius: usize) -> usize {
        if radius < 3 { radius } else { 5 }
    }

    /// The weights add up to 1 at every position.
    pub fn of(radius: usize, function: impl Fn(f64) -> f64) -> Self {
        let total = |s: f64| -> f64 {
            (0..radius).map(|pair| pair as f64 + 0.5).map(|x| function(x + s) + function(x - s)).sum()
        };
        let terms = Self::terms(radius);
        // These include the pixel centre, where a filter that interpolates should give that pixel alone.
        let squares: Vec<f64> = extrema(2 * terms).take(terms).map(|node| node * node / 4.0).collect();
        let mut weights = Self::default();
        for pair in 0..radius {
            let left = |s: f64| function(pair as f64 + 0.5 + s) / total(s);
            fit(&squares, |z| (left(z.sqrt()) + left(-z.sqrt())) / 2.0, &mut weights.even[pair]);
            fit(&squares, |z| (left(z.sqrt()) - left(-z.sqrt())) / (2.0 * z.sqrt()), &mut weights.odd[pair]);
        }
        weights
    }
}

/// A filter, ready to be evaluated in `f32`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel {
    pub radius: usize,
    /// For the kernel at any offset. The table above gives their meaning.
    pub coefficients: [f32; 10],
    /// For radius 2. With u = 2 - x, t = 1 - x and v = max(t, 0), the kernel is in proportion to
    /// t (u^2 / 2 + v (p + q v)). These are p and q, times 2^14.
    pub spline_in_fixed_point: [i16; 2],
    /// For interpolation.
    pub taps: TapWeights,
}

impl Kernel {
    pub fn of(filter: Filter) -> &'static Self {
        static KERNELS: [OnceLock<Kernel>; Filter::ALL.len()] = [const { OnceLock::new() }; _];
        KERNELS[filter as usize].get_or_init(|| Self::fitted(filter.radius(), &filter.definition().function))
    }

    /// The kernel of a first pass that is followed by a third: a windowed sinc of 4, 5 or 6 taps, stretched to a radius
    /// of 3.
    pub fn interpolating(taps: usize) -> &'static Self {
        static KERNELS: [OnceLock<Kernel>; 3] = [const { OnceLock::new() }; _];
        KERNELS[taps - 4].get_or_init(|| {
            Self::fitted(3, &|x| sinc(x * taps as f64 / 6.0) * kaiser_window(WINDOWS[taps - 4], x / 3.0))
        })
    }

    fn fitted(radius: usize, function: &dyn Fn(f64) -> f64) -> Self {
        let mut coefficients = [0.0; 10];
        if radius == 2 {
            for (side, coefficients) in [1.0, -1.0].into_iter().zip(coefficients.chunks_mut(3)) {
                fit(&[0.25, 0.5, 1.0].map(|t| t * side), |t| function(1.0 - t) / t, coefficients);
            }
        } else if radius == 3 {
            fit(&Vec::from_iter(extrema(10)), |y| function(3.0 * ((y + 1.0) / 2.0).sqrt()), &mut coefficients);
        }
        let beyond_outer = |power: usize| (coefficients[power] - coefficients[3 + power]) / (2.0 * coefficients[0]);
        let spline_in_fixed_point = [1, 2].map(|power| (beyond_outer(power) * 16_384.0).round() as i16);
        Self { radius, coefficients, spline_in_fixed_point, taps: TapWeights::of(radius, function) }
    }

    /// The weights of a third pass, from its centre outwards in steps of half a pixel. With both sides they add up to 1.
    pub fn third_pass(&self) -> [f32; 6] {
        let mut weights = [0.0, 0.5, 1.0, 1.5, 2.0, 2.5];
        self.evaluate(&mut weights);
        let total = 2.0 * weights.iter().sum::<f32>() - weights[0];
        weights.map(|weight| weight / total)
    }

    /// Replaces each offset with the kernel's value there, which is exactly 0 from the radius on.
    pub fn evaluate(&self, offsets: &mut [f32]) {
        let terms = self.coefficients;
        match self.radius {
            2 => offsets.iter_mut().for_each(|x| {
                let t = (1.0 - x.abs()).max(-1.0);
                *x = t * if t < 0.0 { horner(&terms[3..6], t) } else { horner(&terms[..3], t) };
            }),
            3 => offsets.iter_mut().for_each(|x| {
                let value = horner(&terms, *x * *x * (2.0 / 9.0) - 1.0);
                *x = if x.abs() < 3.0 { value } else { 0.0 };
            }),
            _ => offsets.iter_mut().for_each(|x| *x = (1.0 - x.abs()).max(0.0)),
        }
    }
}

/// A polynomial's value, from its coefficients with the lowest power first.
#[inline(always)]
pub(super) fn horner(coefficients: &[f32], x: f32) -> f32 {
    coefficients.iter().rev().copied().reduce(|sum, coefficient| sum * x + coefficient).unwrap_or_default()
}

/// Chebyshev's extrema, from 1 to -1. A polynomial through them has nearly the least possible error.
fn extrema(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |node| (PI * node as f64 / (count - 1) as f64).cos())
}

/// The polynomial that equals a function at the nodes, by Newton's divided differences.
fn fit(nodes: &[f64], function: impl Fn(f64) -> f64, coefficients: &mut [f32]) {
    let mut terms: Vec<f64> = nodes.iter().map(|&node| function(node)).collect();
    for order in 1..nodes.len() {
        for i in (order..nodes.len()).rev() {
            terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    // Multiply out Newton's nested form, from the innermost factor.
    for (first, node) in nodes.iter().enumerate().rev() {
        for i in first..nodes.len() - 1 {
            terms[i] -= node * terms[i + 1];
        }
    }
    coefficients.iter_mut().zip(terms).for_each(|(coefficient, term)| *coefficient = term as f32);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::kernel as exact;

    #[test]
    fn every_filter_follows_the_references_and_ends_at_its_radius() {
        for &filter in &Filter::ALL[1..] {
            let radius = filter.radius() as f32;
            let offsets: Vec<f32> = (-1200..=1200).map(|step| step as f32 / 1000.0 * radius).collect();
            let mut values = offsets.clone();
            Kernel::of(filter).evaluate(&mut values);
            for (offset, value) in offsets.into_iter().zip(values) {
                let expected = exact(filter, offset.into()) / exact(filter, 0.0);
                let is_right =
                    if offset.abs() < radius { (value - expected as f32).abs() < 3e-5 } else { value == 0.0 };
                assert!(is_right, "{filter} at {offset}: {value}");
            }
        }
    }

    #[test]
    fn every_filters_taps_weigh_what_the_references_do() {
        for &filter in &Filter::ALL[1..] {
            let TapWeights { even, odd } = Kernel::of(filter).taps;
            for s in (-49..50).map(|step| step as f32 / 100.0) {
                let tap = |pair: usize, s: f32| exact(filter, pair as f64 + 0.5 + f64::from(s)) as f32;
                let total: f32 = (0..filter.radius()).map(|pair| tap(pair, s) + tap(pair, -s)).sum();
                for pair in 0..filter.radius() {
                    let weight = horner(&even[pair], s * s) + s * horner(&odd[pair], s * s);
                    assert!((weight - tap(pair, s) / total).abs() < 2e-6, "{filter}, pair {pair} at {s}");
                }
            }
        }
    }
}
