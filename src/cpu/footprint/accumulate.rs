//! What the kernels that add up the weighted taps of footprints share.
//!
//! Each goes in three steps, and a lane means something else in the middle one:
//!
//! 1. With a segment in each lane, compute each strip's address: its offset in the staged copy, and its weights.
//! 2. For one segment at a time, with a strip's taps across the vector, multiply and add down its strips.
//! 3. Add up each segment's vector, which puts a segment in each lane again.
//!
//! Step 1 clamps every offset, so step 2 loads with no bounds check in its loop.

use fearless_simd::prelude::*;

use super::strips::{MAX_ROWS, Segments, Strips};
use super::tables::Precision;
use crate::Filter;
use crate::cpu::simd::vector::{CHUNK, NARROW_LANES};
use crate::cpu::source::staging::Staged;

/// The sum of the weights in each lane, then that of the weighted samples of each channel.
pub(super) type Sums<S> = [<S as Simd>::f32s; 5];

/// Up to [`QUEUE`] vectors of segments, and the strips and sums that their slots name.
pub(super) struct Queue<'a, S: Simd> {
    pub segments: &'a [Segments<S>],
    pub strips: &'a [Strips<S>],
    pub precision: Precision,
    pub sums: &'a mut [Sums<S>],
}

/// Adds the segments to their sums. The addresses are scratch memory.
pub(super) type Accumulator<S> = fn(S, &Staged<'_>, Filter, Queue<'_, S>, &mut StripAddresses);

/// Step 1 runs on this many vectors of segments before step 2 does, so that their chains of arithmetic overlap.
pub(super) const QUEUE: usize = 4;

/// For one strip of each lane: the offset of its samples, and a word each for its major and minor weights.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct StripAddress(pub [[u32; NARROW_LANES]; 3]);

/// Room for the strips of a whole queue.
pub(super) type StripAddresses = [StripAddress; QUEUE * MAX_ROWS];

impl StripAddress {
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, word: usize, value: S::u32s) {
        value.store_slice(&mut self.0[word][..S::u32s::LEN]);
    }
}

/// The greatest offset from which a chunk can be read in a slice of this length.
#[inline(always)]
pub(super) fn last_offset(length: usize) -> u32 {
    u32::try_from(length.checked_sub(CHUNK).expect("a slice of at least one chunk")).unwrap_or(u32::MAX)
}

/// `count` samples, at most [`CHUNK`].
///
/// # Safety
/// The offset is at most [`last_offset`] of the slice's length.
#[inline(always)]
pub(super) unsafe fn chunk<P>(samples: &[P], offset: u32, count: usize) -> &[P] {
    // SAFETY: the caller leaves room for a chunk.
    unsafe { samples.get_unchecked(offset as usize..offset as usize + count.min(CHUNK)) }
}

/// One pixel in step 1's fixed point, which has 16 bits of fraction. A strip drifts by under 91 pixels, so a segment's
/// strips start within 2^12 pixels of each other and nothing overflows.
pub(super) const PIXEL: f32 = 65_536.0;

/// Step 1. For each strip in turn, `weights` gets the fixed-point position of its left end, and returns the two words
/// about its weights.
#[inline(always)]
pub(super) fn address_strips<S: Simd>(
    simd: S,
    staged: &Staged<'_>,
    last: u32,
    strips: &Strips<S>,
    [skipped, index]: [S::f32s; 2],
    addresses: &mut [StripAddress],
    mut weights: impl FnMut(S::i32s) -> [S::u32s; 2],
) {
    let start = strips.drift.mul_add(index, strips.left);
    let mut left: S::i32s = ((start - start.floor()) * PIXEL).to_int();
    let drift: S::i32s = (strips.drift * PIXEL).round_ties_even().to_int();
    staged.addressing.walk_rows(
        simd,
        [start.floor() + (skipped + 1.0), strips.top + index],
        addresses,
        #[inline(always)]
        |address| {
            let [major, minor] = weights(left);
            address.set::<S>(1, major);
            address.set::<S>(2, minor);
            let next = left + drift;
            std::mem::replace(&mut left, next)
        },
        #[inline(always)]
        |address, offsets| address.set::<S>(0, offsets.min(last)),
    );
}
