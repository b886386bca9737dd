// In place of fade.wgsl, for a warp with no opacity, mask or feather.

fn faded(covered: f32, pixel: vec2u, position: vec2f) -> f32 {
    return covered;
}
