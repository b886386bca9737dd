//! The instruction sets, by name. `cpu/simd/level.rs` finds out which the processor has.

use crate::names::named;

/// An instruction set for the CPU backend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SimdLevel {
    /// What every processor of this architecture has.
    Portable,
    /// 64-bit Arm.
    Neon,
    /// x86 with AVX2 and FMA.
    Avx2,
    /// x86 with the AVX-512 of Ice Lake and Zen 4.
    Avx512,
}
named!(SimdLevel, "SIMD level", { Portable => "portable", Neon => "neon", Avx2 => "avx2", Avx512 => "avx512" });
