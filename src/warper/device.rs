//! A warper's GPU: opened when it is wanted, and replaced when it is lost.

use std::sync::{Mutex, PoisonError};

use super::policy::{Estimate, takes_gpu};
use super::{Backend, Ran, Warper};
use crate::gpu::{Gpu, GpuError, GpuOptions};
use crate::{Error, Result, Task};

#[derive(Default)]
pub(super) struct Device {
    options: GpuOptions,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    gpu: Option<Gpu>,
    /// `auto` has looked, and there is no hardware to use.
    absent: bool,
    /// The seconds that a GPU would have saved since the last try.
    forgone: f64,
}

impl Device {
    pub fn new(backend: Backend, options: GpuOptions, gpu: Option<Gpu>) -> Result<Self> {
        let absent = gpu.as_ref().is_some_and(Gpu::is_software);
        let device = Self { options, state: Mutex::new(State { gpu, absent, forgone: 0.0 }) };
        if backend == Backend::Gpu {
            device.state().open(&device.options)?;
        }
        Ok(device)
    }

    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The GPU, if `auto` should use it.
    fn worthwhile(&self, tasks: &[Task<'_>], threads: impl FnOnce() -> usize) -> Option<Gpu> {
        // Pixels that were drawn over could not be drawn again after a fault.
        if tasks.iter().any(|task| task.onto) || self.state().absent {
            return None;
        }
        let saving = Estimate::of(tasks).saving(threads());
        let mut state = self.state();
        if !takes_gpu(saving, state.forgone, state.gpu.as_ref().is_some_and(|gpu| !gpu.has_failed())) {
            state.forgone += saving.max(0.0);
            return None;
        }
        state.forgone = 0.0;
        let mut options = self.options.clone();
        options.hardware_only = true;
        let opened = state.open(&options).inspect_err(|error| match error {
            Error::Gpu(GpuError::NoAdapter) => log::debug!("there is no hardware GPU; using the CPU"),
            _ => log::warn!("{error}; using the CPU"),
        });
        state.absent = opened.is_err();
        opened.ok()
    }

    /// `None` leaves the tasks to the CPU.
    pub async fn run(
        &self,
        backend: Backend,
        tasks: &mut [Task<'_>],
        threads: impl FnOnce() -> usize,
    ) -> Result<Option<Ran>> {
        let chosen = match backend {
            Backend::Gpu => Some(self.state().open(&self.options)?),
            Backend::Auto => self.worthwhile(tasks, threads),
            Backend::Cpu | Backend::Reference => None,
        };
        let Some(gpu) = chosen else { return Ok(None) };
        match gpu.run(tasks).await {
            Ok(()) => Ok(Some(Ran { backend: Backend::Gpu, adapter: Some(gpu.info().name.as_str().into()) })),
            Err(error) if backend == Backend::Auto => {
                log::warn!("{error}; finishing on the CPU");
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

impl State {
    fn open(&mut self, options: &GpuOptions) -> Result<Gpu> {
        let gpu = match &self.gpu {
            Some(gpu) => gpu.replacement().map_or_else(|| Ok(gpu.clone()), Gpu::open)?,
            None => Gpu::open(options)?,
        };
        Ok(self.gpu.insert(gpu).clone())
    }
}

impl Warper {
    /// The device, if one is open.
    pub fn gpu(&self) -> Option<Gpu> {
        self.device.state().gpu.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Filter, Homography, Image, PixelFormat, Warp};

    static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

    struct Recorder;
    impl log::Log for Recorder {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, record: &log::Record<'_>) {
            WARNINGS.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }

    #[test]
    fn auto_leaves_a_failed_warp_to_the_cpu_with_a_warning_and_later_recovers() {
        log::set_logger(&Recorder).unwrap();
        log::set_max_level(log::LevelFilter::Warn);
        // Built by hand, because `auto` would not take a software adapter.
        let gpu = Gpu::open(&GpuOptions::new()).unwrap();
        let device =
            Device { state: Mutex::new(State { gpu: Some(gpu.clone()), ..State::default() }), ..Device::default() };
        let source = Image::new([400, 400], PixelFormat::GRAY8).unwrap();
        let warp = Warp::new(Homography::from_rotation(0.1).unwrap(), [400, 400]).unwrap().filter(Filter::Lanczos3);
        let run = || {
            let mut output = source.clone();
            let tasks = &mut [Task::new(source.view(), output.view_mut(), &warp).unwrap()];
            pollster::block_on(device.run(Backend::Auto, tasks, || 1)).unwrap().map(|ran| ran.backend())
        };
        assert_eq!(run(), Some(Backend::Gpu));
        gpu.device().destroy();
        assert_eq!(run(), None);
        assert!(WARNINGS.lock().unwrap().iter().any(|warning| warning.ends_with("finishing on the CPU")));
        // A lost device is opened again once that has paid for itself.
        assert!((0..1000).any(|_| run() == Some(Backend::Gpu)));
    }
}
