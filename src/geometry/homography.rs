//! The projective map of the plane, with its front side.

use glam::{DMat3, DVec2, DVec3};

use super::error::{Result, finite};
use super::{GeometryError, Quad};

/// A perspective map from a source plane to an output plane.
///
/// `H` and `-H` move points alike, but only the side of the horizon where `w > 0` is in front of
/// the camera. So the sign of the matrix is kept, and nothing divides by its last entry. Quads,
/// point pairs, tilts and cameras know their front. A bare matrix does not, until
/// [`with_front_at`](Self::with_front_at) or a [`Warp`](crate::Warp) settles it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Homography {
    forward: DMat3,
    backward: DMat3,
    knows_front: bool,
}

impl Homography {
    /// The map that moves nothing.
    pub const IDENTITY: Self = Self { forward: DMat3::IDENTITY, backward: DMat3::IDENTITY, knows_front: true };

    /// The map that sends each corner of `source` to the same corner of `output`.
    #[inline]
    pub fn from_quads(source: &Quad, output: &Quad) -> Result<Self> {
        Self::from_signed(source.matrix_to(output))
    }

    /// A shift by `offset`.
    pub fn from_translation(offset: impl Into<DVec2>) -> Result<Self> {
        Self::from_signed(DMat3::from_translation(offset.into()))
    }

    /// A scaling about the origin. A negative factor flips.
    pub fn from_scale(factors: impl Into<DVec2>) -> Result<Self> {
        Self::from_signed(DMat3::from_diagonal(factors.into().extend(1.0)))
    }

    /// A turn about the origin, anticlockwise on screen (y down).
    pub fn from_rotation(radians: f64) -> Result<Self> {
        finite("the angle", &[radians])?;
        Self::from_signed(DMat3::from_angle(-radians))
    }

    /// Takes a matrix whose sign is meant.
    #[inline]
    pub(crate) fn from_signed(matrix: DMat3) -> Result<Self> {
        let magnitude = (matrix.x_axis.abs() + matrix.y_axis.abs() + matrix.z_axis.abs()).element_sum();
        let forward = if (1e-30..1e30).contains(&magnitude) { matrix } else { rescaled(matrix)? };
        if is_singular(&forward) {
            return Err(GeometryError::Singular);
        }
        Ok(Self { forward, backward: forward.inverse(), knows_front: true })
    }

    /// Takes a matrix whose sign is an accident. An affine one has no horizon, so it is all front.
    pub(super) fn from_bare(matrix: DMat3) -> Result<Self> {
        let signed = Self::from_signed(matrix)?;
        Ok(if signed.is_affine() { signed.with_front_at(DVec2::ZERO) } else { signed.without_front() })
    }

    pub(super) fn without_front(self) -> Self {
        Self { knows_front: false, ..self }
    }

    /// The matrix from source to output, with pixel centres on halves.
    pub fn matrix(&self) -> DMat3 {
        self.forward
    }

    /// The map from output to source, with the same front.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self { forward: self.backward, backward: self.forward, ..*self }
    }

    /// This map followed by `next`.
    pub fn then(&self, next: &Self) -> Result<Self> {
        let product = Self::from_signed(next.forward * self.forward)?;
        if self.knows_front && next.knows_front { Ok(product) } else { Self::from_bare(product.forward) }
    }

    /// Whether parallel lines stay parallel, so that there is no horizon.
    pub fn is_affine(&self) -> bool {
        self.forward.x_axis.z == 0.0 && self.forward.y_axis.z == 0.0
    }

    /// Whether the front side comes out as a mirror image.
    pub fn is_mirrored(&self) -> bool {
        self.forward.determinant() < 0.0
    }

    /// Whether it is settled which side of the horizon is in front.
    pub fn knows_front(&self) -> bool {
        self.knows_front
    }

    /// The same map, with its front on the side where this source point lies.
    #[must_use]
    pub fn with_front_at(&self, point: impl Into<DVec2>) -> Self {
        if self.lift(point.into()).z < 0.0 { self.other_side() } else { Self { knows_front: true, ..*self } }
    }

    /// The same map, with front and back exchanged.
    #[must_use]
    pub fn other_side(&self) -> Self {
        Self { forward: -self.forward, backward: -self.backward, knows_front: true }
    }

    /// The image of a point, or `None` on or behind the horizon.
    ///
    /// While the front is not known, both sides map.
    pub fn map_point(&self, point: impl Into<DVec2>) -> Option<DVec2> {
        let lifted = self.lift(point.into());
        let image = lifted.truncate() / lifted.z;
        ((lifted.z > 0.0 || !self.knows_front) && image.is_finite()).then_some(image)
    }

    /// The image of a quad, which must lie wholly in front of the horizon.
    pub fn map_quad(&self, quad: &Quad) -> Result<Quad> {
        Quad::new(self.map_corners(quad)?)
    }

    /// The images of a quad's corners, however thin a figure they make.
    pub(crate) fn map_corners(&self, quad: &Quad) -> Result<[DVec2; 4]> {
        let corners = quad.corners();
        let signed = if self.knows_front { *self } else { self.with_front_at(corners[0]) };
        match corners.map(|corner| signed.map_point(corner)) {
            [Some(a), Some(b), Some(c), Some(d)] => Ok([a, b, c, d]),
            [None, None, None, None] => Err(GeometryError::BehindCamera),
            _ => Err(GeometryError::Unbounded),
        }
    }

    pub(super) fn lift(&self, point: DVec2) -> DVec3 {
        self.forward * point.extend(1.0)
    }
}

/// Any positive multiple is the same map, so a scale that would overflow is taken out.
#[cold]
fn rescaled(matrix: DMat3) -> Result<DMat3> {
    let entries = matrix.to_cols_array();
    finite("the matrix", &entries)?;
    Ok(matrix / entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs())))
}

/// Whether the determinant is lost in the rounding of its own six terms.
///
/// Unlike a bound on the determinant itself, this does not depend on the units of either plane.
#[inline]
pub(super) fn is_singular(matrix: &DMat3) -> bool {
    let DMat3 { x_axis: a, y_axis: b, z_axis: c } = matrix.abs();
    let terms = a.x * (b.y * c.z + b.z * c.y) + a.y * (b.x * c.z + b.z * c.x) + a.z * (b.x * c.y + b.y * c.x);
    let determinant = matrix.determinant().abs();
    determinant.is_nan() || determinant <= (4e-15 * terms).max(1e-150)
}

impl Quad {
    /// The map from the unit square onto this quad.
    pub fn map_from_unit_square(&self) -> Result<Homography> {
        Homography::from_quads(&Self::UNIT, self)
    }

    /// The map from this quad onto the unit square.
    pub fn map_to_unit_square(&self) -> Result<Homography> {
        Homography::from_quads(self, &Self::UNIT)
    }
}
