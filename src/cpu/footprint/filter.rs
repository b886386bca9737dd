//! The anti-aliasing filter: the kernel, stretched over what each output pixel sees of the source.
//!
//! `shape` measures the footprints and `strips` lays them along the source's rows. Here they are cut
//! into segments of one vector's width, and queued for a kernel to add up. With 16 taps to a vector, a
//! cubic footprint of 2 x 2 pixels is one segment of 8 strips, and one of 2 x 12 is two of 24.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::accumulate::{Accumulator, QUEUE, Queue, StripAddress, StripAddresses, Sums};
use super::computed::{ANY_FILTER, computed};
#[cfg(target_arch = "x86_64")]
use super::packed::packed;
use super::shape::{BATCH, Footprint, measure};
use super::strips::{Extent, MAX_ROWS, Segments, Strips};
use super::tabled::tabled;
use super::tables::{Precision, SHORT};
use crate::cpu::output::edge::Access;
use crate::cpu::output::rows::RowSampler;
use crate::cpu::simd::vector::{CHUNK, lane_indices, unroll, vectorize};
use crate::cpu::source::locate::{Channels, Row};
use crate::cpu::source::planar::{self, FIXED_ONE};
use crate::cpu::source::staging::{Staged, StagedFormat};
use crate::plan::{Plan, Tile};
use crate::{Alpha, Filter, PixelFormat};

/// The index, after those of a batch's vectors, of the strips and sums of one pixel that is spread over all lanes.
const SPREAD_SLOT: usize = BATCH;

/// From this length, in pixels of its level, a footprint averages the errors of coarse tables away.
const LONG: f32 = 10.0;

/// Scratch memory, kept from tile to tile.
pub(in crate::cpu) struct FootprintScratch<S: Simd> {
    footprints: [Footprint<S>; BATCH],
    strips: [Strips<S>; BATCH + 1],
    sums: [Sums<S>; BATCH + 1],
    queue: [Segments<S>; QUEUE],
    queued: usize,
    addresses: StripAddresses,
}

impl<S: Simd> FootprintScratch<S> {
    pub fn new(simd: S) -> Box<Self> {
        let (zero, footprint) = (S::f32s::splat(simd, 0.0), Footprint::unit(simd));
        Box::new(Self {
            footprints: [footprint; _],
            strips: [Strips::of(simd, &footprint, Extent::whole(Filter::Linear), None); _],
            sums: [[zero; _]; _],
            queue: [Segments { slot: 0, skipped: [zero; 2], taps: 0, remaining: 0, rows: 0 }; _],
            queued: 0,
            addresses: [StripAddress::default(); _],
        })
    }
}

/// The format of staged copy that is fastest to filter for this tile.
pub(in crate::cpu) fn best_format<S: Simd>(simd: S, plan: &Plan, tile: &Tile) -> StagedFormat {
    if !planar::is_fixed(plan) {
        return StagedFormat::Floats;
    }
    let has_packed = cfg!(target_arch = "x86_64") && S::i16s::LEN == CHUNK;
    if !has_packed || tile.level > 0 || plan.blend.source.channels() < 3 {
        return StagedFormat::Fixed;
    }
    let [taps, _] = vectorize!(simd, || {
        let ([width, height], mut middle) = (tile.rect.size, [Footprint::unit(simd)]);
        measure(&Row::new(simd, tile, height / 2), (tile, plan.filter), width as usize / 2 / S::f32s::LEN, &mut middle);
        Strips::of(simd, &middle[0], Extent::whole(plan.filter), Some(Precision::FINE)).extent()
    });
    if taps <= SHORT { StagedFormat::Bytes } else { StagedFormat::Fixed }
}

