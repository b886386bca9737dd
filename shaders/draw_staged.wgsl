// The filter of footprint.wgsl, shaped for a graphics card. The footprints of a workgroup overlap, so it first stages
// the window of texels under them: through the border, decoded and premultiplied, into workgroup memory.
//
// A window that does not fit is staged in n slices, each with every nth row. Every footprint then has about as many rows
// in each slice, so no invocation stands idle.

const INVOCATIONS = GROUP_WIDTH * GROUP_HEIGHT;

// What is left of 16,352 bytes, the least that any device allows, after the kernel's table and the variables below.
const CAPACITY = (16352u - 8u * PIECES - EXCHANGE_BYTES - 64u) / (4u * INPUT_CHANNELS);

// A window is staged if each of its texels is read at least this often on average, and so repays that.
const LEAST_READS = 1.5;
// The most taps in a row, and rows, that `limits` can hold. Footprints are far smaller.
const MAX_COUNT = 16383.0;

// A pixel in workgroup memory: only the channels that it has.
alias Floats = array<f32, INPUT_CHANNELS>;
const LAST_CHANNEL = INPUT_CHANNELS - 1u;

fn to_floats(value: vec4f) -> Floats {
    // With fewer than four channels, a later line overwrites an earlier one.
    var floats: Floats;
    floats[LAST_CHANNEL] = value.a;
    floats[min(2u, LAST_CHANNEL)] = value.b;
    floats[min(1u, LAST_CHANNEL)] = select(value.g, value.a, INPUT_CHANNELS == 2);
    floats[0] = value.r;
    return floats;
}

fn from_floats(floats: Floats) -> vec4f {
    let middle = select(vec2(0.0), vec2(floats[min(1u, LAST_CHANNEL)], floats[min(2u, LAST_CHANNEL)]), INPUT_CHANNELS > 2);
    return vec4(floats[0], middle, select(0.0, floats[LAST_CHANNEL], INPUT_CHANNELS % 2 == 0));
}

struct Staged {
    // These come first, because AMD's paired reads can add only small offsets to an address.
    texels: array<Floats, CAPACITY>,
    // The kernel's table: each piece's slope, and its value at place 0.
    pieces: array<vec2f, PIECES>,
}

var<workgroup> staged: Staged;
// The greatest of each among the footprints: -left, -top, right, bottom, and (taps in a row << 16 | rows).
var<workgroup> limits: array<atomic<i32>, 5>;
var<workgroup> slices: u32;

// The texels under a workgroup's footprints. Whole numbers are held as floats.
struct Window {
    corner: vec2f,
    size: vec2f,
    // Every invocation reads this many in each of its rows, so that all keep in step. Those outside its kernel weigh 0.
    taps: u32,
    // 0 if the window is not worth staging.
    slices: u32,
}

// All invocations call this together. `span` is the bounding box of one's footprint: left, top, right and bottom.
fn find_window(invocation: u32, is_drawn: bool, span: vec4f, chord: f32) -> Window {
    if invocation < 5u {
        atomicStore(&limits[invocation], -0x40000000);
    }
    workgroupBarrier();
    if is_drawn {
        let counts = vec2i(min(vec2(min(ceil(chord), span.z - span.x), span.w - span.y), vec2(MAX_COUNT)));
        atomicMax(&limits[0], -i32(span.x));
        atomicMax(&limits[1], -i32(span.y));
        atomicMax(&limits[2], i32(span.z));
        atomicMax(&limits[3], i32(span.w));
        atomicMax(&limits[4], (counts.x << 16u) | counts.y);
    }
    workgroupBarrier();
    let corner = -vec2f(vec2(atomicLoad(&limits[0]), atomicLoad(&limits[1])));
    let size = vec2f(vec2(atomicLoad(&limits[2]), atomicLoad(&limits[3]))) - corner;
    let counts = u32(max(atomicLoad(&limits[4]), 0));
    let reads = f32((counts >> 16u) * (counts & 0xffffu) * INVOCATIONS);
    // The half keeps the quotient clear of a whole number, which a GPU's division may miss.
    let rows_in_slice = floor((f32(CAPACITY) + 0.5) / max(size.x, 1.0));
    // Past 2^23, floats no longer count pixels one by one.
    let is_exact = all(size > vec2(0.0)) && all(abs(corner) < vec2(8e6));
    let pays = is_exact && rows_in_slice >= 1.0 && size.x * size.y * LEAST_READS <= reads;
    let needed = u32(ceil((size.y - 0.5) / max(rows_in_slice, 1.0)));
    return Window(corner, size, counts >> 16u, select(0u, needed, pays));
}

fn stage_slice(invocation: u32, window: Window, slice: u32) {
    let width = i32(window.size.x);
    let count = u32(ceil((window.size.y - f32(slice) - 0.5) / f32(window.slices)) * window.size.x);
    // The rows before this invocation's first texel, and those from one of its texels to the next.
    let rows = vec2i(vec2(f32(invocation) + 0.5, f32(INVOCATIONS) + 0.5) / window.size.x);
    let next_row = vec2(-width, i32(window.slices));
    let step = vec2(i32(INVOCATIONS), 0) + rows.y * next_row;
    let corner = vec2i(window.corner);
    var at = corner + vec2i(vec2(invocation, slice)) + rows.x * next_row;
    for (var index = invocation; index < count; index += INVOCATIONS) {
        staged.texels[index] = to_floats(raw_tap(at, 0u));
        at += step;
        at = select(at, at + next_row, at.x >= corner.x + width);
    }
}

