//! What a recipe comes to for one picture: a warp and its warnings, or an error.

use std::fmt;
use std::sync::Arc;

use super::Spelling;
use crate::geometry::{Fit, GeometryError};
use crate::{Morph, Request, Warp};

/// A recipe, applied to the size of a source.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resolved {
    /// What to run, unless there is a `morph`. It then gives only the size and the sampling options.
    pub warp: Warp,
    /// The map, if it is a spline.
    pub morph: Option<Arc<Morph>>,
    /// What its user should be told.
    pub warnings: Vec<Warning>,
    /// How well point pairs fit, if the map comes from those.
    pub fit: Option<Fit>,
    /// A calibration applies, so the warp's homography starts from the undistorted picture.
    pub undistorted: bool,
    /// For `undistort` and a panorama, the output's camera matrix: row by row, in OpenCV's convention.
    pub camera_matrix: Option<[[f64; 3]; 3]>,
    /// A table or a spline takes the place of the warp's map, so the warp gives only the size and the sampling options.
    pub(crate) is_for_table: bool,
}

impl Resolved {
    pub(super) fn of(warp: Warp) -> Self {
        let (morph, warnings, fit, undistorted, camera_matrix, is_for_table) = Default::default();
        Self { warp, morph, warnings, fit, undistorted, camera_matrix, is_for_table }
    }

    /// What to draw, whichever kind of map it has.
    pub fn request(&self) -> Request<'_> {
        self.morph.as_ref().map_or(Request::from(&self.warp), |it| Request::from(&it.remap().sampled_like(&self.warp)))
    }
}

/// Geometry that can be drawn, but may not be what was meant.
///
/// Most of these are refused, as [`RecipeError::Doubtful`]. With `as-given` they are drawn, and are only warnings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The corners run anticlockwise.
    Mirrored,
    /// The corners of `rectify` enclose none of the source.
    CornersOutside,
    /// None of the source lands in the output. This is never refused, since an augmentation may do it.
    NothingShows,
    /// The same for a matrix or point pairs, which may have been meant the other way round.
    WrongDirection,
    /// Point pairs miss the fitted map by this many pixels, as a root mean square. This is never refused.
    PoorFit(f64),
    /// The horizon runs between the point pairs.
    PairsAcrossHorizon,
    /// A spline folds the picture at many of its points.
    Crumpled,
    /// All points lie within one pixel of the picture's corner, as fractions of its sides would.
    Fractions,
    /// The corners were labelled on a picture of the first size, and this one has the second.
    LabelledSize([u32; 2], [u32; 2]),
    /// The calibration is for the first size, and was scaled to the second. This is never refused.
    CalibrationScaled([u32; 2], [u32; 2]),
    /// The calibration states no size, and its centre is far from the picture's.
    CalibrationOffCentre,
    /// The calibration's file names no model, and its four coefficients would suit either.
    LensModelAssumed,
    /// A panorama is not twice as wide as it is high, and nothing says which part of the sphere it shows.
    PanoramaShape,
    /// No entry of a table is beyond 1.5 pixels, as if they were shares of the picture.
    TableOfFractions,
    /// A mask of integers holds only 0 and 1, and so hides all but a trace of the picture.
    MaskOfOnes,
}

impl Warning {
    /// Whether the result would most likely be a wrong picture.
    pub(super) fn is_refused(&self) -> bool {
        !matches!(self, Self::NothingShows | Self::WrongDirection | Self::PoorFit(_) | Self::CalibrationScaled(..))
    }

    /// Whether its message names an option that confirms just this doubt.
    pub(crate) fn has_own_option(&self) -> bool {
        matches!(self, Self::Mirrored | Self::LensModelAssumed)
    }

