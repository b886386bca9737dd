//! Filtering RGB and RGBA bytes as they are stored, with AVX2. `accumulate` describes the three steps.
//!
//! `tabled` is bound by its loads, of which it needs one for each plane. Here one load holds all channels of 8 taps, 4
//! in each 128-bit block, and two shuffles spread them out. Longer strips would take so many shuffles that planes are
//! faster. For each block:
//!
//! ```text
//! bytes     r0 g0 b0 r1 g1 b1 r2 g2 b2 r3 g3 b3
//! first     r0 r1 g0 g1 r2 r3 g2 g3
//! second    b0 b1  1  1 b2 b3  1  1     the ones add up the weights; RGBA has alpha there
//! weights   w0 w1 w0 w1 w2 w3 w2 w3
//! ```

use std::arch::x86_64::*;

use bytemuck::cast;
use fearless_simd::prelude::*;

use super::accumulate::{Queue, StripAddress, StripAddresses, chunk};
use super::tabled::{Lane, WEIGHT_BIAS, address_tabled};
use super::tables::{Precision, WeightTables};
use crate::Filter;
use crate::cpu::simd::transpose::transposed;
use crate::cpu::simd::vector::{BLOCK_LANES, CHUNK, block_totals, fold_blocks, unroll, vectorize};
use crate::cpu::source::planar::FIXED_ONE;
use crate::cpu::source::staging::{MARGIN, Staged};

/// # Panics
/// Without AVX2.
pub(super) fn packed<S: Simd, const C: usize, const STRAIGHT: bool>(
    simd: S,
    staged: &Staged<'_>,
    filter: Filter,
    Queue { segments: queue, strips, sums, .. }: Queue<'_, S>,
    addresses: &mut StripAddresses,
) {
    assert!(S::i16s::LEN == CHUNK && simd.level().as_avx2().is_some());
    vectorize!(simd, || {
        let (tables, [bytes], zero) = (WeightTables::of(filter), staged.planes::<u8, 1>(), S::f32s::splat(simd, 0.0));
        let last = u32::try_from(bytes[MARGIN..].len()).unwrap_or(u32::MAX);
        let staged =
            &Staged { addressing: staged.addressing.moved(if C == 3 { -(EARLY as i32) } else { 0 }), ..*staged };
        let chosen = address_tabled(simd, staged, last, (tables, Precision::FINE), queue, strips, addresses);

        // Knowing this shuffle, the compiler would use one that crosses the blocks, and takes three times as long.
        let doubling: __m256i = std::hint::black_box(cast([0, 0, 1, 1, 2, 2, 3, 3]));
        let mut unread = &addresses[..];
        for (segments, chosen) in queue.iter().zip(&chosen) {
            let addresses;
            (addresses, unread) = unread.split_at(segments.rows);
            let (mut pixels, mut weights) = ([doubling; BLOCK_LANES], [zero; BLOCK_LANES]);
            for lane in 0..BLOCK_LANES {
                let lanes =
                    [&Lane::new::<S>(tables, chosen, lane), &Lane::new::<S>(tables, chosen, lane + BLOCK_LANES)];
                // SAFETY: AVX2 was checked above, and `address_tabled` clamped each offset to its slice.
                let (both, [first, last]) = unsafe { walk_rows::<C, STRAIGHT>(bytes, addresses, lanes, doubling) };
                pixels[lane] = both;
                weights[lane] = fold_blocks(simd, S::f32s::from_slice(simd, &first), S::f32s::from_slice(simd, &last));
            }
            // SAFETY: AVX2 was checked above.
            let words = unsafe { transposed(cast(pixels)) };
            let mut channels = [zero; 4];
            unroll!(channel < 4 => {
                let words = S::u32s::from_slice(simd, &words[channel]);
                channels[channel] = if STRAIGHT { words.bitcast() } else { words.bitcast::<S::i32s>().to_float() };
            });
            // A lane whose strips end before this segment has read weights that are not its own, so its sums are
            // dropped.
            let (counts, sums) = (segments.skipped[0].simd_lt(strips[segments.slot].taps), &mut sums[segments.slot]);
            sums[0] += counts.select(if C == 3 { channels[3] } else { block_totals(simd, weights) }, zero);
            unroll!(channel < C => {
                let sum = counts.select(channels[channel], zero);
                sums[channel + 1] = sum.mul_add(if STRAIGHT { 1.0 } else { FIXED_ONE }, sums[channel + 1]);
            });
        }
    });
}

/// An RGB load starts this many bytes early, so that its first 4 taps end where its first block does.
const EARLY: usize = 4;

/// The shuffle that gives each block 4 taps of each of two channels, in the low or the high byte of
/// 16 bits. A channel that the pixel lacks is 0.
const fn spread(pixel: usize, channels: [usize; 2], byte: usize) -> [i8; 32] {
    let (mut indices, mut lane) = ([-1; 32], 0);
    while lane < 16 {
        let (channel, early) = (channels[lane / 2 % 2], if pixel == 3 && lane < 8 { EARLY } else { 0 });
        if channel < pixel {
            indices[2 * lane + byte] = (early + (lane % 2 + lane / 4 % 2 * 2) * pixel + channel) as i8;
        }
        lane += 1;
    }
    indices
}

