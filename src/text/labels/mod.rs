//! The boxes in the files of labelling tools and data sets. The kind of file is known by its content.
//!
//! | File | Reads |
//! |---|---|
//! | `documents` | labelme's JSON, CVAT's XML, and PaddleOCR's lines of JSON |
//! | `lines` | A box on each line: ICDAR, DOTA and YOLO |

mod documents;
mod labelled;
mod lines;

use std::path::Path;

pub(crate) use labelled::Labelled;

use super::{encoding, trimmed};

/// In bytes. labelme stores the whole picture in its file, and CVAT all of a data set.
const MAX_BYTES: u64 = 1 << 28;

/// Each picture that a file describes.
pub(crate) fn read(path: &Path) -> Result<Vec<Labelled>, String> {
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    if file.metadata().is_ok_and(|facts| facts.len() > MAX_BYTES) {
        return Err(format!("the file is longer than the limit of {MAX_BYTES} bytes"));
    }
    let text = encoding::read_long_lines(file, MAX_BYTES)?;
    match trimmed(&text) {
        start if start.starts_with(['{', '[']) => documents::labelme(start).map(|picture| vec![picture]),
        start if start.starts_with('<') => documents::cvat(start),
        start if start.lines().take(2).any(|line| documents::paddle_line(line).is_some()) => {
            Ok(documents::paddle(&text))
        }
        _ => lines::read(&text).map(|picture| vec![picture]),
    }
}
