// The filter kernels and the sRGB curve. The polynomials come from src/plan/kernel.rs and src/plan/curves.rs.

fn halving_kernel(x: vec2f) -> vec2f {
    let z = min(x * x, vec2(9.0));
    let window = (((HALVING[4] * z + HALVING[3]) * z + HALVING[2]) * z + HALVING[1]) * z + HALVING[0];
    return (1.0 - z) * (4.0 - z) * (9.0 - z) * (9.0 - z) * window;
}

// The kernel at two offsets. It is exactly 0 from its radius on.
fn kernel(offset: vec2f) -> vec2f {
    if RADIUS == 3 {
        let y = offset * offset * (2.0 / 9.0) - 1.0;
        let high = ((((KERNEL[9] * y + KERNEL[8]) * y + KERNEL[7]) * y + KERNEL[6]) * y + KERNEL[5]) * y + KERNEL[4];
        let value = (((high * y + KERNEL[3]) * y + KERNEL[2]) * y + KERNEL[1]) * y + KERNEL[0];
        return select(vec2(0.0), value, y < vec2(1.0));
    }
    if RADIUS == 2 {
        let t = max(1.0 - abs(offset), vec2(-1.0));
        return (select(KERNEL[2] * t + KERNEL[1], KERNEL[5] * t + KERNEL[4], t < vec2(0.0)) * t + KERNEL[0]) * t;
    }
    return saturate(1.0 - abs(offset));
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
    let encoded = select(curve, saturate(light) * 12.92, light <= vec4(0.0031308));
    return vec4(encoded.rgb, select(encoded.a, light.a, has_alpha));
}
