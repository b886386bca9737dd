//! Weighing `i16` planes, with weights from the tables. `weigh` describes the three steps.
//!
//! For RGB, a strip of up to 16 taps is five loads: the two factors, and the three planes. Where 8
//! taps are enough, a vector of two blocks holds the strips of two pieces: lanes 0 and 4, then 1 and 5.

use fearless_simd::prelude::*;

use super::strips::{MAX_ROWS, Pieces, Strips};
use super::tables::{KERNEL_PLACE, LEAD_LENGTH, OTHER_LENGTH, Precision, SHORT, Sheets, Tables, WEIGHT_ONE};
use super::weigh::{Note, Notes, PIXEL, QUEUE, Queue, chunk, last_offset, note};
use crate::Filter;
use crate::cpu::simd::vector::{BLOCK_LANES, CHUNK, block_totals, fold_blocks, product, unroll};
use crate::cpu::source::stage::Staged;

/// A piece that starts further than this from the other factor's line moves away from it. Its strips
/// are at most 1,024 taps apart along the line, so every place fits in 32 bits.
const FURTHEST_PLACE: f32 = 9000.0;

/// A lane's weights add up to at most twice this, so starting from its negative they fit in `i16`.
pub(super) const WEIGHT_BIAS: i32 = MAX_ROWS as i32 * WEIGHT_ONE / 2;

/// The sums of step 2 for `i16` planes.
#[derive(Clone, Copy)]
struct Fixed<S: Simd, const C: usize> {
    weights: S::i16s,
    samples: [S::i32s; C],
}

impl<S: Simd, const C: usize> Fixed<S, C> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { weights: S::i16s::splat(simd, -WEIGHT_BIAS as i16), samples: [S::i32s::splat(simd, 0); C] }
    }

    /// Adds one strip of each of `N` lanes, side by side.
    ///
    /// # Safety
    /// The note's three offsets are at most [`last_offset`] of the planes and of the two sheets.
    #[inline(always)]
    unsafe fn add<const N: usize>(&mut self, simd: S, planes: &[&[i16]; C], note: &Note, lanes: [&Lane<'_>; N]) {
        macro_rules! load {
            ($word:literal, $lane:ident => $slice:expr) => {{
                let (mut joined, count) = ([0; CHUNK], S::i16s::LEN / N);
                unroll!(part < N => {
                    let $lane = lanes[part];
                    // SAFETY: the caller vouches for the offset.
                    joined[part * count..][..count].copy_from_slice(unsafe { chunk($slice, note.0[$word][$lane.index], count) });
                });
                S::i16s::from_slice(simd, &joined[..S::i16s::LEN])
            }};
        }
        let weight = product(simd, load!(1, lane => lane.lead), load!(2, lane => lane.other));
        self.weights += weight;
        unroll!(channel < C => { self.samples[channel] += load!(0, lane => planes[channel]).pairwise_dot_product(weight); });
    }

    /// Entry `sum` of the [`Sums`].
    #[inline(always)]
    fn floats(&self, simd: S, sum: usize) -> S::f32s {
        match sum {
            0 => self.weights.pairwise_dot_product(S::i16s::splat(simd, 1)) + 2 * WEIGHT_BIAS,
            _ => self.samples[sum - 1],
        }
        .to_float()
    }
}

/// One piece's place in the notes, and its sheets.
pub(super) struct Lane<'a> {
    pub index: usize,
    pub lead: &'a [i16; LEAD_LENGTH],
    pub other: &'a [i16; OTHER_LENGTH],
}

impl<'a> Lane<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(tables: &'a Tables, [leads, others]: &[S::u32s; 2], index: usize) -> Self {
        Self { index, lead: tables.lead(leads.as_slice()[index]), other: tables.other(others.as_slice()[index]) }
    }
}

