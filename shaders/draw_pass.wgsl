// Drawing in a render pass. Each tile is a rectangle of the viewport, and the hardware blends.

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) within: vec2f,
    @location(1) @interpolate(flat, either) index: u32,
}

// Some devices let no vertex shader read storage, so its part of the tile comes as attributes.
@vertex
fn vertex(
    @builtin(vertex_index) vertex: u32,
    @location(0) size: vec2u,
    @location(1) corner: vec2u,
    @location(2) index: u32,
    @location(3) viewport: vec2u,
) -> Corner {
    let within = vec2(vertex & 1u, vertex >> 1u) * size;
    let clip = vec2f(corner + within) / vec2f(viewport) * 2.0 - 1.0;
    return Corner(vec4(clip.x, -clip.y, 0.0, 1.0), vec2f(within), index);
}

// Premultiplied, and on the curve that the target expects.
@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    load_tile(corner.index);
    let seen = sample_at(min(vec2u(max(corner.within, vec2(0.0))), tile.size - 1u));
    var value = seen.value;
    if STRAIGHT {
        value = vec4(value.rgb * (1.0 / max(value.a, 1e-6)), saturate(value.a));
    }
    if OUTPUT_DECODES {
        value = decode(saturate(value), true);
    } else if OUTPUT_ENCODES {
        value = encode(value, true);
    }
    if STRAIGHT {
        value = vec4(value.rgb * value.a, value.a);
    }
    value = vec4(value.rgb, saturate(value.a)) * seen.covered;
    return value + tile.background * (1.0 - value.a);
}
