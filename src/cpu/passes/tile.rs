//! The passes over one tile.
//!
//! The first pass runs at once, a band of the source's rows at a time. It leaves each column's crossings one after
//! another in memory, so that the second can load them as lines. That one runs for a *slab* of rows at a time, as they
//! are asked for. The third works on one row.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::number::{MAX_LINES, Number};
use super::run::{MAX_RUN, Pass, Run};
use super::source::Source;
use super::tables::{self, PassKernel};
use super::turn::{self, BLOCK, Lines, Upcoming, lane_of, lines};
use crate::cpu::output::edge::Access;
use crate::cpu::output::rows::RowSampler;
use crate::cpu::output::store::store_fixed;
use crate::cpu::simd::vector::{MAX_LANES, lane_indices, unroll, vectorize};
use crate::cpu::source::locate::{Channels, ROW_PIXELS};
use crate::cpu::source::texels::Texels;
use crate::plan::{MARGIN_COLUMNS, Passes, Plan, Tile, columns_for, load};
use crate::raster::zeroed;
use crate::{Filter, Result};

/// The most columns that the first pass makes, and two vectors to spare.
const MAX_COLUMNS: usize = 2 * (ROW_PIXELS + MARGIN_COLUMNS + MAX_LINES);

/// The bytes of a cache line.
const LINE_BYTES: usize = 64;

/// Turns lines that hold a plane for each channel.
type Turn<S, N> = fn(S, &Lines<'_>, [usize; 2], &mut [N]);

/// A tile whose first pass has run.
pub(in crate::cpu) struct Filtered<'a, S: Simd, N: Number> {
    simd: S,
    passes: &'a Passes,
    /// An opaque alpha is not filtered, and is not among these.
    channels: usize,
    is_opaque: bool,
    second: Pass<S, N>,
    run: Run<S, N>,
    turn: Turn<S, N>,
    halving: [u32; 6],
    /// For each group of columns that are filtered together, the rows of the tile in which the picture may show.
    shown: [Range<u32>; MAX_COLUMNS / 8],
    /// The first pass's result: for each column and channel, the source's rows. Row r of plane p is
    /// at `p * column_plane + r - top`.
    ///
    /// A run may begin before its lane's column shows and end after that, so there is room for a run before and after.
    crossings: &'a mut [N],
    column_plane: usize,
    top: i32,
    /// The second pass's result: for each row of `slab` and each channel, `row_plane` numbers. Before a third pass, the
    /// even columns fill the first half of those and the odd ones the second.
    rows: &'a mut [N],
    row_plane: usize,
    slab: Range<usize>,
    /// The row that was last handed out.
    finished: Option<usize>,
    /// With swapped axes, all of the result: for each group of the output's columns, its rows as `turn` leaves them.
    swapped: &'a mut [N],
    turned: &'a mut [N],
}

