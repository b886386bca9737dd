// In place of blend.wgsl, for a render pass: the colour of a fragment, which the hardware then blends.

fn backdrop(pixel: vec2u) -> vec4f {
    return tile.background;
}

// Premultiplied, and on the curve that the target expects.
fn over(sample: vec4f, covered: f32, background: vec4f) -> vec4f {
    var value = sample;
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
    value = vec4(value.rgb, saturate(value.a)) * covered;
    return value + background * (1.0 - value.a);
}
