//! A pass of step 1 down the columns.
//!
//! A strong shrink has a hundred taps, and keeping that many input rows would overflow the first-level
//! cache. But any input row feeds only about ten output rows. So the input is taken a few rows at a
//! time, and added to the running sums of all the output rows that it feeds.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::number::{CellSample, Scale};
use super::region::{Region, RowLayout};
use crate::cpu::simd::vector::{unroll, vectorize};
use crate::plan::Pass;

/// The input rows in a batch, and the vectors of each that are loaded at once. Their 8 vectors stay in registers.
const BATCH: usize = 4;
const VECTORS: usize = 2;

/// Fills a slice with some columns of a row.
pub(super) type ReadRow<'a, N> = &'a mut dyn FnMut(i64, Range<i64>, &mut [N]);

/// For an output row that a batch feeds: where its sums lie, and the batch's weights.
type Feed = (usize, [u32; BATCH]);

/// The state of one pass, which makes its rows from the top down.
pub(super) struct VerticalPass<'a> {
    pass: &'a Pass,
    weights: Vec<u32>,
    output: Region,
    /// What the pass reads: whole batches, so a few rows at the end have no weight.
    pub input: Region,
    /// For each output row: its first input row, and where its phase's weights begin.
    starts: Vec<(i64, usize)>,
    /// For each batch, the output rows that it feeds, counted from the first.
    fed: Vec<Range<usize>>,
    next_batch: usize,
    feeds: Vec<Feed>,
}

impl<'a> VerticalPass<'a> {
    pub fn new(pass: &'a Pass, output: Region) -> Self {
        let (taps, phases) = (&pass.taps, i64::from(pass.taps.phases));
        let start = |row: i64| {
            let centre = row * i64::from(pass.step);
            ((centre >> phases.ilog2()) + taps.first, (centre & (phases - 1)) as usize * (taps.count + 2 * BATCH))
        };
        let starts: Vec<(i64, usize)> = output.rows().map(start).collect();
        let (top, end) = (starts[0].0, starts[starts.len() - 1].0 + taps.count as i64);
        let (mut input, mut fed, mut rows) = (Region { top, columns: Vec::new() }, Vec::new(), 0..0);
        for first in (top..end).step_by(BATCH) {
            rows.start +=
                starts[rows.start..].iter().take_while(|(start, _)| start + taps.count as i64 <= first).count();
            rows.end += starts[rows.end..].iter().take_while(|(start, _)| *start < first + BATCH as i64).count();
            let columns = output.hull(output.top + rows.start as i64..output.top + rows.end as i64);
            input.columns.extend(std::iter::repeat_n(columns, BATCH));
            fed.push(rows.clone());
        }
        Self { pass, weights: Vec::new(), output, input, starts, fed, next_batch: 0, feeds: Vec::new() }
    }

    /// Converts its weights to the type of the cells. Each pass changes `scale`, so call this in the order in which
    /// they run.
    pub fn quantize_weights<N: CellSample>(&mut self, scale: &mut Scale) {
        // Zeros on both sides serve the batches that are only partly under an output row's taps.
        for phase in scale.quantize_weights::<N>(&self.pass.taps).chunks_exact(self.pass.taps.count) {
            self.weights.extend([0; BATCH].iter().chain(phase).chain(&[0; BATCH]));
        }
    }

    /// The rows that its input needs in memory, and the least that its sums do.
    pub fn rows_in_memory(&self) -> [usize; 2] {
        [BATCH, self.fed.iter().map(Range::len).max().unwrap_or(1)]
    }

    /// Finishes an output row, and returns it. `sums` is a ring of rows, and `read` fills a row of the input.
    pub fn finish<'s, S: Simd, N: CellSample>(
        &mut self,
        simd: S,
        row: i64,
        layout: RowLayout,
        [batch, sums]: [&'s mut [N]; 2],
        read: ReadRow<'_, N>,
    ) -> &'s [N] {
        let (row, slots) = ((row - self.output.top) as usize, (sums.len() / layout.stride) as u32);
        let place = |row: usize| (row as u32 % slots) as usize * layout.stride;
        while let Some(fed) = self.fed.get(self.next_batch).filter(|fed| fed.start <= row) {
            let first = self.input.top + (self.next_batch * BATCH) as i64;
            let columns = self.input.at(first);
            for index in 0..BATCH {
                read(first + index as i64, columns.clone(), &mut batch[index * layout.stride..]);
            }
            let opened = self.next_batch.checked_sub(1).map_or(0, |last| self.fed[last].end);
            self.feeds.clear();
            let mut at = place(fed.start);
            for &(start, phase) in &self.starts[fed.clone()] {
                let weights = &self.weights[phase + (first + BATCH as i64 - start) as usize..];
                self.feeds.push((at, std::array::from_fn(|index| weights[index])));
                at = if at + 2 * layout.stride > sums.len() { 0 } else { at + layout.stride };
            }
            add_batch(
                simd,
                batch,
                layout.stride,
                layout.numbers(columns),
                self.feeds.split_at(opened - fed.start),
                sums,
            );
            self.next_batch += 1;
        }
        &sums[place(row)..]
    }
}

/// Adds a batch to the output rows that already have sums, and starts the sums of the `new` ones. It works on whole
/// vectors, so it leaves garbage beside `numbers`.
fn add_batch<S: Simd, N: CellSample>(
    simd: S,
    batch: &[N],
    stride: usize,
    numbers: Range<usize>,
    (begun, new): (&[Feed], &[Feed]),
    sums: &mut [N],
) {
    vectorize!(simd, || {
        let (lanes, step) = (N::lanes::<S>(), VECTORS * N::lanes::<S>());
        let (start, end) = (numbers.start / step * step, numbers.end.next_multiple_of(step));
        assert!(begun.iter().all(|(place, _)| place + end <= sums.len()));
        let rows: [&[N]; BATCH] = std::array::from_fn(|row| &batch[row * stride..][..end]);
        for at in (start..end).step_by(step) {
            let mut input = [[N::repeat(simd, 0); VECTORS]; BATCH];
            unroll!(row < BATCH => {
                let numbers = &rows[row][at..at + step];
                unroll!(vector < VECTORS => { input[row][vector] = N::load(simd, &numbers[vector * lanes..]); });
            });
            for (place, weights) in begun {
                // SAFETY: the assertion above leaves room for these vectors in every row.
                let sums = unsafe { sums.get_unchecked_mut(place + at..place + at + VECTORS * lanes) };
                let mut totals = input[0];
                unroll!(vector < VECTORS => { totals[vector] = N::load(simd, &sums[vector * lanes..]); });
                add_rows(simd, totals, &input, weights, sums);
            }
            for (place, weights) in new {
                add_rows(
                    simd,
                    [N::repeat(simd, 0); VECTORS],
                    &input,
                    weights,
                    &mut sums[place + at..][..VECTORS * lanes],
                );
            }
        }
    });
}

#[inline(always)]
fn add_rows<S: Simd, N: CellSample>(
    simd: S,
    mut totals: [N::Vector<S>; VECTORS],
    input: &[[N::Vector<S>; VECTORS]; BATCH],
    weights: &[u32; BATCH],
    sums: &mut [N],
) {
    unroll!(row < BATCH => {
        let weight = N::repeat(simd, weights[row]);
        unroll!(vector < VECTORS => { totals[vector] = N::add_weighted(simd, totals[vector], [input[row][vector], weight]); });
    });
    unroll!(vector < VECTORS => { N::store::<S>(totals[vector], &mut sums[vector * N::lanes::<S>()..]); });
}
