//! Tables of coordinates whose header says which column is which.

use super::numbers::{is_ambiguous, length, number};
use super::sheet::Header;
use super::{quoted, trimmed};
use crate::geometry::length::Length;

/// The names of the corners, clockwise from the top left, in lower case and with only their letters.
pub const CORNER_NAMES: [&[&str]; 4] = [
    &["topleft", "tl", "topleftcorner", "upperleft", "lefttop"],
    &["topright", "tr", "toprightcorner", "upperright", "righttop"],
    &["bottomright", "br", "bottomrightcorner", "lowerright", "rightbottom"],
    &["bottomleft", "bl", "bottomleftcorner", "lowerleft", "leftbottom"],
];

/// Which corner a label such as `Top left` names.
fn corner_named(label: &str) -> Option<usize> {
    let letters: String = label.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    CORNER_NAMES.iter().position(|names| names.contains(&letters.as_str()))
}

/// If four labels name the four corners: the index of the label of each, clockwise from the top left.
pub fn order_of_corners(labels: &[impl AsRef<str>]) -> Option<[usize; 4]> {
    let place = |corner: usize| labels.iter().position(|label| corner_named(label.as_ref()) == Some(corner));
    Some([place(0)?, place(1)?, place(2)?, place(3)?]).filter(|_| labels.len() == 4)
}

/// For a name such as `x1`, `P2 y` or `top_left_x`: its axis, from 0 for x, and what is left to name the point.
fn coordinate(name: &str) -> Option<(usize, String)> {
    let name = name.to_lowercase();
    let runs = name.as_bytes().chunk_by(|a, b| {
        (a.is_ascii_digit() && b.is_ascii_digit()) || (a.is_ascii_alphabetic() && b.is_ascii_alphabetic())
    });
    let words = runs.filter_map(|run| str::from_utf8(run).ok()).filter(|word| word.starts_with(char::is_alphanumeric));
    let (axes, rest): (Vec<&str>, Vec<&str>) =
        words.filter(|word| *word != "px").partition(|word| ["x", "y"].contains(word));
    if let [axis] = axes[..] { Some((usize::from(axis == "y"), rest.concat())) } else { None }
}

/// Whether a header has a column for most coordinates of a quad.
pub fn names_corners(names: &[String]) -> bool {
    names.iter().filter_map(|name| coordinate(name)).count() > 4
}

/// The columns of x and y of each corner, clockwise from the top left.
pub fn corner_columns(names: &[String]) -> Result<Vec<usize>, String> {
    let coordinates: Vec<Option<(usize, String)>> = names.iter().map(|name| coordinate(name)).collect();
    let numeral = |point: &str| point.trim_start_matches(char::is_alphabetic).parse::<u32>().ok();
    let mut points: Vec<&str> = Vec::new();
    for (_, point) in coordinates.iter().flatten().take(64) {
        points.extend((!points.contains(&point.as_str())).then_some(point.as_str()));
    }
    // Beside the corners there may be a centre.
    if points.len() > 4 {
        points.retain(|point| corner_named(point).is_some() || numeral(point).is_some());
    }
    points.sort_by_key(|point| (corner_named(point), numeral(point)));
    let all = |axis: usize| (0..names.len()).filter(|&at| coordinates[at] == Some((axis, String::new()))).collect();
    // A header may be just x, y, x, y and so on.
    if let ([""], [xs, ys]) = (&points[..], [0, 1].map::<_, Vec<usize>>(all))
        && (xs.len(), ys.len()) == (4, 4)
    {
        return Ok(xs.into_iter().zip(ys).flat_map(<[usize; 2]>::from).collect());
    } else if points.len() != 4 {
        return Err(format!("the header names {} points, and a quad has 4", points.len()));
    }
    let column = |point: &str, axis: usize| {
        let mut found = (0..names.len()).filter(|&at| coordinates[at] == Some((axis, point.into())));
        match (found.next(), found.next()) {
            (Some(column), None) => Ok(column),
            (Some(column), Some(_)) => Err(format!("the column {} appears twice", quoted(&names[column]))),
            (None, _) => Err(format!("the header has no column {}{point}", ["x", "y"][axis])),
        }
    };
    points.iter().flat_map(|point| [column(point, 0), column(point, 1)]).collect()
}

/// The cells of a table that has a header.
pub struct Columns {
    pub names: Vec<String>,
    /// Each with its line.
    pub rows: Vec<(u64, Vec<String>)>,
    has_decimal_commas: bool,
}

impl Columns {
    /// `None` where no line is the wanted header, or where the rows are not parted as that line is.
    pub fn read(text: &str, is_wanted: impl Fn(&[String]) -> bool) -> Option<Result<Self, String>> {
        let has_no_number = |names: &[String]| names.iter().all(|name| length(trimmed(name)).is_err());
        let header = Header::find(text, |names| has_no_number(names) && is_wanted(names))?;
        let (mut rows, mut fault, mut has_decimal_commas, mut widest) = (Vec::new(), None, false, 0);
        let read = header.rows(text, |line, cells| match cells {
            // The error of a spreadsheet's cell begins as a comment does.
            Ok(cells) if cells[0].starts_with('#') && !cells[0].starts_with("#N/A") => {}
            Ok(cells) => {
                (has_decimal_commas, widest) =
                    (has_decimal_commas || header.has_decimal_commas(cells), widest.max(cells.len()));
                rows.push((line, cells.iter().map(|&cell| cell.into()).collect()));
            }
            Err(cause) => {
                widest = usize::MAX;
                fault.get_or_insert(format!("line {line}: {cause}"));
            }
        });
        let is_parted_alike = widest > header.names.len() / 2;
        let columns = Self { names: header.names, rows, has_decimal_commas };
        is_parted_alike.then(|| read.and(fault.map_or(Ok(columns), Err)))
    }

    /// The text of a cell, without any comment after it.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].1.get(column).and_then(|cell| cell.split(" #").next()).map_or("", str::trim_end)
    }

    pub fn is_empty(&self, row: usize) -> bool {
        self.rows[row].1.iter().all(String::is_empty)
    }

    /// The number in a cell. An error names the cell.
    pub fn length(&self, row: usize, column: usize) -> Result<Length, String> {
        let value = match self.cell(row, column) {
            "" => Err("the cell is empty".into()),
            cell if is_ambiguous(cell) && !self.has_decimal_commas => number(cell).and_then(|_| length(cell)),
            cell => length(cell),
        };
        let (line, name) = (self.rows[row].0, quoted(trimmed(&self.names[column])));
        value.map_err(|cause| format!("line {line}, column {name}: {cause}"))
    }
}
