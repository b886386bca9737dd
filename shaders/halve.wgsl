// A block of a pyramid level from the level below. The tile's matrix is a scale and a shift.
//
// A workgroup first shrinks the rows that it needs along x, into shared memory, and then down.

// A step is at most 2.2 when a workgroup is full and 3 when it has one row, and the kernel reaches 3 steps.
const MAX_LINES = 2u * GROUP_HEIGHT + 20u;

var<workgroup> narrowed: array<array<vec4f, GROUP_WIDTH>, MAX_LINES>;

fn halving_weight(offset: f32) -> f32 {
    return windowed_sinc(HALVING, vec2(offset)).x;
}

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn main(
    @builtin(global_invocation_id) id: vec3u,
    @builtin(local_invocation_id) local: vec3u,
    @builtin(workgroup_id) group: vec3u,
) {
    tile = tiles[group.z];
    let step = vec2(tile.rows[0].x, tile.rows[1].y);
    let offset = vec2(tile.rows[0].z, tile.rows[1].z);
    let centre = offset + step * vec2f(id.xy);
    let first = ceil(centre - 3.0 * step);
    let end = centre + 3.0 * step;

    // One line of margin above, in case rounding puts an invocation's first tap there.
    let first_row = group.y * GROUP_HEIGHT;
    let top = ceil(offset.y + step.y * (f32(first_row) - 3.0)) - 1.0;
    let bottom = offset.y + step.y * (f32(min(first_row + GROUP_HEIGHT, tile.size.y)) + 2.0) + 0.01;
    if id.x < tile.size.x && first_row < tile.size.y {
        for (var row = local.y; row < MAX_LINES && top + f32(row) < bottom; row += GROUP_HEIGHT) {
            var sum = vec4(0.0);
            var total = 0.0;
            for (var x = first.x; x < end.x; x += select(1.0, 3.0, IN_THREES)) {
                let index = vec2i(vec2(x, top + f32(row)));
                let at = (x - centre.x) / step.x;
                let weight = halving_weight(at);
                sum += tap(index, 0u) * weight;
                total += weight;
                if IN_THREES {
                    let next = windowed_sinc(HALVING, at + vec2(1.0, 2.0) / step.x);
                    sum += tap(index, 1u) * next.x + tap(index, 2u) * next.y;
                    total += next.x + next.y;
                }
            }
            narrowed[row][local.x] = sum / total;
        }
    }
    workgroupBarrier();

    if all(id.xy < tile.size) {
        var sum = vec4(0.0);
        var total = 0.0;
        for (var y = first.y; y < end.y; y += 1.0) {
            let weight = halving_weight((y - centre.y) / step.y);
            sum += narrowed[u32(y - top)][local.x] * weight;
            total += weight;
        }
        store(tile.corner + id.xy, sum / total);
    }
}
