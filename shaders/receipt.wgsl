// Counts a finished submission in the output's first word.
//
// Work that a watchdog killed can look finished, so only something a shader wrote proves that it ran.

@group(0) @binding(2) var<storage, read_write> output: array<u32>;

@compute @workgroup_size(1)
fn main() {
    output[0] += 1u;
}
