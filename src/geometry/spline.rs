//! The thin-plate spline: the map that passes through any number of point pairs, and bends least between them.

use std::collections::HashMap;

use glam::{DAffine2, DMat2, DVec2, DVec3};

use super::GeometryError;
use super::dense::Matrix;
use super::error::{Result, finite};
use super::model::Pair;

/// In pixels: the most by which the solved spline may miss a pair.
const MAX_MISS: f64 = 1e-3;

/// A thin-plate spline that takes each source point to its output point. [`Morph`](crate::Morph) draws it.
///
/// It is fitted from the output to the source: an affine map, plus a weight times r^2 log r for each output point, where r is the
/// distance from that point.
///
/// ```
/// use quadwarp::geometry::Spline;
///
/// let source = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0], [50.0, 50.0]];
/// let output = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0], [60.0, 45.0]];
/// let spline = Spline::fit(&source, &output)?;
/// assert!(spline.map_point([50.0, 50.0]).unwrap().distance([60.0, 45.0].into()) < 1e-6);
/// # Ok::<(), quadwarp::geometry::GeometryError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    /// No two have the same output point.
    pub(crate) pairs: Vec<Pair>,
    pub(crate) weights: Vec<DVec2>,
    pub(crate) affine: DAffine2,
}

/// r^2 log r, for the length r of an offset.
fn kernel(offset: DVec2) -> f64 {
    let squared = offset.length_squared();
    0.5 * squared * squared.max(f64::MIN_POSITIVE).ln()
}

fn torn(a: Pair, b: Pair) -> GeometryError {
    GeometryError::SplineTears { sources: [a.0.into(), b.0.into()], outputs: [a.1.into(), b.1.into()] }
}

/// The pairs without their repeats, as where a closed outline ends on its first point.
fn distinct(pairs: impl Iterator<Item = Pair>) -> Result<Vec<Pair>> {
    let (mut kept, mut known) = (Vec::new(), HashMap::new());
    for pair in pairs {
        // Adding 0 makes -0 the same as 0.
        match known.insert((pair.1 + 0.0).to_array().map(f64::to_bits), pair) {
            None => kept.push(pair),
            Some(first) if first.0.distance(pair.0) > MAX_MISS => return Err(torn(first, pair)),
            Some(_) => {}
        }
    }
    Ok(kept)
}

/// The places of three points that make a large triangle, unless all lie on one line.
fn wide_triangle(points: &[DVec2]) -> Option<[usize; 3]> {
    let best = |measure: &dyn Fn(DVec2) -> f64| {
        (0..points.len()).max_by(|&a, &b| measure(points[a]).total_cmp(&measure(points[b])))
    };
    let first = best(&|point| point.distance(points[0]))?;
    let second = best(&|point| point.distance(points[first]))?;
    let side = points[second] - points[first];
    let height = |point: DVec2| side.perp_dot(point - points[first]).abs();
    best(&height)
        .filter(|&third| height(points[third]) > 1e-7 * side.length_squared())
        .map(|third| [first, second, third])
}

impl Spline {
    /// The most pairs. The time to fit them grows with the cube of their number.
    pub const MAX_PAIRS: usize = 2000;

    /// Takes 3 to [`MAX_PAIRS`](Self::MAX_PAIRS) pairs, which may not all lie on one line.
    pub fn fit(source: &[impl Into<DVec2> + Copy], output: &[impl Into<DVec2> + Copy]) -> Result<Self> {
        if source.len() != output.len() {
            return Err(GeometryError::Count { what: "output points", expected: source.len(), found: output.len() });
        }
        Self::of_pairs(source.iter().zip(output).map(|(&from, &to)| (from.into(), to.into())).collect())
    }

