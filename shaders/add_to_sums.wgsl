// One picture of a mosaic, in place of blend.wgsl and store_buffer.wgsl. A pixel of the output is six floats: four
// channels times the weight, then the weight and the presence.

@group(0) @binding(2) var<storage, read_write> output: array<vec2f>;

// The weight and the presence of the pixel that `over` last saw. Each pixel is stored before the next is drawn.
var<private> shares: vec2f;

fn backdrop(pixel: vec2u) -> vec4f {
    return vec4(0.0);
}

fn over(value: vec4f, covered: f32, stored: vec4f) -> vec4f {
    let alpha = select(1.0, value.a, HAS_ALPHA);
    let presence = covered * saturate(alpha);
    shares = vec2(presence * layer_feather, presence);
    return select(vec4(0.0), value * (covered * layer_feather / max(alpha, 1.0)), presence > 0.0);
}

// Sums that stay on the device are added to. Those that are read back are added up by the host.
fn store(pixel: vec2u, value: vec4f) {
    let at = tile.output.x / 2u + pixel.y * (tile.output.y / 8u) + pixel.x * 3u;
    output[at] = value.rg + select(vec2(0.0), output[at], ONTO);
    output[at + 1u] = value.ba + select(vec2(0.0), output[at + 1u], ONTO);
    output[at + 2u] = shares + select(vec2(0.0), output[at + 2u], ONTO);
}
