//! Tilts, projections and cameras. Angles are degrees here.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::Quad;
use quadwarp::geometry::{self, ClipSpace, DepthRange, Handedness, Pose};
use quadwarp::glam::{DMat4, DVec3};

use crate::Raise;
use crate::arrays::{Matrix, Numbers, matrix, points};
use crate::homography::{Homography, quad};

fn clip_space(handedness: &str, depth: (i8, i8)) -> PyResult<ClipSpace> {
    let handedness = match handedness {
        "left" => Handedness::Left,
        "right" => Handedness::Right,
        other => return Err(PyValueError::new_err(format!("handedness is \"left\" or \"right\", not {other:?}"))),
    };
    let depth = match depth {
        (0, 1) => DepthRange::ZeroToOne,
        (-1, 1) => DepthRange::MinusOneToOne,
        (1, 0) => DepthRange::OneToZero,
        (1, -1) => DepthRange::OneToMinusOne,
        other => {
            return Err(PyValueError::new_err(format!("depth is (0, 1), (-1, 1), (1, 0) or (1, -1), not {other:?}")));
        }
    };
    Ok(ClipSpace::new(handedness, depth))
}

fn rows(py: Python<'_>, value: DMat4) -> PyResult<Matrix<'_>> {
    matrix(py, value.transpose().to_cols_array_2d())
}

/// A turn in the picture's plane and then a tilt, as `quadwarp.tilt` applies them.
#[pyclass(frozen, module = "quadwarp")]
pub struct Tilt(geometry::Tilt, (f64, f64, f64));

#[pymethods]
impl Tilt {
    #[new]
    #[pyo3(signature = (rotate = 0.0, tilt = 0.0, fov = 30.0))]
    fn new(rotate: f64, tilt: f64, fov: f64) -> PyResult<Self> {
        geometry::Tilt::new(rotate.to_radians(), tilt.to_radians(), fov.to_radians())
            .raise()
            .map(|it| Self(it, (rotate, tilt, fov)))
    }

    /// For pickling.
    fn __getnewargs__(&self) -> (f64, f64, f64) {
        self.1
    }

    /// The square (width, height) that holds a picture of this size at any angle.
    fn canvas(&self, picture: [u32; 2]) -> (u32, u32) {
        self.0.canvas(picture).into()
    }

    /// The map onto the middle of a canvas, by default the square one.
    #[pyo3(signature = (picture, canvas = None))]
    fn homography(&self, picture: [u32; 2], canvas: Option<[u32; 2]>) -> PyResult<Homography> {
        self.0.homography(picture, canvas.unwrap_or(self.0.canvas(picture))).raise().map(Homography::of_pixels)
    }

    /// The 4 x 4 matrix from the centred picture to clip space.
    #[pyo3(signature = (picture, *, handedness, depth))]
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        picture: [u32; 2],
        handedness: &str,
        depth: (i8, i8),
    ) -> PyResult<Matrix<'py>> {
        rows(py, self.0.matrix(picture, clip_space(handedness, depth)?).raise()?)
    }
}

/// A projection from view space to clip space. `depth` is where the near and far planes land.
#[pyclass(frozen, module = "quadwarp")]
#[derive(Clone)]
pub struct Projection(geometry::Projection, Made);

/// What a projection was made from, for pickling: the method, its numbers in order, the handedness and the depth.
type Made = (String, Vec<f64>, String, (i8, i8));

#[pymethods]
impl Projection {
    /// A centred frustum with a vertical field of view. `far` may be infinite.
    #[staticmethod]
    #[pyo3(signature = (fov, aspect, near, far, *, handedness, depth))]
    fn perspective(fov: f64, aspect: f64, near: f64, far: f64, handedness: &str, depth: (i8, i8)) -> PyResult<Self> {
        Self::_restore("perspective", vec![fov, aspect, near, far], handedness, depth)
    }

    /// An off-centre frustum through (left, right) and (bottom, top) on the near plane.
    #[staticmethod]
    #[pyo3(signature = (x, y, near, far, *, handedness, depth))]
    fn frustum(x: [f64; 2], y: [f64; 2], near: f64, far: f64, handedness: &str, depth: (i8, i8)) -> PyResult<Self> {
        Self::_restore("frustum", [x, y, [near, far]].concat(), handedness, depth)
    }