    /// The message, with any option in it named as a front end does.
    #[doc(hidden)]
    pub fn spelt(&self, spelling: Spelling) -> String {
        match self {
            Self::Mirrored => format!(
                "the corners run anticlockwise, so the result is mirrored; the order is top left, top right, \
                 bottom right, bottom left, or any with {}. For a mirrored picture, add {}",
                spelling.flag("sort-corners"),
                spelling.flag("mirror")
            ),
            Self::CornersOutside => {
                "the corners lie off the picture, so none of it shows; they are in its own pixels, when upright".into()
            }
            Self::NothingShows => "none of the source shows in the output".into(),
            Self::WrongDirection => format!(
                "none of the source shows in the output; if the map is from output to source, add {}",
                spelling.flag("inverse")
            ),
            Self::PoorFit(error) => format!(
                "the point pairs miss the best fit by {error:.1} px (RMS); {} leaves out wrong ones, and {} spline bends the \
                 picture through them all",
                spelling.of("ransac"),
                spelling.of("model")
            ),
            Self::Crumpled => {
                "the spline folds the picture at many of its points; check that both sets are in the same order".into()
            }
            Self::PairsAcrossHorizon => format!(
                "the horizon runs between the points; check that {} and {} are in the same order",
                spelling.of("from"),
                spelling.of("to")
            ),
            Self::Fractions => "all points lie between 0 and 1, and are taken as pixels; write a fraction of the \
                 picture, such as 0.12, as 12%"
                .into(),
            Self::LabelledSize([a, b], [c, d]) => format!("it was labelled at {a} x {b}, but it is {c} x {d}"),
            Self::CalibrationScaled([a, b], [c, d]) => {
                format!("the calibration is for {a} x {b}, and is scaled to {c} x {d}")
            }
            Self::CalibrationOffCentre => format!(
                "the calibration's centre is far from the picture's; if it is for another resolution, give it its {}",
                if spelling == Spelling::CommandLine { "image_width and image_height" } else { "size" }
            ),
            Self::LensModelAssumed => format!(
                "the calibration names no model, and its 4 coefficients would suit two; add {} if they are a \
                 fisheye's, or {} if they are k1, k2, p1, p2",
                spelling.flag("fisheye"),
                spelling.flag("standard")
            ),
            Self::PanoramaShape => "the panorama is not twice as wide as it is high, and has no GPano tags that place \
                 it; it is taken to span 360 by 180 degrees"
                .into(),
            Self::TableOfFractions => "no entry of the table is beyond 1.5, and they are taken as pixels; for a grid \
                 from -1 to 1, give (grid + 1) / 2 * (width - 1, height - 1)"
                .into(),
            Self::MaskOfOnes => format!(
                "the mask holds only 0 and 1, but full scale is 255 or 65535, so next to nothing shows; {}",
                if spelling == Spelling::Python {
                    "pass mask > 0"
                } else {
                    "make it white where the picture is wanted"
                }
            ),
        }
    }

    /// The message of its refusal.
    fn refusal(&self, spelling: Spelling) -> String {
        match self.has_own_option() {
            true => self.spelt(spelling),
            false => format!("{}. If it is meant, add {}", self.spelt(spelling), spelling.flag("as-given")),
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
    /// It could be drawn, but the picture would most likely be wrong.
    #[error("{}", .0.refusal(Spelling::CommandLine))]
    Doubtful(Warning),
    /// The warp was refused.
    #[error("{}", Spelling::CommandLine.error(.0))]
    Warp(crate::Error),
}

impl From<crate::Error> for RecipeError {
    fn from(error: crate::Error) -> Self {
        Self::Warp(error)
    }
}

impl RecipeError {
    /// The message, with any option in it named as a front end does.
    #[doc(hidden)]
    pub fn spelt(&self, spelling: Spelling) -> String {
        match self {
            Self::Option { name, cause } => format!("{}: {cause}", spelling.of(name)),
            Self::Usage { cause } => cause.clone(),
            Self::Doubtful(doubt) => doubt.refusal(spelling),
            Self::Warp(error) => spelling.error(error),
        }
    }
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
