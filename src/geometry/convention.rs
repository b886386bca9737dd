//! Matrices as other tools write them.

use glam::{DMat3, DVec2};

use super::error::Result;
use super::{GeometryError, Homography};

/// What the numbers of a matrix mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Convention {
    /// Source to output, pixel centres on halves: quadwarp, ImageMagick and CSS.
    Edges,
    /// Source to output, pixel centres on integers: OpenCV, scikit-image, kornia and imageproc.
    OpenCv,
    /// Output to source, pixel centres on halves: Pillow.
    Pillow,
}

impl Convention {
    /// What to add to both coordinates of a point in this convention to get ours.
    ///
    /// A map between points that are no pixels, such as latitudes, comes back unchanged only if its
    /// points go in and its matrix comes out under the same convention.
    #[doc(hidden)]
    pub fn point_offset(self) -> f64 {
        if self == Self::OpenCv { 0.5 } else { 0.0 }
    }
}

/// The same map in coordinates that are `shift` larger on both planes.
fn recentre(matrix: DMat3, shift: f64) -> DMat3 {
    DMat3::from_translation(DVec2::splat(shift)) * matrix * DMat3::from_translation(DVec2::splat(-shift))
}

impl Homography {
    /// Takes a bare matrix. One that is singular or not finite is an error.
    pub fn from_matrix(matrix: DMat3, convention: Convention) -> Result<Self> {
        let as_given = Self::from_bare(matrix)?;
        match convention {
            Convention::Edges => Ok(as_given),
            Convention::OpenCv => Self::from_bare(recentre(as_given.matrix(), 0.5)),
            Convention::Pillow => Ok(as_given.inverse()),
        }
    }

    /// Takes a bare matrix row by row, as it is printed.
    pub fn from_rows(rows: [[f64; 3]; 3], convention: Convention) -> Result<Self> {
        Self::from_matrix(DMat3::from_cols_array_2d(&rows).transpose(), convention)
    }

    /// Takes 9 numbers row by row, 8 where the ninth is 1, or 6 for an affine map.
    pub fn from_numbers(numbers: &[f64], convention: Convention) -> Result<Self> {
        if ![6, 8, 9].contains(&numbers.len()) {
            let what = "numbers in the matrix (or 6 for an affine map, or 8 for Pillow)";
            return Err(GeometryError::Count { what, expected: 9, found: numbers.len() });
        }
        let mut entries = DMat3::IDENTITY.to_cols_array();
        entries[..numbers.len()].copy_from_slice(numbers);
        Self::from_matrix(DMat3::from_cols_array(&entries).transpose(), convention)
    }

    /// The matrix row by row. Its sign is kept, so `w > 0` in front.
    pub fn to_rows(&self, convention: Convention) -> [[f64; 3]; 3] {
        let matrix = match convention {
            Convention::Edges => self.matrix(),
            Convention::OpenCv => recentre(self.matrix(), -0.5),
            Convention::Pillow => self.inverse().matrix(),
        };
        // Adding zero turns -0 into 0.
        matrix.transpose().to_cols_array_2d().map(|row| row.map(|entry| entry + 0.0))
    }

    /// The eight coefficients of Pillow's `Image.transform(size, PERSPECTIVE, data)`.
    pub fn to_pillow(&self) -> Result<[f64; 8]> {
        let rows = self.to_rows(Convention::Pillow);
        let [g, h, last] = rows[2];
        if last.abs() <= 1e-12 * g.hypot(h) {
            return Err(GeometryError::NoPillowForm);
        }
        Ok(std::array::from_fn(|i| rows[i / 3][i % 3] / last))
    }

    /// A CSS `matrix3d(...)`, for an element with `transform-origin: 0 0`.
    pub fn to_css(&self) -> String {
        let [[a, b, c], [d, e, f], [g, h, i]] = self.to_rows(Convention::Edges);
        format!("matrix3d({a}, {d}, 0, {g}, {b}, {e}, 0, {h}, 0, 0, 1, 0, {c}, {f}, 0, {i})")
    }
}
