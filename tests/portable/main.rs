//! Part of the suite, which `scripts/cross` runs for NEON.

#[path = "../suite/agreement.rs"]
mod agreement;
#[path = "../suite/lenses.rs"]
mod lenses;
#[path = "../suite/passes.rs"]
mod passes;
#[path = "../suite/sampling.rs"]
mod sampling;
#[path = "../suite/support.rs"]
#[allow(dead_code, reason = "the rest of the suite uses it")]
mod support;
#[path = "../suite/symmetry.rs"]
mod symmetry;
#[path = "../suite/tables.rs"]
mod tables;

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_is_what_runs() {
    assert!(support::CPUS.iter().any(|(name, _)| name == "neon"));
}
