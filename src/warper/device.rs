//! A warper's GPU: opened when it is wanted, and replaced when it is lost.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::any_gpu::AnyGpu;
use super::any_gpu::own::GpuOptions;
use super::policy::{Estimate, Policy, Side};
use super::{Backend, Ran};
use crate::cpu::Host;
use crate::error::GpuError;
use crate::{Error, Result, Task};

#[derive(Default)]
pub(super) struct Device {
    options: GpuOptions,
    state: Mutex<State>,
    /// Held while a device is opened, which is too slow to do under the other lock.
    opening: Mutex<()>,
}

#[derive(Default)]
struct State {
    gpu: Option<AnyGpu>,
    /// `auto` has looked, and there is no hardware to use.
    absent: bool,
    policy: Policy,
}

fn ran_on(gpu: &AnyGpu) -> Ran {
    Ran { backend: Backend::Gpu, adapter: Some(gpu.name().into()) }
}

impl Device {
    pub fn new(backend: Backend, options: GpuOptions, gpu: Option<AnyGpu>) -> Result<Self> {
        let absent = gpu.as_ref().is_some_and(AnyGpu::is_software);
        let device = Self { options, state: Mutex::new(State { gpu, absent, ..State::default() }), ..Self::default() };
        if backend == Backend::Gpu {
            device.demanded()?;
        }
        Ok(device)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The device at hand, or a new one. The caller holds `opening`.
    fn open(&self, options: &GpuOptions) -> Result<AnyGpu> {
        // This clone outlives the lock, so a failed device is not closed under it.
        let old = self.state().gpu.clone();
        let gpu = match &old {
            Some(gpu) => gpu.renewed()?,
            None => AnyGpu::open(options)?,
        };
        self.state().gpu = Some(gpu.clone());
        Ok(gpu)
    }

    fn demanded(&self) -> Result<AnyGpu> {
        let _opening = self.opening.lock().unwrap_or_else(PoisonError::into_inner);
        self.open(&self.options)
    }

    /// The GPU, if `auto` should use it.
    fn worthwhile(&self, work: Estimate) -> Option<AnyGpu> {
        let mut state = self.state();
        let open = state.gpu.clone().filter(|gpu| !gpu.has_failed());
        match state.policy.choose(work, open.is_some()) {
            Side::Cpu => return None,
            Side::Gpu if open.is_some() => return open,
            Side::Gpu => drop(state),
        }
        // While one thread opens it, the others keep the CPU busy.
        let _opening = self.opening.try_lock().ok()?;
        let mut options = self.options.clone();
        options.hardware_only = true;
        let opened = self.open(&options).inspect_err(|error| match error {
            Error::Gpu(GpuError::NoAdapter) => log::debug!("there is no hardware GPU; using the CPU"),
            _ => log::warn!("{error}; using the CPU"),
        });
        self.state().absent = !opened.as_ref().is_ok_and(|gpu| !gpu.has_failed());
        opened.ok()
    }

    pub async fn run(
        &self,
        backend: Backend,
        tasks: &mut [Task<'_>],
        host: Host<'_>,
        on_host: impl FnOnce(&mut [Task<'_>]) -> Result<Ran>,
    ) -> Result<Ran> {
        if backend == Backend::Gpu {
            let gpu = self.demanded()?;
            return gpu.run(tasks, host).await.map(|()| ran_on(&gpu));
        }
        // Pixels that were drawn over could not be drawn again after a fault.
        let is_onto = tasks.iter().any(|task| task.request.onto);
        // A browser can open no device in passing, and has no `Instant`.
        if backend != Backend::Auto || is_onto || cfg!(target_family = "wasm") || self.state().absent {
            return on_host(tasks);
        }
        let work = Estimate::of(tasks);
        if let Some(gpu) = self.worthwhile(work) {
            let (started, before) = (Instant::now(), gpu.compiled_pipelines());
            let result = gpu.run(tasks, host).await;
            let seconds = started.elapsed().as_secs_f64();
            let Err(error) = result else {
                self.state().policy.observe(work, Side::Gpu, seconds, gpu.compiled_pipelines() > before);
                return Ok(ran_on(&gpu));
            };
            log::warn!("{error}; finishing on the CPU");
            self.state().policy.failed(seconds);
        }
        let started = Instant::now();
        on_host(tasks).inspect(|_| self.state().policy.observe(work, Side::Cpu, started.elapsed().as_secs_f64(), false))
    }
}

#[cfg(feature = "wgpu31")]
impl super::Warper {
    /// The device, if one of wgpu 31 is open.
    pub fn gpu(&self) -> Option<crate::gpu::Gpu> {
        match self.device.state().gpu.clone()? {
            AnyGpu::Wgpu31(gpu) => Some(gpu),
            #[cfg(feature = "wgpu30")]
            AnyGpu::Wgpu30(_) => None,
        }
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::gpu::Gpu;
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
    fn in_a_long_run_auto_opens_only_hardware_and_only_for_large_work() {
        let (device, frame) = (Device::default(), Estimate { taps: 1e8, bytes: 1e7 });
        (0..100).for_each(|_| device.state().policy.observe(frame, Side::Cpu, 1.0, false));
        assert!(device.worthwhile(Estimate { taps: 1e6, bytes: 1e5 }).is_none());
        assert!(!device.state().absent, "small work made it look for an adapter");
        let has_hardware = !Gpu::open(&GpuOptions::new()).unwrap().is_software();
        assert_eq!((device.worthwhile(frame).is_some(), device.state().absent), (has_hardware, !has_hardware));
    }

    #[test]
    fn auto_leaves_a_failed_warp_to_the_cpu_with_a_warning_and_later_recovers() {
        log::set_logger(&Recorder).unwrap();
        log::set_max_level(log::LevelFilter::Warn);
        // Built by hand, because `auto` would not take a software adapter.
        let gpu = Gpu::open(&GpuOptions::new()).unwrap();
        let device = Device {
            state: Mutex::new(State { gpu: Some(AnyGpu::Wgpu31(gpu.clone())), ..State::default() }),
            ..Device::default()
        };
        let source = Image::new([400, 400], PixelFormat::GRAY8).unwrap();
        let warp = Warp::new(Homography::from_rotation(0.1).unwrap(), [400, 400]).unwrap().filter(Filter::Lanczos3);
        let run = || {
            let mut output = source.clone();
            let tasks = &mut [Task::new(source.view(), output.view_mut(), &warp).unwrap()];
            let on_host = |_: &mut [Task<'_>]| Ok(Ran { backend: Backend::Cpu, adapter: None });
            pollster::block_on(device.run(Backend::Auto, tasks, crate::Warper::new().host(), on_host))
                .unwrap()
                .backend()
        };
        assert_eq!(run(), Backend::Gpu);
        gpu.device().destroy();
        assert_eq!(run(), Backend::Cpu);
        assert!(WARNINGS.lock().unwrap().iter().any(|warning| warning.ends_with("finishing on the CPU")));
        // A lost device is opened again once the run has gone on for a while.
        assert_eq!(run(), Backend::Cpu);
        (0..1000).for_each(|_| device.state().policy.observe(Estimate::default(), Side::Cpu, 1.0, false));
        assert_eq!(run(), Backend::Gpu);
    }
}
