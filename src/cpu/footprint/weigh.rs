//! What the kernels that add up the weighted taps of footprints share.
//!
//! Each goes in three steps, and a lane means something else in the middle one:
//!
//! 1. With a piece in each lane, note where each of its strips lies in the stage, and which weights it has.
//! 2. For one piece at a time, with a strip's taps across the vector, multiply and add down its strips.
//! 3. Add up each piece's vector, which puts a piece in each lane again.
//!
//! Step 1 limits every offset that it notes, so step 2 reads with no test in its loop.

use fearless_simd::prelude::*;

use super::strips::{MAX_ROWS, Pieces, Strips};
use super::tables::Precision;
use crate::Filter;
use crate::cpu::simd::vector::{CHUNK, NARROW_LANES};
use crate::cpu::source::stage::Staged;

/// The sum of the weights in each lane, then that of the weighted samples of each channel.
pub(super) type Sums<S> = [<S as Simd>::f32s; 5];

/// Up to [`QUEUE`] vectors of pieces, and the strips and sums that their slots name.
pub(super) struct Queue<'a, S: Simd> {
    pub pieces: &'a [Pieces<S>],
    pub strips: &'a [Strips<S>],
    pub precision: Precision,
    pub sums: &'a mut [Sums<S>],
}

/// Adds the pieces to their sums. The notes are scratch memory.
pub(super) type Weigher<S> = fn(S, &Staged<'_>, Filter, Queue<'_, S>, &mut Notes);

/// Pieces are noted this many at a time, and then read. Their long chains of arithmetic overlap.
pub(super) const QUEUE: usize = 4;

/// For one strip of each lane: the offsets of its samples, and then two words about its weights.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Note(pub [[u32; NARROW_LANES]; 3]);

/// Room for the strips of a whole queue.
pub(super) type Notes = [Note; QUEUE * MAX_ROWS];

impl Note {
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

/// One pixel, in the positions that step 1 counts. Whole numbers keep its chains of arithmetic short.
/// The drift is under 91, so a piece's strips start within 2^12 pixels of each other.
pub(super) const PIXEL: f32 = 65_536.0;

/// Step 1. `weights` gives the two other words of each strip in turn, from the position of its left
/// end, whose low 16 bits are its phase.
#[inline(always)]
pub(super) fn note<S: Simd>(
    simd: S,
    staged: &Staged<'_>,
    last: u32,
    strips: &Strips<S>,
    [skipped, index]: [S::f32s; 2],
    notes: &mut [Note],
    mut weights: impl FnMut(S::i32s) -> [S::u32s; 2],
) {
    let start = strips.drift.mul_add(index, strips.left);
    let mut left: S::i32s = ((start - start.floor()) * PIXEL).to_int();
    let drift: S::i32s = (strips.drift * PIXEL).round_ties_even().to_int();
    staged.layout.descend(
        simd,
        [start.floor() + (skipped + 1.0), strips.top + index],
        notes,
        #[inline(always)]
        |note| {
            let [lead, other] = weights(left);
            note.set::<S>(1, lead);
            note.set::<S>(2, other);
            let next = left + drift;
            std::mem::replace(&mut left, next)
        },
        #[inline(always)]
        |note, offsets| note.set::<S>(0, offsets.min(last)),
    );
}
