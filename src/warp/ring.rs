//! A picture's outline on the sphere of directions, and the polygon that it makes in a curved output.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DVec2, DVec3};

use super::Optics;
use crate::Result;
use crate::geometry::surface::angles_of;
use crate::geometry::{GeometryError, Homography, Quad, Surface};

/// A cylinder that reaches this latitude is 18 times as high as it is round.
const NEAR_POLE: f64 = FRAC_PI_2 * 89.0 / 90.0;

pub(super) struct Ring {
    /// Longitudes and latitudes, with the first point again at the end. The longitude does not jump at the seam, so round a
    /// pole it ends a whole turn from where it began.
    points: Vec<DVec2>,
    /// Whether the picture holds the pole above, and the one below.
    holds_poles: [bool; 2],
}

impl Ring {
    pub fn of(optics: &Optics, frame: &Quad) -> Self {
        if optics.is_panorama() && optics.is_whole == [true; 2] {
            return Self { points: vec![DVec2::ZERO], holds_poles: [true; 2] };
        }
        let (rays, to_world) = (optics.outline_rays(frame).0, optics.to_ray.inverse());
        let mut points = Vec::from_iter(rays.iter().chain(rays.first()).map(|&ray| angles_of(to_world * ray)));
        for index in 1..points.len() {
            points[index].x -= ((points[index].x - points[index - 1].x) / TAU).round() * TAU;
        }

        // The way up from a ray of the picture to the pole leaves it or enters it at each crossing of the outline.
        let middle = optics.ray_of(frame.corners()[2] / 2.0).filter(|_| optics.circle.is_none());
        // The small shift keeps that way off the points of a symmetric outline.
        let inside = angles_of(to_world * middle.unwrap_or(DVec3::Z)) + DVec2::X * 1e-11;
        let turn = |point: DVec2| ((point.x - inside.x) / TAU).floor();
        let crossings = points.windows(2).filter(|ends| turn(ends[0]) != turn(ends[1]) && ends[0].y < inside.y).count();
        let circles_pole = (points[points.len() - 1].x - points[0].x).abs() > PI;
        Self { points, holds_poles: [crossings % 2 == 0, (crossings % 2 == 0) != circles_pole] }
    }

    /// The least and the greatest longitude, or `None` if the picture has all.
    pub fn longitudes(&self) -> Option<[f64; 2]> {
        let ends = |[least, most]: [f64; 2], point: &DVec2| [least.min(point.x), most.max(point.x)];
        let [least, most] = self.points.iter().fold([f64::INFINITY, f64::NEG_INFINITY], ends);
        (self.holds_poles == [false; 2] && most - least < TAU).then_some([least, most])
    }

    /// The picture as a polygon that is filled by the even-odd rule, and the corners of the output's whole plane. That
    /// plane is one turn wide from x = 0. Where the picture meets its edge, the polygon goes on a pixel further.
    ///
    /// Separate parts are joined by level lines, which no row crosses.
    pub fn polygon(&self, surface: Surface, to_output: &Homography) -> Result<(Vec<DVec2>, [DVec2; 2])> {
        let reaches_pole = self.holds_poles != [false; 2] || self.points.iter().any(|point| point.y.abs() > NEAR_POLE);
        if surface == Surface::Cylindrical && reaches_pole {
            return Err(GeometryError::SeesPole.into());
        }
        let matrix = to_output.matrix() / to_output.matrix().z_axis.z;
        let image = |angles: DVec2| matrix.transform_point2(angles.with_y(surface.height(angles.y)));
        let period = TAU * matrix.x_axis.x;
        let plane = [image(DVec2::NEG_Y * FRAC_PI_2).with_x(0.0), image(DVec2::Y * FRAC_PI_2).with_x(period)];
        let (least, most) = (plane[0] - 1.0, plane[1] + 1.0);

        let curve = Vec::from_iter(self.points.iter().copied().map(image));
        let (start, end) = (curve[0], curve[curve.len() - 1]);
        // Copies that follow each other, from well before the plane to well after it.
        let (first, step) = (-(start.x / period).floor() * period, period.copysign(end.x - start.x));
        let copies = (-2..=2)
            .map(|copy| Vec::from_iter(curve.iter().map(|at| at.with_x(at.x + first + step * f64::from(copy)))));
        let shows = |copy: &Vec<DVec2>| copy.iter().any(|at| at.x > 0.0) && copy.iter().any(|at| at.x < period);
        let mut points = Vec::from_iter(copies.filter(|copy| self.holds_poles != [false; 2] || shows(copy)).flatten());
        let (Some(&from), Some(&to)) = (points.first(), points.last()) else { return Ok((points, plane)) };
        match self.holds_poles {
            [false, false] => {}
            [true, false] => points.extend([to, from].map(|at| at.with_y(least.y))),
            [false, true] => points.extend([to, from].map(|at| at.with_y(most.y))),
            // The curve is that of a hole in the whole plane.
            [true, true] => points.extend([
                to.with_x(least.x),
                least,
                least.with_x(most.x),
                most,
                most.with_x(least.x),
                to.with_x(least.x),
            ]),
        }
        points.iter_mut().for_each(|point| *point = point.clamp(least, most));
        Ok((points, plane))
    }
}
