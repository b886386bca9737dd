//! The kinds of warp that people ask for by name.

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
    /// Put a lens in.
    Distort,
    /// Sample where a table's file says. Only the recipe of a batch has one.
    Remap,
}
named!(Command, "command", {
    Rectify => "rectify", Place => "place", Tilt => "tilt", View => "view", Warp => "warp", Undistort => "undistort",
    Distort => "distort", Remap => "remap"
});
