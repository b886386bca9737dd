//! When `auto` takes the GPU.
//!
//! The CPU's rate is measured. The GPU's figures are assumptions, on the slow side of a current
//! integrated GPU; docs/gpu.md lists them.

use crate::Task;
use crate::raster::area;

const CPU_TAPS_PER_SECOND: f64 = 1.5e9;
const GPU_TAPS_PER_SECOND: f64 = 30e9;
const BYTES_PER_SECOND: f64 = 4e9;
const ROUND_TRIP_SECONDS: f64 = 0.5e-3;

/// Opening a device and compiling the first pipelines.
const START_UP_SECONDS: f64 = 0.4;

/// A rough size of some work.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    pub taps: f64,
    /// What would cross the bus.
    pub bytes: f64,
}

impl Estimate {
    pub fn of(tasks: &[Task<'_>]) -> Self {
        tasks.iter().fold(Self::default(), |sum, Task { source, output, warp, .. }| {
            let (drawn, whole) = (area(warp.size) as f64, area(source.size()) as f64);
            let frame = [[0.0; 2], warp.size.map(f64::from)];
            let window = warp.homography(source.size()).inverse().map_box_within(frame, source.size());
            let read = window.map_or(0.0, |[least, most]| (most - least).element_product()).min(whole);
            // A footprint's taps grow with the shrink until the pyramid takes over.
            let sampled = if warp.antialias { read.clamp(drawn, 9.0 * drawn) } else { drawn };
            let width = (2 * warp.effective_filter().radius()).max(1) as f64;
            Self {
                taps: sum.taps + sampled * width * width,
                bytes: sum.bytes + read * source.format().bytes() as f64 + drawn * output.format().bytes() as f64,
            }
        })
    }

    /// The seconds that an open GPU would save. Negative where it would lose.
    pub fn saving(self, threads: usize) -> f64 {
        let on_gpu = ROUND_TRIP_SECONDS + self.bytes / BYTES_PER_SECOND + self.taps / GPU_TAPS_PER_SECOND;
        self.taps / (CPU_TAPS_PER_SECOND * threads as f64) - on_gpu
    }
}

/// Whether to use the GPU for work on which it would save `saving` seconds.
///
/// A closed device is opened once it would have paid for itself on this work and on the work so
/// far, on which it would have saved `forgone`. That is never more than twice as slow as knowing
/// the future.
pub(super) fn takes_gpu(saving: f64, forgone: f64, open: bool) -> bool {
    saving > 0.0 && (open || saving + forgone > START_UP_SECONDS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Estimate = Estimate { taps: 2e6 * 36.0, bytes: 12e6 };

    #[test]
    fn small_or_cheap_work_stays_on_the_cpu_even_beside_an_open_device() {
        let icon = Estimate { taps: 4096.0 * 16.0, bytes: 32e3 };
        let nearest = Estimate { taps: 2e6, ..FRAME };
        for work in [icon, nearest] {
            assert!(!takes_gpu(work.saving(1), 100.0, true));
        }
    }

    #[test]
    fn one_frame_uses_an_open_device_but_does_not_open_one() {
        assert!(takes_gpu(FRAME.saving(2), 0.0, true));
        assert!(!takes_gpu(FRAME.saving(2), 0.0, false));
    }

    #[test]
    fn a_huge_image_or_a_long_run_opens_the_device() {
        assert!(takes_gpu(Estimate { taps: 4e8 * 16.0, bytes: 24e8 }.saving(2), 0.0, false));
        assert!(takes_gpu(FRAME.saving(2), 30.0 * FRAME.saving(2), false));
    }

    #[test]
    fn many_cores_keep_the_work() {
        assert!(!takes_gpu(FRAME.saving(64), 100.0, true));
    }
}
