//! Loading a run of source bytes for each lane, and picking samples out of them.
//!
//! One plain load for each lane and a transpose beat a gather for each word: gathers are slow on
//! AMD and on patched Intel processors, and NEON has none. All of the crate's unchecked reads are here.

use fearless_simd::prelude::*;

use super::unroll;
use crate::{Sample, SampleType};

/// The widest vector has this many lanes.
pub(super) const MAX_LANES: usize = 16;

/// Six taps of four floats.
const MAX_WORDS: usize = 24;

/// Word `i` of every lane's bytes, for each `i`.
pub(super) struct Words<S: Simd>([S::u32s; MAX_WORDS]);

/// How many bytes are read to get `bytes`: loads come in 4, 8 and 16.
const fn loaded(bytes: usize) -> usize {
    match bytes % 16 {
        0 => bytes,
        1..=4 => bytes / 16 * 16 + 4,
        5..=8 => bytes / 16 * 16 + 8,
        _ => bytes / 16 * 16 + 16,
    }
}

/// Reads blocks of `ROWS` rows of `TAPS` pixels, each `C` samples of `T`.
///
/// It clamps every offset to its buffer, so a wrong position gives a wrong pixel and nothing worse.
pub(super) struct Fetcher<'a, T, const C: usize, const TAPS: usize, const ROWS: usize> {
    bytes: &'a [u8],
    stride: usize,
    last: u32,
    sample: std::marker::PhantomData<T>,
}

/// Offsets from which a whole block can be read.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Blocks<const N: usize>([u32; N]);

impl<'a, T: Sample, const C: usize, const TAPS: usize, const ROWS: usize> Fetcher<'a, T, C, TAPS, ROWS> {
    pub const PIXEL: usize = size_of::<T>() * C;
    const ROW: usize = loaded(Self::PIXEL * TAPS);

    /// `None` when the buffer holds no block.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], stride: usize) -> Option<Self> {
        let last = bytes.len().checked_sub(stride.checked_mul(ROWS - 1)?.checked_add(Self::ROW)?)?;
        Some(Self { bytes, stride, last: u32::try_from(last).unwrap_or(u32::MAX), sample: std::marker::PhantomData })
    }

    /// Starts with room for `N` offsets, all 0.
    #[inline(always)]
    pub fn with_room<const N: usize>(self) -> Fetch<'a, T, C, TAPS, ROWS, N> {
        Fetch { fetcher: self, blocks: Blocks([0; N]) }
    }
}

/// A [`Fetcher`] with the offsets that it has clamped.
pub(super) struct Fetch<'a, T, const C: usize, const TAPS: usize, const ROWS: usize, const N: usize> {
    fetcher: Fetcher<'a, T, C, TAPS, ROWS>,
    blocks: Blocks<N>,
}

