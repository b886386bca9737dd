// The parameters of one tile. A dispatch or a draw call has any number of them.
//
// Names in capitals are constants that src/gpu/shader/assemble.rs writes in front of each variant.
// The fields are described on `plan::Tile`.

struct Tile {
    rows: array<vec4f, 3>,
    lines: array<vec4f, 5>,
    bounds: vec4f,
    background: vec4f,
    pixel: vec2f,
    axis_limits: vec2f,
    size: vec2u,
    // The tile's corner within the output's pixels.
    corner: vec2u,
    // The workgroups of the tiles before this one. In a draw call, its index.
    first_group: u32,
    // The rows that each invocation draws.
    rows_per_invocation: u32,
    origin: vec2i,
    // The level that is read, and the window of it that is at hand.
    level_size: vec2i,
    window_start: vec2i,
    window_size: vec2i,
    // In a buffer: the byte where the pixels begin, and the bytes from row to row. In a texture: their corner.
    input: vec2u,
    // In a buffer: the word where the pixels begin, and the bytes from row to row. In a render pass: its size.
    // tensor.wgsl has its own meaning for it.
    output: vec2u,
    // A texture's layer.
    layer: u32,
    // The float at which the entries of this tile's table begin.
    entries: u32,
}

// A `Record` is the tile, then a lens's `terms` if it has those, and its `fade` if it has one.
@group(0) @binding(0) var<storage, read> records: array<Record>;

var<private> tile: Tile;
var<private> record: u32;

// It also returns the tile. A compiler knows that value to be the same throughout a workgroup, as a barrier demands,
// and does not know that of a private variable.
fn load_tile(index: u32) -> Tile {
    let loaded = records[index].tile;
    tile = loaded;
    record = index;
    return loaded;
}

// Where an output pixel looks in the source, and how each coordinate changes along x and y.
struct Located {
    position: vec2f,
    du: vec2f,
    dv: vec2f,
}
