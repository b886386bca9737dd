// Source pixels from a buffer, packed as the host has them: RGB8 takes three bytes.

@group(0) @binding(1) var<storage, read> input: array<u32>;

const INPUT_BYTES = INPUT_SAMPLE * INPUT_CHANNELS;

// A pixel's last load may lie one word past the buffer.
fn word_at(index: u32) -> u32 {
    return input[select(index, min(index, arrayLength(&input) - 1u), CHECKS_ITSELF)];
}

// Word `index` of the bytes from `byte` on, of which the first `wanted` matter. Neighbouring taps
// ask for the same words, which the compiler then loads once.
fn input_word(byte: u32, index: u32, wanted: u32) -> u32 {
    let word = (byte >> 2u) + index;
    if INPUT_BYTES % 4 == 0 {
        return input[word];
    }
    // Bytes that cannot reach into the next word.
    if wanted <= 4u * index + 2u - INPUT_BYTES % 2 {
        return input[word] >> ((byte & 3u) * 8u);
    }
    return funnel_shift(input[word], word_at(word + 1u), (byte & 3u) * 8u);
}

// What `fetch` needs to know of a row of the window: its first byte.
fn row_at(y: i32) -> u32 {
    return tile.input.x + u32(y) * tile.input.y;
}

// The pixel `step` to the right of the one at this byte.
fn pixel_at(byte: u32, step: u32) -> vec4f {
    let first = (step * INPUT_BYTES) >> 2u;
    let wanted = (step + 1u) * INPUT_BYTES;
    var words = vec4(
        input_word(byte, first, wanted),
        input_word(byte, first + 1u, wanted),
        input_word(byte, first + 2u, wanted),
        input_word(byte, first + 3u, wanted),
    );
    let shift = ((step * INPUT_BYTES) & 3u) * 8u;
    if shift != 0u {
        words = vec4(funnel_shift(words.x, words.y, shift), words.y >> shift, 0u, 0u);
    }
    return unpack(words, INPUT_SAMPLE, INPUT_CHANNELS);
}

// The pixel `step` to the right of column `x`.
fn fetch(row: u32, x: i32, step: u32) -> vec4f {
    return pixel_at(row + u32(x) * INPUT_BYTES, step);
}

// Where `fetch_four` reads next. Four pixels are a whole number of words, so only the word changes.
struct Cursor {
    word: u32,
    // The bits of that word which come before the pixel.
    shift: u32,
    // The word itself, if pixels share words. It was loaded with the four before.
    loaded: u32,
}

fn cursor_at(row: u32, x: i32) -> Cursor {
    let byte = row + u32(x) * INPUT_BYTES;
    return Cursor(byte >> 2u, (byte & 3u) * 8u, input[byte >> 2u]);
}

fn fetch_four(cursor: ptr<function, Cursor>) -> array<vec4f, 4> {
    let word = (*cursor).word;
    (*cursor).word += INPUT_BYTES;
    if INPUT_BYTES != 3 {
        let byte = 4u * word + (*cursor).shift / 8u;
        return array(pixel_at(byte, 0u), pixel_at(byte, 1u), pixel_at(byte, 2u), pixel_at(byte, 3u));
    }
    // RGB8 is the commonest format, and a compiler does not find this for it.
    let words = vec4((*cursor).loaded, input[word + 1u], input[word + 2u], input[word + 3u]);
    (*cursor).loaded = words.w;
    let shift = (*cursor).shift;
    let a = unpack(vec4(funnel_shift(words.x, words.y, shift)), 1u, 4u);
    let b = unpack(vec4(funnel_shift(words.y, words.z, shift)), 1u, 4u);
    let c = unpack(vec4(funnel_shift(words.z, words.w, shift)), 1u, 4u);
    return array(vec4(a.xyz, 0.0), vec4(a.w, b.xy, 0.0), vec4(b.zw, c.x, 0.0), vec4(c.yzw, 0.0));
}
