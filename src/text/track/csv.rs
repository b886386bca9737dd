//! Tracks as rows of text. Under a header they go through the manifest's reader.

use super::row::{Place, Row};
use crate::text::columns::{Columns, corner_columns, names_corners};
use crate::text::sheet::column_name;
use crate::text::{numbers, quoted, trimmed};

/// What trackers and spreadsheets write for a number that they do not have.
const MISSING: [&str; 8] = ["", "nan", "-nan", "na", "n/a", "#n/a", "none", "null"];

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The rows under a header, each with any frame number first.
pub struct Headed {
    pub rows: Vec<Row>,
    /// Whether the header names corners or a matrix's entries, if it names either.
    pub has_corners: Option<bool>,
}

/// The row and the column that a name such as `h12` or `M_0_1` gives.
fn matrix_entry(name: &str) -> Option<[u32; 2]> {
    let digits: Vec<u32> = name.chars().filter_map(|letter| letter.to_digit(10)).collect();
    <[u32; 2]>::try_from(digits).ok().filter(|entry| entry.iter().all(|&index| index <= 3))
}

fn matrix_columns(names: &[String]) -> Option<Result<Vec<usize>, String>> {
    let mut columns: Vec<usize> = (0..names.len()).filter(|&column| matrix_entry(&names[column]).is_some()).collect();
    columns.sort_by_key(|&column| matrix_entry(&names[column]));
    let entries: Vec<[u32; 2]> = columns.iter().filter_map(|&column| matrix_entry(&names[column])).collect();
    let first = entries.first().filter(|_| entries.len() > 4)?[0];
    let is_whole = [6, 9].contains(&entries.len())
        && (0..).zip(&entries).all(|(index, entry)| *entry == [first + index / 3, first + index % 3]);
    let listed = || quoted(&columns.iter().map(|&column| trimmed(&names[column])).collect::<Vec<_>>().join(", "));
    Some(if is_whole {
        Ok(columns)
    } else {
        Err(format!("a matrix has 9 or 6 entries, and the header has {}", listed()))
    })
}

/// `None` where the text has no header.
pub fn read_headed(text: &str) -> Option<Result<Headed, String>> {
    let is_wanted = |names: &[String]| names.iter().filter(|name| !is_missing(trimmed(name))).count() >= 6;
    let is_telling = |names: &[String]| names_corners(names) || matrix_columns(names).is_some();
    let text = text.replace(['[', ']', '(', ')'], "");
    // NumPy parts its columns by spaces, and begins its header with "# ".
    let with_tabs = || {
        let cells = |line: &str| line.split_whitespace().collect::<Vec<_>>().join("\t") + "\n";
        let is_header = |line: &&str| is_telling(&Vec::from_iter(line.split_whitespace().take(64).map(String::from)));
        let header = text.lines().take(100).position(|line| is_header(&line))?;
        let lines = text.lines().enumerate();
        let text: String =
            lines.map(|(at, line)| cells(if at == header { line.trim_start_matches('#') } else { line })).collect();
        Columns::read(&text, is_telling)
    };
    let table = Columns::read(&text, is_telling).or_else(with_tabs).or_else(|| Columns::read(&text, is_wanted))?;
    Some(table.and_then(|table| of_columns(&table)))
}

