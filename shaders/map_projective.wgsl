// A homography: where an output pixel looks in the source, and how much of it is covered.

// The plan keeps w positive across every tile.
fn locate_between(pixel: vec2f) -> Located {
    let point = vec3(pixel, 1.0);
    let depth = 1.0 / dot(tile.rows[2].xyz, point);
    let at = vec2(dot(tile.rows[0].xyz, point), dot(tile.rows[1].xyz, point)) * depth;
    return Located(at, (tile.rows[0].xy - at.x * tile.rows[2].xy) * depth, (tile.rows[1].xy - at.y * tile.rows[2].xy) * depth);
}

fn locate(pixel: vec2u) -> Located {
    return locate_between(vec2f(vec2i(pixel)));
}

fn coverage(pixel: vec2u, located: Located) -> f32 {
    if RADIUS == 0 {
        return f32(!OUTLINED || all((located.position >= tile.bounds.xy) & (located.position < tile.bounds.zw)));
    }
    let point = vec3(vec2f(vec2i(pixel)), 1.0);
    let horizon = saturate(dot(tile.lines[0].xyz, point));
    let near = saturate(vec2(dot(tile.lines[1].xyz, point), dot(tile.lines[3].xyz, point)));
    let far = saturate(vec2(dot(tile.lines[2].xyz, point), dot(tile.lines[4].xyz, point)));
    let between = max(near + far - 1.0, vec2(0.0));
    return horizon * between.x * between.y;
}
