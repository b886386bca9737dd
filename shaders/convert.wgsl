// Copies a window of the source into a buffer, so that what its pixels need is done once, and not at each tap.

fn run_invocation(first: vec2u, local: vec2u, rounds: u32) {
    let end = select(0u, min(first.y + rounds * GROUP_HEIGHT, tile.size.y), first.x < tile.size.x);
    for (var pixel = first; pixel.y < end; pixel.y += GROUP_HEIGHT) {
        store(tile.corner + pixel, tap(vec2i(pixel), 0u));
    }
}