impl<'a, S: Simd, N: Number> Filtered<'a, S, N> {
    /// `memory` is scratch memory that grows as needed. `may_give_up` is asked when the source's samples do not suit `N`,
    /// and the result is `None` if it agrees.
    pub fn new(
        simd: S,
        (tile, passes): (&Tile, &'a Passes),
        (texels, filter): (&Texels<'_>, Filter),
        memory: &'a mut Vec<f32>,
        may_give_up: &dyn Fn() -> bool,
    ) -> Result<Option<Self>> {
        let is_opaque = N::IN_WORD == 2 && texels.is_straight();
        let (channels, group) = (texels.format.channels() - usize::from(is_opaque), lines::<S, N>());
        let first_kernel = passes.interpolating.map_or(PassKernel::Filter(filter), PassKernel::Interpolating);
        let first = Pass::<S, N>::new(&passes.rates[0], first_kernel, channels);
        let second = Pass::<S, N>::new(&passes.rates[1], PassKernel::Filter(filter), channels);
        let (mut needs, [width, height]) = (Needs::EMPTY, passes.size.map(|side| side as usize));
        needs.find(simd, tile, passes, (second.reach, group));

        // An odd number of cache lines spreads the planes over all the sets of the cache.
        let padded = |count: usize| ((count * size_of::<N>()).div_ceil(LINE_BYTES) | 1) * LINE_BYTES / size_of::<N>();
        let columns = columns_for(width, passes.density);
        let column_plane = padded(needs.rows.len().next_multiple_of(group));
        let row_plane = passes.density * padded((columns.next_multiple_of(group) + group) / passes.density);
        let slab_rows = if passes.is_swapped { second.outputs.next_multiple_of(group) } else { second.outputs };
        let swapped = height.next_multiple_of(group) * width.next_multiple_of(BLOCK) * usize::from(passes.is_swapped);
        let lead = padded(second.length);
        let lengths = [
            lead + columns * channels * column_plane + second.length + BLOCK,
            slab_rows * channels * row_plane,
            swapped * channels,
            first.turned(channels).max(second.turned(channels)).max(channels * (height + 2 * group)),
        ];
        let [crossings, rows, swapped, turned] = partition(memory, lengths)?;
        let turns: [Turn<S, N>; 4] =
            [turn::planes::<S, N, 1>, turn::planes::<S, N, 2>, turn::planes::<S, N, 3>, turn::planes::<S, N, 4>];
        let mut filtered = Self {
            simd,
            passes,
            channels,
            is_opaque,
            run: Run::new(simd, &second),
            second,
            turn: turns[channels - 1],
            halving: if passes.density > 1 { tables::halving::<N>(filter) } else { [0; _] },
            shown: needs.shown.clone(),
            crossings,
            column_plane,
            top: needs.rows.start - lead as i32,
            rows,
            row_plane,
            slab: 0..0,
            finished: None,
            swapped,
            turned,
        };
        if !filtered.along_rows(&first, &needs, Source::new(texels, tile.origin), may_give_up) {
            return Ok(None);
        }
        if passes.is_swapped {
            (0..height).step_by(slab_rows).for_each(|top| filtered.swap_back(top..height.min(top + slab_rows)));
        }
        Ok(Some(filtered))
    }

    /// The first pass. Returns whether it finished.
    fn along_rows(
        &mut self,
        pass: &Pass<S, N>,
        needs: &Needs,
        mut source: Source<'_>,
        may_give_up: &dyn Fn() -> bool,
    ) -> bool {
        let (simd, passes, group, lanes) = (self.simd, self.passes, lines::<S, N>(), S::f32s::LEN);
        let (columns, column) =
            (columns_for(passes.size[0] as usize, passes.density), self.channels * self.column_plane);
        let (mut middle, mut in_band) = ([0.0; MAX_COLUMNS], [0.0; MAX_LINES]);
        in_band.iter_mut().enumerate().for_each(|(place, row)| *row = lane_of::<S, N>(place) as f32);
        vectorize!(simd, || {
            for top in needs.rows.clone().step_by(group) {
                let is_needed =
                    |&at: &usize| needs.first[at] < (top + group as i32) as f32 && needs.last[at] >= top as f32;
                let (Some(first), Some(last)) = ((0..columns).find(is_needed), (0..columns).rfind(is_needed)) else {
                    continue;
                };
                let row = S::f32s::splat(simd, top as f32 + (group - 1) as f32 / 2.0);
                for at in (0..last - first + 3).step_by(lanes) {
                    let x = x_of(passes, lane_indices(simd) + ((first + at) as f32 - 1.0));
                    passes.crossing.at(simd, x, row).store_slice(&mut middle[at..at + lanes]);
                }
                source.start_band::<S, N>(top);
                for outputs in pass.runs(first..last + 1) {
                    self.run.plan(
                        simd,
                        pass,
                        (&middle[outputs.start - first..], outputs.len()),
                        #[inline(always)]
                        |index, is_last| {
                            let column =
                                S::f32s::splat(simd, if is_last { outputs.end - 1 } else { outputs.start } as f32);
                            passes.crossing.at(
                                simd,
                                x_of(passes, column),
                                load(simd, &in_band, index * lanes) + top as f32,
                            )
                        },
                    );
                    if !source.load(simd, &self.run, self.turned) && may_give_up() {
                        return false;
                    }
                    let output = &mut self.crossings[outputs.start * column + (top - self.top) as usize..];
                    (pass.filter)(
                        simd,
                        &self.run,
                        (self.turned, &source.upcoming),
                        output,
                        [column, self.column_plane, group / 2],
                    );
                }
            }
            true
        })
    }

    /// The second pass and any third, for some rows.
    fn down_columns(&mut self, slab: Range<usize>) {
        let (simd, passes, group, lanes) = (self.simd, self.passes, lines::<S, N>(), S::f32s::LEN);
        let (density, row) = (passes.density, self.channels * self.row_plane);
        let columns = columns_for(passes.size[0] as usize, density);
        // Before a third pass, the first vector takes the even columns and the second the odd ones.
        let (mut middle, mut in_group) = ([0.0; MAX_RUN + 2 * MAX_LANES], [0; MAX_LINES]);
        for (place, column) in in_group.iter_mut().enumerate() {
            let lane = lane_of::<S, N>(place);
            *column = if density == 1 { lane } else { lane % (group / 2) * 2 + lane / (group / 2) } as u32;
        }
        let next = [row, self.row_plane, if density == 1 { group / 2 } else { self.row_plane / 2 }];
        vectorize!(simd, || {
            for (first, shown) in (0..columns).step_by(group).zip(&self.shown) {
                // Lanes past the last column repeat it.
                let (last, mut own, mut xs) = ((columns - first).min(group) - 1, in_group, [0.0; MAX_LINES]);
                for (column, x) in own.iter_mut().zip(&mut xs) {
                    *column = first as u32 + (*column).min(last as u32);
                    *x = *column as i32 as f32;
                }
                let centre = x_of(passes, S::f32s::splat(simd, first as f32 + last as f32 / 2.0));
                for outputs in self.second.runs(slab.start.max(shown.start as usize)..slab.end.min(shown.end as usize))
                {
                    for at in (0..outputs.len() + 2).step_by(lanes) {
                        let y = lane_indices(simd) + ((outputs.start + at) as f32 - 1.0);
                        passes.row.at(simd, centre, y).store_slice(&mut middle[at..at + lanes]);
                    }
                    self.run.plan(
                        simd,
                        &self.second,
                        (&middle, outputs.len()),
                        #[inline(always)]
                        |index, is_last| {
                            let y = S::f32s::splat(simd, if is_last { outputs.end - 1 } else { outputs.start } as f32);
                            passes.row.at(simd, x_of(passes, load(simd, &xs, index * lanes)), y)
                        },
                    );
                    let (start, column) =
                        (self.run.first.wrapping_sub(self.top), (self.channels * self.column_plane) as i32);
                    let mut offsets = own;
                    for (offset, skew) in offsets.iter_mut().zip(self.run.skews) {
                        // Only in a lane that shows nothing can the place be negative.
                        let place = (*offset as i32).wrapping_mul(column).wrapping_add(start).wrapping_add(skew);
                        *offset = (place.max(0) as u32).wrapping_mul(size_of::<N>() as u32);
                    }
                    let planes = [self.run.length, self.column_plane];
                    let lines = Lines::new(bytemuck::cast_slice(self.crossings), offsets, self.line_bytes(planes));
                    (self.turn)(simd, &lines, planes, self.turned);
                    let output = &mut self.rows[(outputs.start - slab.start) * row + first / density..];
                    (self.second.filter)(simd, &self.run, (self.turned, &Upcoming::NONE), output, next);
                }
            }
        });
        self.slab = slab;
    }

    /// The bytes that `turn` reads from the start of a line, for so many numbers in planes that lie so far apart.
    fn line_bytes(&self, [count, plane]: [usize; 2]) -> usize {
        (self.channels - 1) * plane * size_of::<N>() + (count * size_of::<N>()).next_multiple_of(BLOCK)
    }

    /// Makes some rows, and turns them into the output's columns.
    fn swap_back(&mut self, slab: Range<usize>) {
        self.down_columns(slab.clone());
        self.halve(0..slab.len());
        let (group, planes) = (lines::<S, N>(), [self.passes.size[0] as usize, self.row_plane]);
        for first in (0..slab.len()).step_by(group) {
            let row = |place: usize| (first + lane_of::<S, N>(place)) * self.channels * self.row_plane * size_of::<N>();
            let offsets = std::array::from_fn(|place| row(place) as u32);
            let lines = Lines::new(bytemuck::cast_slice(self.rows), offsets, self.line_bytes(planes));
            let start = (slab.start + first) * planes[0].next_multiple_of(BLOCK) * self.channels;
            (self.turn)(self.simd, &lines, planes, &mut self.swapped[start..]);
        }
    }

    /// The third pass, if there is one, for some rows of the slab.
    fn halve(&mut self, rows: Range<usize>) {
        let (simd, row, width) = (self.simd, self.channels * self.row_plane, self.passes.size[0] as usize);
        if self.passes.density > 1 {
            let planes = self.rows[rows.start * row..rows.end * row].chunks_exact_mut(self.row_plane);
            vectorize!(simd, || for plane in planes {
                halve(simd, &self.halving, width, plane);
            });
        }
    }

    /// The planes of a row of the tile, each with a vector to spare. It is fastest if rows are asked for in their order.
    fn row(&mut self, y: usize) -> std::slice::ChunksExact<'_, N> {
        let ([width, height], group) = (self.passes.size.map(|side| side as usize), lines::<S, N>());
        let is_new = self.finished.replace(y) != Some(y);
        if self.passes.is_swapped {
            let (plane, in_group) =
                (height.next_multiple_of(group) + group, width.next_multiple_of(BLOCK) * self.channels * group);
            vectorize!(self.simd, || for index in (0..height.div_ceil(group)).filter(|_| is_new) {
                let from = &self.swapped[index * in_group + y * self.channels * group..][..self.channels * group];
                for (channel, from) in from.chunks_exact(lines::<S, N>()).enumerate() {
                    self.turned[channel * plane + index * group..][..lines::<S, N>()].copy_from_slice(from);
                }
            });
            return self.turned[..self.channels * plane].chunks_exact(plane);
        }
        if !self.slab.contains(&y) {
            self.down_columns(self.second.runs(y..height).next().unwrap_or(y..height));
        }
        let (row, length) = (y - self.slab.start, self.channels * self.row_plane);
        self.halve(row..row + usize::from(is_new));
        self.rows[row * length..][..length].chunks_exact(self.row_plane)
    }
}

impl<S: Simd, N: Number> RowSampler for Filtered<'_, S, N> {
    fn sample(&mut self, _: Access, y: u32, vectors: Range<usize>, channels: &mut Channels) {
        // Straight colour has been multiplied by an alpha on the same scale.
        let (simd, colors, alpha) = (self.simd, self.channels, self.is_opaque.then_some(255.0));
        let (planes, pixels) = (self.row(y as usize), vectors.start * S::f32s::LEN..vectors.end * S::f32s::LEN);
        vectorize!(simd, || {
            for (numbers, samples) in planes.zip(&mut channels[..]) {
                N::to_samples(simd, &numbers[pixels.clone()], alpha.unwrap_or(1.0), &mut samples.0[pixels.clone()]);
            }
            if let Some(alpha) = alpha {
                channels[colors].0[pixels].fill(alpha);
            }
        });
    }

