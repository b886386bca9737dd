//! Fitting a homography when some of the pairs are wrong.

use glam::DVec2;

use super::error::{Result, positive};
use super::fit::{Pair, fit_subset, pair_up};
use super::{Fit, GeometryError, Homography};

/// Random sample consensus. The same seed and points always give the same result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ransac {
    threshold: f64,
    seed: u64,
    max_trials: u32,
}

impl Ransac {
    /// A pair is an inlier when it maps to within `threshold` of its output point.
    pub fn new(threshold: f64) -> Result<Self> {
        Ok(Self { threshold: positive("the inlier threshold", threshold)?, seed: 0, max_trials: 5000 })
    }

    /// Sets the seed, 0 by default.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the most samples to try, 5,000 by default. It stops sooner once 99.9% sure.
    #[must_use]
    pub fn max_trials(self, max_trials: u32) -> Self {
        Self { max_trials: max_trials.max(1), ..self }
    }

    /// Finds the largest set of pairs that agree, and fits those by least squares.
    pub fn fit<P: Into<DVec2> + Copy>(&self, source: &[P], output: &[P]) -> Result<Fit> {
        let pairs = pair_up(source, output)?;
        let mut state = self.seed;
        let mut best = Vec::new();
        for trial in 0..self.max_trials {
            let all_inliers = (best.len() as f64 / pairs.len() as f64).powi(4);
            if (1.0 - all_inliers).powf(trial.into()) < 1e-3 {
                break;
            }
            if let Ok(guess) = fit_subset(&pairs, draw_four(&mut state, pairs.len())) {
                best = std::cmp::max_by_key(self.inliers(&guess.homography, &pairs), best, Vec::len);
            }
        }
        if best.len() < 4 {
            return Err(GeometryError::Collinear);
        }
        // A fit to all the inliers is better than the sample's, so it may win over more pairs.
        let mut fit = fit_subset(&pairs, best)?;
        for _ in 0..10 {
            let inliers = self.inliers(&fit.homography, &pairs);
            if inliers == fit.inliers || inliers.len() < 4 {
                break;
            }
            fit = fit_subset(&pairs, inliers)?;
        }
        Ok(fit)
    }

    fn inliers(&self, homography: &Homography, pairs: &[Pair]) -> Vec<usize> {
        let agrees = |(from, to): Pair| homography.map_point(from).is_some_and(|at| at.distance(to) <= self.threshold);
        (0..pairs.len()).filter(|&index| agrees(pairs[index])).collect()
    }
}

/// Four distinct indices. The generator is Knuth's MMIX, spelt out so that a seed's result is fixed.
fn draw_four(state: &mut u64, count: usize) -> Vec<usize> {
    let mut drawn = Vec::with_capacity(4);
    while drawn.len() < 4 {
        *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let index = ((u128::from(*state) * count as u128) >> 64) as usize;
        if !drawn.contains(&index) {
            drawn.push(index);
        }
    }
    drawn
}
