//! Transposing lines, so that each has a lane of its own.
//!
//! The result holds two vectors for each sample along the lines: one for the first half of the lines, and one for the
//! second. Lines are loaded as words of 32 bits, a vector's worth of lines at a time. So for `i16` one such *load* takes a
//! vector's even lanes and the next its odd lanes, and their halves are then paired up.

use fearless_simd::prelude::*;

use super::number::{MAX_LINES, Number};
use crate::cpu::simd::transpose::transpose;
use crate::cpu::simd::vector::{prefetch_far, unroll, vectorize};
use crate::cpu::source::fetch::bit_offset;
use crate::{Sample, SampleType};

/// The bytes that are loaded from each line at once.
pub(super) const BLOCK: usize = 16;

/// The lines that are filtered together.
#[inline(always)]
pub(super) fn lines<S: Simd, N: Number>() -> usize {
    2 * N::lanes::<S>()
}

/// The lane of the line that is loaded in this place. Lanes count on from the first vector to the second.
#[inline(always)]
pub(super) fn lane_of<S: Simd, N: Number>(place: usize) -> usize {
    let (load, word) = (place / S::u32s::LEN, place % S::u32s::LEN);
    load / N::IN_WORD * N::lanes::<S>() + word * N::IN_WORD + load % N::IN_WORD
}

/// Some lines in one buffer. It clamps each to that buffer, so a wrong offset gives a wrong pixel and nothing worse.
pub(super) struct Lines<'a> {
    bytes: &'a [u8],
    /// In the order in which they are loaded.
    offsets: [u32; MAX_LINES],
    /// The bytes that can be read of each.
    length: usize,
}

impl<'a> Lines<'a> {
    /// # Panics
    /// If the buffer is shorter than one line.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], offsets: [u32; MAX_LINES], length: usize) -> Self {
        let last = u32::try_from(bytes.len().checked_sub(length).expect("room for a line")).unwrap_or(u32::MAX);
        let mut lines = Self { bytes, offsets, length };
        lines.offsets.iter_mut().for_each(|offset| *offset = last.min(*offset));
        lines
    }

    /// The four words from byte `at` on, of the lines of one load.
    #[inline(always)]
    fn words<S: Simd>(&self, simd: S, load: usize, at: usize) -> [S::u32s; 4] {
        assert!(at + BLOCK <= self.length);
        // SAFETY: `new` left room for `length` bytes at every offset, and this block ends within those.
        unsafe {
            transpose(simd, self.bytes.as_ptr().add(at), &self.offsets[load * S::u32s::LEN..][..S::u32s::LEN], BLOCK)
        }
    }

    /// The lines that lie this many bytes further on.
    #[inline(always)]
    pub fn ahead(&self, bytes: isize) -> Upcoming {
        Upcoming { start: self.bytes.as_ptr().wrapping_offset(bytes), offsets: self.offsets, length: self.length }
    }
}

/// Lines that will be turned soon. Main memory is too slow to keep up with turning, so they are fetched while a run is
/// filtered. They are never read from here, and may lie anywhere.
pub(super) struct Upcoming {
    start: *const u8,
    offsets: [u32; MAX_LINES],
    length: usize,
}

impl Upcoming {
    pub const NONE: Self = Self { start: std::ptr::null(), offsets: [0; _], length: 0 };

    #[inline(always)]
    pub fn prefetch(&self, lines: std::ops::Range<usize>) {
        for &offset in self.offsets.iter().take(lines.end).skip(lines.start) {
            let (start, mut at) = (self.start.wrapping_add(offset as usize), 0);
            while at < self.length {
                prefetch_far(start.wrapping_add(at));
                at += 64;
            }
        }
    }

    pub fn is_some(&self) -> bool {
        self.length > 0
    }
}

/// From the words of the even lines and of the odd ones: the first half of each word in every line, and the second half.
#[inline(always)]
fn halves<S: Simd>(even: S::u32s, odd: S::u32s) -> [S::u16s; 2] {
    let mut halves = [even.bitcast(); 2];
    unroll!(half < 2 => {
        let (even, odd) = ((even >> bit_offset::<u16>(half)) & 0xffff, (odd >> bit_offset::<u16>(half)) & 0xffff);
        halves[half] = ((even << bit_offset::<u16>(0)) | (odd << bit_offset::<u16>(1))).bitcast();
    });
    halves
}

#[inline(always)]
fn store<S: Simd, N: Number>(turned: &mut [N], sample: usize, vector: usize, words: S::u32s) {
    N::store::<S>(N::from_words::<S>(words), &mut turned[(2 * sample + vector) * N::lanes::<S>()..]);
}

