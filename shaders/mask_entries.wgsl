// A mask from main memory. The host has converted the tile's part of it to floats, row by row.

fn mask_at(start: vec2u, pixel: vec2u) -> f32 {
    return entry_at(start.x + pixel.y * tile.size.x + pixel.x);
}
