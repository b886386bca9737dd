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
    run_group(own, index - own.first_group, invocation);
    if invocation == 0u {
        atomicAdd(&completions, 1u);
    }
}
