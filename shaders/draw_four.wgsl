// Four pixels at a time, stored as whole words: empty tiles, and covered ones with no shrinking and
// no border test. An invocation does that in several rows, which shares the cost of loading its tile.

fn draw(x: u32, y: u32) -> vec4f {
    let pixel = vec2(min(x, tile.size.x - 1u), y);
    return over(filtered(locate(pixel)), 1.0, backdrop(pixel));
}

fn draw_four(x: u32, y: u32) -> array<vec4f, 4> {
    if EMPTY {
        return array(tile.background, tile.background, tile.background, tile.background);
    }
    if RADIUS <= 1 {
        return array(draw(x, y), draw(x + 1u, y), draw(x + 2u, y), draw(x + 3u, y));
    }
    // Four copies of a wide kernel take long to compile. Shifting keeps the values in registers.
    var values: array<vec4f, 4>;
    for (var step = 0u; step < 4u; step++) {
        values = array(values[1], values[2], values[3], draw(x + step, y));
    }
    return values;
}

fn run_invocation(group: vec2u, local: vec2u) {
    let x = 4u * (group.x * GROUP_WIDTH + local.x);
    let rows = rows_of(x, local.y, group.y);
    for (var y = rows.x; y < rows.y; y += GROUP_HEIGHT) {
        store_four(tile.corner + vec2(x, y), draw_four(x, y), tile.size.x - x);
    }
}
