// Storing pixels of 1, 2, 3 or 6 bytes, which share words with their neighbours. A shader can only write whole words.
// `pixel` counts from the tile's corner, and may lie outside the tile.

const FOUR_APART = 1u;

// A pixel is one or three units, of one or two bytes each.
const UNIT_BYTES = 2u - OUTPUT_BYTES % 2u;
const PIXEL_UNITS = OUTPUT_BYTES / UNIT_BYTES;
const UNIT_MASK = (1u << (8u * UNIT_BYTES)) - 1u;

const EXCHANGE_BYTES = 4u * PIXEL_UNITS * GROUP_WIDTH * GROUP_HEIGHT;
var<workgroup> units: array<array<u32, PIXEL_UNITS * GROUP_WIDTH>, GROUP_HEIGHT>;

// A unit of a row that has `count`, and its mask, both moved to their place in a word. Outside the row both are 0.
fn placed_unit(row: u32, first: u32, place: u32, count: u32) -> vec2u {
    let unit = vec2(units[row][min(first + place, PIXEL_UNITS * GROUP_WIDTH - 1u)], UNIT_MASK);
    return select(vec2(0u), unit << vec2(8u * UNIT_BYTES * place), first + place < count);
}

// Writes one word of a row of units that begins at the address `at`.
fn store_word(at: vec2u, word: u32, row: u32, count: u32) {
    // Before the row's start this wraps around, and so is outside it.
    let first = word * (4u / UNIT_BYTES) - at.y / UNIT_BYTES;
    var bits = placed_unit(row, first, 0u, count) | placed_unit(row, first, 1u, count);
    if UNIT_BYTES == 1 {
        bits |= placed_unit(row, first, 2u, count) | placed_unit(row, first, 3u, count);
    }
    if bits.y == 0xffffffffu {
        output[at.x + word] = bits.x;
    } else if bits.y != 0u {
        // The host puts tiles that share a word into different dispatches, so nobody else writes it now.
        output[at.x + word] = bits.x | (output[at.x + word] & ~bits.y);
    }
}

// All invocations call this together. They hand their pixels over in workgroup memory, and then each writes a word.
fn store_with_group(pixel: vec2u, local: vec2u, value: vec4f) {
    let words = pack(value);
    units[local.y][PIXEL_UNITS * local.x] = words.x & UNIT_MASK;
    if PIXEL_UNITS == 3 {
        units[local.y][PIXEL_UNITS * local.x + 1u] = (words.x >> (8u * UNIT_BYTES)) & UNIT_MASK;
        units[local.y][PIXEL_UNITS * local.x + 2u] = select(words.y, words.x >> 16u, UNIT_BYTES == 1);
    }
    workgroupBarrier();
    let left = pixel.x - local.x;
    let at = address(tile.corner + vec2(left, pixel.y));
    let count = select(0u, min(tile.size.x - left, GROUP_WIDTH) * PIXEL_UNITS, pixel.y < tile.size.y);
    store_word(at, local.x, local.y, count);
    if OUTPUT_BYTES > 4 {
        store_word(at, local.x + GROUP_WIDTH, local.y, count);
    }
    workgroupBarrier();
}

// Four pixels from a column that is a multiple of four are whole words.
fn store_four(pixel: vec2u, values: array<vec4f, 4>) {
    let at = address(tile.corner + pixel).x;
    let a = pack(values[0]);
    let b = pack(values[1]);
    let c = pack(values[2]);
    let d = pack(values[3]);
    if OUTPUT_BYTES == 1 {
        output[at] = a.x | (b.x << 8u) | (c.x << 16u) | (d.x << 24u);
    } else if OUTPUT_BYTES == 2 {
        output[at] = a.x | (b.x << 16u);
        output[at + 1u] = c.x | (d.x << 16u);
    } else if OUTPUT_BYTES == 3 {
        output[at] = a.x | (b.x << 24u);
        output[at + 1u] = (b.x >> 8u) | (c.x << 16u);
        output[at + 2u] = (c.x >> 16u) | (d.x << 8u);
    } else {
        store_pair(at, a.xy, b.xy);
        store_pair(at + 3u, c.xy, d.xy);
    }
}

fn store_pair(at: u32, a: vec2u, b: vec2u) {
    output[at] = a.x;
    output[at + 1u] = a.y | (b.x << 16u);
    output[at + 2u] = funnel_shift(b.x, b.y, 16u);
}
