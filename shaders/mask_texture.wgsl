// A mask in the first channel of a texture.

@group(0) @binding(8) var mask: texture_2d<f32>;

fn mask_at(start: vec2u, pixel: vec2u) -> f32 {
    let value = textureLoad(mask, start + pixel, 0).r;
    return select(0.0, min(value, 1.0), value > 0.0);
}
