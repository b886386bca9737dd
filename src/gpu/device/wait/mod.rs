//! Waiting for the device, as a future: natively through a thread, and in a browser through its promises.

use super::wgpu;

#[cfg(target_family = "wasm")]
mod browser;
#[cfg(not(target_family = "wasm"))]
mod native;

#[cfg(target_family = "wasm")]
pub(crate) use browser::*;
#[cfg(not(target_family = "wasm"))]
pub(crate) use native::*;

/// `None` where the queue gave no index; waiting for that waits for all work so far.
pub(crate) type Submission = Option<wgpu::SubmissionIndex>;
