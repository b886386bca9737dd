//! The two factors of a strip's weights, ready to be loaded as vectors of `i16`.
//!
//! Along a strip, each factor is the kernel at evenly spaced points, so a spacing and a start define it. A weight table
//! is for one spacing, and has a line for each *phase*: a start, as a fraction of a tap.
//!
//! - The major factor's spacing is 1 / `scale`, and it always starts within one tap of the kernel's end, so
//!   a line is one strip. At a scale of 1 with the tent, the line for phase 1/4 is k(-1/4), k(3/4),
//!   which are 0.75 and 0.25, and then zeros.
//! - The minor factor's spacing is `slope`, and it starts anywhere. A line is [`CHUNK`] zeros and then the
//!   whole kernel, and a strip reads from some place in it.
//!
//! All warps of a process share the tables. Each is made when a pixel first needs it, in a few
//! microseconds, so no warp waits for more than it reads. All of one filter's are at most 31 MiB,
//! and a page or a placed picture makes about 3.

use std::sync::OnceLock;

use fearless_simd::prelude::*;

use crate::Filter;
use crate::cpu::simd::vector::{CHUNK, HalfWordFactors, ROUND};
use crate::plan::Kernel;

/// A scale is rounded to this many bits of mantissa, which holds a pixel within a level.
const SCALE_BITS: u32 = 8;
/// A scale is below 2 to this power, since the plan keeps a footprint's longer axis under 450 pixels.
const OCTAVES: u32 = 9;
const SCALES: usize = (OCTAVES as usize) << SCALE_BITS;
const DROPPED_BITS: u32 = f32::MANTISSA_DIGITS - 1 - SCALE_BITS;

/// The major factor's phases for scales from 1 to 2. Each doubling of the scale halves them, for the same error.
const PHASES: usize = 256;

/// Strips of at most this many taps have tables of their own, with lines of this length in place
/// of whole chunks. The tent's are that short up to a scale of 4.
pub(super) const SHORT: usize = CHUNK / 2;
const SHORT_SCALES: usize = (2 << SCALE_BITS) + 1;

/// The minor factor's slope and phase are rounded to 1/512 of the kernel's unit. 1/256 leaves some pixels 2 levels off.
const STEPS: usize = 512;

/// The number of minor tables. That coordinate gains at most 1 / sqrt 2, under 3/4, with a column.
const SLOPES: usize = STEPS * 3 / 4;

/// The kernel's peak in each table. The product of two, over 2^15, is a weight of [`WEIGHT_ONE`].
const FACTOR_ONE: f32 = 8192.0;
pub(super) const WEIGHT_ONE: i32 = (FACTOR_ONE * FACTOR_ONE) as i32 >> 15;

/// All tables of a factor are as long as the longest, so that one clamp keeps every load within its table.
#[repr(C, align(64))]
pub(super) struct WeightTable<const N: usize>(pub [i16; N]);
pub(super) const MAJOR_LENGTH: usize = (PHASES + 2) * CHUNK;
pub(super) const MINOR_LENGTH: usize = SLOPES * 26;

/// One filter's tables.
pub(super) struct WeightTables {
    kernel: &'static Kernel,
    major: [OnceLock<Box<WeightTable<MAJOR_LENGTH>>>; SCALES + SHORT_SCALES],
    minor: [OnceLock<Box<WeightTable<MINOR_LENGTH>>>; SLOPES],
}

const _: () = assert!(2 * ((SCALES + SHORT_SCALES) * MAJOR_LENGTH + SLOPES * MINOR_LENGTH) <= 31 << 20);

