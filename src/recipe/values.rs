//! The values of a recipe's options that are not plain numbers.

use super::RecipeError;
use super::{FromValue, Value};
#[cfg(feature = "text")]
use crate::text::{numbers, quoted};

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
    /// The largest upright rectangle that has no background.
    Inside,
    /// This width, and the height that keeps the shape of the command's default.
    Width(u32),
    /// This height, and the width that keeps that shape.
    Height(u32),
}

impl Size {
    /// With one side given: both, in the shape of the default size.
    pub(crate) fn completed(
        self,
        default: impl FnOnce() -> Result<[u32; 2], RecipeError>,
    ) -> Result<Self, RecipeError> {
        let (Self::Width(side) | Self::Height(side)) = self else { return Ok(self) };
        let shape = default()?.map(f64::from);
        let scale = f64::from(side) / shape[usize::from(matches!(self, Self::Height(_)))];
        Ok(Self::Pixels(shape.map(|length| ((length * scale).round() as u32).max(side.min(1)))))
    }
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

/// What may stand between the sides of a size.
#[cfg(feature = "text")]
const TIMES: [char; 4] = ['x', 'X', '\u{d7}', '*'];

#[cfg(feature = "text")]
fn one_side(text: &str) -> Result<u32, String> {
    let side = text.trim().parse().ok().filter(|&side| side > 0);
    side.ok_or_else(|| format!("{} is no side of a size like 1200x800, 1200x or x800", quoted(text)))
}

impl FromValue for Size {
    fn from_value(value: Value<'_>) -> Result<Self, String> {
        let is_whole = |side: f64| f64::from(side as u32) == side;
        match value {
            Value::Numbers(&[width, height]) if is_whole(width) && is_whole(height) => {
                Ok(Self::Pixels([width as u32, height as u32]))
            }
            Value::Text(text, _) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            Value::Text(text, _) if text.eq_ignore_ascii_case("fit") => Ok(Self::Fit),
            Value::Text(text, _) if text.eq_ignore_ascii_case("square") => Ok(Self::Square),
            Value::Text(text, _) if text.eq_ignore_ascii_case("inside") => Ok(Self::Inside),
            #[cfg(feature = "text")]
            Value::Text(text, _) if let Some(width) = text.strip_suffix(TIMES) => one_side(width).map(Self::Width),
            #[cfg(feature = "text")]
            Value::Text(text, _) if let Some(height) = text.strip_prefix(TIMES) => one_side(height).map(Self::Height),
            #[cfg(feature = "text")]
            Value::Text(text, _) => numbers::size(text).map(Self::Pixels),
            _ => value.unsuited("two whole numbers"),
        }
    }
}

impl FromValue for Aspect {
    fn from_value(value: Value<'_>) -> Result<Self, String> {
        let usable = |ratio: f64| (ratio > 0.0 && ratio.is_finite()).then_some(Self::Ratio(ratio));
        match value {
            Value::Numbers(&[ratio]) if let Some(aspect) = usable(ratio) => Ok(aspect),
            Value::Numbers(&[width, height]) if let Some(aspect) = usable(width / height.max(0.0)) => Ok(aspect),
            Value::Text(text, _) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            Value::Text(text, _) if text.eq_ignore_ascii_case("a4") => Ok(Self::A4),
            Value::Text(text, _) if text.eq_ignore_ascii_case("letter") => Ok(Self::Letter),
            #[cfg(feature = "text")]
            Value::Text(text, _) => {
                let (width, height) = text.split_once([':', 'x', 'X', '/']).unwrap_or((text, "1"));
                let sides = numbers::number(width).ok().zip(numbers::number(height).ok());
                sides.and_then(|(width, height)| usable(width / height.max(0.0))).ok_or_else(|| {
                    format!("{} is not auto, a4, letter, or two positive numbers like 16:9", quoted(text))
                })
            }
            _ => value.unsuited("auto, a4, letter or a positive number"),
        }
    }
}
