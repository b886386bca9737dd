//! What a recipe comes to for one picture: a warp and its warnings, or an error.

use std::fmt;

use crate::Warp;
use crate::geometry::{Fit, GeometryError};
use crate::spelling::Spelling;

/// A recipe, applied to the size of a source.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resolved {
    /// What to run.
    pub warp: Warp,
    /// What its user should be told.
    pub warnings: Vec<Warning>,
    /// How well point pairs fit, if the map comes from those.
    pub fit: Option<Fit>,
    /// A calibration applies, so the warp's homography starts from the undistorted picture.
    pub undistorted: bool,
    /// For `undistort`, the output's camera matrix: row by row, in OpenCV's convention.
    pub camera_matrix: Option<[[f64; 3]; 3]>,
}

/// Geometry that can be drawn, but is probably not what was meant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The corners run anticlockwise.
    Mirrored,
    /// None of the source lands in the output.
    NothingShows,
    /// The same for a matrix or point pairs, which may have been meant the other way round.
    WrongDirection,
    /// Point pairs miss the fitted map by this many pixels, as a root mean square.
    PoorFit(f64),
    /// The horizon runs between the point pairs.
    PairsAcrossHorizon,
    /// All points lie within one pixel of the picture's corner, as fractions of its sides would.
    Fractions,
    /// The calibration is for the first size, and was scaled to the second.
    CalibrationScaled([u32; 2], [u32; 2]),
    /// The calibration states no size, and its centre is far from the picture's.
    CalibrationOffCentre,
    /// The calibration's file names no model, and its four coefficients would suit either.
    LensModelAssumed,
    /// A panorama is not twice as wide as it is high.
    PanoramaShape,
}

impl Warning {
    /// The message, with any option in it named as a front end does.
    #[doc(hidden)]
    pub fn spelt(&self, spelling: Spelling) -> String {
        match self {
            Self::Mirrored => format!(
                "the corners run anticlockwise, so the result is mirrored; the order is top left, top right, \
                 bottom right, bottom left, or any with {}",
                spelling.flag("sort-corners")
            ),
            Self::NothingShows => "none of the source shows in the output".into(),
            Self::WrongDirection => format!(
                "none of the source shows in the output; if the map is from output to source, add {}",
                spelling.flag("inverse")
            ),
            Self::PoorFit(error) => format!(
                "the point pairs miss the best fit by {error:.1} px (RMS); {} leaves out wrong ones",
                spelling.of("ransac")
            ),
            Self::PairsAcrossHorizon => format!(
                "the horizon runs between the points; check that {} and {} are in the same order",
                spelling.of("from"),
                spelling.of("to")
            ),
            Self::CalibrationScaled([a, b], [c, d]) => {
                format!("the calibration is for {a} x {b}, and is scaled to {c} x {d}")
            }
            Self::CalibrationOffCentre => "the calibration's centre is far from the picture's; if it is for another \
                 resolution, give it its image_width and image_height"
                .into(),
            Self::LensModelAssumed => format!(
                "the calibration names no model, and its 4 coefficients are taken as k1, k2, p1, p2; if they are a \
                 fisheye's, add {}",
                spelling.flag("fisheye")
            ),
            Self::PanoramaShape => {
                "the panorama is not twice as wide as it is high, but is taken to span 360 by 180 degrees".into()
            }
            Self::Fractions => "all points lie between 0 and 1, and are taken as pixels; write a fraction of the \
                 picture, such as 0.12, as 12%"
                .into(),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spelt(Spelling::CommandLine))
    }
}

/// Why a recipe gives no warp.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum RecipeError {
    /// An option's value cannot be read.
    #[error("{name}: {cause}")]
    Option { name: String, cause: String },
    /// Options are missing, or contradict each other.
    #[error("{cause}")]
    Usage { cause: String },
    /// The warp was refused.
    #[error(transparent)]
    Warp(#[from] crate::Error),
}

impl From<GeometryError> for RecipeError {
    fn from(error: GeometryError) -> Self {
        Self::Warp(error.into())
    }
}

pub(super) type Result<T, E = RecipeError> = std::result::Result<T, E>;

pub(super) fn usage(cause: &str) -> RecipeError {
    RecipeError::Usage { cause: cause.into() }
}
