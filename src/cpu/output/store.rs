//! Rounding planes of samples and interleaving them into pixels.

use fearless_simd::prelude::*;
use fearless_simd::{u8x16, u32x4};

use crate::cpu::simd::vector::{MAX_LANES, mul_q15, unroll, vectorize};
use crate::cpu::source::fetch::bit_offset;
use crate::cpu::source::locate::Plane;
use crate::cpu::source::planar::{FIXED_ONE, MIDDLE};
use crate::{Sample, SampleType};

/// Adding 2^23 rounds to a whole number, and leaves it in the low bits of the float.
const ROUND: f32 = 8_388_608.0;

/// Fills `output` with the pixels from vector `first` on.
pub(in crate::cpu) fn store<S: Simd, T: Sample, const C: usize>(
    simd: S,
    channels: &[Plane],
    first: usize,
    output: &mut [u8],
) {
    let channels: &[Plane; C] = channels.first_chunk().expect("a plane for each channel");
    vectorize!(simd, || {
        let mut chunks = output.chunks_exact_mut(S::f32s::LEN * size_of::<T>() * C);
        let mut vector = first;
        for chunk in &mut chunks {
            store_vector::<S, T, C>(simd, channels, vector, chunk);
            vector += 1;
        }
        let rest = chunks.into_remainder();
        if !rest.is_empty() {
            let mut whole = [0; MAX_LANES * 16];
            store_vector::<S, T, C>(simd, channels, vector, &mut whole[..S::f32s::LEN * size_of::<T>() * C]);
            rest.copy_from_slice(&whole[..rest.len()]);
        }
    });
}

#[inline(always)]
fn store_vector<S: Simd, T: Sample, const C: usize>(simd: S, channels: &[Plane; C], vector: usize, output: &mut [u8]) {
    let size = size_of::<T>() * C;
    let mut words = [S::u32s::splat(simd, 0); 4];
    unroll!(channel < C => {
        let value = channels[channel].get(simd, vector);
        words[channel * size_of::<T>() / 4] |= if const { matches!(T::TYPE, SampleType::F32) } {
            value.to_bits()
        } else {
            let rounded = (value.max(0.0).min(T::TYPE.unit()) + ROUND).to_bits();
            let shift = bit_offset::<T>(channel);
            // A shift of a byte or more drops the float's exponent by itself.
            if shift == 0 { rounded & 0xffff } else { rounded << shift }
        };
    });
    if const { size_of::<T>() * C == 4 } {
        return output.copy_from_slice(bytemuck::cast_slice(words[0].as_slice()));
    }
    unroll!(block < S::f32s::LEN / 4 => {
        let output = &mut output[block * 4 * size..][..4 * size];
        let mut four = [u32x4::splat(simd, 0); 4];
        unroll!(word < 4 => { four[word] = u32x4::from_slice(simd, &words[word].as_slice()[4 * block..][..4]); });
        if const { size_of::<T>() * C < 4 } {
            let squeeze = const { squeezing(size_of::<T>() * C) };
            let packed = four[0].to_bytes().swizzle_dyn_within_blocks(u8x16::load_array(simd, squeeze));
            output.copy_from_slice(&packed.as_slice()[..4 * size]);
        } else {
            let [a, b, c, d] = four;
            let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
            let pixels: [[u32x4<S>; 2]; 2] = [ac_low.interleave(bd_low).into(), ac_high.interleave(bd_high).into()];
            unroll!(pixel < 4 => {
                // A wider store is cheaper, wherever the next pixel will overwrite its excess.
                let width = if pixel < 3 { size.next_power_of_two() } else { size };
                let bytes = pixels[pixel / 2][pixel % 2].to_bytes();
                output[pixel * size..][..width].copy_from_slice(&bytes.as_slice()[..width]);
            });
        }
    });
}

/// Fills `output` with pixels of bytes, from planes in which a byte b is (b - 128) * 64. Each has a vector to spare. A
/// channel with no plane is an opaque alpha.
pub(in crate::cpu) fn store_fixed<S: Simd, const C: usize>(simd: S, planes: [Option<&[i16]>; 4], output: &mut [u8]) {
    vectorize!(simd, || {
        let lanes = S::i16s::LEN;
        for at in (0..output.len() / C).step_by(lanes) {
            let mut pairs = [S::u16s::splat(simd, 0); 2];
            unroll!(channel < C => {
                let mut bytes = S::i16s::splat(simd, 255);
                if let Some(plane) = planes[channel] {
                    let fixed = S::i16s::from_slice(simd, &plane[at..at + lanes]);
                    bytes = (mul_q15(simd, fixed, S::i16s::splat(simd, (32_768.0 / FIXED_ONE) as i16)) + MIDDLE).max(0).min(bytes);
                }
                pairs[channel / 2] |= bytes.bitcast::<S::u16s>() << (bit_offset::<u8>(channel) % 16);
            });
            let output = &mut output[at * C..];
            if output.len() >= lanes * C {
                store_pairs::<S, C>(simd, pairs, &mut output[..lanes * C]);
            } else {
                let mut whole = [0; 2 * MAX_LANES * 4];
                store_pairs::<S, C>(simd, pairs, &mut whole);
                output.copy_from_slice(&whole[..output.len()]);
            }
        }
    });
}

/// Each pixel's first two bytes are in the first vector, and any others in the second.
#[inline(always)]
fn store_pairs<S: Simd, const C: usize>(simd: S, [first, second]: [S::u16s; 2], output: &mut [u8]) {
    let (low, high) = first.interleave(second);
    let indices = S::u8s::block_splat(u8x16::load_array(simd, const { squeezing(C) }));
    unroll!(half < 2 => {
        let words: S::u8s = if half == 0 { low } else { high }.bitcast();
        let packed = if C == 4 { words } else { words.swizzle_dyn_within_blocks(indices) };
        unroll!(block < S::u8s::LEN / 16 => {
            // A wider store is cheaper, wherever the next block will overwrite its excess.
            let start = (half * S::u8s::LEN / 16 + block) * 4 * C;
            let width = if start + 16 <= S::u16s::LEN * C { 16 } else { 4 * C };
            output[start..start + width].copy_from_slice(&packed.as_slice()[16 * block..][..width]);
        });
    });
}

/// The shuffle that packs the first `size` bytes of each of four words.
const fn squeezing(size: usize) -> [u8; 16] {
    let (mut indices, mut i) = ([0; 16], 0);
    while i < 16 {
        indices[i] = ((i / size * 4 + i % size) % 16) as u8;
        i += 1;
    }
    indices
}
