//! A camera's matrix and lens, and points between its photo and the undistorted picture.

use glam::{DAffine2, DMat2, DMat3, DVec2};

use super::distortion::{Distortion, LensModel};
use super::error::{Result, extent, finite, positive};
use super::{FocalLength, GeometryError, Homography, Quad};

/// A calibrated camera: OpenCV's camera matrix and distortion coefficients.
///
/// The *undistorted picture* is what a perfect lens with the same camera matrix would have taken.
/// The matrix is in OpenCV's convention. Points are in ours, with pixel centres on halves.
///
/// ```
/// use quadwarp::geometry::{Calibration, LensModel};
///
/// let matrix = [[500.0, 0.0, 319.5], [0.0, 500.0, 239.5], [0.0, 0.0, 1.0]];
/// let camera = Calibration::new(matrix, &[-0.4, 0.0, 0.0, 0.0], LensModel::Standard)?;
/// assert!((camera.distort_point([570.0, 240.0]).unwrap().x - 545.0).abs() < 1e-9);
/// // So far out, the model has folded back on itself.
/// assert_eq!(camera.distort_point([900.0, 240.0]), None);
/// # Ok::<(), quadwarp::geometry::GeometryError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    /// From (x / z, y / z) of a ray to the undistorted picture.
    pub(crate) camera: DAffine2,
    pub(crate) distortion: Distortion,
    count: usize,
    size: Option<[u32; 2]>,
    /// False for a file that names no model.
    pub(crate) knows_model: bool,
}

fn fault(cause: String) -> GeometryError {
    GeometryError::Calibration { cause }
}

fn camera_of(rows: [[f64; 3]; 3]) -> Result<DAffine2> {
    finite("the camera matrix", rows.as_flattened())?;
    let [[fx, skew, cx], [below, fy, cy], last] = rows;
    if below != 0.0 || last != [0.0, 0.0, 1.0] {
        let hint = if [cx, cy] == [0.0; 2] { "; this one is transposed" } else { "" };
        return Err(fault(format!("a camera matrix has the rows [fx, skew, cx], [0, fy, cy], [0, 0, 1]{hint}")));
    }
    let [fx, fy] = [positive("the focal length fx", fx)?, positive("the focal length fy", fy)?];
    if !(1e-6..1e12).contains(&fx.min(fy)) || rows.as_flattened().iter().any(|entry| entry.abs() >= 1e12) {
        return Err(fault("the camera matrix is far from any that is in pixels".into()));
    }
    Ok(DAffine2::from_cols(DVec2::new(fx, 0.0), DVec2::new(skew, fy), DVec2::new(cx, cy) + 0.5))
}

impl Calibration {
    /// Takes the camera matrix row by row, and the coefficients in OpenCV's order.
    pub fn new(camera_matrix: [[f64; 3]; 3], coefficients: &[f64], model: LensModel) -> Result<Self> {
        let (camera, count) = (camera_of(camera_matrix)?, coefficients.len());
        finite("the list of distortion coefficients", coefficients)?;
        let (counts, words): (&[usize], _) = match model {
            LensModel::Standard => (&[4, 5, 8, 12, 14], "the standard model has 4, 5, 8, 12 or 14"),
            LensModel::Fisheye => (&[4], "the fisheye model has 4"),
        };
        if !counts.contains(&count) {
            return Err(fault(format!("{words} distortion coefficients, not {count}")));
        }
        let distortion = Distortion::new(model, std::array::from_fn(|i| coefficients.get(i).copied().unwrap_or(0.0)));
        Ok(Self { camera, distortion, count, size: None, knows_model: true })
    }

    /// Says what size of picture it was made for, so that it can be scaled to others of that shape.
    pub fn with_size(self, size: [u32; 2]) -> Result<Self> {
        extent(size).map(|_| Self { size: Some(size), ..self })
    }

    /// Takes the coefficients of a file that names no model as those of the fisheye model.
    pub fn into_fisheye(self) -> Result<Self> {
        if self.knows_model && self.model() != LensModel::Fisheye {
            return Err(fault("the calibration names the standard model, so it cannot be taken as a fisheye".into()));
        }
        Ok(Self { size: self.size, ..Self::new(self.camera_matrix(), self.coefficients(), LensModel::Fisheye)? })
    }

    /// The same camera at another resolution. Another shape is an error, and with no size of its own it stays as it is.
    pub fn for_size(&self, size: [u32; 2]) -> Result<Self> {
        let Some(own) = self.size.filter(|&own| own != size) else { return Ok(*self) };
        let (from, to) = (extent(own)?, extent(size)?);
        // The sides of the smaller picture may have been rounded.
        if from.perp_dot(to).abs() > from.max(to).max_element() {
            let [[a, b], [c, d]] = [own, size];
            return Err(fault(format!(
                "the calibration is for {a} x {b}, but the picture has another shape: {c} x {d}"
            )));
        }
        Ok(Self { camera: DAffine2::from_scale(to / from) * self.camera, size: Some(size), ..*self })
    }

