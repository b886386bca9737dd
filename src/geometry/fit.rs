//! The homography that best fits point pairs.

use glam::{DMat3, DVec2};

use super::dense::Matrix;
use super::error::{Result, finite};
use super::{GeometryError, Homography};

/// A source point and its place in the output.
pub(super) type Pair = (DVec2, DVec2);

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
    /// Every pair counts. [`Ransac`](super::Ransac) copes with wrong ones.
    pub fn fit<P: Into<DVec2> + Copy>(source: &[P], output: &[P]) -> Result<Fit> {
        let pairs = pair_up(source, output)?;
        fit_subset(&pairs, (0..pairs.len()).collect())
    }
}

pub(super) fn pair_up<P: Into<DVec2> + Copy>(source: &[P], output: &[P]) -> Result<Vec<Pair>> {
    if source.len() != output.len() {
        let what = "output points, one for each source point";
        return Err(GeometryError::Count { what, expected: source.len(), found: output.len() });
    }
    if source.len() < 4 {
        return Err(GeometryError::TooFewPoints { found: source.len() });
    }
    let pairs: Vec<Pair> = source.iter().zip(output).map(|(&from, &to)| (from.into(), to.into())).collect();
    pairs.iter().try_for_each(|(from, to)| finite("a point", &[from.length_squared(), to.length_squared()]))?;
    Ok(pairs)
}

pub(super) fn fit_subset(pairs: &[Pair], inliers: Vec<usize>) -> Result<Fit> {
    let chosen = || inliers.iter().map(|&index| pairs[index]);
    let (from_centre, from_scale) = normalization(chosen().map(|pair| pair.0))?;
    let (to_centre, to_scale) = normalization(chosen().map(|pair| pair.1))?;
    let normal: Vec<Pair> =
        chosen().map(|(from, to)| ((from - from_centre) * from_scale, (to - to_centre) * to_scale)).collect();

    let best = refine(direct_linear_transform(&normal)?, &normal);
    if best.determinant().abs() < 1e-10 {
        return Err(GeometryError::Collinear);
    }
    let signed = Homography::from_signed(
        DMat3::from_scale_angle_translation(DVec2::splat(to_scale.recip()), 0.0, to_centre)
            * best
            * DMat3::from_scale_angle_translation(DVec2::splat(from_scale), 0.0, -from_centre * from_scale)
            / best.row(2).length(),
    )?;
    let in_front = chosen().filter(|pair| signed.lift(pair.0).z > 0.0).count();
    let homography = match (2 * in_front).cmp(&inliers.len()) {
        std::cmp::Ordering::Greater => signed,
        std::cmp::Ordering::Less => signed.other_side(),
        std::cmp::Ordering::Equal => signed.without_front(),
    };
    let rms_error = (squared_error(best, &normal) / normal.len() as f64).sqrt() / to_scale;
    Ok(Fit { homography, rms_error, inliers })
}

/// The centroid, and the scale that puts the points at a mean distance of sqrt 2 from it (Hartley).
fn normalization(points: impl ExactSizeIterator<Item = DVec2> + Clone) -> Result<(DVec2, f64)> {
    let count = points.len() as f64;
    let centre = points.clone().sum::<DVec2>() / count;
    let scale = std::f64::consts::SQRT_2 * count / points.map(|point| point.distance(centre)).sum::<f64>();
    if scale.is_finite() { Ok((centre, scale)) } else { Err(GeometryError::Collinear) }
}

/// The two equations, linear in the nine entries, that say `from` maps to `to`.
fn equations(from: DVec2, to: DVec2) -> [[f64; 9]; 2] {
    let DVec2 { x, y } = from;
    [[x, y, 1.0, 0.0, 0.0, 0.0, -to.x * x, -to.x * y, -to.x], [0.0, 0.0, 0.0, x, y, 1.0, -to.y * x, -to.y * y, -to.y]]
}

/// The unit matrix of least algebraic error. No entry is fixed, since any of them may be 0.
fn direct_linear_transform(pairs: &[Pair]) -> Result<DMat3> {
    let mut normal = Matrix::diagonal(9, 0.0);
    pairs.iter().flat_map(|&(from, to)| equations(from, to)).for_each(|row| normal.add_outer(&row));
    let eigen = normal.symmetric_eigen();
    // A second solution as good as the first means that the points do not fix the map.
    if eigen[1].0 <= 1e-13 * eigen[8].0 {
        return Err(GeometryError::Collinear);
    }
    Ok(DMat3::from_cols_slice(&eigen[0].1).transpose())
}

fn squared_error(matrix: DMat3, pairs: &[Pair]) -> f64 {
    let miss = |&(from, to): &Pair| {
        let image = matrix * from.extend(1.0);
        (image.truncate() / image.z).distance_squared(to)
    };
    pairs.iter().map(miss).sum()
}

/// Levenberg-Marquardt on the distances in the output. The damping also pins the free scale.
fn refine(mut matrix: DMat3, pairs: &[Pair]) -> DMat3 {
    let mut error = squared_error(matrix, pairs);
    let mut damping = 1e-6 * pairs.len() as f64;
    for _ in 0..40 {
        let (mut normal, mut descent) = (Matrix::diagonal(9, damping), [0.0; 9]);
        for &(from, to) in pairs {
            let lifted = matrix * from.extend(1.0);
            let image = lifted.truncate() / lifted.z;
            for (row, miss) in equations(from, image).into_iter().zip((to - image).to_array()) {
                let slope = row.map(|entry| entry / lifted.z);
                normal.add_outer(&slope);
                descent.iter_mut().zip(slope).for_each(|(sum, slope)| *sum += slope * miss);
            }
        }
        let Some(inverse) = normal.inverse() else { break };
        let tried = matrix + DMat3::from_cols_slice(&inverse.apply(&descent)).transpose();
        let tried_error = squared_error(tried, pairs);
        let settled = (error - tried_error).abs() <= 1e-12 * error + 1e-30;
        if tried_error < error {
            (matrix, error) = (tried, tried_error);
            damping /= 3.0;
        } else {
            damping *= 10.0;
        }
        if settled {
            break;
        }
    }
    matrix
}
