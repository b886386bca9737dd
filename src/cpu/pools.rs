//! Scratch memory that is kept from one warp to the next, so that a repeated warp allocates next to nothing.

use std::sync::Mutex;

/// The most floats in a buffer that is kept. One giant warp should not hold its memory for as long as the warper lives.
const MAX_KEPT: usize = 64 << 20;

/// One warper's memory.
#[derive(Default)]
pub(crate) struct BufferPools {
    pub(super) pyramids: Pool,
    pub(super) passes: Pool,
}

/// Buffers of one kind that are not in use.
#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<Vec<f32>>>);

impl Pool {
    /// A buffer of any length, which holds anything.
    pub fn take(&self) -> Vec<f32> {
        self.0.lock().ok().and_then(|mut buffers| buffers.pop()).unwrap_or_default()
    }

    pub fn keep(&self, buffer: Vec<f32>) {
        if (1..=MAX_KEPT).contains(&buffer.len())
            && let Ok(mut buffers) = self.0.lock()
        {
            buffers.push(buffer);
        }
    }
}
