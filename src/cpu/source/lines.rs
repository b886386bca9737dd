//! Reading rows of the source or of a level through the border: as planes, or as they are stored.

use fearless_simd::prelude::*;

use super::planar::{Planar, Splitter};
use super::runs::{ColumnRuns, Order, Run};
use super::texels::Texels;
use crate::Sample;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::CHUNK;

/// How many rows ahead the source is prefetched.
pub(in crate::cpu) const ROWS_AHEAD: i64 = 3;

/// The same columns of any row.
pub(in crate::cpu) struct Lines<'a, S, P> {
    simd: S,
    texels: &'a Texels<'a>,
    runs: &'a ColumnRuns,
    split: Splitter<S, P>,
    /// The samples from one channel to the next, with [`CHUNK`] or more to spare after each.
    pub plane: usize,
}

impl<'a, S: Simd, P: Planar> Lines<'a, S, P> {
    /// `runs` are those of `width` columns.
    pub fn new(simd: S, texels: &'a Texels<'a>, runs: &'a ColumnRuns, width: usize) -> Self {
        Self { simd, texels, runs, split: P::splitter(texels), plane: (width + CHUNK).next_multiple_of(CHUNK) }
    }

    /// Writes the row of taps `y` to one plane for each channel.
    pub fn read(&self, y: i64, planes: &mut [P]) {
        let Self { simd, texels, runs, split, plane } = *self;
        let (row, pixel) = (texels.row(y), texels.format.bytes());
        if !texels.planar {
            runs.prefetch(texels.row(y + ROWS_AHEAD), pixel);
        }
        for Run { from, to, order } in runs.as_slice() {
            if texels.planar {
                let held = bytemuck::cast_slice::<u8, P>(&row[..texels.stride]).chunks(texels.window[0].len as usize);
                for (plane, held) in planes.chunks_mut(plane).zip(held) {
                    plane[to.start..][..from.len()].copy_from_slice(&held[from.clone()]);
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
        for_format!(source.format, <T, C> arrange::<T, C>(*order, to));
    }
}

/// [`Order::arrange`] for interleaved pixels.
pub(in crate::cpu) fn arrange<T: Sample, const C: usize>(order: Order, pixels: &mut [u8]) {
    order.arrange::<[T; C]>(bytemuck::cast_slice_mut(pixels));
}