    /// Row by row, in OpenCV's convention.
    pub fn camera_matrix(&self) -> [[f64; 3]; 3] {
        let [fx, _, skew, fy, cx, cy] = self.camera.to_cols_array();
        [[fx, skew, cx - 0.5], [0.0, fy, cy - 0.5], [0.0, 0.0, 1.0]]
    }

    /// The distortion coefficients.
    pub fn coefficients(&self) -> &[f64] {
        &self.distortion.coefficients[..self.count]
    }

    /// What they mean.
    pub fn model(&self) -> LensModel {
        self.distortion.model
    }

    /// The size of picture that it is for, if that is known.
    pub fn size(&self) -> Option<[u32; 2]> {
        self.size
    }

    /// From where a ray lands to the photo. OpenCV's maps leave the skew out of this step.
    pub(crate) fn to_photo(self) -> DAffine2 {
        let focal = DVec2::new(self.camera.x_axis.x, self.camera.y_axis.y);
        DAffine2::from_mat2_translation(DMat2::from_diagonal(focal), self.camera.translation)
    }

    /// Where a point of the undistorted picture lies in the photo. `None` past the radius at which the model folds back.
    pub fn distort_point(&self, point: impl Into<DVec2>) -> Option<DVec2> {
        let ideal = self.camera.inverse().transform_point2(point.into());
        let image = self.to_photo().transform_point2(self.distortion.project(ideal.extend(1.0)));
        (ideal.length().atan() < self.distortion.limit && image.is_finite()).then_some(image)
    }

    /// Where a point of the photo lies in the undistorted picture. `None` where the model does not reach,
    /// or sees sideways or backwards.
    pub fn undistort_point(&self, point: impl Into<DVec2>) -> Option<DVec2> {
        let ray = self.distortion.unproject(self.to_photo().inverse().transform_point2(point.into()))?;
        Some(self.camera.transform_point2(ray.truncate() / ray.z))
    }

    /// The same for points that all need an image.
    pub(crate) fn undistort_points(&self, points: &[DVec2]) -> Result<Vec<DVec2>> {
        let lost = |DVec2 { x, y }| fault(format!("the point {x},{y} lies outside what the lens model can undistort"));
        points.iter().map(|&point| self.undistort_point(point).ok_or_else(|| lost(point))).collect()
    }

    /// The quad in the undistorted picture that has these corners in the photo.
    pub fn undistort_quad(&self, corners: [impl Into<DVec2>; 4]) -> Result<Quad> {
        let corners = self.undistort_points(&corners.map(Into::into))?;
        Quad::new([0, 1, 2, 3].map(|index| corners[index]))
    }

    /// The map from the undistorted picture to one with another camera matrix, such as `cv2.getOptimalNewCameraMatrix` gives.
    pub fn to_camera(&self, camera_matrix: [[f64; 3]; 3]) -> Result<Homography> {
        Homography::from_signed(DMat3::from(camera_of(camera_matrix)? * self.camera.inverse()))
    }

    /// Width over height of the rectangle that shows as this quad in the undistorted picture.
    pub fn true_aspect(&self, quad: &Quad) -> Result<f64> {
        // In square pixels, with the axis through the middle of a photo of 2 x 2.
        let (focal, to_ideal) = (self.camera.x_axis.x, self.camera.inverse());
        let centred = Quad::new(quad.corners().map(|corner| to_ideal.transform_point2(corner) * focal + 1.0))?;
        centred.true_aspect([2, 2], FocalLength::Pixels(focal))
    }

    /// [`Quad::flat_size`] by the lengths that the sides have in the photo. A wide lens makes them far longer
    /// in the undistorted picture, with no more detail.
    pub fn flat_size(&self, quad: &Quad, aspect: f64) -> Result<[u32; 2]> {
        const PIECES: u32 = 16;
        let corners = quad.corners();
        let [top, right, bottom, left] = [0, 1, 2, 3].map(|side| {
            let at = |piece: u32| corners[side].lerp(corners[(side + 1) % 4], f64::from(piece) / f64::from(PIECES));
            let curve: Vec<DVec2> = (0..=PIECES).filter_map(|piece| self.distort_point(at(piece))).collect();
            curve.windows(2).map(|ends| ends[0].distance(ends[1])).sum::<f64>()
        });
        let sides = DVec2::new(top.max(bottom), left.max(right));
        Quad::new(Quad::UNIT.corners().map(|corner| corner * sides))?.flat_size(aspect)
    }
}
