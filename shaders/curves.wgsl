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
    let tent = saturate(1.0 - abs(offset));
    if RADIUS == 2 {
        // Catmull-Rom, as the sum of two cubics that end at 1 and at 2. That needs no test of which piece holds.
        let wide = saturate(2.0 - abs(offset));
        return tent * (0.5 + tent * (2.0 - 1.5 * tent)) + wide * wide * (0.5 * wide - 0.5);
    }
    return tent;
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
