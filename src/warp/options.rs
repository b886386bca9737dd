//! The choices that a [`Warp`](super::Warp) is made of.

use crate::names::named;
use crate::{Error, Result};

/// Which side of the horizon is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Front {
    /// The homography's own front. For a bare matrix, the side on which the source shows in the
    /// output; if it shows on both, the one that is not mirrored.
    #[default]
    Auto,
    /// The side that `Auto` leaves out.
    Other,
    /// Both sides, as OpenCV draws them.
    Both,
}
named!(Front, "front", { Auto => "auto", Other => "other", Both => "both" });

/// A colour with straight alpha, on the scale of 0 to 1 and in the picture's own encoding.
///
/// A grey picture takes its luma. In an output without alpha it lies over black.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Color([f32; 4]);

impl Color {
    /// Nothing: the default background.
    pub const TRANSPARENT: Self = Self([0.0; 4]);
    /// Opaque black.
    pub const BLACK: Self = Self([0.0, 0.0, 0.0, 1.0]);
    /// Opaque white.
    pub const WHITE: Self = Self([1.0; 4]);

    /// Red, green and blue may pass 0 to 1, for float pictures. Alpha may not.
    pub fn new(red: f32, green: f32, blue: f32, alpha: f32) -> Result<Self> {
        let components = [red, green, blue, alpha];
        if !(components.iter().all(|component| component.is_finite()) && (0.0..=1.0).contains(&alpha)) {
            return Err(Error::Color { components });
        }
        Ok(if alpha == 0.0 { Self::TRANSPARENT } else { Self(components) })
    }

    /// Takes components from 0 to 255.
    pub fn from_rgba8(components: [u8; 4]) -> Self {
        if components[3] == 0 { Self::TRANSPARENT } else { Self(components.map(|value| f32::from(value) / 255.0)) }
    }

    /// Red, green, blue and alpha.
    pub fn to_array(self) -> [f32; 4] {
        self.0
    }

    /// Whether nothing shows through it.
    #[cfg(feature = "files")]
    pub(crate) fn is_opaque(self) -> bool {
        self.0[3] == 1.0
    }
}
