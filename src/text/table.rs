//! The rows of a CSV or JSON Lines file, as named cells.

use std::collections::VecDeque;

use serde_json::Value;

use super::numbers::is_ambiguous;
use super::{quoted, trimmed};

/// Column names, in the form of options, with the cells that are not empty.
pub type Cells = Vec<(String, String)>;

/// A title and notes may stand above the header, in up to this many lines.
const MAX_TITLE_LINES: usize = 100;

/// `No Antialias`, `no_antialias` and `--no-antialias` are one name.
pub fn column_name(text: &str) -> String {
    trimmed(text).trim_start_matches(['-', '#', ' ']).to_lowercase().replace(['_', ' ', '\u{a0}'], "-")
}

/// What a reader of a table is told.
pub trait Visitor {
    /// The name under which a column's cells are given, from its header as it is written.
    fn name(&self, header: &str) -> String;
    /// The names of the columns, before any row that uses them.
    fn columns(&mut self, names: &[String]) -> Result<(), String>;
    /// With `decimal_commas`, the table writes its numbers that way.
    fn row(&mut self, line: u64, cells: Result<Cells, String>, decimal_commas: bool);
}

pub fn read(text: &str, visitor: &mut impl Visitor) -> Result<(), String> {
    match text.lines().map(trimmed).find(|line| !line.is_empty() && !line.starts_with('#')) {
        None => Err("the manifest is empty".into()),
        Some(first) if first.starts_with('{') => json_lines(text, visitor),
        Some(first) if first == "[" || first.starts_with("[{") => {
            Err("this is one JSON array; write one object on each line".into())
        }
        Some(_) => separated(text, visitor),
    }
}

fn json_lines(text: &str, visitor: &mut impl Visitor) -> Result<(), String> {
    for (number, line) in
        (1..).zip(text.lines().map(trimmed)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    {
        let cell = |(name, value): (String, Value)| match value {
            Value::Null => None,
            Value::String(text) => {
                Some((visitor.name(&name), trimmed(&text).to_owned())).filter(|cell| !cell.1.is_empty())
            }
            other => Some((visitor.name(&name), other.to_string())),
        };
        let cells: Result<Cells, String> = match serde_json::from_str(line.trim_end_matches(',')) {
            Ok(Value::Object(fields)) => Ok(fields.into_iter().filter_map(cell).collect()),
            Ok(_) => Err("not a JSON object".into()),
            Err(error) => Err(format!("not valid JSON: {}", error.to_string().replace("line 1 ", ""))),
        };
        let checked = cells.and_then(|cells| {
            let names: Vec<String> = cells.iter().map(|cell| cell.0.clone()).collect();
            visitor.columns(&names).map(|()| cells)
        });
        visitor.row(number, checked, false);
    }
    Ok(())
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

/// The first line that has a column named `input`, or else nearly so: its index, delimiter and cells.
fn find_header(text: &str) -> Option<(usize, char, Vec<String>)> {
    let candidates = text.lines().take(MAX_TITLE_LINES).enumerate().flat_map(|(index, line)| {
        [',', ';', '\t', '|'].into_iter().filter_map(move |delimiter| {
            let record = records(&tidy_record(line, delimiter)?.1, delimiter).into_records().next()?.ok()?;
            Some((index, delimiter, record.iter().map(str::to_owned).collect::<Vec<String>>()))
        })
    });
    let within = |edits: usize| {
        candidates
            .clone()
            .find(|(.., names)| names.iter().any(|name| strsim::osa_distance(&column_name(name), "input") <= edits))
    };
    within(0).or_else(|| within(1))
}

fn separated(text: &str, visitor: &mut impl Visitor) -> Result<(), String> {
    let first_line = || quoted(text.lines().find(|line| !trimmed(line).is_empty()).unwrap_or_default());
    let (header, delimiter, names) = find_header(text)
        .ok_or_else(|| format!("found no header with a column named \"input\"; the first line is {}", first_line()))?;
    let names: Vec<String> = names.iter().map(|header| visitor.name(header)).collect();
    visitor.columns(&names)?;
    let body = text.splitn(header + 2, '\n').nth(header + 1).unwrap_or_default();
    let (body, mut unclosed) = tidy_quotes(body, delimiter);
    let mut fail_until = |visitor: &mut dyn Visitor, line: u64| {
        while let Some(open) = unclosed.pop_front_if(|open| header as u64 + 1 + *open < line) {
            visitor.row(header as u64 + 1 + open, Err("a quote is never closed".into()), false);
        }
    };
    for record in records(&body, delimiter).into_records() {
        let record = record.map_err(|error| error.to_string())?;
        // The reader's position is that of any empty lines before the record.
        let (line, start) = record.position().map_or((0, 0), |position| (position.line(), position.byte() as usize));
        let line = header as u64 + 1 + line + body[start..].bytes().take_while(|&byte| byte == b'\n').count() as u64;
        fail_until(visitor, line);
        let cells: Vec<&str> = record.iter().map(trimmed).collect();
        let is_comment = cells[0].starts_with('#') && cells[1..].iter().all(|cell| cell.is_empty());
        let is_header =
            cells.len() == names.len() && cells.iter().zip(&names).all(|(cell, name)| visitor.name(cell) == *name);
        if cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) && !cells[0].starts_with('#') {
            let counts = format!("{} cells under {} columns", cells.len(), names.len());
            visitor.row(
                line,
                Err(format!("the row has {counts}; put a cell that holds {delimiter:?} in double quotes")),
                false,
            );
        } else if !(is_comment || is_header || cells.iter().all(|cell| cell.is_empty())) {
            let decimal_commas = has_decimal_commas(&cells, delimiter);
            visitor.row(line, Ok(named_cells(&names, &cells, decimal_commas)), decimal_commas);
        }
    }
    fail_until(visitor, u64::MAX);
    Ok(())
}

/// Spreadsheets part cells with semicolons where the comma is decimal. Elsewhere, some cell may show it.
fn has_decimal_commas(cells: &[&str], delimiter: char) -> bool {
    let shows_it =
        |cell: &&str| cell.contains(',') && !is_ambiguous(cell) && cell.replace(',', ".").parse::<f64>().is_ok();
    delimiter == ';' || cells.iter().any(shows_it)
}

fn named_cells(names: &[String], cells: &[&str], decimal_commas: bool) -> Cells {
    let cell = |(name, cell): (&String, &&str)| match name.as_str() {
        "input" | "output" | "onto" | "--onto" | "--track" | "--table" | "--camera" | "size" | "--max-trials" => {
            (name.clone(), (*cell).to_owned())
        }
        _ if decimal_commas && is_ambiguous(cell) => (name.clone(), cell.replace(',', ".")),
        "corners" if decimal_commas => (name.clone(), cell.replace(' ', ";")),
        _ => (name.clone(), (*cell).to_owned()),
    };
    names.iter().zip(cells).filter(|(_, cell)| !cell.is_empty()).map(cell).collect()
}
