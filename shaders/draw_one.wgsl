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
    let rows = rows_of(id.x, id.y, group.y);
    for (var y = rows.x; y < rows.y; y += GROUP_HEIGHT) {
        draw(vec2(id.x, y));
    }
}
