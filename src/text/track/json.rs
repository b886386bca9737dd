//! Tracks in JSON.

use serde_json::Value;

use super::row::{Place, Row};
use crate::text::trimmed;

/// The keys under which a frame of JSON may have its number, and its corners or matrix.
const NUMBER_KEYS: [&str; 3] = ["frame", "index", "number"];
const VALUE_KEYS: [&str; 5] = ["corners", "points", "matrix", "homography", "H"];

/// `None` where the text is no JSON. That may be a list of frames, one frame on each line, or an object of frames by number.
pub fn read(text: &str) -> Option<Result<Vec<Row>, String>> {
    // Python writes NaN, which JSON lacks.
    let plain = text.starts_with(['[', '{']).then(|| text.replace("NaN", "null"))?;
    let values = match serde_json::Deserializer::from_str(&plain).into_iter().collect::<Result<Vec<Value>, _>>() {
        Ok(values) => values,
        Err(_) if text.starts_with('[') && is_printed(text) => {
            return None;
        }
        Err(error) => return Some(Err(format!("not valid JSON: {error}"))),
    };
    let frames: Vec<(Option<f64>, &Value)> = match &values[..] {
        [Value::Array(frames)] => frames.iter().map(|frame| (None, frame)).collect(),
        [Value::Object(fields)] if fields.keys().all(|key| key.parse::<u32>().is_ok()) => {
            let mut frames: Vec<_> = fields.iter().map(|(key, frame)| (key.parse().ok(), frame)).collect();
            frames.sort_by_key(|frame: &(Option<f64>, _)| frame.0.map(|number| number as u32));
            frames
        }
        [Value::Object(fields)] => match fields.values().filter_map(Value::as_array).collect::<Vec<_>>()[..] {
            [frames] => frames.iter().map(|frame| (None, frame)).collect(),
            _ => return Some(Err("expected a list with an entry for each frame".into())),
        },
        lines => lines.iter().map(|frame| (None, frame)).collect(),
    };
    let row = |(index, (number, frame)): (usize, (Option<f64>, &Value))| {
        let place = Place("entry", index + 1);
        let number = number.or_else(|| NUMBER_KEYS.iter().find_map(|key| frame.get(key)?.as_f64()));
        let mut numbers = Vec::from_iter(number);
        flatten(VALUE_KEYS.iter().find_map(|key| frame.get(key)).unwrap_or(frame), &mut numbers)
            .map(|()| Row { place, numbers })
            .ok_or_else(|| format!("{place} is not a list of numbers, nor has one under \"corners\" or \"matrix\""))
    };
    Some(frames.into_iter().enumerate().map(row).collect())
}

/// Whether every line is in brackets of its own, as from a loop that prints each frame.
fn is_printed(text: &str) -> bool {
    text.lines().count() > 1 && text.lines().map(trimmed).all(|line| line.is_empty() || line.ends_with([']', ')']))
}

fn flatten(value: &Value, numbers: &mut Vec<f64>) -> Option<()> {
    match value {
        Value::Null => numbers.push(f64::NAN),
        Value::Array(values) => values.iter().try_for_each(|value| flatten(value, numbers))?,
        Value::Object(point) => ["x", "y"].iter().try_for_each(|&axis| flatten(point.get(axis)?, numbers))?,
        other => numbers.push(other.as_f64()?),
    }
    Some(())
}