/// Step 1 with weights from the tables. It returns the two sheets of every piece.
#[inline(always)]
pub(super) fn note_tabled<S: Simd>(
    simd: S,
    staged: &Staged<'_>,
    last: u32,
    (tables, precision): (&Tables, Precision),
    queue: &[Pieces<S>],
    strips: &[Strips<S>],
    notes: &mut Notes,
) -> [[S::u32s; 2]; QUEUE] {
    // A loop of its own lets the quotients of all pieces overlap.
    let mut others = [Sheets::of_other(simd, S::f32s::splat(simd, 0.0), 1.0); QUEUE];
    for (pieces, others) in queue.iter().zip(&mut others) {
        *others = Sheets::of_other(simd, strips[pieces.slot].slope, tables.radius());
    }
    let (mut sheets, mut noted) = ([[S::u32s::splat(simd, 0); 2]; QUEUE], 0);
    for ((pieces, sheets), &(others, run)) in queue.iter().zip(&mut sheets).zip(&others) {
        let (Pieces { skipped: [skipped, index], taps, rows, .. }, strips) = (*pieces, &strips[pieces.slot]);
        let leads = Sheets::of_lead(simd, strips.scale, strips.taps, taps);
        *sheets = [leads.index, others.index];
        // A sheet's slope is only near the true one, so the two are made to agree where the piece's weight lies.
        // That is the kernel's centre, or for a piece beside it, some way into the main lobe.
        let half = (strips.taps - skipped).min(staged.form.width::<S>() as f32).mul_add(0.5, -0.5);
        let (centre, inset) = (strips.scale.mul_add(tables.radius(), -skipped - 0.5), (strips.scale * 0.4).min(half));
        let middle = centre.min(half + half - inset).max(inset);
        let at_middle = strips.slope.mul_add(middle + skipped + 0.5, strips.other + tables.radius());
        let place = strips.rise.mul_add(index, at_middle).mul_add(run, -middle + (KERNEL_PLACE + 0.5));
        let mut place: S::i32s = (place.max(-FURTHEST_PLACE).min(FURTHEST_PLACE) * PIXEL).to_int();
        let (rise, first): (S::i32s, S::i32s) = ((strips.rise * PIXEL * run).to_int(), skipped.to_int());
        note(
            simd,
            staged,
            last,
            strips,
            pieces.skipped,
            &mut notes[noted..noted + rows],
            #[inline(always)]
            |left| {
                let lead: S::u32s = (leads.offsets(simd, precision.nearest_position::<S>(0, left)) + first).bitcast();
                let other: S::u32s =
                    others.offsets_along(simd, precision.nearest_position::<S>(1, place - (left & 0xffff))).bitcast();
                place += rise;
                [lead.min(last_offset(LEAD_LENGTH)), other.min(last_offset(OTHER_LENGTH))]
            },
        );
        noted += rows;
    }

    sheets
}

pub(super) fn tabled<S: Simd, const C: usize>(
    simd: S,
    staged: &Staged<'_>,
    filter: Filter,
    Queue { pieces: queue, strips, precision, sums }: Queue<'_, S>,
    notes: &mut Notes,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (tables, planes, zero) = (Tables::of(filter), staged.planes::<i16, C>(), S::f32s::splat(simd, 0.0));
            let sheets = note_tabled(simd, staged, last_offset(planes[0].len()), (tables, precision), queue, strips, notes);

            let mut unread = &notes[..];
            for (pieces, sheets) in queue.iter().zip(&sheets) {
                let (strips, sums) = (&strips[pieces.slot], &mut sums[pieces.slot]);
                let notes;
                (notes, unread) = unread.split_at(pieces.rows);
                let mut blocks = [[zero; BLOCK_LANES]; 5];
                #[expect(clippy::needless_range_loop, reason = "it is the second index of `blocks`")]
                for lane in 0..BLOCK_LANES {
                    let first = &Lane::new::<S>(tables, sheets, lane);
                    let last = &Lane::new::<S>(tables, sheets, lane + S::f32s::LEN - BLOCK_LANES);
                    let mut parts = [Fixed::<S, C>::new(simd); 2];
                    // SAFETY: step 1 has just limited every offset of these notes.
                    unsafe {
                        if const { S::f32s::LEN == BLOCK_LANES } {
                            notes.iter().for_each(#[inline(always)] |note| parts[0].add(simd, &planes, note, [first]));
                        } else if pieces.remaining <= SHORT {
                            notes.iter().for_each(#[inline(always)] |note| parts[0].add(simd, &planes, note, [first, last]));
                        } else {
                            for note in notes {
                                parts[0].add(simd, &planes, note, [first]);
                                parts[1].add(simd, &planes, note, [last]);
                            }
                            unroll!(sum < C + 1 => {
                                blocks[sum][lane] = fold_blocks(simd, parts[0].floats(simd, sum), parts[1].floats(simd, sum));
                            });
                            continue;
                        }
                    }
                    unroll!(sum < C + 1 => { blocks[sum][lane] = parts[0].floats(simd, sum); });
                }
                // A lane whose strips ended before this piece has read some other line of its sheet.
                let counts = pieces.skipped[0].simd_lt(strips.taps);
                unroll!(sum < C + 1 => { sums[sum] += counts.select(block_totals(simd, blocks[sum]), zero); });
            }
        },
    );
}
