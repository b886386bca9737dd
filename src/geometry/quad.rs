//! Convex quadrilaterals.

use glam::{DMat2, DMat3, DVec2};

use super::GeometryError;
use super::error::{Result, extent, finite};

/// A corner is flat when its triangle has less than this share of the quad's size squared.
const FLAT: f64 = 1e-10;

/// A convex quadrilateral, with corners in the order top left, top right, bottom right, bottom left.
///
/// Either winding is valid. A map between quads of opposite windings mirrors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quad {
    corners: [DVec2; 4],
}

impl Quad {
    /// The square from (0, 0) to (1, 1).
    pub const UNIT: Self = Self { corners: [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y] };

    /// Takes four corners in order. A crossed, concave or flat quad is an error.
    #[inline]
    pub fn new(corners: [impl Into<DVec2>; 4]) -> Result<Self> {
        let corners @ [a, b, c, d]: [DVec2; 4] = corners.map(Into::into);
        let turns =
            [(a - d).perp_dot(b - a), (b - a).perp_dot(c - b), (c - b).perp_dot(d - c), (d - c).perp_dot(a - d)];
        let least = FLAT * (a.distance_squared(c) + b.distance_squared(d));
        if turns.iter().all(|&turn| turn > least) || turns.iter().all(|&turn| turn < -least) {
            return Ok(Self { corners });
        }
        finite("the quad", &[least, turns.iter().sum()])?;
        if let Some(corner) = turns.iter().position(|turn| turn.abs() <= least) {
            return Err(GeometryError::FlatQuad { corner });
        }
        match turns.iter().filter(|&&turn| turn > 0.0).count() {
            2 => Err(GeometryError::CrossedQuad {
                reordered: clockwise_order(&corners).map(|index| corners[index].into()),
            }),
            right_turns => {
                let corner = turns.iter().position(|&turn| (turn > 0.0) == (right_turns == 1));
                Err(GeometryError::ConcaveQuad { corner: corner.unwrap_or(0) })
            }
        }
    }

    /// Takes four corners in any order. They go clockwise, with the side that runs most nearly from
    /// left to right on top, so text that leans by less than 45 degrees comes out upright.
    pub fn from_unordered(corners: [impl Into<DVec2>; 4]) -> Result<Self> {
        let corners = corners.map(Into::into);
        let order = clockwise_order(&corners);
        let mut sorted = Self::new(order.map(|index| corners[index])).map_err(|error| match error {
            GeometryError::ConcaveQuad { corner } => GeometryError::ConcaveQuad { corner: order[corner] },
            GeometryError::FlatQuad { corner } => GeometryError::FlatQuad { corner: order[corner] },
            error => error,
        })?;
        let side = |index: usize| (sorted.corners[(index + 1) % 4] - sorted.corners[index]).normalize();
        // Between two sides at 45 degrees, the one that rises is taken.
        let level = |index: &usize| side(*index).x - 1e-9 * side(*index).y;
        let top = (0..4).max_by(|a, b| level(a).total_cmp(&level(b))).unwrap_or(0);
        sorted.corners.rotate_left(top);
        Ok(sorted)
    }

    /// The outline of a picture of this width and height.
    pub fn frame(size: [u32; 2]) -> Result<Self> {
        let size = extent(size)?;
        Ok(Self { corners: Self::UNIT.corners.map(|corner| corner * size) })
    }

    /// The corners, in the order given.
    pub fn corners(&self) -> [DVec2; 4] {
        self.corners
    }

    /// Points all round it, so close together that straight lines between their images follow a curved map.
    pub(crate) fn outline(&self) -> impl Iterator<Item = DVec2> + use<> {
        const ON_A_SIDE: u32 = 256;
        let corners = self.corners();
        (0..4 * ON_A_SIDE).map(move |index| {
            let side = (index / ON_A_SIDE) as usize;
            corners[side].lerp(corners[(side + 1) % 4], f64::from(index % ON_A_SIDE) / f64::from(ON_A_SIDE))
        })
    }

    /// The area enclosed.
    pub fn area(&self) -> f64 {
        self.signed_area().abs()
    }

    /// Whether the corners run clockwise on screen (y down), as a picture's own do.
    pub fn is_clockwise(&self) -> bool {
        self.signed_area() > 0.0
    }

    fn signed_area(&self) -> f64 {
        let [a, b, c, d] = self.corners;
        (c - a).perp_dot(d - b) / 2.0
    }

    /// The matrix onto `target`, scaled to w = 1 at the first corner. Convexity keeps w positive.
    #[inline]
    pub(super) fn matrix_to(&self, target: &Self) -> DMat3 {
        // In the basis of the two sides at its first corner, a quad is fixed by its third corner.
        let sides = |[p00, p10, _, p01]: [DVec2; 4]| DMat2::from_cols(p10 - p00, p01 - p00);
        let (p, q) = (self.corners, target.corners);
        let into_sides = sides(p).inverse();
        let from = into_sides * (p[2] - p[0]);
        let to = sides(q).inverse() * (q[2] - q[0]);
        let gain = to / from * ((from.element_sum() - 1.0) / (to.element_sum() - 1.0));
        let between = DMat3::from_cols(
            (sides(q).x_axis * gain.x + q[0] * (gain.x - 1.0)).extend(gain.x - 1.0),
            (sides(q).y_axis * gain.y + q[0] * (gain.y - 1.0)).extend(gain.y - 1.0),
            q[0].extend(1.0),
        );
        let column = |side: DVec2| between.x_axis * side.x + between.y_axis * side.y;
        let (x_axis, y_axis) = (column(into_sides.x_axis), column(into_sides.y_axis));
        DMat3::from_cols(x_axis, y_axis, between.z_axis - x_axis * p[0].x - y_axis * p[0].y)
    }
}

/// The indices of the corners as they lie round their centre, from the first on.
fn clockwise_order(corners: &[DVec2; 4]) -> [usize; 4] {
    let (centre, mut order) = (corners.iter().sum::<DVec2>() / 4.0, [0, 1, 2, 3]);
    let angle = |index: &usize| (corners[*index] - centre).to_angle();
    order.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let first = order.iter().position(|&index| index == 0).unwrap_or(0);
    order.rotate_left(first);
    order
}
