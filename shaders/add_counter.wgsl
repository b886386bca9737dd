// Adds a source's completion counter to an output's, so that work lost anywhere in a chain of warps shows at its end.

fn run_invocation(pixel: vec2u, local: vec2u, rounds: u32) {
    atomicAdd(&completions, input[0]);
}
