//! The pass of step 1 along the rows.
//!
//! Where cells are one pixel apart, a row of them is a sum of shifted copies of the line. Where they
//! are h apart, the line is first dealt into h *polyphase components*, each with every h-th pixel. A tap
//! then reads neighbouring pixels of one component, so the same sum serves:
//!
//! ```text
//! line, with h = 3     a0 b0 c0 a1 b1 c1 a2 b2 c2
//! components           a0 a1 a2 | b0 b1 b2 | c0 c1 c2
//! cell i               w0 a[i] + w1 b[i] + w2 c[i] + w3 a[i + 1] + ...
//! ```

use std::ops::Range;

use fearless_simd::prelude::*;

use super::number::{CellSample, Scale};
use super::region::{Region, RowLayout};
use crate::cpu::simd::vector::{unroll, vectorize};
use crate::plan::{Stage, Taps};

/// The vectors of sums that are made at once, to hide their latency and share each weight.
const VECTORS: usize = 6;

/// A pass may read and write this many bytes past the end of a row: [`VECTORS`] of the widest vector.
pub(super) const OVERRUN_BYTES: usize = VECTORS * 64;

/// One pass.
pub(super) struct HorizontalPass<'a> {
    stage: &'a Stage,
    taps: &'a Taps,
    channels: usize,
    /// The numbers from one component to the next.
    component: usize,
    /// For each phase in turn, where each tap's numbers begin and its weight.
    terms: Vec<(u32, u32)>,
}

impl<'a> HorizontalPass<'a> {
    /// It makes no cells beside those of `output`.
    pub fn new(stage: &'a Stage, taps: &'a Taps, output: &Region, channels: usize) -> Self {
        let pixels = output.hull(output.rows()).count() + taps.count / stage.spacing[0] as usize + 2;
        Self { stage, taps, channels, component: pixels * channels + 1, terms: Vec::new() }
    }

    /// Converts its weights to the type of the cells. Each pass changes `scale`, so call this in the order in which
    /// they run.
    pub fn quantize_weights<N: CellSample>(&mut self, scale: &mut Scale) {
        let spacing = self.stage.spacing[0] as usize;
        let offset = |tap: usize| (tap % spacing * self.component + tap / spacing * self.channels) as u32;
        let offsets: Vec<u32> = (0..self.taps.count).map(offset).collect();
        self.terms = offsets.iter().copied().cycle().zip(scale.quantize_weights::<N>(self.taps)).collect();
    }

    /// The numbers that the components need in memory.
    pub fn memory<N>(&self) -> usize {
        self.stage.spacing[0] as usize * self.component + OVERRUN_BYTES / size_of::<N>()
    }

    /// The input's columns that some cells of a line read, and that line's phase.
    fn reads(&self, line: i64, cells: Range<i64>) -> (Range<i64>, usize) {
        let (shift, phases) = (line * i64::from(self.stage.shear), i64::from(self.taps.phases));
        let first = self.stage.first[0] + (shift >> phases.ilog2()) + self.taps.first;
        let [start, last] = [cells.start, cells.end - 1].map(|cell| first + cell * i64::from(self.stage.spacing[0]));
        (start..last + self.taps.count as i64, (shift & (phases - 1)) as usize)
    }

    /// What it reads to make these cells.
    pub fn input(&self, output: &Region) -> Region {
        Region { top: output.top, columns: output.rows().map(|line| self.reads(line, output.at(line)).0).collect() }
    }

    /// Makes some cells of a line. `input` has that layout, and `output` begins at the first of those cells.
    pub fn filter<S: Simd, N: CellSample>(
        &self,
        simd: S,
        (line, cells): (i64, Range<i64>),
        (input, layout): (&[N], RowLayout),
        components: &mut [N],
        output: &mut [N],
    ) {
        let (columns, phase) = self.reads(line, cells.clone());
        let (numbers, spacing) = (layout.numbers(columns), self.stage.spacing[0] as usize);
        let mut input = &input[numbers.start..];
        if spacing > 1 {
            let pixels = numbers.len().div_ceil(spacing * self.channels);
            for (index, to) in components.chunks_exact_mut(self.component).take(spacing).enumerate() {
                gather(&input[index * self.channels..], spacing * self.channels, pixels, self.channels, to);
            }
            input = components;
        }
        let mut terms = &self.terms[phase * self.taps.count..][..self.taps.count];
        while let [(_, 0), rest @ ..] | [rest @ .., (_, 0)] = terms {
            terms = rest;
        }
        add_terms(simd, input, terms, cells.count() * self.channels, output);
    }
}

/// Packs `pixels` pixels that are `step` samples apart. It may copy one sample past the last.
#[inline]
pub(super) fn gather<N: CellSample>(from: &[N], step: usize, pixels: usize, channels: usize, to: &mut [N]) {
    /// A pixel of `C` numbers moves as `WIDE` of them, which is one load.
    fn of<N: CellSample, const C: usize, const WIDE: usize>(from: &[N], step: usize, pixels: usize, to: &mut [N]) {
        let Some(last) = pixels.checked_sub(1) else { return };
        let (from, to) = (&from[..last * step + WIDE], &mut to[..last * C + WIDE]);
        let mut copy = |pixel: usize| {
            // SAFETY: `pixel` is at most `last`, and both slices were just cut to end with that one's numbers.
            unsafe {
                to.get_unchecked_mut(pixel * C..pixel * C + WIDE)
                    .copy_from_slice(from.get_unchecked(pixel * step..pixel * step + WIDE))
            };
        };
        for eight in 0..pixels / 8 {
            unroll!(pixel < 8 => { copy(8 * eight + pixel); });
        }
        (pixels / 8 * 8..pixels).for_each(copy);
    }
    match channels {
        1 => of::<N, 1, 1>(from, step, pixels, to),
        2 => of::<N, 2, 2>(from, step, pixels, to),
        3 => of::<N, 3, 4>(from, step, pixels, to),
        _ => of::<N, 4, 4>(from, step, pixels, to),
    }
}

/// Each of `count` numbers becomes the weighted sum of those at its own place past each term's offset.
fn add_terms<S: Simd, N: CellSample>(simd: S, input: &[N], terms: &[(u32, u32)], count: usize, output: &mut [N]) {
    vectorize!(simd, || {
        let (length, mut at) = (VECTORS * N::lanes::<S>(), 0);
        while at + length / 2 < count {
            add_vectors::<S, N, VECTORS>(simd, &input[at..], terms, &mut output[at..]);
            at += length;
        }
        if at < count {
            add_vectors::<S, N, { VECTORS / 2 }>(simd, &input[at..], terms, &mut output[at..]);
        }
    });
}

#[inline(always)]
fn add_vectors<S: Simd, N: CellSample, const COUNT: usize>(
    simd: S,
    input: &[N],
    terms: &[(u32, u32)],
    output: &mut [N],
) {
    let lanes = N::lanes::<S>();
    let mut sums = [N::repeat(simd, 0); COUNT];
    for &(offset, weight) in terms {
        let (numbers, weight) = (&input[offset as usize..offset as usize + COUNT * lanes], N::repeat(simd, weight));
        unroll!(vector < COUNT => {
            sums[vector] = N::add_weighted(simd, sums[vector], [N::load(simd, &numbers[vector * lanes..]), weight]);
        });
    }
    let output = &mut output[..COUNT * lanes];
    unroll!(vector < COUNT => { N::store::<S>(sums[vector], &mut output[vector * lanes..]); });
}
