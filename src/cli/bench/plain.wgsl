// The rival: one pixel for each invocation, bilinear, RGBA8, with no care for alpha, the outline or the horizon.
// The constants SOURCE, OUTPUT and WARPS are written in front of this.

@group(0) @binding(0) var<uniform> inverses: array<mat3x3f, WARPS>;
@group(0) @binding(1) var<storage, read> input: array<u32>;
@group(0) @binding(2) var<storage, read_write> output: array<u32>;
@group(0) @binding(3) var input_texture: texture_2d<f32>;
@group(0) @binding(4) var output_texture: texture_storage_2d<rgba8unorm, write>;

fn tap(at: vec2i, from_texture: bool) -> vec4f {
    let clamped = clamp(at, vec2(0), SOURCE - 1);
    if from_texture {
        return textureLoad(input_texture, clamped, 0);
    }
    return unpack4x8unorm(input[clamped.y * SOURCE.x + clamped.x]);
}

fn bilinear(id: vec3u, from_texture: bool) -> vec4f {
    let lifted = inverses[select(id.z, 0u, WARPS == 1)] * vec3(vec2f(id.xy) + 0.5, 1.0);
    let position = lifted.xy / lifted.z;
    if any(position < vec2(0.0)) || any(position > vec2f(SOURCE)) {
        return vec4(0.0);
    }
    let at = vec2i(floor(position - 0.5));
    let fraction = fract(position - 0.5);
    let top = mix(tap(at, from_texture), tap(at + vec2(1, 0), from_texture), fraction.x);
    let bottom = mix(tap(at + vec2(0, 1), from_texture), tap(at + vec2(1, 1), from_texture), fraction.x);
    return mix(top, bottom, fraction.y);
}

// Whole workgroups need no test.
fn is_inside(id: vec3u) -> bool {
    return all(OUTPUT % 8u == vec2(0u)) || all(id.xy < OUTPUT);
}

@compute @workgroup_size(8, 8)
fn buffers(@builtin(global_invocation_id) id: vec3u) {
    if is_inside(id) {
        output[(id.z * OUTPUT.y + id.y) * OUTPUT.x + id.x] = pack4x8unorm(bilinear(id, false));
    }
}

@compute @workgroup_size(8, 8)
fn textures(@builtin(global_invocation_id) id: vec3u) {
    if is_inside(id) {
        textureStore(output_texture, id.xy, bilinear(id, true));
    }
}
