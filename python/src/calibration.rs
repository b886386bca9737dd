//! A camera's matrix and lens.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::bindings::CalibrationState;
use quadwarp::geometry::LensModel;
use quadwarp::glam::DVec2;
use quadwarp::{CalibrationFile, Convention};

use crate::arrays::{Matrix, Numbers, matrix, points};
use crate::homography::Homography;
use crate::{Raise, parse};

/// A calibrated camera: OpenCV's camera matrix and distortion coefficients, in its order and convention.
///
/// `model` is "standard", "fisheye", "realsense" or "omni". The last takes `xi`, or has it as its fifth coefficient.
/// With the `size` that it was made for, it is scaled to pictures of that shape.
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
    #[pyo3(signature = (camera_matrix, coefficients, model = "standard", size = None, *, xi = None, _state = None))]
    fn new(
        camera_matrix: Numbers<'_>,
        coefficients: Numbers<'_>,
        model: &str,
        size: Option<[u32; 2]>,
        xi: Option<Numbers<'_>>,
        _state: Option<CalibrationState>,
    ) -> PyResult<Self> {
        let model = parse(model)?;
        if xi.is_some() && model != LensModel::Omni {
            return Err(PyValueError::new_err("xi is for the model \"omni\""));
        } else if let (LensModel::Equirectangular, Some(size)) = (model, size) {
            return Self::equirectangular(size);
        }
        let coefficients: Vec<f64> = [&coefficients]
            .into_iter()
            .chain(&xi)
            .flat_map(|it| it.as_array().iter().copied().collect::<Vec<_>>())
            .collect();
        let calibration = quadwarp::Calibration::new(rows(&camera_matrix)?, &coefficients, model).raise()?;
        let calibration = _state.into_iter().fold(calibration, quadwarp::Calibration::with_state);
        size.into_iter().try_fold(calibration, quadwarp::Calibration::with_size).map(Self).raise()
    }

    /// A panorama of 360 by 180 degrees, whose middle is straight ahead. It is stretched to a picture of any other size.
    #[staticmethod]
    fn equirectangular(size: [u32; 2]) -> PyResult<Self> {
        quadwarp::Calibration::equirectangular(size).map(Self).raise()
    }

    /// The same camera, whose undistorted picture is the rectified one of a stereo pair.
    ///
    /// `rotation` and `projection` are R and P of `cv2.stereoRectify`. By default they are its file's.
    #[pyo3(signature = (rotation = None, projection = None))]
    fn rectified(&self, rotation: Option<Numbers<'_>>, projection: Option<Numbers<'_>>) -> PyResult<Self> {
        let given = match (rotation, projection) {
            (None, None) => self.0,
            (Some(rotation), Some(projection)) => {
                let wide = points::<4>(&projection).ok().and_then(|rows| <[_; 3]>::try_from(rows).ok());
                let projection =
                    wide.map_or_else(|| rows(&projection), |rows| Ok(rows.map(|[a, b, c, _]| [a, b, c])))?;
                self.0.with_rectification(rows(&rotation)?, projection).raise()?
            }
            _ => return Err(PyValueError::new_err("give both rotation and projection, or neither")),
        };
        given.rectified().map(Self).raise()
    }

    /// Reads a file of OpenCV, ROS, Kalibr, COLMAP or the like. `fisheye` says which model four coefficients have,
    /// where the file does not. `camera` chooses one of several by its name or number, and `rectified` applies its stereo rectification.
    #[staticmethod]
    #[pyo3(signature = (path, *, fisheye = None, camera = None, rectified = false))]
    fn read(path: PathBuf, fisheye: Option<bool>, camera: Option<Bound<'_, PyAny>>, rectified: bool) -> PyResult<Self> {
        path.metadata().map_err(|error| std::io::Error::new(error.kind(), format!("{}: {error}", path.display())))?;
        let (file, camera) = (CalibrationFile::read(&path).raise()?, camera.map(|name| name.to_string()));
        let calibration = match fisheye {
            Some(true) => file.fisheye(camera.as_deref()),
            Some(false) => file.standard(camera.as_deref()),
            None => file.camera_or_guess(camera.as_deref()),
        }
        .raise()?;
        if calibration.is_model_assumed() {
            return Err(PyValueError::new_err(format!(
                "{}: the calibration names no model, and its 4 coefficients would suit two; add fisheye=True if they \
                 are a fisheye's, or fisheye=False if they are k1, k2, p1, p2",
                path.display()
            )));
        }
        if rectified { calibration.rectified().map(Self).raise() } else { Ok(Self(calibration)) }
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
        self.0.to_camera(rows(&camera_matrix)?).map(Homography::of_pixels).raise()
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

    fn __getnewargs_ex__(&self) -> (Arguments, HashMap<&'static str, CalibrationState>) {
        (self.__getnewargs__(), [("_state", self.0.state())].into())
    }
}
