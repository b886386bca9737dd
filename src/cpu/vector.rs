//! What the kernels need of vectors beyond what `fearless_simd` offers.

use fearless_simd::prelude::*;

/// The widest vector has this many lanes.
pub(super) const MAX_LANES: usize = 16;

/// Repeats a block for each constant index below a constant count of at most 8.
///
/// The index picks registers and shift counts. Left to itself, the compiler keeps a loop this large
/// rolled up and the registers in memory.
macro_rules! unroll {
    ($index:ident < $count:expr => $body:block) => {
        $crate::cpu::vector::unroll!($index, $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident, $count:expr, $body:block, $($value:literal)+) => {
        $(if const { $value < $count } {
            // The call hides the value from the lint on indexing, which does not see the `if`.
            let $index: usize = std::convert::identity($value);
            $body
        })+
    };
}
pub(super) use unroll;

/// a b / 2^15, rounded to nearest.
#[inline(always)]
pub(super) fn product<S: Simd>(simd: S, a: S::i16s, b: S::i16s) -> S::i16s {
    #[cfg(target_arch = "x86_64")]
    if const { S::i16s::LEN >= 16 } && simd.level().as_avx2().is_some() {
        let mut result = a;
        unroll!(half < S::i16s::LEN / 16 => {
            let lanes = 16 * half..16 * half + 16;
            let a = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&a.as_slice()[lanes.clone()]));
            let b = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&b.as_slice()[lanes.clone()]));
            // SAFETY: the level proves AVX2. The compiler does not find this instruction by itself.
            let sixteen: [i16; 16] = bytemuck::cast(unsafe { std::arch::x86_64::_mm256_mulhrs_epi16(a, b) });
            result.as_mut_slice()[lanes].copy_from_slice(&sixteen);
        });
        return result;
    }
    let _ = simd;
    let (low, high) = a.widening_mul(b);
    ((low + (1 << 14)) >> 15).narrow((high + (1 << 14)) >> 15)
}

/// A slanted walk through memory defeats the processor's own prefetcher.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}
