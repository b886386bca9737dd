// The kernel as a table of straight pieces in workgroup memory. That takes fewer instructions than its polynomial.
//
// A place in the table runs from 0 to 1, with the kernel's centre at 0.5. It is 0 in the two pieces at each end.

const PIECES = 256u;
// The pieces within the kernel's radius. This is a multiple of every radius, so pieces meet at the kernel's zeros.
const PIECES_IN_RADIUS = 126.0;
// From the kernel's coordinate to a place.
const TO_PLACE = PIECES_IN_RADIUS / 255.0 / f32(max(RADIUS, 1u));

fn fill_piece(index: u32) {
    let start = f32(index) - 128.0;
    // Kaiser's kernel steps to 0 at its radius, and the last piece has to end on top of that step.
    let ends = kernel(vec2(start, start + 1.0) * (0.999999 * f32(RADIUS) / PIECES_IN_RADIUS));
    let rise = ends.y - ends.x;
    // The curve bulges to one side of its chord. Moving the chord halfway there halves the greatest error.
    let bulge = kernel(vec2((start + 0.5) * (f32(RADIUS) / PIECES_IN_RADIUS))).x - 0.5 * (ends.x + ends.y);
    let is_within = abs(start + 0.5) < PIECES_IN_RADIUS;
    staged.pieces[index] = select(vec2(0.0), vec2(rise * 255.0, ends.x + 0.5 * bulge - rise * (f32(index) - 0.5)), is_within);
}

// Each of the workgroup's 128 invocations calls this. A barrier has to follow.
fn fill_kernel_table(invocation: u32) {
    if RADIUS > 1 {
        fill_piece(invocation);
        fill_piece(invocation + PIECES / 2u);
    }
}

// The pieces under a tap, along both axes of its footprint.
struct Lookup {
    place: vec2f,
    x: vec2f,
    y: vec2f,
}

// This and `weight_of` are apart, so that the reads for several taps can be under way at once.
fn look_up(unbounded: vec2f) -> Lookup {
    let place = saturate(unbounded);
    if RADIUS == 1 {
        return Lookup(place, vec2(0.0), vec2(0.0));
    }
    // Adding 2^23 rounds a float to a whole number, and leaves that number in its low bits.
    let index = bitcast<vec2u>(fma(place, vec2(255.0), vec2(8388608.0))) & vec2(255u);
    return Lookup(place, staged.pieces[index.x], staged.pieces[index.y]);
}

fn weight_of(tap: Lookup) -> f32 {
    if RADIUS == 1 {
        let both = saturate(1.0 - abs(tap.place - 0.5) * (1.0 / TO_PLACE));
        return both.x * both.y;
    }
    let down = fma(tap.y.x, tap.place.y, tap.y.y);
    return fma(tap.x.x, tap.place.x, tap.x.y) * down;
}
