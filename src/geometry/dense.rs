//! Square matrices of any size, for the few places where glam's 4 x 4 is too small.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix {
    pub size: usize,
    /// Row by row.
    pub entries: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Eight separate sums can go into vectors, where one could not.
    let (mut sums, whole) = ([0.0; 8], a.len().min(b.len()) / 8 * 8);
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.into_iter().chain(a[whole..].iter().zip(&b[whole..]).map(|(a, b)| a * b)).sum()
}

impl Matrix {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, entries: (0..size * size).map(|i| entry(i / size, i % size)).collect() }
    }

    pub fn diagonal(size: usize, value: f64) -> Self {
        Self::from_fn(size, |row, column| if row == column { value } else { 0.0 })
    }

    pub fn times(&self, right: &Self) -> Self {
        Self::from_fn(self.size, |row, column| (0..self.size).map(|k| self[(row, k)] * right[(k, column)]).sum())
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        self.entries.chunks(self.size).map(|row| dot(row, vector)).collect()
    }

    /// The x with `self x = right`. `None` unless the matrix is positive definite.
    pub fn solve_symmetric(self, right: &[f64]) -> Option<Vec<f64>> {
        self.cholesky().solve_factored(right)
    }

    /// The lower triangle L with L L^T = `self`. Only that triangle is read, and the other is left as it is.
    pub fn cholesky(mut self) -> Self {
        /// So many rows are finished together. They stay in the cache, and share each reading of an earlier row.
        const BAND: usize = 16;
        let size = self.size;
        for band in (0..size).step_by(BAND).map(|first| first..size.min(first + BAND)) {
            for column in 0..band.end {
                for row in band.start.max(column)..band.end {
                    let known = dot(&self.entries[row * size..][..column], &self.entries[column * size..][..column]);
                    let rest = self[(row, column)] - known;
                    self[(row, column)] = if column < row { rest / self[(column, column)] } else { rest.sqrt() };
                }
            }
        }
        self
    }

    /// The x with `L L^T x = right`, where this is the result of [`cholesky`](Self::cholesky).
    pub fn solve_factored(&self, right: &[f64]) -> Option<Vec<f64>> {
        let (size, mut solution) = (self.size, right.to_vec());
        for row in 0..size {
            solution[row] =
                (solution[row] - dot(&self.entries[row * size..][..row], &solution[..row])) / self[(row, row)];
        }
        for row in (0..size).rev() {
            let known: f64 = (row + 1..size).map(|below| self[(below, row)] * solution[below]).sum();
            solution[row] = (solution[row] - known) / self[(row, row)];
        }
        solution.iter().all(|entry| entry.is_finite()).then_some(solution)
    }

    /// Gauss-Jordan elimination. `None` when a pivot is lost in the rounding of its column.
    pub fn inverse(&self) -> Option<Self> {
        let size = self.size;
        let (mut left, mut right) = (self.clone(), Self::diagonal(size, 1.0));
        for step in 0..size {
            let best = (step..size).max_by(|&a, &b| left[(a, step)].abs().total_cmp(&left[(b, step)].abs()))?;
            let pivot = left[(best, step)];
            if (0..size).any(|row| pivot.abs() <= 1e-13 * self[(row, step)].abs()) {
                return None;
            }
            let factors: Vec<f64> = (0..size).map(|row| left[(if row == best { step } else { row }, step)]).collect();
            for side in [&mut left, &mut right] {
                for column in 0..size {
                    side.entries.swap(step * size + column, best * size + column);
                    let scaled = side[(step, column)] / pivot;
                    (0..size).for_each(|row| side[(row, column)] -= factors[row] * scaled);
                    side[(step, column)] = scaled;
                }
            }
        }
        right.entries.iter().all(|entry| entry.is_finite()).then_some(right)
    }

    /// The eigenvalues and eigenvectors of a symmetric matrix, least first, by Jacobi rotations.
    pub fn symmetric_eigen(mut self) -> Vec<(f64, Vec<f64>)> {
        let size = self.size;
        let mut vectors = Self::diagonal(size, 1.0);
        // Convergence is quadratic: a 9 x 9 matrix is diagonal to rounding after about 7 sweeps.
        for _ in 0..12 {
            for (p, q) in (0..size).flat_map(|p| (p + 1..size).map(move |q| (p, q))) {
                if self[(p, q)].abs() <= 1e-18 * (self[(p, p)].abs() + self[(q, q)].abs()) {
                    continue;
                }
                // The tangent of the lesser angle that clears this entry.
                let slant = (self[(q, q)] - self[(p, p)]) / (2.0 * self[(p, q)]);
                let tan = 1.0 / (slant + (slant * slant + 1.0).sqrt().copysign(slant));
                let cos = (tan * tan + 1.0).sqrt().recip();
                let sin = tan * cos;
                let turn = |matrix: &mut Self, a: (usize, usize), b: (usize, usize)| {
                    (matrix[a], matrix[b]) = (cos * matrix[a] - sin * matrix[b], sin * matrix[a] + cos * matrix[b]);
                };
                (0..size).for_each(|k| turn(&mut self, (k, p), (k, q)));
                (0..size).for_each(|k| turn(&mut self, (p, k), (q, k)));
                (0..size).for_each(|k| turn(&mut vectors, (p, k), (q, k)));
            }
        }
        let mut pairs: Vec<(f64, Vec<f64>)> =
            vectors.entries.chunks(size).enumerate().map(|(i, vector)| (self[(i, i)], vector.to_vec())).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs
    }
}
