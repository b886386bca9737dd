//! The rows of a manifest in CSV or JSON Lines, as named cells.

use serde_json::Value;

use super::numbers::is_ambiguous;
use super::sheet::{Header, column_name};
use super::{quoted, trimmed};

/// Column names, in the form of options, with the cells that are not empty.
pub type Cells = Vec<(String, String)>;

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

fn separated(text: &str, visitor: &mut impl Visitor) -> Result<(), String> {
    let with_input = |edits: usize| {
        Header::find(text, |names| names.iter().any(|name| strsim::osa_distance(&column_name(name), "input") <= edits))
    };
    let first_line = || quoted(text.lines().find(|line| !trimmed(line).is_empty()).unwrap_or_default());
    let header = with_input(0)
        .or_else(|| with_input(1))
        .ok_or_else(|| format!("found no header with a column named \"input\"; the first line is {}", first_line()))?;
    let names: Vec<String> = header.names.iter().map(|header| visitor.name(header)).collect();
    visitor.columns(&names)?;
    header.rows(text, |line, cells| match cells {
        Ok(cells) if cells.iter().all(|cell| cell.is_empty()) => {}
        Ok(cells) => {
            let decimal_commas = header.has_decimal_commas(cells);
            visitor.row(line, Ok(named_cells(&names, cells, decimal_commas)), decimal_commas);
        }
        Err(cause) => visitor.row(line, Err(cause), false),
    })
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
