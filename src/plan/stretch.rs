//! Bounds on the footprint across a tile, from its corners.
//!
//! The Jacobian is N / w^2, where N is affine in the output position. A norm of N is convex, so its
//! largest value is at a corner; and the Jacobian's determinant is det M / w^3.

use glam::{DMat2, DMat3, DVec2, DVec3};

/// The footprint is never more than this many times as long as wide.
pub(crate) const MAX_ANISOTROPY: f64 = 64.0;

/// Below this, widening the kernel would change no sample by a tenth of the tolerance.
const NO_SHRINK: f64 = 1.0001;

/// The footprint's axes in source pixels, after their limits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    /// The most that the longer axis can be.
    pub major: f64,
    /// The least and the most that the shorter axis can be.
    pub minor: [f64; 2],
    /// How far a footprint of radius 1 can reach along x and y.
    pub reach: DVec2,
    /// The longer axis before its limit.
    pub unlimited: f64,
}

fn numerator(inverse: &DMat3, lifted: DVec3) -> DMat2 {
    let slope = |column: DVec3| column.truncate() * lifted.z - lifted.truncate() * column.z;
    DMat2::from_cols(slope(inverse.x_axis), slope(inverse.y_axis))
}

/// The larger singular value.
fn norm(matrix: &DMat2) -> f64 {
    let [a, b, c, d] = matrix.to_cols_array();
    (DVec2::new(a + d, b - c).length() + DVec2::new(a - d, b + c).length()) / 2.0
}

fn limit(major: f64, minor: f64, longest: f64) -> [f64; 2] {
    let major = major.max(1.0).min(longest);
    [major, minor.max(major / MAX_ANISOTROPY).max(1.0).min(major)]
}

impl Stretch {
    pub const NONE: Self = Self { major: 1.0, minor: [1.0; 2], reach: DVec2::ONE, unlimited: 1.0 };

    /// `corners` are `inverse` times the tile's corner pixels, and `w` their least and most third entry.
    pub fn across(inverse: &DMat3, corners: &[DVec3; 4], [least_w, most_w]: [f64; 2], longest: f64) -> Self {
        let (mut least, mut most, mut rows) = (f64::INFINITY, 0.0f64, DVec2::ZERO);
        for numerator in corners.map(|corner| numerator(inverse, corner)) {
            let norm = norm(&numerator);
            (least, most) = (least.min(norm), most.max(norm));
            rows = rows.max(numerator.x_axis * numerator.x_axis + numerator.y_axis * numerator.y_axis);
        }
        let unlimited = most / (least_w * least_w);
        if unlimited <= NO_SHRINK || longest == 1.0 {
            return Self::NONE;
        }
        let area = inverse.determinant().abs();
        let [_, least_minor] = limit(least / (most_w * most_w), area / (most * most_w), longest);
        let [_, most_minor] = limit(unlimited, area / (least * least_w), longest);
        Self::within(unlimited, [least_minor, most_minor], rows / least_w.powi(4), longest)
    }

    /// For Jacobians that are all within the convex hull of these.
    pub fn of_hull(jacobians: impl Iterator<Item = DMat2>, longest: f64) -> Self {
        let (mut unlimited, mut minor, mut rows) = (0.0f64, [f64::INFINITY, 0.0], DVec2::ZERO);
        for jacobian in jacobians {
            let major = norm(&jacobian);
            let [_, own] = limit(major, jacobian.determinant().abs() / major, longest);
            (unlimited, minor) = (unlimited.max(major), [minor[0].min(own), minor[1].max(own)]);
            rows = rows.max(jacobian.x_axis * jacobian.x_axis + jacobian.y_axis * jacobian.y_axis);
        }
        if unlimited <= NO_SHRINK || longest == 1.0 {
            Self::NONE
        } else {
            Self::within(unlimited, minor, rows, longest)
        }
    }

    /// `rows` bounds the squared lengths of the Jacobian's rows.
    pub fn within(unlimited: f64, minor: [f64; 2], rows: DVec2, longest: f64) -> Self {
        let major = unlimited.max(1.0).min(longest);
        // A row of the footprint is no longer than that of the Jacobian plus what the limits add,
        // and the corner of a square kernel is sqrt 2 from its centre.
        let added = (major / MAX_ANISOTROPY).max(1.0);
        let rows = (rows + added * added).map(f64::sqrt).min(DVec2::splat(major));
        Self { major, minor, reach: rows * std::f64::consts::SQRT_2, unlimited }
    }

    pub fn shrinks(&self) -> bool {
        self.major > 1.0
    }
}

/// The limited footprint at one point, in source pixels.
pub(super) fn footprint(inverse: &DMat3, lifted: DVec3, longest: f64) -> DMat2 {
    let jacobian = numerator(inverse, lifted) / (lifted.z * lifted.z);
    limited(&jacobian, inverse.determinant() / lifted.z.powi(3), longest)
}

/// A matrix whose footprint needs no limit, and equals that of this Jacobian with its limits.
pub(super) fn limited(jacobian: &DMat2, determinant: f64, longest: f64) -> DMat2 {
    let [a, b, _, d] = (*jacobian * jacobian.transpose()).to_cols_array();
    let major = norm(jacobian);
    DMat2::from_scale_angle(limit(major, determinant.abs() / major, longest).into(), (2.0 * b).atan2(a - d) / 2.0)
}
