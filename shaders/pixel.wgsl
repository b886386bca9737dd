// A pixel as up to four words, and as a vector. `unpack` leaves integers on their own scale, and `pack` takes 0 to 1.
// The last of two channels goes in .a, so that alpha is always there.

// From the scale of a sample type to that of 0 to 1. Floats keep their bits.
fn scaled(value: vec4f, sample_bytes: u32) -> vec4f {
    if sample_bytes == 4 {
        return value;
    }
    return value * select(1.0 / 65535.0, 1.0 / 255.0, sample_bytes == 1);
}

fn unpack(words: vec4u, sample_bytes: u32, channels: u32) -> vec4f {
    var value = bitcast<vec4f>(words);
    if sample_bytes == 1 {
        value = vec4f(vec4i((words.xxxx >> vec4(0u, 8u, 16u, 24u)) & vec4(0xffu)));
    } else if sample_bytes == 2 {
        value = vec4f(vec4i((words.xxyy >> vec4(0u, 16u, 0u, 16u)) & vec4(0xffffu)));
    }
    if channels <= 2 {
        return vec4(value.x, 0.0, 0.0, select(0.0, value.y, channels == 2));
    }
    return vec4(value.rgb, select(0.0, value.a, channels == 4));
}

// Rounds by hand, because back ends break the ties of `pack4x8unorm` differently.
fn pack(pixel: vec4f) -> vec4u {
    let ordered = select(pixel, pixel.ragb, OUTPUT_CHANNELS == 2);
    let value = select(vec4(0.0), ordered, vec4(0u, 1u, 2u, 3u) < vec4(OUTPUT_CHANNELS));
    if OUTPUT_SAMPLE == 1 {
        let bytes = vec4u(vec4i(saturate(value) * 255.0 + 0.5));
        return vec4(bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u), 0u, 0u, 0u);
    }
    if OUTPUT_SAMPLE == 2 {
        let halves = vec4u(vec4i(saturate(value) * 65535.0 + 0.5));
        return vec4(halves.xz | (halves.yw << vec2(16u)), 0u, 0u);
    }
    return bitcast<vec4u>(value);
}

// The 32 bits that begin `shift` bits into `low`. A shift by 32 is not defined, hence two.
fn funnel_shift(low: u32, high: u32, shift: u32) -> u32 {
    return (low >> shift) | ((high << 1u) << (31u - shift));
}
