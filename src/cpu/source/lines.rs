//! Reading rows of the source or of a level through the border: as planes, or as they are stored.

use fearless_simd::prelude::*;

use super::planar::{Deinterleaver, PlaneSample};
use super::runs::{ColumnRuns, Order, Run};
use super::texels::Texels;
use crate::cpu::simd::vector::CHUNK;

/// The source is prefetched this many rows ahead, which covers the latency of main memory.
pub(in crate::cpu) const ROWS_AHEAD: i64 = 4;

/// Rows of one width.
pub(in crate::cpu) struct RowReader<'a, S, P> {
    simd: S,
    texels: &'a Texels<'a>,
    split: Deinterleaver<S, P>,
    /// The samples from one channel to the next, with [`CHUNK`] or more to spare after each.
    pub plane: usize,
}

impl<'a, S: Simd, P: PlaneSample> RowReader<'a, S, P> {
    /// For rows of `width` columns.
    pub fn new(simd: S, texels: &'a Texels<'a>, width: usize) -> Self {
        Self { simd, texels, split: P::deinterleaver(texels), plane: (width + CHUNK).next_multiple_of(CHUNK) }
    }

    /// Writes the row of taps `y` to one plane for each channel.
    pub fn read(&self, runs: &ColumnRuns, y: i64, planes: &mut [P]) {
        let Self { simd, texels, split, plane } = *self;
        let (row, pixel) = (texels.row(y), texels.format.bytes());
        let (ahead, channels) = (texels.row(y + ROWS_AHEAD), texels.format.channels());
        let width = texels.window[0].len as usize;
        if texels.planar {
            (0..channels).for_each(|channel| runs.prefetch(&ahead[channel * width * size_of::<P>()..], size_of::<P>()));
        } else {
            runs.prefetch(ahead, pixel);
        }
        for Run { from, to, order } in runs.as_slice() {
            if texels.planar {
                let held = bytemuck::cast_slice::<u8, P>(&row[..texels.stride]);
                for channel in 0..channels {
                    planes[channel * plane + to.start..][..from.len()]
                        .copy_from_slice(&held[channel * width..][from.clone()]);
                }
            } else {
                split(simd, texels, &row[from.start * pixel..], from.len(), &mut planes[to.start..], plane);
            }
            if *order != Order::Forward {
                planes.chunks_mut(plane).for_each(|plane| order.arrange(&mut plane[to.clone()]));
            }
        }
    }
}

/// Copies the row of taps `y` of the source to a line that is aligned for its samples.
pub(in crate::cpu) fn copy_stored(source: &Texels<'_>, runs: &ColumnRuns, y: i64, line: &mut [u8]) {
    let (row, pixel) = (source.row(y), source.format.bytes());
    runs.prefetch(source.row(y + ROWS_AHEAD), pixel);
    for Run { from, to, order } in runs.as_slice() {
        let to = &mut line[to.start * pixel..to.end * pixel];
        to[..from.len() * pixel].copy_from_slice(&row[from.start * pixel..from.end * pixel]);
        order.arrange_stored(to, source.format);
    }
}