/// Step 2 for two lanes. It returns a block with the
/// four channels of each, as `i32` or with straight alpha as `f32`, and vectors that add up to their weights.
///
/// # Safety
/// The processor has AVX2. An address's first offset leaves [`MARGIN`] bytes, and the others a chunk of their tables.
#[inline(always)]
unsafe fn walk_rows<const C: usize, const STRAIGHT: bool>(
    bytes: &[u8],
    addresses: &[StripAddress],
    lanes: [&Lane<'_>; 2],
    doubling: __m256i,
) -> (__m256i, [[f32; 8]; 2]) {
    // SAFETY: the caller vouches for the instructions and the offsets.
    unsafe {
        let zero = _mm256_setzero_si256();
        let (mut sums, mut totals) = ([[zero; 2]; 2], [_mm256_set1_epi16(-WEIGHT_BIAS as i16); 2]);
        for StripAddress([offsets, majors, minors]) in addresses {
            unroll!(part < 2 => {
                let Lane { index, major, minor } = *lanes[part];
                let (major, minor) = (chunk(major, majors[index], CHUNK).as_ptr(), chunk(minor, minors[index], CHUNK).as_ptr());
                let taps = bytes.as_ptr().add(offsets[index] as usize);
                let major = _mm256_broadcastsi128_si256(_mm_loadu_si128(major.cast()));
                let weights = _mm256_mulhrs_epi16(major, _mm256_broadcastsi128_si256(_mm_loadu_si128(minor.cast())));
                totals[part] = _mm256_add_epi16(totals[part], weights);
                let doubled = _mm256_permutevar_ps(cast(weights), doubling);
                add::<C, STRAIGHT>(&mut sums[part], _mm256_loadu_si256(taps.cast()), cast(doubled));
            });
        }
        macro_rules! plus {
            ($a:expr, $b:expr) => {
                if STRAIGHT { cast(_mm256_add_ps(cast($a), cast($b))) } else { _mm256_add_epi32($a, $b) }
            };
        }
        let (mut pixels, mut weights) = ([zero; 2], [[0.0; 8]; 2]);
        unroll!(part < 2 => {
            let totals = _mm256_add_epi32(_mm256_madd_epi16(totals[part], _mm256_set1_epi16(1)), _mm256_set1_epi32(2 * WEIGHT_BIAS));
            // The weights are in both blocks.
            weights[part] = cast(_mm256_mul_ps(_mm256_cvtepi32_ps(totals), _mm256_set1_ps(0.5)));
            let [mut first, mut second] = sums[part];
            if STRAIGHT {
                // These are 64 times as large, and their totals would not fit in 32 bits.
                (first, second) = (cast(_mm256_cvtepi32_ps(first)), cast(_mm256_cvtepi32_ps(second)));
            }
            pixels[part] = plus!(_mm256_unpacklo_epi64(first, second), _mm256_unpackhi_epi64(first, second));
        });
        let [first, last] = pixels;
        (plus!(_mm256_blend_epi32::<0xf0>(first, last), _mm256_permute2x128_si256::<0x21>(first, last)), weights)
    }
}

/// Adds 8 weighted taps. With straight alpha, they are first brought to the form of `planar`.
///
/// # Safety
/// The processor has AVX2.
#[inline(always)]
unsafe fn add<const C: usize, const STRAIGHT: bool>(sums: &mut [__m256i; 2], bytes: __m256i, weights: __m256i) {
    // SAFETY: the caller vouches for the instructions.
    unsafe {
        macro_rules! spread {
            ($bytes:expr, $channels:expr, $byte:literal) => {
                _mm256_shuffle_epi8($bytes, cast(const { spread(C, $channels, $byte) }))
            };
        }
        let samples = if STRAIGHT {
            // Flipping the top bit takes 128 away, and 256 (c - 128) times 64 a, over 2^15, is (c - 128) a / 2.
            let (colors, alphas) =
                (_mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN)), _mm256_srli_epi16::<2>(spread!(bytes, [3, 3], 1)));
            let blue = _mm256_mulhrs_epi16(spread!(colors, [2, 3], 1), alphas);
            [_mm256_mulhrs_epi16(spread!(colors, [0, 1], 1), alphas), _mm256_blend_epi32::<0xaa>(blue, alphas)]
        } else {
            let ones = if C == 3 { _mm256_set1_epi64x(0x0001_0001_0000_0000) } else { _mm256_setzero_si256() };
            [spread!(bytes, [0, 1], 0), _mm256_or_si256(spread!(bytes, [2, 3], 0), ones)]
        };
        unroll!(pair < 2 => { sums[pair] = _mm256_add_epi32(sums[pair], _mm256_madd_epi16(samples[pair], weights)); });
    }
}
