//! Loading a run of source bytes for each lane, and picking samples out of them.
//!
//! The loads here skip the bounds checks. [`Blocks`] makes them safe by clamping every offset to its buffer.

use std::marker::PhantomData;

use fearless_simd::prelude::*;

use crate::cpu::simd::transpose::transpose;
use crate::cpu::simd::vector::{prefetch, unroll};
use crate::{Sample, SampleType};

/// The most words in a row of taps: six taps of four floats.
const MAX_WORDS: usize = 24;

/// Word `i` of every lane's bytes, for each `i`.
pub(in crate::cpu) struct Words<S: Simd>([S::u32s; MAX_WORDS]);

/// How many bytes are read to get `bytes`: loads come in 4, 8 and 16.
const fn loaded(bytes: usize) -> usize {
    match bytes % 16 {
        0 => bytes,
        1..=4 => bytes / 16 * 16 + 4,
        5..=8 => bytes / 16 * 16 + 8,
        _ => bytes / 16 * 16 + 16,
    }
}

/// Where the lanes' pixels begin in a buffer.
#[repr(C, align(64))]
struct Offsets<const N: usize>([u32; N]);

/// Reads, for `N` lanes, blocks of `ROWS` rows of `TAPS` pixels, each `C` samples of `T`.
///
/// It clamps every offset to its buffer, so a wrong position gives a wrong pixel and nothing worse.
pub(in crate::cpu) struct Blocks<'a, T, const C: usize, const TAPS: usize, const ROWS: usize, const N: usize> {
    bytes: &'a [u8],
    stride: usize,
    /// The greatest offset from which a whole block can be read.
    last: u32,
    offsets: Offsets<N>,
    sample: PhantomData<T>,
}

impl<'a, T: Sample, const C: usize, const TAPS: usize, const ROWS: usize, const N: usize>
    Blocks<'a, T, C, TAPS, ROWS, N>
{
    const PIXEL: usize = size_of::<T>() * C;
    const ROW: usize = loaded(Self::PIXEL * TAPS);

    /// `None` when the buffer holds no block.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], stride: usize) -> Option<Self> {
        let last = bytes.len().checked_sub(stride.checked_mul(ROWS - 1)?.checked_add(Self::ROW)?)?;
        let last = u32::try_from(last).unwrap_or(u32::MAX);
        Some(Self { bytes, stride, last, offsets: Offsets([0; N]), sample: PhantomData })
    }

    /// Sets where the blocks of the lanes from `at` on begin.
    #[inline(always)]
    pub fn set_offsets<S: Simd>(&mut self, at: usize, offsets: S::u32s) {
        offsets.min(self.last).store_slice(&mut self.offsets.0[at..at + S::u32s::LEN]);
    }

    /// Asks the cache for what lies `ahead` bytes past the blocks of some of the lanes from `at` on.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, at: usize, ahead: isize) {
        let step = if Self::PIXEL > 1 { 4 } else { 8 };
        for &offset in self.offsets.0[at..at + S::u32s::LEN].iter().step_by(step) {
            prefetch(self.bytes.as_ptr().wrapping_add(offset as usize).wrapping_offset(ahead));
        }
    }

    /// One row of the blocks of the lanes from `at` on.
    #[inline(always)]
    pub fn row<S: Simd>(&self, simd: S, at: usize, row: usize) -> Words<S> {
        let offsets = &self.offsets.0[at..at + S::u32s::LEN];
        let start = self.bytes.as_ptr().wrapping_add(row.min(ROWS - 1) * self.stride);
        let mut words = [S::u32s::splat(simd, 0); MAX_WORDS];
        unroll!(load < Self::ROW.div_ceil(16) => {
            let width = (Self::ROW - 16 * load).min(16);
            // SAFETY: every offset is at most `last`, which leaves room in the buffer for `ROWS - 1`
            // strides and `ROW` bytes, and this load ends within those bytes.
            let four = unsafe { transpose(simd, start.wrapping_add(16 * load), offsets, width) };
            words[4 * load..4 * load + 4].copy_from_slice(&four);
        });
        Words(words)
    }

    /// Copies the first pixel of each block, from lane `at` on, to fill `output`.
    #[inline(always)]
    pub fn copy_pixels(&self, at: usize, output: &mut [u8]) {
        // One move of 4 bytes is quicker than two that make 3. The next pixel overwrites the byte too many.
        let (size, moved) = (Self::PIXEL, Self::PIXEL.next_power_of_two());
        const { assert!(Self::PIXEL.next_power_of_two() <= Self::ROW) };
        // SAFETY: each offset is at most `last`, which leaves room for `ROW` bytes.
        let read = |offset: u32| unsafe { self.bytes.get_unchecked(offset as usize..offset as usize + moved) };
        let Some((&last, others)) = self.offsets.0[at..at + output.len() / size].split_last() else { return };
        for (index, &offset) in others.iter().enumerate() {
            output[index * size..][..moved].copy_from_slice(read(offset));
        }
        output[others.len() * size..][..size].copy_from_slice(&read(last)[..size]);
    }
}

