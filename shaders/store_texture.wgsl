// Output pixels in a storage texture.

@group(0) @binding(2) var output: OutputTexture;

// Such a texture cannot be read, so it is never drawn over.
fn load(pixel: vec2u) -> vec4f {
    return tile.background;
}

fn store(pixel: vec2u, value: vec4f) {
    textureStore(output, pixel, select(value, value.ragb, OUTPUT_CHANNELS == 2));
}
