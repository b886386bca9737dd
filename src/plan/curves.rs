//! Polynomials that stand in for `sin` and `pow`, lowest power first.
//!
//! The CPU kernels and the shaders share them: SIMD has neither function, and WGSL promises `sin`
//! only 11 bits. Each is a least-squares or Chebyshev fit, held to its curve by the tests below.

use super::kernel::horner;

/// The kernel that makes a pyramid's levels: a sinc of radius 3 in a Kaiser window with beta = 5.5. Lanczos's 1% of
/// ripple would add up over the levels; this one is flat across the band that the final kernel keeps.
///
/// It is (1 - z)(4 - z)(9 - z)^2 p(z) with z = x^2, which makes its zeros exact. This is p.
pub(crate) const HALVING: [f32; 5] = [3.085_386e-3, -1.369_737_7e-3, 2.727_806_3e-4, -2.784_657_7e-5, 1.169_077_3e-6];

/// r^0.8 on 0.3 to 1, so that t^2.4 = t^2 p(sqrt t): sRGB to linear.
pub(crate) const DECODE: [f32; 7] =
    [0.032_221_55, 1.377_033, -0.990_496_8, 1.206_904_2, -1.013_402_8, 0.489_698_14, -0.101_958];

/// q^(5/3) on 0.23 to 1, so that x^(1/2.4) = p(sqrt sqrt x): linear to sRGB.
pub(crate) const ENCODE: [f32; 7] =
    [-0.004_491_331, 0.134_550_7, 1.283_985_5, -0.782_324_2, 0.588_710_84, -0.278_959_8, 0.058_529_142];

pub(crate) fn halving_kernel(x: f32) -> f32 {
    let z = (x * x).min(9.0);
    (1.0 - z) * (4.0 - z) * (9.0 - z).powi(2) * horner(&HALVING, z)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst(range: [f32; 2], error: impl Fn(f32) -> f32) -> f32 {
        (0..=1000).map(|i| error(range[0] + (range[1] - range[0]) * i as f32 / 1000.0).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn the_fits_follow_their_curves() {
        assert!(worst([0.301, 1.0], |r| horner(&DECODE, r) - r.powf(0.8)) < 3e-6);
        assert!(worst([0.237, 1.0], |q| horner(&ENCODE, q) - q.powf(5.0 / 3.0)) < 3e-6);
    }

    #[test]
    fn halving_keeps_the_final_band_and_stops_what_would_fold_into_it() {
        let gain = |cycles: f32| -> f32 {
            let tap = |x: f32| halving_kernel(x / 2.0) * (std::f32::consts::TAU * cycles * x).cos();
            (0..6).map(|i| tap(i as f32 + 0.5)).sum()
        };
        assert!(worst([0.0, 0.09], |cycles| gain(cycles) / gain(0.0) - 1.0) < 1e-3);
        assert!(worst([0.4, 0.5], |cycles| gain(cycles) / gain(0.0)) < 2e-3);
    }
}
