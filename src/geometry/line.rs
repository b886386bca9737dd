//! Straight lines and their images.

use glam::{DVec2, DVec3};

use super::error::{Result, finite};
use super::{GeometryError, Homography};

/// The line `a x + b y + c = 0`, scaled so that `(a, b)` has length 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line(DVec3);

impl Line {
    /// Takes the coefficients `(a, b, c)` at any scale.
    pub fn new(coefficients: impl Into<DVec3>) -> Result<Self> {
        let given: DVec3 = coefficients.into();
        finite("the line", &given.to_array())?;
        let unit = given / given.x.hypot(given.y);
        if unit.is_finite() { Ok(Self(unit)) } else { Err(GeometryError::NoLine) }
    }

    /// The line through two points.
    pub fn through(a: impl Into<DVec2>, b: impl Into<DVec2>) -> Result<Self> {
        let a: DVec2 = a.into();
        let normal = (b.into() - a).perp();
        Self::new(normal.extend(-normal.dot(a)))
    }

    /// `(a, b, c)`.
    pub fn coefficients(&self) -> DVec3 {
        self.0
    }

    /// The distance of a point, positive on the side that `(a, b)` points to.
    pub fn distance(&self, point: impl Into<DVec2>) -> f64 {
        self.0.dot(point.into().extend(1.0))
    }
}

impl Homography {
    /// The image of a line, or `None` for the one line that goes to infinity.
    pub fn map_line(&self, line: &Line) -> Option<Line> {
        let transform = self.inverse().matrix().transpose();
        let image = transform * line.0;
        let rounding = 1e-14 * (transform.abs() * line.0.abs()).truncate().length();
        Line::new(image).ok().filter(|_| image.truncate().length() > rounding)
    }

    /// The horizon in the output, with the front at positive distance. An affine map has none.
    pub fn horizon(&self) -> Option<Line> {
        Line::new(self.inverse().matrix().row(2)).ok()
    }
}
