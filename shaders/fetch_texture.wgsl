// Source pixels from a texture. No sampler: hardware interpolates with only 8 bits of fraction.

@group(0) @binding(1) var input: texture_2d<f32>;

// The pixel `step` to the right of `place`.
fn fetch(place: vec2i, step: u32) -> vec4f {
    return textureLoad(input, place + vec2(i32(step), 0), 0);
}
