//! The header and the rows of a CSV file, as spreadsheets and people write them.
//!
//! Manifests, tracks and tables of points all go through this, so they take the same spellings.

use std::collections::VecDeque;

use super::numbers::is_ambiguous;
use super::trimmed;

/// A title and notes may stand above the header, in up to this many lines.
const MAX_TITLE_LINES: usize = 100;

/// `No Antialias`, `no_antialias` and `--no-antialias` are one name.
pub fn column_name(text: &str) -> String {
    trimmed(text).trim_start_matches(['-', '#', ' ']).to_lowercase().replace(['_', ' ', '\u{a0}'], "-")
}

/// The length of the record that some text begins with, and that record without the spaces before an
/// opening quote, which would make it part of the cell. `None` where a quote is never closed.
fn tidy_record(text: &str, delimiter: char) -> Option<(usize, String)> {
    let (mut tidy, mut cell_start, mut is_open) = (String::new(), 0, false);
    let mut characters = text.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        match (character, is_open) {
            ('"', false) if tidy[cell_start..].bytes().rev().all(|byte| byte == b' ') => {
                tidy.truncate(cell_start);
                is_open = true;
            }
            ('"', true) if characters.next_if(|next| next.1 == '"').is_some() => tidy.push('"'),
            ('"', true) => {
                // A quote on a later line that does not end a cell is the opening one of another row.
                let next = text[at + 1..].trim_start_matches(' ').chars().next();
                if tidy[cell_start..].contains('\n') && next.is_some_and(|next| next != delimiter && next != '\n') {
                    return None;
                }
                is_open = false;
            }
            ('\n', false) => return Some((at + 1, tidy)),
            (_, false) if character == delimiter => cell_start = tidy.len() + 1,
            _ => {}
        }
        tidy.push(character);
    }
    (!is_open).then_some((text.len(), tidy))
}

/// The same for all records. One with an open quote is left out, and the number of its line noted.
fn tidy_quotes(mut text: &str, delimiter: char) -> (String, VecDeque<u64>) {
    let (mut tidy, mut unclosed, mut line) = (String::with_capacity(text.len()), VecDeque::new(), 1);
    while !text.is_empty() {
        let (length, record) = tidy_record(text, delimiter).unwrap_or_else(|| {
            unclosed.push_back(line);
            (text.find('\n').map_or(text.len(), |end| end + 1), String::new())
        });
        line += 1 + record.matches('\n').count() as u64;
        tidy = tidy + &record + "\n";
        text = &text[length..];
    }
    (tidy, unclosed)
}

fn records(text: &str, delimiter: char) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(delimiter as u8).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// The line that names the columns.
pub struct Header {
    /// The lines above it.
    pub skipped: usize,
    pub delimiter: char,
    /// As they are written.
    pub names: Vec<String>,
}

impl Header {
    /// The first line that some delimiter parts into the wanted names.
    pub fn find(text: &str, is_wanted: impl Fn(&[String]) -> bool) -> Option<Self> {
        let mut candidates = text.lines().take(MAX_TITLE_LINES).enumerate().flat_map(|(skipped, line)| {
            [',', ';', '\t', '|'].into_iter().filter_map(move |delimiter| {
                let record = records(&tidy_record(line, delimiter)?.1, delimiter).into_records().next()?.ok()?;
                Some(Self { skipped, delimiter, names: record.iter().map(str::to_owned).collect() })
            })
        });
        candidates.find(|header| is_wanted(&header.names))
    }

    /// The text below it.
    pub fn body<'a>(&self, text: &'a str) -> &'a str {
        text.splitn(self.skipped + 2, '\n').nth(self.skipped + 1).unwrap_or_default()
    }

    /// Gives each row's line and its cells, which may be fewer than the columns. Comments, blank lines and
    /// repetitions of the header are passed over.
    pub fn rows(&self, text: &str, mut each: impl FnMut(u64, Result<&[&str], String>)) -> Result<(), String> {
        let Self { delimiter, names, .. } = self;
        let ((body, mut unclosed), above) = (tidy_quotes(self.body(text), *delimiter), self.skipped as u64 + 1);
        let never_closed = || Err("a quote is never closed".into());
        for record in records(&body, *delimiter).into_records() {
            let record = record.map_err(|error| error.to_string())?;
            // The reader's position is that of any empty lines before the record.
            let (line, start) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
            let line = above + line + body[start..].bytes().take_while(|&byte| byte == b'\n').count() as u64;
            while let Some(open) = unclosed.pop_front_if(|open| above + *open < line) {
                each(above + open, never_closed());
            }
            let cells: Vec<&str> = record.iter().map(trimmed).collect();
            let is_comment = cells[0].starts_with('#') && cells[1..].iter().all(|cell| cell.is_empty());
            let is_header = cells.len() == names.len()
                && cells.iter().zip(names).all(|(cell, name)| column_name(cell) == column_name(name));
            if cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) && !cells[0].starts_with('#') {
                let counts = format!("{} cells under {} columns", cells.len(), names.len());
                each(line, Err(format!("the row has {counts}; put a cell that holds {delimiter:?} in double quotes")));
            } else if !(is_comment || is_header || cells == [""]) {
                each(line, Ok(&cells));
            }
        }
        unclosed.into_iter().for_each(|open| each(above + open, never_closed()));
        Ok(())
    }

    /// Spreadsheets part cells with semicolons where the comma is decimal. Elsewhere, some cell may show it.
    pub fn has_decimal_commas(&self, cells: &[&str]) -> bool {
        let shows_it =
            |cell: &&str| cell.contains(',') && !is_ambiguous(cell) && cell.replace(',', ".").parse::<f64>().is_ok();
        self.delimiter == ';' || cells.iter().any(shows_it)
    }
}
