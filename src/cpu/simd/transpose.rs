//! Loading some bytes for each lane, and turning them into one vector for each word.
//!
//! One plain load for each lane and a transpose beat a gather for each word: gathers are slow on
//! AMD and on patched Intel processors, and NEON has none.

use fearless_simd::prelude::*;

use super::vector::{MAX_LANES, unroll};

/// Loads `width` (4, 8 or 16) bytes at each offset, and returns them word by word.
///
/// # Safety
/// Those bytes must be readable from `start`.
#[inline(always)]
pub(in crate::cpu) unsafe fn transpose<S: Simd>(
    simd: S,
    start: *const u8,
    offsets: &[u32],
    width: usize,
) -> [S::u32s; 4] {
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
            return transposed([two!(0), two!(1), two!(2), two!(3)]);
        })
    }
}

/// In each block, word `i` of every vector becomes vector `i`.
///
/// # Safety
/// The processor has AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(in crate::cpu) unsafe fn transposed([a, b, c, d]: [std::arch::x86_64::__m256; 4]) -> [[u32; 8]; 4] {
    use std::arch::x86_64::*;
    // SAFETY: the caller vouches for the instructions.
    unsafe {
        let (ab_low, ab_high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
        bytemuck::cast([
            _mm256_shuffle_ps::<0x44>(ab_low, cd_low),
            _mm256_shuffle_ps::<0xee>(ab_low, cd_low),
            _mm256_shuffle_ps::<0x44>(ab_high, cd_high),
            _mm256_shuffle_ps::<0xee>(ab_high, cd_high),
        ])
    }
}
