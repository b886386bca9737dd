//! Where the passes read: a coordinate of the source, as a smooth function of two numbers.

use fearless_simd::prelude::*;
use glam::{DVec2, DVec3};

use super::{PassLimits, Rates};
use crate::geometry::polynomial::{Polynomial, QUARTIC};
use crate::plan::{Map, Tile};

/// The largest error of a fitted crossing, as a share of the first pass's scale.
const TOLERANCE: f64 = 0.01;

/// In pixels of the output: how far the passes' kernels reach beyond a tile.
const REACH: f64 = 3.0;

/// A function of (x, y). Like a tile's positions, its values count from the tile's origin.
#[derive(Clone, Debug)]
pub(crate) enum Surface {
    /// For a homography: (a + b x + c y + d x y) / (e + f x + g y), with the coefficients in that order.
    Ratio([f32; 4], [f32; 3]),
    /// For a lens: a polynomial in two variables that each run from -1 to 1. Those are `variables` times (1, x, y).
    Fitted { variables: [[f32; 3]; 2], terms: [[f32; 5]; 5] },
}

impl Surface {
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, x: S::f32s, y: S::f32s) -> S::f32s {
        match *self {
            Self::Ratio([a, b, c, d], [e, f, g]) => {
                x.mul_add(d, c).mul_add(y, x.mul_add(b, a)) / y.mul_add(g, x.mul_add(f, e))
            }
            Self::Fitted { variables: [[a, b, c], [d, e, f]], ref terms } => {
                let (across, down) = (y.mul_add(c, x.mul_add(b, a)), y.mul_add(f, x.mul_add(e, d)));
                let mut sum = S::f32s::splat(simd, 0.0);
                for &[a, b, c, d, e] in terms.iter().rev() {
                    sum = sum
                        .mul_add(down, across.mul_add(e, d).mul_add(across, c).mul_add(across, b).mul_add(across, a));
                }
                sum
            }
        }
    }

    /// A tile's `crossing` and `row`, as [`Passes`](super::Passes) has them. `None` where a lens bends its lines too much.
    pub(super) fn of_tile(tile: &Tile, is_swapped: bool, rates: &[Rates; 2], limits: PassLimits) -> Option<[Self; 2]> {
        let [x, y] = if is_swapped { [1, 0] } else { [0, 1] };
        if let Map::Lens(fit) = &tile.map {
            let terms = fit.position.0;
            let position = if is_swapped { std::array::from_fn(|j| terms.map(|row| row[j])) } else { terms };
            let size = DVec2::new(tile.rect.size[x].into(), tile.rect.size[y].into());
            return through_lens(&Polynomial(position), size, rates, limits);
        }
        let [across, down, start] = [x, y, 2].map(|column| DVec3::from(tile.rows.map(|row| f64::from(row[column]))));
        // The line through the points of one x is (start + x across) x down, as a cross product.
        let (line, change) = (start.cross(down), across.cross(down));
        let ratio = |above: [f64; 4], below: [f64; 3]| {
            Self::Ratio(above.map(|term| (term / below[0]) as f32), below.map(|term| (term / below[0]) as f32))
        };
        Some([
            ratio([-line.z, -change.z, -line.y, -change.y], [line.x, change.x, 0.0]),
            ratio([start.y, across.y, down.y, 0.0], [start.z, across.z, down.z]),
        ])
    }
}

/// `position` is in the tile's own variables, which run from -1 to 1 between its edges.
fn through_lens(
    position: &Polynomial<DVec2, 5>,
    size: DVec2,
    rates: &[Rates; 2],
    limits: PassLimits,
) -> Option<[Surface; 2]> {
    let of_tile = [DVec3::new(1.0 - size.x, 2.0, 0.0) / size.x, DVec3::new(1.0 - size.y, 0.0, 2.0) / size.y];
    // The crossings are fitted over a parallelogram of the source that follows the tile. Rows that share a vector with
    // the tile's own lie in it too.
    let [start, across, down] = [position.0[0][0].y, position.0[0][1].y, position.0[1][0].y];
    let rows_beyond = REACH * rates[1].scale[1] + f64::from(limits.lanes) / 2.0;
    let half = DVec2::new(1.0 + 2.0 * REACH / size.x, down.abs() + rows_beyond);
    let crossing_at = |at: DVec2| {
        let (x, row) = (at.x * half.x, start + across * at.x * half.x + at.y * half.y);
        let line = position.0.map(|terms| terms.iter().rfold(DVec2::ZERO, |sum, &term| sum * x + term));
        // Newton's method. Each round of Horner's rule gives the position on the line and its slope.
        let (mut y, mut found) = (at.y * half.y / down, DVec2::ZERO);
        for _ in 0..4 {
            let (at, slope) = line
                .iter()
                .rfold(Default::default(), |(at, slope): (DVec2, DVec2), &term| (at * y + term, slope * y + at));
            let step = (row - at.y) / slope.y;
            (y, found) = (y + step, at + slope * step);
        }
        found.x
    };
    let crossing = QUARTIC.fit(crossing_at);
    let errors = QUARTIC.errors(|at| (crossing.at(at) - crossing_at(at)).abs());
    let fitted = |variables: [DVec3; 2], terms: [[f64; 5]; 5]| Surface::Fitted {
        variables: variables.map(|it| it.as_vec3().to_array()),
        terms: terms.map(|row| row.map(|term| term as f32)),
    };
    let to_row = (DVec3::new(-start, 0.0, 1.0) - of_tile[0] * across) / half.y;
    (errors.element_sum() <= TOLERANCE * rates[0].scale[0]).then(|| {
        [fitted([of_tile[0] / half.x, to_row], crossing.0), fitted(of_tile, position.0.map(|row| row.map(|it| it.y)))]
    })
}
