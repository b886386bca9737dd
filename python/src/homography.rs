//! Homographies and fitting.

use numpy::PyUntypedArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::geometry::{Model, Ransac};
use quadwarp::{Convention, Quad};

use crate::arrays::{Matrix, Numbers, matrix, points};
use crate::defaults::{DefaultNames, Defaults};
use crate::{Raise, parse};

/// The rows of a pickled homography, whether their sign is meant, and its conventions.
type State = ([[f64; 3]; 3], bool, DefaultNames);

type FitState = (Homography, f64, Vec<usize>);

fn four(corners: Vec<[f64; 2]>) -> PyResult<[[f64; 2]; 4]> {
    corners
        .try_into()
        .map_err(|found: Vec<_>| PyValueError::new_err(format!("a quad has 4 corners, not {}", found.len())))
}

pub fn quad(corners: &Numbers<'_>) -> PyResult<Quad> {
    Quad::new(four(points(corners)?)?).raise()
}

/// Points in a convention, as ours.
pub fn points_in(numbers: &Numbers<'_>, convention: Convention) -> PyResult<Vec<[f64; 2]>> {
    let mut points = points(numbers)?;
    points.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate += convention.point_offset());
    Ok(points)
}

/// A perspective map from source to output that knows which side of its horizon is in front.
///
/// Its methods default to the convention in which its numbers came. Under "opencv", the default for a bare matrix, pixel
/// centres lie on whole numbers. Under "edges", the default for points, a picture spans (0, 0) to (width, height).
#[pyclass(frozen, eq, module = "quadwarp")]
#[derive(Clone)]
pub struct Homography(pub quadwarp::Homography, pub Defaults);

impl PartialEq for Homography {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Homography {
    pub fn of_pixels(map: quadwarp::Homography) -> Self {
        Self(map, Defaults::OF_PIXELS)
    }
}

/// The result of `Homography.fit`.
#[pyclass(frozen, get_all, module = "quadwarp")]
pub struct Fit {
    /// The fitted map.
    homography: Homography,
    /// The root mean square distance of the inliers, in the output.
    rms_error: f64,
    /// The indices of the pairs that were used.
    inliers: Vec<usize>,
}

#[pymethods]
impl Homography {
    /// Takes a 3 x 3 or 2 x 3 matrix, or 9, 6 or (for "pillow") 8 numbers.
    #[new]
    #[pyo3(signature = (matrix, convention = "opencv"))]
    fn new(matrix: Numbers<'_>, convention: &str) -> PyResult<Self> {
        let convention: Convention = parse(convention)?;
        if !(matches!(matrix.shape(), [3 | 2, 3] | [9 | 6])
            || (matrix.shape() == [8] && convention == Convention::Pillow))
        {
            let shape = matrix.shape();
            return Err(PyValueError::new_err(format!(
                "a matrix needs the shape (3, 3) or (2, 3), or 8 numbers for \"pillow\", not {shape:?}"
            )));
        }
        quadwarp::Homography::from_numbers(&matrix.as_array().iter().copied().collect::<Vec<f64>>(), convention)
            .raise()
            .map(|map| Self(map, Defaults::of(Some(convention))))
    }

    /// The map that sends four points to four others, in any order that the two lists share.
    #[staticmethod]
    #[pyo3(signature = (source, output, *, convention = None))]
    fn from_quads(source: Numbers<'_>, output: Numbers<'_>, convention: Option<&str>) -> PyResult<Self> {
        let defaults = Defaults::of(convention.map(parse).transpose()?);
        let convention = defaults.points(None)?;
        let [source, output] = [points_in(&source, convention)?, points_in(&output, convention)?].map(four);
        quadwarp::Homography::from_corners(source?, output?).raise().map(|map| Self(map, defaults))
    }

    /// Fits point pairs with a "homography", an "affine" map or a "similarity": by default, the most
    /// general that 4, 3 or 2 pairs fix.
    ///
    /// With `ransac`, pairs that miss by more pixels are left out. It tries up to `max_trials` (5,000)
    /// samples, stops once `confidence` (0.999) sure, and raises `ValueError` if no more pairs agree
    /// than chance gives.
    #[staticmethod]
    #[pyo3(signature = (
        source, output, *, ransac = None, seed = 0, model = None, max_trials = None, confidence = None, convention = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn fit(
        py: Python<'_>,
        source: Numbers<'_>,
        output: Numbers<'_>,
        ransac: Option<f64>,
        seed: u64,
        model: Option<&str>,
        max_trials: Option<i64>,
        confidence: Option<f64>,
        convention: Option<&str>,
    ) -> PyResult<Fit> {
        let defaults = Defaults::of(convention.map(parse).transpose()?);
        let convention = defaults.points(None)?;
        let (source, output) = (points_in(&source, convention)?, points_in(&output, convention)?);
        let model = model.map_or(Ok(Model::for_pairs(source.len())), parse)?;
        if ransac.is_none() && (max_trials.is_some() || confidence.is_some()) {
            return Err(PyValueError::new_err("max_trials and confidence bound RANSAC; give ransac too"));
        }
        let trials = |trials: i64| u32::try_from(trials).ok().filter(|&trials| trials > 0);
        let too_odd = || PyValueError::new_err(format!("max_trials must be from 1 to {}", u32::MAX));
        let max_trials = max_trials.map(|given| trials(given).ok_or_else(too_odd)).transpose()?;
        let fit = py.detach(|| match ransac {
            Some(threshold) => {
                let ransac =
                    max_trials.into_iter().fold(Ransac::new(threshold)?.seed(seed).model(model), Ransac::max_trials);
                confidence.into_iter().try_fold(ransac, Ransac::confidence)?.fit(&source, &output)
            }
            None => model.fit(&source, &output),
        });
        fit.raise().map(|fit| Fit {
            homography: Self(fit.homography, defaults),
            rms_error: fit.rms_error,
            inliers: fit.inliers,
        })
    }

