//! What lies outside the source.

use std::str::FromStr;

use glam::{BVec2, DVec2};

use crate::names::named;
use crate::{Error, Result};

/// What lies outside the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Border {
    /// The background, behind an anti-aliased outline.
    #[default]
    Color,
    /// The nearest edge pixel.
    Clamp,
    /// Reflections, with the edge pixel repeated: `cba|abc`.
    Mirror,
    /// Copies, side by side.
    Repeat,
    /// Reflections about the edge pixel: `cb|abc`. This is OpenCV's `BORDER_REFLECT_101`.
    Mirror101,
}
named!(Border, "border", {
    Color => "color" | "colour", Clamp => "clamp", Mirror => "mirror", Repeat => "repeat", Mirror101 => "mirror101"
});

impl Border {
    /// The pixels after which taps read the same again, on an axis of `length` pixels. `Clamp` has no period.
    #[inline]
    pub(crate) fn period(self, length: i64) -> i64 {
        match self {
            Self::Repeat => length,
            Self::Mirror101 => (2 * length - 2).max(1),
            Self::Color | Self::Clamp | Self::Mirror => 2 * length,
        }
    }

    /// The pixel that a tap at `index` reads, on an axis of `length` pixels.
    pub(crate) fn wrap(self, index: i64, length: i64) -> i64 {
        match self {
            // This spares most taps a division.
            _ if (0..length).contains(&index) => index,
            Self::Clamp => index.clamp(0, length - 1),
            Self::Repeat => index.rem_euclid(length),
            Self::Color | Self::Mirror | Self::Mirror101 => {
                let phase = index.rem_euclid(self.period(length));
                phase.min(self.period(length) - i64::from(self != Self::Mirror101) - phase)
            }
        }
    }
}

/// The border to the left and right, and the one above and below.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Borders(pub [Border; 2]);

impl Borders {
    pub const COLOR: Self = Self([Border::Color; 2]);

    pub fn has(self, border: Border) -> bool {
        self.0.contains(&border)
    }

    /// The axes along which the picture ends.
    pub fn outlined(self) -> BVec2 {
        self.0.map(|border| border == Border::Color).into()
    }

    /// The corners of a picture, moved out of reach along any axis on which it does not end.
    pub fn outline(self, [least, most]: [DVec2; 2]) -> [DVec2; 2] {
        let far = DVec2::splat(1e20);
        [DVec2::select(self.outlined(), least, -far), DVec2::select(self.outlined(), most, far)]
    }
}

impl From<Border> for Borders {
    fn from(border: Border) -> Self {
        Self([border; 2])
    }
}

impl PartialEq<Border> for Borders {
    fn eq(&self, border: &Border) -> bool {
        self.0 == [*border; 2]
    }
}

impl std::ops::Index<usize> for Borders {
    type Output = Border;

    fn index(&self, axis: usize) -> &Border {
        &self.0[axis]
    }
}

/// One name, or two as in `repeat,clamp`.
impl FromStr for Borders {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let names = text.split(|it| " ,;[]()'\"".contains(it)).filter(|name| !name.is_empty());
        match names.take(3).collect::<Vec<_>>()[..] {
            [across, down] => Ok(Self([across.parse()?, down.parse()?])),
            _ => text.parse::<Border>().map(Self::from),
        }
    }
}
