// The entries of a lookup table, and the values of a mask.

@group(0) @binding(6) var<storage, read> entries: array<f32>;

fn entry_at(index: u32) -> f32 {
    return entries[index];
}
