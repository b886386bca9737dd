//! Bounds on the footprint across a tile, from its corners.
//!
//! The Jacobian is N / w^2, where N is affine in the output position, and its determinant is det M / w^3.
//! A norm of N is convex, so its largest value is at a corner. Its least need not be: in a symmetric
//! view of a road it is on the middle column. [`SingularValues`] bounds it all the same.

use glam::{DMat2, DMat3, DVec2, DVec3};

use crate::geometry::jacobian::{norm, numerator, rotation_and_reflection};

/// The definition's limit on a footprint's length over its width, which bounds a pixel's taps.
pub(crate) const MAX_ANISOTROPY: f64 = 64.0;

/// A Jacobian whose norm is below this does not count as a shrink. Widening the kernel by so little would change no
/// sample by a tenth of the tolerance.
const NO_SHRINK: f64 = 1.0001;

/// A tile reads the level on which its footprints' shorter axis spans from this many pixels to twice as many. On a
/// coarser one, the blur of the halving filter would show beside the kernel's own.
const LEAST_MINOR: f64 = 1.7;

/// The same for elongated footprints. They have far more taps, and their length averages most of that blur away.
pub(super) const LEAST_THIN_MINOR: f64 = 1.3;
/// A footprint is elongated from this many times as long as wide.
const ELONGATED: f64 = 6.0;

/// The same for `kaiser` beside a horizon, where its long footprints have thousands of taps. There each level serves
/// only a narrow band of the output, and the blur is at its worst along just one edge of that band.
const LEAST_HORIZON_MINOR: f64 = 1.0;

/// Bounds on the axes of a tile's footprints, in source pixels. The axes are the Jacobian's singular values, limited to
/// between 1 and the source's longer side, and to [`MAX_ANISOTROPY`].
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
    /// Whether elongated footprints may go down to [`LEAST_HORIZON_MINOR`].
    pub is_at_horizon: bool,
}

/// The least and the most that each singular value can be, anywhere in the convex hull of some matrices.
pub(super) struct SingularValues {
    pub major: [f64; 2],
    pub minor: [f64; 2],
}

impl SingularValues {
    /// The singular values are sums and differences of two vectors' lengths. A length is at most its largest value at
    /// the given matrices, being convex. It is at least its least component along a fixed direction, being no less than
    /// that linear function.
    pub fn of_hull(matrices: impl Iterator<Item = DMat2> + Clone) -> Self {
        let parts = matrices.map(|matrix| rotation_and_reflection(&matrix));
        let sums = parts.clone().fold([DVec2::ZERO; 2], |sums, parts| [sums[0] + parts[0], sums[1] + parts[1]]);
        let directions = sums.map(DVec2::normalize_or_zero);
        let (mut major, mut least_minor, mut most_minor) = ([f64::INFINITY, 0.0], DVec2::INFINITY, 0.0f64);
        for [rotation, reflection] in parts {
            let most = DVec2::new(rotation.length(), reflection.length());
            let least = DVec2::new(rotation.dot(directions[0]), reflection.dot(directions[1]));
            major = [major[0].min(least.element_sum()), major[1].max(most.element_sum())];
            least_minor = least_minor.min(DVec2::new(least.x - most.y, least.y - most.x));
            most_minor = most_minor.max(most.x - least.y).max(most.y - least.x);
        }
        let least_minor = least_minor.max_element().max(0.0);
        Self { major: [major[0].max(least_minor), major[1]], minor: [least_minor, most_minor] }
    }
}

/// The greatest squared length of each row.
fn longest_rows(matrices: impl Iterator<Item = DMat2>) -> DVec2 {
    matrices.fold(DVec2::ZERO, |most, matrix| most.max(matrix.x_axis * matrix.x_axis + matrix.y_axis * matrix.y_axis))
}

fn least_axis(major: f64) -> f64 {
    (major / MAX_ANISOTROPY).max(1.0)
}

fn limit(major: f64, minor: f64, longest: f64) -> [f64; 2] {
    let major = major.max(1.0).min(longest);
    [major, minor.max(least_axis(major)).min(major)]
}

/// The footprint of one Jacobian J.
pub(super) struct Footprint {
    /// The longer and the shorter axis, limited.
    pub axes: [f64; 2],
    /// The square root of J J^T, with those axes.
    pub symmetric: DMat2,
    /// The rotation or reflection that is nearest to J.
    turn: DMat2,
}

impl Footprint {
    pub fn of(jacobian: &DMat2, longest: f64) -> Self {
        Self::with_area(jacobian, jacobian.determinant(), longest)
    }

    /// Beside a horizon, the Jacobian's own entries would give its determinant only with a large error.
    fn with_area(jacobian: &DMat2, determinant: f64, longest: f64) -> Self {
        let [rotation, reflection] = rotation_and_reflection(jacobian);
        let lengths = [rotation.length(), reflection.length()];
        let [major, minor] = limit(lengths[0] + lengths[1], determinant.abs() / (lengths[0] + lengths[1]), longest);
        let [rotation, reflection] = [(rotation, lengths[0]), (reflection, lengths[1])]
            .map(|(part, length)| if length > 0.0 { part / length } else { DVec2::X });
        // The two angles add up to twice that of the longer axis.
        let (gap, mean) = (rotation.rotate(reflection) * ((major - minor) / 2.0), major.midpoint(minor));
        let turn = if determinant < 0.0 { [reflection, -reflection.perp()] } else { [rotation, rotation.perp()] };
        Self {
            axes: [major, minor],
            symmetric: DMat2::from_cols_array(&[mean + gap.x, gap.y, gap.y, mean - gap.x]),
            turn: DMat2::from_cols(turn[0], turn[1]),
        }
    }

