// Storing a slab of walk.wgsl a pixel at a time.

// `size` is the slab's columns and rows that lie within the tile.
fn store_slab(corner: vec2u, size: vec2u, invocation: u32) {
    for (var place = vec2(invocation / SLAB_ROWS, invocation % SLAB_ROWS); all(place < size); place.x += GROUP_WIDTH / SLAB_ROWS) {
        store(tile.corner + pixel_of(corner, place), draw(corner, place));
    }
}
