//! One photo of a panorama: its lens, and where it points.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DMat3, DVec2, DVec3};

use super::error::{Result, extent, field_of_view, finite, positive};
use super::{Calibration, GeometryError, LensModel, View};

/// In radians. A fisheye that sees this far from its axis at a side of the photo has black beyond that circle.
/// It is a little under 90 degrees, to allow for the calibration of a 180 degree lens.
const CIRCULAR: f64 = FRAC_PI_2 - 0.03;

/// The camera of one photo in a [`Panorama`](crate::Panorama). It points straight ahead until it is turned.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Shot {
    pub(crate) calibration: Calibration,
    pub(crate) source: [u32; 2],
    /// From a ray of the undistorted picture to one of the world.
    pub(crate) rotation: DMat3,
    /// For a fisheye whose picture is a circle: the angle from the axis at which it ends.
    pub(crate) circle: Option<f64>,
}

impl Shot {
    /// A photo of the size `source` through a calibrated lens.
    ///
    /// If that is a fisheye which sees 180 degrees from side to side, the picture is the circle that touches those sides.
    pub fn new(calibration: &Calibration, source: [u32; 2]) -> Result<Self> {
        let (calibration, size) = (calibration.for_size(source)?, extent(source)?);
        let (to_photo, is_wide) =
            (calibration.to_photo(), matches!(calibration.model(), LensModel::Fisheye | LensModel::Omni));
        let (axis, room) = (to_photo.translation, to_photo.translation.min(size - to_photo.translation));
        let at_side = |way: DVec2| {
            let ray = calibration.distortion.unproject(to_photo.inverse().transform_point2(axis + way * room))?;
            Some(ray.truncate().length().atan2(ray.z)).filter(|&angle| is_wide && angle >= CIRCULAR)
        };
        let circle = DVec2::AXES.into_iter().filter_map(at_side).min_by(f64::total_cmp);
        Ok(Self { calibration, source, rotation: DMat3::IDENTITY, circle })
    }

    /// A photo through a perfect lens, whose height spans this angle. The face of a cube spans 90 degrees.
    pub fn pinhole(source: [u32; 2], fov: f64) -> Result<Self> {
        let size = extent(source)?;
        Self::ideal(LensModel::Standard, source, size.y / 2.0 / (field_of_view(fov)? / 2.0).tan(), size / 2.0)
    }

    /// A photo through an equidistant fisheye. Its circle spans this angle, and is as wide as the photo's shorter side.
    ///
    /// `centre` is that circle's, in pixels. So two circles side by side are two shots of one photo.
    pub fn fisheye(source: [u32; 2], fov: f64, centre: impl Into<DVec2>) -> Result<Self> {
        let focal = extent(source)?.min_element() / positive("the field of view", fov)?;
        Self::ideal(LensModel::Fisheye, source, focal, centre.into())?.within(fov)
    }

    pub(crate) fn ideal(model: LensModel, source: [u32; 2], focal: f64, centre: DVec2) -> Result<Self> {
        let matrix = [[focal, 0.0, centre.x - 0.5], [0.0, focal, centre.y - 0.5], [0.0, 0.0, 1.0]];
        Self::new(&Calibration::new(matrix, &[0.0; 4], model)?, source)
    }

    /// Ends the picture at the circle that spans this angle, as where a fisheye's goes dark.
    pub fn within(self, fov: f64) -> Result<Self> {
        if !(fov > 0.0 && fov < TAU) {
            let cause = format!("a fisheye's circle spans between 0 and 360 degrees, not {:.0}", fov.to_degrees());
            return Err(GeometryError::Calibration { cause });
        }
        Ok(Self { circle: Some(fov / 2.0), ..self })
    }

    /// Points the camera: it turns right by `yaw`, then up by `pitch`, and then leans right by `roll`.
    pub fn turned(self, yaw: f64, pitch: f64, roll: f64) -> Result<Self> {
        finite("the direction", &[yaw, pitch, roll])?;
        Ok(Self { rotation: View::new().yaw(yaw).pitch(pitch).roll(roll).turn(), ..self })
    }

    /// Points it by the rotation from the camera to the world, row by row, as OpenCV's stitcher gives it.
    pub fn with_rotation(self, rows: [[f64; 3]; 3]) -> Result<Self> {
        let given = DMat3::from_cols_array_2d(&rows).transpose();
        if !((given * given.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-2) && given.determinant() > 0.0) {
            return Err(GeometryError::NotARotation);
        }
        // A matrix that was printed is rounded. This iteration converges on the nearest rotation.
        let rotation = (0..4).fold(given, |matrix, _| (matrix + matrix.inverse().transpose()) * 0.5);
        Ok(Self { rotation, ..self })
    }

    /// The pixels for each radian, at the lens's axis.
    pub(crate) fn focal_length(&self) -> f64 {
        const STEP: f64 = 1e-8;
        let slope = self.calibration.distortion.project(DVec3::new(STEP, 0.0, 1.0)).x / STEP;
        self.calibration.to_photo().matrix2.determinant().abs().sqrt() * slope
    }
}
