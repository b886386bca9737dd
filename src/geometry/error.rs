//! Why a figure or a matrix was refused, and the checks that constructors share.

use std::f64::consts::PI;

/// Geometry that defines no usable map.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum GeometryError {
    /// A value is NaN or infinite.
    #[error("{what} holds a number that is not finite")]
    NotFinite { what: &'static str },
    /// A value that must be above zero is not.
    #[error("{what} must be a finite number above 0, not {value}")]
    NotPositive { what: &'static str, value: f64 },
    /// A matrix has no inverse.
    #[error("the matrix is singular: it flattens the picture to a line or a point")]
    Singular,
    /// The corners do not go round the quad. `reordered` holds them in an order that does.
    #[error(
        "the quad's sides cross; give the corners as top left, top right, bottom right, bottom left: \"{}\"",
        .reordered.map(|[x, y]| format!("{x},{y}")).join(" ")
    )]
    CrossedQuad { reordered: [[f64; 2]; 4] },
    /// One corner, counted from 0, points into the quad.
    #[error("the quad is concave: corner {} of 4 lies inside the triangle of the others", .corner + 1)]
    ConcaveQuad { corner: usize },
    /// One corner, counted from 0, is in line with its neighbours or on top of one.
    #[error("the quad is flat: corner {} of 4 is in line with its neighbours", .corner + 1)]
    FlatQuad { corner: usize },
    /// A field of view is not between 0 and half a turn.
    #[error("the field of view must lie between 0 and 180 degrees, not {}", (.radians.to_degrees() * 1e9).round() / 1e9)]
    FieldOfView { radians: f64 },
    /// The clip planes are out of order.
    #[error("the clip planes need 0 < near < far, but near is {near} and far is {far}")]
    ClipPlanes { near: f64, far: f64 },
    /// The camera lies in the picture's plane.
    #[error("the picture is seen exactly edge-on, so it has no area")]
    EdgeOn,
    /// The horizon crosses the picture, so its image has no bounds.
    #[error("the result is unbounded, because the horizon crosses the source; give a size")]
    Unbounded,
    /// All of the picture lies behind the camera.
    #[error("the whole picture is behind the camera")]
    BehindCamera,
    /// Pillow's eight numbers cannot express a map whose ninth is 0.
    #[error("Pillow's 8 numbers cannot express this map: the output's origin lies on the horizon")]
    NoPillowForm,
    /// A list has the wrong length.
    #[error("expected {expected} {what}, found {found}")]
    Count { what: &'static str, expected: usize, found: usize },
    /// A fit needs four pairs.
    #[error("a homography needs at least 4 point pairs, found {found}")]
    TooFewPoints { found: usize },
    /// The points leave the homography undetermined.
    #[error("the points are collinear or repeated: a homography needs 4 with no 3 on one line")]
    Collinear,
    /// A fit of an affine map or a similarity has too few pairs.
    #[error("{what} needs at least {needed} point pairs, found {found}")]
    TooFewPairs { what: &'static str, needed: usize, found: usize },
    /// A spline has too many pairs.
    #[error("a spline takes at most {most} point pairs, found {found}")]
    TooManyPairs { most: usize, found: usize },
    /// Two pairs of a spline have all but the same output point.
    #[error(
        "no spline takes {} to {} and {} to {}, since those places all but coincide; leave one pair out",
        shown(.sources[0]), shown(.outputs[0]), shown(.sources[1]), shown(.outputs[1])
    )]
    SplineTears { sources: [[f64; 2]; 2], outputs: [[f64; 2]; 2] },
    /// The points leave an affine map or a similarity undetermined.
    #[error("the points are collinear or repeated: {needs}")]
    Undetermined { needs: &'static str },
    /// RANSAC found nothing that wrong pairs would not give too.
    #[error(
        "no more pairs agree than chance gives: at best {agreeing} of {pairs}; check the matches and the threshold, or try more samples"
    )]
    NoConsensus { agreeing: usize, pairs: usize },
    /// A confidence is no probability.
    #[error("the confidence must be above 0 and at most 1, not {value}")]
    Confidence { value: f64 },
    /// A line was given no direction.
    #[error("a line needs two distinct points, or a normal that is not zero")]
    NoLine,
    /// The dimension is outside what [`Hypercuboid`](super::Hypercuboid) supports.
    #[error("a cuboid needs 2 to 256 dimensions, found {found}")]
    Dimension { found: usize },
    /// The defining vertices make a flat or non-convex solid.
    #[error("the solid is no projective image of a cube: it is flat or not convex")]
    NotACuboid,
    /// A vertex is not where the defining vertices put it.
    #[error("the solid is no projective image of a cube: vertex {index} is off by {distance:.3e}")]
    VertexOff { index: usize, distance: f64 },
    /// A matrix scales, shears or mirrors.
    #[error("the matrix is no rotation: its rows must have the length 1, be at right angles, and not mirror")]
    NotARotation,
    /// A flat panorama would reach its horizon.
    #[error("the pictures reach 90 degrees from straight ahead, so a flat panorama of them has no end; give a size")]
    TooWideForFlat,
    /// A cylindrical panorama would reach a pole.
    #[error("a picture looks straight up or down, so a cylindrical panorama of it has no end; give a size")]
    SeesPole,
    /// A calibration cannot be read, or does not fit the picture or its points.
    #[error("{cause}")]
    Calibration { cause: String },
}

fn shown([x, y]: [f64; 2]) -> String {
    format!("{x},{y}")
}

pub(super) type Result<T> = std::result::Result<T, GeometryError>;

pub(super) fn finite(what: &'static str, values: &[f64]) -> Result<()> {
    if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(GeometryError::NotFinite { what }) }
}

pub(super) fn positive(what: &'static str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() { Ok(value) } else { Err(GeometryError::NotPositive { what, value }) }
}

pub(super) fn field_of_view(radians: f64) -> Result<f64> {
    if radians > 0.0 && radians < PI { Ok(radians) } else { Err(GeometryError::FieldOfView { radians }) }
}

/// A picture's size as a vector.
pub(super) fn extent([width, height]: [u32; 2]) -> Result<glam::DVec2> {
    Ok(glam::DVec2::new(positive("the width", width.into())?, positive("the height", height.into())?))
}
