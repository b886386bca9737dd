//! The way from an output pixel through a lens to the source.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine2, DMat2, DMat3, DVec2, DVec3};

use crate::geometry::distortion::{Distortion, directions, ray_leaning};
use crate::geometry::{Calibration, Homography};

/// A calibration, in the form that a warp applies it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Optics {
    /// From the undistorted picture to (x / z, y / z) of a ray.
    pub to_ideal: DAffine2,
    pub distortion: Distortion,
    /// From where a ray lands to the source's pixels.
    pub to_source: DAffine2,
}

impl Optics {
    pub fn of(calibration: &Calibration) -> Self {
        let Calibration { camera, distortion, .. } = *calibration;
        Self { to_ideal: camera.inverse(), distortion, to_source: calibration.to_photo() }
    }

    /// The ray that lands at a position of the source, if the model reaches so far.
    pub fn ray_of(&self, position: DVec2) -> Option<DVec3> {
        self.distortion.unproject(self.to_source.inverse().transform_point2(position))
    }

    /// The last ray that the model has, on the way from its axis to a position of the source.
    pub fn rim_towards(&self, position: DVec2) -> DVec3 {
        ray_leaning(self.to_source.inverse().transform_point2(position).normalize_or_zero() * self.distortion.limit)
    }

    /// `side` leads from the undistorted picture to the output.
    pub fn view(&self, side: &Homography) -> LensView {
        let rays = DMat3::from(self.to_ideal) * side.inverse().matrix();
        LensView { rays, optics: *self, rim: Cone::new(rays, self.distortion.limit) }
    }
}

/// The part of the output whose rays lie within some angle of the axis. It is convex.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cone {
    /// Takes (x, y, 1) to a vector that is inside where its z is more than the length of its x and y.
    matrix: DMat3,
}

impl Cone {
    fn new(rays: DMat3, angle: f64) -> Self {
        let (sin, cos) = if angle < FRAC_PI_2 { angle.sin_cos() } else { (1.0, 0.0) };
        Self { matrix: DMat3::from_diagonal(DVec3::new(cos, cos, sin)) * rays }
    }

    /// A line that touches it near this point, with all of it on the positive side. Its dot product with
    /// (x, y, 1) is in output pixels.
    pub fn tangent(&self, point: DVec2) -> DVec3 {
        let outwards = (self.matrix * point.extend(1.0)).truncate().normalize_or_zero();
        let line = self.matrix.transpose() * (-outwards).extend(1.0);
        line / line.truncate().length().max(1e-12 * line.z.abs())
    }

    /// How far inside a point is, to first order.
    pub fn distance(&self, point: DVec2) -> f64 {
        self.tangent(point).dot(point.extend(1.0))
    }

    /// Whether the distance is surely at least 1 everywhere between these corners.
    pub fn covers(&self, corners: &[DVec3; 4]) -> bool {
        let [x, y, z] = [0, 1, 2].map(|row| self.matrix.row(row).truncate());
        let steepest = z.length() + (x.length_squared() + y.length_squared()).sqrt();
        corners.iter().map(|&corner| self.matrix * corner).all(|at| at.z - at.truncate().length() > steepest)
    }

    /// Whether the distance is surely at most `most` everywhere between these corners.
    pub fn misses(&self, corners: &[DVec3; 4], most: f64) -> bool {
        let line = self.tangent((corners[0] + corners[3]).truncate() / 2.0);
        corners.iter().all(|&corner| line.dot(corner) <= most)
    }
}

/// One side of the horizon, seen through a lens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LensView {
    /// From (x, y, 1) of the output to a ray.
    rays: DMat3,
    optics: Optics,
    /// Where the model folds back or, if it does not, the horizon.
    pub rim: Cone,
}

impl LensView {
    /// Where a point of the output looks in the source.
    #[inline]
    pub fn position(&self, point: DVec2) -> DVec2 {
        self.landing(self.rays * point.extend(1.0))
    }

    #[inline]
    fn landing(&self, ray: DVec3) -> DVec2 {
        self.optics.to_source.transform_point2(self.optics.distortion.project(ray))
    }

    /// The Jacobian of the position, from a step that stays well inside the rim.
    pub fn jacobian(&self, point: DVec2) -> DMat2 {
        let step = 1e-3 * self.rim.distance(point).abs().clamp(1e-4, 1.0);
        let slope = |axis: DVec2| self.position(point + axis * step) - self.position(point - axis * step);
        DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y)) / (2.0 * step)
    }

    /// A cone outside of which every ray lands well past this rectangle of the source.
    pub fn source_cone(&self, [least, most]: [DVec2; 2]) -> Cone {
        let Optics { distortion, to_source, .. } = self.optics;
        let corners = [least, least.with_x(most.x), least.with_y(most.y), most];
        let farthest = corners.map(|corner| to_source.inverse().transform_point2(corner).length());
        let radius = 1.1 * farthest.into_iter().fold(0.0, f64::max);
        let is_past =
            |&angle: &f64| directions(8).all(|way| distortion.project(ray_leaning(way * angle)).length() > radius);
        let angles = (0..24).map(|step| (radius * 1.25f64.powi(step)).atan());
        let angle = angles.take_while(|&angle| angle < distortion.limit).find(is_past);
        Cone::new(self.rays, angle.unwrap_or(distortion.limit))
    }

    /// Where a point of the source shows in the output.
    pub fn image(&self, position: DVec2) -> Option<DVec2> {
        self.image_of_ray(self.optics.ray_of(position)?)
    }

    /// `None` for a ray that lies in the output's plane, or behind it.
    pub fn image_of_ray(&self, ray: DVec3) -> Option<DVec2> {
        let lifted = self.rays.inverse() * ray;
        (lifted.z > 1e-15 * lifted.length()).then(|| lifted.truncate() / lifted.z)
    }
}

/// How far a position is inside the left, right, top and bottom of a rectangle: in output pixels, to first order.
pub(crate) fn side_distances(position: DVec2, jacobian: &DMat2, [least, most]: [DVec2; 2]) -> [f64; 4] {
    let slopes = DVec2::new(jacobian.row(0).length(), jacobian.row(1).length()).max(DVec2::splat(1e-12));
    let (near, far) = ((position - least) / slopes, (most - position) / slopes);
    [near.x, far.x, near.y, far.y]
}
