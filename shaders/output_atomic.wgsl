// An output buffer in which neighbouring invocations write different bytes of one word.

@group(0) @binding(2) var<storage, read_write> output: array<atomic<u32>>;

fn read_word(index: u32) -> u32 {
    return atomicLoad(&output[index]);
}

// Nobody else changes the bits under the mask, so one exclusive or is enough.
fn write_bits(index: u32, value: u32, mask: u32) {
    if mask != 0u {
        atomicXor(&output[index], (read_word(index) ^ value) & mask);
    }
}
