//! Setting a recipe's options from text. Errors are the cause alone.

use std::path::Path;

use super::outcome::Result;
use super::{Aspect, Recipe, RecipeError, Size};
use crate::length::Point;
use crate::text::paths::{local_path, typed_or_filed};
use crate::text::{self, numbers, quoted, trimmed};
use crate::{Calibration, Color};

impl Recipe {
    /// Sets an option by the name that the command line has for it, without the dashes.
    ///
    /// A flag takes `true` or `false`, and coordinates may be percentages. `matrix`, `corners`, `from`
    /// and `to` may name a file, and `calibration` does. It is read now.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.parse(Path::new(""), name, trimmed(value))
            .map_err(|cause| RecipeError::Option { name: name.to_owned(), cause })?;
        Ok(self)
    }

    /// Files are relative to `folder`.
    pub(crate) fn parse(&mut self, folder: &Path, name: &str, value: &str) -> Result<(), String> {
        match name {
            "command" => self.command = Some(word(value)?),
            "corners" => self.corners = Some(points(folder, value, true)?),
            "sort-corners" => self.sort_corners = flag(value)?,
            "size" => self.size = size(value)?,
            "aspect" => self.aspect = aspect(value)?,
            "rotate" => self.rotate = angle(value)?,
            "tilt" => self.tilt = angle(value)?,
            "fov" => self.fov = Some(angle(value)?),
            "position" => self.position = Some(position(value)?),
            "yaw" => self.yaw = angle(value)?,
            "pitch" => self.pitch = angle(value)?,
            "roll" => self.roll = angle(value)?,
            "matrix" => {
                let (numbers, convention) = typed_or_filed(folder, value, text::matrix::matrix)?;
                self.matrix = Some((numbers.into(), convention));
            }
            "from" => self.from = Some(points(folder, value, false)?),
            "to" => self.to = Some(points(folder, value, false)?),
            "model" => self.model = Some(word(value)?),
            "ransac" => self.ransac = Some(numbers::number(value)?),
            "max-trials" => self.max_trials = Some(count(value)?),
            "confidence" => self.confidence = Some(share(value)?),
            "calibration" => {
                self.set_calibration(Calibration::read(local_path(folder, value)).map_err(|error| error.to_string())?);
            }
            "fisheye" => self.fisheye = flag(value)?,
            "inverse" => self.inverse = flag(value)?,
            "convention" => self.convention = Some(word(value)?),
            "front" => self.front = word(value)?,
            "filter" => self.filter = word(value)?,
            "antialias" => self.no_antialias = !flag(value)?,
            "no-antialias" => self.no_antialias = flag(value)?,
            "border" => self.border = word(value)?,
            "background" => self.background = color(value)?,
            "linear-light" => self.linear_light = flag(value)?,
            _ => return Err("no such option".into()),
        }
        Ok(())
    }
}

fn points(folder: &Path, value: &str, quad: bool) -> Result<Box<[Point]>, String> {
    typed_or_filed(folder, value, |content| text::points::points(content, quad)).map(Into::into)
}

/// As people write one: `10000`, `10,000`, `10_000` or `1e4`.
fn count(value: &str) -> Result<u32, String> {
    let grouped = value.split(',').skip(1).all(|group| group.len() == 3);
    let number = value.replace([',', '_'], "").parse::<f64>().ok();
    let whole = number.filter(|number| grouped && number.fract() == 0.0 && (1.0..=u32::MAX.into()).contains(number));
    whole
        .map(|number| number as u32)
        .ok_or_else(|| format!("{} is not a whole number from 1 to {}", quoted(value), u32::MAX))
}

/// `0.99` or `99%`.
fn share(value: &str) -> Result<f64, String> {
    numbers::length(value).map(|length| if length.percent { length.value / 100.0 } else { length.value })
}

/// In degrees.
fn angle(value: &str) -> Result<f64, String> {
    numbers::number(value.trim_end_matches('\u{b0}').trim_end_matches("deg"))
}

pub(crate) fn word<T: std::str::FromStr<Err = crate::Error>>(value: &str) -> Result<T, String> {
    value.parse().map_err(|error: crate::Error| error.to_string())
}

pub(crate) fn flag(value: &str) -> Result<bool, String> {
    match value.to_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" | "1.0" | "x" => Ok(true),
        "false" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quoted(value))),
    }
}

fn size(value: &str) -> Result<Size, String> {
    Ok(match value.to_lowercase().as_str() {
        "auto" => Size::Auto,
        "fit" => Size::Fit,
        "square" => Size::Square,
        _ => Size::Pixels(numbers::size(value)?),
    })
}

fn aspect(value: &str) -> Result<Aspect, String> {
    let ratio = match value.to_lowercase().as_str() {
        "auto" => return Ok(Aspect::Auto),
        "a4" => return Ok(Aspect::A4),
        "letter" => return Ok(Aspect::Letter),
        text => match text.split_once([':', 'x', '/']) {
            Some((width, height)) => {
                numbers::number(width).and_then(|width| Ok(width / numbers::number(height)?.max(0.0)))
            }
            None => numbers::number(text),
        },
    };
    let usable = ratio.ok().filter(|ratio| *ratio > 0.0 && ratio.is_finite());
    usable
        .map(Aspect::Ratio)
        .ok_or_else(|| format!("{} is not auto, a4, letter, or two positive numbers like 16:9", quoted(value)))
}

fn position(value: &str) -> Result<[f64; 3], String> {
    match text::points::lengths(value, Some(3))?[..] {
        [x, y, z] if !(x.percent || y.percent || z.percent) => Ok([x.value, y.value, z.value]),
        _ => Err("a position is in pixels of the source, not percent".into()),
    }
}

fn color(value: &str) -> Result<Color, String> {
    let parsed = csscolorparser::parse(value)
        .map_err(|_| format!("{} is not a CSS colour, like white or #ff8800", quoted(value)))?;
    Color::new(parsed.r, parsed.g, parsed.b, parsed.a.clamp(0.0, 1.0)).map_err(|error| error.to_string())
}
