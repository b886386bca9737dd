//! Step 1 as a chain of whole passes, each from one rectangle to the next. That suits a GPU, which has to finish one
//! pass everywhere before it starts another.

use std::ops::Range;

use super::grid::Lattice;
use super::passes::{Pass, Taps};
use super::stage::Stage;
use crate::Filter;

/// A pass makes this many neighbouring cells of a line from the same taps, and takes the taps this many at a time.
const BLOCK: i64 = 4;

/// One pass along x or y. Its *lines* are the rows or the columns along which it runs.
#[derive(Clone, Debug)]
pub(crate) struct Convolution {
    /// 0 for x, and 1 for y.
    pub axis: usize,
    /// Its x and y are the y and x of the pass before it.
    pub transposes: bool,
    /// The columns and the rows that it reads, and those that it makes.
    pub input: [Range<i64>; 2],
    pub output: [Range<i64>; 2],
    /// The first tap of the first line's first block.
    pub first: [i64; 2],
    /// The taps of a block, and those from one block to the next.
    pub taps: usize,
    pub block_step: u32,
    /// Line l is shifted by `(first_phase + l * shear) / phases` taps. The remainder is its phase.
    pub shear: i32,
    pub first_phase: u32,
    pub phases: u32,
    /// For each phase, each tap's weights in the cells of a block.
    pub weights: Vec<[f32; BLOCK as usize]>,
}

impl Convolution {
    /// A pass with no shear and no weights yet. The cells of a block begin at these taps.
    fn new(axis: usize, mut output: [Range<i64>; 2], starts: [i64; 4], count: usize, block_step: u32) -> Self {
        let blocks = (output[axis].end - output[axis].start + BLOCK - 1) / BLOCK;
        output[axis].end = output[axis].start + blocks * BLOCK;
        let taps = ((starts[3] - starts[0]) as usize + count).next_multiple_of(BLOCK as usize);
        let mut input = output.clone();
        input[axis] = starts[0]..starts[0] + (blocks - 1) * i64::from(block_step) + taps as i64;
        let (first, weights) = ([input[0].start, input[1].start], Vec::new());
        Self {
            axis,
            transposes: false,
            input,
            output,
            first,
            taps,
            block_step,
            shear: 0,
            first_phase: 0,
            phases: 1,
            weights,
        }
    }

    /// Appends the weights of a block whose cells begin at these taps, and have these phases.
    fn add_weights(&mut self, taps: &Taps, starts: [i64; 4], phases: [usize; 4]) {
        let from = self.weights.len();
        self.weights.resize(from + self.taps, [0.0; _]);
        for (cell, (start, phase)) in starts.into_iter().zip(phases).enumerate() {
            let table = &mut self.weights[from + (start - starts[0]) as usize..];
            table
                .iter_mut()
                .zip(&taps.weights[phase * taps.count..][..taps.count])
                .for_each(|(to, &weight)| to[cell] = weight);
        }
    }

    /// There are at most four phases, so every block has the same weights.
    fn down(Pass { step, taps }: &Pass, output: [Range<i64>; 2]) -> Self {
        let centres = [0, 1, 2, 3].map(|cell| (output[1].start + cell) * i64::from(*step));
        let starts = centres.map(|centre| centre.div_euclid(taps.phases.into()) + taps.first);
        let mut pass = Self::new(1, output, starts, taps.count, BLOCK as u32 * step / taps.phases);
        pass.add_weights(taps, starts, centres.map(|centre| centre.rem_euclid(taps.phases.into()) as usize));
        pass
    }

    fn across(stage: &Stage, taps: &Taps, output: [Range<i64>; 2]) -> Self {
        let (shear, phases) = (i64::from(stage.shear), i64::from(taps.phases));
        let [top, bottom] = [output[1].start, output[1].end - 1].map(|line| (line * shear).div_euclid(phases));
        let first_phase = (output[1].start * shear).rem_euclid(phases) as u32;
        let first = stage.first[0] + top + taps.first;
        let starts = [0, 1, 2, 3].map(|cell| first + (output[0].start + cell) * i64::from(stage.spacing[0]));
        let unsheared = Self::new(0, output, starts, taps.count, BLOCK as u32 * stage.spacing[0]);
        let mut pass = Self { shear: stage.shear, first_phase, phases: taps.phases, ..unsheared };
        pass.input[0] = pass.input[0].start + (bottom - top).min(0)..pass.input[0].end + (bottom - top).max(0);
        (0..taps.phases as usize).for_each(|phase| pass.add_weights(taps, starts, [phase; 4]));
        pass
    }

    pub fn lines(&self) -> u64 {
        (self.output[1 - self.axis].end - self.output[1 - self.axis].start) as u64
    }

    pub fn cells(&self) -> u64 {
        self.lines() * (self.output[self.axis].end - self.output[self.axis].start) as u64
    }

    pub fn blocks(&self) -> u64 {
        self.cells() / BLOCK as u64
    }

    /// About as many taps of a footprint take as long. One tap for a whole block does.
    pub fn work(&self) -> f32 {
        self.blocks() as f32 * self.taps as f32
    }
}

impl Stage {
    /// Appends its passes from the last to the first, since each says what it needs of the one before.
    fn add_convolutions(&self, filter: Filter, output: [Range<i64>; 2], chain: &mut Vec<Convolution>) {
        let passes = self.passes(filter);
        let last = passes.lines.map(|pass| Convolution::down(&pass, output.clone()));
        let mut first =
            Convolution::across(self, &passes.across, last.as_ref().map_or(output, |last| last.input.clone()));
        chain.extend(last);
        if let Some(pass) = passes.input {
            let down = Convolution::down(&pass, first.input.clone());
            chain.push(std::mem::replace(&mut first, down));
        }
        first.first[1] += self.first[1];
        first.input[1] = first.input[1].start + self.first[1]..first.input[1].end + self.first[1];
        chain.push(first);
    }
}

impl Lattice {
    /// The passes in the order in which they run. The first reads the source, and the last makes the cells.
    pub(in crate::plan) fn as_convolutions(&self, filter: Filter) -> Vec<Convolution> {
        let mut chain = Vec::new();
        self.filtering.add_convolutions(filter, self.size.map(|cells| 0..cells.into()), &mut chain);
        if let (Some(stage), Some(reader)) = (&self.resampling, chain.last_mut()) {
            reader.transposes = true;
            let [columns, rows] = reader.input.clone();
            stage.add_convolutions(filter, [rows, columns], &mut chain);
        }
        chain.reverse();
        chain
    }
}
