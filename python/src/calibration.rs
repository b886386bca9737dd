//! A camera's matrix and lens.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::Convention;
use quadwarp::glam::DVec2;

use crate::arrays::{Matrix, Numbers, matrix, points};
use crate::homography::Homography;
use crate::{Raise, parse};

/// A calibrated camera: OpenCV's camera matrix and distortion coefficients, in its order and convention.
///
/// `model` is "standard" or "fisheye". With the `size` that it was made for, it is scaled to pictures of that shape.
#[pyclass(frozen, eq, module = "quadwarp")]
#[derive(PartialEq)]
pub struct Calibration(pub quadwarp::Calibration);

type Arguments = ([[f64; 3]; 3], Vec<f64>, &'static str, Option<(u32, u32)>);

fn rows(numbers: &Numbers<'_>) -> PyResult<[[f64; 3]; 3]> {
    let shape = numbers.as_array().shape().to_vec();
    let rows = points::<3>(numbers).ok().filter(|_| shape.len() == 2).and_then(|rows| rows.try_into().ok());
    rows.ok_or_else(|| PyValueError::new_err(format!("a camera matrix needs the shape (3, 3), not {shape:?}")))
}

fn mapped<'py>(
    py: Python<'py>,
    given: &Numbers<'_>,
    convention: &str,
    map: impl Fn(DVec2) -> Option<DVec2>,
) -> PyResult<Matrix<'py>> {
    let offset = parse::<Convention>(convention)?.point_offset();
    let images = points::<2>(given)?.into_iter().map(|point| map(DVec2::from(point) + offset));
    matrix(py, images.map(|image| image.map_or([f64::NAN; 2], |image| (image - offset).into())))
}

#[pymethods]
impl Calibration {
    #[new]
    #[pyo3(signature = (camera_matrix, coefficients, model = "standard", size = None))]
    fn new(
        camera_matrix: Numbers<'_>,
        coefficients: Numbers<'_>,
        model: &str,
        size: Option<[u32; 2]>,
    ) -> PyResult<Self> {
        let coefficients: Vec<f64> = coefficients.as_array().iter().copied().collect();
        let calibration = quadwarp::Calibration::new(rows(&camera_matrix)?, &coefficients, parse(model)?).raise()?;
        size.into_iter().try_fold(calibration, quadwarp::Calibration::with_size).map(Self).raise()
    }

    /// Reads a file of OpenCV, ROS, Kalibr, EuRoC or COLMAP. `fisheye` is for one that names no model.
    #[staticmethod]
    #[pyo3(signature = (path, *, fisheye = false))]
    fn read(path: PathBuf, fisheye: bool) -> PyResult<Self> {
        path.metadata().map_err(|error| std::io::Error::new(error.kind(), format!("{}: {error}", path.display())))?;
        let calibration = quadwarp::Calibration::read(path).raise()?;
        if fisheye { calibration.into_fisheye().map(Self).raise() } else { Ok(Self(calibration)) }
    }

    #[getter]
    fn camera_matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.camera_matrix())
    }

    #[getter]
    fn coefficients(&self) -> Vec<f64> {
        self.0.coefficients().into()
    }

    #[getter]
    fn model(&self) -> &'static str {
        self.0.model().name()
    }

    #[getter]
    fn size(&self) -> Option<(u32, u32)> {
        self.0.size().map(Into::into)
    }

    /// The same camera at another resolution of the same shape.
    fn for_size(&self, size: [u32; 2]) -> PyResult<Self> {
        self.0.for_size(size).map(Self).raise()
    }

    /// The map from the undistorted picture to one with another camera matrix.
    fn to_camera(&self, camera_matrix: Numbers<'_>) -> PyResult<Homography> {
        self.0.to_camera(rows(&camera_matrix)?).map(Homography).raise()
    }

    /// Points of the undistorted picture as points of the photo. NaN where the model has folded back.
    #[pyo3(signature = (points, *, convention = "edges"))]
    fn distort_points<'py>(&self, py: Python<'py>, points: Numbers<'_>, convention: &str) -> PyResult<Matrix<'py>> {
        mapped(py, &points, convention, |point| self.0.distort_point(point))
    }

    /// Points of the photo as points of the undistorted picture. NaN where the model does not reach.
    #[pyo3(signature = (points, *, convention = "edges"))]
    fn undistort_points<'py>(&self, py: Python<'py>, points: Numbers<'_>, convention: &str) -> PyResult<Matrix<'py>> {
        mapped(py, &points, convention, |point| self.0.undistort_point(point))
    }

    fn __repr__(&self) -> String {
        let (rows, coefficients, model, size) = self.__getnewargs__();
        let size = size.map_or("None".into(), |size| format!("{size:?}"));
        format!("Calibration({rows:?}, {coefficients:?}, {model:?}, {size})")
    }

    /// For pickling.
    fn __getnewargs__(&self) -> Arguments {
        (self.0.camera_matrix(), self.coefficients(), self.model(), self.size())
    }
}
