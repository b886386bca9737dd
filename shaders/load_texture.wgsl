// What a storage texture held. A shader cannot read such a texture, so the host has made a copy.

@group(0) @binding(10) var output_before: texture_2d<f32>;

fn load(pixel: vec2u) -> vec4f {
    let texel = textureLoad(output_before, pixel, 0);
    return select(texel, vec4(texel.r, 0.0, 0.0, texel.g), OUTPUT_CHANNELS == 2);
}
