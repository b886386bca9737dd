//! A picture turned in its plane, then tilted towards or away from the viewer.

use glam::{DMat4, DVec2, DVec3};

use super::camera::project_picture;
use super::error::{Result, extent, field_of_view, finite};
use super::{ClipSpace, Homography, Projection};

/// A rotation and a tilt, seen from the distance at which the picture always just fits the view.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tilt {
    rotate: f64,
    tilt: f64,
    fov: f64,
}

impl Tilt {
    /// Positive `rotate` turns anticlockwise on screen, positive `tilt` brings the top edge nearer,
    /// and `fov` is the vertical field of view.
    pub fn new(rotate: f64, tilt: f64, fov: f64) -> Result<Self> {
        finite("the rotation or tilt", &[rotate, tilt])?;
        Ok(Self { rotate, tilt, fov: field_of_view(fov)? })
    }

    /// The matrix from the picture (centred in z = 0, one unit a pixel, y up) to clip space.
    pub fn matrix(&self, picture: [u32; 2], clip: ClipSpace) -> Result<DMat4> {
        let radius = extent(picture)?.length() / 2.0;
        let distance = radius / (self.fov / 2.0).sin();
        let projection = Projection::perspective(self.fov, 1.0, distance - radius, distance + radius, clip)?;
        Ok(projection.matrix()
            * DMat4::from_scale(DVec3::new(1.0, 1.0, -clip.forward()))
            * DMat4::from_translation(DVec3::NEG_Z * distance)
            * DMat4::from_rotation_x(self.tilt)
            * DMat4::from_rotation_z(self.rotate))
    }

    /// The side of the square viewport in which an untilted picture keeps its scale.
    pub fn viewport(&self, picture: [u32; 2]) -> f64 {
        f64::from(picture[0]).hypot(picture[1].into()) / (self.fov / 2.0).cos()
    }

    /// The square canvas that holds the picture at any rotation and tilt.
    pub fn canvas(&self, picture: [u32; 2]) -> [u32; 2] {
        [self.viewport(picture).ceil() as u32; 2]
    }

    /// The map onto the middle of a canvas. With no rotation and no tilt it moves whole pixels.
    pub fn homography(&self, picture: [u32; 2], canvas: [u32; 2]) -> Result<Homography> {
        let size = extent(picture)?;
        let centre = ((extent(canvas)? - size) / 2.0).floor() + size / 2.0;
        project_picture(self.matrix(picture, ClipSpace::OPENGL)?, size, DVec2::splat(self.viewport(picture)), centre)
    }
}
