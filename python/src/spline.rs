//! Thin-plate splines.

use std::sync::Arc;

use pyo3::prelude::*;
use quadwarp::geometry;
use quadwarp::glam::DVec2;

use crate::arrays::{Matrix, Numbers, matrix};
use crate::homography::points_in;
use crate::{Raise, parse};

/// The thin-plate spline that takes each of 3 to 2,000 source points to its output point, for `morph`.
///
/// Under the convention "edges" a picture spans (0, 0) to (width, height). Under "opencv", pixel centres lie on whole numbers.
/// Its methods default to the one in which its points came.
#[pyclass(frozen, module = "quadwarp")]
pub struct Spline {
    pub spline: Arc<geometry::Spline>,
    pub convention: quadwarp::Convention,
}

type Arguments = (Vec<[f64; 2]>, Vec<[f64; 2]>, &'static str);

impl Spline {
    fn mapped<'py>(
        &self,
        points: &Numbers<'py>,
        convention: Option<&str>,
        map: fn(&geometry::Spline, DVec2) -> Option<DVec2>,
    ) -> PyResult<Matrix<'py>> {
        let (py, convention) = (points.py(), convention.map_or(Ok(self.convention), parse)?);
        let image = |point: [f64; 2]| map(&self.spline, point.into()).unwrap_or(DVec2::NAN) - convention.point_offset();
        let points = points_in(points, convention)?;
        matrix(py, py.detach(|| Vec::from_iter(points.into_iter().map(|point| image(point).to_array()))))
    }
}

#[pymethods]
impl Spline {
    #[new]
    #[pyo3(signature = (source, output, convention = "edges"))]
    fn new(py: Python<'_>, source: Numbers<'_>, output: Numbers<'_>, convention: &str) -> PyResult<Self> {
        let convention = parse(convention)?;
        let (source, output) = (points_in(&source, convention)?, points_in(&output, convention)?);
        Ok(Self { spline: py.detach(|| geometry::Spline::fit(&source, &output)).raise()?.into(), convention })
    }

    /// Where (n, 2) points of the source show in the output. In a fold, one may become NaN.
    #[pyo3(signature = (points, *, convention = None))]
    fn map_points<'py>(&self, points: Numbers<'py>, convention: Option<&str>) -> PyResult<Matrix<'py>> {
        self.mapped(&points, convention, |spline, point| spline.map_point(point))
    }

    /// Where (n, 2) points of the output look in the source.
    #[pyo3(signature = (points, *, convention = None))]
    fn source_points<'py>(&self, points: Numbers<'py>, convention: Option<&str>) -> PyResult<Matrix<'py>> {
        self.mapped(&points, convention, |spline, point| Some(spline.source_point(point)))
    }

    fn __repr__(&self) -> String {
        format!("<Spline through {} pairs>", self.spline.pairs().len())
    }

    /// For pickling.
    fn __getnewargs__(&self) -> Arguments {
        let own = |point: DVec2| (point - self.convention.point_offset()).to_array();
        let (source, output) = self.spline.pairs().iter().map(|&(from, to)| (own(from), own(to))).unzip();
        (source, output, self.convention.name())
    }
}
