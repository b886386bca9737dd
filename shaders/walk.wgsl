// The separable passes of src/plan/passes, in one dispatch. Nothing between them goes to the device's memory.
//
// A column of the tile is a line in the source, and each invocation walks down two neighbours. At every row of the source
// that it meets, it takes the first pass's `crossings`. It does the second pass at once, by adding each to the 7 rows
// of the output that can be within the kernel's reach. Those sums stay in registers, whatever the scale.
//
// Finished rows go to workgroup memory, a slab of 4 at a time. From there the invocations take them as pixels: through
// the third pass if there is one, and with the axes swapped back. "Column" and "row" here are before that swap.

const LINES = 2u * GROUP_WIDTH;
const SLAB_ROWS = 4u;

// The lines on each side of a pixel that the third pass reads.
const MARGIN_LINES = 5u;

var<workgroup> slab: array<array<array<vec4f, 2>, GROUP_WIDTH>, SLAB_ROWS>;

// A tile that is walked has other meanings for some of its fields; see `describe_walk`.
fn is_swapped(of_tile: Tile) -> bool {
    return (of_tile.entries & 1u) != 0u;
}

fn has_third_pass(of_tile: Tile) -> bool {
    return (of_tile.entries & 2u) != 0u;
}

// A line at one row of the output.
struct Line {
    position: vec2f,
    // What the position gains with a row of the output, and with a column.
    along: vec2f,
    across: vec2f,
}

fn line_at(column: f32, row: f32) -> Line {
    let swapped = is_swapped(tile);
    let located = locate_between(select(vec2(column, row), vec2(row, column), swapped));
    let x = vec2(located.du.x, located.dv.x);
    let y = vec2(located.du.y, located.dv.y);
    return Line(located.position, select(y, x, swapped), select(x, y, swapped));
}

// For 7 rows of the output, from the next to be finished: one line's weighted crossings, and their weights.
struct Sums {
    values: array<vec4f, 7>,
    totals: array<f32, 7>,
}

struct Walker {
    left: Sums,
    right: Sums,
    // The next row of the source. If the lines run upwards, rows are negated.
    row: f32,
}

fn plus_weighted(sum: vec4f, value: vec4f, weight: f32) -> vec4f {
    return sum + unless_unweighted(value, weight) * weight;
}

// The first four weights are in this column and row of `weights`, and the others below them.
fn spread(sums: Sums, value: vec4f, column: f32, row: i32) -> Sums {
    let texel = vec2(i32(min(u32(column), WEIGHTS_WIDTH - 1u)), row);
    let near = textureLoad(weights, texel, 0);
    let far = textureLoad(weights, texel + vec2(0, 1), 0);
    let values = sums.values;
    let totals = sums.totals;
    return Sums(
        array(
            plus_weighted(values[0], value, near.x),
            plus_weighted(values[1], value, near.y),
            plus_weighted(values[2], value, near.z),
            plus_weighted(values[3], value, near.w),
            plus_weighted(values[4], value, far.x),
            plus_weighted(values[5], value, far.y),
            plus_weighted(values[6], value, far.z),
        ),
        array(
            totals[0] + near.x,
            totals[1] + near.y,
            totals[2] + near.z,
            totals[3] + near.w,
            totals[4] + far.x,
            totals[5] + far.y,
            totals[6] + far.z,
        ),
    );
}

fn first_of(sums: Sums) -> vec4f {
    return normalized(sums.values[0]) * (1.0 / max(sums.totals[0], 0.01));
}

fn without_first(sums: Sums) -> Sums {
    let values = sums.values;
    let totals = sums.totals;
    return Sums(
        array(values[1], values[2], values[3], values[4], values[5], values[6], vec4(0.0)),
        array(totals[1], totals[2], totals[3], totals[4], totals[5], totals[6], 0.0),
    );
}

// The columns of the output from one line to the next.
fn line_gap() -> f32 {
    return select(1.0, 0.5, has_third_pass(tile));
}

// How far to the right the next line crosses a row of the source. Its sign is the same throughout a tile.
fn spacing_of(line: Line) -> f32 {
    return (line.across.x * line.along.y - line.across.y * line.along.x) * line_gap() / line.along.y;
}

// Takes all the rows of the source that this row of the output still needs. It may take further ones, up to `count` in
// all. All invocations are given the same count, which keeps them in step though their rows begin at different phases.
// `column` lies midway between the two lines.
fn advance(before: Walker, column: f32, row: f32, count: f32) -> Walker {
    // The kernel reaches 3 rows ahead, so that is where the lines are crossed.
    let line = line_at(column, row + 3.0);
    let way = select(1.0, -1.0, line.along.y < 0.0);
    let step = abs(line.along.y);
    let per_step = 1.0 / step;
    let ahead = way * line.position.y;

    let spacing = spacing_of(line);
    let scale = clamp(abs(spacing), tile.axis_limits.x, MAX_WALK_SCALE);
    let kernel = row_kernel(tile.pixel.x, scale, min(abs(spacing), scale));
    let widening = clamp(tile.axis_limits.y * per_step, 1.0, MAX_WALK_WIDENING);
    // In rows of the output: how much further down the left line meets a row of the source than the middle does.
    let lead = select(0.5, -0.5, spacing < 0.0) * line_gap() * way * line.across.y * per_step;
    let beyond = min(3.0 * (widening - 1.0) + abs(lead), 0.5) * step;

    var walker = before;
    // Rows that lie further back matter to no sum. There are such at the start, and where the walk was outside the picture.
    walker.row = max(walker.row, ceil(ahead - 1.5 * step));
    var end = max(min(walker.row + count, ahead + step - beyond), ahead + beyond);
    if OUTLINED {
        let outside = max(tile.bounds.xy - line.position, line.position - tile.bounds.zw);
        end = select(end, walker.row, any(outside > 7.0 * abs(line.along) + 4.5 * abs(line.across) + 2.0));
    }
    // The width of `weights` spans the rows of the output by which a crossing may lie past this one.
    const PER_OFFSET = f32(WEIGHTS_WIDTH) / (LAST_OFFSET - FIRST_OFFSET);
    let columns = vec2(lead, -lead) * PER_OFFSET + (3.0 - FIRST_OFFSET) * PER_OFFSET;
    let per_row = per_step * PER_OFFSET;
    let spreading = i32(SPREADING_ROW + 2u * scale_index(widening));
    let slant = line.along.x * per_step;
    let start = line.position.x + kernel.start;
    while walker.row < end {
        let offset = walker.row - ahead;
        let crossed = crossings(start + slant * offset, i32(way * walker.row), kernel);
        walker.left = spread(walker.left, crossed.left, offset * per_row + columns.x, spreading);
        walker.right = spread(walker.right, crossed.right, offset * per_row + columns.y, spreading);
        walker.row += 1.0;
    }
    return walker;
}