struct Sum {
    value: vec4f,
    weight: f32,
}

fn texel_at(index: u32) -> vec4f {
    return from_floats(staged.texels[index]);
}

fn add_staged(sum: Sum, value: vec4f, tap: Lookup) -> Sum {
    let weight = weight_of(tap);
    return Sum(sum.value + value * weight, sum.weight + weight);
}

// `start` is the first tap's place in the kernel's table. Reads return in order, so using the last one first waits once.
fn add_row(before: Sum, first: u32, start: vec2f, step: vec2f, taps: u32) -> Sum {
    var sum = before;
    var index = first;
    var place = start;
    for (var left = taps / 4u; left > 0u; left--) {
        let texels = array(texel_at(index), texel_at(index + 1u), texel_at(index + 2u), texel_at(index + 3u));
        let found = array(look_up(place), look_up(place + step), look_up(place + 2.0 * step), look_up(place + 3.0 * step));
        sum = add_staged(add_staged(sum, texels[3], found[3]), texels[2], found[2]);
        sum = add_staged(add_staged(sum, texels[1], found[1]), texels[0], found[0]);
        index += 4u;
        place += 4.0 * step;
    }
    if (taps & 2u) != 0u {
        let texels = array(texel_at(index), texel_at(index + 1u));
        let found = array(look_up(place), look_up(place + step));
        sum = add_staged(add_staged(sum, texels[1], found[1]), texels[0], found[0]);
        index += 2u;
        place += 2.0 * step;
    }
    if (taps & 1u) != 0u {
        sum = add_staged(sum, texel_at(index), look_up(place));
    }
    return sum;
}

// Adds the footprint's rows in one slice. `centre` and `rows`, the first and the end, count from the window's corner.
fn add_slice(before: Sum, window: Window, slice: u32, shape: Footprint, centre: vec2f, rows: vec2f) -> Sum {
    let runs = runs_of(shape);
    let slant = -shape.steps[1] * runs;
    let starts = centre.x - abs(runs) * f32(RADIUS) - slant * centre.y;
    let steps = shape.steps * TO_PLACE;
    let origin = 0.5 - steps * centre;
    // With this limit on a row's first tap, and the window's on the rows, no read leaves the slice.
    let last_start = window.size.x - f32(window.taps);

    var sum = before;
    let skipped = ceil((rows.x - f32(slice) - 0.5) / f32(window.slices));
    var row = skipped * window.size.x + 8388608.0;
    for (var y = skipped * f32(window.slices) + f32(slice); y < rows.y; y += f32(window.slices)) {
        let start = starts + slant * y;
        let first = min(ceil(max(max(start.x, start.y), 0.0)), last_start);
        // `row` includes 2^23, which leaves the whole number in the float's low bits.
        let index = bitcast<u32>(row + first) & 0xfffu;
        sum = add_row(sum, index, origin + steps[1] * y + steps[0] * first, steps[0], window.taps);
        row += window.size.x;
    }
    return sum;
}

// A weight of 0 does not keep out a NaN or an infinity that lies beside the kernel.
fn is_finite(value: vec4f) -> bool {
    return INPUT_SAMPLE != 4 || all((bitcast<vec4u>(value) & vec4(0x7f800000u)) != vec4(0x7f800000u));
}

fn sample_with_group(pixel: vec2u, invocation: u32) -> Sample {
    let nearest = min(pixel, tile.size - 1u);
    let located = locate(nearest);
    let outlined = select(1.0, coverage(nearest, located), AT_BORDER);
    let covered = select(0.0, faded(outlined, nearest, located.position), all(pixel == nearest));
    let shape = footprint(located);
    let centre = bounded(located.position);
    let span = ceil(vec4(centre - shape.reach, centre + shape.reach));
    let runs = abs(runs_of(shape));
    let window = find_window(invocation, covered > 0.0, span, 2.0 * f32(RADIUS) * min(runs.x, runs.y));
    if invocation == 0u {
        slices = window.slices;
    }

    var sum = Sum(vec4(0.0), 0.0);
    let rows = select(vec2(0.0), span.yw - window.corner.y, covered > 0.0);
    let count = workgroupUniformLoad(&slices);
    for (var slice = 0u; slice < count; slice++) {
        stage_slice(invocation, window, slice);
        workgroupBarrier();
        sum = add_slice(sum, window, slice, shape, centre - window.corner, rows);
        workgroupBarrier();
    }

    var value = vec4(0.0);
    if covered > 0.0 {
        if count > 0u && is_finite(sum.value) {
            value = normalized(sum.value) / sum.weight;
        } else {
            value = filtered(located);
        }
    }
    return Sample(value, covered);
}

fn run_invocation(first: vec2u, local: vec2u, rounds: u32) {
    let invocation = local.y * GROUP_WIDTH + local.x;
    fill_kernel_table(invocation);
    for (var round = 0u; round < rounds; round++) {
        let pixel = first + vec2(0u, round * GROUP_HEIGHT);
        let seen = sample_with_group(pixel, invocation);
        store_with_group(pixel, local, over(seen.value, seen.covered, backdrop(min(pixel, tile.size - 1u))));
    }
}
