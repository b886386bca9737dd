//! Tracks: a row of numbers for each frame of a video, in `.npy`, CSV or JSON.

use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::{encoding, npy, numbers, quoted, trimmed};

/// The longest file, in bytes: about ten hours of matrices at 30 frames a second.
const MAX_BYTES: u64 = 1 << 28;

/// As text, that is about six hours of corners in CSV, or two in JSON; see [`encoding::check_items`].
const MAX_ITEMS: usize = 8_000_000;

/// The most numbers in a row: a frame number and a matrix.
const MAX_WIDTH: usize = 10;

/// What trackers and spreadsheets write for a number that they do not have.
const MISSING: [&str; 7] = ["", "nan", "-nan", "na", "#n/a", "none", "null"];

/// The keys under which a frame of JSON may have its number, and its corners or matrix.
const NUMBER_KEYS: [&str; 3] = ["frame", "index", "number"];
const VALUE_KEYS: [&str; 5] = ["corners", "points", "matrix", "homography", "H"];

/// Rows of one width, with NaN where a number is missing.
#[derive(Debug)]
pub struct Track {
    width: usize,
    values: Vec<f64>,
}

impl PartialEq for Track {
    fn eq(&self, other: &Self) -> bool {
        let bits = |track: &Self| track.values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
        self.width == other.width && bits(self) == bits(other)
    }
}

impl Track {
    pub fn read(path: &Path) -> Result<Self, String> {
        let read = || {
            let (mut file, mut start) = (std::fs::File::open(path).map_err(|error| error.to_string())?, Vec::new());
            file.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(|error| error.to_string())?;
            if start == npy::MAGIC {
                return Self::of_array(npy::read(file, MAX_BYTES)?);
            }
            let text = encoding::read_long_lines(&start, file, MAX_BYTES)?;
            encoding::check_items(&text, MAX_ITEMS)?;
            Self::of_rows(json(trimmed(&text)).unwrap_or_else(|| table(&text))?)
        };
        read().map_err(|cause: String| format!("{}: {cause}", path.display()))
    }

    fn of_array(npy::Array { shape, values, .. }: npy::Array) -> Result<Self, String> {
        // The axis of the frames is gone where there is only one.
        let width = match shape[..] {
            [4, 2] | [_, 4, 2] => 8,
            [rows @ (2 | 3), 3] | [_, rows @ (2 | 3), 3] => 3 * rows,
            [width @ 6..=MAX_WIDTH] | [_, width @ 6..=MAX_WIDTH] => width,
            _ => return Err(format!("a track needs the shape (n, 4, 2), (n, 3, 3) or (n, 2, 3), not {shape:?}")),
        };
        Ok(Self { width, values })
    }

    fn of_rows(rows: Vec<Row>) -> Result<Self, String> {
        let (mut values, width) = (Vec::new(), rows.iter().map(|row| row.numbers.len()).max().unwrap_or(0));
        for Row { place, mut numbers } in rows {
            // A lost frame may have nothing after its number.
            let (found, is_lost) = (numbers.len(), numbers.iter().skip(1).all(|number| number.is_nan()));
            if found > MAX_WIDTH {
                return Err(format!(
                    "{place} has {found} numbers; keep only a frame's number and its corners or matrix"
                ));
            } else if found != width && !is_lost && width <= MAX_WIDTH {
                return Err(format!("{place} has {found} numbers, where another has {width}"));
            }
            numbers.resize(width.min(MAX_WIDTH), f64::NAN);
            values.extend(numbers);
        }
        if width == 0 { Err("found no numbers".into()) } else { Ok(Self { width, values }) }
    }

    /// The number of frames.
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    fn is_numbered(&self, has_corners: bool) -> bool {
        matches!((self.width, has_corners), (9, true) | (7 | 10, false))
    }

    /// Refuses rows that are not four corners, or with `has_corners` false a matrix.
    pub fn check(&self, has_corners: bool) -> Result<(), String> {
        let first = if self.values.first() == Some(&1.0) { 1.0 } else { 0.0 };
        let mut starts = self.values.iter().step_by(self.width).enumerate();
        let miscounted = starts.find(|&(index, &number)| number != first + index as f64);
        match (self.width, has_corners, miscounted) {
            (width, true, _) if !(8..=9).contains(&width) => {
                Err(format!("a frame has {width} numbers, and four corners have 8; for matrices, use warp"))
            }
            (..6, false, _) => Err(format!("a frame has {} numbers, and a matrix has 9 or 6", self.width)),
            (9, false, None) if self.len() > 2 => {
                Err("each row is a frame's number and 8 more; for corners, use rectify or place".into())
            }
            (width, _, Some((index, number))) if self.is_numbered(has_corners) => Err(format!(
                "rows of {width} numbers must begin with the frame's, counting from 0 or 1, but row {} has {number} \
                 in place of {}; give a lost frame a row of nan",
                index + 1,
                first + index as f64
            )),
            _ => Ok(()),
        }
    }

