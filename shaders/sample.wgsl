// One pixel of any tile: its filtered sample, and how much of it is covered.

struct Sample {
    value: vec4f,
    covered: f32,
}

fn sample_at(pixel: vec2u) -> Sample {
    if EMPTY {
        return Sample(vec4(0.0), 0.0);
    }
    let located = locate(pixel);
    // A tile that needs no border test is also all covered.
    let covered = faded(select(1.0, coverage(pixel, located), AT_BORDER), pixel, located.position);
    if covered > 0.0 {
        return Sample(filtered(located), covered);
    }
    return Sample(vec4(0.0), 0.0);
}
