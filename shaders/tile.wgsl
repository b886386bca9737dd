// The parameters of one tile. A dispatch draws up to TILES of them, one for each z.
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
    origin: vec2i,
    // The level that is read, and the window of it that is at hand.
    level_size: vec2i,
    window_start: vec2i,
    window_size: vec2i,
    // In a buffer: the word where the pixels begin, and the bytes from row to row.
    input: vec2u,
    output: vec2u,
    // The tile's corner within those output pixels.
    corner: vec2u,
    // A real member, because the translation to GLSL ignores `@size`.
    padding: vec4u,
}

@group(0) @binding(0) var<uniform> tiles: array<Tile, TILES>;

var<private> tile: Tile;
