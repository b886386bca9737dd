// One layer of a texture. OpenGL cannot view it as a texture of its own.

@group(0) @binding(1) var input: texture_2d_array<f32>;

fn texel(place: vec2u) -> vec4f {
    return textureLoad(input, place, tile.layer, 0);
}
