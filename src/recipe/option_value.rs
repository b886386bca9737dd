//! The value of an option as a front end has it, and its conversion to the option's own type.
//!
//! Errors are the cause alone. Numbers, points and colours are read from text only with the feature `text`.

use std::path::Path;
use std::str::FromStr;

use crate::geometry::Model;
use crate::geometry::length::{Point, in_pixels};
#[cfg(feature = "text")]
use crate::text::{self, numbers, paths, quoted};
use crate::warp::Borders;
use crate::{Calibration, Color, Convention, Filter};

type Result<T> = std::result::Result<T, String>;

/// Four points, and the size of their picture if their file states it.
type Corners = (Box<[Point]>, Option<[u32; 2]>);

/// A value, before it is known to suit its option.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant is what its name says")]
pub enum Value<'a> {
    /// As a user typed it, and the folder in which any file that it names lies.
    Text(&'a str, &'a Path),
    Flag(bool),
    Numbers(&'a [f64]),
    Points(&'a [[f64; 2]]),
    Color(Color),
    Calibration(&'a Calibration),
}

/// A calibration, or a file from which other options will choose one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cameras {
    One(Box<Calibration>),
    #[cfg(feature = "text")]
    File(std::sync::Arc<crate::CalibrationFile>),
}

/// A type that an option can have.
pub(crate) trait FromValue: Sized {
    fn from_value(value: Value<'_>) -> Result<Self>;
}

impl<'a> Value<'a> {
    /// [`Text`](Self::Text), without the spaces around it.
    #[cfg(feature = "text")]
    pub fn typed(text: &'a str, folder: &'a Path) -> Self {
        Self::Text(text::trimmed(text), folder)
    }

    /// Stores it in an option's field. That may be an `Option` of the type that `read` gives.
    pub(crate) fn store<T>(self, field: &mut impl From<T>, read: fn(Self) -> Result<T>) -> Result<()> {
        read(self).map(|value| *field = value.into())
    }

    pub(crate) fn unsuited<T>(self, expected: &str) -> Result<T> {
        Err(match self {
            Self::Text(text, _) => format!("expected {expected}, not {text:?}"),
            Self::Flag(flag) => format!("expected {expected}, not {flag}"),
            Self::Numbers(numbers) => format!("expected {expected}, not {numbers:?}"),
            Self::Points(points) => format!("expected {expected}, found {} points", points.len()),
            Self::Color(_) | Self::Calibration(_) => format!("expected {expected}"),
        })
    }

    pub(crate) fn word<T: FromStr<Err = crate::Error>>(self) -> Result<T> {
        let Self::Text(text, _) = self else { return self.unsuited("a word") };
        text.parse().map_err(|error: crate::Error| error.to_string())
    }

    /// `None` for a spline.
    pub(crate) fn model(self) -> Result<Option<Model>> {
        match self {
            Self::Text(text, _) if ["spline", "tps"].iter().any(|name| text.eq_ignore_ascii_case(name)) => Ok(None),
            _ => self.word().map(Some).map_err(|cause| format!("{cause}, spline")),
        }
    }

    pub(crate) fn flag(self) -> Result<bool> {
        match self {
            Self::Flag(flag) => Ok(flag),
            #[cfg(feature = "text")]
            Self::Text(text, _) => match text.to_lowercase().as_str() {
                "true" | "yes" | "y" | "on" | "1" | "1.0" | "x" => Ok(true),
                "false" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
                _ => Err(format!("{} is neither true nor false", quoted(text))),
            },
            _ => self.unsuited("true or false"),
        }
    }

    pub(crate) fn number(self) -> Result<f64> {
        match self {
            Self::Numbers(&[number]) if number.is_finite() => Ok(number),
            #[cfg(feature = "text")]
            Self::Text(text, _) => numbers::number(text),
            _ => self.unsuited("a finite number"),
        }
    }

    /// In degrees.
    pub(crate) fn angle(self) -> Result<f64> {
        match self {
            Self::Text(text, folder) => Value::Text(text.trim_end_matches('\u{b0}').trim_end_matches("deg"), folder),
            _ => self,
        }
        .number()
    }

    /// `0.99` or `99%`.
    pub(crate) fn share(self) -> Result<f64> {
        match self {
            #[cfg(feature = "text")]
            Self::Text(text, _) => numbers::length(text).map(|it| if it.percent { it.value / 100.0 } else { it.value }),
            _ => self.number(),
        }
    }

    /// As people write one: `10000`, `10,000`, `10_000` or `1e4`.
    pub(crate) fn count(self) -> Result<u32> {
        let Self::Text(text, _) = self else { return self.unsuited("a count") };
        let grouped = text.split(',').skip(1).all(|group| group.len() == 3);
        let number = text.replace([',', '_'], "").parse::<f64>().ok();
        let whole =
            number.filter(|number| grouped && number.fract() == 0.0 && (1.0..=u32::MAX.into()).contains(number));
        let shown: String = text.chars().take(40).collect();
        whole
            .map(|number| number as u32)
            .ok_or_else(|| format!("{shown:?} is not a whole number from 1 to {}", u32::MAX))
    }

    /// Four points if `is_quad`, else any number of them.
    pub(crate) fn points(self, is_quad: bool) -> Result<Box<[Point]>> {
        match self {
            Self::Points(points) if is_quad && points.len() == 4 => Ok(points.iter().copied().map(in_pixels).collect()),
            #[cfg(feature = "text")]
            Self::Text(text, folder) => {
                paths::typed_or_filed(folder, text, |content| text::points::points(content, is_quad)).map(Into::into)
            }
            _ => self.unsuited(if is_quad { "4 corners" } else { "points as text" }),
        }
    }

    pub(crate) fn corners(self) -> Result<Corners> {
        match self {
            #[cfg(feature = "text")]
            Self::Text(text, folder) => paths::typed_or_filed(folder, text, |content| {
                let points = text::points::points(content, true)?.into();
                let paths::Content::Text(text) = content else { return Ok((points, None)) };
                Ok((points, text::annotations::labelled_size(text::trimmed(text))))
            }),
            _ => Ok((self.points(true)?, None)),
        }
    }

    pub(crate) fn point(self) -> Result<Point> {
        match self {
            Self::Numbers(&[x, y]) => Ok(in_pixels([x, y])),
            #[cfg(feature = "text")]
            Self::Text(text, _) => match text::points::lengths(text, Some(2))?[..] {
                [x, y] => Ok([x, y]),
                _ => self.unsuited("x and y"),
            },
            _ => self.unsuited("x and y"),
        }
    }

    pub(crate) fn position(self) -> Result<[f64; 3]> {
        match self {
            Self::Numbers(&[x, y, z]) => Ok([x, y, z]),
            #[cfg(feature = "text")]
            Self::Text(text, _) => match text::points::lengths(text, Some(3))?[..] {
                [x, y, z] if !(x.percent || y.percent || z.percent) => Ok([x.value, y.value, z.value]),
                _ => Err("a position is in pixels of the source, not percent".into()),
            },
            _ => self.unsuited("3 numbers"),
        }
    }

    /// Its numbers row by row, and the convention that its spelling fixes.
    pub(crate) fn matrix(self) -> Result<(Box<[f64]>, Option<Convention>)> {
        match self {
            #[cfg(feature = "text")]
            Self::Text(text, folder) => paths::typed_or_filed(folder, text, text::matrix::matrix)
                .map(|(numbers, spelt)| (numbers.into(), spelt)),
            _ => self.unsuited("a matrix as text"),
        }
    }

    /// Nine numbers row by row, or the `camera_matrix` of a report.
    pub(crate) fn square_matrix(self) -> Result<Box<[[f64; 3]; 3]>> {
        let numbers: Vec<f64> = match self {
            Self::Numbers(numbers) => numbers.into(),
            #[cfg(feature = "text")]
            Self::Text(text, folder) => paths::typed_or_filed(folder, text, text::matrix::camera_matrix)?,
            _ => return self.unsuited("a 3 x 3 matrix"),
        };
        let rows = numbers.as_chunks().0.try_into().ok().filter(|_| numbers.len() == 9);
        rows.map(Box::new).ok_or_else(|| format!("a 3 x 3 matrix has 9 numbers, not {}", numbers.len()))
    }

    /// A name, which may be a number.
    pub(crate) fn name(self) -> Result<String> {
        if let Self::Text(text, _) = self { Ok(text.into()) } else { self.unsuited("a name") }
    }

    pub(crate) fn calibration(self) -> Result<Cameras> {
        let one = |calibration| Cameras::One(Box::new(calibration));
        match self {
            Self::Calibration(calibration) => Ok(one(*calibration)),
            Self::Text(text, folder)
                if text.eq_ignore_ascii_case("equirectangular") && !folder.join(text).is_file() =>
            {
                Calibration::equirectangular([2, 1]).map(one).map_err(|error| error.to_string())
            }
            #[cfg(feature = "text")]
            Self::Text(text, folder) => {
                let file = crate::CalibrationFile::read(paths::local_path(folder, text));
                file.map(|file| Cameras::File(file.into())).map_err(|error| error.to_string())
            }
            _ => self.unsuited("a calibration"),
        }
    }
}

impl FromValue for Color {
    fn from_value(value: Value<'_>) -> Result<Self> {
        match value {
            Value::Color(color) => Ok(color),
            #[cfg(feature = "text")]
            Value::Text(text, _) => {
                let parsed = csscolorparser::parse(text)
                    .map_err(|_| format!("{} is not a CSS colour, like white or #ff8800", quoted(text)))?;
                Self::new(parsed.r, parsed.g, parsed.b, parsed.a.clamp(0.0, 1.0)).map_err(|error| error.to_string())
            }
            _ => value.unsuited("a CSS colour"),
        }
    }
}

macro_rules! from_value {
    ($($type:ty: $read:ident),+) => {
        $(impl FromValue for $type {
            fn from_value(value: Value<'_>) -> Result<Self> {
                value.$read()
            }
        })+
    };
}
from_value!(bool: flag, f64: share, Filter: word, Borders: word);

impl FromValue for Option<f64> {
    fn from_value(value: Value<'_>) -> Result<Self> {
        match value {
            Value::Text(text, folder) => Value::Text(text.trim_end_matches("px").trim_end(), folder).number(),
            _ => value.number(),
        }
        .map(Some)
    }
}
