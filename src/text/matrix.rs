//! The numbers of a matrix: typed, pasted from NumPy or MATLAB, or in JSON or OpenCV's XML or YAML.

use serde_json::Value;

use super::numbers::{length, readings, unwrapped};
use super::{quoted, trimmed};

const COUNTS: [usize; 3] = [6, 8, 9];

pub fn matrix(text: &str) -> Result<Vec<f64>, String> {
    let text = trimmed(text);
    if text.contains("<data>") {
        only(between(text, "<data>", "</data>").map(plain))
    } else if text.contains("opencv-matrix") && text.contains("data:") {
        only(between(text, "data:", "]").map(plain))
    } else if text.starts_with('{') && text.contains(':') {
        let value: Value = serde_json::from_str(text).map_err(|error| format!("not valid JSON: {error}"))?;
        let named = ["matrix", "homography", "H"].iter().find_map(|key| value.get(key));
        let mut arrays = Vec::new();
        find_arrays(named.unwrap_or(&value), &mut arrays);
        only(arrays.into_iter().map(|array| plain(&array.to_string())))
    } else {
        plain(text)
    }
}

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

fn find_arrays<'a>(value: &'a Value, found: &mut Vec<&'a Value>) {
    match value {
        Value::Array(_) => found.push(value),
        Value::Object(fields) => fields.values().for_each(|field| find_arrays(field, found)),
        _ => {}
    }
}

/// The one matrix among a file's lists of numbers.
fn only(lists: impl Iterator<Item = Result<Vec<f64>, String>>) -> Result<Vec<f64>, String> {
    let (mut matrices, mut others): (Vec<_>, Vec<_>) = lists.partition(Result::is_ok);
    match matrices.len() {
        0 | 1 => matrices.pop().or(others.pop()).unwrap_or_else(|| Err("found no matrix".into())),
        count => Err(format!("found {count} matrices; keep only the one to use")),
    }
}

fn plain(text: &str) -> Result<Vec<f64>, String> {
    let text = unwrapped(text);
    let (mut body, mut factor) = (String::new(), 1.0);
    for line in text.lines() {
        let line = line.split(['#', '%']).next().unwrap_or_default().split("//").next().unwrap_or_default();
        let line = trimmed(line.rsplit(['=', ':']).next().unwrap_or_default()).trim_end_matches("...");
        let starts_with_word =
            readings(line).0.first().is_some_and(|word| word.parse::<f64>().is_err() && length(word).is_err());
        if let Some(common) = line.strip_suffix('*').filter(|_| body.trim().is_empty()) {
            // MATLAB prints a factor common to all entries above them.
            factor = length(trimmed(common))?.value;
        } else if !(starts_with_word && body.trim().is_empty() && text.lines().nth(1).is_some()) {
            // Words before the first number are a title.
            body = body + line + "\n";
        }
    }
    let (apart, decimal) = readings(&body);
    let words = decimal.filter(|words| COUNTS.contains(&words.len())).unwrap_or(apart);
    let numbers = words.iter().map(|word| Ok(length(word)?.value * factor)).collect::<Result<Vec<f64>, String>>()?;
    match numbers.len() {
        count if COUNTS.contains(&count) => Ok(numbers),
        0 => Err(format!("found no numbers in {}", quoted(&text))),
        count => Err(format!("expected 9 numbers (6 for an affine map, 8 for Pillow), found {count}")),
    }
}