impl<S: Simd> Words<S> {
    /// One pixel for each lane, from anywhere, with every read checked.
    #[inline(always)]
    pub fn of_pixels<T: Sample, const C: usize>(simd: S, bytes: &[u8], stride: usize, [x, y]: [S::i32s; 2]) -> Self {
        let size = size_of::<T>() * C;
        let mut words = [S::u32s::splat(simd, 0); MAX_WORDS];
        unroll!(word < (size_of::<T>() * C).div_ceil(4) => {
            // Built in registers: a vector load of fresh scalar stores would wait for them all.
            words[word] = S::u32s::from_fn(simd, #[inline(always)] |lane| {
                let start = y.as_slice()[lane] as usize * stride + x.as_slice()[lane] as usize * size + 4 * word;
                match bytes[start..start + (size - 4 * word).min(4)] {
                    [a] => u32::from_ne_bytes([a, 0, 0, 0]),
                    [a, b] => u32::from_ne_bytes([a, b, 0, 0]),
                    [a, b, c] => u32::from_ne_bytes([a, b, c, 0]),
                    [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]),
                    _ => 0,
                }
            });
        });
        Self(words)
    }

    /// Pixel `tap` of every lane.
    #[inline(always)]
    pub fn pixel<T: Sample, const C: usize>(&self, tap: usize) -> [S::f32s; C] {
        let mut pixel = [self.0[0].bitcast(); C];
        unroll!(channel < C => { pixel[channel] = self.sample::<T>(tap * C + channel); });
        pixel
    }

    /// Whether the first two pixels both have an alpha of 255. They are `C` bytes each, which is 2 or 4.
    #[inline(always)]
    pub fn is_opaque<const C: usize>(&self) -> S::mask32s {
        let alphas = (0xff << bit_offset::<u8>(C - 1)) | (0xff << bit_offset::<u8>(2 * C - 1));
        (self.0[0] & self.0[(2 * C - 1) / 4] & alphas).simd_eq(alphas)
    }

    /// Byte `index` of every lane, beside that of the same lane in `second`.
    #[inline(always)]
    pub fn byte_pair(&self, second: &Self, index: usize) -> S::i16s {
        let (first, second, shift) = (self.0[index / 4], second.0[index / 4], bit_offset::<u8>(index));
        // The compiler shares this step between the two bytes of each half word.
        let halves =
            if shift < 16 { (first & 0xffff) | (second << 16) } else { (first >> 16) | (second & 0xffff_0000) };
        let halves: S::u16s = halves.bitcast();
        (if shift % 16 == 0 { halves & 0xff } else { halves >> 8 }).bitcast()
    }

    #[inline(always)]
    fn sample<T: Sample>(&self, index: usize) -> S::f32s {
        let word = self.0[index * size_of::<T>() / 4];
        if const { matches!(T::TYPE, SampleType::F32) } {
            return word.bitcast();
        }
        let field = (word >> bit_offset::<T>(index)) & T::TYPE.unit() as u32;
        field.bitcast::<S::i32s>().to_float()
    }
}

/// Where a sample lies within its word.
#[inline(always)]
pub(in crate::cpu) const fn bit_offset<T>(index: usize) -> u32 {
    let byte = index * size_of::<T>() % 4;
    8 * if cfg!(target_endian = "little") { byte } else { 4 - size_of::<T>() - byte } as u32
}
