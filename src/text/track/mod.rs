//! Tracks: a row of numbers for each frame of a video, in `.npy`, CSV or JSON.

mod csv;
mod json;
mod row;

use std::io::Read;
use std::path::Path;

use self::row::Row;
use super::{encoding, npy, trimmed};

/// The longest file, in bytes: about ten hours of matrices at 30 frames a second.
const MAX_BYTES: u64 = 1 << 28;

/// As text, that is about six hours of corners in CSV, or two in JSON; see [`encoding::check_items`].
const MAX_ITEMS: usize = 8_000_000;

/// The most numbers in a row: a frame number and a matrix.
const MAX_WIDTH: usize = 10;

/// Rows of one width, with NaN where a number is missing.
#[derive(Debug)]
pub struct Track {
    width: usize,
    values: Vec<f64>,
    /// Whether its header names corners or a matrix's entries, if it names either.
    has_corners: Option<bool>,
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
            if let Some(rows) = json::read(trimmed(&text)) {
                return Self::of_rows(rows?);
            }
            match csv::read_headed(&text).transpose()? {
                Some(csv::Headed { rows, has_corners }) => Ok(Self { has_corners, ..Self::of_rows(rows)? }),
                None => Self::of_rows(csv::read_bare(&text)?),
            }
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
        Ok(Self { width, values, has_corners: None })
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
        if width == 0 { Err("found no numbers".into()) } else { Ok(Self { width, values, has_corners: None }) }
    }

    /// The number of frames.
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// The number of frames without the empty rows at the end. A spreadsheet may add those, so a video need not have them.
    pub fn least_len(&self) -> usize {
        let is_empty = |row: &[f64]| row.iter().all(|value| value.is_nan());
        self.values.chunks(self.width).rposition(|row| !is_empty(row)).map_or(0, |last| last + 1)
    }

    fn is_numbered(&self, has_corners: bool) -> bool {
        matches!((self.width, has_corners), (9, true) | (7 | 10, false))
    }

    /// Refuses rows that are not four corners, or with `has_corners` false a matrix.
    pub fn check(&self, has_corners: bool) -> Result<(), String> {
        let first = if self.values.first() == Some(&1.0) { 1.0 } else { 0.0 };
        let mut starts = self.values.iter().step_by(self.width).take(self.least_len()).enumerate();
        let miscounted = starts.find(|&(index, &number)| number != first + index as f64);
        match (self.width, has_corners, miscounted) {
            (_, true, _) if self.has_corners == Some(false) => Err("its columns are a matrix's; use warp".into()),
            (_, false, _) if self.has_corners == Some(true) => {
                Err("its columns are corners; use rectify or place".into())
            }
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