/// The kernel for the format of a staged copy.
fn accumulator<S: Simd>(staged: &Staged<'_>, format: PixelFormat, filter: Filter) -> Accumulator<S> {
    fn of<S: Simd, const C: usize>(staged: &Staged<'_>, filter: Filter) -> Accumulator<S> {
        match filter.radius() {
            _ if staged.form != StagedFormat::Floats => tabled::<S, C>,
            _ if !staged.finite => computed::<S, C, ANY_FILTER>,
            1 => computed::<S, C, 1>,
            2 => computed::<S, C, 2>,
            _ => computed::<S, C, 3>,
        }
    }
    #[cfg(target_arch = "x86_64")]
    if const { S::i16s::LEN == CHUNK } && staged.form == StagedFormat::Bytes {
        return match (format.channels(), format.alpha()) {
            (3, _) => packed::<S, 3, false>,
            (_, Alpha::Straight) => packed::<S, 4, true>,
            _ => packed::<S, 4, false>,
        };
    }
    [of::<S, 1>, of::<S, 2>, of::<S, 3>, of::<S, 4>][format.channels() - 1](staged, filter)
}

/// Filters the rows of one tile.
pub(in crate::cpu) struct FootprintFilter<'a, S: Simd> {
    simd: S,
    tile: &'a Tile,
    staged: Staged<'a>,
    filter: Filter,
    format: PixelFormat,
    fixed: bool,
    precision: Precision,
    extent: Extent,
    weigh: Accumulator<S>,
    scratch: &'a mut FootprintScratch<S>,
}

impl<'a, S: Simd> FootprintFilter<'a, S> {
    pub fn new(simd: S, plan: &Plan, tile: &'a Tile, staged: Staged<'a>, scratch: &'a mut FootprintScratch<S>) -> Self {
        let (filter, format, fixed) = (plan.filter, plan.blend.source, staged.form != StagedFormat::Floats);
        let weigh = accumulator(&staged, format, filter);
        let is_long = tile.level > 0 && tile.longest_axis > LONG * (1 << tile.level) as f32;
        let precision = if is_long { Precision::COARSE } else { Precision::FINE };
        let length = tile.longest_axis / (1 << tile.level) as f32;
        let extent = if fixed { Extent::for_bytes(filter, length) } else { Extent::whole(filter) };
        Self { simd, tile, staged, filter, format, fixed, precision, extent, weigh, scratch }
    }

    /// Gives each lane its own pixel's segments, one after another.
    #[inline(always)]
    fn queue_per_lane(&mut self, slot: usize, [taps, rows]: [usize; 2]) {
        let (zero, mut row) = (S::f32s::splat(self.simd, 0.0), 0);
        while row < rows {
            let mut tap = 0;
            while tap < taps {
                let skipped = [zero + tap as i32 as f32, zero + row as i32 as f32];
                self.push(Segments { slot, skipped, taps, remaining: taps - tap, rows: MAX_ROWS.min(rows - row) });
                tap += self.staged.form.width::<S>();
            }
            row += MAX_ROWS;
        }
    }

    /// Spreads one pixel's segments over all lanes, where a tile is too narrow to fill them with pixels.
    #[inline(always)]
    fn queue_across_lanes(&mut self, slot: usize, pixel: usize) {
        let (simd, lanes, width) = (self.simd, S::f32s::LEN, self.staged.form.width::<S>());
        let strips = self.scratch.strips[slot].of_lane(simd, pixel);
        let (taps, rows) = (strips.taps.as_slice()[0] as usize, strips.rows.as_slice()[0] as usize);
        (self.scratch.strips[SPREAD_SLOT], self.scratch.sums[SPREAD_SLOT]) = (strips, [S::f32s::splat(simd, 0.0); _]);
        let across = taps.div_ceil(width).max(1);
        // Shorter segments fill the lanes that the last round would leave empty.
        let rounds = (across * rows.div_ceil(MAX_ROWS)).div_ceil(lanes);
        let rows = rows.div_ceil((rounds * lanes / across).max(1));
        for round in 0..rounds {
            let segment = lane_indices(simd) + (round * lanes) as f32;
            let down = ((segment + 0.5) / across as f32).floor();
            let skipped = [down.mul_add(-(across as f32), segment) * width as f32, down * rows as f32];
            self.push(Segments { slot: SPREAD_SLOT, skipped, taps, remaining: taps, rows });
        }
        self.flush();
        let (parts, is_pixel) = (self.scratch.sums[SPREAD_SLOT], lane_indices(simd).simd_eq(pixel as f32));
        for (sum, parts) in self.scratch.sums[slot].iter_mut().zip(parts).take(self.format.channels() + 1) {
            *sum = is_pixel.select(S::f32s::splat(simd, parts.reduce_sum()), *sum);
        }
    }

