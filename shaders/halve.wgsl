// A block of a pyramid level from the level below. The tile's matrix is a scale and a shift.
//
// A workgroup first shrinks the rows that it needs along x, into shared memory, and then down.

// The rows of the level below that a workgroup reads. They are at most 2.2 apart for each of its rows, or 3 if it has
// only one, and the kernel reaches 3 such steps each way.
const MAX_LINES = 2u * GROUP_HEIGHT + 20u;

var<workgroup> narrowed: array<array<vec4f, GROUP_WIDTH>, MAX_LINES>;

fn halving_weight(offset: f32) -> f32 {
    return halving_kernel(vec2(offset)).x;
}

fn run_invocation(id: vec2u, local: vec2u, rounds: u32) {
    let step = vec2(tile.rows[0].x, tile.rows[1].y);
    let offset = vec2(tile.rows[0].z, tile.rows[1].z);
    let centre = offset + step * vec2f(id);
    let first = ceil(centre - 3.0 * step);
    let end = centre + 3.0 * step;

    // One line of margin above, in case rounding puts an invocation's first tap there.
    let first_row = id.y - local.y;
    let top = ceil(offset.y + step.y * (f32(first_row) - 3.0)) - 1.0;
    let bottom = offset.y + step.y * (f32(min(first_row + GROUP_HEIGHT, tile.size.y)) + 2.0) + 0.01;
    if id.x < tile.size.x && first_row < tile.size.y {
        for (var row = local.y; row < MAX_LINES && top + f32(row) < bottom; row += GROUP_HEIGHT) {
            var sum = vec4(0.0);
            var total = 0.0;
            let line = row_of(i32(top + f32(row)));
            let last = i32(ceil(end.x)) - 1 + tile.origin.x;
            var phase = phase_of(i32(first.x), 0u);
            for (var x = first.x; x < end.x; x += 3.0) {
                let at = (x - centre.x + vec3(0.0, 1.0, 2.0)) / step.x;
                let weights = vec3(halving_kernel(at.xy), halving_weight(at.z));
                sum = add_three(sum, line, &phase, last, weights);
                total += weights.x + weights.y + weights.z;
            }
            narrowed[row][local.x] = normalized(sum) / total;
        }
    }
    workgroupBarrier();

    if all(id < tile.size) {
        var sum = vec4(0.0);
        var total = 0.0;
        for (var y = first.y; y < end.y; y += 1.0) {
            let weight = halving_weight((y - centre.y) / step.y);
            sum += narrowed[u32(y - top)][local.x] * weight;
            total += weight;
        }
        store(tile.corner + id, sum / total);
    }
}
