// One pixel at a time, in each of its rows: tiles on an edge, and tiles where the picture shrinks.

fn run_invocation(group: vec2u, local: vec2u) {
    let x = group.x * GROUP_WIDTH + local.x;
    let rows = rows_of(x, local.y, group.y);
    for (var y = rows.x; y < rows.y; y += GROUP_HEIGHT) {
        let pixel = vec2(x, y);
        let seen = sample_at(pixel);
        store(tile.corner + pixel, over(seen.value, seen.covered, backdrop(pixel)));
    }
}
