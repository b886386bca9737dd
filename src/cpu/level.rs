//! Choosing an instruction set at run time.

use fearless_simd::Level;

use super::draw::Band;
use super::halve::Block;
use crate::names::named;
use crate::{Error, Result};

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

impl SimdLevel {
    /// The fastest level that this processor has.
    pub fn best() -> Self {
        Self::ALL.iter().copied().rfind(|level| level.is_available()).unwrap_or(Self::Portable)
    }

    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        Simd::new(self).is_ok()
    }
}

/// Proof that the processor has a level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(Level);

/// On x86 this compiles three copies of the kernels, where `fearless_simd::dispatch` makes four.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        if let Some($simd) = $level.as_avx512() {
            $body
        } else if let Some($simd) = $level.as_avx2() {
            $body
        } else if let Some($simd) = $level.as_sse2() {
            $body
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level, $simd => $body)
    }};
}

impl Simd {
    pub fn new(level: SimdLevel) -> Result<Self> {
        let found = match level {
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Portable => Level::new().as_sse2().map(Level::Sse2),
            #[cfg(not(target_arch = "x86_64"))]
            SimdLevel::Portable => Some(Level::baseline()),
            #[cfg(target_arch = "aarch64")]
            SimdLevel::Neon => Level::new().as_neon().map(Level::Neon),
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            SimdLevel::Avx512 => Level::new().as_avx512().map(Level::Avx512),
            _ => None,
        };
        found.map(Self).ok_or(Error::SimdUnavailable { level })
    }

    pub fn best() -> Self {
        Self(Level::new())
    }

    pub(super) fn draw(self, band: Band<'_>) {
        dispatch!(self.0, simd => band.draw(simd));
    }

    pub(super) fn halve(self, block: Block<'_>) {
        dispatch!(self.0, simd => block.halve(simd));
    }
}
