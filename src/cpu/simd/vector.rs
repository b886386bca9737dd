//! What the kernels need of vectors beyond what `fearless_simd` offers.

use fearless_simd::prelude::*;

/// The widest vector has this many lanes.
pub(in crate::cpu) const MAX_LANES: usize = 16;

/// Kernels that lay one pixel's taps across a vector use at most this many lanes of 32 bits.
/// Most footprints would leave a wider vector half empty.
pub(in crate::cpu) const NARROW_LANES: usize = 8;

/// Those kernels read at most this many neighbouring samples at once: one such vector of `i16`.
pub(in crate::cpu) const CHUNK: usize = 2 * NARROW_LANES;

/// 1.5 * 2^23. Adding it to a float of either sign rounds that to a whole number, and leaves it in the low bits.
pub(in crate::cpu) const ROUND: f32 = 12_582_912.0;

/// Calls a closure with the instruction set of `simd` enabled. That reaches only code that is inlined, so this inlines it.
macro_rules! vectorize {
    ($simd:expr, || $body:expr) => {
        $simd.vectorize(
            #[inline(always)]
            || $body,
        )
    };
}
pub(in crate::cpu) use vectorize;

/// Repeats a block for each constant index below a constant count of at most 8.
///
/// The index picks registers and shift counts. Left to itself, the compiler keeps a loop this large
/// rolled up and the registers in memory.
macro_rules! unroll {
    ($index:ident < $count:expr => $body:block) => {
        $crate::cpu::simd::vector::unroll!($index, $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident, $count:expr, $body:block, $($value:literal)+) => {
        $(if const { $value < $count } {
            // The call hides the value from the lint on indexing, which does not see the `if`.
            let $index: usize = std::convert::identity($value);
            $body
        })+
    };
}
pub(in crate::cpu) use unroll;

/// a b / 2^15, rounded to nearest. Most processors have one instruction for it, which the compiler does not find by itself.
#[inline(always)]
pub(in crate::cpu) fn mul_q15<S: Simd>(simd: S, a: S::i16s, b: S::i16s) -> S::i16s {
    #[allow(unused_macros, reason = "some targets have none of these instructions")]
    macro_rules! with {
        ($instruction:path) => {{
            let a = bytemuck::pod_read_unaligned(bytemuck::cast_slice(a.as_slice()));
            let b = bytemuck::pod_read_unaligned(bytemuck::cast_slice(b.as_slice()));
            // SAFETY: each use has checked that the processor has the instruction.
            #[allow(unused_unsafe, reason = "WebAssembly's is safe")]
            let product = unsafe { $instruction(a, b) };
            S::i16s::from_slice(simd, bytemuck::cast_slice(&[product]))
        }};
    }
    #[cfg(target_arch = "x86_64")]
    if const { S::i16s::LEN == 32 } && simd.level().as_avx512().is_some() {
        return with!(std::arch::x86_64::_mm512_mulhrs_epi16);
    } else if const { S::i16s::LEN == 16 } && simd.level().as_avx2().is_some() {
        return with!(std::arch::x86_64::_mm256_mulhrs_epi16);
    }
    #[cfg(target_arch = "aarch64")]
    if simd.level().as_neon().is_some() {
        return with!(std::arch::aarch64::vqrdmulhq_s16);
    }
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    if const { S::i16s::LEN == 8 } {
        return with!(std::arch::wasm32::i16x8_q15mulr_sat);
    }
    let _ = simd;
    let (low, high) = a.widening_mul(b);
    ((low + (1 << 14)) >> 15).narrow((high + (1 << 14)) >> 15)
}

/// A slanted walk through memory defeats the processor's own prefetcher.
#[inline(always)]
pub(in crate::cpu) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// The same for what is read much later. It comes only as far as the second-level cache.
#[inline(always)]
pub(in crate::cpu) fn prefetch_far(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

/// The 32-bit lanes in a block of 128 bits. Shuffles are quick within a block, and slow between two.
pub(in crate::cpu) const BLOCK_LANES: usize = 4;

/// Lane `i` of each block of the result is the sum of that block of `vectors[i]`.
#[inline(always)]
pub(in crate::cpu) fn block_totals<S: Simd>(simd: S, [a, b, c, d]: [S::f32s; BLOCK_LANES]) -> S::f32s {
    const { assert!(S::f32s::LEN <= NARROW_LANES) };
    #[cfg(target_arch = "x86_64")]
    if const { S::f32s::LEN == 8 } && simd.level().as_avx2().is_some() {
        use std::arch::x86_64::*;
        macro_rules! raw {
            ($vector:expr) => {
                bytemuck::pod_read_unaligned::<__m256>(bytemuck::cast_slice($vector.as_slice()))
            };
        }
        // SAFETY: the level proves AVX2. `fearless_simd` has no such shuffles within blocks.
        let sums: [f32; 8] = bytemuck::cast(unsafe {
            let ab = _mm256_add_ps(_mm256_unpacklo_ps(raw!(a), raw!(b)), _mm256_unpackhi_ps(raw!(a), raw!(b)));
            let cd = _mm256_add_ps(_mm256_unpacklo_ps(raw!(c), raw!(d)), _mm256_unpackhi_ps(raw!(c), raw!(d)));
            _mm256_add_ps(_mm256_shuffle_ps::<0x44>(ab, cd), _mm256_shuffle_ps::<0xee>(ab, cd))
        });
        return S::f32s::from_slice(simd, &sums);
    }
    let _ = simd;
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let (low, high) = (ac_low + ac_high).interleave(bd_low + bd_high);
    low + high
}

/// The sum of the blocks of `first` in the first block, and that of `last` in the second, if there are two.
#[inline(always)]
pub(in crate::cpu) fn fold_blocks<S: Simd>(simd: S, first: S::f32s, last: S::f32s) -> S::f32s {
    if const { S::f32s::LEN == BLOCK_LANES } {
        return first;
    }
    let (mut own, mut other) = (first, last);
    own.as_mut_slice()[BLOCK_LANES..].copy_from_slice(&last.as_slice()[BLOCK_LANES..]);
    other.as_mut_slice()[..BLOCK_LANES].copy_from_slice(&first.as_slice()[BLOCK_LANES..2 * BLOCK_LANES]);
    other.as_mut_slice()[BLOCK_LANES..].copy_from_slice(&last.as_slice()[..S::f32s::LEN - BLOCK_LANES]);
    let _ = simd;
    own + other
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub(in crate::cpu) fn lane_indices<S: Simd>(simd: S) -> S::f32s {
    S::f32s::from_fn(
        simd,
        #[inline(always)]
        |lane| lane as f32,
    )
}

/// A factor for each half of a lane of 32 bits.
///
/// A position in 65,536ths has its fraction in the low half and its whole part in the high one, so
/// one instruction can treat both.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct HalfWordFactors<S: Simd>(S::i32s);

impl<S: Simd> HalfWordFactors<S> {
    /// The low factor must not be negative.
    #[inline(always)]
    pub fn new(low: S::i32s, high: i32) -> Self {
        Self(low | (high << 16))
    }

    /// Each half of a lane times its factor, added up. All are signed.
    #[inline(always)]
    pub fn dot(self, lanes: S::i32s) -> S::i32s {
        lanes.bitcast::<S::i16s>().pairwise_dot_product(self.0.bitcast::<S::i16s>())
    }

    /// Each half of a lane times its factor, over 2^16 and rounded down. All are unsigned.
    #[inline(always)]
    pub fn scale(self, simd: S, lanes: S::i32s) -> S::i32s {
        #[cfg(target_arch = "x86_64")]
        if const { S::i32s::LEN == 8 } && simd.level().as_avx2().is_some() {
            let a = bytemuck::pod_read_unaligned(bytemuck::cast_slice(lanes.as_slice()));
            let b = bytemuck::pod_read_unaligned(bytemuck::cast_slice(self.0.as_slice()));
            // SAFETY: the level proves AVX2.
            let scaled: [i32; 8] = bytemuck::cast(unsafe { high_halves(a, b) });
            return S::i32s::from_slice(simd, &scaled);
        }
        let _ = simd;
        let (low, high) = lanes.bitcast::<S::u16s>().widening_mul(self.0.bitcast::<S::u16s>());
        (low >> 16).narrow(high >> 16).bitcast()
    }
}

/// `_mm256_mulhi_epu16`, of which the compiler makes seven instructions where one factor is the same throughout a loop.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn high_halves(a: std::arch::x86_64::__m256i, b: std::arch::x86_64::__m256i) -> std::arch::x86_64::__m256i {
    let high;
    // SAFETY: the instruction is part of AVX2, and touches only these registers.
    unsafe {
        std::arch::asm!("vpmulhuw {}, {}, {}", lateout(ymm_reg) high, in(ymm_reg) a, in(ymm_reg) b, options(pure, nomem, nostack, preserves_flags));
    }
    high
}
