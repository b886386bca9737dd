//! An open device, what is cached on it, and the guard that turns its faults into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::budget::{Load, binding_limit};
use super::pipeline::Pipelines;
use super::slot::Slots;
use super::texture::Scratch;
use super::wait::{Submission, Waiter};
use super::{GpuError, GpuOptions};
use crate::Result;

/// What a [`Gpu`] has done so far. These depend on the work, not on the hardware.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Buffers created. The library creates no textures.
    pub buffers: u64,
    /// The size of those buffers, together.
    pub buffer_bytes: u64,
    /// Pipelines compiled.
    pub pipelines: u64,
    /// Submissions to the queue.
    pub submissions: u64,
    /// Dispatches that draw tiles or build pyramid levels.
    pub dispatches: u64,
    /// Bytes of pixels sent to the device.
    pub bytes_uploaded: u64,
    /// Bytes of pixels read back.
    pub bytes_downloaded: u64,
}

/// A device with quadwarp's pipelines and buffers. Clones share them, and any thread may use one.
#[derive(Clone)]
pub struct Gpu(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub link: Arc<Link>,
    pub queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    pub limit: Load,
    pub binding_limit: u64,
    pub pipelines: Pipelines,
    pub slots: Slots,
    pub scratch: Arc<Mutex<Vec<Scratch>>>,
    pub waiter: Waiter,
    pub counters: Mutex<Counters>,
    /// The options that can open it again, unless the device is the caller's.
    pub reopen: Option<GpuOptions>,
}

/// What the waiting thread shares with the callers.
pub(super) struct Link {
    pub device: wgpu::Device,
    pub timeout: Duration,
    /// Why the device is of no more use.
    pub fault: Arc<OnceLock<GpuError>>,
    /// OpenGL has one context, and wgpu panics if it has to wait long for it.
    turn: Option<Mutex<()>>,
}

/// No data behind these locks is left half changed by a panic.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Link {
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

impl Gpu {
    /// Opens a device of its own.
    pub fn open(options: &GpuOptions) -> Result<Self> {
        pollster::block_on(Self::open_async(options))
    }

    /// The async form of [`open`](Self::open).
    pub async fn open_async(options: &GpuOptions) -> Result<Self> {
        let adapter = options.choose().await?;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("quadwarp"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: options.limits.clone().unwrap_or_else(|| adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = adapter
            .request_device(&descriptor)
            .await
            .map_err(|error| GpuError::Unusable { cause: error.to_string() })?;
        let gpu = Self::assemble(device, queue, options, true)?;
        let fault = Arc::clone(&gpu.0.link.fault);
        gpu.device().set_device_lost_callback(move |reason, message| {
            fault.get_or_init(|| GpuError::Lost {
                cause: if message.is_empty() { format!("{reason:?}") } else { message },
            });
        });
        gpu.device().on_uncaptured_error(Arc::new(|error| log::error!("wgpu: {error}")));
        Ok(gpu)
    }

    /// Uses the caller's device, and leaves its error handlers alone.
    ///
    /// Of the options, only the memory budget and the time-out apply. wgpu's downlevel limits suffice.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue, options: &GpuOptions) -> Result<Self> {
        Self::assemble(device.clone(), queue.clone(), options, false)
    }

    fn assemble(device: wgpu::Device, queue: wgpu::Queue, options: &GpuOptions, owned: bool) -> Result<Self> {
        let (limits, info) = (device.limits(), device.adapter_info());
        if limits.max_compute_invocations_per_workgroup < 256
            || limits.max_storage_buffers_per_shader_stage < 2
            || binding_limit(&limits) < 1 << 18
        {
            return Err(GpuError::Unusable { cause: "its limits are below wgpu's downlevel defaults".into() }.into());
        }
        let turn = (info.backend == wgpu::Backend::Gl).then(Mutex::default);
        let link = Arc::new(Link { device, timeout: options.timeout, fault: Arc::default(), turn });
        Ok(Self(Arc::new(Shared {
            waiter: Waiter::start(Arc::clone(&link))?,
            link,
            queue,
            info,
            limit: Load::limit(options.memory_budget, &limits),
            binding_limit: binding_limit(&limits),
            pipelines: Pipelines::default(),
            slots: Slots::default(),
            scratch: Arc::default(),
            counters: Mutex::default(),
            reopen: owned.then(|| options.clone()),
        })))
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.0.link.device
    }

    /// Its queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.0.queue
    }

    /// The adapter behind it.
    pub fn info(&self) -> &wgpu::AdapterInfo {
        &self.0.info
    }

    /// Whether the adapter runs on the CPU, so that its times say nothing of a real GPU.
    pub fn is_software(&self) -> bool {
        self.0.info.device_type == wgpu::DeviceType::Cpu
    }

    /// What it has done so far.
    pub fn counters(&self) -> Counters {
        *lock(&self.0.counters)
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.0.link.fault.get().is_some()
    }

    /// The options for a replacement, if the device is its own and of no more use.
    pub(crate) fn replacement(&self) -> Option<&GpuOptions> {
        self.0.link.fault.get().and(self.0.reopen.as_ref())
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut Counters)) {
        change(&mut lock(&self.0.counters));
    }

    /// Runs calls into wgpu, and reports whatever goes wrong as an error.
    pub(super) fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // If the cause is a lost device, a poll lets wgpu say so.
        self.0.link.attempt(|| self.scoped(work).inspect_err(|_| drop(self.device().poll(wgpu::PollType::Poll))))
    }

    /// Catches the errors that wgpu raises during `work`.
    pub(super) fn scoped<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // Bound one by one, so that a panic drops them in the reverse order, as wgpu demands.
        let outer = self.device().push_error_scope(wgpu::ErrorFilter::Validation);
        let middle = self.device().push_error_scope(wgpu::ErrorFilter::Internal);
        let inner = self.device().push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let result = work();
        // Running out of memory comes first: the invalid buffer then causes validation errors.
        let errors = [inner, middle, outer].map(|scope| pollster::block_on(scope.pop()));
        errors.into_iter().flatten().next().map_or(result, |error| Err(GpuError::from(error).into()))
    }

    /// A failed allocation is reported here, before any use of the buffer could lose the device.
    pub(super) fn create_buffer(&self, size: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let scope = self.device().push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let mapped_at_creation = usage.contains(wgpu::BufferUsages::MAP_WRITE);
        let descriptor = wgpu::BufferDescriptor { label: Some("quadwarp"), size, usage, mapped_at_creation };
        let buffer = self.device().create_buffer(&descriptor);
        self.count(|counters| {
            counters.buffers += 1;
            counters.buffer_bytes += size;
        });
        pollster::block_on(scope.pop()).map_or(Ok(buffer), |error| Err(GpuError::from(error).into()))
    }

    pub(super) fn encoder(&self) -> wgpu::CommandEncoder {
        self.device().create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("quadwarp") })
    }

    pub(super) fn submit(&self, encoder: wgpu::CommandEncoder) -> Submission {
        self.count(|counters| counters.submissions += 1);
        self.0.queue.submit([encoder.finish()])
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Gpu").field(&self.0.info.name).field(&self.0.info.backend).finish()
    }
}
