// The colours of a tile's fragments, in a buffer for paste.wgsl. They are four half floats, or four floats.

@group(0) @binding(2) var<storage, read_write> output: array<vec2u>;

fn store(pixel: vec2u, value: vec4f) {
    let at = tile.output.x + (pixel.y * tile.size.x + pixel.x) * (OUTPUT_SAMPLE / 2u);
    if OUTPUT_SAMPLE == 2 {
        output[at] = vec2(pack2x16float(value.rg), pack2x16float(value.ba));
    } else {
        output[at] = bitcast<vec2u>(value.rg);
        output[at + 1u] = bitcast<vec2u>(value.ba);
    }
}
