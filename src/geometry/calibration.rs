//! A camera's matrix and lens, and points between its photo and the undistorted picture.

use std::f64::consts::{PI, TAU};

use glam::{DAffine2, DMat2, DMat3, DVec2, DVec3};

use super::distortion::{Distortion, LensModel};
use super::error::{Result, extent, finite, positive};
use super::{FocalLength, GeometryError, Homography, Quad, SpherePart};

/// A calibrated camera: OpenCV's camera matrix and distortion coefficients.
///
/// The *undistorted picture* is what a perfect lens with the same camera matrix would have taken, or after
/// [`rectified`](Self::rectified) the rectified picture of a stereo pair.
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
    /// The camera matrix, as the map from (x / z, y / z) of a ray to pixels.
    camera: DAffine2,
    pub(crate) distortion: Distortion,
    count: usize,
    size: Option<[u32; 2]>,
    /// False for a file that names no model, and whose coefficients would suit several.
    pub(crate) knows_model: bool,
    /// It is of the pixels as a file stores them, before the turn that makes them upright.
    pub(crate) is_of_sensor: bool,
    /// That turn, once it is known.
    upright: Option<DAffine2>,
    rectification: Option<Pinhole>,
    is_rectified: bool,
    /// If it is for a window of the sensor, or for binned pixels: the sensor's size, and the map to its pixels.
    sensor: Option<([u32; 2], DAffine2)>,
    /// For a panorama: whether it reaches all the way round, and from pole to pole.
    pub(crate) is_whole: [bool; 2],
}

#[doc(hidden)]
pub type CalibrationState = ([bool; 3], Option<([f64; 9], [f64; 6], Option<[u32; 2]>)>, Option<([u32; 2], [f64; 6])>);

/// The camera of an undistorted picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pinhole {
    /// From a ray of the lens to one of this camera.
    pub turn: DMat3,
    pub camera: DAffine2,
    /// Where that is not the photo's.
    pub size: Option<[u32; 2]>,
}

impl Pinhole {
    /// From (x, y, 1) of the picture to a ray of the lens.
    pub fn rays(&self) -> DMat3 {
        self.turn.inverse() * DMat3::from(self.camera.inverse())
    }

    /// `None` for a ray that points sideways or backwards.
    pub fn image(&self, ray: DVec3) -> Option<DVec2> {
        let ray = self.turn * ray;
        (ray.z > 1e-9).then(|| self.camera.transform_point2(ray.truncate() / ray.z))
    }
}

pub(crate) fn rows_of(camera: DAffine2) -> [[f64; 3]; 3] {
    let [fx, below, skew, fy, cx, cy] = camera.to_cols_array();
    [[fx, skew, cx - 0.5], [below, fy, cy - 0.5], [0.0, 0.0, 1.0]]
}

/// Gives where a ray lands in the photo, also past the radius at which the model folds back.
#[doc(hidden)]
pub fn distorter(lens: &Calibration) -> impl Fn(DVec3) -> DVec2 + Sync + use<> {
    let (to_photo, distortion) = (lens.to_photo(), lens.distortion);
    move |ray| to_photo.transform_point2(distortion.project(ray))
}

fn fault(cause: String) -> GeometryError {
    GeometryError::Calibration { cause }
}