impl WeightTables {
    pub fn of(filter: Filter) -> &'static Self {
        static TABLES: [OnceLock<Box<WeightTables>>; Filter::ALL.len()] = [const { OnceLock::new() }; _];
        TABLES[filter as usize].get_or_init(|| {
            let kernel = Kernel::of(filter);
            Box::new(Self { kernel, major: [const { OnceLock::new() }; _], minor: [const { OnceLock::new() }; _] })
        })
    }

    pub fn radius(&self) -> f32 {
        self.kernel.radius as f32
    }

    #[inline(always)]
    pub fn major(&self, table: u32) -> &[i16; MAJOR_LENGTH] {
        &self.major[table as usize].get().unwrap_or_else(|| self.make_major(table as usize)).0
    }

    #[inline(always)]
    pub fn minor(&self, table: u32) -> &[i16; MINOR_LENGTH] {
        &self.minor[table as usize].get().unwrap_or_else(|| self.make_minor(table as usize)).0
    }

    #[cold]
    #[expect(clippy::borrowed_box, reason = "it stands in for `OnceLock::get`")]
    fn make_major(&self, table: usize) -> &Box<WeightTable<MAJOR_LENGTH>> {
        let index = table % SCALES;
        let scale = f32::from_bits(1f32.to_bits() + ((index as u32) << DROPPED_BITS));
        let taps = (2.0 * scale * self.radius()).ceil() as usize;
        let length = if table < SCALES { taps.next_multiple_of(CHUNK) } else { SHORT };
        self.major[table]
            .get_or_init(|| self.fill([length, PHASES >> (index >> SCALE_BITS)], scale, |phase| 1.0 - phase))
    }

    #[cold]
    #[expect(clippy::borrowed_box, reason = "it stands in for `OnceLock::get`")]
    fn make_minor(&self, table: usize) -> &Box<WeightTable<MINOR_LENGTH>> {
        let run = STEPS as f32 / (table as f32 + 0.5);
        let length = (2.0 * self.radius() * run).ceil() as usize + CHUNK;
        self.minor[table].get_or_init(|| self.fill([length, table + 1], run, |phase| phase - CHUNK as f32))
    }

    /// Each line begins `start(phase)` taps past the kernel's end, and `run` taps are its unit.
    fn fill<const N: usize>(
        &self,
        [length, phases]: [usize; 2],
        run: f32,
        start: fn(f32) -> f32,
    ) -> Box<WeightTable<N>> {
        let (mut offsets, spacing, radius) = (vec![0.0; length * phases], 1.0 / run, self.radius());
        for (phase, line) in offsets.chunks_exact_mut(length).enumerate() {
            let first = start((phase as f32 + 0.5) / phases as f32);
            (0..).zip(line).for_each(|(tap, offset): (i32, _)| *offset = (first + tap as f32) * spacing - radius);
        }
        self.kernel.evaluate(&mut offsets);
        let mut table = Box::new(WeightTable([0; N]));
        for (weight, value) in table.0[..offsets.len()].iter_mut().zip(&offsets) {
            *weight = (value * FACTOR_ONE + ROUND).to_bits() as i16;
        }
        table
    }
}

/// How many of the tables, and of their lines, a tile uses.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// The low bits that are dropped from a scale's mantissa, and from the major factor's and the minor factor's phase in 65,536ths.
    scale: u32,
    phases: [i32; 2],
}

impl Precision {
    /// All of them, which holds a pixel within a level.
    pub const FINE: Self = Self { scale: DROPPED_BITS, phases: [0; 2] };

    /// For long footprints on a level of the pyramid. On a rolled floor each pixel uses other tables than its
    /// neighbour, and reads hundreds of their lines. Using one line in 32 keeps them in the cache.
    pub const COARSE: Self = Self { scale: DROPPED_BITS + 3, phases: [0x3ff, 0x3fff] };

    /// The nearest scale that it uses.
    #[inline(always)]
    pub fn nearest_scale<S: Simd>(self, scale: S::f32s) -> S::f32s {
        let dropped = (1u32 << self.scale) - 1;
        let most = f32::from_bits(((1 << OCTAVES) as f32).next_down().to_bits() & !dropped);
        ((scale.max(1.0).min(most).to_bits() + dropped.div_ceil(2)) & !dropped).bitcast()
    }

