//! The pre-shrunk copies of the source that a warp reads, and their memory.
//!
//! A level's row holds one plane after another, as `planar.rs` describes them. They are decoded and
//! premultiplied already, and nothing is clamped between levels.

use std::ops::Range;

use rayon::prelude::*;

use super::halve::Block;
use super::halving::{Columns, Weights};
use crate::cpu::pools::BufferPools;
use crate::cpu::simd::level::{Simd, dispatch};
use crate::cpu::source::planar::{self, PlaneSample};
use crate::cpu::source::texels::Texels;
use crate::plan::{Level, LevelReads, Plan, Window};
use crate::raster::zeroed;
use crate::{ImageView, PixelFormat, Result};

/// The rows that one thread makes at a time. Neighbouring blocks both read the rows between them, which this keeps to
/// 5%.
const BLOCK_ROWS: usize = 96;

/// The windows of the pre-shrunk levels that a warp reads.
#[derive(Default)]
pub(crate) struct Pyramid {
    levels: Vec<Shrunk>,
    memory: Vec<f32>,
}

struct Shrunk {
    level: Level,
    window: Window,
    /// The source's.
    format: PixelFormat,
    stride: usize,
    bytes: Range<usize>,
}

impl Pyramid {
    pub fn build(
        simd: Simd,
        pools: &BufferPools,
        source: ImageView<'_>,
        plan: &Plan,
        needs: LevelReads,
    ) -> Result<Self> {
        let build = if planar::is_fixed(plan) { Self::build_of::<i16> } else { Self::build_of::<f32> };
        build(simd, pools, Texels::of_source(source, plan), &needs.sparse_windows(plan.source_size, plan.border))
    }

    fn build_of<P: PlaneSample>(
        simd: Simd,
        pools: &BufferPools,
        source: Texels<'_>,
        windows: &[(Level, Window)],
    ) -> Result<Self> {
        let mut end = 0;
        let shrunk = |&(level, window): &(Level, Window)| {
            let (start, stride) = (end, window[0].len as usize * source.format.channels() * size_of::<P>());
            end += stride * window[1].len as usize;
            Shrunk { level, window, format: source.format, stride, bytes: start..end }
        };
        let levels: Vec<Shrunk> = windows.iter().skip(1).map(shrunk).collect();
        let mut memory = if levels.is_empty() { Vec::new() } else { pools.pyramids.take() };
        if memory.len() < end.div_ceil(4) {
            drop(memory);
            memory = zeroed(end.div_ceil(4) as u64)?;
        }
        for (index, shrunk) in levels.iter().enumerate() {
            let (built, rest) = bytemuck::cast_slice_mut::<f32, u8>(&mut memory).split_at_mut(shrunk.bytes.start);
            let below = &index.checked_sub(1).map_or(source, |below| levels[below].texels(built));
            let [across, down] = shrunk.level.halving(below.level.index);
            let (columns, rows) = (
                &Columns::<P>::new(&across, shrunk.window[0].range(), 1 << (shrunk.level.index - below.level.index)),
                shrunk.window[1].range(),
            );
            let blocks = rest[..shrunk.bytes.len()].par_chunks_mut(shrunk.stride * BLOCK_ROWS);
            blocks.with_max_len(1).enumerate().for_each(|(block, output)| {
                let top = rows.start + (block * BLOCK_ROWS) as i64;
                let rows = Weights::new(&down, top..rows.end.min(top + BLOCK_ROWS as i64));
                let (width, output) = (shrunk.window[0].len as usize, bytemuck::cast_slice_mut(output));
                let block = Block { below, columns, rows, width, output };
                dispatch!(simd, _wide, narrow => block.halve(narrow));
            });
        }
        Ok(Self { levels, memory })
    }

    /// Leaves its memory for the next one.
    pub fn recycle(self, pools: &BufferPools) {
        pools.pyramids.keep(self.memory);
    }

    /// # Panics
    /// If the level was not among the needs.
    pub fn texels(&self, level: u32) -> Texels<'_> {
        let place = self.levels.partition_point(|shrunk| shrunk.level.index < level);
        self.levels[place].texels(bytemuck::cast_slice(&self.memory))
    }

    /// For a pyramid of floats: whether the part of the source under it has no NaN or infinity.
    pub fn is_finite(&self) -> bool {
        let pixels = |first: &Shrunk| &self.memory[..first.bytes.end / 4];
        self.levels.first().is_none_or(|first| pixels(first).iter().fold(true, |all, value| all & value.is_finite()))
    }

    /// Visits the rows of a window as shaders read them: interleaved floats on the scale of 0 to 1.
    #[cfg(feature = "_gpu")]
    pub fn normalized_rows(&self, plan: &Plan, level: u32, [columns, rows]: Window, visit: &mut dyn FnMut(&[u8])) {
        let (texels, format, fixed) = (self.texels(level), plan.blend.source, planar::is_fixed(plan));
        let (unit, width) = (format.sample().unit(), texels.window[0].len as usize);
        let weighted = if format.alpha() == crate::Alpha::Straight { format.colors() } else { 0 };
        let mut pixels = vec![0.0; columns.len as usize * format.channels()];
        for y in rows.range() {
            let row = &texels.bytes[texels.window[1].place(y, texels.level.size[1]) * texels.stride..][..texels.stride];
            for (x, pixel) in columns.range().zip(pixels.chunks_exact_mut(format.channels())) {
                let x = texels.window[0].place(x, texels.level.size[0]);
                let sample = |channel: usize| match fixed {
                    true => f32::from(bytemuck::cast_slice::<u8, i16>(row)[channel * width + x]),
                    false => bytemuck::cast_slice::<u8, f32>(row)[channel * width + x],
                };
                for (channel, value) in pixel.iter_mut().enumerate() {
                    *value = match (channel < weighted, fixed) {
                        (true, true) => planar::premultiplied_color(sample(channel), sample(weighted)) / (unit * unit),
                        (true, false) => sample(channel) / (unit * unit),
                        (false, true) => sample(channel) / (planar::FIXED_ONE * unit),
                        (false, false) => sample(channel) / unit,
                    };
                }
            }
            visit(bytemuck::cast_slice(&pixels));
        }
    }
}

impl Shrunk {
    fn texels<'a>(&self, memory: &'a [u8]) -> Texels<'a> {
        let Self { level, window, format, stride, .. } = *self;
        Texels { bytes: &memory[self.bytes.clone()], stride, format, level, window, encoded: false, planar: true }
    }
}
