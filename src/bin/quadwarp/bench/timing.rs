//! Timing rivals in alternation, so that a noisy moment hits all alike.

use std::time::{Duration, Instant};

use quadwarp::Result;

/// Rivals take turns until this time is up, and at least [`LEAST_RUNS`] times.
const PATIENCE: Duration = Duration::from_millis(400);
const LEAST_RUNS: usize = 3;

/// It returns when its work is done.
pub type Runner<'a> = Box<dyn FnMut() -> Result<()> + 'a>;

/// The runs of one rival, in milliseconds.
#[derive(Clone, Copy)]
pub struct Times {
    pub best: f64,
    pub median: f64,
    /// From the first quartile to the third.
    pub spread: f64,
    pub runs: usize,
}

impl Times {
    fn of(mut times: Vec<f64>) -> Option<Self> {
        times.sort_by(f64::total_cmp);
        let last = times.len().checked_sub(1)?;
        let quartile = |quarters: usize| times[last * quarters / 4].midpoint(times[(last * quarters).div_ceil(4)]);
        Some(Self { best: times[0], median: quartile(2), spread: quartile(3) - quartile(1), runs: times.len() })
    }
}

/// Each runs once untimed, which compiles its shaders. With `is_quick`, there is no more than the least number of runs.
pub fn race<const N: usize>(mut runners: [Option<Runner<'_>>; N], is_quick: bool) -> Result<[Option<Times>; N]> {
    runners.iter_mut().flatten().try_for_each(|run| run())?;
    let (started, mut times) = (Instant::now(), [const { Vec::new() }; N]);
    for _ in (0..).take_while(|&round| round < LEAST_RUNS || (!is_quick && started.elapsed() < PATIENCE)) {
        for (run, times) in runners.iter_mut().zip(&mut times) {
            let (Some(run), started) = (run, Instant::now()) else { continue };
            run()?;
            times.push(started.elapsed().as_secs_f64() * 1e3);
        }
    }
    Ok(times.map(Times::of))
}
