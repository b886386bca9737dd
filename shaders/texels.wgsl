// Taps: through the border, decoded, and weighted by alpha.

// The remainder, from a float quotient that is at most one off. Integer division is slow on GPUs,
// and GLSL leaves it undefined for negative numbers.
fn wrap(index: vec2i, period: vec2i) -> vec2i {
    let rest = index - vec2i(vec2f(index) / vec2f(period)) * period;
    let positive = select(rest, rest + period, rest < vec2(0));
    return select(positive, positive - period, positive >= period);
}

// The place in the window that a tap at this index of the level reads.
fn fold(index: vec2i) -> vec2i {
    let size = tile.level_size;
    var pixel = clamp(index, vec2(0), size - 1);
    if REPEATS {
        pixel = wrap(index, size);
    } else if MIRRORS {
        let phase = wrap(index, 2 * size);
        pixel = min(phase, 2 * size - 1 - phase);
    }
    let place = pixel - tile.window_start;
    return clamp(select(place, place + size, place < vec2(0)), vec2(0), tile.window_size - 1);
}

// Pixels that share words are cheaper three at a time. They hold integers, so one that is read
// past a kernel's end is harmless.
const IN_THREES = !FOLDS && (INPUT_SAMPLE * INPUT_CHANNELS) % 4 != 0;

// The pixel `step` to the right of `index`, which is relative to the tile's origin.
fn tap(index: vec2i, step: u32) -> vec4f {
    var value: vec4f;
    if FOLDS {
        value = fetch(fold(index + tile.origin + vec2(i32(step), 0)), 0u);
    } else {
        value = fetch(index + (tile.origin - tile.window_start), step);
    }
    if INPUT_DECODES {
        value = decode(value, HAS_ALPHA);
    } else if INPUT_ENCODES {
        value = encode(value, true);
    }
    if INPUT_STRAIGHT {
        value = vec4(value.rgb * value.a, value.a);
    }
    return value;
}
