// Storing a slab of walk.wgsl where pixels share words: an invocation takes four at a time from a row of the output.

// `size` is the slab's columns and rows that lie within the tile.
fn store_slab(corner: vec2u, size: vec2u, invocation: u32) {
    let swapped = is_swapped(tile);
    let first = select(vec2(invocation & ~3u, invocation & 3u), vec2(invocation, 0u), swapped);
    let next = select(vec2(1u, 0u), vec2(0u, 1u), swapped);
    for (var place = first; all(place < size); place.x += GROUP_WIDTH) {
        let values = array(
            draw(corner, place),
            draw(corner, place + next),
            draw(corner, place + 2u * next),
            draw(corner, place + 3u * next),
        );
        store_four(pixel_of(corner, place), values);
    }
}
