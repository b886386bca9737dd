//! Point pairs as RANSAC sees them: which agree with a map, and whether more do than chance would give.

use glam::{DMat3, DVec2, Mat3};

use super::Model;
use super::fit::Normalization;
use super::model::{Pair, fit_linear};
use super::projective::{LIGHT_DAMPING, step};

/// Pairs are counted this many at a time, and then a hopeless map is given up.
const BLOCK: usize = 128;

/// A set of pairs is accepted if wrong pairs would give one as large in fewer than this share of runs.
const FALSE_ALARMS: f64 = 0.05;

/// Knuth's MMIX generator, spelt out so that a seed's result is the same everywhere.
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((u128::from(self.0) * count as u128) >> 64) as usize
    }
}

/// Normalised pairs in random order, so that any first part of them is a fair sample.
pub(super) struct Matches {
    pub pairs: Vec<Pair>,
    pub threshold: f64,
    /// x, y, u and v, for counting with SIMD.
    planes: [Vec<f32>; 4],
    /// For each pair, the index of the first with its source point, and of the first with its target.
    /// Points count as one within a square that is a threshold wide, or in the source a quarter of that.
    firsts: Vec<[u32; 2]>,
    /// The last round in which each of those was counted.
    counted: Vec<[u32; 2]>,
    round: u32,
    chosen: Vec<Pair>,
}

/// How well a map does.
#[derive(Clone, Copy, Default)]
pub(super) struct Support {
    /// The pairs that agree, with each point counted once.
    pub distinct: usize,
    /// All that agree.
    pub pairs: usize,
    /// The sum over the distinct ones of 1 at the centre, falling to 0 at the threshold.
    pub score: f64,
}

/// For each point, the index of the first that lies in the same square.
fn firsts_in_squares(points: impl ExactSizeIterator<Item = DVec2> + Clone, side: f64) -> Vec<u32> {
    // Open addressing: the standard map would take longer than the rest of an easy fit.
    let bits = (2 * points.len()).next_power_of_two().ilog2();
    let mut table = vec![([0; 2], u32::MAX); 1 << bits];
    let first = |(index, point): (u32, DVec2)| {
        // The shift keeps the squares' sides off round coordinates.
        let square = (point / side + 1_000_000.37).to_array().map(|at| at as i64 as u64);
        let hash = (square[0].wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ square[1]).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mut slot = (hash >> (64 - bits)) as usize;
        while table[slot].1 != u32::MAX && table[slot].0 != square {
            slot = (slot + 1) % table.len();
        }
        table[slot] = (square, table[slot].1.min(index));
        table[slot].1
    };
    (0..).zip(points).map(first).collect()
}

impl Matches {
    pub fn new(given: &[Pair], normalization: &Normalization, threshold: f64, random: &mut Random) -> Self {
        let mut pairs: Vec<Pair> = given.iter().map(|&pair| normalization.apply(pair)).collect();
        (1..pairs.len()).for_each(|index| pairs.swap(index, random.below(index + 1)));
        // Below this, rounding decides which pairs agree.
        let threshold = (threshold * normalization.output_scale()).max(1e-12);
        let sources = firsts_in_squares(pairs.iter().map(|pair| pair.0), threshold / 4.0);
        let targets = firsts_in_squares(pairs.iter().map(|pair| pair.1), threshold);
        let plane = |coordinate: fn(&Pair) -> f64| pairs.iter().map(|pair| coordinate(pair) as f32).collect();
        Self {
            planes: [plane(|pair| pair.0.x), plane(|pair| pair.0.y), plane(|pair| pair.1.x), plane(|pair| pair.1.y)],
            firsts: sources.into_iter().zip(targets).map(Into::into).collect(),
            counted: vec![[0; 2]; pairs.len()],
            round: 0,
            chosen: Vec::new(),
            threshold,
            pairs,
        }
    }

    /// The indices of the pairs that repeat no earlier one in both points.
    pub fn unrepeated(&self) -> Vec<usize> {
        let repeats = |index: usize| {
            self.firsts[index]
                .iter()
                .any(|&first| first as usize != index && self.firsts[first as usize] == self.firsts[index])
        };
        (0..self.pairs.len()).filter(|&index| !repeats(index)).collect()
    }

    /// About how many pairs agree, or `None` once it is clear that their share is below `share`.
    pub fn quick_count(&self, matrix: DMat3, share: f64) -> Option<usize> {
        let Mat3 { x_axis, y_axis, z_axis } = matrix.as_mat3();
        // The margin covers `f32`.
        let (limit, mut count) = (self.threshold as f32 + 1e-5, 0);
        for start in (0..self.pairs.len()).step_by(BLOCK) {
            let end = self.pairs.len().min(start + BLOCK);
            let [x, y, u, v] = self.planes.each_ref().map(|plane| &plane[start..end]);
            let agrees = |i: usize| {
                let image = x_axis * x[i] + y_axis * y[i] + z_axis;
                let (across, down, reach) = (image.x - u[i] * image.z, image.y - v[i] * image.z, limit * image.z);
                u32::from(across * across + down * down <= reach * reach.abs())
            };
            count += (0..end - start).map(agrees).sum::<u32>();
            let expected = share * end as f64;
            if f64::from(count) < expected - 3.0 * expected.sqrt() {
                return None;
            }
        }
        Some(count as usize)
    }

