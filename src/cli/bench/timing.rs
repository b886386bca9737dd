//! Timing rivals in alternation, so that a noisy moment hits all alike.

use std::time::{Duration, Instant};

use quadwarp::Result;

/// Rivals take turns until this time is up, and at least [`LEAST_RUNS`] times.
const PATIENCE: Duration = Duration::from_millis(400);
const LEAST_RUNS: usize = 3;

/// One run. Where the work is on a GPU, the time that the host takes to record it is apart.
#[derive(Clone, Copy)]
pub struct Run {
    pub work: Duration,
    pub host: Option<Duration>,
}

/// It returns when its work is done.
pub type Runner<'a> = Box<dyn FnMut() -> Result<Run> + 'a>;

/// The times of quadwarp, the plain shader, the mipmaps and the limit.
pub type Rivals = [Option<Times>; 4];

/// Times all of a call.
pub fn timed<'a>(mut work: impl FnMut() -> Result<()> + 'a) -> Runner<'a> {
    Box::new(move || {
        let started = Instant::now();
        work().map(|()| Run { work: started.elapsed(), host: None })
    })
}

/// The runs of one rival, in milliseconds.
#[derive(Clone, Copy)]
pub struct Times {
    pub best: f64,
    pub median: f64,
    /// From the first quartile to the third.
    pub spread: f64,
    pub runs: usize,
    /// The median of the host's own times.
    pub host: Option<f64>,
}

impl Times {
    fn of(runs: Vec<Run>) -> Option<Self> {
        let sorted = |time: fn(&Run) -> Option<Duration>| {
            let mut times: Vec<f64> = runs.iter().filter_map(time).map(|time| time.as_secs_f64() * 1e3).collect();
            times.sort_by(f64::total_cmp);
            times
        };
        let (times, hosts) = (sorted(|run| Some(run.work)), sorted(|run| run.host));
        let host = hosts.get(hosts.len() / 2).copied();
        let last = times.len().checked_sub(1)?;
        let quartile = |quarters: usize| times[last * quarters / 4].midpoint(times[(last * quarters).div_ceil(4)]);
        Some(Self { best: times[0], median: quartile(2), spread: quartile(3) - quartile(1), runs: times.len(), host })
    }
}

/// Each runs once untimed, which compiles its shaders. With `is_quick`, there is no more than the least number of runs.
pub fn race<const N: usize>(mut runners: [Option<Runner<'_>>; N], is_quick: bool) -> Result<[Option<Times>; N]> {
    runners.iter_mut().flatten().try_for_each(|run| run().map(drop))?;
    let (started, mut times) = (Instant::now(), [const { Vec::new() }; N]);
    for _ in (0..).take_while(|&round| round < LEAST_RUNS || (!is_quick && started.elapsed() < PATIENCE)) {
        for (run, times) in runners.iter_mut().zip(&mut times) {
            times.extend(run.as_mut().map(|run| run()).transpose()?);
        }
    }
    Ok(times.map(Times::of))
}
