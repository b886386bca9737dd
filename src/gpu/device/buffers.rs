//! Buffers that are kept from call to call.

use std::sync::Mutex;

use super::wgpu;
use super::wgpu::BufferUsages;
use async_lock::{Semaphore, SemaphoreGuard};

use super::budget::SLOTS;
use super::context::lock;
use super::open::Device;
use crate::Result;
use crate::error::GpuError;

/// The usages of the four kinds of buffer: pixels, parameters, and staging on the way up and down.
pub(crate) const STORAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);
pub(crate) const PARAMETERS: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::UNIFORM).union(BufferUsages::VERTEX).union(BufferUsages::COPY_DST);
pub(crate) const UPLOAD: BufferUsages = BufferUsages::MAP_WRITE.union(BufferUsages::COPY_SRC);
pub(crate) const READBACK: BufferUsages = BufferUsages::MAP_READ.union(BufferUsages::COPY_DST);

/// A buffer that is replaced only when it is too small.
#[derive(Default)]
pub(crate) struct GrowableBuffer(Option<wgpu::Buffer>);

impl GrowableBuffer {
    /// It grows in steps of at least a quarter, though not past `ceiling` unless it must.
    pub fn at_least(&mut self, device: &Device, bytes: u64, ceiling: u64, usage: BufferUsages) -> Result<wgpu::Buffer> {
        let held = self.0.take();
        let generous = held.as_ref().map_or(0, |held| held.size() + held.size() / 4).min(ceiling);
        let buffer = match held.filter(|held| held.size() >= bytes) {
            Some(held) => held,
            None => device.create_buffer(bytes.max(generous).max(1).next_multiple_of(256), usage)?,
        };
        Ok(self.0.insert(buffer).clone())
    }
}

/// The buffers for one piece in flight. Between pieces, `upload` is mapped and `readback` is not.
#[derive(Default)]
pub(crate) struct Slot {
    pub upload: GrowableBuffer,
    pub arenas: [GrowableBuffer; 3],
    pub parameters: GrowableBuffer,
    pub completions: GrowableBuffer,
    pub output: GrowableBuffer,
    pub readback: GrowableBuffer,
    /// Changes with each use, so that a stale readback cannot pass for a fresh one.
    pub serial: u32,
}

pub(crate) struct Slots {
    permits: Semaphore,
    idle: Mutex<Vec<Slot>>,
}

impl Default for Slots {
    fn default() -> Self {
        Self { permits: Semaphore::new(SLOTS), idle: Mutex::default() }
    }
}

/// The use of a slot. One that is dropped without [`Lease::give_back`] may be in any state, and is freed.
pub(crate) struct Lease<'a> {
    pub slot: Slot,
    slots: &'a Slots,
    _permit: SemaphoreGuard<'a>,
}

impl Slots {
    /// Only a caller that holds no lease may wait for one.
    pub async fn lease(&self) -> Lease<'_> {
        self.with_permit(self.permits.acquire().await)
    }

    pub fn try_lease(&self) -> Option<Lease<'_>> {
        self.permits.try_acquire().map(|permit| self.with_permit(permit))
    }

    fn with_permit<'a>(&'a self, permit: SemaphoreGuard<'a>) -> Lease<'a> {
        Lease { slot: lock(&self.idle).pop().unwrap_or_default(), slots: self, _permit: permit }
    }
}

impl Lease<'_> {
    pub fn give_back(self) {
        lock(&self.slots.idle).push(self.slot);
    }
}

/// Checks the completion counter, which each workgroup adds 1 to in `shaders/dispatch.wgsl`.
pub(crate) fn check_completions(bytes: &[u8], expected: u32) -> Result<()> {
    match bytes[..4] == expected.to_ne_bytes() {
        true => Ok(()),
        false => Err(GpuError::Lost { cause: "work that it reported as finished did not run".into() }.into()),
    }
}

/// Mapping a buffer that is known to be ready fails only on a lost device.
pub(crate) fn unmappable(error: impl std::fmt::Display) -> crate::Error {
    GpuError::Lost { cause: error.to_string() }.into()
}
