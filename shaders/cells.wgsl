// Taps from the cells of a lattice, in place of texels.wgsl. Cells are premultiplied floats, and have no border.

@group(0) @binding(1) var<storage, read> input: array<Cell>;

// The cell `step` to the right of `index`. A negative index wraps around, and so subtracts.
fn raw_tap(index: vec2i, step: u32) -> vec4f {
    return from_cell(input[tile.layer + u32(index.y) * tile.input.y + u32(index.x) * tile.input.x + step * tile.input.x]);
}

// The cell `step` below `index`.
fn raw_tap_below(index: vec2i, step: u32) -> vec4f {
    return from_cell(input[tile.layer + u32(index.x) * tile.input.x + u32(index.y) * tile.input.y + step * tile.input.y]);
}

fn normalized(sum: vec4f) -> vec4f {
    return sum;
}

fn tap(index: vec2i, step: u32) -> vec4f {
    return raw_tap(index, step);
}

// From a position to the cells. The tile's two entries are the rows of that map, each followed by the greatest result
// around which four cells can be read.
fn on_grid(position: vec2f) -> vec2f {
    let across = entries[tile.entries / 4u];
    let down = entries[tile.entries / 4u + 1u];
    let point = vec3(position, 1.0);
    return clamp(vec2(dot(across.xyz, point), dot(down.xyz, point)), vec2(1.0), vec2(across.w, down.w));
}
