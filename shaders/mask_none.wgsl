// A warp that fades, and has no mask.

fn mask_at(start: vec2u, pixel: vec2u) -> f32 {
    return 1.0;
}
