// One pixel at a time, in ROWS rows: tiles on an edge, and tiles where the picture shrinks.

fn draw(pixel: vec2u) {
    let located = locate(pixel);
    var covered = 0.0;
    var value = vec4(0.0);
    if !EMPTY {
        // A tile that needs no border test is also all covered.
        covered = select(1.0, coverage(pixel, located.xy), FOLDS);
        if covered > 0.0 {
            value = filtered(located);
        }
    }
    store(tile.corner + pixel, over(value, covered, backdrop(pixel)));
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {
    tile = tiles[group.z];
    let end = select(0u, min((group.y + 1u) * GROUP_HEIGHT * ROWS, tile.size.y), id.x < tile.size.x);
    for (var y = id.y + group.y * GROUP_HEIGHT * (ROWS - 1u); y < end; y += GROUP_HEIGHT) {
        draw(vec2(id.x, y));
    }
}
