//! Filtering `i16` planes, with weights from the tables. `accumulate` describes the three steps.
//!
//! For RGB, a strip of up to 16 taps is five loads: the two factors, and the three planes. Where 8
//! taps are enough, a vector of two blocks holds the strips of two segments: lanes 0 and 4, then 1 and 5.

use fearless_simd::prelude::*;

use super::accumulate::{PIXEL, QUEUE, Queue, StripAddress, StripAddresses, address_strips, chunk, last_offset};
use super::strips::{MAX_ROWS, Segments, Strips};
use super::tables::{
    KERNEL_PLACE, MAJOR_LENGTH, MINOR_LENGTH, Precision, SHORT, TableChoice, WEIGHT_ONE, WeightTables,
};
use crate::Filter;
use crate::cpu::simd::vector::{BLOCK_LANES, CHUNK, block_totals, fold_blocks, mul_q15, unroll, vectorize};
use crate::cpu::source::staging::Staged;

/// In taps. A position along the minor factor's line is clamped to this, far past the kernel's end. A segment's strips
/// are at most 1,024 taps apart along it, so every position fits in 16.16 fixed point.
const FURTHEST_PLACE: f32 = 9000.0;

/// A lane's sum of weights is at most twice this. It starts at the negative, and so fits in `i16`.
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
    /// The address's three offsets are at most [`last_offset`] of the planes and of the two tables.
    #[inline(always)]
    unsafe fn add<const N: usize>(
        &mut self,
        simd: S,
        planes: &[&[i16]; C],
        address: &StripAddress,
        lanes: [&Lane<'_>; N],
    ) {
        macro_rules! load {
            ($word:literal, $lane:ident => $slice:expr) => {{
                let (mut joined, count) = ([0; CHUNK], S::i16s::LEN / N);
                unroll!(part < N => {
                    let $lane = lanes[part];
                    // SAFETY: the caller vouches for the offset.
                    joined[part * count..][..count].copy_from_slice(unsafe { chunk($slice, address.0[$word][$lane.index], count) });
                });
                S::i16s::from_slice(simd, &joined[..S::i16s::LEN])
            }};
        }
        let weight = mul_q15(simd, load!(1, lane => lane.major), load!(2, lane => lane.minor));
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

/// One segment's lane in the addresses, and its two weight tables.
pub(super) struct Lane<'a> {
    pub index: usize,
    pub major: &'a [i16; MAJOR_LENGTH],
    pub minor: &'a [i16; MINOR_LENGTH],
}

impl<'a> Lane<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(tables: &'a WeightTables, [majors, minors]: &[S::u32s; 2], index: usize) -> Self {
        Self { index, major: tables.major(majors.as_slice()[index]), minor: tables.minor(minors.as_slice()[index]) }
    }
}

