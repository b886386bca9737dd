//! The conventions in which a homography takes points and gives its matrix, where a call names none.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::Convention;

use crate::parse;

/// `None` stands where any default could be half a unit off.
#[derive(Clone, Copy, PartialEq)]
pub struct Defaults {
    points: Option<Convention>,
    matrix: Option<Convention>,
}

/// For pickling.
pub type DefaultNames = (Option<String>, Option<String>);

impl Defaults {
    /// Of a map between pictures that the library has made. Its points are ours, and its matrix is for OpenCV.
    pub const OF_PIXELS: Self = Self { points: Some(Convention::Edges), matrix: Some(Convention::OpenCv) };

    /// Of a map whose numbers came in this convention. Points that came with none may be no pixels at all.
    pub fn of(convention: Option<Convention>) -> Self {
        let points = convention.filter(|&it| it == Convention::OpenCv).unwrap_or(Convention::Edges);
        Self { points: Some(points), matrix: convention }
    }

    /// Of this map once it has warped a picture, which shows that its points are pixels.
    pub fn once_drawn(self) -> Self {
        Self { matrix: self.matrix.or(Self::OF_PIXELS.matrix), ..self }
    }

    /// Of two maps, one after the other.
    pub fn shared_with(self, other: Self) -> Self {
        let shared = |own: Option<Convention>, other| own.filter(|_| own == other);
        Self { points: shared(self.points, other.points), matrix: shared(self.matrix, other.matrix) }
    }

    pub fn points(self, named: Option<&str>) -> PyResult<Convention> {
        let cause = "this map joins two of different conventions; give convention=\"opencv\" for points with pixel \
                     centres on whole numbers, or \"edges\" for halves";
        named.map_or_else(|| self.points.ok_or_else(|| PyValueError::new_err(cause)), parse)
    }

    pub fn matrix(self, named: Option<&str>) -> PyResult<Convention> {
        let cause = "no convention is stated, so the matrix could be half a unit off. Give convention=\"opencv\" to \
                     from_quads or fit for the matrix of the points as they are, as OpenCV does. Or call \
                     matrix(\"opencv\") for OpenCV's matrix of quadwarp's points, whose pixel centres lie on halves";
        named.map_or_else(|| self.matrix.ok_or_else(|| PyValueError::new_err(cause)), parse)
    }

    pub fn names(self) -> DefaultNames {
        [self.points, self.matrix].map(|it| it.map(|convention| convention.name().into())).into()
    }

    pub fn from_names((points, matrix): DefaultNames) -> PyResult<Self> {
        let [points, matrix] = [points, matrix].map(|name| name.as_deref().map(parse).transpose());
        Ok(Self { points: points?, matrix: matrix? })
    }
}
