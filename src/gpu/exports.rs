//! The public names, which are the same for every version of wgpu.

pub use super::calls::handle::Gpu;
pub use super::calls::image::GpuImage;
pub use super::calls::remap::GpuRemap;
pub use super::calls::source::TextureSource;
pub use super::calls::tensor::DeviceSource;
pub use super::calls::texture::Drawing;
pub use super::device::adapter::{GpuOptions, adapters};
pub use super::device::open::Counters;
pub use super::shader::target::RenderTarget;

pub use crate::error::GpuError;
