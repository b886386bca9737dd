// What the stores into a tensor share, whatever its type. Its rows have no padding.
// The tile's `output` is the picture's first sample, and its width.

struct Tensor {
    // A sample from 0 to 1, times this and plus that, is the number that is stored.
    scale: vec4f,
    offset: vec4f,
    // The samples from one channel to the next.
    channel_step: u32,
    // Red and blue change places. `scale` and `offset` are in the stored order.
    is_reversed: u32,
}

@group(0) @binding(7) var<uniform> tensor: Tensor;

// The samples from one pixel to the next.
const PIXEL_STEP = select(OUTPUT_CHANNELS, 1u, PLANAR);

fn first_sample(pixel: vec2u) -> u32 {
    return tile.output.x + (pixel.y * tile.output.y + pixel.x) * PIXEL_STEP;
}

fn reordered(value: vec4f) -> vec4f {
    return select(value, value.bgra, tensor.is_reversed != 0u);
}

fn numbers_of(value: vec4f) -> vec4f {
    return select(reordered(value), value.ragb, OUTPUT_CHANNELS == 2) * tensor.scale + tensor.offset;
}
