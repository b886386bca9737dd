// The first pass: one row of the source, resampled where two neighbouring lines cross it. Most taps serve both.
//
// The weights are in a texture, which src/gpu/shader/weights.rs lays out.

@group(0) @binding(9) var weights: texture_2d<f32>;

// A value for the line that lies further left in the source, and one for the other.
struct Pair {
    left: vec4f,
    right: vec4f,
}

// The kernel of the first pass at one scale, for one pair of lines.
struct RowKernel {
    row: i32,
    // The columns of `weights` from one tap to the next, and from one four to the next.
    phases: f32,
    stride: i32,
    // The column for the first four, where a line's kernel begins exactly at them.
    column: f32,
    // The fours that cover both kernels.
    fours: i32,
    // In pixels of the source: from the left line to the right, and from their middle to the left kernel's start.
    spacing: f32,
    start: f32,
}

// The nearest scale that has weights. Their rows are numbered by the top bits of the scale as a float.
fn scale_index(scale: f32) -> u32 {
    return (bitcast<u32>(scale) - bitcast<u32>(1.0f) + (1u << (DROPPED_BITS - 1u))) >> DROPPED_BITS;
}

// `first` is the first column of a kernel in `weights`.
fn row_kernel(first: f32, scale: f32, spacing: f32) -> RowKernel {
    let row = i32(scale_index(scale));
    // `Layout` of weights.rs: the phases, the column, the fours, and half of one kernel's taps.
    let facts = textureLoad(weights, vec2(i32(first), row), 0);
    return RowKernel(row, facts.x, 4 * i32(facts.x), facts.y, i32(facts.z), spacing, 1.0 - facts.w - 0.5 * spacing);
}

// A weight of 0 has to keep out a NaN or an infinity that lies beside the kernel.
fn unless_unweighted(value: vec4f, weight: f32) -> vec4f {
    if INPUT_SAMPLE == 4 {
        return select(vec4(0.0), value, weight != 0.0);
    }
    return value;
}

fn add_tap(sum: vec4f, value: vec4f, weight: f32) -> vec4f {
    return add_weighted(sum, unless_unweighted(value, weight), weight);
}

fn add_four(sum: vec4f, taps: array<vec4f, 4>, texel: vec2i) -> vec4f {
    let four = textureLoad(weights, texel, 0);
    return add_tap(add_tap(add_tap(add_tap(sum, taps[0], four.x), taps[1], four.y), taps[2], four.z), taps[3], four.w);
}

// `columns` has each line's in `weights`.
fn add_to_both(sums: Pair, taps: array<vec4f, 4>, columns: vec2i, row: i32) -> Pair {
    return Pair(add_four(sums.left, taps, vec2(columns.x, row)), add_four(sums.right, taps, vec2(columns.y, row)));
}

// `start` is where the left kernel begins. The sums are premultiplied, but not yet `normalized`.
fn crossings(start: f32, y: i32, kernel: RowKernel) -> Pair {
    let first = floor(start);
    let late = start - first;
    let column = kernel.column - vec2(late, late + kernel.spacing) * kernel.phases;
    var columns = vec2i(column);
    let end = columns.x + kernel.fours * kernel.stride;
    let row = row_of(y);
    var phase = phase_of(i32(first), 0u);
    let place = place_of(phase, 0u);
    var sums = Pair();
    // Most runs of taps lie side by side even in a tile that meets the border.
    let beyond = 4 * kernel.fours - 1;
    // Keep the tests at the top of these loops. With one at the end, Mesa 22 and SwiftShader spoil the sums of an
    // invocation that leaves before its neighbours.
    if !AT_BORDER || place_of(phase_of(i32(first) + beyond, 0u), 0u) == place + beyond {
        for (var cursor = cursor_at(row, place); columns.x < end; columns += kernel.stride) {
            sums = add_to_both(sums, converted_four(fetch_four(&cursor)), columns, kernel.row);
        }
    } else {
        for (; columns.x < end; columns += kernel.stride) {
            let second = next_phase(phase);
            let third = next_phase(second);
            let fourth = next_phase(third);
            let taps = array(
                read_tap(row, place_of(phase, 0u), 0u),
                read_tap(row, place_of(second, 0u), 0u),
                read_tap(row, place_of(third, 0u), 0u),
                read_tap(row, place_of(fourth, 0u), 0u),
            );
            sums = add_to_both(sums, taps, columns, kernel.row);
            phase = next_phase(fourth);
        }
    }
    return sums;
}

fn converted_four(taps: array<vec4f, 4>) -> array<vec4f, 4> {
    return array(converted(taps[0]), converted(taps[1]), converted(taps[2]), converted(taps[3]));
}