/// Step 1 with weights from the tables. It returns the two tables of every segment.
#[inline(always)]
pub(super) fn address_tabled<S: Simd>(
    simd: S,
    staged: &Staged<'_>,
    last: u32,
    (tables, precision): (&WeightTables, Precision),
    queue: &[Segments<S>],
    strips: &[Strips<S>],
    addresses: &mut StripAddresses,
) -> [[S::u32s; 2]; QUEUE] {
    // A loop of its own lets the quotients of all segments overlap.
    let mut minors = [TableChoice::of_minor(simd, S::f32s::splat(simd, 0.0), 1.0); QUEUE];
    for (segments, minors) in queue.iter().zip(&mut minors) {
        *minors = TableChoice::of_minor(simd, strips[segments.slot].slope, tables.radius());
    }
    let (mut chosen, mut done) = ([[S::u32s::splat(simd, 0); 2]; QUEUE], 0);
    for ((segments, chosen), &(minors, run)) in queue.iter().zip(&mut chosen).zip(&minors) {
        let (Segments { skipped: [skipped, index], taps, rows, .. }, strips) = (*segments, &strips[segments.slot]);
        let majors = TableChoice::of_major(simd, strips.scale, strips.taps, taps);
        *chosen = [majors.index, minors.index];
        // A table's slope is rounded, so it agrees with the true coordinate at one tap only. That is put where the
        // segment's weight lies: at the kernel's centre, or for a segment beside it, some way into the main lobe.
        let half = (strips.taps - skipped).min(staged.form.width::<S>() as f32).mul_add(0.5, -0.5);
        let (centre, inset) = (strips.scale.mul_add(tables.radius(), -skipped - 0.5), (strips.scale * 0.4).min(half));
        let middle = centre.min(half + half - inset).max(inset);
        let at_middle = strips.slope.mul_add(middle + skipped + 0.5, strips.minor + tables.radius());
        let place = strips.rise.mul_add(index, at_middle).mul_add(run, -middle + (KERNEL_PLACE + 0.5));
        let mut place: S::i32s = (place.max(-FURTHEST_PLACE).min(FURTHEST_PLACE) * PIXEL).to_int();
        let (rise, first): (S::i32s, S::i32s) = ((strips.rise * PIXEL * run).to_int(), skipped.to_int());
        address_strips(
            simd,
            staged,
            last,
            strips,
            segments.skipped,
            &mut addresses[done..done + rows],
            #[inline(always)]
            |left| {
                let major: S::u32s = (majors.offsets(simd, precision.nearest_position::<S>(0, left)) + first).bitcast();
                let minor: S::u32s =
                    minors.offsets_along(simd, precision.nearest_position::<S>(1, place - (left & 0xffff))).bitcast();
                place += rise;
                [major.min(last_offset(MAJOR_LENGTH)), minor.min(last_offset(MINOR_LENGTH))]
            },
        );
        done += rows;
    }

    chosen
}

pub(super) fn tabled<S: Simd, const C: usize>(
    simd: S,
    staged: &Staged<'_>,
    filter: Filter,
    Queue { segments: queue, strips, precision, sums }: Queue<'_, S>,
    addresses: &mut StripAddresses,
) {
    vectorize!(simd, || {
        let (tables, planes, zero) = (WeightTables::of(filter), staged.planes::<i16, C>(), S::f32s::splat(simd, 0.0));
        let chosen =
            address_tabled(simd, staged, last_offset(planes[0].len()), (tables, precision), queue, strips, addresses);

        let mut unread = &addresses[..];
        for (segments, chosen) in queue.iter().zip(&chosen) {
            let (strips, sums) = (&strips[segments.slot], &mut sums[segments.slot]);
            let addresses;
            (addresses, unread) = unread.split_at(segments.rows);
            let mut blocks = [[zero; BLOCK_LANES]; 5];
            #[expect(clippy::needless_range_loop, reason = "it is the second index of `blocks`")]
            for lane in 0..BLOCK_LANES {
                let first = &Lane::new::<S>(tables, chosen, lane);
                let last = &Lane::new::<S>(tables, chosen, lane + S::f32s::LEN - BLOCK_LANES);
                let mut parts = [Fixed::<S, C>::new(simd); 2];
                // SAFETY: `address_tabled` clamped each offset to `last_offset` of its slice.
                unsafe {
                    if const { S::f32s::LEN == BLOCK_LANES } {
                        addresses.iter().for_each(
                            #[inline(always)]
                            |address| parts[0].add(simd, &planes, address, [first]),
                        );
                    } else if segments.remaining <= SHORT {
                        addresses.iter().for_each(
                            #[inline(always)]
                            |address| parts[0].add(simd, &planes, address, [first, last]),
                        );
                    } else {
                        for address in addresses {
                            parts[0].add(simd, &planes, address, [first]);
                            parts[1].add(simd, &planes, address, [last]);
                        }
                        unroll!(sum < C + 1 => {
                            blocks[sum][lane] = fold_blocks(simd, parts[0].floats(simd, sum), parts[1].floats(simd, sum));
                        });
                        continue;
                    }
                }
                unroll!(sum < C + 1 => { blocks[sum][lane] = parts[0].floats(simd, sum); });
            }
            // A lane whose strips end before this segment has read weights that are not its own, so its sums are
            // dropped.
            let counts = segments.skipped[0].simd_lt(strips.taps);
            unroll!(sum < C + 1 => { sums[sum] += counts.select(block_totals(simd, blocks[sum]), zero); });
        }
    });
}
