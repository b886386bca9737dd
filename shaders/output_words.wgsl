// An output buffer in which no word is shared between invocations.

@group(0) @binding(2) var<storage, read_write> output: array<u32>;

fn read_word(index: u32) -> u32 {
    return output[index];
}

fn write_bits(index: u32, value: u32, mask: u32) {
    output[index] = value;
}
