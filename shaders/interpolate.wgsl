// Separable interpolation, for tiles where nothing shrinks.
//
// Written without loops: a checked loop carries a counter that keeps drivers from unrolling it.

// The weights along x and y of the taps from 2 before the position's floor to 3 after it.
alias Weights = array<vec2f, 6>;

fn weights(fraction: vec2f) -> Weights {
    let none = vec2(0.0);
    let rest = 1.0 - fraction;
    if RADIUS == 1 {
        return Weights(none, none, rest, fraction, none, none);
    }
    if RADIUS == 2 {
        let bulge = -0.5 * fraction * rest;
        let near = rest + bulge * (3.0 * fraction - 2.0);
        return Weights(none, bulge * rest, near, fraction + bulge * (1.0 - 3.0 * fraction), bulge * fraction, none);
    }
    return Weights(
        kernel(fraction + 2.0), kernel(fraction + 1.0), kernel(fraction),
        kernel(rest), kernel(rest + 1.0), kernel(rest + 2.0),
    );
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
        let total = w[0] + w[1] + w[2] + w[3] + w[4] + w[5];
        sum = (sum + row_sum(centre, -2, w) * w[0].y + row_sum(centre, 3, w) * w[5].y) / (total.x * total.y);
    }
    return sum;
}