// The rows of the source for each of the output, in whichever of a workgroup's lines meets them fastest.
fn fastest_step(columns: vec2f, rows: vec2f) -> f32 {
    let above = max(abs(line_at(columns.x, rows.x).along.y), abs(line_at(columns.y, rows.x).along.y));
    return max(above, max(abs(line_at(columns.x, rows.y).along.y), abs(line_at(columns.y, rows.y).along.y)));
}

// `place` is a column of the workgroup's pixels, and a row of the slab.
fn passed(place: vec2u) -> vec4f {
    let row = &slab[place.y];
    if !has_third_pass(tile) {
        return (*row)[place.x >> 1u][place.x & 1u];
    }
    // The pixel's own line is the second of the third pair.
    let x = place.x;
    var sum = (*row)[x + 2u][1] * THIRD_PASS[0];
    sum = plus_weighted(sum, (*row)[x + 2u][0] + (*row)[x + 3u][0], THIRD_PASS[1]);
    sum = plus_weighted(sum, (*row)[x + 1u][1] + (*row)[x + 3u][1], THIRD_PASS[2]);
    sum = plus_weighted(sum, (*row)[x + 1u][0] + (*row)[x + 4u][0], THIRD_PASS[3]);
    sum = plus_weighted(sum, (*row)[x][1] + (*row)[x + 4u][1], THIRD_PASS[4]);
    return plus_weighted(sum, (*row)[x][0] + (*row)[x + 5u][0], THIRD_PASS[5]);
}

// `corner` is the column and the row at which the slab begins.
fn pixel_of(corner: vec2u, place: vec2u) -> vec2u {
    return select(corner + place, (corner + place).yx, is_swapped(tile));
}

fn draw(corner: vec2u, place: vec2u) -> vec4f {
    let pixel = min(pixel_of(corner, place), tile.size - 1u);
    let located = locate(pixel);
    let covered = faded(select(1.0, coverage(pixel, located), AT_BORDER), pixel, located.position);
    return over(select(vec4(0.0), passed(place), covered > 0.0), covered, backdrop(pixel));
}

fn run_group(own: Tile, group: u32, invocation: u32) {
    let size = select(own.size, own.size.yx, is_swapped(own));
    let group_columns = select(LINES, HALVED_COLUMNS, has_third_pass(own));
    let groups_across = (size.x + group_columns - 1u) / group_columns;
    let down = group / groups_across;
    let left = (group - down * groups_across) * group_columns;
    let top = down * own.rows_per_invocation;
    let bottom = min(top + own.rows_per_invocation, size.y);
    let width = min(group_columns, size.x - left);

    // The column midway between the first two lines.
    let first = f32(left) + select(0.5, 0.25 - 0.5 * f32(MARGIN_LINES), has_third_pass(own));
    let last_pair = select((width - 1u) >> 1u, width - 1u + MARGIN_LINES, has_third_pass(own));
    let column = first + 2.0 * line_gap() * f32(invocation);
    let pace = fastest_step(first + vec2(0.0, 2.0 * line_gap() * f32(last_pair)), vec2f(vec2(top, bottom)));
    // Which of a pair's columns has the line that lies further left.
    let left_column = u32(spacing_of(line_at(f32(left), f32(top))) < 0.0);

    var walker = Walker();
    walker.row = -1e9;
    // It starts 5 rows early, so that the first row of the output gets all of its crossings.
    var row = i32(top) - 5;
    for (var slab_top = top; slab_top < bottom; slab_top += SLAB_ROWS) {
        let slab_bottom = min(slab_top + SLAB_ROWS, bottom);
        for (; invocation <= last_pair && row < i32(slab_bottom); row++) {
            walker = advance(walker, column, f32(row), floor(pace * f32(row) + pace) - floor(pace * f32(row)));
            let pair = &slab[u32(row) % SLAB_ROWS][invocation];
            (*pair)[left_column] = first_of(walker.left);
            (*pair)[1u - left_column] = first_of(walker.right);
            walker = Walker(without_first(walker.left), without_first(walker.right), walker.row);
        }
        workgroupBarrier();
        store_slab(vec2(left, slab_top), vec2(width, slab_bottom - slab_top), invocation);
        workgroupBarrier();
    }
}
