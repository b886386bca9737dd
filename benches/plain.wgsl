// The baselines: one pixel for each invocation, bilinear, RGBA8, with no care for alpha, the
// outline or the horizon.

@group(0) @binding(0) var<uniform> inverse: mat3x3f;
@group(0) @binding(1) var<storage, read> input: array<u32>;
@group(0) @binding(2) var<storage, read_write> output: array<u32>;
@group(0) @binding(3) var input_texture: texture_2d<f32>;
@group(0) @binding(4) var output_texture: texture_storage_2d<rgba8unorm, write>;

const SIZE = vec2(1920, 1080);

fn tap(at: vec2i, from_texture: bool) -> vec4f {
    let clamped = clamp(at, vec2(0), SIZE - 1);
    if from_texture {
        return textureLoad(input_texture, clamped, 0);
    }
    return unpack4x8unorm(input[clamped.y * SIZE.x + clamped.x]);
}

fn bilinear(id: vec3u, from_texture: bool) -> vec4f {
    let lifted = inverse * vec3(vec2f(id.xy) + 0.5, 1.0);
    let position = lifted.xy / lifted.z;
    if any(position < vec2(0.0)) || any(position > vec2f(SIZE)) {
        return vec4(0.0);
    }
    let at = vec2i(floor(position - 0.5));
    let fraction = fract(position - 0.5);
    let top = mix(tap(at, from_texture), tap(at + vec2(1, 0), from_texture), fraction.x);
    let bottom = mix(tap(at + vec2(0, 1), from_texture), tap(at + vec2(1, 1), from_texture), fraction.x);
    return mix(top, bottom, fraction.y);
}

@compute @workgroup_size(8, 8)
fn buffers(@builtin(global_invocation_id) id: vec3u) {
    output[id.y * u32(SIZE.x) + id.x] = pack4x8unorm(bilinear(id, false));
}

@compute @workgroup_size(8, 8)
fn textures(@builtin(global_invocation_id) id: vec3u) {
    textureStore(output_texture, id.xy, bilinear(id, true));
}

@compute @workgroup_size(8, 8)
fn write_only(@builtin(global_invocation_id) id: vec3u) {
    output[id.y * u32(SIZE.x) + id.x] = id.x;
}
