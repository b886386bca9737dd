//! The surfaces on which an output can lie, and the rays through their points.

use std::f64::consts::FRAC_PI_2;

use glam::{DVec2, DVec3};

/// The projection of a panorama: the surface round the camera that is unrolled into the output.
///
/// A ray has x right, y down and z ahead. Its longitude is atan2(x, z) and its latitude asin(y).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Surface {
    /// A plane, as in a photo. Lines stay straight, but it shows under 180 degrees.
    #[default]
    Flat,
    /// x is the longitude, and y the tangent of the latitude. It reaches all the way round, but not to the poles.
    Cylindrical,
    /// x is the longitude, and y the latitude. It shows the whole sphere.
    Equirectangular,
}

/// At a pole itself a ray would lose its longitude, so latitudes end just short of it.
pub(crate) const MAX_LATITUDE: f64 = FRAC_PI_2 - 1e-9;

impl Surface {
    /// The ray through a point of the unrolled surface, whose unit is the focal length. Its length is not always 1.
    #[inline]
    pub(crate) fn ray(self, point: DVec2) -> DVec3 {
        let (down, level) = match self {
            Self::Flat => return point.extend(1.0),
            Self::Cylindrical => (point.y, 1.0),
            Self::Equirectangular => self.latitude(point.y).sin_cos(),
        };
        let (sin, cos) = point.x.sin_cos();
        DVec3::new(level * sin, down, level * cos)
    }

    /// The latitude at this height on a curved surface.
    pub(crate) fn latitude(self, y: f64) -> f64 {
        if self == Self::Equirectangular { y.clamp(-MAX_LATITUDE, MAX_LATITUDE) } else { y.atan() }
    }

    /// The height on a curved surface at this latitude.
    pub(crate) fn height(self, latitude: f64) -> f64 {
        if self == Self::Equirectangular { latitude } else { latitude.tan() }
    }
}

/// The longitude and the latitude of a ray.
pub(crate) fn angles_of(ray: DVec3) -> DVec2 {
    DVec2::new(ray.x.atan2(ray.z), ray.y.atan2(ray.x.hypot(ray.z)))
}
