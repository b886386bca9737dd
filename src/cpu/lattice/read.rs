//! Rows of the source as a lattice's numbers: through the border, decoded, and premultiplied.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::number::{BYTE_MIDDLE, BYTE_SHIFT, CellSample};
use crate::SampleType;
use crate::cpu::simd::curves::LINEAR_BYTES;
use crate::cpu::simd::vector::{prefetch, vectorize};
use crate::cpu::source::patch::decode_floats;
use crate::cpu::source::runs::{ColumnRuns, Run};
use crate::cpu::source::texels::Texels;

/// Samples are converted this many at a time, so a row may be written that far past its end.
const BLOCK: usize = 32;

/// The source is prefetched this many rows ahead: two batches of a vertical pass.
const ROWS_AHEAD: usize = 8;

/// Reads rows of one source.
pub(super) struct Source<'a> {
    texels: &'a Texels<'a>,
    runs: ColumnRuns,
    /// The columns that `runs` are of.
    columns: Range<i64>,
}

impl<'a> Source<'a> {
    pub fn new(texels: &'a Texels<'a>) -> Self {
        Self { texels, runs: ColumnRuns::default(), columns: 0..0 }
    }

    /// Whether these columns of row `y` all have an alpha of 255. The source is bytes in 2 or 4 channels.
    pub fn is_opaque<S: Simd>(&mut self, simd: S, y: i64, columns: Range<i64>) -> bool {
        self.find_runs(columns);
        let (row, pixel) = (self.texels.row(y), self.texels.format.bytes());
        self.runs.prefetch(self.texels.row(y + ROWS_AHEAD as i64), pixel);
        let is_opaque = |bytes: &[u8]| {
            vectorize!(simd, || match pixel {
                2 => {
                    bytes.as_chunks().0.iter().fold(u16::MAX, |all, &pixel| all & u16::from_le_bytes(pixel)) >> 8 == 255
                }
                _ => {
                    bytes.as_chunks().0.iter().fold(u32::MAX, |all, &pixel| all & u32::from_le_bytes(pixel)) >> 24
                        == 255
                }
            })
        };
        self.runs.as_slice().iter().all(|Run { from, .. }| is_opaque(&row[from.start * pixel..from.end * pixel]))
    }

    fn find_runs(&mut self, columns: Range<i64>) {
        if self.columns != columns {
            self.runs.find(self.texels, &columns);
            self.columns = columns;
        }
    }

    /// `line` gets these columns of row `y` from its start on.
    pub fn read<S: Simd, N: CellSample>(&mut self, simd: S, y: i64, columns: Range<i64>, line: &mut [N]) {
        let (texels, channels, pixel) = (self.texels, self.texels.format.channels(), self.texels.format.bytes());
        let (row, held) = (texels.row(y), texels.window[0].range());
        if held.start <= columns.start && columns.end <= held.end.min(texels.level.size[0].into()) {
            let bytes = &row[(columns.start - held.start) as usize * pixel..];
            return convert(simd, texels, bytes, (columns.end - columns.start) as usize * channels, line);
        }
        self.find_runs(columns.clone());
        let mut written = 0;
        for Run { from, to, order } in self.runs.as_slice() {
            // An excerpt of a picture lacks the columns that no pixel gives weight to.
            line[written * channels..to.start * channels].fill(N::default());
            convert(simd, texels, &row[from.start * pixel..], from.len() * channels, &mut line[to.start * channels..]);
            order.arrange_interleaved(&mut line[to.start * channels..to.end * channels], channels);
            written = to.end;
        }
        line[written * channels..(columns.end - columns.start) as usize * channels].fill(N::default());
    }
}

/// Converts the first `count` samples of `bytes`, which go on to the end of the picture.
fn convert<S: Simd, N: CellSample>(simd: S, texels: &Texels<'_>, bytes: &[u8], count: usize, line: &mut [N]) {
    vectorize!(simd, || {
        let (line, ahead) = (&mut line[..count.next_multiple_of(BLOCK)], ROWS_AHEAD.wrapping_mul(texels.stride));
        if const { N::IS_INTEGER } {
            let centred = |[byte]: [u8; 1]| (i16::from(byte) - BYTE_MIDDLE) << BYTE_SHIFT;
            return each_sample(bytes, ahead, bytemuck::cast_slice_mut(line), centred);
        }
        let (line, format) = (bytemuck::cast_slice_mut::<N, f32>(line), texels.format);
        match format.sample() {
            SampleType::U8 if texels.encoded => {
                let linear = &*LINEAR_BYTES;
                each_sample(bytes, ahead, line, |[byte]| linear[usize::from(byte)]);
                if format.has_alpha() {
                    let pixels = line.chunks_exact_mut(format.channels()).zip(bytes.chunks_exact(format.channels()));
                    pixels.for_each(|(to, from)| to[to.len() - 1] = from[from.len() - 1].into());
                }
            }
            SampleType::U8 => each_sample(bytes, ahead, line, |[byte]| f32::from(byte)),
            SampleType::U16 => {
                each_sample(bytes, ahead, line, |word| f32::from(u16::from_ne_bytes(word)));
                if texels.encoded {
                    decode_floats(simd, texels, line);
                }
            }
            SampleType::F32 => each_sample(bytes, ahead, line, f32::from_ne_bytes),
        }
        if texels.is_straight() {
            premultiply(simd, format.channels(), line);
        }
    });
}

/// Fills `line`, which is whole blocks, as far as `bytes` go. It prefetches what lies `ahead` of those.
#[inline(always)]
fn each_sample<const SIZE: usize, N>(bytes: &[u8], ahead: usize, line: &mut [N], value: impl Fn([u8; SIZE]) -> N) {
    let (blocks, rest) = bytes.as_chunks::<SIZE>().0.as_chunks::<BLOCK>();
    let line = line.as_chunks_mut::<BLOCK>().0;
    for (to, from) in line.iter_mut().zip(blocks) {
        (0..SIZE * BLOCK)
            .step_by(64)
            .for_each(|at| prefetch(from.as_ptr().cast::<u8>().wrapping_add(at).wrapping_add(ahead)));
        // The copy tells the compiler that no store below changes these samples, so it uses vectors.
        let from = *from;
        for sample in 0..BLOCK {
            to[sample] = value(from[sample]);
        }
    }
    if let Some(last) = line.get_mut(blocks.len()) {
        last.iter_mut().zip(rest).for_each(|(to, &from)| *to = value(from));
    }
}

/// Multiplies colour by alpha, in pixels of 2 or 4 channels.
#[inline(always)]
fn premultiply<S: Simd>(simd: S, channels: usize, line: &mut [f32]) {
    let last = channels - 1;
    let picks = S::u8s::from_fn(
        simd,
        #[inline(always)]
        |byte| ((byte % 16) | (4 * last)) as u8,
    );
    let is_alpha = S::f32s::from_fn(
        simd,
        #[inline(always)]
        |lane| (lane & last) as f32,
    )
    .simd_eq(last as f32);
    for samples in line.chunks_exact_mut(S::f32s::LEN) {
        let straight = S::f32s::from_slice(simd, samples);
        let alphas: S::f32s = straight.bitcast::<S::u8s>().swizzle_dyn_within_blocks(picks).bitcast();
        // Selecting the factor, and not the product, keeps the compiler from a masked store, which is slow on AMD.
        (straight * is_alpha.select(S::f32s::splat(simd, 1.0), alphas)).store_slice(samples);
    }
}
