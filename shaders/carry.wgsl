// Adds a source's receipts to an output's, so that a loss anywhere in a chain of warps shows at its end.

fn work(group: vec2u, local: vec2u) {
    atomicAdd(&receipts, input[0]);
}