impl<T: Sample, const C: usize, const TAPS: usize, const ROWS: usize, const N: usize> Fetch<'_, T, C, TAPS, ROWS, N> {
    /// Notes where the blocks of the lanes from `at` on begin.
    #[inline(always)]
    pub fn aim<S: Simd>(&mut self, at: usize, offsets: S::u32s) {
        offsets.min(self.fetcher.last).store_slice(&mut self.blocks.0[at..at + S::u32s::LEN]);
    }

    /// Asks the cache for what lies `ahead` bytes past the blocks of some of the lanes from `at` on.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, at: usize, ahead: isize) {
        let step = if Fetcher::<T, C, TAPS, ROWS>::PIXEL > 1 { 4 } else { 8 };
        for &offset in self.blocks.0[at..at + S::u32s::LEN].iter().step_by(step) {
            prefetch(self.fetcher.bytes.as_ptr().wrapping_add(offset as usize).wrapping_offset(ahead));
        }
    }

    /// One row of the blocks of the lanes from `at` on.
    #[inline(always)]
    pub fn row<S: Simd>(&self, simd: S, at: usize, row: usize) -> Words<S> {
        let offsets = &self.blocks.0[at..at + S::u32s::LEN];
        let start = self.fetcher.bytes.as_ptr().wrapping_add(row.min(ROWS - 1) * self.fetcher.stride);
        let mut words = [S::u32s::splat(simd, 0); MAX_WORDS];
        unroll!(load < Fetcher::<T, C, TAPS, ROWS>::ROW.div_ceil(16) => {
            let width = (Fetcher::<T, C, TAPS, ROWS>::ROW - 16 * load).min(16);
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
        let size = Fetcher::<T, C, TAPS, ROWS>::PIXEL;
        let offsets = &self.blocks.0[at..at + output.len() / size];
        for (pixel, &offset) in output.chunks_exact_mut(size).zip(offsets) {
            // SAFETY: the offset is at most `last`, which leaves room for a block of at least one pixel.
            pixel.copy_from_slice(unsafe { self.fetcher.bytes.get_unchecked(offset as usize..offset as usize + size) });
        }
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

/// A slanted walk through memory defeats the processor's own prefetcher.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// Where a sample lies within its word.
#[inline(always)]
pub(super) const fn bit_offset<T>(index: usize) -> u32 {
    let byte = index * size_of::<T>() % 4;
    8 * if cfg!(target_endian = "little") { byte } else { 4 - size_of::<T>() - byte } as u32
}

/// Loads `width` (4, 8 or 16) bytes at each offset, and returns them word by word.
///
/// # Safety
/// Those bytes must be readable from `start`.
#[inline(always)]
unsafe fn transpose<S: Simd>(simd: S, start: *const u8, offsets: &[u32], width: usize) -> [S::u32s; 4] {
    let mut words = [[0u32; MAX_LANES]; 4];
    #[cfg(target_arch = "x86_64")]
    if const { S::u32s::LEN >= 8 }
        && let Some(avx2) = simd.level().as_avx2()
    {
        unroll!(half < S::u32s::LEN / 8 => {
            // SAFETY: the caller vouches for the bytes.
            let eight = unsafe { transpose_avx2(avx2, start, &offsets[8 * half..], width) };
            unroll!(word < 4 => { words[word][8 * half..8 * half + 8].copy_from_slice(&eight[word]); });
        });
        return vectors(simd, &words);
    }
    for (lane, &offset) in offsets.iter().enumerate() {
        // SAFETY: the caller vouches for the bytes, and `words` has room for 16.
        unsafe { std::ptr::copy_nonoverlapping(start.add(offset as usize), words[lane].as_mut_ptr().cast(), width) };
    }
    // Here a vector has four lanes, so two rounds of zips transpose.
    let [a, b, c, d] = vectors(simd, &words);
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((first, second), (third, fourth)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [first, second, third, fourth]
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, words: &[[u32; MAX_LANES]; 4]) -> [S::u32s; 4] {
    let mut vectors = [S::u32s::splat(simd, 0); 4];
    unroll!(word < 4 => { vectors[word] = S::u32s::from_slice(simd, &words[word][..S::u32s::LEN]); });
    vectors
}

/// # Safety
/// As for [`transpose`], on the first eight offsets.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn transpose_avx2(
    _proof: fearless_simd::Avx2,
    start: *const u8,
    offsets: &[u32],
    width: usize,
) -> [[u32; 8]; 4] {
    use std::arch::x86_64::*;
    // SAFETY: the token proves AVX2, and each load reads `width` bytes at an offset.
    unsafe {
        macro_rules! at {
            ($lane:expr) => {
                start.add(offsets[$lane] as usize)
            };
        }
        let zero = _mm256_setzero_ps();
        // A broadcast is a plain load and a blend runs on any port, so neither waits for the shuffle unit.
        bytemuck::cast(if width == 4 {
            macro_rules! pair {
                ($lane:expr, $mask:literal) => {
                    _mm256_blend_ps::<$mask>(
                        _mm256_set1_ps(at!($lane).cast::<f32>().read_unaligned()),
                        _mm256_set1_ps(at!($lane + 1).cast::<f32>().read_unaligned()),
                    )
                };
            }
            let low = _mm256_blend_ps::<0x0c>(pair!(0, 0x02), pair!(2, 0x08));
            let high = _mm256_blend_ps::<0xc0>(pair!(4, 0x20), pair!(6, 0x80));
            [_mm256_blend_ps::<0xf0>(low, high), zero, zero, zero]
        } else if width == 8 {
            macro_rules! four {
                ($a:expr, $b:expr, $c:expr, $d:expr) => {{
                    let [a, b, c, d] = [at!($a), at!($b), at!($c), at!($d)];
                    _mm256_castpd_ps(_mm256_setr_pd(
                        a.cast::<f64>().read_unaligned(),
                        b.cast::<f64>().read_unaligned(),
                        c.cast::<f64>().read_unaligned(),
                        d.cast::<f64>().read_unaligned(),
                    ))
                }};
            }
            let (a, b) = (four!(0, 1, 4, 5), four!(2, 3, 6, 7));
            [_mm256_shuffle_ps::<0x88>(a, b), _mm256_shuffle_ps::<0xdd>(a, b), zero, zero]
        } else {
            macro_rules! two {
                ($lane:expr) => {
                    _mm256_loadu2_m128(at!($lane + 4).cast(), at!($lane).cast())
                };
            }
            let (a, b, c, d) = (two!(0), two!(1), two!(2), two!(3));
            let (ab_low, ab_high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
            let (cd_low, cd_high) = (_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
            [
                _mm256_shuffle_ps::<0x44>(ab_low, cd_low),
                _mm256_shuffle_ps::<0xee>(ab_low, cd_low),
                _mm256_shuffle_ps::<0x44>(ab_high, cd_high),
                _mm256_shuffle_ps::<0xee>(ab_high, cd_high),
            ]
        })
    }
}