    /// The nearest position that it uses, for the major factor's factor (0) or the minor factor's (1).
    #[inline(always)]
    pub fn nearest_position<S: Simd>(self, factor: usize, position: S::i32s) -> S::i32s {
        // The test leaves the loops of `FINE` without these instructions.
        if self.scale == DROPPED_BITS {
            position
        } else {
            (position & !self.phases[factor]) | (self.phases[factor] / 2)
        }
    }
}

/// A table for each lane, and its shape.
#[derive(Clone, Copy)]
pub(super) struct TableChoice<S: Simd> {
    pub index: S::u32s,
    length: S::i32s,
    /// From a position to a line and a tap, and from those to an offset.
    to_line: HalfWordFactors<S>,
    to_offset: HalfWordFactors<S>,
}

impl<S: Simd> TableChoice<S> {
    /// For scales from [`Precision::nearest_scale`], and strips of `taps`, none of which is more than `most`.
    #[inline(always)]
    pub fn of_major(simd: S, scale: S::f32s, taps: S::f32s, most: usize) -> Self {
        let index = ((scale.to_bits() - 1f32.to_bits()) >> DROPPED_BITS).min(SCALES as u32 - 1);
        // Each octave halves the phases, by taking 1 from their exponent.
        let octaves = index >> SCALE_BITS << (f32::MANTISSA_DIGITS - 1);
        let phases = (S::u32s::splat(simd, (PHASES as f32).to_bits()) - octaves).bitcast::<S::f32s>().to_int();
        let (index, length) = match most <= SHORT {
            true => (index + SCALES as u32, S::i32s::splat(simd, SHORT as i32)),
            false => (index, (taps.to_int::<S::i32s>() + (CHUNK as i32 - 1)) & -(CHUNK as i32)),
        };
        Self { index, length, to_line: HalfWordFactors::new(phases, 0), to_offset: HalfWordFactors::new(length, 0) }
    }

    /// Also the taps in which each table's coordinate grows by 1.
    #[inline(always)]
    pub fn of_minor(simd: S, slope: S::f32s, radius: f32) -> (Self, S::f32s) {
        let table: S::i32s = (slope * STEPS as f32).min((SLOPES - 1) as f32).to_int();
        let run = S::f32s::splat(simd, STEPS as f32) / (table.to_float::<S::f32s>() + 0.5);
        let length = (run * (2.0 * radius)).ceil().to_int::<S::i32s>() + CHUNK as i32;
        // The nearest that the high half comes to a factor of 1 is 65,535 / 65,536, which takes 1 from a tap.
        let (to_line, to_offset) = (HalfWordFactors::new(table + 1, 0xffff), HalfWordFactors::new(length, 1));
        (Self { index: table.bitcast::<S::u32s>().min(SLOPES as u32 - 1), length, to_line, to_offset }, run)
    }

    /// Where the major factor's line begins, for the phase of a position in 65,536ths of a tap.
    #[inline(always)]
    pub fn offsets(&self, simd: S, position: S::i32s) -> S::i32s {
        self.to_offset.dot(self.to_line.scale(simd, position))
    }

    /// Where the minor factor's weights begin, for a place in the same unit at which the kernel's end is
    /// [`KERNEL_PLACE`] taps. Past either end of the kernel there are zeros.
    #[inline(always)]
    pub fn offsets_along(&self, simd: S, place: S::i32s) -> S::i32s {
        self.offsets(simd, place.max(1 << 16).min((self.length + 1) << 16))
    }
}

/// The tap of a minor line at which the kernel begins, counted from 1: after [`CHUNK`] zeros.
pub(super) const KERNEL_PLACE: f32 = (CHUNK + 1) as f32;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sheet_of_the_widest_filter_fits_and_ends_in_zeros() {
        let tables = WeightTables::of(Filter::Lanczos3);
        for table in 0..SCALES as u32 {
            assert!(tables.major(table).iter().any(|&weight| weight > 8000), "major {table}");
        }
        for table in 0..SLOPES as u32 {
            assert_eq!(tables.minor(table)[MINOR_LENGTH - CHUNK..], [0; CHUNK], "minor {table}");
        }
    }
}
