//! wgpu's device and queue, and whether they can still be trusted.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::wgpu;
use crate::Result;
use crate::error::GpuError;

/// The device and its state, which the polling thread shares with the callers.
pub(crate) struct Context {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    #[cfg_attr(target_family = "wasm", expect(dead_code, reason = "the browser has a watchdog of its own"))]
    pub timeout: Duration,
    /// Why the device is of no more use.
    pub fault: Arc<OnceLock<GpuError>>,
    /// OpenGL has one context, and wgpu panics if it has to wait long for it.
    turn: Option<Mutex<()>>,
}

/// No data behind these locks is left half changed by a panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Context {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue, timeout: Duration) -> Self {
        let turn = (device.adapter_info().backend == wgpu::Backend::Gl).then(Mutex::default);
        Self { device, queue, timeout, fault: Arc::default(), turn }
    }

    /// A device that has hung is not trusted again. Nor is it ever closed, since that would wait for it without limit.
    #[cfg(not(target_family = "wasm"))]
    pub fn give_up(&self) -> GpuError {
        std::mem::forget((self.device.clone(), self.queue.clone()));
        self.fault.get_or_init(|| GpuError::Timeout { limit: self.timeout }).clone()
    }

    /// Runs calls into wgpu, and reports a panic or a lost device as an error.
    pub fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _turn = self.turn.as_ref().map(lock);
        let healthy = || self.fault.get().map_or(Ok(()), |fault| Err(fault.clone()));
        healthy()?;
        let result = catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|panic| Err(self.fault.get_or_init(|| GpuError::from_panic(&*panic)).clone().into()));
        if let Err(crate::Error::Gpu(lost @ GpuError::Lost { .. })) = &result {
            self.fault.get_or_init(|| lost.clone());
        }
        healthy()?;
        result
    }
}

impl From<wgpu::Error> for GpuError {
    fn from(error: wgpu::Error) -> Self {
        match error {
            wgpu::Error::OutOfMemory { .. } => Self::OutOfMemory,
            other => Self::Validation { cause: other.to_string() },
        }
    }
}
