// The rival that games use: box-filtered mip levels, read through a trilinear sampler with 16 times anisotropy.
// The constants SOURCE, OUTPUT and WARPS are written in front of this.

@group(0) @binding(0) var<uniform> inverses: array<mat3x3f, WARPS>;
@group(0) @binding(1) var input: texture_2d<f32>;
@group(0) @binding(2) var filtering: sampler;
@group(0) @binding(3) var output: texture_storage_2d<rgba8unorm, write>;

// One level from the one below, which is `input`.
@compute @workgroup_size(8, 8)
fn halve(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(output);
    if all(id.xy < size) {
        textureStore(output, id.xy, textureSampleLevel(input, filtering, (vec2f(id.xy) + 0.5) / vec2f(size), 0.0));
    }
}

@compute @workgroup_size(8, 8)
fn warp(@builtin(global_invocation_id) id: vec3u) {
    let inverse = inverses[0];
    let lifted = inverse * vec3(vec2f(id.xy) + 0.5, 1.0);
    let position = lifted.xy / lifted.z;
    let size = vec2f(SOURCE);
    var value = vec4(0.0);
    if all(position >= vec2(0.0)) && all(position <= size) {
        let across = (inverse[0].xy - position * inverse[0].z) / (lifted.z * size);
        let down = (inverse[1].xy - position * inverse[1].z) / (lifted.z * size);
        value = textureSampleGrad(input, filtering, position / size, across, down);
    }
    if all(id.xy < OUTPUT) {
        textureStore(output, id.xy, value);
    }
}
