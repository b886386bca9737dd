// Four pixels in a row for each invocation, stored as whole words: empty tiles, and covered ones
// with no shrinking and no border test.

fn draw(x: u32, y: u32) -> vec4f {
    let pixel = vec2(min(x, tile.size.x - 1u), y);
    if EMPTY {
        return tile.background;
    }
    return over(filtered(locate(pixel)), 1.0, backdrop(pixel));
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {
    tile = tiles[group.z];
    let first = vec2(4u * id.x, id.y);
    if any(first >= tile.size) {
        return;
    }
    let x = first.x;
    let values = array(draw(x, id.y), draw(x + 1u, id.y), draw(x + 2u, id.y), draw(x + 3u, id.y));
    store_four(tile.corner + first, values, tile.size.x - x);
}