    fn store_covered(
        &mut self,
        plan: &Plan,
        y: u32,
        vectors: Range<usize>,
        _: &mut Channels,
        output: &mut [u8],
    ) -> bool {
        // Without alpha, or with an opaque one, a pixel hides what is under it.
        if N::IN_WORD == 1 || (plan.blend.source.has_alpha() && !self.is_opaque) {
            return false;
        }
        let (simd, mut planes) = (self.simd, [None; 4]);
        for (plane, numbers) in planes.iter_mut().zip(self.row(y as usize)) {
            *plane = Some(bytemuck::cast_slice(&numbers[vectors.start * S::f32s::LEN..]));
        }
        [store_fixed::<S, 1>, store_fixed::<S, 2>, store_fixed::<S, 3>, store_fixed::<S, 4>]
            [plan.blend.output.channels() - 1](simd, planes, output);
        true
    }
}

/// The x of some columns of the first pass.
#[inline(always)]
fn x_of<V: std::ops::Mul<f32, Output = V> + std::ops::Sub<f32, Output = V>>(passes: &Passes, columns: V) -> V {
    let (spacing, margin) = if passes.density == 1 { (1.0, 0.0) } else { (0.5, MARGIN_COLUMNS as f32) };
    (columns - margin) * spacing
}

/// The third pass. The result takes the place of the even columns.
#[inline(always)]
fn halve<S: Simd, N: Number>(simd: S, weights: &[u32; 6], width: usize, plane: &mut [N]) {
    let (lanes, (even, odd)) = (N::lanes::<S>(), plane.split_at_mut(plane.len() / 2));
    for at in (0..width).step_by(lanes) {
        // Pixel i is centred on column 2 i + 5, which is `odd[i + 2]`.
        let (evens, odds) = (&even[at..at + lanes + 5], &odd[at..at + lanes + 4]);
        let mut sum =
            N::add_weighted(simd, N::repeat(simd, 0), [N::load(simd, &odds[2..]), N::repeat(simd, weights[0])]);
        unroll!(index < 5 => {
            let (numbers, left, right) = match index % 2 {
                0 => (evens, 2 - index / 2, 3 + index / 2),
                _ => (odds, 2 - index.div_ceil(2), 2 + index.div_ceil(2)),
            };
            let pair = N::add::<S>(N::load(simd, &numbers[left..]), N::load(simd, &numbers[right..]));
            sum = N::add_weighted(simd, sum, [pair, N::repeat(simd, weights[index + 1])]);
        });
        N::store::<S>(sum, &mut even[at..]);
    }
}

