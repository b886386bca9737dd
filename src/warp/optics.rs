//! The way from an output pixel through a lens to the source.

use std::borrow::Cow;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DAffine2, DMat2, DMat3, DVec2, DVec3};

use super::Cone;
use crate::geometry::distortion::{Distortion, directions, ray_leaning};
use crate::geometry::surface::angles_of;
use crate::geometry::{Calibration, Homography, LensModel, Quad, Surface};

/// A calibration, in the form that a warp applies it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Optics {
    /// What the warp's homography starts from: the undistorted picture if this is flat, else the unrolled surface.
    pub surface: Surface,
    /// From a ray through that surface to one of the lens.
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
    /// For a fisheye whose picture is a circle: its radius, in focal lengths.
    pub circle: Option<f64>,
    /// How far the outline lies outside the source, in focal lengths. See `Panorama::bleed`.
    pub bleed: f64,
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
            surface: Surface::Flat,
            circle: None,
            bleed: 0.0,
        }
    }

    /// From a photo to a source that has this camera matrix, and no lens.
    pub fn inverse(calibration: &Calibration, camera: DAffine2) -> Self {
        let (distortion, turn) = (calibration.distortion.forwards(), calibration.flat().turn);
        // A circle within which every point has a ray.
        let reach = |way: DVec2| distortion.project(ray_leaning(way * distortion.limit * (1.0 - 1e-6))).length();
        let radius = directions(64).map(reach).fold(1e6, f64::min) * (1.0 - 1e-4);
        let to_source = camera * DAffine2::from_mat2(DMat2::from_mat3(turn));
        let to_ray = calibration.to_photo().inverse().into();
        Self { to_ray, distortion, to_source, limit: radius.atan(), is_inverse: true, ..Self::of(calibration, false) }
    }

    pub fn is_panorama(&self) -> bool {
        self.distortion.model == LensModel::Equirectangular
    }

    pub fn is_curved(&self) -> bool {
        self.surface != Surface::Flat
    }

    /// The width and height in source pixels of so many focal lengths.
    pub fn in_pixels(&self, length: f64) -> DVec2 {
        self.to_source.matrix2.abs() * DVec2::splat(length)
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

    /// Rays all round the picture in this frame, and whether the model ends within the frame. There they follow its rim.
    pub fn outline_rays(&self, frame: &Quad) -> (Vec<DVec3>, bool) {
        let mut meets_rim = false;
        let rays = frame.outline().map(|position| {
            self.ray_of(position).unwrap_or_else(|| {
                meets_rim = true;
                ray_leaning(self.to_source.inverse().transform_point2(position).normalize_or_zero() * self.limit)
            })
        });
        (rays.collect(), meets_rim)
    }

    /// `side` leads from the undistorted picture to the output.
    pub fn view(&self, side: &Homography) -> LensView {
        let inverse = side.inverse().matrix();
        let rays = match self.surface {
            Surface::Flat => Rays { matrix: self.to_ray * inverse, curve: None },
            curved => {
                Rays { matrix: self.to_ray, curve: Some((curved, DAffine2::from_mat3(inverse / inverse.z_axis.z))) }
            }
        };
        LensView { rays, optics: *self, rim: rays.cone(self.limit), longitude: None }
    }
}

/// From a point of the output to a ray of the lens.
#[derive(Clone, Copy, Debug)]
struct Rays {
    /// It takes (x, y, 1) of a flat output, or else the ray through the surface.
    matrix: DMat3,
    /// A curved surface, and the map from the output to it.
    curve: Option<(Surface, DAffine2)>,
}

impl Rays {
    #[inline]
    fn at(&self, point: DVec2) -> DVec3 {
        self.matrix * self.curve.map_or(point.extend(1.0), |(surface, map)| surface.ray(map.transform_point2(point)))
    }

    /// The cone round the lens's axis.
    fn cone(&self, angle: f64) -> Cone {
        match self.curve {
            Some((surface, to_surface)) => Cone::curved(surface, to_surface, self.matrix.row(2), angle),
            None => Cone::flat(self.matrix, angle),
        }
    }
}

/// One side of the horizon, seen through a lens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LensView {
    rays: Rays,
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
        let mut landing = self.optics.landing(self.rays.at(point));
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
            true => Cow::Owned(Self { longitude: Some(self.optics.landing(self.rays.at(point)).x), ..*self }),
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

    /// Cones outside any of which every ray lands past this rectangle of the source.
    pub fn source_cones(&self, [least, most]: [DVec2; 2]) -> Vec<Cone> {
        let smooth @ Optics { to_source, limit, .. } =
            Optics { distortion: self.optics.distortion.smooth(), ..self.optics };
        let corners = [least, least.with_x(most.x), least.with_y(most.y), most];
        let corners = corners.map(|corner| to_source.inverse().transform_point2(corner));
        if let Some((surface, to_surface)) = self.rays.curve.filter(|_| self.optics.distortion.is_pinhole()) {
            // Each side of the source is a plane of rays, and the picture lies within 90 degrees of its normal.
            let ([a, b, c, d], middle) =
                (corners.map(|it| it.extend(1.0)), corners[0].midpoint(corners[3]).extend(1.0));
            let cone = |normal: DVec3| {
                let inwards = normal * normal.dot(middle).signum();
                Cone::curved(surface, to_surface, self.rays.matrix.transpose() * inwards, FRAC_PI_2)
            };
            return [a.cross(b), c.cross(d), a.cross(c), b.cross(d)].map(cone).into();
        }
        let radius = 1.1 * corners.map(DVec2::length).into_iter().fold(0.0, f64::max);
        let is_past =
            |&angle: &f64| directions(8).all(|way| smooth.landing(ray_leaning(way * angle)).length() > radius);
        let forwards = (0..24).map(|step| (radius * 1.25f64.powi(step)).atan());
        let backwards = (1..16).map(|step| FRAC_PI_2 + f64::from(step) / 10.0);
        vec![
            self.rays.cone(forwards.chain(backwards).take_while(|&angle| angle < limit).find(is_past).unwrap_or(limit)),
        ]
    }

    /// Where a point of the source shows in the output.
    pub fn image(&self, position: DVec2) -> Option<DVec2> {
        self.image_of_ray(self.optics.ray_of(position)?)
    }

    /// `None` for a ray that lies in a flat output's plane, or behind it. A curved output repeats, and this is the ray's
    /// first place from x = 0 on.
    pub fn image_of_ray(&self, ray: DVec3) -> Option<DVec2> {
        let lifted = self.rays.matrix.inverse() * ray;
        if let Some((surface, to_surface)) = self.rays.curve {
            let (angles, to_output) = (angles_of(lifted), to_surface.inverse());
            let point = to_output.transform_point2(angles.with_y(surface.height(angles.y)));
            return Some(point.with_x(point.x.rem_euclid(TAU * to_output.x_axis.x)));
        }
        (lifted.z > 1e-15 * lifted.length()).then(|| lifted.truncate() / lifted.z)
    }
}

/// How far a position is inside the left, right, top and bottom of a rectangle: in output pixels, to first order.
pub(crate) fn side_distances(position: DVec2, jacobian: &DMat2, [least, most]: [DVec2; 2]) -> [f64; 4] {
    let slopes = DVec2::new(jacobian.row(0).length(), jacobian.row(1).length()).max(DVec2::splat(1e-12));
    let (near, far) = ((position - least) / slopes, (most - position) / slopes);
    [near.x, far.x, near.y, far.y]
}
