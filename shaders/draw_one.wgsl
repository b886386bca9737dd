// One pixel for each invocation: tiles on an edge, and tiles where the picture shrinks.

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {
    tile = tiles[group.z];
    if any(id.xy >= tile.size) {
        return;
    }
    let located = locate(id.xy);
    var covered = 0.0;
    var value = vec4(0.0);
    if !EMPTY {
        covered = coverage(id.xy, located.xy);
        if covered > 0.0 {
            value = filtered(located);
        }
    }
    store(tile.corner + id.xy, over(value, covered, backdrop(id.xy)));
}
