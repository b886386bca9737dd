// Where an output pixel looks in the source, and how much of it is covered.

// The position, and 1 / w. The plan keeps w positive across every tile.
fn locate(pixel: vec2u) -> vec3f {
    let point = vec3(vec2f(vec2i(pixel)), 1.0);
    let depth = 1.0 / dot(tile.rows[2].xyz, point);
    return vec3(dot(tile.rows[0].xyz, point) * depth, dot(tile.rows[1].xyz, point) * depth, depth);
}

fn bounded(position: vec2f) -> vec2f {
    return select(position, clamp(position, tile.bounds.xy, tile.bounds.zw), FOLDS);
}

fn coverage(pixel: vec2u, located: vec3f) -> f32 {
    let position = located.xy;
    if RADIUS == 0 {
        return f32(!OUTLINED || all((position >= tile.bounds.xy) & (position < tile.bounds.zw)));
    }
    let point = vec3(vec2f(vec2i(pixel)), 1.0);
    let horizon = saturate(dot(tile.lines[0].xyz, point));
    let near = saturate(vec2(dot(tile.lines[1].xyz, point), dot(tile.lines[3].xyz, point)));
    let far = saturate(vec2(dot(tile.lines[2].xyz, point), dot(tile.lines[4].xyz, point)));
    let between = max(near + far - 1.0, vec2(0.0));
    return horizon * between.x * between.y;
}

// The first row of an invocation, and where its rows end. They lie GROUP_HEIGHT apart.
fn rows_of(column: u32, invocation: u32, group: u32) -> vec2u {
    let end = min((group + 1u) * GROUP_HEIGHT * ROWS, tile.size.y);
    return vec2(group * GROUP_HEIGHT * ROWS + invocation, select(0u, end, column < tile.size.x));
}
