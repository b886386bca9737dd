// A texture of one layer.

@group(0) @binding(1) var input: texture_2d<f32>;

fn texel(place: vec2u) -> vec4f {
    return textureLoad(input, place, 0);
}
