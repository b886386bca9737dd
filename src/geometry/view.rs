//! The pinhole camera through which a photo is looked at once its lens is out.

use glam::{DAffine2, DMat2, DMat3, DVec2};

use super::calibration::{camera_of, rows_of};
use super::error::{Result, extent, field_of_view, finite, positive};
use super::{Calibration, GeometryError, Homography};

/// Where to look through a lens, and how widely. The default is the undistorted picture itself.
///
/// ```
/// use quadwarp::geometry::{Calibration, View};
///
/// let behind = View::new().yaw(180f64.to_radians()).fov(90f64.to_radians()).centred(true);
/// let (panorama, size) = (Calibration::equirectangular([4096, 2048])?, [1280, 720]);
/// let warp = quadwarp::Warp::look(&panorama, [4096, 2048], behind, size)?;
/// assert!((behind.camera_matrix(&panorama, warp.size())?[0][0] - 360.0).abs() < 1e-9);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct View {
    angles: [f64; 3],
    zoom: Option<f64>,
    fov: Option<f64>,
    camera: Option<[[f64; 3]; 3]>,
    is_centred: bool,
}

impl View {
    /// Straight ahead, with the calibration's own camera matrix.
    pub fn new() -> Self {
        Self::default()
    }

    /// Turns right.
    pub fn yaw(self, radians: f64) -> Self {
        Self { angles: [radians, self.angles[1], self.angles[2]], ..self }
    }

    /// Then turns up.
    pub fn pitch(self, radians: f64) -> Self {
        Self { angles: [self.angles[0], radians, self.angles[2]], ..self }
    }

    /// Then leans right.
    pub fn roll(self, radians: f64) -> Self {
        Self { angles: [self.angles[0], self.angles[1], radians], ..self }
    }

    /// Multiplies the focal length. Under 1, more of the photo shows.
    pub fn zoom(self, factor: f64) -> Self {
        Self { zoom: Some(factor), ..self }
    }

    /// Sets the focal length by the angle that the output's height spans. Pixels are then square.
    pub fn fov(self, radians: f64) -> Self {
        Self { fov: Some(radians), ..self }
    }

    /// Sets the camera matrix, row by row and in OpenCV's convention.
    pub fn camera(self, camera_matrix: [[f64; 3]; 3]) -> Self {
        Self { camera: Some(camera_matrix), ..self }
    }

    /// Sets whether the axis meets the output's centre, and not the place that the camera matrix gives it.
    pub fn centred(self, is_centred: bool) -> Self {
        Self { is_centred, ..self }
    }

    pub(crate) fn is_turned(&self) -> bool {
        self.angles != [0.0; 3]
    }

    pub(crate) fn check(&self) -> Result<()> {
        finite("the direction", &self.angles)?;
        self.zoom.map(|zoom| positive("the zoom", zoom)).transpose()?;
        self.fov.map(field_of_view).transpose()?;
        self.camera.map(camera_of).transpose()?;
        let cause = "zoom, fov and a camera matrix each set the focal length; give only one";
        match [self.zoom.is_some(), self.fov.is_some(), self.camera.is_some()].into_iter().filter(|&it| it).count() {
            0 | 1 => Ok(()),
            _ => Err(GeometryError::Calibration { cause: cause.into() }),
        }
    }

    /// From a ray of this view to one of the undistorted picture.
    pub(crate) fn turn(&self) -> DMat3 {
        let [yaw, pitch, roll] = self.angles;
        DMat3::from_rotation_y(yaw) * DMat3::from_rotation_x(pitch) * DMat3::from_rotation_z(roll)
    }

    pub(crate) fn pinhole(&self, calibration: &Calibration, size: [u32; 2]) -> Result<DAffine2> {
        self.check()?;
        let (own, middle) = (self.camera.map_or(Ok(calibration.flat().camera), camera_of)?, extent(size)? / 2.0);
        let focal = match self.fov {
            Some(fov) => DMat2::from_diagonal(DVec2::splat(middle.y / (fov / 2.0).tan())),
            None => own.matrix2 * self.zoom.unwrap_or(1.0),
        };
        Ok(DAffine2::from_mat2_translation(focal, if self.is_centred { middle } else { own.translation }))
    }

    /// The camera matrix of an output of this size, row by row and in OpenCV's convention.
    pub fn camera_matrix(&self, calibration: &Calibration, size: [u32; 2]) -> Result<[[f64; 3]; 3]> {
        self.pinhole(calibration, size).map(rows_of)
    }

    /// The map from the undistorted picture to an output of this size.
    pub fn homography(&self, calibration: &Calibration, size: [u32; 2]) -> Result<Homography> {
        let (own, flat) = (self.pinhole(calibration, size)?, calibration.flat().camera);
        if own == flat && !self.is_turned() {
            return Ok(Homography::IDENTITY);
        }
        Homography::from_signed(DMat3::from(own) * self.turn().transpose() * DMat3::from(flat.inverse()))
    }
}
