// Storing pixels that share no word with their neighbours: those of a texture, or of 4, 8, 12 or 16 bytes.
// `pixel` counts from the tile's corner, and may lie outside the tile.

const FOUR_APART = GROUP_WIDTH;
const EXCHANGE_BYTES = 0u;

fn store_with_group(pixel: vec2u, local: vec2u, value: vec4f) {
    if all(pixel < tile.size) {
        store(tile.corner + pixel, value);
    }
}

// The first of the four lies within the tile.
fn store_four(pixel: vec2u, values: array<vec4f, 4>) {
    let at = tile.corner + pixel;
    let room = tile.size.x - pixel.x;
    store(at, values[0]);
    if room > FOUR_APART { store(at + vec2(FOUR_APART, 0u), values[1]); }
    if room > 2u * FOUR_APART { store(at + vec2(2u * FOUR_APART, 0u), values[2]); }
    if room > 3u * FOUR_APART { store(at + vec2(3u * FOUR_APART, 0u), values[3]); }
}