    /// Finds the pairs within `slack` thresholds, and keeps the distinct ones for [`Self::refit`].
    pub fn support(&mut self, matrix: DMat3, slack: f64) -> Support {
        let (mut support, limit) = (Support::default(), self.threshold * slack);
        self.round += 1;
        self.chosen.clear();
        for (&(from, to), &[source, target]) in self.pairs.iter().zip(&self.firsts) {
            let image = matrix * from.extend(1.0);
            let (miss, most) = ((image.truncate() - to * image.z).length_squared(), (limit * image.z).powi(2));
            if miss <= most && image.z > 0.0 {
                support.pairs += 1;
                if self.counted[source as usize][0] != self.round && self.counted[target as usize][1] != self.round {
                    (self.counted[source as usize][0], self.counted[target as usize][1]) = (self.round, self.round);
                    support.score += 1.0 - miss / most;
                    self.chosen.push((from, to));
                }
            }
        }
        Support { distinct: self.chosen.len(), ..support }
    }

    /// A better map for up to `most` of the pairs that [`Self::support`] last found.
    pub fn refit(&self, model: Model, matrix: DMat3, most: usize) -> Option<DMat3> {
        let chosen = &self.chosen[..self.chosen.len().min(most)];
        match model {
            _ if chosen.len() <= model.least_pairs() => None,
            Model::Homography => step(matrix, chosen, LIGHT_DAMPING * chosen.len() as f64),
            _ => fit_linear(chosen, model == Model::Similarity),
        }
    }

    /// Whether wrong pairs would seldom let this many agree with the best of `maps` maps.
    pub fn is_beyond_chance(&self, model: Model, matrix: DMat3, distinct: usize, maps: f64) -> bool {
        let (count, least) = (self.unrepeated().len(), model.least_pairs());
        // No more maps exist than samples. Refitting tries many for each one that was drawn.
        let maps = ln_choose(count, least).min((100.0 * maps).ln());
        let (others, extra) = (count.saturating_sub(least), distinct.saturating_sub(least));
        maps + ln_tail(others, extra, self.chance(matrix)) < FALSE_ALARMS.ln()
    }

    /// How often a wrong pair agrees: as if targets were spread evenly, or as they are if that is more often.
    fn chance(&self, matrix: DMat3) -> f64 {
        let (low, high) =
            self.pairs.iter().fold((DVec2::MAX, DVec2::MIN), |(low, high), pair| (low.min(pair.1), high.max(pair.1)));
        let even = std::f64::consts::PI * self.threshold.powi(2) / (high - low + self.threshold).element_product();

        // Sources are paired with other pairs' targets. A wider circle than the threshold's finds enough hits to count.
        const WIDER: f64 = 4.0;
        let is_new = |index: &usize| self.firsts[*index] == [*index as u32; 2];
        let sample: Vec<Pair> = (0..self.pairs.len()).filter(is_new).take(96).map(|index| self.pairs[index]).collect();
        let hits = |(index, &(from, _)): (usize, &Pair)| {
            let image = matrix * from.extend(1.0);
            let (at, most) = (image.truncate() / image.z, (WIDER * self.threshold).powi(2));
            sample
                .iter()
                .enumerate()
                .filter(|(other, pair)| *other != index && pair.1.distance_squared(at) <= most)
                .count()
        };
        let hits: usize = sample.iter().enumerate().map(hits).sum();
        even.max(hits as f64 / (WIDER * sample.len().max(1) as f64).powi(2))
    }
}

fn ln_choose(count: usize, chosen: usize) -> f64 {
    (0..chosen.min(count)).map(|taken| ((count - taken) as f64 / (taken + 1) as f64).ln()).sum()
}

/// The logarithm of a close bound on the chance of `hits` or more in `count` tries.
fn ln_tail(count: usize, hits: usize, chance: f64) -> f64 {
    // Each further term of the sum is at most this share of the one before.
    let decay = count.saturating_sub(hits) as f64 / (hits + 1) as f64 * chance / (1.0 - chance);
    if hits == 0 || hits > count || !(0.0..1.0).contains(&decay) {
        return 0.0;
    }
    ln_choose(count, hits.min(count - hits)) + hits as f64 * chance.ln() + (count - hits) as f64 * (-chance).ln_1p()
        - (-decay).ln_1p()
}
