//! COLMAP's cameras.txt: a line of `ID MODEL WIDTH HEIGHT PARAMETERS` for each camera.

use super::find::{Form, Found};
use super::stated::Stated;
use crate::geometry::LensModel;
use crate::text::quoted;

/// Each model's name, its focal lengths, its coefficients, and what those mean. They are in OpenCV's order.
const MODELS: [(&str, usize, usize, LensModel); 11] = [
    ("SIMPLE_PINHOLE", 1, 0, LensModel::Standard),
    ("PINHOLE", 2, 0, LensModel::Standard),
    ("SIMPLE_RADIAL", 1, 1, LensModel::Standard),
    ("RADIAL", 1, 2, LensModel::Standard),
    ("OPENCV", 2, 4, LensModel::Standard),
    ("FULL_OPENCV", 2, 8, LensModel::Standard),
    ("SIMPLE_FISHEYE", 1, 0, LensModel::Fisheye),
    ("FISHEYE", 2, 0, LensModel::Fisheye),
    ("OPENCV_FISHEYE", 2, 4, LensModel::Fisheye),
    ("SIMPLE_RADIAL_FISHEYE", 1, 1, LensModel::Fisheye),
    ("RADIAL_FISHEYE", 1, 2, LensModel::Fisheye),
];

/// A line has no more words.
const MAX_WORDS: usize = 32;

/// `None` for another kind of file.
pub fn cameras(text: &str) -> Option<Vec<Found>> {
    let lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or_default().split_whitespace().take(MAX_WORDS).collect::<Vec<_>>());
    let mut rows = lines.filter(|words| !words.is_empty()).peekable();
    matches!(rows.peek()?[..], [id, model, ..] if id.parse::<u64>().is_ok() && model.starts_with(char::is_alphabetic))
        .then_some(())?;
    let found = |words: Vec<&str>| Found {
        name: words[0].chars().take(40).collect(),
        mark: String::new(),
        form: Form::Matrix,
        stated: camera(&words),
        made: Default::default(),
    };
    Some(rows.take(super::find::MAX_CAMERAS + 1).map(found).collect())
}

fn camera(words: &[&str]) -> Result<Stated, String> {
    let name = words.get(1).copied().unwrap_or_default();
    let Some(&(name, focals, count, model)) = MODELS.iter().find(|model| model.0.eq_ignore_ascii_case(name)) else {
        return Err(format!(
            "unknown camera model {}; use one of: {}",
            quoted(name),
            MODELS.map(|model| model.0).join(", ")
        ));
    };
    let number = |word: &&str| word.parse::<f64>().map_err(|_| format!("{} is not a number", quoted(word)));
    let numbers = words[2..].iter().map(number).collect::<Result<Vec<f64>, String>>()?;
    let needed = focals + 2 + count;
    if numbers.len() != 2 + needed {
        return Err(format!(
            "{name} needs a width, a height and {needed} parameters, but has {} numbers in all",
            numbers.len()
        ));
    }
    let (size, (focal, rest)) = ([numbers[0], numbers[1]], numbers[2..].split_at(focals));
    let mut coefficients = rest[2..].to_vec();
    coefficients.resize(count.max(4), 0.0);
    // COLMAP has pixel centres on halves.
    let matrix = [[focal[0], 0.0, rest[0] - 0.5], [0.0, focal[focals - 1], rest[1] - 0.5], [0.0, 0.0, 1.0]];
    // It also reads a photo's pixels as they are stored, whatever its EXIF says.
    Ok(Stated { matrix, coefficients, model: Some(model), size: Some(size), is_of_sensor: true, ..Stated::default() })
}
