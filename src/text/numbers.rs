//! Single numbers, and sizes.

use super::{quoted, trimmed};
use crate::geometry::length::Length;

/// Whether the comma in a number might group thousands, as in 1,234.
pub fn is_ambiguous(text: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(whole) && digits(rest)
    })
}

fn parse(text: &str) -> Result<f64, String> {
    // A comma before a point can only group thousands, and so can a point before a comma.
    let plain = match (text.rfind(','), text.rfind('.')) {
        (Some(comma), Some(point)) if comma + 4 == point => text.replace(',', ""),
        (Some(comma), Some(point)) if point + 4 == comma => text.replace('.', "").replace(',', "."),
        _ => text.replace(',', "."),
    };
    match plain.replace(['\u{2212}', '\u{2013}'], "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number", quoted(text))),
        Err(_) => Err(format!("{} is not a number", quoted(text))),
    }
}

/// One number, with a decimal point or comma.
pub fn number(text: &str) -> Result<f64, String> {
    let text = trimmed(text);
    if is_ambiguous(text) {
        return Err(format!(
            "{} is ambiguous: write {} or {}",
            quoted(text),
            text.replace(',', "."),
            text.replace(',', "")
        ));
    }
    parse(text)
}

pub fn length(text: &str) -> Result<Length, String> {
    let value = text.strip_suffix('%').or(text.strip_suffix("px")).unwrap_or(text);
    Ok(Length { value: parse(trimmed(value))?, percent: text.ends_with('%') })
}

/// A whole number of pixels each way, as in `640x480`.
pub fn size(text: &str) -> Result<[u32; 2], String> {
    let sides: Vec<&str> =
        text.split(['x', 'X', '\u{d7}', '*', ',', ' ', '[', ']', '(', ')']).filter(|side| !side.is_empty()).collect();
    let [Ok(width), Ok(height)] = sides.iter().map(|side| side.parse::<u64>()).collect::<Vec<_>>()[..] else {
        return Err(format!("{} is not a size like 640x480", quoted(text)));
    };
    crate::raster::check_size([width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX)))
        .map_err(|_| crate::Error::Size { width, height }.to_string())
}
