// What a tensor holds, back on the scale of 0 to 1. `number_at` comes with the tensor's store.

fn load(pixel: vec2u) -> vec4f {
    let at = vec4(first_sample(pixel)) + min(vec4(0u, 1u, 2u, 3u), vec4(OUTPUT_CHANNELS - 1u)) * select(1u, tensor.channel_step, PLANAR);
    let value = (vec4(number_at(at.x), number_at(at.y), number_at(at.z), number_at(at.w)) - tensor.offset) / tensor.scale;
    return select(reordered(value), vec4(value.r, 0.0, 0.0, value.g), OUTPUT_CHANNELS == 2);
}
