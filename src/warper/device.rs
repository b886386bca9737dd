//! A warper's GPU: opened when it is wanted, and replaced when it is lost.

use std::sync::{Mutex, PoisonError};

use super::policy::{Work, takes_gpu};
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
        if tasks.iter().any(|task| task.onto)
            || matches!(tasks, [task] if crate::cpu::is_small(task))
            || self.state().absent
        {
            return None;
        }
        let saving = Work::of(tasks).saving(threads());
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

    /// `None` leaves the tasks to the CPU.
    pub(super) async fn on_device(&self, tasks: &mut [Task<'_>]) -> Result<Option<Ran>> {
        let chosen = match self.backend {
            Backend::Gpu => Some(self.device.state().open(&self.device.options)?),
            Backend::Auto => self.device.worthwhile(tasks, || self.threads()),
            Backend::Cpu | Backend::Reference => None,
        };
        let Some(gpu) = chosen else { return Ok(None) };
        match gpu.run(tasks).await {
            Ok(()) => Ok(Some(Ran { backend: Backend::Gpu, adapter: Some(gpu.info().name.as_str().into()) })),
            Err(error) if self.backend == Backend::Auto => {
                log::warn!("{error}; finishing on the CPU");
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
