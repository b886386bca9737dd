//! A map's Jacobian: the 2 x 2 matrix whose columns say how far one step along x, and one along y, moves a position.

use glam::{DMat2, DMat3, DVec2, DVec3};

/// A homography's Jacobian times w^2, at the point that its matrix takes to `lifted`.
pub(crate) fn numerator(matrix: &DMat3, lifted: DVec3) -> DMat2 {
    let slope = |column: DVec3| column.truncate() * lifted.z - lifted.truncate() * column.z;
    DMat2::from_cols(slope(matrix.x_axis), slope(matrix.y_axis))
}

/// Any matrix is a scaled rotation plus a scaled reflection. These are their first columns, and the
/// singular values are the sum and the difference of the two lengths.
pub(crate) fn rotation_and_reflection(matrix: &DMat2) -> [DVec2; 2] {
    let [a, b, c, d] = matrix.to_cols_array();
    [DVec2::new(a + d, b - c) / 2.0, DVec2::new(a - d, b + c) / 2.0]
}

/// The larger singular value.
pub(crate) fn norm(matrix: &DMat2) -> f64 {
    let [rotation, reflection] = rotation_and_reflection(matrix);
    rotation.length() + reflection.length()
}
