// A lookup table. A tile's entries lie row by row, and `tile.rows[0].x` is the number of floats in each. They are u and
// v, then the Jacobian if the tile shrinks, then the coverage unless all is covered.

fn entry_floats() -> u32 {
    return u32(tile.rows[0].x);
}

fn entry_of(pixel: vec2u) -> u32 {
    return tile.entries + (pixel.y * tile.size.x + pixel.x) * entry_floats();
}

fn pair_at(index: u32) -> vec2f {
    return vec2(entries[index], entries[index + 1u]);
}

fn locate(pixel: vec2u) -> Located {
    let entry = entry_of(pixel);
    if SHRINKS {
        return Located(pair_at(entry), pair_at(entry + 2u), pair_at(entry + 4u));
    }
    return Located(pair_at(entry), vec2(0.0), vec2(0.0));
}

fn coverage(pixel: vec2u, located: Located) -> f32 {
    return select(1.0, entries[entry_of(pixel) + entry_floats() - 1u], entry_floats() % 2u == 1u);
}