/// What the pixels that show need of the first pass.
struct Needs {
    /// For each column, the first and the last row of the source. The first is the greater where it needs none.
    first: [f32; MAX_COLUMNS],
    last: [f32; MAX_COLUMNS],
    /// The rows that any column needs.
    rows: Range<i32>,
    shown: [Range<u32>; MAX_COLUMNS / 8],
}

impl Needs {
    const EMPTY: Self = Self { first: [0.0; _], last: [0.0; _], rows: 0..0, shown: [const { 0..0 }; _] };

    /// `reach` is that of the second pass, and `group` the columns that it filters together.
    fn find<S: Simd>(&mut self, simd: S, tile: &Tile, passes: &Passes, (reach, group): (f32, usize)) {
        /// In pixels: how far beside a pixel the third pass reads.
        const BESIDE: f32 = MARGIN_COLUMNS as f32 / 2.0;
        let (columns, lanes) = (columns_for(passes.size[0] as usize, passes.density), S::f32s::LEN);
        vectorize!(simd, || {
            let (far, zero) = (S::f32s::splat(simd, 1e9), S::f32s::splat(simd, 0.0));
            let (mut least, mut most) = (far, -far);
            for (first, shown) in (0..columns).step_by(group).zip(&mut self.shown) {
                let (mut highest, mut lowest) = (far, -far);
                for at in (first..first + group).step_by(lanes) {
                    let x = x_of(passes, (lane_indices(simd) + at as f32).min((columns - 1) as f32));
                    let (mut top, mut bottom) = (zero, zero + (passes.size[1] - 1) as f32);
                    // The picture shows where a x + b y + c is positive for each of the tile's lines.
                    for [a, b, c] in tile.lines.into_iter().filter(|_| !tile.covered) {
                        let [a, b] = if passes.is_swapped { [b, a] } else { [a, b] };
                        let bound =
                            x.mul_add(a, c + a.abs() * BESIDE + 0.01) * (-1.0 / if b.abs() < 1e-9 { 1e-9 } else { b });
                        (top, bottom) = if b > -1e-9 { (top.max(bound), bottom) } else { (top, bottom.min(bound)) };
                    }
                    let is_shown = top.simd_le(bottom);
                    let (from, to) = (passes.row.at(simd, x, top), passes.row.at(simd, x, bottom));
                    let (from, to) =
                        (is_shown.select(from.min(to) - reach, far), is_shown.select(from.max(to) + reach, -far));
                    from.store_slice(&mut self.first[at..at + lanes]);
                    to.store_slice(&mut self.last[at..at + lanes]);
                    (least, most) = (least.min(from), most.max(to));
                    (highest, lowest) =
                        (highest.min(is_shown.select(top, far)), lowest.max(is_shown.select(bottom, -far)));
                }
                *shown = highest.reduce_min() as u32..(lowest.reduce_max() + 1.0) as u32;
            }
            self.rows = least.reduce_min().ceil() as i32..most.reduce_max().floor() as i32 + 1;
        });
    }
}

/// Cuts memory into slices of these lengths, each of which begins on a cache line.
fn partition<N: Number>(memory: &mut Vec<f32>, lengths: [usize; 4]) -> Result<[&mut [N]; 4]> {
    let padded = |length: usize| length.next_multiple_of(LINE_BYTES / size_of::<N>());
    let bytes = lengths.into_iter().map(padded).sum::<usize>() * size_of::<N>() + LINE_BYTES;
    if size_of_val(&memory[..]) < bytes {
        // A third more, since the next tile may be a little larger.
        *memory = zeroed(bytes as u64 / 3)?;
    }
    let skipped = memory.as_ptr().align_offset(LINE_BYTES).min(LINE_BYTES / 4);
    let mut rest: &mut [N] = bytemuck::cast_slice_mut(&mut memory[skipped..]);
    Ok(lengths.map(|length| rest.split_off_mut(..padded(length)).unwrap_or_default()))
}
