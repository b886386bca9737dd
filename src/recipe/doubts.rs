//! Telling a request that is a slip from one that is meant, and refusing the slip.

use super::outcome::Result;
use super::{Recipe, RecipeError, Warning};
use crate::geometry::length::Point;
use crate::{ImageView, SampleType};

/// A grid from -1 to 1 that has been turned reaches the root of 2.
const MAX_FRACTION: f32 = 1.5;

/// Whether points in pixels look like fractions of a picture of this size.
pub(super) fn are_fractions(points: &Option<Box<[Point]>>, picture: [u32; 2]) -> bool {
    let small =
        |points: &[Point]| points.iter().flatten().all(|length| !length.percent && (0.0..=1.0).contains(&length.value));
    picture[0].max(picture[1]) > 2 && points.as_deref().is_some_and(small)
}

impl Recipe {
    /// The doubt as a warning, if the work may go on in spite of it.
    pub(crate) fn tolerate(&self, doubt: Warning) -> Result<Warning> {
        if doubt.is_refused() && !self.as_given { Err(RecipeError::Doubtful(doubt)) } else { Ok(doubt) }
    }

    /// Doubts a table whose positions look like shares of a source of this size, as PyTorch's `grid_sample` takes them.
    #[doc(hidden)]
    pub fn judge_table(&self, planes: [&[f32]; 2], source: [u32; 2]) -> Result<Option<Warning>> {
        let entries = || planes.into_iter().flatten().copied().filter(|entry| !entry.is_nan());
        // A table that is -1 everywhere, OpenCV's mark for no position, is no grid.
        let varies = || entries().next().is_some_and(|first| entries().any(|entry| entry != first));
        let is_grid = !self.relative
            && source[0].max(source[1]) > 4
            && entries().all(|entry| entry.abs() <= MAX_FRACTION)
            && varies();
        is_grid.then(|| self.tolerate(Warning::TableOfFractions)).transpose()
    }

    /// Doubts a mask of integers whose greatest value is 1.
    #[doc(hidden)]
    pub fn judge_mask(&self, mask: ImageView<'_>) -> Result<Option<Warning>> {
        let sample = mask.format().sample();
        let values = || mask.rows().flat_map(|row| row.chunks_exact(sample.bytes())).map(|bytes| sample.read(bytes));
        let is_of_ones = sample != SampleType::F32
            && values().all(|value| value * f64::from(sample.unit()) < 1.5)
            && values().any(|value| value > 0.0);
        is_of_ones.then(|| self.tolerate(Warning::MaskOfOnes)).transpose()
    }
}
