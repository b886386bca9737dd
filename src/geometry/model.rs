//! The kinds of map that point pairs are fitted with, and the least-squares fit of the linear ones.

use glam::{DMat2, DMat3, DVec2};

use super::GeometryError;

/// A source point and its place in the output.
pub(super) type Pair = (DVec2, DVec2);

/// A kind of map. The less general it is, the fewer pairs fix it and the less their errors bend it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// Any perspective map. It takes 4 pairs.
    #[default]
    Homography,
    /// One that keeps parallel lines parallel. It takes 3.
    Affine,
    /// A turn, one scale and a shift, with no mirroring. It takes 2.
    Similarity,
}

impl Model {
    /// The most general kind that this many pairs can fix.
    pub fn for_pairs(count: usize) -> Self {
        match count {
            4.. => Self::Homography,
            3 => Self::Affine,
            _ => Self::Similarity,
        }
    }

    /// The fewest pairs that fix it.
    pub fn least_pairs(self) -> usize {
        match self {
            Self::Homography => 4,
            Self::Affine => 3,
            Self::Similarity => 2,
        }
    }

    pub(super) fn too_few(self, found: usize) -> GeometryError {
        match self {
            Self::Homography => GeometryError::TooFewPoints { found },
            Self::Affine => GeometryError::TooFewPairs { what: "an affine map", needed: 3, found },
            Self::Similarity => GeometryError::TooFewPairs { what: "a similarity", needed: 2, found },
        }
    }

    pub(super) fn undetermined(self) -> GeometryError {
        match self {
            Self::Homography => GeometryError::Collinear,
            Self::Affine => GeometryError::Undetermined { needs: "an affine map needs 3 that are not on one line" },
            Self::Similarity => GeometryError::Undetermined { needs: "a similarity needs 2 that differ" },
        }
    }
}

/// The affine map, or with `similar` the similarity, of least squared distances in the output.
pub(super) fn fit_linear(pairs: &[Pair], similar: bool) -> Option<DMat3> {
    let sum = pairs.iter().fold((DVec2::ZERO, DVec2::ZERO), |sum, pair| (sum.0 + pair.0, sum.1 + pair.1));
    let centres = (sum.0 / pairs.len() as f64, sum.1 / pairs.len() as f64);
    // The sums of p p^T and of q p^T, about the centres.
    let (mut spread, mut cross) = (DMat2::ZERO, DMat2::ZERO);
    for (from, to) in pairs.iter().map(|pair| (pair.0 - centres.0, pair.1 - centres.1)) {
        spread += DMat2::from_cols(from * from.x, from * from.y);
        cross += DMat2::from_cols(to * from.x, to * from.y);
    }
    let trace = spread.x_axis.x + spread.y_axis.y;
    let linear = if similar {
        let turn = DVec2::new(cross.x_axis.x + cross.y_axis.y, cross.x_axis.y - cross.y_axis.x) / trace;
        DMat2::from_cols(turn, turn.perp())
    } else if spread.determinant() > 1e-13 * trace * trace {
        cross * spread.inverse()
    } else {
        return None;
    };
    let shift = centres.1 - linear * centres.0;
    linear
        .is_finite()
        .then(|| DMat3::from_cols(linear.x_axis.extend(0.0), linear.y_axis.extend(0.0), shift.extend(1.0)))
}
