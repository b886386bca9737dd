// The anti-aliasing filter: the kernel, stretched over what the output pixel sees of the source.
//
// The stretched kernel covers a slanted rectangle. It is walked row by row, over just the taps
// that fall in it, because its bounding box can be thirty times as large.

struct Footprint {
    // What a step of one pixel, along x and along y, adds to the kernel's two coordinates.
    steps: mat2x2f,
    // How far the kernel reaches along x and y.
    reach: vec2f,
}

fn footprint(located: Located) -> Footprint {
    let du = located.du * tile.pixel.x;
    let dv = located.dv * tile.pixel.y;

    // J J^T is mean I + [lean.x, lean.y; lean.y, -lean.x], with eigenvalues mean +- spread.
    let deviator = vec2(0.5 * (dot(du, du) - dot(dv, dv)), dot(du, dv));
    let spread = max(length(deviator), 1e-15);
    let major = sqrt(0.5 * (dot(du, du) + dot(dv, dv)) + spread);
    let s1 = clamp(major, tile.axis_limits.x, tile.axis_limits.y);
    let s2 = min(max(abs(du.x * dv.y - du.y * dv.x) / major, max(s1 / MAX_ANISOTROPY, tile.axis_limits.x)), s1);

    // Any function of that matrix has the same form, with the function's two values.
    let mean = 0.5 * (s1 + s2);
    let gap = deviator * (0.5 * (s1 - s2) / spread);
    var axes = mat2x2(mean + gap.x, gap.y, gap.y, mean - gap.x);
    if ALONG_OUTPUT {
        // The first column of the rotation or reflection that is nearest to J. The kernel is even, so the sign of the
        // second does not matter.
        let handed = select(1.0, -1.0, du.x * dv.y < du.y * dv.x);
        let way = vec2(du.x + handed * dv.y, dv.x - handed * du.y);
        let turn = select(vec2(1.0, 0.0), way * inverseSqrt(max(dot(way, way), 1e-30)), dot(way, way) > 1e-20);
        axes *= mat2x2(turn.x, turn.y, -turn.y, turn.x);
    }
    let scale = tile.pixel / (s1 * s2);
    let steps = mat2x2(vec2(axes[1].y, -axes[0].y) * scale.x, vec2(-axes[1].x, axes[0].x) * scale.y);
    return Footprint(steps, (abs(axes[0]) + abs(axes[1])) * f32(RADIUS) / tile.pixel);
}

// The pixels along a row over which each of the kernel's coordinates grows by 1.
fn runs_of(shape: Footprint) -> vec2f {
    return 1.0 / select(shape.steps[0], vec2(1e-9), abs(shape.steps[0]) < vec2(1e-9));
}

fn weight(at: vec2f) -> f32 {
    let both = kernel(at);
    return both.x * both.y;
}

fn filtered(located: Located) -> vec4f {
    let shape = footprint(located);
    let centre = bounded(located.position);
    let step = shape.steps[0];
    let runs = runs_of(shape);
    let reach = abs(runs) * f32(RADIUS);

    var sum = vec4(0.0);
    var total = 0.0;
    let bottom = centre.y + shape.reach.y;
    for (var y = ceil(centre.y - shape.reach.y); y < bottom; y += 1.0) {
        let at_centre = shape.steps[1] * (y - centre.y);
        let starts = -at_centre * runs - reach;
        let ends = -at_centre * runs + reach;
        let first = ceil(centre.x + max(starts.x, starts.y));
        let end = i32(ceil(centre.x + min(ends.x, ends.y)));
        let row = row_of(i32(y));
        var at = at_centre + step * (first - centre.x);
        var phase = phase_of(i32(first), 0u);
        for (var x = i32(first); x < end; x += 3) {
            let weights = vec3(weight(at), weight(at + step), weight(at + 2.0 * step));
            sum = add_three(sum, row, &phase, end - 1 + tile.origin.x, weights);
            total += weights.x + weights.y + weights.z;
            at += 3.0 * step;
        }
    }
    return normalized(sum) / total;
}
