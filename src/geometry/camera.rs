//! A camera with a position and a direction, and the homography of a picture that it sees.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Vec4Swizzles};

use super::error::{Result, extent, finite};
use super::{GeometryError, Homography, Projection};

/// Where a camera stands and how it is turned. Unturned, it looks along -z with y up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    position: DVec3,
    rotation: DMat3,
}

impl Pose {
    /// Positive `yaw` turns the camera right, `pitch` up, and `roll` leans it right.
    pub fn new(position: impl Into<DVec3>, yaw: f64, pitch: f64, roll: f64) -> Result<Self> {
        let position: DVec3 = position.into();
        finite("the camera's pose", &[position.x, position.y, position.z, yaw, pitch, roll])?;
        let rotation = DMat3::from_rotation_z(roll) * DMat3::from_rotation_x(-pitch) * DMat3::from_rotation_y(yaw);
        Ok(Self { position, rotation })
    }

    /// The camera's place in the world.
    pub fn position(&self) -> DVec3 {
        self.position
    }

    /// The matrix from the world to right-handed view space.
    pub(crate) fn view_matrix(&self) -> DMat4 {
        DMat4::from_mat3(self.rotation) * DMat4::from_translation(-self.position)
    }
}

/// A [`Pose`] and a [`Projection`].
///
/// The world is right-handed. Under a left-handed projection the view space is mirrored to suit,
/// so the camera sees the same picture under every convention.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    matrix: DMat4,
    inverse: DMat4,
}

impl Camera {
    /// Puts a projection at a pose.
    pub fn new(pose: Pose, projection: Projection) -> Self {
        let facing = DMat4::from_scale(DVec3::new(1.0, 1.0, -projection.clip_space().forward()));
        let to_world = DMat4::from_translation(pose.position) * DMat4::from_mat3(pose.rotation.transpose());
        Self {
            matrix: projection.matrix() * facing * pose.view_matrix(),
            inverse: to_world * facing * projection.inverse_matrix(),
        }
    }

    /// The matrix from the world to clip space.
    pub fn matrix(&self) -> DMat4 {
        self.matrix
    }

    /// A world point in normalised device coordinates, or `None` if it is not ahead of the camera.
    pub fn project(&self, point: impl Into<DVec3>) -> Option<DVec3> {
        divide(self.matrix * point.into().extend(1.0))
    }

    /// The world point at these normalised device coordinates, or `None` at or past infinity.
    pub fn unproject(&self, point: impl Into<DVec3>) -> Option<DVec3> {
        divide(self.inverse * point.into().extend(1.0))
    }

    /// The map from a picture in the world to the viewport's pixels. Depth clips nothing.
    ///
    /// The picture starts centred in the plane z = 0, one unit a pixel, upright when seen from +z.
    /// `placement` moves it from there.
    pub fn homography(&self, placement: DMat4, picture: [u32; 2], viewport: [u32; 2]) -> Result<Homography> {
        Homography::from_clip_matrix(self.matrix * placement, picture, viewport)
    }

    /// The map from the viewport's pixels to a straight-on picture of a plane, placed as for
    /// [`homography`](Self::homography).
    pub fn birds_eye(&self, placement: DMat4, picture: [u32; 2], viewport: [u32; 2]) -> Result<Homography> {
        Ok(self.homography(placement, picture, viewport)?.inverse())
    }
}

fn divide(point: DVec4) -> Option<DVec3> {
    Some(point.xyz() / point.w).filter(|divided| point.w > 0.0 && divided.is_finite())
}

impl Homography {
    /// The map that a rasteriser applies to a picture drawn with this model-view-projection matrix.
    ///
    /// The model is the picture centred in the plane z = 0, one unit a pixel, with y up.
    pub fn from_clip_matrix(matrix: DMat4, picture: [u32; 2], viewport: [u32; 2]) -> Result<Self> {
        let viewport = extent(viewport)?;
        project_picture(matrix, extent(picture)?, viewport, viewport / 2.0)
    }
}

/// Drops the z row and column of `matrix`, and puts clip (0, 0) at the pixel position `centre`.
pub(super) fn project_picture(matrix: DMat4, picture: DVec2, viewport: DVec2, centre: DVec2) -> Result<Homography> {
    finite("the camera matrix", &matrix.to_cols_array())?;
    let flat = DMat3::from_cols(matrix.x_axis.xyw(), matrix.y_axis.xyw(), matrix.w_axis.xyw());
    let volume = flat.x_axis.length() * flat.y_axis.length() * flat.z_axis.length();
    if flat.determinant().abs() <= 1e-14 * volume {
        return Err(GeometryError::EdgeOn);
    }
    let y_down = DVec2::new(1.0, -1.0);
    let to_model = DMat3::from_scale(y_down) * DMat3::from_translation(-picture / 2.0);
    let to_pixels = DMat3::from_translation(centre) * DMat3::from_scale(y_down * viewport / 2.0);
    // A scale of about 1 makes exported matrices easy to read.
    let scale = flat.row(2).length();
    Homography::from_signed(to_pixels * flat * to_model / scale)
}
