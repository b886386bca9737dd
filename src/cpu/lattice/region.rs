//! Which part of a grid a pass needs, and where that lies in memory.

use std::ops::Range;

/// The passes round a row's length up to a multiple of this: two of the widest vector.
const ROW_BYTES: usize = 128;

/// The bytes of a cache line, on which every row begins.
pub(super) const LINE_BYTES: usize = 64;

/// For each of some rows, the columns that are needed.
#[derive(Clone)]
pub(super) struct Region {
    pub top: i64,
    pub columns: Vec<Range<i64>>,
}

impl Region {
    pub fn rows(&self) -> Range<i64> {
        self.top..self.top + self.columns.len() as i64
    }

    pub fn at(&self, row: i64) -> Range<i64> {
        self.columns[(row - self.top) as usize].clone()
    }

    /// The least range that holds the columns of some rows.
    pub fn hull(&self, rows: Range<i64>) -> Range<i64> {
        rows.map(|row| self.at(row)).reduce(|all, own| all.start.min(own.start)..all.end.max(own.end)).unwrap_or(0..0)
    }

    /// For each column, the rows from the first that needs it to the last.
    pub fn transposed(&self) -> Self {
        let all = self.hull(self.rows());
        let mut columns = vec![0..0; (all.end - all.start) as usize];
        // Going down, and then up, each row marks the columns that no earlier one has reached.
        for is_down in [true, false] {
            let mut reached: Option<Range<i64>> = None;
            for step in 0..self.columns.len() as i64 {
                let row = if is_down { self.top + step } else { self.rows().end - 1 - step };
                let own = self.at(row);
                let reached = reached.get_or_insert(own.start..own.start);
                for column in (own.start..reached.start).chain(reached.end..own.end) {
                    let rows = &mut columns[(column - all.start) as usize];
                    if is_down { rows.start = row } else { rows.end = row + 1 }
                }
                *reached = reached.start.min(own.start)..reached.end.max(own.end);
            }
        }
        Self { top: all.start, columns }
    }
}

/// Rows in memory, all of which begin at the same column.
#[derive(Clone, Copy)]
pub(super) struct RowLayout {
    pub left: i64,
    pub channels: usize,
    /// The numbers from row to row.
    pub stride: usize,
}

impl RowLayout {
    /// Each row holds the region's columns, and then at least `spare` numbers.
    pub fn new<N>(region: &Region, channels: usize, spare: usize) -> Self {
        let columns = region.hull(region.rows());
        let bytes = ((columns.end - columns.start) as usize * channels + spare) * size_of::<N>();
        // An odd number of cache lines spreads a column over all the sets of the cache.
        Self {
            left: columns.start,
            channels,
            stride: (bytes.next_multiple_of(ROW_BYTES) + LINE_BYTES) / size_of::<N>(),
        }
    }

    /// Where some columns lie in a row.
    pub fn numbers(&self, columns: Range<i64>) -> Range<usize> {
        (columns.start - self.left) as usize * self.channels..(columns.end - self.left) as usize * self.channels
    }
}
