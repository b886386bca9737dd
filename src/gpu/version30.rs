//! The `gpu` module, for applications whose framework is on wgpu 30. It has the same names and does the same.
//!
//! Two major versions of wgpu cannot share a device. Hand the framework's device to [`Gpu::from_device`].

#![allow(clippy::duplicate_mod, reason = "one source serves every version of wgpu")]

mod calls;
mod device;
mod exports;
mod pass;
mod shader;

pub use exports::*;
#[cfg(not(target_family = "wasm"))]
use naga30 as naga;
use wgpu30 as wgpu;

/// In this version a slice of a mapped buffer cannot go to another thread, so one thread fills it.
fn share_staging<J>(jobs: Vec<J>, _threads: usize, work: impl Fn(J)) {
    jobs.into_iter().for_each(work);
}
