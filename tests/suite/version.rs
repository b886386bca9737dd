//! What differs between the versions of wgpu. tests/wgpu30 has its own.

use quadwarp::gpu::Gpu;
use quadwarp::wgpu::{self, TextureFormat, TextureUsages};
use quadwarp::{Warper, WarperBuilder};

/// Whether each graphics API's software adapter takes the shaders for a card. Between the versions, each API runs both.
pub const AS_CARD: [bool; 2] = [false, true];

pub fn builder_with(gpu: &Gpu) -> WarperBuilder {
    Warper::builder().gpu(gpu.clone())
}

pub fn descriptor(
    [width, height]: [u32; 2],
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
    let dimension = wgpu::TextureDimension::D2;
    wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}
