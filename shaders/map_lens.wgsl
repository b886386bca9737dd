// A lens, as the polynomials of `plan::LensFit`. `tile.rows` holds the rim's, and `tile.lines[0]` the outline.

// The record's `terms` are three for each power of y. They hold the (u, v) of each power of x.
alias Terms = array<vec4f, 16>;

// From -1 to 1 between the tile's edges.
fn variables(pixel: vec2f) -> vec2f {
    return (2.0 * pixel + 1.0) / vec2f(vec2i(tile.size)) - 1.0;
}

// The quartic in x that goes with one power of y, and its derivative.
fn along_x(power: u32, x: f32) -> vec4f {
    let low = records[record].terms[3u * power];
    let high = records[record].terms[3u * power + 1u];
    let top = records[record].terms[3u * power + 2u].xy;
    let value = low.xy + x * (low.zw + x * (high.xy + x * (high.zw + x * top)));
    return vec4(value, low.zw + x * (2.0 * high.xy + x * (3.0 * high.zw + x * 4.0 * top)));
}

fn locate_between(pixel: vec2f) -> Located {
    let at = variables(pixel);
    let rows = array(along_x(0u, at.x), along_x(1u, at.x), along_x(2u, at.x), along_x(3u, at.x), along_x(4u, at.x));
    let both = rows[0] + at.y * (rows[1] + at.y * (rows[2] + at.y * (rows[3] + at.y * rows[4])));
    let down = rows[1].xy + at.y * (2.0 * rows[2].xy + at.y * (3.0 * rows[3].xy + at.y * 4.0 * rows[4].xy));
    let per_pixel = 2.0 / vec2f(vec2i(tile.size));
    return Located(both.xy, vec2(both.z, down.x) * per_pixel, vec2(both.w, down.y) * per_pixel);
}

fn locate(pixel: vec2u) -> Located {
    return locate_between(vec2f(vec2i(pixel)));
}

fn coverage(pixel: vec2u, located: Located) -> f32 {
    let at = variables(vec2f(vec2i(pixel)));
    let rim = dot(tile.rows[0].xyz + at.y * (tile.rows[1].xyz + at.y * tile.rows[2].xyz), vec3(1.0, at.x, at.x * at.x));
    let near = located.position - tile.lines[0].xy;
    let far = tile.lines[0].zw - located.position;
    if RADIUS == 0 {
        return f32(rim > HORIZON_GAP && all((near >= vec2(0.0)) & (far > vec2(0.0))));
    }
    let pixels = 1.0 / max(vec2(length(located.du), length(located.dv)), vec2(1e-12));
    let between = max(saturate(near * pixels + 0.5) + saturate(far * pixels + 0.5) - 1.0, vec2(0.0));
    return saturate(rim) * between.x * between.y;
}
