//! The radial factor of OpenCV's rational model, without the poles that a zero nearly cancels.
//!
//! That factor is one cubic in r^2 over another. A fit often has more freedom than the lens needs, and spends it on a root of
//! the numerator right beside a root of the denominator. The two spoil a thin ring of the picture, and are no fold of the lens.

use glam::DVec2;

/// Roots cancel if their distance is less than this share of their size.
const NEAR: f64 = 0.1;

/// A root spoils a ring only if it lies near the positive real axis: within this slope of it.
const MAX_SLOPE: f64 = 0.5;

/// A complex number. `rotate` multiplies two.
type Complex = DVec2;

/// The three numbers a for which 1 + k1 s + k2 s^2 + k3 s^3 is the product of (1 - a s). They are the reciprocals of its
/// roots, and 0 where it has fewer. This is the iteration of Durand and Kerner.
fn factors([k1, k2, k3]: [f64; 3]) -> [Complex; 3] {
    let bound = 1.0 + k1.abs().max(k2.abs().sqrt()).max(k3.abs().cbrt());
    let mut all = [0.4, 2.3, 4.1].map(|angle| Complex::from_angle(angle) * bound);
    for turn in 0..240 {
        let [own, next, last] = [0, 1, 2].map(|step| all[(turn + step) % 3]);
        let value = [k1, k2, k3].into_iter().fold(Complex::X, |sum, k| sum.rotate(own) + Complex::X * k);
        let others = (own - next).rotate(own - last);
        let step = value.rotate(others.with_y(-others.y)) / others.length_squared();
        all[turn % 3] -= if step.is_finite() { step } else { Complex::ZERO };
    }
    all
}

fn expanded([a, b, c]: [Complex; 3]) -> [f64; 3] {
    [-(a + b + c).x, (a.rotate(b) + b.rotate(c) + c.rotate(a)).x, -a.rotate(b).rotate(c).x]
}

/// Takes k1 to k3 and k4 to k6. `None` if nothing cancels.
pub(super) fn cancelled(numerator: [f64; 3], denominator: [f64; 3]) -> Option<[[f64; 3]; 2]> {
    if denominator == [0.0; 3] {
        return None;
    }
    let (mut zeros, mut poles, mut has_pair) = (factors(numerator), factors(denominator), false);
    for pole in poles.iter_mut().filter(|pole| pole.x > 1e-6 && pole.y.abs() < MAX_SLOPE * pole.x) {
        let zero = zeros.iter_mut().min_by(|a, b| a.distance(*pole).total_cmp(&b.distance(*pole)))?;
        if zero.distance(*pole) < NEAR * pole.length() {
            (*zero, *pole, has_pair) = (Complex::ZERO, Complex::ZERO, true);
        }
    }
    has_pair.then(|| [zeros, poles].map(expanded))
}
