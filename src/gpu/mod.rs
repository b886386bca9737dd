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

// The layers. None imports from one further down this list.

// The device.
mod adapter;
mod budget;
mod device;
mod link;
mod parameters;
mod wait;

// Buffers and pipelines.
mod maps;
mod pipeline;
#[cfg(not(target_family = "wasm"))]
mod prune;
mod shader;
mod slot;
mod target;
mod variant;

// Passes.
mod copying;
mod encode;
mod held;
mod kept;
mod levels;
mod pass;
mod piece;
mod scratch;
mod steps;

// The public calls.
mod handle;
mod resident;
mod setup;
mod source;
mod table;
mod texture;
mod transfer;

pub use adapter::{GpuOptions, adapters};
pub use device::Counters;
pub use handle::Gpu;
pub use resident::GpuImage;
pub use source::TextureSource;
pub use table::GpuRemap;
pub use target::RenderTarget;
pub use texture::Drawing;
pub(crate) use wait::finish;

pub use crate::error::GpuError;
