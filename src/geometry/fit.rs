//! The map that best fits point pairs.

use glam::{DMat3, DVec2};

use super::error::{Result, finite};
use super::model::{Pair, fit_linear};
use super::projective::{direct_linear_transform, refine, squared_error};
use super::{GeometryError, Homography, Model, Quad};

/// A homography fitted to point pairs, and how well it fits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The map, with its front where most of the points lie.
    pub homography: Homography,
    /// The root mean square distance, in the output, between mapped and given inliers.
    pub rms_error: f64,
    /// The indices of the pairs that were used, in order.
    pub inliers: Vec<usize>,
}

impl Homography {
    /// Fits four or more point pairs, in any order, by least squares in the output.
    ///
    /// Every pair counts. [`Ransac`](super::Ransac) copes with wrong ones, and [`Model::fit`] with fewer.
    pub fn fit<P: Into<DVec2> + Copy>(source: &[P], output: &[P]) -> Result<Fit> {
        Model::Homography.fit(source, output)
    }

    /// The map that sends each of four points to the one of the same index.
    ///
    /// Unlike [`from_quads`](Self::from_quads), it takes them in any order that both lists share,
    /// such as row by row, and one may lie inside the triangle of the others. If the lists differ
    /// in that, the horizon would run between the points, and the error names the fault of one.
    pub fn from_corners<P: Into<DVec2>>(source: [P; 4], output: [P; 4]) -> Result<Self> {
        let (source, output): ([DVec2; 4], [DVec2; 4]) = (source.map(Into::into), output.map(Into::into));
        let fault = match (Quad::new(source), Quad::new(output)) {
            (Ok(source), Ok(output)) => return Self::from_quads(&source, &output),
            (Err(fault), _) | (_, Err(fault)) => fault,
        };
        let map = Self::fit(&source, &output).map(|fit| fit.homography).ok();
        map.filter(|map| map.knows_front() && source.iter().all(|&point| map.map_point(point).is_some())).ok_or(fault)
    }
}

impl Model {
    /// Fits a map of this kind to point pairs, by least squares in the output.
    ///
    /// ```
    /// use quadwarp::geometry::Model;
    ///
    /// let (eyes, level) = ([[120.0, 210.0], [180.0, 190.0]], [[38.0, 52.0], [74.0, 52.0]]);
    /// let align = Model::Similarity.fit(&eyes, &level)?.homography;
    /// assert!(align.map_point([150.0, 200.0]).unwrap().distance([56.0, 52.0].into()) < 1e-9);
    /// # Ok::<(), quadwarp::geometry::GeometryError>(())
    /// ```
    pub fn fit<P: Into<DVec2> + Copy>(self, source: &[P], output: &[P]) -> Result<Fit> {
        let pairs = pair_up(self, source, output)?;
        fit_subset(self, &pairs, (0..pairs.len()).collect())
    }
}

pub(super) fn pair_up<P: Into<DVec2> + Copy>(model: Model, source: &[P], output: &[P]) -> Result<Vec<Pair>> {
    if source.len() != output.len() {
        let what = "output points, one for each source point";
        return Err(GeometryError::Count { what, expected: source.len(), found: output.len() });
    }
    if source.len() < model.least_pairs() {
        return Err(model.too_few(source.len()));
    }
    let pairs: Vec<Pair> = source.iter().zip(output).map(|(&from, &to)| (from.into(), to.into())).collect();
    pairs.iter().try_for_each(|(from, to)| finite("a point", &[from.length_squared(), to.length_squared()]))?;
    Ok(pairs)
}

/// For each plane, the centroid, and the scale that puts the points at a mean distance of sqrt 2 from it (Hartley).
#[derive(Clone, Copy)]
pub(super) struct Normalization([(DVec2, f64); 2]);

impl Normalization {
    /// `None` where all points of a plane are one.
    pub fn of(pairs: &[Pair]) -> Option<Self> {
        let of_plane = |point: fn(&Pair) -> DVec2| {
            let (count, points) = (pairs.len() as f64, pairs.iter().map(point));
            let centre = points.clone().sum::<DVec2>() / count;
            let spread = points.map(|point| point.distance(centre)).sum::<f64>() / count;
            // The centroid of equal points may be off by rounding.
            (spread > 1e-14 * centre.length()).then_some((centre, std::f64::consts::SQRT_2 / spread))
        };
        Some(Self([of_plane(|pair| pair.0)?, of_plane(|pair| pair.1)?]))
            .filter(|it| (it.0[0].1 * it.0[1].1).is_finite())
    }

    pub fn apply(&self, (from, to): Pair) -> Pair {
        let [(from_centre, from_scale), (to_centre, to_scale)] = self.0;
        ((from - from_centre) * from_scale, (to - to_centre) * to_scale)
    }

    pub fn output_scale(&self) -> f64 {
        self.0[1].1
    }

    /// The same map between the planes as they were.
    pub fn undo(&self, matrix: DMat3) -> DMat3 {
        let [(from_centre, from_scale), (to_centre, to_scale)] = self.0;
        DMat3::from_scale_angle_translation(DVec2::splat(to_scale.recip()), 0.0, to_centre)
            * matrix
            * DMat3::from_scale_angle_translation(DVec2::splat(from_scale), 0.0, -from_centre * from_scale)
            / matrix.row(2).length()
    }
}

pub(super) fn fit_subset(model: Model, pairs: &[Pair], inliers: Vec<usize>) -> Result<Fit> {
    let mut normal: Vec<Pair> = inliers.iter().map(|&index| pairs[index]).collect();
    let normalization = Normalization::of(&normal).ok_or(model.undetermined())?;
    normal.iter_mut().for_each(|pair| *pair = normalization.apply(*pair));
    let best = match model {
        Model::Homography => direct_linear_transform(&normal).map(|start| refine(start, &normal)),
        _ => fit_linear(&normal, model == Model::Similarity),
    };
    let best = best.filter(|best| best.determinant().abs() >= 1e-10).ok_or(model.undetermined())?;

    let signed = Homography::from_signed(normalization.undo(best))?;
    let in_front = inliers.iter().filter(|&&index| signed.lift(pairs[index].0).z > 0.0).count();
    let homography = match (2 * in_front).cmp(&inliers.len()) {
        std::cmp::Ordering::Greater => signed,
        std::cmp::Ordering::Less => signed.other_side(),
        std::cmp::Ordering::Equal => signed.without_front(),
    };
    let rms_error = (squared_error(best, &normal) / normal.len() as f64).sqrt() / normalization.output_scale();
    Ok(Fit { homography, rms_error, inliers })
}
