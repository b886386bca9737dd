//! The boxes in the files of labelling tools and data sets. The kind of file is known by its content.
//!
//! | File | Reads |
//! |---|---|
//! | `coco` | COCO's JSON |
//! | `documents` | labelme's JSON, the XML of CVAT and of Pascal VOC, and PaddleOCR's lines of JSON |
//! | `lines` | A box on each line: ICDAR, DOTA and YOLO |

mod coco;
mod documents;
mod labelled;
mod lines;

use std::path::Path;

pub(crate) use labelled::Labelled;

use super::paths::{MAX_DOCUMENT_BYTES as MAX_BYTES, MAX_ITEMS};
use super::{encoding, trimmed};

/// A file may describe a whole data set. Its items then take less memory each than those of one JSON value.
const MAX_SET_ITEMS: usize = 20 * MAX_ITEMS;

/// Each picture that a file describes.
pub(crate) fn read(path: &Path) -> Result<Vec<Labelled>, String> {
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    let text = encoding::read_long_lines(&[], file, MAX_BYTES)?;
    let start = trimmed(&text);
    encoding::check_items(start, MAX_SET_ITEMS)?;
    if start.starts_with('{')
        && let Some(pictures) = coco::read(start)
    {
        return pictures;
    }
    let is_document = path.extension().is_some_and(|extension| extension == "json" || extension == "xml");
    match start {
        "" if is_document => Err("the file is empty".into()),
        _ if start.starts_with(['{', '[']) => {
            encoding::check_items(start, MAX_ITEMS)?;
            documents::labelme(start).map(|picture| vec![picture])
        }
        _ if start.starts_with('<') => documents::xml(start),
        _ if start.lines().take(2).any(|line| documents::paddle_line(line).is_some()) => Ok(documents::paddle(&text)),
        _ => lines::read(&text).map(|picture| vec![picture]),
    }
}
