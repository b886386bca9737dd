//! The way from an output pixel through a lens to the source.

use std::borrow::Cow;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DAffine2, DMat2, DMat3, DVec2, DVec3};

use crate::geometry::distortion::{Distortion, directions, ray_leaning};
use crate::geometry::{Calibration, Homography, LensModel};

/// A calibration, in the form that a warp applies it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Optics {
    /// From (x, y, 1) of the undistorted picture to a ray.
    pub to_ray: DMat3,
    pub distortion: Distortion,
    /// From where a ray lands to the source's pixels.
    pub to_source: DAffine2,
    /// The angle from the axis past which a ray shows nothing.
    pub limit: f64,
    /// The lens is put in. The photo and the undistorted picture then change places: a "ray" is (x, y, 1) for the point at
    /// which the true ray lands, and it "lands" at (x / z, y / z) of the true one.
    pub is_inverse: bool,
    /// For a panorama: whether it reaches all the way round, and from pole to pole.
    pub is_whole: [bool; 2],
}

impl Optics {
    /// Unless `is_turned`, what a fisheye sees beyond 90 degrees lies past the horizon.
    pub fn of(calibration: &Calibration, is_turned: bool) -> Self {
        let sees_past_horizon = is_turned || calibration.sees_past_horizon();
        let distortion = if sees_past_horizon { calibration.distortion } else { calibration.distortion.forwards() };
        let (to_ray, to_source) = (calibration.flat().rays(), calibration.to_photo());
        Self {
            to_ray,
            distortion,
            to_source,
            limit: distortion.limit,
            is_inverse: false,
            is_whole: calibration.is_whole,
        }
    }

    /// From a photo to a source that has this camera matrix, and no lens.
    pub fn inverse(calibration: &Calibration, camera: DAffine2) -> Self {
        let (distortion, turn) = (calibration.distortion.forwards(), calibration.flat().turn);
        // A circle within which every point has a ray.
        let reach = |way: DVec2| distortion.project(ray_leaning(way * distortion.limit * (1.0 - 1e-6))).length();
        let radius = directions(64).map(reach).fold(1e6, f64::min) * (1.0 - 1e-4);
        let to_source = camera * DAffine2::from_mat2(DMat2::from_mat3(turn));
        Self {
            to_ray: calibration.to_photo().inverse().into(),
            distortion,
            to_source,
            limit: radius.atan(),
            is_inverse: true,
            is_whole: calibration.is_whole,
        }
    }

    pub fn is_panorama(&self) -> bool {
        self.distortion.model == LensModel::Equirectangular
    }

    /// Where a ray lands. Through an inverse lens that is NaN past the limit.
    #[inline]
    fn landing(&self, ray: DVec3) -> DVec2 {
        if !self.is_inverse {
            return self.distortion.project(ray);
        }
        let point = Some(ray.truncate() / ray.z).filter(|point| point.length().atan() <= self.limit);
        point.and_then(|point| self.distortion.unproject(point)).map_or(DVec2::NAN, |ray| ray.truncate() / ray.z)
    }

    /// The ray that lands at a position of the source, if the model reaches so far.
    pub fn ray_of(&self, position: DVec2) -> Option<DVec3> {
        let point = self.to_source.inverse().transform_point2(position);
        if !self.is_inverse {
            return self.distortion.unproject(point);
        }
        let landed = self.distortion.project(point.extend(1.0));
        (point.length().atan() < self.distortion.limit && landed.length().atan() < self.limit)
            .then(|| landed.extend(1.0))
    }

    /// The last ray that the model has, on the way from its axis to a position of the source.
    pub fn rim_towards(&self, position: DVec2) -> DVec3 {
        ray_leaning(self.to_source.inverse().transform_point2(position).normalize_or_zero() * self.limit)
    }

    /// `side` leads from the undistorted picture to the output.
    pub fn view(&self, side: &Homography) -> LensView {
        let rays = self.to_ray * side.inverse().matrix();
        LensView { rays, optics: *self, rim: Cone::new(rays, self.limit), longitude: None }
    }
}

/// The part of the output whose rays lie within some angle of the axis.
///
/// Up to 90 degrees that part is convex. For a wider angle the rest of the output is, and so this holds the rest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cone {
    /// Takes (x, y, 1) to a vector that is inside where its z is more than the length of its x and y.
    matrix: DMat3,
    is_wide: bool,
}