pub(super) fn camera_of(rows: [[f64; 3]; 3]) -> Result<DAffine2> {
    finite("the camera matrix", rows.as_flattened())?;
    let [[fx, skew, cx], [below, fy, cy], last] = rows;
    if [fx, fy, cx, cy] == [0.0; 4] {
        return Err(fault("the camera is not calibrated: its matrix is all zeros".into()));
    } else if below != 0.0 || last != [0.0, 0.0, 1.0] {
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
            LensModel::Omni => (&[5], "the omni model has 5 (k1, k2, p1, p2 and xi)"),
            LensModel::RealSense => (&[5], "RealSense's model has 5"),
            LensModel::Equirectangular => {
                return Err(fault("a panorama has no camera matrix of its own, only a size".into()));
            }
        };
        if !counts.contains(&count) {
            return Err(fault(format!("{words} distortion coefficients, not {count}")));
        }
        let distortion = Distortion::new(model, std::array::from_fn(|i| coefficients.get(i).copied().unwrap_or(0.0)));
        Ok(Self::of(camera, distortion, count))
    }

    fn of(camera: DAffine2, distortion: Distortion, count: usize) -> Self {
        let (size, is_of_sensor, upright, rectification, is_rectified, sensor) = Default::default();
        Self {
            camera,
            distortion,
            count,
            size,
            knows_model: true,
            is_of_sensor,
            upright,
            rectification,
            is_rectified,
            sensor,
            is_whole: [true; 2],
        }
    }

    /// A panorama of 360 by 180 degrees, whose middle is straight ahead. It is stretched to a picture of any other size.
    pub fn equirectangular(size: [u32; 2]) -> Result<Self> {
        let (sides, distortion) = (extent(size)?, Distortion::new(LensModel::Equirectangular, [0.0; 14]));
        let camera = DAffine2::from_scale_angle_translation(sides / DVec2::new(TAU, PI), 0.0, sides / 2.0);
        Ok(Self { size: Some(size), ..Self::of(camera, distortion, 0) })
    }

    /// A panorama of this size that shows only a part of the sphere.
    pub(crate) fn equirectangular_part(size: [u32; 2], part: SpherePart) -> Result<Self> {
        // The lens looks at the part's middle, so that the seam lies opposite. The turn leads back to the whole's middle.
        let camera = part.to_pixels(extent(size)?);
        let rectification = Some(Pinhole { turn: DMat3::from_rotation_y(part.heading()), camera, size: None });
        Ok(Self {
            camera,
            rectification,
            is_rectified: true,
            is_whole: part.is_whole(),
            ..Self::equirectangular(size)?
        })
    }

    pub(crate) fn is_panorama(&self) -> bool {
        self.model() == LensModel::Equirectangular
    }

    /// Adds R and P of `cv2.stereoRectify`, row by row and without P's fourth column. They apply once it is [`rectified`](Self::rectified).
    pub fn with_rectification(self, rotation: [[f64; 3]; 3], projection: [[f64; 3]; 3]) -> Result<Self> {
        let turn = DMat3::from_cols_array_2d(&rotation).transpose();
        if !((turn * turn.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-2) && turn.determinant() > 0.0) {
            return Err(fault("the rectification matrix is no rotation".into()));
        }
        Ok(Self { rectification: Some(Pinhole { turn, camera: camera_of(projection)?, size: None }), ..self })
    }

    #[cfg(feature = "text")]
    pub(crate) fn with_rectified_size(self, size: [u32; 2]) -> Self {
        Self { rectification: self.rectification.map(|it| Pinhole { size: Some(size), ..it }), ..self }
    }

    /// Makes the rectified picture of its stereo pair the undistorted one.
    pub fn rectified(self) -> Result<Self> {
        let cause = "the calibration has no usable rectification: a rotation and a projection, such as R1 and P1 of cv2.stereoRectify";
        self.rectification.map(|_| Self { is_rectified: true, ..self }).ok_or_else(|| fault(cause.into()))
    }

    /// Whether its file names no model, and its four coefficients were taken as the standard one's.
    #[doc(hidden)]
    pub fn is_model_assumed(&self) -> bool {
        !self.knows_model && !self.distortion.is_pinhole()
    }

    /// The same camera after `change` of its pixels, which then have this size.
    fn moved(&self, change: DAffine2, size: [u32; 2]) -> Self {
        let scaled = |size: [u32; 2]| {
            (change.matrix2 * DVec2::from(size.map(f64::from))).round().to_array().map(|it| it.max(1.0) as u32)
        };
        let rectification =
            self.rectification.map(|it| Pinhole { camera: change * it.camera, size: it.size.map(scaled), ..it });
        Self { camera: change * self.camera, size: Some(size), rectification, sensor: None, ..*self }
    }

    /// For a camera that delivers only a window of its sensor, with `binning` pixels summed into each.
    #[cfg(feature = "text")]
    pub(crate) fn windowed(&self, origin: DVec2, size: [u32; 2], binning: DVec2) -> Self {
        let to_sensor = DAffine2::from_scale_angle_translation(binning, 0.0, origin);
        Self { sensor: self.size.map(|size| (size, to_sensor)), ..self.moved(to_sensor.inverse(), size) }
    }

    /// For the photo after a quarter turn or a flip of its stored pixels.
    pub(crate) fn turned_upright(self, turn: &Homography) -> Self {
        Self { upright: Some(DAffine2::from_mat3(turn.matrix())), ..self }
    }

    pub(crate) fn flat(&self) -> Pinhole {
        let own = Pinhole { turn: DMat3::IDENTITY, camera: self.camera, size: None };
        let flat = self.rectification.filter(|_| self.is_rectified).unwrap_or(own);
        // The rays turn with the pixels, so that x still runs right and y down.
        self.upright.map_or(flat, |upright| Pinhole {
            turn: DMat3::from_mat2(upright.matrix2) * flat.turn,
            camera: upright * flat.camera * DAffine2::from_mat2(upright.matrix2.transpose()),
            size: flat
                .size
                .map(|[width, height]| if upright.x_axis.x == 0.0 { [height, width] } else { [width, height] }),
        })
    }

    /// Whether a warp may look through it more than 90 degrees from its axis, though it is not told to turn.
    pub(crate) fn sees_past_horizon(&self) -> bool {
        self.is_rectified || matches!(self.model(), LensModel::Omni | LensModel::Equirectangular)
    }

    /// All that [`new`](Self::new) and [`with_size`](Self::with_size) cannot restore, for pickling.
    #[doc(hidden)]
    pub fn state(&self) -> CalibrationState {
        let rectification = self.rectification.map(|it| (it.turn.to_cols_array(), it.camera.to_cols_array(), it.size));
        let sensor = self.sensor.map(|(size, map)| (size, map.to_cols_array()));
        ([self.knows_model, self.is_of_sensor, self.is_rectified], rectification, sensor)
    }

    #[doc(hidden)]
    pub fn with_state(
        self,
        ([knows_model, is_of_sensor, is_rectified], rectification, sensor): CalibrationState,
    ) -> Self {
        let rectification = rectification.map(|(turn, camera, size)| Pinhole {
            turn: DMat3::from_cols_array(&turn),
            camera: DAffine2::from_cols_array(&camera),
            size,
        });
        let sensor = sensor.map(|(size, map)| (size, DAffine2::from_cols_array(&map)));
        Self { knows_model, is_of_sensor, is_rectified, rectification, sensor, ..self }
    }

    /// Says what size of picture it was made for, so that it can be scaled to others of that shape.
    pub fn with_size(self, size: [u32; 2]) -> Result<Self> {
        if self.is_panorama() {
            Self::equirectangular(size)
        } else {
            extent(size).map(|_| Self { size: Some(size), ..self })
        }
    }

    /// Takes the coefficients of a file that names no model as those of the fisheye model.
    pub(crate) fn into_fisheye(self) -> Result<Self> {
        let fisheye = Self::new(self.camera_matrix(), self.coefficients(), LensModel::Fisheye);
        if self.knows_model
            && self.model() != LensModel::Fisheye
            && (fisheye.is_ok() || self.model() != LensModel::Standard)
        {
            return Err(fault(format!(
                "the calibration names the {} model, so it cannot be taken as a fisheye",
                self.model()
            )));
        }
        Ok(Self { distortion: fisheye?.distortion, knows_model: true, ..self })
    }

    /// The same camera at another resolution. Another shape is an error, and with no size of its own it stays as it is.
    pub fn for_size(&self, size: [u32; 2]) -> Result<Self> {
        let Some(own) = self.size.filter(|&own| own != size && self.upright.is_none()) else { return Ok(*self) };
        if self.is_panorama() {
            return Self::equirectangular(size);
        } else if let Some((_, to_sensor)) = self.sensor.filter(|sensor| sensor.0 == size) {
            return Ok(self.moved(to_sensor, size));
        }
        let (from, to) = (extent(own)?, extent(size)?);
        // The sides of the smaller picture may have been rounded.
        if from.perp_dot(to).abs() > from.max(to).max_element() {
            let [[a, b], [c, d]] = [own, size];
            return Err(fault(format!(
                "the calibration is for {a} x {b}, but the picture has another shape: {c} x {d}"
            )));
        }
        Ok(self.moved(DAffine2::from_scale(to / from), size))
    }

    /// Whether [`for_size`](Self::for_size) has to guess that a picture of this size is a scaled one.
    pub(crate) fn is_scaled_for(&self, size: [u32; 2]) -> bool {
        self.size.is_some_and(|own| own != size)
            && self.sensor.is_none_or(|sensor| sensor.0 != size)
            && !self.is_panorama()
    }

    /// Row by row, in OpenCV's convention.
    pub fn camera_matrix(&self) -> [[f64; 3]; 3] {
        rows_of(self.camera)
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

    /// From where a ray lands to the photo. OpenCV's maps leave the skew out of this step, except for the omni model.
    pub(crate) fn to_photo(self) -> DAffine2 {
        let focal = DVec2::new(self.camera.x_axis.x, self.camera.y_axis.y);
        let scale = if self.model() == LensModel::Omni { self.camera.matrix2 } else { DMat2::from_diagonal(focal) };
        let stored = DAffine2::from_mat2_translation(scale, self.camera.translation);
        self.upright.map_or(stored, |upright| upright * stored)
    }

    /// Where a point of the undistorted picture lies in the photo. `None` past the radius at which the model folds back.
    pub fn distort_point(&self, point: impl Into<DVec2>) -> Option<DVec2> {
        let ray = self.flat().rays() * point.into().extend(1.0);
        let image = self.to_photo().transform_point2(self.distortion.project(ray));
        (ray.truncate().length().atan2(ray.z) < self.distortion.limit && image.is_finite()).then_some(image)
    }

    /// Where a point of the photo lies in the undistorted picture. `None` where the model does not reach,
    /// or sees sideways or backwards.
    pub fn undistort_point(&self, point: impl Into<DVec2>) -> Option<DVec2> {
        let ray = self.distortion.unproject(self.to_photo().inverse().transform_point2(point.into()))?;
        self.flat().image(ray)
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
        Homography::from_signed(DMat3::from(camera_of(camera_matrix)? * self.flat().camera.inverse()))
    }

    /// Width over height of the rectangle that shows as this quad in the undistorted picture.
    pub fn true_aspect(&self, quad: &Quad) -> Result<f64> {
        // In square pixels, with the axis through the middle of a photo of 2 x 2.
        let (focal, to_ideal) = (self.flat().camera.x_axis.x, self.flat().camera.inverse());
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