    /// The 3 x 3 matrix under a convention: "opencv", "edges" or "pillow".
    #[pyo3(signature = (convention = None))]
    fn matrix<'py>(&self, py: Python<'py>, convention: Option<&str>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.to_rows(self.1.matrix(convention)?))
    }

    /// The eight coefficients of Pillow's perspective transform.
    fn to_pillow(&self) -> PyResult<[f64; 8]> {
        self.0.to_pillow().raise()
    }

    /// A CSS `matrix3d(...)`, for `transform-origin: 0 0`.
    fn to_css(&self) -> String {
        self.0.to_css()
    }

    /// The map from output to source.
    fn inverse(&self) -> Self {
        Self(self.0.inverse(), self.1)
    }

    /// This map followed by another.
    fn then(&self, other: &Self) -> PyResult<Self> {
        self.0.then(&other.0).raise().map(|map| Self(map, self.1.shared_with(other.1)))
    }

    /// The images of (n, 2) points. One on or behind the horizon becomes NaN.
    #[pyo3(signature = (points, *, convention = None))]
    fn map_points<'py>(&self, py: Python<'py>, points: Numbers<'_>, convention: Option<&str>) -> PyResult<Matrix<'py>> {
        let convention = self.1.points(convention)?;
        let images = points_in(&points, convention)?.into_iter().map(|point| self.0.map_point(point));
        matrix(py, images.map(|image| image.map_or([f64::NAN; 2], |image| (image - convention.point_offset()).into())))
    }

    /// The image of the part of a polygon that is in front of the horizon, and within `size` if given.
    #[pyo3(signature = (polygon, size = None, *, convention = None))]
    fn map_polygon<'py>(
        &self,
        py: Python<'py>,
        polygon: Numbers<'_>,
        size: Option<[u32; 2]>,
        convention: Option<&str>,
    ) -> PyResult<Matrix<'py>> {
        let convention = self.1.points(convention)?;
        let polygon = points_in(&polygon, convention)?;
        let image = size.map_or_else(|| self.0.map_polygon(&polygon), |size| self.0.map_polygon_within(&polygon, size));
        matrix(py, image.into_iter().map(|vertex| (vertex - convention.point_offset()).to_array()))
    }

    /// The upright box round the image of each of (n, 4) boxes, all as x0, y0, x1, y1.
    ///
    /// One that reaches the horizon becomes NaN. With `size`, each bounds what shows in an output of that size, and is
    /// NaN if nothing does.
    #[pyo3(signature = (boxes, size = None, *, convention = None))]
    fn map_boxes<'py>(
        &self,
        py: Python<'py>,
        boxes: Numbers<'_>,
        size: Option<[u32; 2]>,
        convention: Option<&str>,
    ) -> PyResult<Matrix<'py>> {
        let offset = self.1.points(convention)?.point_offset();
        if !matches!(boxes.shape(), [0] | [4] | [_, 4]) {
            return Err(PyValueError::new_err(format!("boxes need the shape (n, 4), not {:?}", boxes.shape())));
        }
        let numbers: Vec<f64> = boxes.as_array().iter().map(|coordinate| coordinate + offset).collect();
        let within = |&[left, top, right, bottom]: &[f64; 4], size: [u32; 2]| {
            let [least, most] = self.0.map_box_within([[left, top], [right, bottom]], size)?;
            // Cutting at a side may leave a coordinate a rounding error outside it.
            let [least, most] = [least, most].map(|corner| corner.clamp([0.0; 2].into(), size.map(f64::from).into()));
            Some([least.x, least.y, most.x, most.y])
        };
        let images = match (numbers.as_chunks().0, size) {
            (boxes, None) => self.0.map_boxes(boxes),
            (boxes, Some(size)) => boxes.iter().map(|corners| within(corners, size)).collect(),
        };
        matrix(py, images.into_iter().map(|image| image.unwrap_or([f64::NAN; 4]).map(|coordinate| coordinate - offset)))
    }

    fn __repr__(&self) -> String {
        let convention = self.1.points(None).unwrap_or(Convention::Edges);
        format!("Homography({:?}, {:?})", self.0.to_rows(convention), convention.name())
    }

    /// For pickling, with the front.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, State)> {
        Ok((
            py.get_type::<Self>().getattr("_restore")?,
            (self.0.to_rows(Convention::Edges), self.0.knows_front(), self.1.names()),
        ))
    }

    #[staticmethod]
    fn _restore(rows: [[f64; 3]; 3], knows_front: bool, defaults: DefaultNames) -> PyResult<Self> {
        let bare = quadwarp::Homography::from_rows(rows, Convention::Edges).raise()?;
        // Taking the other side twice keeps the sign, and marks it as meant.
        Ok(Self(if knows_front { bare.other_side().other_side() } else { bare }, Defaults::from_names(defaults)?))
    }
}

#[pymethods]
impl Fit {
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, FitState)> {
        Ok((
            py.get_type::<Self>().getattr("_restore")?,
            (self.homography.clone(), self.rms_error, self.inliers.clone()),
        ))
    }

    #[staticmethod]
    fn _restore(homography: &Homography, rms_error: f64, inliers: Vec<usize>) -> Self {
        Self { homography: homography.clone(), rms_error, inliers }
    }
}
