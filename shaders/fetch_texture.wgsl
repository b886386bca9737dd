// Source pixels from a texture. No sampler: hardware interpolates with only 8 bits of fraction.

fn row_at(y: i32) -> u32 {
    return tile.input.y + u32(y);
}

// The pixel `step` to the right of column `x`.
fn fetch(row: u32, x: i32, step: u32) -> vec4f {
    let value = texel(vec2(tile.input.x + u32(x) + step, row));
    if INPUT_GREY {
        return vec4(value.rrr, select(value.g, 1.0, INPUT_OPAQUE));
    }
    return vec4(value.rgb, select(value.a, 1.0, INPUT_OPAQUE));
}

// Where `fetch_four` reads next: a row, and a column.
alias Cursor = vec2u;

fn cursor_at(row: u32, x: i32) -> Cursor {
    return vec2(row, u32(x));
}

fn fetch_four(cursor: ptr<function, Cursor>) -> array<vec4f, 4> {
    let row = (*cursor).x;
    let x = i32((*cursor).y);
    (*cursor).y += 4u;
    return array(fetch(row, x, 0u), fetch(row, x, 1u), fetch(row, x, 2u), fetch(row, x, 3u));
}
