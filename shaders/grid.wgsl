// A tile's workgroups as a grid, in which each invocation has its own pixels.

fn run_group(own: Tile, group: u32, invocation: u32) {
    let local = vec2(invocation % GROUP_WIDTH, invocation / GROUP_WIDTH);
    let columns = (own.size.x + GROUP_COLUMNS - 1u) / GROUP_COLUMNS;
    let row = group / columns;
    let top = row * GROUP_HEIGHT * own.rows_per_invocation;
    let rounds = min(own.rows_per_invocation, (own.size.y - min(top, own.size.y) + GROUP_HEIGHT - 1u) / GROUP_HEIGHT);
    // The invocation's first pixel, and the rows that it draws. Those lie GROUP_HEIGHT apart.
    run_invocation(vec2((group - row * columns) * GROUP_COLUMNS, top) + local, local, rounds);
}
