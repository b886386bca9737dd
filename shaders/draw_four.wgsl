// Four pixels at a time: empty tiles, covered ones with no shrinking and no border test, and on a software adapter those
// that shrink into packed pixels. An invocation does that in several rows, which shares the cost of loading its tile.
//
// `FOUR_APART` comes with `store_four`. It is chosen so that neighbouring invocations store neighbouring words.

fn draw(x: u32, y: u32) -> vec4f {
    let pixel = vec2(min(x, tile.size.x - 1u), y);
    let seen = sample_at(pixel);
    return over(seen.value, seen.covered, backdrop(pixel));
}

fn draw_four(x: u32, y: u32) -> array<vec4f, 4> {
    if EMPTY {
        return array(tile.background, tile.background, tile.background, tile.background);
    }
    if RADIUS <= 1 && !SHRINKS {
        return array(draw(x, y), draw(x + FOUR_APART, y), draw(x + 2u * FOUR_APART, y), draw(x + 3u * FOUR_APART, y));
    }
    // Four copies of a wide kernel take long to compile. Shifting keeps the values in registers.
    var values: array<vec4f, 4>;
    for (var step = 0u; step < 4u; step++) {
        values = array(values[1], values[2], values[3], draw(x + step * FOUR_APART, y));
    }
    return values;
}

fn run_invocation(first: vec2u, local: vec2u, rounds: u32) {
    let x = first.x + select(0u, 3u * local.x, FOUR_APART == 1u);
    let end = select(0u, min(first.y + rounds * GROUP_HEIGHT, tile.size.y), x < tile.size.x);
    for (var y = first.y; y < end; y += GROUP_HEIGHT) {
        store_four(vec2(x, y), draw_four(x, y));
    }
}
