//! From a text file's bytes to a string with plain line ends.

use std::fs::File;
use std::io::Read;

use encoding_rs::{UTF_8, WINDOWS_1252};

/// The longest line of a manifest, in bytes.
#[cfg(feature = "files")]
const MAX_LINE: usize = 1 << 20;

/// The most lines that are not empty. A job takes memory, however short its line.
#[cfg(feature = "files")]
const MAX_LINES: usize = 1 << 25;

/// Reads at most `limit` bytes, and stops at the first line that is too long.
#[cfg(feature = "files")]
pub fn read(reader: impl Read, limit: u64) -> Result<String, String> {
    let (mut reader, mut bytes) = (reader.take(limit + 1), Vec::new());
    let (mut line_start, mut lines) = (0, 0);
    loop {
        let seen = bytes.len();
        if reader.by_ref().take(MAX_LINE as u64).read_to_end(&mut bytes).map_err(|error| error.to_string())? == 0 {
            break;
        }
        for index in seen..bytes.len() {
            if matches!(bytes[index], b'\n' | b'\r') {
                lines += usize::from(index > line_start);
                line_start = index + 1;
                if lines > MAX_LINES {
                    return Err(format!("the file has more than the limit of {MAX_LINES} lines"));
                }
            } else if index - line_start >= MAX_LINE {
                let line = decode(&bytes[..line_start]).matches('\n').count() + 1;
                return Err(format!("line {line} is longer than the limit of {MAX_LINE} bytes"));
            }
        }
    }
    checked(bytes, limit)
}

fn too_long(limit: u64) -> String {
    format!("the file is longer than the limit of {limit} bytes")
}

/// Refuses a file by its length, before any of it is read. A pipe has none.
pub fn check_length(file: &File, limit: u64) -> Result<(), String> {
    if file.metadata().is_ok_and(|facts| facts.len() > limit) { Err(too_long(limit)) } else { Ok(()) }
}

/// The rest of a file of at most `limit` bytes.
pub fn read_within(file: File, limit: u64) -> Result<Vec<u8>, String> {
    check_length(&file, limit)?;
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit { Err(too_long(limit)) } else { Ok(bytes) }
}

/// A file of at most `limit` bytes, in lines of any length. `start` is what has been read of it.
pub fn read_long_lines(start: &[u8], file: File, limit: u64) -> Result<String, String> {
    let mut bytes = read_within(file, limit)?;
    bytes.splice(..0, start.iter().copied());
    checked(bytes, limit)
}

/// Refuses text that has more than `limit` items. Parsing takes about 100 bytes and a fixed time for each, however short.
///
/// An item is a word or a number. A line, a list or a tag counts as three more. A long word, such as the picture in a
/// labelme file, is only one.
pub fn check_items(text: &str, limit: usize) -> Result<(), String> {
    let (mut items, mut is_in_word) = (0, false);
    let fits = text.bytes().all(|byte| {
        let opens = matches!(byte, b'\n' | b'[' | b'{' | b'<');
        let is_letter = !opens
            && !matches!(byte, b' ' | b'\t' | b',' | b';' | b':' | b'|' | b']' | b'}' | b'(' | b')' | b'"' | b'\'');
        items += 3 * usize::from(opens) + usize::from((is_letter && !is_in_word) || byte == b'"');
        is_in_word = is_letter;
        items <= limit
    });
    fits.then_some(()).ok_or_else(|| format!("it holds more than the limit of {limit} numbers, words and lines"))
}

fn checked(bytes: Vec<u8>, limit: u64) -> Result<String, String> {
    if bytes.len() as u64 > limit {
        return Err(too_long(limit));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a spreadsheet or an archive, not text; save it as CSV".into());
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        Err("this is not text in UTF-8, in Windows-1252, or in UTF-16 with a byte-order mark".into())
    } else {
        Ok(text)
    }
}

/// A byte-order mark says which Unicode it is. Without one it is UTF-8, or else what Excel saves: Windows-1252.
fn decode(bytes: &[u8]) -> String {
    let (text, ..) = if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }.decode(bytes);
    // 0x1a ends files from DOS.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}
