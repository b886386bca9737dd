//! The lens models: where a ray lands, and out to which angle that can be believed.
//!
//! A ray is (x, y, z) with z along the optical axis. It lands at a point in units of the focal length,
//! which a perfect lens would make (x / z, y / z).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DMat2, DMat3, DVec2, DVec3};

use super::rational::cancelled;

/// What the coefficients of a calibration mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LensModel {
    /// That of `cv2.calibrateCamera`: the first 4, 5, 8, 12 or 14 of k1, k2, p1, p2, k3, k4, k5, k6, s1 to s4, tau x and tau y.
    #[default]
    Standard,
    /// That of `cv2.fisheye`: k1 to k4.
    Fisheye,
    /// The unified model of `cv2.omnidir`, Kalibr and Mei: k1, k2, p1, p2 and xi.
    Omni,
    /// RealSense's form of the standard model: k1, k2, p1, p2 and k3, with the tangential terms taken after the radial ones.
    RealSense,
    /// A panorama. A ray lands at its longitude and latitude. It has no coefficients.
    Equirectangular,
}

/// The widest that a lens sees, in radians from its axis. Straight behind it, a ray would land on a whole circle.
const WIDEST: f64 = PI * 0.99;

/// The fold is looked for at this many angles within 90 degrees of the axis, and in this many directions round it.
const ANGLES: u32 = 720;
const DIRECTIONS: u32 = 16;

/// The step of a difference quotient, in radians.
const STEP: f64 = 1e-7;

