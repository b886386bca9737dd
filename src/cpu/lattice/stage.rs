//! One stage of step 1: its passes, joined so that each pulls the rows that it needs from the one before.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::across::{HorizontalPass, OVERRUN_BYTES};
use super::down::{ReadRow, VerticalPass};
use super::number::{CellSample, Scale};
use super::region::{Region, RowLayout};
use crate::plan::{Passes, Stage};

/// A stage's passes, and the memory between them.
pub(super) struct Pipeline<'a> {
    stage: &'a Stage,
    first: Option<VerticalPass<'a>>,
    across: HorizontalPass<'a>,
    last: Option<VerticalPass<'a>>,
    /// The part of the lines that `across` reads.
    lines: Region,
    line_layout: RowLayout,
    /// The cells that it makes.
    pub output: Region,
    pub layout: RowLayout,
}

impl<'a> Pipeline<'a> {
    /// From the last pass to the first, each says what it needs of the one before.
    pub fn new<N>(stage: &'a Stage, passes: &'a Passes, output: Region, channels: usize) -> Self {
        let last = passes.lines.as_ref().map(|pass| VerticalPass::new(pass, output.clone()));
        let across = HorizontalPass::new(stage, &passes.across, &output, channels);
        let lines = across.input(last.as_ref().map_or(&output, |last| &last.input));
        let first = passes.input.as_ref().map(|pass| VerticalPass::new(pass, lines.clone()));
        // Splitting a line into polyphase components may read up to a cell further than the taps do.
        let spare = OVERRUN_BYTES / size_of::<N>() + 4 * stage.spacing[0] as usize;
        let (line_layout, layout) =
            (RowLayout::new::<N>(&lines, channels, spare), RowLayout::new::<N>(&output, channels, 0));
        Self { stage, first, across, last, lines, line_layout, output, layout }
    }

    /// What it reads.
    pub fn input(&self) -> Region {
        let region = self.first.as_ref().map_or(&self.lines, |first| &first.input);
        Region { top: region.top + self.stage.first[1], columns: region.columns.clone() }
    }

    /// Converts its passes' weights to the type of the cells. `scale` is that of its input, and becomes that of its
    /// output.
    pub fn quantize_weights<N: CellSample>(&mut self, scale: &mut Scale) {
        self.first.iter_mut().for_each(|first| first.quantize_weights::<N>(scale));
        self.across.quantize_weights::<N>(scale);
        self.last.iter_mut().for_each(|last| last.quantize_weights::<N>(scale));
    }

    /// The lengths of the buffers that [`run`](Self::run) takes: four for scratch, and then its output.
    pub fn lengths<N>(&self) -> [usize; 5] {
        let [batch, ring] =
            self.first.as_ref().map_or([1, 0], VerticalPass::rows_in_memory).map(|rows| rows * self.line_layout.stride);
        let [last_batch, _] = self.last.as_ref().map_or([0, 0], VerticalPass::rows_in_memory);
        let cells = |rows: usize| rows * self.layout.stride + OVERRUN_BYTES / size_of::<N>();
        [batch, ring, self.across.memory::<N>(), cells(last_batch), cells(self.output.columns.len())]
    }

    /// `read` fills the start of a slice with some columns of a row of the input.
    pub fn run<'m, S: Simd, N: CellSample>(
        &mut self,
        simd: S,
        buffers: [&'m mut [N]; 5],
        read: ReadRow<'_, N>,
    ) -> &'m [N] {
        let Self { stage, first, across, last, lines, line_layout, output, layout } = self;
        let [batch, ring, components, last_batch, cells] = buffers;
        let mut read = |row: i64, columns: Range<i64>, line: &mut [N]| {
            read(stage.first[1] + row, columns.clone(), &mut line[line_layout.numbers(columns).start..]);
        };
        let mut filter_line = |line: i64, columns: Range<i64>, cells: &mut [N]| {
            let input = if let Some(first) = first {
                first.finish(simd, line, *line_layout, [&mut *batch, &mut *ring], &mut read)
            } else {
                read(line, lines.at(line), batch);
                &*batch
            };
            let cells = &mut cells[layout.numbers(columns.clone()).start..];
            across.filter(simd, (line, columns), (input, *line_layout), components, cells);
        };
        if let Some(last) = last {
            let sums = &mut cells[..output.columns.len() * layout.stride];
            last.finish(simd, output.rows().end - 1, *layout, [last_batch, sums], &mut filter_line);
        } else {
            for (index, row) in output.rows().enumerate() {
                filter_line(row, output.at(row), &mut cells[index * layout.stride..]);
            }
        }
        cells
    }
}
