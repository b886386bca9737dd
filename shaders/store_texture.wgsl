// Output pixels in a storage texture.

@group(0) @binding(2) var output: OutputTexture;

fn store(pixel: vec2u, value: vec4f) {
    textureStore(output, pixel, select(value, value.ragb, OUTPUT_CHANNELS == 2));
}
