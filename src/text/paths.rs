//! Paths as people write them, and values that may be typed or be in a file.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::npy::{self, Array};
use super::{encoding, trimmed};

/// The longest file of points, of a matrix or of a calibration.
pub const MAX_FILE_BYTES: u64 = 1 << 24;

/// The longest JSON or XML file of a labelling tool. labelme stores the whole picture in its file, and CVAT all of a data set.
pub const MAX_DOCUMENT_BYTES: u64 = 1 << 28;

/// The most items in a file of points, of a calibration or of one picture's labels; see [`encoding::check_items`].
pub const MAX_ITEMS: usize = 2_000_000;

/// Without the quotes, and the marks of direction, that Windows puts round a copied path.
pub fn unquoted(text: &str) -> &str {
    let text = text.trim_matches(['\u{202a}', '\u{202c}']);
    let inside = |[open, close]: [char; 2]| text.strip_prefix(open)?.strip_suffix(close);
    inside(['"', '"']).or_else(|| inside(['\u{201c}', '\u{201d}'])).map_or(text, trimmed)
}

/// A path that may have been written on Windows.
pub fn local_path(folder: &Path, text: &str) -> PathBuf {
    let (literal, plain) = (folder.join(text), unquoted(text).replace('\\', "/"));
    if plain != text && !literal.exists() { folder.join(plain) } else { literal }
}

/// What a value or a file holds.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    Text(&'a str),
    Array(&'a Array),
}

/// Parses a value itself or, failing that, the file that it names.
pub fn typed_or_filed<T>(
    folder: &Path,
    value: &str,
    parse: impl Fn(Content<'_>) -> Result<T, String>,
) -> Result<T, String> {
    let path = local_path(folder, value);
    let like_a_path =
        value.contains(char::is_alphabetic) && !value.contains([',', '[', '\n']) && value.split(' ').count() < 6;
    // A name such as "scan 1 2" must not be taken for a label and a point.
    let typed = parse(Content::Text(value));
    if typed.is_ok() && !(like_a_path && path.is_file()) {
        return typed;
    }
    match std::fs::File::open(&path) {
        Ok(file) => read(file, parse),
        Err(error) if like_a_path => Err(format!("neither numbers nor a file that can be read: {error}")),
        Err(_) => return typed,
    }
    .map_err(|cause| format!("{}: {cause}", path.display()))
}

fn read<T>(mut file: std::fs::File, parse: impl Fn(Content<'_>) -> Result<T, String>) -> Result<T, String> {
    let mut start = Vec::new();
    file.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(|error| error.to_string())?;
    match start == npy::MAGIC {
        true => parse(Content::Array(&npy::read(file, MAX_FILE_BYTES)?.finite()?)),
        false => {
            let is_document =
                start.iter().find(|byte| byte.is_ascii_graphic()).is_some_and(|first| b"{<".contains(first));
            let limit = if is_document { MAX_DOCUMENT_BYTES } else { MAX_FILE_BYTES };
            parse(Content::Text(&encoding::read_long_lines(&start, file, limit)?))
        }
    }
}
