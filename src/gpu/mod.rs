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

// Each folder imports only from those after it: `calls`, `pass`, `shader`, `device`.
mod calls;
mod device;
mod pass;
mod shader;

pub use calls::handle::Gpu;
pub use calls::resident::GpuImage;
pub use calls::source::TextureSource;
pub use calls::table::GpuRemap;
pub use calls::texture::Drawing;
pub use device::adapter::{GpuOptions, adapters};
pub use device::open::Counters;
pub(crate) use device::wait::finish;
pub use shader::target::RenderTarget;

pub use crate::error::GpuError;
