// What every kind of map shares: the bounds on a position, and the pixels of an invocation.

fn bounded(position: vec2f) -> vec2f {
    return select(position, clamp(position, tile.bounds.xy, tile.bounds.zw), AT_BORDER);
}

// The first row of an invocation, and where its rows end. They lie GROUP_HEIGHT apart.
fn rows_of(column: u32, invocation: u32, group: u32) -> vec2u {
    let end = min((group + 1u) * GROUP_HEIGHT * tile.rows_per_invocation, tile.size.y);
    return vec2(group * GROUP_HEIGHT * tile.rows_per_invocation + invocation, select(0u, end, column < tile.size.x));
}
