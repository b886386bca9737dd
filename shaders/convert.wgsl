// Copies a window of the source into a buffer, so that what its pixels need is done once, and not at each tap.

fn run_invocation(group: vec2u, local: vec2u) {
    let pixel = group * vec2(GROUP_WIDTH, GROUP_HEIGHT) + local;
    if all(pixel < tile.size) {
        store(tile.corner + pixel, tap(vec2i(pixel), 0u));
    }
}
