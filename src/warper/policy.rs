//! When `auto` takes the GPU: it times both sides on the work at hand, and keeps the faster.
//!
//! Nothing is assumed of either. Work is sorted into classes of like size, since a GPU that wins on
//! a large shrink may lose on a small copy.

use std::collections::HashMap;

use crate::Task;
use crate::raster::area;

/// Opening a device and compiling takes some tenths of a second, and may gain nothing. So it waits for a run
/// that has had this many warps, and has spent this long on them.
const OPENING_CALLS: u32 = 8;
const OPENING_SECONDS: f64 = 2.0;

/// Drivers take tens of megabytes, which warps of fewer taps than this would hardly repay.
const OPENING_TAPS: f64 = 4e6;

/// Fewer taps than this take one core about as long as a round trip to a device takes.
const LEAST_TAPS: f64 = 5e5;

/// The share of its time that a run may lose by trying the side that has been slower.
const REGRET: f64 = 0.03;

/// The most seconds that are saved up for that.
const MAX_CREDIT: f64 = 2.0;

/// How far one slow warp moves an estimate. A fast one sets it, since noise only ever adds time.
const DRIFT: f64 = 0.25;

/// A rough size of some work.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    pub taps: f64,
    /// What would cross the bus.
    pub bytes: f64,
}

