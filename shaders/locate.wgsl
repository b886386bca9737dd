// What every kind of map shares: the bounds on a position.

fn bounded(position: vec2f) -> vec2f {
    return select(position, clamp(position, tile.bounds.xy, tile.bounds.zw), AT_BORDER);
}
