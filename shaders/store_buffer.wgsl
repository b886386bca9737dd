// Output pixels in a buffer, packed as the host wants them. Rows are padded to four pixels.

const OUTPUT_BYTES = OUTPUT_SAMPLE * OUTPUT_CHANNELS;
const ALL = 0xffffffffu;

// The pixel's first word, and the bit in it where the pixel begins.
fn address(pixel: vec2u) -> vec2u {
    let byte = pixel.y * tile.output.y + pixel.x * OUTPUT_BYTES;
    return vec2(tile.output.x + (byte >> 2u), select((byte & 3u) * 8u, 0u, OUTPUT_BYTES % 4 == 0));
}

fn load(pixel: vec2u) -> vec4f {
    let at = address(pixel);
    let words = vec4(read_word(at.x), read_word(at.x + 1u), read_word(at.x + 2u), read_word(at.x + 3u));
    let own = vec4(funnel_shift(words.x, words.y, at.y), words.y >> at.y, words.zw);
    return scaled(unpack(own, OUTPUT_SAMPLE, OUTPUT_CHANNELS), OUTPUT_SAMPLE);
}

fn store(pixel: vec2u, value: vec4f) {
    let at = address(pixel);
    let words = pack(value);
    if OUTPUT_BYTES % 4 != 0 {
        // A pixel of 1, 2, 3 or 6 bytes, which lies within two words.
        const PART = (1u << (8u * (OUTPUT_BYTES % 4))) - 1u;
        let mask = select(vec2(PART, 0u), vec2(ALL, PART), OUTPUT_BYTES > 4);
        let carried = (vec2(words.x, mask.x) >> vec2(1u)) >> vec2(31u - at.y);
        write_bits(at.x, words.x << at.y, mask.x << at.y);
        write_bits(at.x + 1u, (words.y << at.y) | carried.x, (mask.y << at.y) | carried.y);
        return;
    }
    write_bits(at.x, words.x, ALL);
    if OUTPUT_BYTES >= 8 { write_bits(at.x + 1u, words.y, ALL); }
    if OUTPUT_BYTES >= 12 { write_bits(at.x + 2u, words.z, ALL); }
    if OUTPUT_BYTES == 16 { write_bits(at.x + 3u, words.w, ALL); }
}

// Four pixels from a column that is a multiple of four: whole words in every format.
fn store_four(pixel: vec2u, values: array<vec4f, 4>, count: u32) {
    let at = address(pixel).x;
    let a = pack(values[0]);
    let b = pack(values[1]);
    let c = pack(values[2]);
    let d = pack(values[3]);
    if OUTPUT_BYTES == 1 {
        write_bits(at, a.x | (b.x << 8u) | (c.x << 16u) | (d.x << 24u), ALL);
    } else if OUTPUT_BYTES == 2 {
        write_bits(at, a.x | (b.x << 16u), ALL);
        write_bits(at + 1u, c.x | (d.x << 16u), ALL);
    } else if OUTPUT_BYTES == 3 {
        write_bits(at, a.x | (b.x << 24u), ALL);
        write_bits(at + 1u, (b.x >> 8u) | (c.x << 16u), ALL);
        write_bits(at + 2u, (c.x >> 16u) | (d.x << 8u), ALL);
    } else if OUTPUT_BYTES == 6 {
        store_pair(at, a.xy, b.xy);
        store_pair(at + 3u, c.xy, d.xy);
    } else {
        store(pixel, values[0]);
        store(pixel + vec2(1u, 0u), values[1]);
        store(pixel + vec2(2u, 0u), values[2]);
        store(pixel + vec2(3u, 0u), values[3]);
    }
}

fn store_pair(at: u32, a: vec2u, b: vec2u) {
    write_bits(at, a.x, ALL);
    write_bits(at + 1u, a.y | (b.x << 16u), ALL);
    write_bits(at + 2u, funnel_shift(b.x, b.y, 16u), ALL);
}
