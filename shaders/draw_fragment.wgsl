// A tile of a render pass that each fragment filters for itself.

fn fragment_at(pixel: vec2u) -> vec4f {
    let seen = sample_at(pixel);
    return over(seen.value, seen.covered, backdrop(pixel));
}
