//! The wgpu backend, and its use inside an application.
//!
//! A [`Warper`](crate::Warper) uses this for pixels in main memory. Use a [`Gpu`] directly to keep
//! pictures on the device ([`Gpu::upload`]), to warp one texture into another in your own
//! command encoder ([`Gpu::record_source`]), or to draw in your own render pass ([`Gpu::prepare`]).
//!
//! In a browser, open it with [`Gpu::open_async`], and use textures or the `_async` calls.
//!
//! ```no_run
//! use quadwarp::gpu::{Gpu, GpuOptions};
//! use quadwarp::{Homography, Image, PixelFormat, Warp};
//!
//! let gpu = Gpu::open(&GpuOptions::new())?;
//! let picture = gpu.upload(&Image::new([640, 480], PixelFormat::RGB8)?)?;
//! let turn = Warp::fit(Homography::from_rotation(0.2)?, picture.size())?;
//! let result = gpu.download(&gpu.warp(&picture, &turn)?)?;
//! # Ok::<(), quadwarp::Error>(())
//! ```

// This code is compiled once for each version of wgpu. So its files name wgpu, naga and each other through `super`.
// Each folder imports only from those after it: `calls`, `pass`, `shader`, `device`.
mod calls;
mod device;
mod exports;
mod pass;
mod shader;
#[cfg(test)]
mod tests;

#[cfg(not(target_family = "wasm"))]
use ::naga;
use ::wgpu;
pub use exports::*;

use crate::threads::share as share_staging;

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
        texture_binding_view_dimension: None,
    }
}
