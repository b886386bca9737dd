//! COLMAP's cameras.txt: a line of `ID MODEL WIDTH HEIGHT PARAMETERS` for each camera.

use crate::geometry::{Calibration, LensModel};
use crate::text::quoted;

/// Each model's name, its focal lengths, its coefficients, and what those mean. They are in OpenCV's order.
const MODELS: [(&str, usize, usize, LensModel); 9] = [
    ("SIMPLE_PINHOLE", 1, 0, LensModel::Standard),
    ("PINHOLE", 2, 0, LensModel::Standard),
    ("SIMPLE_RADIAL", 1, 1, LensModel::Standard),
    ("RADIAL", 1, 2, LensModel::Standard),
    ("OPENCV", 2, 4, LensModel::Standard),
    ("FULL_OPENCV", 2, 8, LensModel::Standard),
    ("OPENCV_FISHEYE", 2, 4, LensModel::Fisheye),
    ("SIMPLE_RADIAL_FISHEYE", 1, 1, LensModel::Fisheye),
    ("RADIAL_FISHEYE", 1, 2, LensModel::Fisheye),
];

/// The words of each camera, or `None` for another kind of file.
pub fn rows(text: &str) -> Option<Vec<Vec<&str>>> {
    let lines =
        text.lines().map(|line| line.split('#').next().unwrap_or_default().split_whitespace().collect::<Vec<_>>());
    let rows: Vec<Vec<&str>> = lines.filter(|words| !words.is_empty()).collect();
    let is_camera = matches!(rows.first()?[..], [id, model, ..] if id.parse::<u64>().is_ok() && model.starts_with(char::is_alphabetic));
    is_camera.then_some(rows)
}

pub fn camera(words: &[&str]) -> Result<Calibration, String> {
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
    sized(Calibration::new(matrix, &coefficients, model).map_err(|error| error.to_string())?, size)
}

/// Gives a calibration the size that a file states.
pub fn sized(calibration: Calibration, size: [f64; 2]) -> Result<Calibration, String> {
    let is_whole = size.iter().all(|&side| f64::from(side as u32) == side);
    let sized = calibration.with_size(size.map(|side| side as u32)).ok().filter(|_| is_whole);
    sized.ok_or_else(|| format!("{} x {} is no size of a picture", size[0], size[1]))
}
