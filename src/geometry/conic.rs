//! Circles, ellipses, parabolas and hyperbolas, and their images.

use glam::{DMat2, DMat3, DVec2, DVec3};

use super::error::{Result, finite, positive};
use super::homography::is_singular;
use super::{GeometryError, Homography};

/// The curve `p^T C p = 0` for `p = (x, y, 1)` and a symmetric matrix `C`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conic(DMat3);

/// The shape of a [`Conic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ConicKind {
    /// A closed curve, a circle included.
    Ellipse,
    /// One open branch.
    Parabola,
    /// Two open branches.
    Hyperbola,
    /// Lines, a point, or no real point at all.
    Degenerate,
}

/// An ellipse by its centre, axes and angle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ellipse {
    /// The centre.
    pub center: DVec2,
    /// Half the longer axis.
    pub semi_major: f64,
    /// Half the shorter axis.
    pub semi_minor: f64,
    /// The direction of the longer axis, from +x towards +y, within a quarter turn of +x.
    pub angle: f64,
}

impl Conic {
    /// The curve `a x^2 + b x y + c y^2 + d x + e y + f = 0`.
    pub fn from_coefficients([a, b, c, d, e, f]: [f64; 6]) -> Result<Self> {
        Self::from_matrix(DMat3::from_cols_array(&[a, b, d, 0.0, c, e, 0.0, 0.0, f]))
    }

    /// Takes the symmetric part of a matrix, which defines the same curve.
    pub fn from_matrix(matrix: DMat3) -> Result<Self> {
        finite("the conic", &matrix.to_cols_array())?;
        if matrix == DMat3::ZERO {
            return Err(GeometryError::Singular);
        }
        Ok(Self::normalized(matrix))
    }

    /// A circle.
    pub fn circle(center: impl Into<DVec2>, radius: f64) -> Result<Self> {
        Self::ellipse(center, [radius, radius], 0.0)
    }

    /// An ellipse whose first semi-axis points at `angle`, from +x towards +y.
    pub fn ellipse(center: impl Into<DVec2>, [first, second]: [f64; 2], angle: f64) -> Result<Self> {
        let axes = DVec2::new(positive("a radius", first)?, positive("a radius", second)?);
        finite("the angle", &[angle])?;
        let into_axes = DMat3::from_angle(-angle) * DMat3::from_translation(-center.into());
        let upright = DMat3::from_diagonal((axes * axes).recip().extend(-1.0));
        Self::from_matrix(into_axes.transpose() * upright * into_axes)
    }

    fn normalized(matrix: DMat3) -> Self {
        let largest = matrix.to_cols_array().iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let scaled = matrix / largest;
        Self((scaled + scaled.transpose()) * 0.5)
    }

    /// The symmetric matrix, at an arbitrary scale.
    pub fn matrix(&self) -> DMat3 {
        self.0
    }

    /// The distance of a point from the curve, to first order: exact in the limit on the curve.
    pub fn distance(&self, point: impl Into<DVec2>) -> f64 {
        let point: DVec3 = point.into().extend(1.0);
        let half_gradient = self.0 * point;
        point.dot(half_gradient).abs() / (2.0 * half_gradient.truncate().length()).max(f64::MIN_POSITIVE)
    }

    /// Which shape it is. An ellipse more than 100,000 times as long as wide counts as a parabola.
    pub fn kind(&self) -> ConicKind {
        let quadratic = DMat2::from_mat3(self.0);
        let trace = quadratic.x_axis.x + quadratic.y_axis.y;
        if is_singular(&self.0) {
            ConicKind::Degenerate
        } else if quadratic.determinant().abs() <= 1e-10 * trace * trace {
            ConicKind::Parabola
        } else if quadratic.determinant() < 0.0 {
            ConicKind::Hyperbola
        } else if trace * self.0.determinant() < 0.0 {
            ConicKind::Ellipse
        } else {
            ConicKind::Degenerate
        }
    }

    /// The centre, axes and angle, if this is an ellipse.
    pub fn to_ellipse(&self) -> Option<Ellipse> {
        if self.kind() != ConicKind::Ellipse {
            return None;
        }
        let (quadratic, linear) = (DMat2::from_mat3(self.0), self.0.z_axis.truncate());
        let center = -(quadratic.inverse() * linear);
        // About the centre the curve is d^T Q d = 1, and Q's eigenvalues are 1 / axis^2.
        let shape = quadratic / -(self.0.z_axis.z + linear.dot(center));
        let [a, b, _, c] = shape.to_cols_array();
        let steepest = (a + c) / 2.0 + b.hypot((a - c) / 2.0);
        Some(Ellipse {
            center,
            semi_major: (steepest / shape.determinant()).sqrt(),
            semi_minor: steepest.sqrt().recip(),
            angle: (-2.0 * b).atan2(c - a) / 2.0,
        })
    }
}

impl Homography {
    /// The image of a conic, its part behind the horizon included.
    pub fn map_conic(&self, conic: &Conic) -> Conic {
        let backward = self.inverse().matrix();
        Conic::normalized(backward.transpose() * conic.0 * backward)
    }
}
