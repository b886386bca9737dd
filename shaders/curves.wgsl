// The filter kernels and the sRGB curve. The polynomials come from src/plan/curves.rs.

fn windowed_sinc(p: array<f32, 6>, x: vec2f) -> vec2f {
    let z = min(x * x, vec2(9.0));
    let window = ((((p[5] * z + p[4]) * z + p[3]) * z + p[2]) * z + p[1]) * z + p[0];
    return (1.0 - z) * (4.0 - z) * (9.0 - z) * (9.0 - z) * window;
}

// The kernel at two offsets. It is exactly 0 from its radius on.
fn kernel(offset: vec2f) -> vec2f {
    if RADIUS == 3 {
        return windowed_sinc(LANCZOS3, offset);
    }
    let t = max(1.0 - abs(offset), vec2(-1.0));
    if RADIUS == 2 {
        // Catmull-Rom. In powers of 1 - |x|, its two pieces differ only in the inner factor.
        return t * (0.5 + t * select(2.0 - 1.5 * t, 1.0 + 0.5 * t, t < vec2(0.0)));
    }
    return max(t, vec2(0.0));
}

fn polynomial(p: array<f32, 7>, x: vec4f) -> vec4f {
    return (((((p[6] * x + p[5]) * x + p[4]) * x + p[3]) * x + p[2]) * x + p[1]) * x + p[0];
}

fn decode(encoded: vec4f, has_alpha: bool) -> vec4f {
    let t = (encoded + 0.055) / 1.055;
    let light = select(t * t * polynomial(DECODE, sqrt(t)), encoded / 12.92, encoded <= vec4(0.04045));
    return vec4(light.rgb, select(light.a, encoded.a, has_alpha));
}

fn encode(light: vec4f, has_alpha: bool) -> vec4f {
    let curve = 1.055 * polynomial(ENCODE, sqrt(sqrt(saturate(light)))) - 0.055;
    let encoded = select(curve, light * 12.92, light <= vec4(0.0031308));
    return vec4(encoded.rgb, select(encoded.a, light.a, has_alpha));
}