/// Turns bytes to `i16`. If `ALPHA` is not 0, every pixel of so many bytes ends in an alpha. That is left out, and the
/// result says whether it was opaque in all.
pub(super) fn bytes_to_fixed<S: Simd, const ALPHA: usize>(simd: S, lines: &Lines<'_>, turned: &mut [i16]) -> bool {
    vectorize!(simd, || {
        let kept = 4 - 4usize.checked_div(ALPHA).unwrap_or(0);
        let mut all = S::u32s::splat(simd, u32::MAX);
        let blocks = turned[..lines.length / 4 * kept * 2 * S::i16s::LEN].chunks_exact_mut(4 * kept * 2 * S::i16s::LEN);
        for (block, turned) in blocks.enumerate() {
            unroll!(vector < 2 => {
                let even = lines.words(simd, 2 * vector, block * BLOCK);
                let odd = lines.words(simd, 2 * vector + 1, block * BLOCK);
                unroll!(word < 4 => {
                    all &= even[word] & odd[word];
                    let halves = halves::<S>(even[word] ^ 0x8080_8080, odd[word] ^ 0x8080_8080);
                    unroll!(byte < 4 => {
                        let is_high = !bit_offset::<u8>(byte).is_multiple_of(16);
                        let value = if is_high { halves[byte / 2] & 0xff00 } else { halves[byte / 2] << 8 };
                        if ALPHA == 0 || !(byte + 1).is_multiple_of(ALPHA.max(1)) {
                            let sample = word * kept + if ALPHA == 2 { byte / 2 } else { byte };
                            store::<S, i16>(turned, sample, vector, value.bitcast());
                        }
                    });
                });
            });
        }
        let alphas = (0xff << bit_offset::<u8>(3)) | (0xff << bit_offset::<u8>(ALPHA.max(1) - 1));
        ALPHA == 0 || (all & alphas).simd_eq(alphas).all_true()
    })
}

/// Turns samples of any type to `f32`.
pub(super) fn to_floats<S: Simd, T: Sample>(simd: S, lines: &Lines<'_>, turned: &mut [f32]) {
    vectorize!(simd, || {
        let (in_word, vectors) = (4 / size_of::<T>(), 2 * S::f32s::LEN);
        let blocks = turned[..lines.length / size_of::<T>() * vectors].chunks_exact_mut(4 * in_word * vectors);
        for (block, turned) in blocks.enumerate() {
            unroll!(vector < 2 => {
                let words = lines.words(simd, vector, block * BLOCK);
                unroll!(word < 4 => {
                    unroll!(sample < 4 / size_of::<T>() => {
                        let value = if const { matches!(T::TYPE, SampleType::F32) } {
                            words[word]
                        } else {
                            let field = (words[word] >> bit_offset::<T>(sample)) & T::TYPE.unit() as u32;
                            field.bitcast::<S::i32s>().to_float::<S::f32s>().to_bits()
                        };
                        store::<S, f32>(turned, word * in_word + sample, vector, value);
                    });
                });
            });
        }
    });
}

/// Turns `count` numbers of lines that hold `C` planes, which begin `plane` numbers apart.
pub(super) fn planes<S: Simd, N: Number, const C: usize>(
    simd: S,
    lines: &Lines<'_>,
    [count, plane]: [usize; 2],
    turned: &mut [N],
) {
    vectorize!(simd, || {
        let (in_block, pixel) = (BLOCK / size_of::<N>(), C * 2 * N::lanes::<S>());
        let blocks = turned[..count.next_multiple_of(in_block) * pixel].chunks_exact_mut(in_block * pixel);
        for (block, turned) in blocks.enumerate() {
            unroll!(channel < C => {
                let at = channel * plane * size_of::<N>() + block * BLOCK;
                unroll!(vector < 2 => {
                    let first = lines.words(simd, N::IN_WORD * vector, at);
                    if const { N::IN_WORD == 1 } {
                        unroll!(word < 4 => { store::<S, N>(turned, word * C + channel, vector, first[word]); });
                    } else {
                        let odd = lines.words(simd, 2 * vector + 1, at);
                        unroll!(word < 4 => {
                            let halves = halves::<S>(first[word], odd[word]);
                            unroll!(half < 2 => {
                                store::<S, N>(turned, (2 * word + half) * C + channel, vector, halves[half].bitcast());
                            });
                        });
                    }
                });
            });
        }
    });
}
