// One pixel at a time, in each of its rows: tiles on an edge, and tiles where the picture shrinks.

fn run_invocation(first: vec2u, local: vec2u, rounds: u32) {
    for (var round = 0u; round < rounds; round++) {
        let pixel = first + vec2(0u, round * GROUP_HEIGHT);
        var value = vec4(0.0);
        if all(pixel < tile.size) {
            let seen = sample_at(pixel);
            value = over(seen.value, seen.covered, backdrop(pixel));
        }
        store_with_group(pixel, local, value);
    }
}
