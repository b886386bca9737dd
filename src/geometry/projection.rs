//! Projection matrices for every clip-space convention, all from one formula.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};

use super::error::{Result, field_of_view, finite, positive};
use super::{GeometryError, Quad};

/// Which way the camera looks in view space. In both, x is right and y is up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Handedness {
    /// Along +z.
    Left,
    /// Along -z.
    Right,
}

/// The depths of the near and the far plane, after the divide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DepthRange {
    /// Near 0, far 1: wgpu, Direct3D, Metal and Vulkan.
    ZeroToOne,
    /// Near -1, far 1: OpenGL.
    MinusOneToOne,
    /// Near 1, far 0: reversed depth.
    OneToZero,
    /// Near 1, far -1.
    OneToMinusOne,
}

impl DepthRange {
    /// The depths of the near and the far plane.
    pub fn ends(self) -> [f64; 2] {
        match self {
            Self::ZeroToOne => [0.0, 1.0],
            Self::MinusOneToOne => [-1.0, 1.0],
            Self::OneToZero => [1.0, 0.0],
            Self::OneToMinusOne => [1.0, -1.0],
        }
    }
}

/// A handedness and a depth range. There is no default: the caller always names one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ClipSpace {
    /// Which way the camera looks.
    pub handedness: Handedness,
    /// Where the clip planes land.
    pub depth: DepthRange,
}

impl ClipSpace {
    /// Right-handed, depth -1 to 1.
    pub const OPENGL: Self = Self::new(Handedness::Right, DepthRange::MinusOneToOne);
    /// Left-handed, depth 0 to 1.
    pub const DIRECT3D: Self = Self::new(Handedness::Left, DepthRange::ZeroToOne);
    /// Right-handed, depth 0 to 1.
    pub const WGPU: Self = Self::new(Handedness::Right, DepthRange::ZeroToOne);

    /// Any of the eight conventions.
    pub const fn new(handedness: Handedness, depth: DepthRange) -> Self {
        Self { handedness, depth }
    }

    /// The sign of z in the direction of view.
    pub(super) fn forward(self) -> f64 {
        if self.handedness == Handedness::Left { 1.0 } else { -1.0 }
    }
}

/// A perspective projection from view space to clip space.
///
/// Every constructor takes `f64::INFINITY` for `far`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    matrix: DMat4,
    inverse: DMat4,
    clip: ClipSpace,
}

impl Projection {
    /// A centred frustum with a vertical field of view, and `aspect` as width over height.
    pub fn perspective(fov: f64, aspect: f64, near: f64, far: f64, clip: ClipSpace) -> Result<Self> {
        let zoom = (field_of_view(fov)? / 2.0).tan().recip();
        let across = zoom / positive("the aspect ratio", aspect)?;
        Self::through(DMat3::from_diagonal(DVec3::new(across, zoom, 1.0)), 1.0, near, far, clip)
    }

    /// An off-centre frustum through a rectangle on the near plane.
    pub fn frustum(
        [left, right]: [f64; 2],
        [bottom, top]: [f64; 2],
        near: f64,
        far: f64,
        clip: ClipSpace,
    ) -> Result<Self> {
        let size = DVec2::new(positive("right - left", right - left)?, positive("top - bottom", top - bottom)?);
        let centre = DVec2::new(left + right, bottom + top) / 2.0;
        let lens = DMat3::from_diagonal((2.0 * near / size).extend(1.0)) * DMat3::from_translation(-centre / near);
        Self::through(lens, 1.0, near, far, clip)
    }

    /// A frustum through any convex quad on the near plane: keystone correction for a projector.
    ///
    /// The corners go to (-1, -1), (1, -1), (1, 1) and (-1, 1), so they run anticlockwise from the
    /// bottom left. Unless they make a parallelogram, no matrix gives both clip planes a constant
    /// depth. The near plane has one; the far plane reaches the end of the range at one corner and
    /// stays inside it elsewhere, so nothing nearer than `far` is clipped.
    pub fn from_viewport(viewport: &Quad, near: f64, far: f64, clip: ClipSpace) -> Result<Self> {
        let square = Quad::new(Quad::UNIT.corners().map(|corner| corner * 2.0 - 1.0))?;
        let onto_square = viewport.matrix_to(&square);
        let weights = viewport.corners().map(|corner| onto_square.row(2).dot(corner.extend(1.0)));
        let mean = weights.iter().sum::<f64>() / 4.0;
        let least = weights.into_iter().fold(f64::INFINITY, f64::min);
        let lens = onto_square * DMat3::from_diagonal(DVec3::new(near, near, 1.0) / mean);
        Self::through(lens, least / mean, near, far, clip)
    }

    /// Adds depth to a `lens` that maps (x, y, distance) to clip (x, y, w).
    /// `least_w` is the least w at distance 1 in the viewport.
    fn through(lens: DMat3, least_w: f64, near: f64, far: f64, clip: ClipSpace) -> Result<Self> {
        if !(near > 0.0 && near < far) {
            return Err(GeometryError::ClipPlanes { near, far });
        }
        let [z0, z1] = clip.depth.ends();
        let row = |i| (lens.row(i) * DVec3::new(1.0, 1.0, clip.forward())).extend(0.0);
        let past_near = DVec4::new(0.0, 0.0, clip.forward(), -near);
        let depth = row(2) * z0 + past_near * (least_w * (z1 - z0) / (1.0 - near / far));
        let matrix = DMat4::from_cols(row(0), row(1), depth, row(2)).transpose();
        finite("the projection", &matrix.to_cols_array())?;
        let inverse = matrix.try_inverse().filter(DMat4::is_finite).ok_or(GeometryError::Singular)?;
        Ok(Self { matrix, inverse, clip })
    }

    /// The matrix from view space to clip space.
    pub fn matrix(&self) -> DMat4 {
        self.matrix
    }

    /// The matrix from clip space to view space.
    pub fn inverse_matrix(&self) -> DMat4 {
        self.inverse
    }

    /// The convention that it was built for.
    pub(crate) fn clip_space(&self) -> ClipSpace {
        self.clip
    }
}
