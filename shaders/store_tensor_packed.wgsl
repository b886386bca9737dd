// Output pixels in a tensor of 8 or 16 bits, whose samples share words. As in store_packed.wgsl, the invocations hand
// their samples over in workgroup memory, and then each writes whole words.
//
// Without padding, a row may begin or end within a word that another workgroup also writes. Only such a word is
// changed atomically. A width that is a multiple of four has none, except beside a horizon.

@group(0) @binding(2) var<storage, read_write> output: array<atomic<u32>>;

const SAMPLE_BITS = 8u * OUTPUT_SAMPLE;
const SAMPLES_IN_WORD = 4u / OUTPUT_SAMPLE;
const SAMPLE_MASK = (1u << SAMPLE_BITS) - 1u;

const ROW_SAMPLES = OUTPUT_CHANNELS * GROUP_WIDTH;
const EXCHANGE_BYTES = 4u * ROW_SAMPLES * GROUP_HEIGHT;
// Each of the workgroup's rows, in the tensor's own order.
var<workgroup> samples: array<array<u32, ROW_SAMPLES>, GROUP_HEIGHT>;

// The nearest half floats. `pack2x16float` may round down, and is not defined past their range. Adding a power of two
// that is 2^13 times as large leaves only ten bits of mantissa, correctly rounded.
fn half_bits(numbers: vec4f) -> vec4u {
    let bits = bitcast<vec4u>(numbers);
    let magnitude = min(bits & vec4(0x7fffffffu), vec4(0x47800000u));
    // Below 2^-14 a half is subnormal.
    let exponent = max(magnitude & vec4(0x7f800000u), vec4(0x38800000u));
    let rounder = exponent + (13u << 23u);
    let mantissa = bitcast<vec4u>(bitcast<vec4f>(magnitude) + bitcast<vec4f>(rounder)) - rounder;
    let halves = (mantissa + ((exponent - 0x38800000u) >> vec4(13u))) | ((bits >> vec4(16u)) & vec4(0x8000u));
    return select(halves, vec4(0x7e00u), (bits & vec4(0x7fffffffu)) > vec4(0x7f800000u));
}

fn number_at(at: u32) -> f32 {
    let bits = (atomicLoad(&output[at / SAMPLES_IN_WORD]) >> (SAMPLE_BITS * (at % SAMPLES_IN_WORD))) & SAMPLE_MASK;
    return select(f32(bits), unpack2x16float(bits).x, HALF);
}

// Samples that lie side by side: from `start` on in a row of `samples`, and from `at` on in the tensor.
struct Run {
    start: u32,
    at: u32,
    count: u32,
}

// `bits` is some samples in their place in a word, and their mask.
fn merge_word(word: u32, bits: vec2u) {
    if bits.y == 0xffffffffu {
        atomicStore(&output[word], bits.x);
    } else if bits.y != 0u {
        atomicAnd(&output[word], ~bits.y);
        atomicOr(&output[word], bits.x);
    }
}

fn stored_samples(value: vec4f) -> vec4u {
    let numbers = numbers_of(value);
    return select(vec4u(clamp(numbers + 0.5, vec4(0.0), vec4(f32(SAMPLE_MASK)))), half_bits(numbers), HALF);
}

fn store_word(row: u32, run: Run, word: u32) {
    var bits = vec2(0u);
    for (var place = 0u; place < SAMPLES_IN_WORD; place++) {
        // Before the run's start this wraps around, and so is outside it.
        let index = word * SAMPLES_IN_WORD + place - run.at;
        let sample = vec2(samples[row][min(run.start + index, ROW_SAMPLES - 1u)], SAMPLE_MASK);
        bits |= select(vec2(0u), sample << vec2(SAMPLE_BITS * place), index < run.count);
    }
    merge_word(word, bits);
}

// All invocations call this together. `pixel` counts from the tile's corner, and may lie outside the tile.
fn store_with_group(pixel: vec2u, local: vec2u, value: vec4f) {
    let stored = stored_samples(value);
    for (var channel = 0u; channel < OUTPUT_CHANNELS; channel++) {
        samples[local.y][local.x * PIXEL_STEP + channel * select(1u, GROUP_WIDTH, PLANAR)] = stored[channel];
    }
    workgroupBarrier();
    let left = pixel.x - local.x;
    let count = select(0u, min(tile.size.x - left, GROUP_WIDTH) * PIXEL_STEP, pixel.y < tile.size.y);
    for (var plane = 0u; plane < OUTPUT_CHANNELS / PIXEL_STEP; plane++) {
        let run = Run(plane * GROUP_WIDTH, first_sample(tile.corner + vec2(left, pixel.y)) + plane * tensor.channel_step, count);
        for (var word = run.at / SAMPLES_IN_WORD + local.x; word * SAMPLES_IN_WORD < run.at + count; word += GROUP_WIDTH) {
            store_word(local.y, run, word);
        }
    }
    workgroupBarrier();
}

// One invocation stores four pixels of a row, of which the first lies within the tile.
fn store_four(pixel: vec2u, values: array<vec4f, 4>) {
    var stored = array(stored_samples(values[0]), stored_samples(values[1]), stored_samples(values[2]), stored_samples(values[3]));
    let count = min(tile.size.x - pixel.x, 4u) * PIXEL_STEP;
    for (var plane = 0u; plane < OUTPUT_CHANNELS / PIXEL_STEP; plane++) {
        let first = first_sample(tile.corner + pixel) + plane * tensor.channel_step;
        var bits = vec2(0u);
        for (var index = 0u; index < 4u * PIXEL_STEP; index++) {
            let place = (first + index) % SAMPLES_IN_WORD;
            let sample = vec2(stored[index / PIXEL_STEP][plane + index % PIXEL_STEP], SAMPLE_MASK);
            bits |= select(vec2(0u), sample << vec2(SAMPLE_BITS * place), index < count);
            if place == SAMPLES_IN_WORD - 1u || index == 4u * PIXEL_STEP - 1u {
                merge_word((first + index) / SAMPLES_IN_WORD, bits);
                bits = vec2(0u);
            }
        }
    }
}
