//! The public handle: a device, and all that is kept on it.

use std::sync::Arc;

use super::device::adapter::GpuOptions;
use super::device::buffers::Slots;
use super::device::context::lock;
use super::device::open::{Counters, Device};
use super::device::wait::finish;
use super::pass::encoders::Encoders;
use super::pass::scratch::Scratch;
use super::shader::pipeline::Pipelines;
use super::wgpu;
use crate::Result;

/// A device with quadwarp's pipelines and buffers. Clones share them, and any thread may use one.
#[derive(Clone)]
pub struct Gpu(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub pipelines: Pipelines,
    pub slots: Slots,
    pub scratch: Scratch,
    pub encoders: Encoders,
    pub device: Arc<Device>,
}

impl Gpu {
    /// Opens a device of its own.
    pub fn open(options: &GpuOptions) -> Result<Self> {
        finish(Self::open_async(options))
    }

    /// The async form of [`open`](Self::open).
    pub async fn open_async(options: &GpuOptions) -> Result<Self> {
        Device::open(options).await.map(Self::new)
    }

    /// Uses the caller's device, and leaves its error handlers alone.
    ///
    /// Of the options, only the memory budget, the time-out and the pipeline cache apply. wgpu's downlevel limits suffice.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue, options: &GpuOptions) -> Result<Self> {
        Device::new(device.clone(), queue.clone(), options).map(Self::new)
    }

    fn new(device: Device) -> Self {
        let device = Arc::new(device);
        Self(Arc::new(Shared {
            pipelines: Pipelines::new(Arc::clone(&device)),
            slots: Slots::default(),
            scratch: Scratch::default(),
            encoders: Encoders::default(),
            device,
        }))
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.0.device.context.device
    }

    /// Its queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.0.device.context.queue
    }

    /// The adapter behind it.
    pub fn info(&self) -> &wgpu::AdapterInfo {
        &self.0.device.info
    }

    /// Whether the adapter runs on the CPU, so that its times say nothing of a real GPU.
    pub fn is_software(&self) -> bool {
        self.0.device.info.device_type == wgpu::DeviceType::Cpu
    }

    /// What it has done so far.
    pub fn counters(&self) -> Counters {
        *lock(&self.0.device.counters)
    }

    /// Whether the device was lost or timed out, so that every later call fails.
    pub fn has_failed(&self) -> bool {
        self.0.device.context.fault.get().is_some()
    }

    /// Runs a future to its end, as this platform can.
    #[allow(dead_code, reason = "a warper needs it of only one version of wgpu")]
    pub(crate) fn finish<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
        finish(future)
    }

    /// A new device if this one is its own and of no more use, and else the same.
    pub(crate) fn renewed(&self) -> Result<Self> {
        self.0.device.reopen.as_ref().filter(|_| self.has_failed()).map_or_else(|| Ok(self.clone()), Self::open)
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Gpu").field(&self.0.device.info.name).field(&self.0.device.info.backend).finish()
    }
}
