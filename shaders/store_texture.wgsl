// Output pixels in a storage texture.

@group(0) @binding(2) var output: OutputTexture;

// Such a texture cannot be read, so it is never drawn over.
fn load(pixel: vec2u) -> vec4f {
    return tile.background;
}

fn store(pixel: vec2u, value: vec4f) {
    textureStore(output, pixel, select(value, value.ragb, OUTPUT_CHANNELS == 2));
}

// Only the first `count` lie within the tile.
fn store_four(pixel: vec2u, values: array<vec4f, 4>, count: u32) {
    store(pixel, values[0]);
    if count > 1u { store(pixel + vec2(1u, 0u), values[1]); }
    if count > 2u { store(pixel + vec2(2u, 0u), values[2]); }
    if count > 3u { store(pixel + vec2(3u, 0u), values[3]); }
}
