// One pass of step 1 of a lattice: a convolution along x or y. `plan::Convolution` describes its numbers.
//
// An invocation makes a block of four cells in a line. Those read almost the same taps, so each tap is loaded once, and
// has four weights. Neighbouring invocations take neighbouring lines, and their cells lie side by side in the output.

@group(0) @binding(2) var<storage, read_write> output: array<Cell>;

// The tap `ahead` of one along the line.
fn tap_in_line(line: i32, along: i32, ahead: u32) -> vec4f {
    if ALONG_X {
        return raw_tap(vec2(along, line), ahead);
    }
    return raw_tap_below(vec2(line, along), ahead);
}

fn add_tap(sums: array<vec4f, 4>, value: vec4f, weights: vec4f) -> array<vec4f, 4> {
    return array(
        sums[0] + value * weights.x,
        sums[1] + value * weights.y,
        sums[2] + value * weights.z,
        sums[3] + value * weights.w,
    );
}

// Blocks are numbered: the first of every line, and then the second.
fn make_block(index: u32) {
    let lines = u32(tile.rows[0].x);
    let taps = u32(tile.rows[0].y);
    // The half keeps the quotient clear of a whole number. There are too few blocks for rounding to undo that.
    let block = u32((f32(index) + 0.5) / tile.rows[0].x);
    let line = i32(index - block * lines);
    var along = i32(block) * i32(tile.rows[0].z);
    var entry = tile.entries / 4u;
    if ALONG_X {
        let shift = line * i32(tile.rows[1].x) + i32(tile.rows[1].y);
        let phase_bits = u32(tile.rows[1].z);
        along += shift >> phase_bits;
        entry += (u32(shift) & ((1u << phase_bits) - 1u)) * taps;
    }

    var sums: array<vec4f, 4>;
    for (var done = 0u; done < taps; done += 4u) {
        sums = add_tap(sums, tap_in_line(line, along, 0u), entries[entry]);
        sums = add_tap(sums, tap_in_line(line, along, 1u), entries[entry + 1u]);
        sums = add_tap(sums, tap_in_line(line, along, 2u), entries[entry + 2u]);
        sums = add_tap(sums, tap_in_line(line, along, 3u), entries[entry + 3u]);
        along += 4;
        entry += 4u;
    }
    let first = tile.output.x + 4u * block * lines + u32(line);
    output[first] = to_cell(normalized(sums[0]));
    output[first + lines] = to_cell(normalized(sums[1]));
    output[first + 2u * lines] = to_cell(normalized(sums[2]));
    output[first + 3u * lines] = to_cell(normalized(sums[3]));
}

fn run_invocation(first: vec2u, local: vec2u, rounds: u32) {
    let step = GROUP_HEIGHT * tile.size.x;
    let start = first.y * tile.size.x + first.x;
    let end = min(start + rounds * step, u32(tile.rows[0].w));
    for (var index = start; index < end; index += step) {
        make_block(index);
    }
}
