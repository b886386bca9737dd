// The planes of a video frame, as RGB.
//
// The tile's rows are the colour matrix. Its first line is the scale and the shift from a luma index to a chroma index.

@group(0) @binding(1) var luma: texture_2d<f32>;
@group(0) @binding(4) var blue: texture_2d<f32>;
@group(0) @binding(5) var red: texture_2d<f32>;

fn chroma(index: vec2i) -> vec2f {
    let place = clamp(index, vec2(0), vec2i(textureDimensions(blue)) - 1);
    if INTERLEAVED {
        return textureLoad(blue, place, 0).rg;
    }
    return vec2(textureLoad(blue, place, 0).r, textureLoad(red, place, 0).r);
}

fn texel(place: vec2u) -> vec4f {
    let position = vec2f(place) * tile.lines[0].xy + tile.lines[0].zw;
    let first = vec2i(floor(position));
    let fraction = position - floor(position);
    let above = mix(chroma(first), chroma(first + vec2(1, 0)), fraction.x);
    let below = mix(chroma(first + vec2(0, 1)), chroma(first + 1), fraction.x);
    let stored = vec4(textureLoad(luma, place, 0).r, mix(above, below, fraction.y), 1.0);
    return vec4(dot(tile.rows[0], stored), dot(tile.rows[1], stored), dot(tile.rows[2], stored), 1.0);
}
