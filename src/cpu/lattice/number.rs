//! The numbers that a lattice holds, and their weights.
//!
//! Bytes that need no decoding and no weighting by alpha become `i16`, of which a vector holds twice as many.
//! Everything else becomes `f32`, on the scale of its type. Dividing by a faint alpha would magnify the rounding
//! of 16 bits, so a tile with straight alpha takes `i16` only where all that it reads is opaque.

use fearless_simd::prelude::*;

use crate::cpu::simd::vector::ROUND;
use crate::cpu::source::planar::PlaneSample;
use crate::plan::Taps;

/// A byte b is first held as (b - 128) * 128. Centring it on 0 gains a bit of precision.
pub(super) const BYTE_MIDDLE: i16 = 128;
pub(super) const BYTE_SHIFT: u32 = 7;

/// A weight of 1 on `i16`, as `mul_q15` takes it.
pub(super) const WEIGHT_ONE: f32 = 32_768.0;

/// No sum on `i16` may pass this. The rest of the range is for the rounding of its terms.
const MAX_SUM: f32 = 32_000.0;

/// The fixed-point scale of the cells after some passes.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The number for a step of 1 in a sample.
    pub unit: f32,
    /// The greatest magnitude that any picture can give.
    bound: f32,
}

pub(in crate::cpu) trait CellSample: PlaneSample {
    const IS_INTEGER: bool;

    /// A weight as 32 bits that fill a vector when they are repeated. Loading those takes no shuffle.
    fn weight_bits(weight: f32) -> u32;

    fn repeat<S: Simd>(simd: S, bits: u32) -> Self::Vector<S>;
}

impl CellSample for i16 {
    const IS_INTEGER: bool = true;

    fn weight_bits(weight: f32) -> u32 {
        u32::from(weight as i16 as u16) * 0x1_0001
    }

    #[inline(always)]
    fn repeat<S: Simd>(simd: S, bits: u32) -> S::i16s {
        S::u32s::splat(simd, bits).bitcast()
    }
}

impl CellSample for f32 {
    const IS_INTEGER: bool = false;

    fn weight_bits(weight: f32) -> u32 {
        weight.to_bits()
    }

    #[inline(always)]
    fn repeat<S: Simd>(simd: S, bits: u32) -> S::f32s {
        S::f32s::splat(simd, f32::from_bits(bits))
    }
}

impl Scale {
    /// That of a row which has just been read.
    pub fn of_source<N: CellSample>() -> Self {
        let unit = if N::IS_INTEGER { (1 << BYTE_SHIFT) as f32 } else { 1.0 };
        Self { unit, bound: unit * f32::from(BYTE_MIDDLE) }
    }

    /// Returns a pass's weights in the cells' type, and becomes the scale after that pass.
    ///
    /// On `i16` they add up to as much as they can without overflow on any picture, which keeps the most bits.
    pub fn quantize_weights<N: CellSample>(&mut self, taps: &Taps) -> Vec<u32> {
        if !N::IS_INTEGER {
            return taps.weights.iter().map(|&weight| N::weight_bits(weight)).collect();
        }
        let phases = taps.weights.chunks_exact(taps.count);
        let gain = phases.clone().map(|weights| weights.iter().map(|weight| weight.abs()).sum()).fold(1.0, f32::max);
        let largest = taps.weights.iter().fold(0f32, |most, &weight| if weight > most { weight } else { most });
        let total = (WEIGHT_ONE * MAX_SUM / (gain * self.bound)).min(MAX_SUM / largest).floor();
        *self = Self { unit: self.unit * total / WEIGHT_ONE, bound: self.bound * gain * total / WEIGHT_ONE };

        let mut bits = Vec::with_capacity(taps.weights.len());
        for weights in phases {
            // Rounding the running sum keeps the total exact, so that a flat picture stays flat.
            let (mut sum, mut given) = (0.0, 0.0);
            bits.extend(weights.iter().map(|weight| {
                sum += weight;
                let rounded = (sum * total + ROUND) - ROUND;
                N::weight_bits(rounded - std::mem::replace(&mut given, rounded))
            }));
        }
        bits
    }
}