fn of_columns(table: &Columns) -> Result<Headed, String> {
    let (names, rows) = (&table.names, 0..table.rows.len());
    let has_numbers = |&column: &usize| rows.clone().any(|row| table.length(row, column).is_ok());
    let (mut columns, has_corners) = match matrix_columns(names) {
        _ if names_corners(names) => (corner_columns(names)?, Some(true)),
        Some(columns) => (columns?, Some(false)),
        None => ((0..names.len()).filter(has_numbers).collect(), None),
    };
    let headed =
        |start: &str| (0..names.len()).find(|it| column_name(&names[*it]).starts_with(start) && has_numbers(it));
    let counts_up = |&column: &usize| {
        let values: Vec<f64> = rows.clone().filter_map(|row| Some(table.length(row, column).ok()?.value)).collect();
        values.first().is_some_and(|&first| first <= 1.0)
            && values.iter().all(|value| value.fract() == 0.0)
            && values.is_sorted_by(|a, b| a < b)
    };
    let first = Some(0).filter(|first| !columns.contains(first) && counts_up(first));
    let frame = headed("frame").or(first);
    if let Some(frame) = frame {
        columns.retain(|&column| column != frame);
        if has_corners.is_none() && ![6, 8, 9].contains(&columns.len()) {
            return Err(format!(
                "beside the frame's number there are {} columns of numbers, and not 8, 9 or 6",
                columns.len()
            ));
        }
        columns.insert(0, frame);
    }
    let read = |row: usize| {
        let number = |&column: &usize| match is_missing(table.cell(row, column)) {
            true => Ok(f64::NAN),
            false => table
                .length(row, column)
                .and_then(|it| if it.percent { numbers::number(table.cell(row, column)) } else { Ok(it.value) }),
        };
        let numbers = columns.iter().map(number).collect::<Result<Vec<f64>, String>>()?;
        Ok(Row { place: Place("line", table.rows[row].0 as usize), numbers })
    };
    // Where frames have no numbers, an empty row is one that the tracker lost.
    let rows = rows.clone().filter(|&row| frame.is_none() || !table.is_empty(row)).map(read);
    Ok(Headed { rows: rows.collect::<Result<_, String>>()?, has_corners })
}

/// Bare rows of numbers, as a program prints them.
pub fn read_bare(text: &str) -> Result<Vec<Row>, String> {
    let mut rows = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let (place, line) = (Place("line", index + 1), line.replace(['[', ']', '(', ')', '"'], ""));
        let is_comment = trimmed(&line).starts_with('#') && !trimmed(&line).starts_with("#N/A");
        let is_blank = line.trim_matches([' ', '\u{feff}']).is_empty();
        let cells = cells(line.trim_start_matches(['#', ' ']).trim_end_matches(' '));
        let is_header = rows.is_empty() && cells.iter().filter(|cell| number(cell).is_err()).count() * 2 > cells.len();
        let is_title = is_header || (rows.is_empty() && (is_column_numbers(&cells) || line.starts_with("sep=")));
        if !is_title && !is_comment && !is_blank {
            let numbers = cells.into_iter().map(number).collect::<Result<Vec<f64>, String>>();
            rows.push(Row { place, numbers: numbers.map_err(|cause| format!("{place}: {cause}"))? });
        }
    }
    // Empty cells at the end of every row are a spreadsheet's spare columns.
    let used = |row: &Row| row.numbers.iter().rposition(|number| !number.is_nan()).map_or(0, |last| last + 1);
    let width = rows.iter().map(used).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row.numbers.truncate(width));
    Ok(rows)
}

/// Where semicolons or tabs part the cells, a comma may be decimal.
fn cells(line: &str) -> Vec<&str> {
    let is_spaced = |text: &str| text.split(' ').filter(|word| !word.is_empty()).count() > 1;
    match [';', '\t'].into_iter().find(|&delimiter| line.contains(delimiter)) {
        Some(delimiter) => line.split(delimiter).map(trimmed).collect(),
        // A header's names may hold spaces. Between numbers, as in "1,2 3,4", a space parts cells too.
        None if line.contains(',') => line
            .split(',')
            .map(trimmed)
            .flat_map(|cell| match is_spaced(cell) && cell.split_whitespace().all(|word| number(word).is_ok()) {
                true => cell.split_whitespace().collect(),
                false => vec![cell],
            })
            .collect(),
        None => line.split_whitespace().collect(),
    }
}

fn number(cell: &str) -> Result<f64, String> {
    match is_missing(cell) {
        true => Ok(f64::NAN),
        false if numbers::is_ambiguous(cell) => numbers::number(&cell.replace(',', ".")),
        false => numbers::number(cell),
    }
}

/// The header that pandas gives columns with no names: `0,1,2,...`, after an empty cell for its index.
fn is_column_numbers(cells: &[&str]) -> bool {
    let names = cells.strip_prefix(&[""]).unwrap_or(cells);
    names.len() > 1 && names.iter().enumerate().all(|(index, name)| name.parse() == Ok(index))
}
