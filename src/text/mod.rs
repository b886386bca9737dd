//! Text as people and spreadsheets write it. Errors are the cause alone; callers say where.

pub(crate) mod annotations;
pub(crate) mod calibration;
mod columns;
pub(crate) mod encoding;
#[cfg(feature = "files")]
pub(crate) mod labels;
mod lines;
pub(crate) mod matrix;
pub(crate) mod npy;
pub(crate) mod numbers;
pub(crate) mod paths;
pub(crate) mod points;
#[cfg(feature = "files")]
pub(crate) mod rows;
pub(crate) mod sheet;
#[cfg(feature = "files")]
pub(crate) mod track;
pub(crate) mod tree;

/// The start of some text, in quotes, for a message.
pub(crate) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// Without spaces at either end, the invisible ones that pasting brings along included.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}
