//! Choosing an instruction set at run time.

use fearless_simd::Level;

use crate::{Error, Result, SimdLevel};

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
pub(crate) struct Simd(pub(in crate::cpu) Level);

/// Evaluates an expression with the level's token, and one for vectors of at most 256 bits.
/// On x86 this compiles three copies of the kernels, where `fearless_simd::dispatch` makes four.
macro_rules! dispatch {
    ($level:expr, $wide:ident, $narrow:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        match ($level.0.as_avx512(), $level.0.as_avx2(), $level.0.as_sse2()) {
            (Some($wide), Some($narrow), _) => $body,
            (_, Some($wide @ $narrow), _) => $body,
            (_, _, Some($wide @ $narrow)) => $body,
            _ => unreachable!("every x86-64 processor has SSE2"),
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level.0, $wide => {
            let $narrow = $wide;
            $body
        })
    }};
}
pub(in crate::cpu) use dispatch;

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
}
