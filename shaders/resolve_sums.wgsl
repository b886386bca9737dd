// A mosaic's sums as a picture, in place of sample.wgsl: their weighted mean, which covers as much as the presence.

@group(0) @binding(1) var<storage, read> input: array<vec2f>;

struct Sample {
    value: vec4f,
    covered: f32,
}

fn sample_at(pixel: vec2u) -> Sample {
    let at = (pixel.y * tile.size.x + pixel.x) * 3u;
    let shares = input[at + 2u];
    return Sample(vec4(input[at], input[at + 1u]) / max(shares.x, 1e-30), min(shares.y, 1.0));
}