/// `y.atan2(x)`, to within a rounding. Planning a tile takes dozens of angles, and `atan` finds one in half the time.
fn angle_of(y: f64, x: f64) -> f64 {
    if x > 0.0 {
        (y / x).atan()
    } else if x < 0.0 {
        (y / x).atan() + PI.copysign(y)
    } else {
        y.atan2(x)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Distortion {
    pub model: LensModel,
    /// In OpenCV's order, filled up with zeros.
    pub coefficients: [f64; 14],
    /// The projection onto a tilted sensor.
    sensor: Option<DMat3>,
    /// Where a pole and a zero of the rational model nearly cancel: its numerator and denominator without them.
    cancelled: Option<[[f64; 3]; 2]>,
    /// The angle from the axis at which the model stops growing and folds back, or else the widest that it can describe.
    pub limit: f64,
}

/// Unit vectors, evenly round the circle.
pub(crate) fn directions(count: u32) -> impl Iterator<Item = DVec2> {
    (0..count).map(move |index| DVec2::from_angle(TAU * f64::from(index) / f64::from(count)))
}

/// The ray that leans from the axis in the direction of `lean`, by its length in radians.
pub(crate) fn ray_leaning(lean: DVec2) -> DVec3 {
    let (sin, cos) = lean.length().sin_cos();
    (lean.normalize_or_zero() * sin).extend(cos)
}

impl Distortion {
    pub fn new(model: LensModel, coefficients: [f64; 14]) -> Self {
        let [.., tau_x, tau_y] = coefficients;
        let sensor = ([tau_x, tau_y] != [0.0; 2]).then(|| {
            let turn = DMat3::from_rotation_y(-tau_y) * DMat3::from_rotation_x(-tau_x);
            let axis = turn.z_axis;
            DMat3::from_cols(DVec3::X * axis.z, DVec3::Y * axis.z, DVec3::new(-axis.x, -axis.y, 1.0)) * turn
        });
        let [k1, k2, _, _, k3, k4, k5, k6, ..] = coefficients;
        let mut own = Self { model, coefficients, sensor, cancelled: cancelled([k1, k2, k3], [k4, k5, k6]), limit: PI };
        own.limit = match model {
            LensModel::Standard | LensModel::RealSense => own.find_fold(FRAC_PI_2),
            LensModel::Fisheye | LensModel::Omni => own.find_fold(WIDEST),
            LensModel::Equirectangular => PI,
        };
        own
    }

    /// The same lens, seeing nothing sideways or backwards.
    pub fn forwards(self) -> Self {
        Self { limit: self.limit.min(FRAC_PI_2), ..self }
    }

    /// Nearly the same lens, without the thin rings that a pole and a zero spoil.
    pub fn smooth(mut self) -> Self {
        if let Some([[k1, k2, k3], [k4, k5, k6]]) = self.cancelled.take() {
            self.coefficients[..2].copy_from_slice(&[k1, k2]);
            self.coefficients[4..8].copy_from_slice(&[k3, k4, k5, k6]);
        }
        self
    }

    /// Whether it moves nothing.
    pub fn is_pinhole(&self) -> bool {
        self.model == LensModel::Standard && self.coefficients == [0.0; 14]
    }

    /// Where a ray lands. The formula goes on smoothly past the limit.
    #[inline]
    pub fn project(&self, ray: DVec3) -> DVec2 {
        if self.model == LensModel::Fisheye {
            let ([k1, k2, k3, k4, ..], off_axis) = (self.coefficients, ray.truncate().length());
            let angle = angle_of(off_axis, ray.z);
            let a2 = angle * angle;
            let radius = angle * (1.0 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4))));
            return if off_axis > 0.0 { ray.truncate() * (radius / off_axis) } else { DVec2::ZERO };
        }
        if self.model == LensModel::Equirectangular {
            return DVec2::new(angle_of(ray.x, ray.z), angle_of(ray.y, ray.with_y(0.0).length()));
        }
        let [k1, k2, p1, p2, fifth, k4, k5, k6, s1, s2, s3, s4, ..] = self.coefficients;
        // The unified model projects the unit sphere from a point that lies xi behind its centre.
        let (depth, k3) =
            if self.model == LensModel::Omni { (ray.z + fifth * ray.length(), 0.0) } else { (ray.z, fifth) };
        let ideal = ray.truncate() / depth;
        let r2 = ideal.length_squared();
        let radial = (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
        let (decentring, prism) = (DVec2::new(p2, p1), DVec2::new(s1 + s2 * r2, s3 + s4 * r2));
        let tangential =
            2.0 * decentring.dot(ideal) * if self.model == LensModel::RealSense { radial * radial } else { 1.0 };
        let bent = ideal * (radial + tangential) + (decentring + prism) * r2;
        self.sensor.map_or(bent, |sensor| {
            let lifted = sensor * bent.extend(1.0);
            lifted.truncate() / lifted.z
        })
    }

    /// The ray within the limit that lands at this point.
    pub fn unproject(&self, point: DVec2) -> Option<DVec3> {
        if self.model == LensModel::Equirectangular {
            let ((sin, cos), around) = (point.y.sin_cos(), DVec2::from_angle(point.x));
            return point.is_finite().then(|| DVec3::new(around.y * cos, sin, around.x * cos));
        }
        if self.model == LensModel::Fisheye {
            return self.fisheye_angle(point.length()).map(|angle| ray_leaning(point.normalize_or_zero() * angle));
        }
        // A search cannot cross a pole, so it starts from the smooth lens's answer. Within the ring, that answer stands.
        let start = self.cancelled.and_then(|_| self.smooth().search(point, DVec2::ZERO));
        self.search(point, start.unwrap_or_default()).or(start).map(ray_leaning)
    }

    /// The angle from the axis at which a fisheye's rays land at this radius. The radius grows with the angle up to the
    /// limit, so this takes Newton's steps, and bisects where one would leave the angles that are still possible.
    fn fisheye_angle(&self, radius: f64) -> Option<f64> {
        let ([k1, k2, k3, k4, ..], [mut least, mut most]) = (self.coefficients, [0.0, self.limit]);
        let mut angle = radius.min(most);
        for _ in 0..100 {
            let a2 = angle * angle;
            let miss = angle * (1.0 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4)))) - radius;
            if miss.abs() < 1e-13 {
                return (angle < self.limit).then_some(angle);
            } else if miss < 0.0 && angle >= self.limit {
                return None;
            }
            *if miss < 0.0 { &mut least } else { &mut most } = angle;
            let next = angle - miss / (1.0 + a2 * (3.0 * k1 + a2 * (5.0 * k2 + a2 * (7.0 * k3 + a2 * 9.0 * k4))));
            angle = if least < next && next < most { next } else { least.midpoint(most) };
        }
        None
    }

    /// The lean of that ray, by Newton's method.
    fn search(&self, point: DVec2, mut lean: DVec2) -> Option<DVec2> {
        let miss_at = |lean: DVec2| point - self.project(ray_leaning(lean));
        let mut miss = miss_at(lean);
        for _ in 0..100 {
            let step = self.slope(lean).inverse() * miss;
            // A whole step may overshoot the fold, and find the ghost.
            let mut shortened = (0..40).map(|halvings| lean + step * 0.5f64.powi(halvings));
            let is_better = |next: &DVec2| next.length() < self.limit && miss_at(*next).length() < miss.length();
            let Some(next) = shortened.find(is_better) else { break };
            (lean, miss) = (next, miss_at(next));
            if miss.length() < 1e-13 {
                break;
            }
        }
        (point.is_finite() && miss.length() <= 1e-9 * (1.0 + point.length())).then_some(lean)
    }

    /// How the landing point moves with the lean.
    fn slope(&self, lean: DVec2) -> DMat2 {
        let at = |lean: DVec2| self.project(ray_leaning(lean));
        let here = at(lean);
        DMat2::from_cols(at(lean + DVec2::X * STEP) - here, at(lean + DVec2::Y * STEP) - here) / STEP
    }

    /// The first angle at which the map turns over in some direction, as it also does across a pole, or else `widest`.
    fn find_fold(&self, widest: f64) -> f64 {
        let [_, _, p1, p2, _, _, _, _, others @ ..] = self.coefficients;
        let is_round = self.model == LensModel::Fisheye || ([p1, p2] == [0.0; 2] && others == [0.0; 6]);
        let grows_in = |lens: &Self, angle: f64| {
            directions(if is_round { 1 } else { DIRECTIONS }).all(|direction| {
                let lean = direction * angle;
                lens.slope(lean).determinant() > 0.0 && lens.project(ray_leaning(lean)).dot(direction) > 0.0
            })
        };
        let grows = |angle: f64| grows_in(self, angle) || (self.cancelled.is_some() && grows_in(&self.smooth(), angle));
        let spacing = FRAC_PI_2 / f64::from(ANGLES);
        let mut angles = (1..(widest / spacing).round() as u32).map(|index| f64::from(index) * spacing);
        let Some(mut high) = angles.find(|&angle| !grows(angle)) else { return widest };
        let mut low = high - spacing;
        for _ in 0..24 {
            let middle = (low + high) / 2.0;
            *(if grows(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
