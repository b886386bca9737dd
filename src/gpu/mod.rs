//! The wgpu backend, and its use inside an application.
//!
//! A [`Warper`](crate::Warper) uses this for pixels in main memory. Use a [`Gpu`] directly to keep
//! pictures on the device ([`Gpu::upload`]), or to warp one texture into another in your own
//! command encoder ([`Gpu::record`]).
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

mod adapter;
mod budget;
mod device;
mod error;
mod levels;
mod pass;
mod piece;
mod pipeline;
mod prune;
mod resident;
mod shader;
mod slot;
mod steps;
mod texture;
mod transfer;
mod uniform;
mod wait;

pub use adapter::{GpuOptions, adapters};
pub use device::{Counters, Gpu};
pub use error::GpuError;
pub use resident::GpuImage;
