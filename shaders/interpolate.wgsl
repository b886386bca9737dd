// Separable interpolation, for tiles where nothing shrinks.
//
// Written without loops: a checked loop carries a counter that keeps drivers from unrolling it.

// The weights along x and y of the taps from 2 before the position's floor to 3 after it.
alias Weights = array<vec2f, 6>;

// A polynomial in z, from its coefficients with the lowest power first. A cubic spline has only two.
fn tap_polynomial(p: array<f32, 5>, z: vec2f) -> vec2f {
    if RADIUS == 2 {
        return p[1] * z + p[0];
    }
    return (((p[4] * z + p[3]) * z + p[2]) * z + p[1]) * z + p[0];
}

// The two taps of a pair weigh the sum and the difference of an even and an odd polynomial; see `TapWeights`.
fn weights(fraction: vec2f) -> Weights {
    if RADIUS == 1 {
        let none = vec2(0.0);
        return Weights(none, none, 1.0 - fraction, fraction, none, none);
    }
    let s = fraction - 0.5;
    let z = s * s;
    let even = array(tap_polynomial(EVEN_0, z), tap_polynomial(EVEN_1, z), tap_polynomial(EVEN_2, z));
    let odd = array(s * tap_polynomial(ODD_0, z), s * tap_polynomial(ODD_1, z), s * tap_polynomial(ODD_2, z));
    return Weights(even[2] + odd[2], even[1] + odd[1], even[0] + odd[0], even[0] - odd[0], even[1] - odd[1], even[2] - odd[2]);
}

fn row_sum(centre: vec2i, down: i32, w: Weights) -> vec4f {
    const BEFORE = max(RADIUS, 1u) - 1u;
    let first = centre + vec2(-i32(BEFORE), down);
    var sum = tap(first, BEFORE) * w[2].x + tap(first, BEFORE + 1u) * w[3].x;
    if RADIUS >= 2 {
        sum += tap(first, max(BEFORE, 1u) - 1u) * w[1].x + tap(first, BEFORE + 2u) * w[4].x;
    }
    if RADIUS == 3 {
        sum += tap(first, 0u) * w[0].x + tap(first, 5u) * w[5].x;
    }
    return sum;
}

fn filtered(located: Located) -> vec4f {
    let position = bounded(located.position);
    let centre = vec2i(floor(position));
    if RADIUS == 0 {
        return tap(centre, 0u);
    }
    let w = weights(position - floor(position));
    var sum = row_sum(centre, 0, w) * w[2].y + row_sum(centre, 1, w) * w[3].y;
    if RADIUS >= 2 {
        sum += row_sum(centre, -1, w) * w[1].y + row_sum(centre, 2, w) * w[4].y;
    }
    if RADIUS == 3 {
        sum += row_sum(centre, -2, w) * w[0].y + row_sum(centre, 3, w) * w[5].y;
    }
    return sum;
}