    /// A frustum through any convex quad on the near plane, anticlockwise from the bottom left.
    #[staticmethod]
    #[pyo3(signature = (corners, near, far, *, handedness, depth))]
    fn from_viewport(corners: Numbers<'_>, near: f64, far: f64, handedness: &str, depth: (i8, i8)) -> PyResult<Self> {
        let corners = quad(&corners)?.corners().map(|corner| corner.to_array());
        Self::_restore("from_viewport", [corners.as_flattened(), &[near, far]].concat(), handedness, depth)
    }

    #[staticmethod]
    fn _restore(method: &str, numbers: Vec<f64>, handedness: &str, depth: (i8, i8)) -> PyResult<Self> {
        let space = clip_space(handedness, depth)?;
        let projection = match (method, numbers.as_chunks().0) {
            ("perspective", &[[fov, aspect], [near, far]]) => {
                geometry::Projection::perspective(fov.to_radians(), aspect, near, far, space)
            }
            ("frustum", &[x, y, [near, far]]) => geometry::Projection::frustum(x, y, near, far, space),
            ("from_viewport", &[a, b, c, d, [near, far]]) => {
                geometry::Projection::from_viewport(&Quad::new([a, b, c, d]).raise()?, near, far, space)
            }
            _ => return Err(PyValueError::new_err("this is no pickled projection")),
        };
        Ok(Self(projection.raise()?, (method.into(), numbers, handedness.into(), depth)))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Made)> {
        Ok((py.get_type::<Self>().getattr("_restore")?, self.1.clone()))
    }

    /// The 4 x 4 matrix.
    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        rows(py, self.0.matrix())
    }

    /// Its inverse.
    fn inverse_matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        rows(py, self.0.inverse_matrix())
    }
}

/// A projection at a position. Unturned, it looks along -z with y up.
#[pyclass(frozen, module = "quadwarp")]
pub struct Camera(geometry::Camera, CameraArguments);

type CameraArguments = (Projection, [f64; 3], f64, f64, f64);

fn map_all<'py>(
    py: Python<'py>,
    given: &Numbers<'_>,
    map: impl Fn([f64; 3]) -> Option<DVec3>,
) -> PyResult<Matrix<'py>> {
    matrix(py, points::<3>(given)?.into_iter().map(|point| map(point).unwrap_or(DVec3::NAN).to_array()))
}

#[pymethods]
impl Camera {
    #[new]
    #[pyo3(signature = (projection, position, yaw = 0.0, pitch = 0.0, roll = 0.0))]
    fn new(projection: &Projection, position: [f64; 3], yaw: f64, pitch: f64, roll: f64) -> PyResult<Self> {
        let pose = Pose::new(position, yaw.to_radians(), pitch.to_radians(), roll.to_radians()).raise()?;
        Ok(Self(geometry::Camera::new(pose, projection.0), (projection.clone(), position, yaw, pitch, roll)))
    }

    /// For pickling.
    fn __getnewargs__(&self) -> CameraArguments {
        self.1.clone()
    }

    /// The 4 x 4 matrix from the world to clip space.
    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        rows(py, self.0.matrix())
    }

    /// (n, 3) world points in normalised device coordinates. One behind the camera becomes NaN.
    fn project<'py>(&self, py: Python<'py>, points: Numbers<'_>) -> PyResult<Matrix<'py>> {
        map_all(py, &points, |point| self.0.project(point))
    }

    /// The inverse of `project`.
    fn unproject<'py>(&self, py: Python<'py>, points: Numbers<'_>) -> PyResult<Matrix<'py>> {
        map_all(py, &points, |point| self.0.unproject(point))
    }

    /// The map from a picture to the viewport's pixels. Its inverse is the bird's-eye view.
    ///
    /// The picture is centred in the plane z = 0, one unit a pixel, and moved by the 4 x 4 `placement`.
    #[pyo3(signature = (picture, viewport, placement = None))]
    fn homography(
        &self,
        picture: [u32; 2],
        viewport: [u32; 2],
        placement: Option<[[f64; 4]; 4]>,
    ) -> PyResult<Homography> {
        let placement = placement.map_or(DMat4::IDENTITY, |rows| DMat4::from_cols_array_2d(&rows).transpose());
        self.0.homography(placement, picture, viewport).raise().map(Homography::of_pixels)
    }
}
