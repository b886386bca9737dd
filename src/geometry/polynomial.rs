//! A smooth map across one tile, as a polynomial in x and y.
//!
//! A kernel then needs no lens model, and works with small numbers at any image size. The variables run
//! from -1 to 1 between the tile's edges, so pixel x of a tile that is w wide lies at (2 x + 1) / w - 1.

use std::ops::{Add, Mul};

use glam::DVec2;

/// Entry `[j][i]` multiplies x^i y^j.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Polynomial<T, const N: usize>(pub [[T; N]; N]);

/// A number or a point.
pub(crate) trait Value: Copy + Default + Add<Output = Self> + Mul<f64, Output = Self> {}
impl Value for f64 {}
impl Value for DVec2 {}

/// Points on one axis, and the matrix from values there to coefficients.
pub(crate) struct Nodes<const N: usize> {
    points: [f64; N],
    to_powers: [[f64; N]; N],
}

/// Chebyshev nodes on -1..1, which spread the error of interpolation evenly and keep it near the least.
pub(crate) const QUARTIC: Nodes<5> = Nodes::new([
    -0.951_056_516_295_153_5,
    -0.587_785_252_292_473_1,
    0.0,
    0.587_785_252_292_473_1,
    0.951_056_516_295_153_5,
]);
pub(crate) const QUADRATIC: Nodes<3> = Nodes::new([-0.866_025_403_784_438_6, 0.0, 0.866_025_403_784_438_6]);

/// From the coefficients of a quartic to its Bezier control points.
const TO_CONTROLS: [[f64; 5]; 5] = [
    [1.0, -1.0, 1.0, -1.0, 1.0],
    [1.0, -0.5, 0.0, 0.5, -1.0],
    [1.0, 0.0, -1.0 / 3.0, 0.0, 1.0],
    [1.0, 0.5, 0.0, -0.5, -1.0],
    [1.0, 1.0, 1.0, 1.0, 1.0],
];

impl<const N: usize> Nodes<N> {
    /// Column k is Lagrange's polynomial for node k: the product of (t - other) / (node - other).
    pub const fn new(points: [f64; N]) -> Self {
        let (mut to_powers, mut pair) = ([[0.0; N]; N], 0);
        to_powers[0] = [1.0; N];
        while pair < N * N {
            let (node, other, mut power) = (pair / N, pair % N, N);
            while node != other && power > 0 {
                power -= 1;
                let lower = if power > 0 { to_powers[power - 1][node] } else { 0.0 };
                to_powers[power][node] =
                    (lower - points[other] * to_powers[power][node]) / (points[node] - points[other]);
            }
            pair += 1;
        }
        Self { points, to_powers }
    }

    /// The polynomial that equals a function on the grid of these nodes.
    pub fn fit<T: Value>(&self, function: impl Fn(DVec2) -> T) -> Polynomial<T, N> {
        let mut values = [[T::default(); N]; N];
        for (row, &y) in values.iter_mut().zip(&self.points) {
            for (value, &x) in row.iter_mut().zip(&self.points) {
                *value = function(DVec2::new(x, y));
            }
        }
        Polynomial(along_both(&self.to_powers, &values))
    }

    /// The largest `error` of such a fit that is due to x, and to y. On a line through nodes, only the other axis adds any.
    pub fn errors(&self, error: impl Fn(DVec2) -> f64) -> DVec2 {
        let peaks = [-1.0, (self.points[N / 2] + self.points[N / 2 + 1]) / 2.0, 1.0];
        let points = [self.points[0], self.points[N - 1]].map(|node| peaks.map(|peak| DVec2::new(peak, node)));
        let or_infinite = |point: DVec2| Some(error(point)).filter(|error| error.is_finite()).unwrap_or(f64::INFINITY);
        let both = |&point: &DVec2| DVec2::new(or_infinite(point), or_infinite(DVec2::new(point.y, point.x)));
        points.as_flattened().iter().map(both).fold(DVec2::ZERO, DVec2::max)
    }
}

/// Applies a matrix along the rows of a grid, and then along its columns.
#[inline]
fn along_both<T: Value, const N: usize>(matrix: &[[f64; N]; N], grid: &[[T; N]; N]) -> [[T; N]; N] {
    let mut grid = *grid;
    for _ in 0..2 {
        let given = std::mem::replace(&mut grid, [[T::default(); N]; N]);
        for (to, weights) in grid.iter_mut().zip(matrix) {
            for (to, row) in to.iter_mut().zip(&given) {
                *to = row.iter().zip(weights).fold(T::default(), |sum, (&value, &weight)| sum + value * weight);
            }
        }
    }
    grid
}

fn horner<T: Value, const N: usize>(terms: &[T; N], at: f64) -> T {
    terms.iter().rfold(T::default(), |sum, &term| sum * at + term)
}

impl<T: Value, const N: usize> Polynomial<T, N> {
    pub fn constant(value: T) -> Self {
        let mut terms = [[T::default(); N]; N];
        terms[0][0] = value;
        Self(terms)
    }

    /// The coefficients in x at one y.
    #[inline]
    pub fn row(&self, y: f64) -> [T; N] {
        std::array::from_fn(|i| self.0.iter().rfold(T::default(), |sum, row| sum * y + row[i]))
    }

    pub fn at(&self, point: DVec2) -> T {
        horner(&self.row(point.y), point.x)
    }

    pub fn map(&self, change: impl Fn(T) -> T) -> Self {
        Self(self.0.map(|row| row.map(&change)))
    }

    /// What one pixel along x, and one along y, adds in a tile of this size.
    pub fn slopes(&self, size: [u32; 2]) -> [Self; 2] {
        let mut slopes = [Self::constant(T::default()); 2];
        for (power, other) in (1..N).flat_map(|power| (0..N).map(move |other| (power, other))) {
            let [across, down] = size.map(|side| 2.0 * power as f64 / f64::from(side));
            slopes[0].0[other][power - 1] = self.0[other][power] * across;
            slopes[1].0[power - 1][other] = self.0[power][other] * down;
        }
        slopes
    }
}

impl Polynomial<DVec2, 5> {
    /// Points whose convex hull holds every value in the tile.
    pub(crate) fn controls(&self) -> [[DVec2; 5]; 5] {
        along_both(&TO_CONTROLS, &self.0)
    }
}
