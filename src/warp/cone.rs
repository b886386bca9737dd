//! The part of the output whose rays lie within some angle of an axis.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DAffine2, DMat3, DVec2, DVec3};

use crate::geometry::{Surface, jacobian};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cone {
    Flat(FlatCone),
    Curved(CurvedCone),
}

impl Cone {
    /// Round the z axis. `rays` leads from (x, y, 1) of the output to a ray.
    pub fn flat(rays: DMat3, angle: f64) -> Self {
        Self::Flat(FlatCone::new(rays, angle))
    }

    /// `to_surface` leads from the output to the unrolled surface.
    pub fn curved(surface: Surface, to_surface: DAffine2, axis: DVec3, angle: f64) -> Self {
        match angle >= PI {
            true => Self::flat(DMat3::IDENTITY, angle),
            false => Self::Curved(CurvedCone { surface, to_surface, axis: axis.normalize(), angle }),
        }
    }

    /// How far inside a point is: in output pixels, to first order.
    pub fn distance(&self, point: DVec2) -> f64 {
        match self {
            Self::Flat(cone) => cone.distance(point),
            Self::Curved(cone) => cone.distance(point),
        }
    }

    /// The direction in which that distance changes fastest, up to its sign.
    pub fn normal(&self, point: DVec2) -> DVec2 {
        match self {
            Self::Flat(cone) => cone.tangent(point).truncate(),
            Self::Curved(cone) => cone.lean_and_slope(point).1.normalize_or_zero(),
        }
    }

    /// Whether the distance is surely at least 1 everywhere between these corners.
    pub fn covers(&self, corners: &[DVec3; 4]) -> bool {
        match self {
            Self::Flat(cone) => cone.covers(corners),
            Self::Curved(cone) => cone.leans(corners)[1] + cone.pixel() <= cone.angle,
        }
    }

    /// Whether the distance is surely at most `most` everywhere between these corners.
    pub fn misses(&self, corners: &[DVec3; 4], most: f64) -> bool {
        match self {
            Self::Flat(cone) => cone.misses(corners, most),
            Self::Curved(cone) => cone.leans(corners)[0] + most.min(0.0) * cone.pixel() >= cone.angle,
        }
    }
}

/// On a cylinder or a sphere a cone has no simple shape. So it is asked about a ray's *lean*, its angle from the axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CurvedCone {
    surface: Surface,
    to_surface: DAffine2,
    axis: DVec3,
    angle: f64,
}

impl CurvedCone {
    /// The most radians that one pixel spans.
    fn pixel(&self) -> f64 {
        jacobian::norm(&self.to_surface.matrix2)
    }

    /// The lean at a point, and what a pixel along x and one along y add to it.
    fn lean_and_slope(&self, point: DVec2) -> (f64, DVec2) {
        let at = self.to_surface.transform_point2(point);
        let ((sin, cos), (down, level)) = (at.x.sin_cos(), self.surface.latitude(at.y).sin_cos());
        let ray = DVec3::new(level * sin, down, level * cos);
        let latitude_step = if self.surface == Surface::Cylindrical { level * level } else { 1.0 };
        // How the ray moves along each axis of the surface.
        let east = DVec3::new(cos, 0.0, -sin) * level;
        let south = DVec3::new(-down * sin, level, -down * cos) * latitude_step;
        let off_axis = ray.cross(self.axis).length();
        let slope = -DVec2::new(east.dot(self.axis), south.dot(self.axis)) / off_axis.max(1e-12);
        (off_axis.atan2(ray.dot(self.axis)), self.to_surface.matrix2.transpose() * slope)
    }

    fn distance(&self, point: DVec2) -> f64 {
        let (lean, slope) = self.lean_and_slope(point);
        (self.angle - lean) / slope.length().max(1e-12)
    }

    /// Bounds on the lean between these corners. No ray there is further from the middle one than the way to a corner.
    fn leans(&self, corners: &[DVec3; 4]) -> [f64; 2] {
        let [first, last] = [corners[0], corners[3]].map(DVec3::truncate);
        let middle = self.to_surface.transform_point2(first.midpoint(last));
        let half = self.to_surface.matrix2.abs() * (last - first).abs() / 2.0;
        let [top, own, bottom] = [-half.y, 0.0, half.y].map(|step| self.surface.latitude(middle.y + step));
        let widest = 0f64.max(top).min(bottom).cos();
        let radius = DVec2::new(half.x * widest, (own - top).max(bottom - own)).length();
        let ray = self.surface.ray(middle);
        let lean = ray.cross(self.axis).length().atan2(ray.dot(self.axis));
        [lean - radius, lean + radius]
    }
}

/// On a flat output, a cone of up to 90 degrees is convex. For a wider angle the rest of the output is, and so this holds the rest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlatCone {
    /// Takes (x, y, 1) to a vector that is inside where its z is more than the length of its x and y.
    matrix: DMat3,
    is_wide: bool,
}

impl FlatCone {
    fn new(rays: DMat3, angle: f64) -> Self {
        if angle >= PI {
            // Every point is far inside.
            return Self { matrix: DMat3::from_diagonal(DVec3::Z), is_wide: false };
        }
        let (sin, cos) = if angle == FRAC_PI_2 { (1.0, 0.0) } else { angle.sin_cos() };
        let is_wide = angle > FRAC_PI_2;
        Self { matrix: DMat3::from_diagonal(DVec3::new(cos, cos, if is_wide { -sin } else { sin })) * rays, is_wide }
    }

    /// A line that touches the convex part near this point, with all of it on the positive side. Its dot product with
    /// (x, y, 1) is in output pixels.
    fn tangent(&self, point: DVec2) -> DVec3 {
        let outwards = (self.matrix * point.extend(1.0)).truncate().normalize_or_zero();
        let line = self.matrix.transpose() * (-outwards).extend(1.0);
        line / line.truncate().length().max(1e-12 * line.z.abs())
    }

    fn distance(&self, point: DVec2) -> f64 {
        self.tangent(point).dot(point.extend(1.0)) * if self.is_wide { -1.0 } else { 1.0 }
    }

    fn covers(&self, corners: &[DVec3; 4]) -> bool {
        // A distance to first order is a little less than that from the one tangent.
        if self.is_wide { self.is_outside(corners, -2.0) } else { self.is_inside(corners, 1.0) }
    }

    fn misses(&self, corners: &[DVec3; 4], most: f64) -> bool {
        if self.is_wide { self.is_inside(corners, (-most).max(0.0)) } else { self.is_outside(corners, most) }
    }

    fn is_inside(&self, corners: &[DVec3; 4], pixels: f64) -> bool {
        let [x, y, z] = [0, 1, 2].map(|row| self.matrix.row(row).truncate());
        let steepest = z.length() + (x.length_squared() + y.length_squared()).sqrt();
        corners.iter().map(|&corner| self.matrix * corner).all(|at| at.z - at.truncate().length() > pixels * steepest)
    }

    fn is_outside(&self, corners: &[DVec3; 4], most: f64) -> bool {
        let line = self.tangent((corners[0] + corners[3]).truncate() / 2.0);
        corners.iter().all(|&corner| line.dot(corner) <= most)
    }
}
