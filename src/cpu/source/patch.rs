//! A copy of a tile's pixels that plain interpolation can read with no border test and no decoding.
//!
//! Without it, linear light decodes a pixel once for each tap that reads it, and all of a tile past
//! the seam of a repeated picture is fetched tap by tap. Pixels stay interleaved. In linear light,
//! bytes become `u16` with 8 bits of fraction, and `u16` becomes `f32`.

use fearless_simd::prelude::*;

use super::lines::{ROWS_AHEAD, copy_stored};
use super::runs::{ColumnRuns, Run};
use super::texels::{OVERREAD, Texels};
use crate::cpu::simd::curves::{LINEAR_BYTES, decode};
use crate::cpu::simd::vector::{MAX_LANES, vectorize};
use crate::plan::{Span, Tile};
use crate::raster::zeroed;
use crate::{Border, Filter, Result, SampleType};

/// A copy saves time if it has at most this many pixels for each tap that the tile reads.
const PIXELS_PER_TAP: f32 = 1.0;

/// Decoded bytes are held as `u16` with 8 bits of fraction, so one level is this much.
const BYTE_SCALE: f32 = 256.0;

/// Memory for the copy.
#[derive(Default)]
pub(in crate::cpu) struct Patch {
    memory: Vec<f32>,
    runs: ColumnRuns,
}

/// The copy as a picture of its own, and the tile that reads it.
pub(in crate::cpu) struct Patched<'a> {
    pub texels: Texels<'a>,
    pub tile: Tile,
    /// What brings colour from the copy's scale back to the source's.
    pub color_scale: f32,
}

impl Patch {
    /// Whether a tile that does not shrink is faster to draw from a copy.
    pub fn pays(texels: &Texels<'_>, tile: &Tile, filter: Filter) -> bool {
        // With a colour as the border, only a thin rim of pixels has taps outside the source.
        let wraps = !tile.inside && texels.level.border != Border::Color;
        (if texels.encoded { filter != Filter::Nearest } else { wraps }) && Self::is_small(tile)
    }

    /// Whether copying a tile's pixels is little work beside drawing it.
    pub fn is_small(tile: &Tile) -> bool {
        let pixels: f32 = tile.taps.iter().map(|taps| (taps.end - taps.start) as f32).product();
        // The plan clamps positions at 2^28, so near that a tile's `taps` are not all that it reads.
        let is_counted = tile.origin.iter().all(|origin| origin.abs() < 1 << 27);
        is_counted && pixels <= PIXELS_PER_TAP * tile.cost.clamp(8.0, 16.0) * tile.rect.area() as f32
    }

    pub fn load<'a, S: Simd>(&'a mut self, simd: S, source: &Texels<'_>, tile: &Tile) -> Result<Patched<'a>> {
        let (format, color_scale) = match (source.encoded, source.format.sample()) {
            (false, _) => (source.format, 1.0),
            (true, SampleType::U8) => (source.format.with_sample(SampleType::U16), 1.0 / BYTE_SCALE),
            (true, _) => (source.format.with_sample(SampleType::F32), 1.0),
        };
        let size = tile.taps.each_ref().map(|taps| (taps.end - taps.start) as u32);
        let stride = size[0] as usize * format.bytes();
        let floats = (stride * size[1] as usize + OVERREAD) / 4 + MAX_LANES;
        if self.memory.len() < floats {
            self.memory = zeroed(floats as u64)?;
        }
        self.runs.find(source, &tile.taps[0]);

        let linear = source.encoded.then(|| LINEAR_BYTES.map(|level| (level * BYTE_SCALE + 0.5) as u16));
        let (bytes, stored) = (bytemuck::cast_slice_mut::<f32, u8>(&mut self.memory), source.format.bytes());
        for (y, line) in tile.taps[1].clone().zip(bytes.chunks_exact_mut(stride)) {
            let Some(linear) = &linear else {
                copy_stored(source, &self.runs, y, line);
                continue;
            };
            self.runs.prefetch(source.row(y + ROWS_AHEAD), stored);
            for Run { from, to, order } in self.runs.as_slice() {
                let from = &source.row(y)[from.start * stored..from.end * stored];
                let to = &mut line[to.start * format.bytes()..to.end * format.bytes()];
                match format.sample() {
                    SampleType::U16 => decode_bytes(source, linear, from, bytemuck::cast_slice_mut(to)),
                    _ => widen_words(from, bytemuck::cast_slice_mut(to)),
                }
                order.arrange_stored(to, format);
            }
        }
        if source.encoded && format.sample() == SampleType::F32 {
            decode_floats(simd, source, &mut self.memory[..floats]);
        }

        let (bytes, window) = (bytemuck::cast_slice(&self.memory), size.map(Span::whole));
        let texels = Texels { bytes, stride, format, level: source.level, window, encoded: false, planar: false };
        let origin = [0, 1].map(|axis| (i64::from(tile.origin[axis]) - tile.taps[axis].start) as i32);
        Ok(Patched { texels, tile: Tile { origin, taps: window.map(Span::range), ..tile.clone() }, color_scale })
    }
}

fn decode_bytes(source: &Texels<'_>, linear: &[u16; 256], from: &[u8], to: &mut [u16]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = linear[usize::from(from)]);
    if source.format.has_alpha() {
        let pixels = to.chunks_exact_mut(source.format.channels()).zip(from.chunks_exact(source.format.channels()));
        pixels.for_each(|(to, from)| to[to.len() - 1] = from[from.len() - 1].into());
    }
}

fn widen_words(from: &[u8], to: &mut [f32]) {
    to.iter_mut().zip(from.as_chunks().0).for_each(|(to, &from)| *to = u16::from_ne_bytes(from).into());
}

/// Decodes the colours of whole vectors of interleaved pixels from sRGB.
pub(in crate::cpu) fn decode_floats<S: Simd>(simd: S, source: &Texels<'_>, samples: &mut [f32]) {
    vectorize!(simd, || {
        // A vector is a whole number of the pixels that have alpha.
        let format = source.format;
        let channel = S::f32s::from_fn(simd, |lane| (lane % format.channels()) as f32);
        let is_color = channel.simd_lt(format.colors() as f32);
        for samples in samples.chunks_exact_mut(S::f32s::LEN) {
            let stored = S::f32s::from_slice(simd, samples);
            is_color.select(decode(simd, stored, format.sample().unit()), stored).store_slice(samples);
        }
    });
}