    #[inline(always)]
    fn push(&mut self, segments: Segments<S>) {
        self.scratch.queue[self.scratch.queued] = segments;
        self.scratch.queued += 1;
        if self.scratch.queued == QUEUE {
            self.flush();
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        let FootprintScratch { queue, queued, strips, sums, addresses, .. } = &mut *self.scratch;
        let segments = &queue[..std::mem::take(queued)];
        if !segments.is_empty() {
            (self.weigh)(
                self.simd,
                &self.staged,
                self.filter,
                Queue { segments, strips, precision: self.precision, sums },
                addresses,
            );
        }
    }

    /// From sums to means, on the scale of the source's type.
    #[inline(always)]
    fn divide(&self, sums: &Sums<S>, vector: usize, channels: &mut Channels) {
        let per_weight = S::f32s::splat(self.simd, 1.0) / sums[0];
        let scale = if self.fixed { per_weight * (1.0 / FIXED_ONE) } else { per_weight };
        unroll!(channel < 4 => { channels[channel].set::<S>(vector, sums[channel + 1] * scale); });
        if self.fixed && self.format.alpha() == Alpha::Straight {
            let colors = self.format.colors();
            for (plane, &color) in channels[..colors].iter_mut().zip(&sums[1..]) {
                plane.set::<S>(vector, planar::premultiplied_color(color, sums[colors + 1]) * per_weight);
            }
        }
    }
}

impl<S: Simd> RowSampler for FootprintFilter<'_, S> {
    fn sample(&mut self, _: Access, y: u32, vectors: Range<usize>, channels: &mut Channels) {
        let (simd, tile, of_kernel) = (self.simd, self.tile, self.extent);
        vectorize!(simd, || {
            let row = Row::new(simd, tile, y);
            for first in vectors.clone().step_by(BATCH) {
                let (count, scratch) = (BATCH.min(vectors.end - first), &mut *self.scratch);
                measure(&row, (tile, self.filter), first, &mut scratch.footprints[..count]);
                for slot in 0..count {
                    scratch.strips[slot] =
                        Strips::of(simd, &scratch.footprints[slot], of_kernel, self.fixed.then_some(self.precision));
                    scratch.sums[slot] = [S::f32s::splat(simd, 0.0); _];
                }
                let mut extents = [[0; 2]; BATCH];
                for (extent, strips) in extents.iter_mut().zip(&scratch.strips[..count]) {
                    *extent = strips.extent();
                }
                for (slot, &extent) in extents[..count].iter().enumerate() {
                    let pixels = S::f32s::LEN.min(tile.rect.size[0] as usize - (first + slot) * S::f32s::LEN);
                    // Spreading a pixel out pays only if it has more than one segment.
                    match 2 * pixels > S::f32s::LEN || extent[0].div_ceil(CHUNK) * extent[1] <= MAX_ROWS {
                        true => self.queue_per_lane(slot, extent),
                        false => (0..pixels).for_each(
                            #[inline(always)]
                            |pixel| self.queue_across_lanes(slot, pixel),
                        ),
                    }
                }
                self.flush();
                for slot in 0..count {
                    self.divide(&self.scratch.sums[slot], first + slot, channels);
                }
            }
        });
    }
}
