//! The host's side of `shaders/tile.wgsl`.

use crate::plan::{Level, Window};

/// The tiles in one dispatch: they fill the 16 KiB that every device allows a uniform binding.
pub(super) const TILES: usize = 64;
pub(super) const BINDING_BYTES: u64 = (TILES * size_of::<TileUniform>()) as u64;

/// It takes 256 bytes, so that a dispatch can begin at any tile.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct TileUniform {
    pub rows: [[f32; 4]; 3],
    pub lines: [[f32; 4]; 5],
    pub bounds: [[f32; 2]; 2],
    pub background: [f32; 4],
    pub pixel: [f32; 2],
    pub axis_limits: [f32; 2],
    pub size: [u32; 2],
    pub origin: [i32; 2],
    pub level_size: [u32; 2],
    pub window_start: [u32; 2],
    pub window_size: [u32; 2],
    pub input: [u32; 2],
    pub output: [u32; 2],
    pub corner: [u32; 2],
    pub padding: [u32; 4],
}

impl TileUniform {
    pub fn reading(level: &Level, window: Window) -> Self {
        Self {
            level_size: level.size,
            window_start: window.map(|span| span.start),
            window_size: window.map(|span| span.len),
            ..Self::default()
        }
    }
}