    fn of_pairs(pairs: Vec<Pair>) -> Result<Self> {
        if pairs.len() > Self::MAX_PAIRS {
            return Err(GeometryError::TooManyPairs { most: Self::MAX_PAIRS, found: pairs.len() });
        } else if pairs.len() < 3 {
            return Err(GeometryError::TooFewPairs { what: "a spline", needed: 3, found: pairs.len() });
        }
        pairs.iter().try_for_each(|(from, to)| finite("a point", &[from.length_squared(), to.length_squared()]))?;
        let pairs = distinct(pairs.into_iter())?;
        let (sources, outputs): (Vec<DVec2>, Vec<DVec2>) = pairs.iter().copied().unzip();
        let triangle = wide_triangle(&sources).and(wide_triangle(&outputs));
        let triangle =
            triangle.ok_or(GeometryError::Undetermined { needs: "a spline needs 3 that are not on one line" })?;

        let hits = |it: &Self| pairs.iter().all(|&(from, to)| it.source_point(to).distance(from) <= MAX_MISS);
        Self::solve(&pairs, triangle).filter(hits).ok_or_else(|| {
            let all = (1..pairs.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            let gap = |&(a, b): &(usize, usize)| outputs[a].distance(outputs[b]);
            let (a, b) = all.min_by(|x, y| gap(x).total_cmp(&gap(y))).unwrap_or_default();
            torn(pairs[b], pairs[a])
        })
    }

    /// The weights must add up to 0, also when each is multiplied by its point. Any three points that make a triangle can
    /// see to that: each other point's weight is taken from them, by its barycentric coordinates. The equations for
    /// those other weights are then positive definite, and the triangle's own three fix the affine part.
    fn solve(pairs: &[Pair], triangle: [usize; 3]) -> Option<Self> {
        let span = |[a, b, c]: [DVec2; 3]| DAffine2::from_cols(b - a, c - a, a);
        let (corners, targets) = (triangle.map(|at| pairs[at].1), triangle.map(|at| pairs[at].0));
        let into_triangle = span(corners).inverse();
        let others = Vec::from_iter((0..pairs.len()).filter(|index| !triangle.contains(index)));
        let shares = Vec::from_iter(others.iter().map(|&index| {
            let DVec2 { x, y } = into_triangle.transform_point2(pairs[index].1);
            DVec3::new(1.0 - x - y, x, y)
        }));
        let to_corners = |point: DVec2| DVec3::from(corners.map(|corner| kernel(point - corner)));
        let among_corners = glam::DMat3::from_cols_array_2d(&corners.map(|corner| to_corners(corner).into()));
        let pulls = Vec::from_iter(
            others
                .iter()
                .zip(&shares)
                .map(|(&index, &share)| to_corners(pairs[index].1) - 0.5 * (among_corners * share)),
        );
        let entry = |i: usize, j: usize| match j <= i {
            true => kernel(pairs[others[i]].1 - pairs[others[j]].1) - shares[i].dot(pulls[j]) - shares[j].dot(pulls[i]),
            false => 0.0,
        };
        let (factor, plain) = (Matrix::from_fn(others.len(), entry).cholesky(), span(targets) * into_triangle);
        let miss = |index: usize| pairs[index].0 - plain.transform_point2(pairs[index].1);
        let solved =
            |axis: usize| factor.solve_factored(&Vec::from_iter(others.iter().map(|&index| miss(index)[axis])));

        let mut weights = vec![DVec2::ZERO; pairs.len()];
        for ((&index, share), weight) in others.iter().zip(&shares).zip(solved(0)?.into_iter().zip(solved(1)?)) {
            weights[index] = weight.into();
            (0..3).for_each(|corner| weights[triangle[corner]] -= DVec2::from(weight) * share[corner]);
        }
        let bend = Self { pairs: pairs.into(), weights, affine: DAffine2::ZERO };
        let affine = span([0, 1, 2].map(|at| targets[at] - bend.source_point(corners[at]))) * into_triangle;
        Some(Self { affine, ..bend })
    }

    /// Where a point of the output looks in the source.
    pub fn source_point(&self, output: impl Into<DVec2>) -> DVec2 {
        let point = output.into();
        let bend: DVec2 =
            self.pairs.iter().zip(&self.weights).map(|(pair, weight)| weight * kernel(point - pair.1)).sum();
        self.affine.transform_point2(point) + bend
    }

    fn jacobian(&self, point: DVec2) -> DMat2 {
        self.pairs.iter().zip(&self.weights).fold(self.affine.matrix2, |sum, (pair, &weight)| {
            let offset = point - pair.1;
            let slope = offset * (offset.length_squared().max(f64::MIN_POSITIVE).ln() + 1.0);
            sum + DMat2::from_cols(weight * slope.x, weight * slope.y)
        })
    }

    /// Whether it turns the picture over at a third of its points, as it does where the two sets are in different orders.
    pub(crate) fn is_crumpled(&self) -> bool {
        let tried = self.pairs.iter().step_by(self.pairs.len().div_ceil(100));
        let (all, mirrored) = (tried.len(), tried.filter(|pair| self.jacobian(pair.1).determinant() < 0.0).count());
        3 * mirrored.min(all - mirrored) >= all
    }

    /// Where a point of the source shows in the output.
    ///
    /// Where the spline folds, a point shows several times. This is then the place that the nearest pairs lead to, or `None`.
    pub fn map_point(&self, source: impl Into<DVec2>) -> Option<DVec2> {
        const STARTS: usize = 8;
        let target = source.into();
        let mut near = self.pairs.clone();
        let nearer = |a: &Pair, b: &Pair| a.0.distance_squared(target).total_cmp(&b.0.distance_squared(target));
        if near.len() > STARTS {
            near.select_nth_unstable_by(STARTS, nearer);
            near.truncate(STARTS);
        }
        near.sort_by(nearer);
        let starts = near.iter().map(|pair| pair.1).chain([self.affine.inverse().transform_point2(target)]);
        starts.filter(|_| target.is_finite()).find_map(|start| self.search(target, start))
    }

    /// Newton's method, with each step halved until it comes nearer.
    fn search(&self, target: DVec2, mut point: DVec2) -> Option<DVec2> {
        let mut miss = target - self.source_point(point);
        for _ in 0..50 {
            if miss.length() < 1e-7 {
                break;
            }
            let step = self.jacobian(point).inverse() * miss;
            let tried = (0..16).map(|halvings| point + step * 0.5f64.powi(halvings));
            let mut tried = tried.map(|next| (next, target - self.source_point(next)));
            let Some(better) = tried.find(|next| next.1.length() < miss.length()) else { break };
            (point, miss) = better;
        }
        (miss.length() <= MAX_MISS).then_some(point)
    }

    /// Each source point with its output point. Repeats are left out.
    pub fn pairs(&self) -> &[(DVec2, DVec2)] {
        &self.pairs
    }

    /// The same with its output points moved.
    pub(crate) fn shifted(&self, by: DVec2) -> Self {
        let pairs = self.pairs.iter().map(|&(from, to)| (from, to + by)).collect();
        Self { pairs, weights: self.weights.clone(), affine: self.affine * DAffine2::from_translation(-by) }
    }
}
