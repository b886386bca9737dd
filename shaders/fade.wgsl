// What multiplies the coverage: the opacity, the mask and the feather. `plan::TileFeather` describes the last.

struct Fade {
    frame: vec4f,
    slopes: vec2f,
    floor: f32,
    opacity: f32,
    // In a texture, the mask's texel for the tile's first pixel. In `entries`, x is the float where its rows begin.
    mask: vec2u,
    is_round: u32,
    // It takes as many bytes as a tile. GLSL has nothing like `@size` to say so.
    padding: array<vec4f, 13>,
}

// For a picture of a mosaic: the feather of the pixel that is being drawn. It weighs the picture, and does not fade it.
var<private> layer_feather: f32;

fn faded(covered: f32, pixel: vec2u, position: vec2f) -> f32 {
    let fade = records[record].fade;
    let depth = min(position - fade.frame.xy, fade.frame.zw - position);
    let ramps = clamp(depth * fade.slopes, vec2(fade.floor), vec2(1.0));
    layer_feather = ramps.x * ramps.y;
    if SUMS && fade.is_round != 0u {
        let radii = 0.5 * (fade.frame.zw - fade.frame.xy);
        let inside = (1.0 - length((position - fade.frame.xy) / radii - 1.0)) * radii.x;
        layer_feather = clamp(inside * fade.slopes.x, fade.floor, 1.0);
    }
    return covered * fade.opacity * mask_at(fade.mask, pixel) * select(layer_feather, 1.0, SUMS);
}
