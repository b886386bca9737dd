//! The part of the sphere that an equirectangular panorama shows.

use std::f64::consts::{PI, TAU};

use glam::{DAffine2, DVec2};

/// A rectangle of the whole panorama, in shares of its 360 by 180 degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpherePart {
    origin: DVec2,
    extent: DVec2,
    /// Its width over its height, in the pixels in which it was given.
    aspect: f64,
}

impl SpherePart {
    /// Takes the size of the whole, and the top left corner and the size of the part, all in one unit.
    pub fn new(whole: [f64; 2], origin: [f64; 2], size: [f64; 2]) -> Option<Self> {
        let [whole, origin, size] = [whole, origin, size].map(DVec2::from);
        let part = Self { origin: origin / whole, extent: size / whole, aspect: size.x / size.y };
        let is_within = |shares: DVec2, least: f64| {
            shares.cmpge(DVec2::splat(least)).all() && shares.cmple(DVec2::splat(1.001)).all()
        };
        (whole.min_element() > 0.0 && is_within(part.extent, 1e-6) && is_within(part.origin, -1.0)).then_some(part)
    }

    /// Whether a picture of this size has its shape. An editor that crops a picture may leave the tags as they were.
    pub(crate) fn suits(&self, size: [u32; 2]) -> bool {
        let [width, height] = size.map(f64::from);
        (width / self.aspect - height).abs() <= 1.0 + height / 500.0
    }

    /// What [`new`](Self::new) takes, in the pixels of a picture of this size.
    #[cfg(feature = "files")]
    pub(crate) fn in_pixels(&self, size: [u32; 2]) -> [[u32; 2]; 3] {
        let whole = DVec2::from(size.map(f64::from)) / self.extent;
        let [whole, origin] = [whole, whole * self.origin].map(|it| it.to_array().map(|side| side.round() as u32));
        [whole, origin, size]
    }

    /// The longitude of its middle, in radians.
    pub(super) fn heading(&self) -> f64 {
        (self.origin.x + self.extent.x / 2.0 - 0.5) * TAU
    }

    /// To the pixels of a picture of this size: from the longitude beyond its heading, and the latitude.
    pub(super) fn to_pixels(self, size: DVec2) -> DAffine2 {
        let whole = size / self.extent;
        let ahead = DVec2::new(size.x / 2.0, whole.y * (0.5 - self.origin.y));
        DAffine2::from_scale_angle_translation(whole / DVec2::new(TAU, PI), 0.0, ahead)
    }

    /// Whether it reaches all the way round, and from pole to pole.
    pub(super) fn is_whole(&self) -> [bool; 2] {
        self.extent.to_array().map(|share| share > 0.9999)
    }
}
