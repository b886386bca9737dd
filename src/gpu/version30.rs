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

/// For a texture that shaders read. The versions of wgpu differ in its fields.
fn texture_descriptor([width, height]: [u32; 2], format: wgpu::TextureFormat) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: Some("quadwarp"),
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    }
}
