// Output pixels in a buffer, packed as the host wants them. Rows are padded to four pixels.

@group(0) @binding(2) var<storage, read_write> output: array<u32>;

const OUTPUT_BYTES = OUTPUT_SAMPLE * OUTPUT_CHANNELS;

// The pixel's first word, and the byte in it where the pixel begins.
fn address(pixel: vec2u) -> vec2u {
    let byte = pixel.y * tile.output.y + pixel.x * OUTPUT_BYTES;
    return vec2(tile.output.x + (byte >> 2u), select(byte & 3u, 0u, OUTPUT_BYTES % 4 == 0));
}

fn load(pixel: vec2u) -> vec4f {
    let at = address(pixel);
    // For a pixel that shares words, the next one may lie past the buffer.
    let next = select(at.x + 1u, min(at.x + 1u, arrayLength(&output) - 1u), CHECKS_ITSELF);
    let words = vec4(output[at.x], output[next], output[at.x + 2u], output[at.x + 3u]);
    let own = vec4(funnel_shift(words.x, words.y, 8u * at.y), words.y >> (8u * at.y), words.zw);
    return scaled(unpack(own, OUTPUT_SAMPLE, OUTPUT_CHANNELS), OUTPUT_SAMPLE);
}

// Only for pixels of whole words.
fn store(pixel: vec2u, value: vec4f) {
    let at = address(pixel).x;
    let words = pack(value);
    output[at] = words.x;
    if OUTPUT_BYTES >= 8 { output[at + 1u] = words.y; }
    if OUTPUT_BYTES >= 12 { output[at + 2u] = words.z; }
    if OUTPUT_BYTES == 16 { output[at + 3u] = words.w; }
}
