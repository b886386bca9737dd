// A dispatch is one list of workgroups: those of its first tile, then those of the next.

// The completion counter. Work that a watchdog killed can look finished, so each workgroup adds 1, and the host checks
// the sum.
@group(0) @binding(3) var<storage, read_write> completions: atomic<u32>;

// A workgroup is declared as one line, because a software adapter fills its vectors only along x.
@compute @workgroup_size(GROUP_WIDTH * GROUP_HEIGHT)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) invocation: u32,
) {
    let local = vec2(invocation % GROUP_WIDTH, invocation / GROUP_WIDTH);
    let index = group.y * groups.x + group.x;
    var low = 0u;
    var high = arrayLength(&records);
    while high - low > 1u {
        let middle = (low + high) >> 1u;
        let is_later = records[middle].tile.first_group <= index;
        low = select(low, middle, is_later);
        high = select(middle, high, is_later);
    }
    let own = load_tile(low);
    // Workgroups past the end of the list fall below the last tile, and draw nothing.
    let within = index - own.first_group;
    let columns = (own.size.x + GROUP_COLUMNS - 1u) / GROUP_COLUMNS;
    let row = within / columns;
    let top = row * GROUP_HEIGHT * own.rows_per_invocation;
    let rounds = min(own.rows_per_invocation, (own.size.y - min(top, own.size.y) + GROUP_HEIGHT - 1u) / GROUP_HEIGHT);
    // The invocation's first pixel, and the rows that it draws. Those lie GROUP_HEIGHT apart.
    run_invocation(vec2((within - row * columns) * GROUP_COLUMNS, top) + local, local, rounds);
    if invocation == 0u {
        atomicAdd(&completions, 1u);
    }
}
