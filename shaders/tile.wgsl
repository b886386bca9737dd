// The parameters of one tile. A dispatch or a draw call has any number of them.
//
// Names in capitals are constants that src/gpu/shader.rs writes in front of each variant.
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
    // The workgroups of the tiles before this one, and its own in one row. In a draw call, its index.
    first_group: u32,
    columns: u32,
    origin: vec2i,
    // The level that is read, and the window of it that is at hand.
    level_size: vec2i,
    window_start: vec2i,
    window_size: vec2i,
    // In a buffer: the byte where the pixels begin, and the bytes from row to row. In a texture: their corner.
    input: vec2u,
    // In a buffer: the word where the pixels begin, and the bytes from row to row. In a render pass: its size.
    output: vec2u,
    layer: u32,
    // A real member, because the translation to GLSL ignores `@size`.
    padding: u32,
}

@group(0) @binding(0) var<storage, read> tiles: array<Tile>;

var<private> tile: Tile;
