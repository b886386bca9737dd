//! The buffers that a warp on the device borrows.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, Weak};

use super::device::buffers::{GrowableBuffer, PARAMETERS, STORAGE};
use super::device::context::lock;
use super::device::open::Device;
use super::encode::Resource;
use super::levels::ARENAS;
use super::wgpu::Buffer;
use crate::Result;
use crate::error::GpuError;

/// The frames that an application usually has in flight.
pub(crate) const FRAMES: usize = 3;

/// In bytes: room for 4,096 tiles, so that moving the corners hardly ever needs a larger buffer.
const ROOMY_PARAMETERS: u64 = 1 << 20;

/// A pool has a shelf for each use of a buffer: the parameters, a mosaic's sums, a render pass's fragments, and the arenas of a pyramid.
const PARAMETER_SHELF: usize = 0;
const SUMS_SHELF: usize = 1;
const FRAGMENT_SHELF: usize = 2;
const FIRST_ARENA_SHELF: usize = 3;

#[derive(Default)]
pub(crate) struct Scratch {
    /// For what must stay as it is until the device is done with it.
    pub held: Arc<Pool>,
    /// For what one recorded warp writes and then reads. The device runs such warps one after another, so these loans
    /// end with the call, and any number of warps use the same buffers.
    pub reused: Arc<Pool>,
    /// The bytes of the pyramids that still sources keep.
    pub cached_bytes: Arc<AtomicU64>,
    completions: Mutex<GrowableBuffer>,
    /// The last copy of a texture that was drawn over. Like the buffers of `reused`, it serves any number of warps.
    pub backdrop: Mutex<Option<super::wgpu::Texture>>,
}

impl Scratch {
    /// A completion counter for work whose result is never read back. The shaders need one all the same.
    pub fn completions(&self, device: &Device) -> Result<Buffer> {
        lock(&self.completions).at_least(device, 4, 4, STORAGE)
    }
}

#[derive(Default)]
struct Shelf {
    /// From the smallest to the largest.
    idle: Vec<Buffer>,
    lent: usize,
}

#[derive(Default)]
pub(crate) struct Pool([Mutex<Shelf>; FIRST_ARENA_SHELF + ARENAS]);

/// Its buffers go back to their pool when it is dropped.
pub(crate) struct Loan {
    buffers: Vec<(usize, Buffer)>,
    /// Weak, since the pool's buffers keep the device alive, and the device's callbacks keep loans.
    pool: Weak<Pool>,
}

impl Pool {
    pub fn lend(self: &Arc<Self>) -> Loan {
        Loan { buffers: Vec::new(), pool: Arc::downgrade(self) }
    }

    /// Where no parameters are in flight, makes sure of a buffer for so many bytes in each of the frames to come.
    pub fn stock_parameters(self: &Arc<Self>, device: &Device, bytes: u64) -> Result<()> {
        let (mut loan, is_idle) = (self.lend(), lock(&self.0[PARAMETER_SHELF]).lent == 0);
        (0..FRAMES).filter(|_| is_idle).try_for_each(|_| loan.parameters(device, bytes).map(drop))
    }
}

impl Loan {
    /// The first few loans get `roomy` bytes, so that one warp in each frame can change without a new buffer. Where
    /// there are many warps, the rest get little more than they need.
    fn take(&mut self, device: &Device, shelf_index: usize, needed: u64, roomy: u64) -> Result<Buffer> {
        let pool = self.pool.upgrade().unwrap_or_default();
        let mut shelf = lock(&pool.0[shelf_index]);
        let snug =
            needed.next_multiple_of((needed.next_power_of_two() / 8).max(4096)).min(device.binding_limit).max(needed);
        let bytes = if shelf.lent < FRAMES && roomy >= needed { roomy } else { snug };
        let bytes = bytes.max(4);
        let fitting = shelf.idle.partition_point(|buffer| buffer.size() < bytes);
        let buffer = if fitting < shelf.idle.len() {
            shelf.idle.remove(fitting)
        } else {
            // The new one replaces one that has become too small.
            shelf.idle.pop();
            device.create_buffer(bytes, if shelf_index == PARAMETER_SHELF { PARAMETERS } else { STORAGE })?
        };
        shelf.lent += 1;
        self.buffers.push((shelf_index, buffer.clone()));
        Ok(buffer)
    }

    fn parameters(&mut self, device: &Device, bytes: u64) -> Result<Buffer> {
        let roomy = ROOMY_PARAMETERS.min(device.budget / 16).max(bytes.next_power_of_two());
        self.take(device, PARAMETER_SHELF, bytes, roomy.min(device.binding_limit))
    }

    /// They arrive at the start of the queue's next submission.
    pub fn write_parameters(&mut self, device: &Device, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.parameters(device, bytes.len() as u64)?;
        device.context.queue.write_buffer(&buffer, 0, bytes);
        Ok(buffer)
    }

    pub fn sums(&mut self, device: &Device, bytes: u64) -> Result<Buffer> {
        self.take(device, SUMS_SHELF, bytes, bytes)
    }

    pub fn fragments(&mut self, device: &Device, needed: u64, roomy: u64) -> Result<Resource> {
        if needed == 0 {
            Ok(Resource::Nothing)
        } else {
            self.take(device, FRAGMENT_SHELF, needed, roomy).map(Resource::Buffer)
        }
    }

    /// The bindings from the first arena on.
    pub fn arenas(&mut self, device: &Device, needed: [u64; ARENAS], roomy: [u64; ARENAS]) -> Result<Vec<Resource>> {
        let limit = device.binding_limit;
        let bound = |(shelf, (bytes, roomy))| match bytes {
            0 if roomy == 0 => Ok(Resource::Nothing),
            _ if bytes > limit => Err(GpuError::TooLarge { what: "a level of the pyramid", bytes, limit }.into()),
            _ => self.take(device, shelf, bytes, roomy).map(Resource::Buffer),
        };
        (FIRST_ARENA_SHELF..).zip(needed.into_iter().zip(roomy)).map(bound).collect()
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let Some(pool) = self.pool.upgrade() else { return };
        for (index, buffer) in self.buffers.drain(..) {
            let mut shelf = lock(&pool.0[index]);
            let place = shelf.idle.partition_point(|idle| idle.size() < buffer.size());
            shelf.idle.insert(place, buffer);
            shelf.lent -= 1;
        }
    }
}
