//! Timing rivals in alternation, so that a noisy moment hits all alike.

use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The best time of each, in ms.
pub fn race<const N: usize>(mut runners: [&mut dyn FnMut() -> Result<()>; N], rounds: usize) -> Result<[f64; N]> {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (run, best) in runners.iter_mut().zip(&mut best) {
            let started = Instant::now();
            run()?;
            *best = best.min(started.elapsed().as_secs_f64() * 1e3);
        }
    }
    Ok(best)
}
