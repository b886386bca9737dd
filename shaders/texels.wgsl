// Taps: through the border, decoded, and premultiplied. An index is relative to the tile's origin.

const CLAMP = 0u;
const REPEAT = 1u;
const MIRROR = 2u;
const MIRROR_101 = 3u;

// Every call has a constant axis, so compilers fold the choices that depend on this.
fn border_of(axis: u32) -> u32 {
    return select(BORDER_ACROSS, BORDER_DOWN, axis == 1u);
}

// The border repeats after this many pixels.
fn period(axis: u32) -> i32 {
    let whole = tile.level_size[axis] * select(1, 2, border_of(axis) >= MIRROR);
    return select(whole, max(whole - 2, 1), border_of(axis) == MIRROR_101);
}

// Where an index lies within the border's period, if it has one. Integer division is slow on GPUs, and
// GLSL leaves it undefined for negative numbers. So this takes a float quotient, which is at most one off.
fn phase_of(index: i32, axis: u32) -> i32 {
    let absolute = index + tile.origin[axis];
    if !WRAPS {
        return absolute;
    }
    let whole = period(axis);
    let rest = absolute - i32(f32(absolute) / f32(whole)) * whole;
    let positive = select(rest, rest + whole, rest < 0);
    return select(select(positive, positive - whole, positive >= whole), absolute, border_of(axis) == CLAMP);
}

// The phase one pixel to the right.
fn next_phase(phase: i32) -> i32 {
    if BORDER_ACROSS != CLAMP {
        return select(phase + 1, 0, phase + 1 == period(0u));
    }
    return phase + 1;
}

// From a phase, which is an index within one period of the border, to the column or row of the window that it reads.
fn place_of(phase: i32, axis: u32) -> i32 {
    var place = phase - tile.window_start[axis];
    if !AT_BORDER {
        return place;
    }
    if MIRRORS {
        let last = period(axis) - i32(border_of(axis) == MIRROR);
        place = select(place, min(place, (last - tile.window_start[axis]) - phase), border_of(axis) >= MIRROR);
    }
    if REPEATS {
        // The window may run over the end. As unsigned, a negative place is the larger.
        place = select(place, i32(min(u32(place), u32(place + period(axis)))), border_of(axis) == REPEAT);
    }
    return min(max(place, 0), tile.window_size[axis] - 1);
}

fn row_of(y: i32) -> u32 {
    return row_at(place_of(phase_of(y, 1u), 1u));
}

// Unless each tap goes through the sRGB curve, integers are summed as they are, and only the sum is scaled to 0..1.
const CONVERTS_SRGB = INPUT_DECODES || INPUT_ENCODES;
const SUM_SCALE = select(INPUT_SCALE, 4u, CONVERTS_SRGB);

fn converted(value: vec4f) -> vec4f {
    if INPUT_DECODES {
        return decode(scaled(value, INPUT_SCALE), HAS_ALPHA);
    }
    if INPUT_ENCODES {
        return encode(value, true);
    }
    return value;
}

fn read_tap(row: u32, place: i32, step: u32) -> vec4f {
    return converted(fetch(row, place, step));
}

// From a sum of what `read_tap` gives, premultiplied, to the scale of 0 to 1.
fn normalized(sum: vec4f) -> vec4f {
    if INPUT_STRAIGHT {
        return scaled(vec4(scaled(sum, SUM_SCALE).rgb, sum.a), SUM_SCALE);
    }
    return scaled(sum, SUM_SCALE);
}

// The pixel `step` to the right of `index`, premultiplied, but not yet `normalized`.
fn raw_tap(index: vec2i, step: u32) -> vec4f {
    // Neighbours that meet no border share their address.
    let ahead = select(0u, step, AT_BORDER);
    let value = read_tap(row_of(index.y), place_of(phase_of(index.x + i32(ahead), 0u), 0u), step - ahead);
    if INPUT_STRAIGHT {
        return vec4(value.rgb * value.a, value.a);
    }
    return value;
}

fn tap(index: vec2i, step: u32) -> vec4f {
    return normalized(raw_tap(index, step));
}

fn add_weighted(sum: vec4f, value: vec4f, weight: f32) -> vec4f {
    if INPUT_STRAIGHT {
        let share = value.a * weight;
        return vec4(sum.rgb + value.rgb * share, sum.a + share);
    }
    return sum + value * weight;
}

// Adds three neighbouring taps, which share the cost of a loop and often their words. It moves `phase` past them.
// Those after `last` have no weight. But what lies past a window may be a NaN, so no float is read there.
fn add_three(sum: vec4f, row: u32, phase: ptr<function, i32>, last: i32, weights: vec3f) -> vec4f {
    let first = *phase;
    let second = next_phase(first);
    let third = next_phase(second);
    *phase = next_phase(third);
    let place = place_of(first, 0u);
    let one = add_weighted(sum, read_tap(row, place, 0u), weights.x);
    if AT_BORDER {
        let two = add_weighted(one, read_tap(row, place_of(second, 0u), 0u), weights.y);
        return add_weighted(two, read_tap(row, place_of(third, 0u), 0u), weights.z);
    }
    if INPUT_SAMPLE == 4 {
        let two = add_weighted(one, read_tap(row, place_of(min(second, last), 0u), 0u), weights.y);
        return add_weighted(two, read_tap(row, place_of(min(third, last), 0u), 0u), weights.z);
    }
    return add_weighted(add_weighted(one, read_tap(row, place, 1u), weights.y), read_tap(row, place, 2u), weights.z);
}
