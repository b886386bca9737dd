//! Step 1: filling a tile's cells from the source.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::across::gather;
use super::number::{CellSample, Scale};
use super::read::Source;
use super::region::{LINE_BYTES, Region, RowLayout};
use super::stage::Pipeline;
use crate::cpu::simd::vector::vectorize;
use crate::cpu::source::texels::Texels;
use crate::plan::Lattice;
use crate::raster::zeroed;
use crate::{Filter, Result};

/// A float of this magnitude or more is treated like a NaN. It stands for missing data, and even a
/// faint tail of the weights would carry it to pixels that the kernel does not reach.
const HUGE: f32 = 1e24;

/// A tile's cells.
pub(in crate::cpu) struct Cells<'a, N> {
    pub(super) numbers: &'a [N],
    pub(super) layout: RowLayout,
    pub(super) scale: Scale,
    /// The source is opaque here, so the colours were filtered as they are. Step 2 has to multiply them by 255.
    pub(super) needs_premultiplying: bool,
    /// The cells that were computed. The rest hold garbage.
    region: Region,
}

impl<'a, N: CellSample> Cells<'a, N> {
    /// `origin` is the tile's, and `memory` is scratch memory that grows as needed.
    /// `None` where `i16` will not do, because the source is not opaque there.
    pub fn fill<S: Simd>(
        simd: S,
        texels: &Texels<'_>,
        (lattice, origin): (&Lattice, [i32; 2]),
        filter: Filter,
        memory: &'a mut Vec<f32>,
    ) -> Result<Option<Self>> {
        let (channels, passes) = (texels.format.channels(), lattice.filtering.passes(filter));
        let mut filtering =
            Pipeline::new::<N>(&lattice.filtering, &passes, Region { top: 0, columns: lattice.columns() }, channels);
        let resampling = lattice.resampling.as_ref().map(|stage| (stage, stage.passes(filter)));
        let mut resampling = resampling
            .as_ref()
            .map(|(stage, passes)| Pipeline::new::<N>(stage, passes, filtering.input().transposed(), channels));
        let (mut source, [left, top]) = (Source::new(texels), origin.map(i64::from));
        let needs_premultiplying = N::IS_INTEGER && texels.is_straight();
        if needs_premultiplying {
            let input = resampling.as_ref().unwrap_or(&filtering).input();
            if !input
                .rows()
                .all(|row| source.is_opaque(simd, top + row, left + input.at(row).start..left + input.at(row).end))
            {
                return Ok(None);
            }
        }

        let mut scale = Scale::of_source::<N>();
        resampling.iter_mut().for_each(|resampling| resampling.quantize_weights::<N>(&mut scale));
        filtering.quantize_weights::<N>(&mut scale);
        let lengths = [resampling.as_ref().map_or([0; _], Pipeline::lengths::<N>), filtering.lengths::<N>()];
        let [first_buffers, buffers] = partition(memory, lengths)?;

        let mut read_source = |row: i64, columns: Range<i64>, line: &mut [N]| {
            source.read(simd, top + row, left + columns.start..left + columns.end, line);
        };
        let numbers = if let Some(resampling) = &mut resampling {
            let resampled = resampling.run(simd, first_buffers, &mut read_source);
            let (layout, top) = (resampling.layout, resampling.output.top);
            filtering.run(simd, buffers, &mut |column, rows, line| {
                let first = (rows.start - top) as usize * layout.stride + layout.numbers(column..column).start;
                gather(&resampled[first..], layout.stride, rows.count(), channels, line);
            })
        } else {
            filtering.run(simd, buffers, &mut read_source)
        };
        Ok(Some(Self { numbers, layout: filtering.layout, scale, needs_premultiplying, region: filtering.output }))
    }

    /// Whether no NaN, infinity or [`HUGE`] float has reached a cell.
    pub fn is_ordinary<S: Simd>(&self, simd: S) -> bool {
        N::IS_INTEGER
            || vectorize!(simd, || {
                let mut most = 0;
                for (row, columns) in self.numbers.chunks(self.layout.stride).zip(&self.region.columns) {
                    for number in bytemuck::cast_slice::<N, f32>(&row[self.layout.numbers(columns.clone())]) {
                        most = most.max(number.abs().to_bits());
                    }
                }
                most < HUGE.to_bits()
            })
    }
}

/// Cuts memory into aligned slices of these lengths.
fn partition<N: CellSample>(memory: &mut Vec<f32>, lengths: [[usize; 5]; 2]) -> Result<[[&mut [N]; 5]; 2]> {
    let padded = |length: usize| length.next_multiple_of(LINE_BYTES / size_of::<N>());
    let bytes = lengths.into_iter().flatten().map(padded).sum::<usize>() * size_of::<N>() + LINE_BYTES;
    if size_of_val(&memory[..]) < bytes {
        // A third more, since the next tile may be a little larger.
        *memory = zeroed(bytes as u64 / 3)?;
    }
    let skipped = memory.as_ptr().align_offset(LINE_BYTES).min(LINE_BYTES / 4);
    let mut rest: &mut [N] = bytemuck::cast_slice_mut(&mut memory[skipped..]);
    let mut take = |length: usize| {
        let own;
        (own, rest) = std::mem::take(&mut rest).split_at_mut(padded(length));
        &mut own[..length]
    };
    Ok(lengths.map(|lengths| lengths.map(&mut take)))
}
