//! The values of a recipe's options that are not plain numbers.

use crate::names::named;

/// The kind of warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Command {
    /// Flatten a quad of the source.
    Rectify,
    /// Put the source on a quad.
    Place,
    /// Rotate and tilt.
    Tilt,
    /// Look through a camera.
    View,
    /// Apply a matrix, or fit one to point pairs.
    Warp,
    /// Take a lens out.
    Undistort,
}
named!(Command, "command", { Rectify => "rectify", Place => "place", Tilt => "tilt", View => "view", Warp => "warp", Undistort => "undistort" });

/// The size of the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// The command's own default.
    #[default]
    Auto,
    /// This width and height.
    Pixels([u32; 2]),
    /// The least that holds all of the source.
    Fit,
    /// For a tilt, the square that holds any angle.
    Square,
}

/// The shape of a flattened quad.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Aspect {
    /// The true shape of the object.
    #[default]
    Auto,
    /// Width over height.
    Ratio(f64),
    /// An A4 sheet, whichever way round it lies.
    A4,
    /// A US Letter sheet, whichever way round it lies.
    Letter,
}

impl Aspect {
    /// The short and the long side of a sheet, in inches.
    pub(crate) fn paper(self) -> Option<[f64; 2]> {
        match self {
            Self::A4 => Some([210.0, 297.0].map(|millimetres| millimetres / 25.4)),
            Self::Letter => Some([8.5, 11.0]),
            Self::Auto | Self::Ratio(_) => None,
        }
    }
}
