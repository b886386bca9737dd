//! The host's side of `shaders/tile.wgsl` and `shaders/tensor.wgsl`.

use crate::tensor::TensorFormat;
use crate::warp::Storing;

/// It takes 256 bytes, so that a binding can begin at any tile.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Parameters {
    pub rows: [[f32; 4]; 3],
    pub lines: [[f32; 4]; 5],
    pub bounds: [[f32; 2]; 2],
    pub background: [f32; 4],
    pub pixel: [f32; 2],
    pub axis_limits: [f32; 2],
    pub size: [u32; 2],
    pub corner: [u32; 2],
    pub first_group: u32,
    pub rows_per_invocation: u32,
    pub origin: [i32; 2],
    pub level_size: [u32; 2],
    pub window_start: [u32; 2],
    pub window_size: [u32; 2],
    pub input: [u32; 2],
    pub output: [u32; 2],
    pub layer: u32,
    pub entries: u32,
}

impl Parameters {
    /// Any smaller record, padded to the same size.
    pub fn holding(record: &impl bytemuck::Pod) -> Self {
        let mut padded = Self::default();
        bytemuck::bytes_of_mut(&mut padded)[..size_of_val(record)].copy_from_slice(bytemuck::bytes_of(record));
        padded
    }
}

/// The bytes from one tile's parameters to the next.
pub(crate) const TILE_BYTES: u64 = size_of::<Parameters>() as u64;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct TensorParameters {
    scale: [f32; 4],
    offset: [f32; 4],
    channel_step: u32,
    is_reversed: u32,
}

impl TensorParameters {
    pub fn of(&Storing { scale, offset, sample, is_reversed, .. }: &Storing, format: &TensorFormat) -> Self {
        let channel_step = (format.picture.strides.channel / sample.bytes()) as u32;
        Self { scale, offset, channel_step, is_reversed: is_reversed.into() }
    }
}
