//! The buffers that a warp on the device borrows until the device is done with it.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, Weak};

use super::device::buffers::{GrowableBuffer, PARAMETERS, STORAGE};
use super::device::context::lock;
use super::device::open::Device;
use super::levels::Arenas;
use super::wgpu;
use crate::Result;

/// In bytes: room for 4,096 tiles, so that moving the corners hardly ever needs a larger buffer.
const LEAST_PARAMETERS: u64 = 1 << 20;

#[derive(Default)]
pub(crate) struct Scratch {
    parameters: GrowableBuffer,
    completions: GrowableBuffer,
    pub arenas: Arenas,
}

impl Scratch {
    /// They arrive at the start of the queue's next submission.
    pub fn write_parameters(&mut self, device: &Device, bytes: &[u8]) -> Result<wgpu::Buffer> {
        let room = (bytes.len() as u64).next_power_of_two().max(LEAST_PARAMETERS.min(device.binding_limit));
        let buffer = self.parameters.at_least(device, room, room, PARAMETERS)?;
        device.context.queue.write_buffer(&buffer, 0, bytes);
        Ok(buffer)
    }

    /// A completion counter for work whose result is never read back. The shaders need one all the same.
    pub fn completions(&mut self, device: &Device) -> Result<wgpu::Buffer> {
        self.completions.at_least(device, 4, 4, STORAGE)
    }
}

#[derive(Default)]
pub(crate) struct Pool {
    idle: Mutex<Vec<Scratch>>,
    /// The bytes of the pyramids that still sources keep.
    pub cache: Arc<AtomicU64>,
}

/// It goes back to its pool when it is dropped.
pub(crate) struct Loan {
    pub scratch: Scratch,
    /// Weak, since the pool's buffers keep the device alive, and the device's callbacks keep loans.
    pool: Weak<Pool>,
}

impl Pool {
    pub fn lend(self: &Arc<Self>) -> Loan {
        Loan { scratch: lock(&self.idle).pop().unwrap_or_default(), pool: Arc::downgrade(self) }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.upgrade() {
            lock(&pool.idle).push(std::mem::take(&mut self.scratch));
        }
    }
}