    /// The corners or matrix of a frame, from 0. `None` where the tracker lost it, and past the end.
    pub fn frame(&self, index: usize, has_corners: bool) -> Option<&[f64]> {
        let numbers = &self.values.chunks(self.width).nth(index)?[self.is_numbered(has_corners).into()..];
        (!numbers.iter().any(|number| number.is_nan())).then_some(numbers)
    }
}

struct Row {
    place: Place,
    numbers: Vec<f64>,
}

/// Where a row is in its file, counted from 1.
#[derive(Clone, Copy)]
struct Place(&'static str, usize);

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.0, self.1)
    }
}

/// `None` where the text is no JSON. That may be a list of frames, one frame on each line, or an object of frames by number.
fn json(text: &str) -> Option<Result<Vec<Row>, String>> {
    // Python writes NaN, which JSON lacks.
    let plain = text.starts_with(['[', '{']).then(|| text.replace("NaN", "null"))?;
    let values = match serde_json::Deserializer::from_str(&plain).into_iter().collect::<Result<Vec<Value>, _>>() {
        Ok(values) => values,
        Err(_) if text.starts_with('[') && is_printed(text) => {
            return None;
        }
        Err(error) => return Some(Err(format!("not valid JSON: {error}"))),
    };
    let frames: Vec<(Option<f64>, &Value)> = match &values[..] {
        [Value::Array(frames)] => frames.iter().map(|frame| (None, frame)).collect(),
        [Value::Object(fields)] if fields.keys().all(|key| key.parse::<u32>().is_ok()) => {
            let mut frames: Vec<_> = fields.iter().map(|(key, frame)| (key.parse().ok(), frame)).collect();
            frames.sort_by_key(|frame: &(Option<f64>, _)| frame.0.map(|number| number as u32));
            frames
        }
        [Value::Object(fields)] => match fields.values().filter_map(Value::as_array).collect::<Vec<_>>()[..] {
            [frames] => frames.iter().map(|frame| (None, frame)).collect(),
            _ => return Some(Err("expected a list with an entry for each frame".into())),
        },
        lines => lines.iter().map(|frame| (None, frame)).collect(),
    };
    let row = |(index, (number, frame)): (usize, (Option<f64>, &Value))| {
        let place = Place("entry", index + 1);
        let number = number.or_else(|| NUMBER_KEYS.iter().find_map(|key| frame.get(key)?.as_f64()));
        let mut numbers = Vec::from_iter(number);
        flatten(VALUE_KEYS.iter().find_map(|key| frame.get(key)).unwrap_or(frame), &mut numbers)
            .map(|()| Row { place, numbers })
            .ok_or_else(|| format!("{place} is not a list of numbers, nor has one under \"corners\" or \"matrix\""))
    };
    Some(frames.into_iter().enumerate().map(row).collect())
}

/// Whether every line is in brackets of its own, as from a loop that prints each frame.
fn is_printed(text: &str) -> bool {
    text.lines().count() > 1 && text.lines().map(trimmed).all(|line| line.is_empty() || line.ends_with([']', ')']))
}

fn flatten(value: &Value, numbers: &mut Vec<f64>) -> Option<()> {
    match value {
        Value::Null => numbers.push(f64::NAN),
        Value::Array(values) => values.iter().try_for_each(|value| flatten(value, numbers))?,
        Value::Object(point) => ["x", "y"].iter().try_for_each(|&axis| flatten(point.get(axis)?, numbers))?,
        other => numbers.push(other.as_f64()?),
    }
    Some(())
}

fn table(text: &str) -> Result<Vec<Row>, String> {
    let mut rows = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let (place, line) = (Place("line", index + 1), line.replace(['[', ']', '(', ')', '"'], ""));
        let is_comment = trimmed(&line).starts_with('#') && !trimmed(&line).starts_with("#N/A");
        let is_blank = line.trim_matches([' ', '\u{feff}']).is_empty();
        let cells = cells(line.trim_start_matches(['#', ' ']).trim_end_matches(' '));
        let is_header = rows.is_empty() && cells.iter().filter(|cell| number(cell).is_err()).count() * 2 > cells.len();
        if is_header || (rows.is_empty() && is_column_numbers(&cells)) {
            check_order(&cells).map_err(|cause| format!("{place}: {cause}"))?;
        } else if !is_comment && !is_blank {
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
    match MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word)) || cell.eq_ignore_ascii_case("n/a") {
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

/// Refuses a header whose coordinates do not take turns, as in `x1, x2, x3, x4, y1`.
fn check_order(names: &[&str]) -> Result<(), String> {
    let axis = |name: &&str| {
        let name = name.to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphabetic());
        words.find_map(|word| ["x", "y"].into_iter().find(|axis| *axis == word))
    };
    match names.iter().filter_map(axis).collect::<String>() {
        axes if axes.len() == 8 && axes != "xyxyxyxy" => {
            Err(format!("the columns must be x1, y1, x2, y2 and so on, not {}", quoted(&names.join(", "))))
        }
        _ => Ok(()),
    }
}
