// Laying a filtered sample, whose colour is premultiplied, over the backdrop.

// Source-over. `stored` and the result are as the output stores them.
fn over(value: vec4f, covered: f32, stored: vec4f) -> vec4f {
    if RADIUS == 0 && !HAS_ALPHA && !OUTPUT_HAS_ALPHA && !LINEAR && !FADES {
        // Any arithmetic may flush a subnormal or change the bits of a NaN.
        return bitcast<vec4f>(select(bitcast<vec4u>(stored), bitcast<vec4u>(value), covered > 0.0));
    }
    let alpha = select(1.0, value.a, HAS_ALPHA);
    // Where straight alpha overshoots, the colour that it weighted comes down with it.
    let weight = select(covered, covered / max(alpha, 1.0), STRAIGHT);
    var result = select(value, vec4(value.rgb, alpha), OUTPUT_HAS_ALPHA) * weight;

    let through = 1.0 - covered * saturate(alpha);
    if !CLEAR {
        var under = stored;
        if LINEAR {
            under = decode(under, OUTPUT_HAS_ALPHA);
        }
        if OUTPUT_STRAIGHT {
            under = vec4(under.rgb * under.a, under.a);
        }
        result = select(result, result + under * through, through > 0.0);
    }
    if OUTPUT_STRAIGHT {
        result = vec4(result.rgb * (1.0 / max(result.a, 1e-30)), result.a);
    }
    if LINEAR {
        result = encode(result, OUTPUT_HAS_ALPHA);
    }
    return select(result, stored, covered <= 0.0 || (STRAIGHT && alpha <= 0.0));
}

fn backdrop(pixel: vec2u) -> vec4f {
    if ONTO {
        return load(tile.corner + pixel);
    }
    return select(tile.background, vec4(0.0), CLEAR);
}
