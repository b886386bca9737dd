// For an output that is not drawn over, and so is never read.

fn load(pixel: vec2u) -> vec4f {
    return tile.background;
}
