//! Fitting a map when some of the pairs are wrong.

use glam::{DMat3, DVec2, DVec3};

use super::consensus::{Matches, Random, Support};
use super::error::{Result, positive};
use super::fit::{Normalization, fit_subset, pair_up};
use super::model::{Pair, fit_linear};
use super::{Fit, GeometryError, Homography, Model};

/// At most this many samples are drawn for each trial, since those that fix no usable map are not trials.
const DRAWS_PER_TRIAL: u64 = 20;

/// The fewest trials. The first sample of right pairs is seldom the best.
const LEAST_TRIALS: f64 = 12.0;

/// A promising map is refitted to the pairs within this many thresholds, in turn, and to at most
/// this many of them. A sample's own map is too rough to find the pairs that lie far from it.
const REFITS: [(f64, usize); 4] = [(5.0, 64), (3.0, 64), (1.5, 256), (1.0, 256)];

/// Random sample consensus. The same seed and points always give the same result.
///
/// ```
/// use quadwarp::geometry::{Model, Ransac};
///
/// let source = [[0.0, 0.0], [90.0, 0.0], [90.0, 70.0], [0.0, 70.0], [40.0, 20.0], [10.0, 50.0]];
/// let mut output = source.map(|[x, y]| [2.0 * x + 5.0, 2.0 * y]);
/// output[4] = [300.0, 9.0];
/// let fit = Ransac::new(1.0)?.model(Model::Similarity).fit(&source, &output)?;
/// assert_eq!(fit.inliers, [0, 1, 2, 3, 5]);
/// # Ok::<(), quadwarp::geometry::GeometryError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ransac {
    threshold: f64,
    seed: u64,
    max_trials: u32,
    confidence: f64,
    model: Model,
}

impl Ransac {
    /// A pair is an inlier when it maps to within `threshold` of its output point.
    pub fn new(threshold: f64) -> Result<Self> {
        let threshold = positive("the inlier threshold", threshold)?;
        Ok(Self { threshold, seed: 0, max_trials: 5000, confidence: 0.999, model: Model::Homography })
    }

    /// Sets the seed, 0 by default.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the most samples to try, 5,000 by default. One that is degenerate or folds the plane does not count.
    #[must_use]
    pub fn max_trials(self, max_trials: u32) -> Self {
        Self { max_trials: max_trials.max(1), ..self }
    }

    /// Sets how sure of having found the best map it must be to stop early: above 0, at most 1, and 0.999 by default.
    pub fn confidence(self, confidence: f64) -> Result<Self> {
        match confidence > 0.0 && confidence <= 1.0 {
            true => Ok(Self { confidence, ..self }),
            false => Err(GeometryError::Confidence { value: confidence }),
        }
    }

    /// Sets the kind of map, a homography by default.
    #[must_use]
    pub fn model(self, model: Model) -> Self {
        Self { model, ..self }
    }

    /// Finds the largest set of pairs that agree, and fits those by least squares.
    ///
    /// A point that several pairs share counts once. Unless all pairs agree, it is an error if no
    /// more do than wrong ones would by chance.
    pub fn fit<P: Into<DVec2> + Copy>(&self, source: &[P], output: &[P]) -> Result<Fit> {
        let (model, pairs) = (self.model, pair_up(self.model, source, output)?);
        let normalization = Normalization::of(&pairs).ok_or(model.undetermined())?;
        let mut random = Random(self.seed);
        let mut matches = Matches::new(&pairs, &normalization, self.threshold, &mut random);
        let (best, support, trials) = self.search(&mut matches, &mut random);
        if support.pairs == pairs.len() || !matches.is_beyond_chance(model, best, support.distinct, trials) {
            // A threshold may be as wide as the points are spread. Then no sample is usable, and yet all agree.
            return match fit_subset(model, &pairs, (0..pairs.len()).collect()) {
                Ok(all) if support.pairs == pairs.len() || self.inliers(&all.homography, &pairs) == all.inliers => {
                    Ok(all)
                }
                Err(error) => Err(error),
                Ok(_) => Err(GeometryError::NoConsensus { agreeing: support.distinct, pairs: pairs.len() }),
            };
        }

        // A fit to all the inliers is better still, so it may win over more pairs.
        let mut fit =
            fit_subset(model, &pairs, self.inliers(&Homography::from_signed(normalization.undo(best))?, &pairs))?;
        for _ in 0..10 {
            let inliers = self.inliers(&fit.homography, &pairs);
            if inliers == fit.inliers || inliers.len() < model.least_pairs() {
                break;
            }
            fit = fit_subset(model, &pairs, inliers)?;
        }
        Ok(fit)
    }

