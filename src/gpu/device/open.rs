//! An open device, and the guard that turns its faults into errors.

use std::sync::{Arc, Mutex};

use super::adapter::GpuOptions;
use super::budget::{DispatchLimits, Usage, binding_limit};
use super::context::{Context, lock};
use super::stored_cache::StoredCache;
use super::wait::{Submission, Waiter, catch};
use super::wgpu;
use crate::Result;
use crate::error::GpuError;

/// What a `Gpu` has done so far. These depend on the work, not on the hardware.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Buffers created. The library's only textures hold a filter's weights, 5.7 MB for each.
    pub buffers: u64,
    /// The size of those buffers, together.
    pub buffer_bytes: u64,
    /// Pipelines compiled.
    pub pipelines: u64,
    /// Submissions to the queue.
    pub submissions: u64,
    /// Dispatches of compute shaders.
    pub dispatches: u64,
    /// Bytes of pixels sent to the device.
    pub bytes_uploaded: u64,
    /// Bytes of pixels read back.
    pub bytes_downloaded: u64,
}

pub(crate) struct Device {
    pub context: Arc<Context>,
    pub info: wgpu::AdapterInfo,
    pub budget: u64,
    pub limit: Usage,
    pub binding_limit: u64,
    pub room: DispatchLimits,
    pub pipeline_cache: Option<StoredCache>,
    pub waiter: Waiter,
    pub counters: Mutex<Counters>,
    /// The options that can open it again, unless the device is the caller's.
    pub reopen: Option<GpuOptions>,
}

impl Device {
    pub async fn open(options: &GpuOptions) -> Result<Self> {
        let adapter = options.choose().await?;
        let wanted = wgpu::Features::TIMESTAMP_QUERY
            | wgpu::Features::PIPELINE_CACHE
            | wgpu::Features::FLOAT32_BLENDABLE
            | wgpu::Features::TEXTURE_FORMAT_16BIT_NORM;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("quadwarp"),
            required_features: adapter.features() & wanted,
            required_limits: options.limits.clone().unwrap_or_else(|| adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = adapter
            .request_device(&descriptor)
            .await
            .map_err(|error| GpuError::Unusable { cause: error.to_string() })?;
        let opened = Self { reopen: Some(options.clone()), ..Self::new(device, queue, options)? };
        let fault = Arc::clone(&opened.context.fault);
        opened.raw().set_device_lost_callback(move |reason, message| {
            fault.get_or_init(|| GpuError::Lost {
                cause: if message.is_empty() { format!("{reason:?}") } else { message },
            });
        });
        #[cfg(not(target_family = "wasm"))]
        opened.raw().on_uncaptured_error(Arc::new(|error| log::error!("wgpu: {error}")));
        Ok(opened)
    }

    pub fn new(device: wgpu::Device, queue: wgpu::Queue, options: &GpuOptions) -> Result<Self> {
        let (limits, info) = (device.limits(), device.adapter_info());
        let needs = [
            ("invocations in a workgroup", limits.max_compute_invocations_per_workgroup.into(), 128),
            ("storage buffers in a shader", limits.max_storage_buffers_per_shader_stage.into(), 4),
            ("bytes in a storage buffer", binding_limit(&limits), 1 << 18),
        ];
        if let Some((what, found, needed)) = needs.into_iter().find(|(_, found, needed)| found < needed) {
            return Err(
                GpuError::Unusable { cause: format!("it allows {found} {what}, and {needed} are needed") }.into()
            );
        }
        let context = Arc::new(Context::new(device, queue, options.timeout));
        Ok(Self {
            waiter: Waiter::start(Arc::clone(&context))?,
            room: DispatchLimits::new(&limits, info.device_type, options),
            pipeline_cache: options
                .pipeline_cache
                .as_ref()
                .and_then(|folder| StoredCache::open(&context.device, folder)),
            context,
            info,
            budget: options.memory_budget,
            limit: Usage::limit(options.memory_budget, &limits),
            binding_limit: binding_limit(&limits),
            counters: Mutex::default(),
            reopen: None,
        })
    }

    pub fn raw(&self) -> &wgpu::Device {
        &self.context.device
    }

    pub fn count(&self, change: impl FnOnce(&mut Counters)) {
        change(&mut lock(&self.counters));
    }

    /// Runs calls into wgpu, and reports whatever goes wrong as an error.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // If the cause is a lost device, a poll lets wgpu say so.
        self.context.attempt(|| self.scoped(work).inspect_err(|_| drop(self.raw().poll(wgpu::PollType::Poll))))
    }

    /// Catches the errors that wgpu raises during `work`.
    pub fn scoped<T, E: From<GpuError>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        use super::wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        // Running out of memory comes first: the invalid buffer then causes validation errors.
        catch(self.raw(), &[OutOfMemory, Internal, Validation], work)
    }

    /// A failed allocation is reported here, before any use of the buffer could lose the device.
    pub fn create_buffer(&self, size: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let mapped_at_creation = usage.contains(wgpu::BufferUsages::MAP_WRITE);
        let descriptor = wgpu::BufferDescriptor { label: Some("quadwarp"), size, usage, mapped_at_creation };
        self.count(|counters| {
            counters.buffers += 1;
            counters.buffer_bytes += size;
        });
        catch(self.raw(), &[wgpu::ErrorFilter::OutOfMemory], || Ok(self.raw().create_buffer(&descriptor)))
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.raw().create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("quadwarp") })
    }

    #[allow(clippy::useless_conversion, reason = "wgpu 30 returns the index bare")]
    pub fn submit(&self, encoder: wgpu::CommandEncoder) -> Submission {
        self.count(|counters| counters.submissions += 1);
        self.context.queue.submit([encoder.finish()]).into()
    }
}