impl Estimate {
    pub fn of(tasks: &[Task<'_>]) -> Self {
        tasks.iter().fold(Self::default(), |sum, task @ Task { source, request, .. }| {
            // A tensor's pixels come back from the device as floats.
            let pixel = if task.storing.is_some() { 4 * source.format().channels() } else { task.blended().bytes() };
            let (drawn, whole) = (area(request.size()) as f64, area(source.size()) as f64);
            let read = request.extent_read(task.picture().size).element_product().min(whole);
            // A footprint's taps grow with the shrink until the pyramid takes over.
            let sampled = if request.sampling().antialias { read.clamp(drawn, 9.0 * drawn) } else { drawn };
            let width = (2 * request.effective_filter(task.picture().size).radius()).max(1) as f64;
            Self {
                taps: sum.taps + sampled * width * width,
                bytes: sum.bytes + read * source.format().bytes() as f64 + drawn * pixel as f64,
            }
        })
    }

    /// Within a class, the taps differ by at most 4 times, and so do the bytes for a tap.
    fn class(self) -> [i32; 2] {
        [self.taps, self.bytes / self.taps].map(|size| (size.log2() / 2.0).floor() as i32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Cpu,
    Gpu,
}

#[derive(Default)]
pub(super) struct Policy {
    /// For each class, the seconds for a tap on each side that has been timed.
    rates: HashMap<[i32; 2], [Option<f64>; 2]>,
    calls: u32,
    seconds: f64,
    /// The seconds that trials may still lose. Negative after one that lost more.
    credit: f64,
    /// The seconds that have to pass before a device that failed is tried again.
    pause: f64,
}

impl Policy {
    /// The caller opens the device if it is told to use it.
    pub fn choose(&mut self, work: Estimate, is_open: bool) -> Side {
        let may_open = self.calls >= OPENING_CALLS && self.seconds >= OPENING_SECONDS && work.taps >= OPENING_TAPS;
        if work.taps < LEAST_TAPS || self.pause > 0.0 || !(is_open || may_open) {
            return Side::Cpu;
        }
        match self.rates.get(&work.class()).copied().unwrap_or_default() {
            [_, None] if self.credit >= 0.0 => Side::Gpu,
            [Some(cpu), Some(gpu)] => {
                let (faster, slower) = if gpu < cpu { (Side::Gpu, Side::Cpu) } else { (Side::Cpu, Side::Gpu) };
                // Charged at once, so that warps on other threads do not spend the same credit.
                let loss = (cpu - gpu).abs() * work.taps;
                if self.credit < loss.max(cpu.min(gpu) * work.taps) {
                    return faster;
                }
                self.credit -= loss;
                slower
            }
            _ => Side::Cpu,
        }
    }

    /// `has_compiled` says that the time holds a start-up which will not come again.
    pub fn observe(&mut self, work: Estimate, side: Side, seconds: f64, has_compiled: bool) {
        self.calls = self.calls.saturating_add(1);
        self.seconds += seconds;
        self.pause -= seconds;
        self.credit = (self.credit + REGRET * seconds).min(MAX_CREDIT);
        if work.taps < LEAST_TAPS || has_compiled {
            return;
        }
        let (rates, rate) = (self.rates.entry(work.class()).or_default(), seconds / work.taps);
        if let ([Some(cpu), None], Side::Gpu) = (*rates, side) {
            self.credit -= (rate - cpu).max(0.0) * work.taps;
        }
        let known = &mut rates[side as usize];
        *known = Some(known.map_or(rate, |known| rate.min(known + DRIFT * (rate - known))));
    }

    /// The GPU failed after this many seconds, which may be a whole time-out.
    pub fn failed(&mut self, seconds: f64) {
        self.pause = (seconds / REGRET).max(OPENING_SECONDS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Estimate = Estimate { taps: 2e6 * 36.0, bytes: 12e6 };
    const COPY: Estimate = Estimate { taps: 2e6, bytes: 12e6 };

    /// A machine that takes so many seconds on each side, with up to a third more by chance.
    struct Run {
        policy: Policy,
        is_open: bool,
        count: u32,
    }

    impl Run {
        fn new(is_open: bool) -> Self {
            Self { policy: Policy::default(), is_open, count: 0 }
        }

        /// The time taken, over that of always using the faster side.
        fn regret(&mut self, rounds: u32, works: &[(Estimate, [f64; 2])]) -> f64 {
            let (mut taken, mut best) = (0.0, 0.0);
            for &(work, seconds) in (0..rounds).flat_map(|_| works) {
                self.count += 1;
                let (noise, side) =
                    (1.0 + f64::from(self.count * 7 % 11) / 30.0, self.policy.choose(work, self.is_open));
                let opens = side == Side::Gpu && !std::mem::replace(&mut self.is_open, true);
                let time = seconds[side as usize] * noise + if opens { 0.5 } else { 0.0 };
                self.policy.observe(work, side, time, opens);
                (taken, best) = (taken + time, best + seconds[0].min(seconds[1]) * noise);
            }
            taken / best
        }
    }

    #[test]
    fn a_fast_card_is_kept_even_beside_many_cores_and_a_slow_one_is_dropped() {
        for seconds in [[0.04, 0.004], [0.003, 0.001], [0.02, 0.03], [0.02, 2.0], [0.02, 0.02]] {
            let regret = Run::new(false).regret(50_000, &[(FRAME, seconds)]);
            assert!(regret < 1.08, "{seconds:?}: {regret}");
        }
    }

    #[test]
    fn each_kind_of_work_goes_to_its_own_side() {
        assert!(Run::new(true).regret(3000, &[(FRAME, [0.04, 0.006]), (COPY, [0.002, 0.005])]) < 1.06);
    }

    #[test]
    fn a_side_that_changes_its_speed_is_found_out() {
        let mut run = Run::new(true);
        for seconds in [[0.02, 0.005], [0.02, 0.1], [0.02, 0.005]] {
            assert!(run.regret(5000, &[(FRAME, seconds)]) < 1.2, "{seconds:?}");
        }
    }

    #[test]
    fn one_huge_photo_or_many_icons_open_nothing() {
        let (huge, icon) = (Estimate { taps: 6e9, bytes: 24e8 }, Estimate { taps: 256.0 * 256.0 * 16.0, bytes: 4e5 });
        for (rounds, work) in [(3, (huge, [30.0, 1.0])), (100_000, (icon, [1e-4, 5e-4])), (20, (FRAME, [0.04, 0.004]))]
        {
            let mut run = Run::new(false);
            run.regret(rounds, &[work]);
            assert!(!run.is_open);
        }
    }

    #[test]
    fn a_device_that_timed_out_is_left_alone_for_long() {
        let mut run = Run::new(true);
        run.policy.failed(60.0);
        assert!(run.regret(1000, &[(FRAME, [1.0, 0.1])]) > 9.9);
        run.regret(1000, &[(FRAME, [1.0, 0.1])]);
        assert!(run.regret(1000, &[(FRAME, [1.0, 0.1])]) < 1.1);
    }
}
