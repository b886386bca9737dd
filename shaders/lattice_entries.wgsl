// What the host has worked out for the tiles of a lattice: the weights of a pass, or the map to the cells.

@group(0) @binding(6) var<storage, read> entries: array<vec4f>;

fn entry_at(index: u32) -> f32 {
    return entries[index / 4u][index % 4u];
}
