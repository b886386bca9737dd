// A tile of a render pass that a dispatch has drawn already, since a fragment shader cannot run separable passes.

@group(0) @binding(1) var<storage, read> input: array<vec2u>;

fn fragment_at(pixel: vec2u) -> vec4f {
    let at = tile.input.x + (pixel.y * tile.size.x + pixel.x) * (INPUT_SAMPLE / 2u);
    if INPUT_SAMPLE == 2 {
        return vec4(unpack2x16float(input[at].x), unpack2x16float(input[at].y));
    }
    return bitcast<vec4f>(vec4(input[at], input[at + 1u]));
}
