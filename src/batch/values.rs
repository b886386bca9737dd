//! The values of a recipe's options, from text. Errors are the cause alone.

use std::path::{Path, PathBuf};

use crate::Color;
use crate::text::numbers::{self, Point};
use crate::text::{self, encoding, quoted};

/// The longest file of points or of a matrix.
const MAX_FILE_BYTES: u64 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Size {
    Pixels([u32; 2]),
    Fit,
    Square,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Aspect {
    #[default]
    Auto,
    Ratio(f64),
    /// Short side over long, whichever way round the sheet lies.
    Paper(f64),
}

/// Exactly `count` points, or any number: typed, or in a file.
pub(super) fn points(folder: &Path, value: &str, count: Option<usize>) -> Result<Box<[Point]>, String> {
    typed_or_filed(folder, value, |text| numbers::points(without_title(text), count)).map(Into::into)
}

/// A matrix: typed, or in a file.
pub(super) fn matrix(folder: &Path, value: &str) -> Result<Box<[f64]>, String> {
    typed_or_filed(folder, value, text::matrix::matrix).map(Into::into)
}

/// In degrees.
pub(super) fn angle(value: &str) -> Result<f64, String> {
    numbers::number(value.trim_end_matches('\u{b0}').trim_end_matches("deg"))
}

pub(super) fn word<T: std::str::FromStr<Err = crate::Error>>(value: &str) -> Result<T, String> {
    value.parse().map_err(|error: crate::Error| error.to_string())
}

/// A path that may have been written on Windows.
pub(super) fn local_path(folder: &Path, text: &str) -> PathBuf {
    let literal = folder.join(text);
    if text.contains('\\') && !literal.exists() { folder.join(text.replace('\\', "/")) } else { literal }
}

/// Parses a value itself or, failing that, the file that it names.
fn typed_or_filed<T>(folder: &Path, value: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, String> {
    parse(value).or_else(|typed| {
        let path = local_path(folder, value);
        let like_a_path =
            value.contains(char::is_alphabetic) && !value.contains([',', '[', '\n']) && value.split(' ').count() < 6;
        match std::fs::File::open(&path) {
            Ok(file) => encoding::read(file, MAX_FILE_BYTES).and_then(|text| parse(&text)),
            Err(error) if like_a_path => Err(format!("neither numbers nor a file that can be read: {error}")),
            Err(_) => return Err(typed),
        }
        .map_err(|cause| format!("{}: {cause}", path.display()))
    })
}

/// A list in a file may begin with comments or a header.
fn without_title(text: &str) -> &str {
    let is_title = |line: &&str| {
        line.ends_with('\n')
            && !line.contains('(')
            && line.trim_start().starts_with(|c: char| c == '#' || c.is_alphabetic())
    };
    &text[text.split_inclusive('\n').take_while(is_title).map(str::len).sum()..]
}

pub(super) fn flag(value: &str) -> Result<bool, String> {
    match value.to_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" | "1.0" | "x" => Ok(true),
        "false" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quoted(value))),
    }
}

pub(super) fn size(value: &str) -> Result<Option<Size>, String> {
    Ok(match value.to_lowercase().as_str() {
        "auto" => None,
        "fit" => Some(Size::Fit),
        "square" => Some(Size::Square),
        _ => Some(Size::Pixels(numbers::size(value)?)),
    })
}

pub(super) fn aspect(value: &str) -> Result<Aspect, String> {
    let ratio = match value.to_lowercase().as_str() {
        "auto" => return Ok(Aspect::Auto),
        "a4" => return Ok(Aspect::Paper(210.0 / 297.0)),
        "letter" => return Ok(Aspect::Paper(8.5 / 11.0)),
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

pub(super) fn position(value: &str) -> Result<[f64; 3], String> {
    match numbers::lengths(value, Some(3))?[..] {
        [x, y, z] if !(x.percent || y.percent || z.percent) => Ok([x.value, y.value, z.value]),
        _ => Err("a position is in pixels of the source, not percent".into()),
    }
}

pub(super) fn color(value: &str) -> Result<Color, String> {
    let parsed = csscolorparser::parse(value)
        .map_err(|_| format!("{} is not a CSS colour, like white or #ff8800", quoted(value)))?;
    Color::new(parsed.r, parsed.g, parsed.b, parsed.a.clamp(0.0, 1.0)).map_err(|error| error.to_string())
}

pub(super) fn quality(value: &str) -> Result<u8, String> {
    match numbers::number(value.trim_end_matches('%'))? {
        quality if (1.0..=100.0).contains(&quality) => Ok(quality.round() as u8),
        quality => Err(format!("{quality} is not from 1 to 100")),
    }
}