    /// The best map between the normalised planes, its support, and the number of trials.
    fn search(&self, matches: &mut Matches, random: &mut Random) -> (DMat3, Support, f64) {
        let (candidates, size) = (matches.unrepeated(), self.model.least_pairs());
        let (mut best, mut trials, mut needed) =
            ((DMat3::IDENTITY, Support::default()), 0.0, f64::from(self.max_trials));
        // No run of this length would draw a sample from a share of the pairs that is much smaller.
        let findable = 0.25 * needed.powf(-1.0 / size as f64);
        let (count, mut best_rough) = (matches.pairs.len() as f64, 0.0);
        for _ in 0..u64::from(self.max_trials) * DRAWS_PER_TRIAL {
            if trials >= needed || candidates.len() < size {
                break;
            }
            let sample = draw(random, &candidates, size).map(|index| matches.pairs[index]);
            let Some(rough) = through(self.model, &sample[..size], matches.threshold) else { continue };
            trials += 1.0;
            // A rough map that comes near the best rough one so far may become the best of all.
            let bar: f64 = 0.8 * best_rough;
            if matches
                .quick_count(rough, findable.max(bar / count))
                .is_none_or(|count| count as f64 <= bar.max(size as f64) && trials > 1.0)
            {
                continue;
            }
            let support = matches.support(rough, 1.0);
            if support.score <= bar
                || (support.score <= best_rough && lies_on(best.0, &sample[..size], matches.threshold))
            {
                continue;
            }
            best_rough = support.score.max(best_rough);
            let found = self.improve(matches, rough, support);
            if found.1.score > best.1.score {
                best = found;
                // Where points lie closer than the threshold, the distinct ones understate the share.
                let share = (found.1.pairs.min(4 * found.1.distinct) as f64 / count).powi(size as i32);
                let enough = (1.0 - self.confidence).ln() / (-share).ln_1p();
                needed = f64::from(self.max_trials).min(enough.max(LEAST_TRIALS));
            }
        }
        (best.0, best.1, trials)
    }

    fn improve(&self, matches: &mut Matches, rough: DMat3, support: Support) -> (DMat3, Support) {
        let mut best = (rough, support);
        // It goes on for as long as it wins many pairs over.
        for _ in 0..8 {
            let (mut matrix, before) = (best.0, best.1.score);
            for (slack, most) in REFITS {
                matches.support(matrix, slack);
                matrix = matches.refit(self.model, matrix, most).unwrap_or(matrix);
            }
            let support = matches.support(matrix, 1.0);
            if support.score > before {
                best = (matrix, support);
            }
            if support.score <= 1.5 * before {
                break;
            }
        }
        best
    }

    fn inliers(&self, homography: &Homography, pairs: &[Pair]) -> Vec<usize> {
        (0..pairs.len()).filter(|&index| lies_on(homography.matrix(), &pairs[index..=index], self.threshold)).collect()
    }
}

fn lies_on(matrix: DMat3, pairs: &[Pair], threshold: f64) -> bool {
    pairs.iter().all(|&(from, to)| {
        let image = matrix * from.extend(1.0);
        image.z > 0.0 && (image.truncate() - to * image.z).length_squared() <= (threshold * image.z).powi(2)
    })
}

/// `size` distinct candidates, and then padding.
fn draw(random: &mut Random, candidates: &[usize], size: usize) -> [usize; 4] {
    let (mut drawn, mut count) = ([0; 4], 0);
    while count < size {
        drawn[count] = candidates[random.below(candidates.len())];
        count += usize::from(!drawn[..count].contains(&drawn[count]));
    }
    drawn
}

/// The map through a sample, unless the sample is degenerate or lies on both sides of the horizon.
fn through(model: Model, sample: &[Pair], threshold: f64) -> Option<DMat3> {
    if model == Model::Similarity {
        return fit_linear(sample, true).filter(|_| sample[0].1.distance(sample[1].1) > threshold);
    }
    // Twice a triangle's signed area in the output over that in the source. It is no use if a
    // corner could cross the opposite side within the threshold, or nearly does in the source.
    let gain = |a: usize, b: usize, c: usize| {
        let area = |point: fn(&Pair) -> DVec2, height: f64| {
            let (first, second) = (point(&sample[b]) - point(&sample[a]), point(&sample[c]) - point(&sample[a]));
            let area = first.perp_dot(second);
            (area * area > height * height * first.length_squared().max(second.length_squared())).then_some(area)
        };
        Some(area(|pair| pair.1, threshold / 2.0)? / area(|pair| pair.0, (threshold / 8.0).min(1e-3))?)
    };
    let whole = gain(0, 1, 2)?;
    if model == Model::Affine {
        return fit_linear(sample, false);
    }
    // The first three points are a basis of each plane. The fourth says how to scale each of them,
    // and a scale of the wrong sign would put that point behind the horizon.
    let mut scales = [0.0; 3];
    for (scale, [a, b]) in scales.iter_mut().zip([[1, 2], [2, 0], [0, 1]]) {
        *scale = gain(a, b, 3).filter(|gain| gain * whole > 0.0)? / whole;
    }
    let basis = |point: fn(&Pair) -> DVec2| {
        DMat3::from_cols(point(&sample[0]).extend(1.0), point(&sample[1]).extend(1.0), point(&sample[2]).extend(1.0))
    };
    let matrix = basis(|pair| pair.1) * DMat3::from_diagonal(DVec3::from(scales)) * basis(|pair| pair.0).inverse();
    Some(matrix / matrix.row(2).length())
}