impl Cone {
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
    pub fn tangent(&self, point: DVec2) -> DVec3 {
        let outwards = (self.matrix * point.extend(1.0)).truncate().normalize_or_zero();
        let line = self.matrix.transpose() * (-outwards).extend(1.0);
        line / line.truncate().length().max(1e-12 * line.z.abs())
    }

    /// How far inside a point is, to first order.
    pub fn distance(&self, point: DVec2) -> f64 {
        self.tangent(point).dot(point.extend(1.0)) * if self.is_wide { -1.0 } else { 1.0 }
    }

    /// Whether the distance is surely at least 1 everywhere between these corners.
    pub fn covers(&self, corners: &[DVec3; 4]) -> bool {
        // A distance to first order is a little less than that from the one tangent.
        if self.is_wide { self.is_outside(corners, -2.0) } else { self.is_inside(corners, 1.0) }
    }

    /// Whether the distance is surely at most `most` everywhere between these corners.
    pub fn misses(&self, corners: &[DVec3; 4], most: f64) -> bool {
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

/// One side of the horizon, seen through a lens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LensView {
    /// From (x, y, 1) of the output to a ray.
    rays: DMat3,
    optics: Optics,
    /// Where the model folds back or, if it does not, the horizon.
    pub rim: Cone,
    /// In a panorama: longitudes are counted to within half a turn of this one.
    longitude: Option<f64>,
}

impl LensView {
    /// Where a point of the output looks in the source.
    #[inline]
    pub fn position(&self, point: DVec2) -> DVec2 {
        let mut landing = self.optics.landing(self.rays * point.extend(1.0));
        if let Some(longitude) = self.longitude.filter(|longitude| (landing.x - longitude).abs() > PI) {
            landing.x -= ((landing.x - longitude) / TAU).round() * TAU;
        }
        self.optics.to_source.transform_point2(landing)
    }

    /// The same view, in which positions near this point of the output do not jump at a panorama's seam. They go on
    /// past the picture's side instead, where its border repeats it. One that does not reach all the way round keeps its jump.
    pub fn around(&self, point: DVec2) -> Cow<'_, Self> {
        if self.optics.is_whole[0] { self.unwrapped(point) } else { Cow::Borrowed(self) }
    }

    fn unwrapped(&self, point: DVec2) -> Cow<'_, Self> {
        match self.optics.is_panorama() {
            true => Cow::Owned(Self { longitude: Some(self.optics.landing(self.rays * point.extend(1.0)).x), ..*self }),
            false => Cow::Borrowed(self),
        }
    }

    /// Whether it has positions past its rim too. A polynomial can be fitted across the rim only then.
    pub fn passes_rim(&self) -> bool {
        !self.optics.is_inverse
    }

    /// The Jacobian of the position, from a step that stays well inside the rim.
    pub fn jacobian(&self, point: DVec2) -> DMat2 {
        let step = 1e-3 * self.rim.distance(point).abs().clamp(1e-4, 1.0);
        let view = self.unwrapped(point);
        let slope = |axis: DVec2| view.position(point + axis * step) - view.position(point - axis * step);
        DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y)) / (2.0 * step)
    }

    /// A cone outside of which every ray lands well past this rectangle of the source.
    pub fn source_cone(&self, [least, most]: [DVec2; 2]) -> Cone {
        let smooth @ Optics { to_source, limit, .. } =
            Optics { distortion: self.optics.distortion.smooth(), ..self.optics };
        let corners = [least, least.with_x(most.x), least.with_y(most.y), most];
        let farthest = corners.map(|corner| to_source.inverse().transform_point2(corner).length());
        let radius = 1.1 * farthest.into_iter().fold(0.0, f64::max);
        let is_past =
            |&angle: &f64| directions(8).all(|way| smooth.landing(ray_leaning(way * angle)).length() > radius);
        let forwards = (0..24).map(|step| (radius * 1.25f64.powi(step)).atan());
        let backwards = (1..16).map(|step| FRAC_PI_2 + f64::from(step) / 10.0);
        Cone::new(
            self.rays,
            forwards.chain(backwards).take_while(|&angle| angle < limit).find(is_past).unwrap_or(limit),
        )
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
