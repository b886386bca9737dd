// Output pixels in a tensor of 32-bit floats.

@group(0) @binding(2) var<storage, read_write> output: array<f32>;

fn number_at(at: u32) -> f32 {
    return output[at];
}

fn store(pixel: vec2u, value: vec4f) {
    let at = first_sample(pixel);
    let numbers = numbers_of(value);
    let step = select(1u, tensor.channel_step, PLANAR);
    output[at] = numbers.x;
    if OUTPUT_CHANNELS >= 2 { output[at + step] = numbers.y; }
    if OUTPUT_CHANNELS >= 3 { output[at + 2u * step] = numbers.z; }
    if OUTPUT_CHANNELS == 4 { output[at + 3u * step] = numbers.w; }
}