    /// A Jacobian that needs no limit, and has this footprint. Where no limit binds, it is J itself.
    pub fn along_output(&self) -> DMat2 {
        self.symmetric * self.turn
    }
}

impl Stretch {
    pub const NONE: Self =
        Self { major: 1.0, minor: [1.0; 2], reach: DVec2::ONE, unlimited: 1.0, is_at_horizon: false };

    /// Of a footprint that is turned, but not stretched. It counts as shrinking.
    pub const TURNED: Self = Self { major: NO_SHRINK, reach: DVec2::splat(std::f64::consts::SQRT_2), ..Self::NONE };

    /// `corners` are `inverse` times the tile's corner pixels, and `w` their least and most third entry.
    pub fn across(inverse: &DMat3, corners: &[DVec3; 4], [least_w, most_w]: [f64; 2], longest: f64) -> Self {
        let numerators = corners.map(|corner| numerator(inverse, corner)).into_iter();
        let is_constant = corners[0] == corners[3] || inverse.row(2).truncate() == DVec2::ZERO;
        let [least, most] = match is_constant {
            true => [norm(&numerator(inverse, corners[0])); 2],
            false => SingularValues::of_hull(numerators.clone()).major,
        };
        let unlimited = most / (least_w * least_w);
        if unlimited <= NO_SHRINK || longest == 1.0 {
            return Self::NONE;
        }
        let area = inverse.determinant().abs();
        let [_, least_minor] = limit(least / (most_w * most_w), area / (most * most_w), longest);
        let [_, most_minor] = limit(unlimited, area / (least * least_w), longest);
        Self::within(unlimited, [least_minor, most_minor], longest_rows(numerators) / least_w.powi(4), longest)
    }

    /// For Jacobians that are all within the convex hull of these.
    pub fn of_hull(jacobians: impl Iterator<Item = DMat2> + Clone, longest: f64) -> Self {
        let SingularValues { major, minor } = SingularValues::of_hull(jacobians.clone());
        if major[1] <= NO_SHRINK || longest == 1.0 {
            return Self::NONE;
        }
        let minor = [0, 1].map(|end| limit(major[end], minor[end], longest)[1]);
        Self::within(major[1], minor, longest_rows(jacobians), longest)
    }

    /// `rows` bounds the squared lengths of the Jacobian's rows.
    pub fn within(unlimited: f64, minor: [f64; 2], rows: DVec2, longest: f64) -> Self {
        let major = unlimited.max(1.0).min(longest);
        // A row of the footprint is no longer than that of the Jacobian plus what the limits add,
        // and the corner of a square kernel is sqrt 2 from its centre.
        let added = least_axis(major);
        let rows = (rows + added * added).map(f64::sqrt).min(DVec2::splat(major));
        Self { major, minor, reach: rows * std::f64::consts::SQRT_2, unlimited, is_at_horizon: false }
    }

    /// The most that the limits can raise a footprint's shorter axis to.
    pub fn least_axis(&self) -> f64 {
        least_axis(self.major)
    }

    /// The fewest pixels of a level that the shorter axis may span.
    pub fn least_minor(&self) -> f64 {
        match self.major > ELONGATED * self.minor[1] {
            true if self.is_at_horizon => LEAST_HORIZON_MINOR,
            true => LEAST_THIN_MINOR,
            false => LEAST_MINOR,
        }
    }

    /// Whether every footprint is large enough for the wider tolerance of a pyramid.
    pub fn allows_pyramid(&self) -> bool {
        self.minor[0] >= 2.0 * self.least_minor()
    }

    pub fn shrinks(&self) -> bool {
        self.major > 1.0
    }
}

/// The limited footprint at one point, in source pixels.
pub(super) fn footprint(inverse: &DMat3, lifted: DVec3, longest: f64) -> DMat2 {
    let jacobian = numerator(inverse, lifted) / (lifted.z * lifted.z);
    Footprint::with_area(&jacobian, inverse.determinant() / lifted.z.powi(3), longest).along_output()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        /// Whole numbers make the symmetric pairs whose extremes lie between them.
        #[test]
        fn singular_values_between_two_matrices_keep_to_their_bounds(entries: [[i8; 4]; 2], share in 0.0..1.0) {
            let [first, last] = entries.map(|entries| DMat2::from_cols_array(&entries.map(|entry| f64::from(entry % 8))));
            let bounds = SingularValues::of_hull([first, last].into_iter());
            let between = first * share + last * (1.0 - share);
            let major = norm(&between);
            for (value, [least, most]) in [(major, bounds.major), (between.determinant().abs() / major.max(1e-30), bounds.minor)] {
                prop_assert!(least - 1e-9 <= value && value <= most + 1e-9, "{value} is not from {least} to {most}");
            }
        }
    }
}
