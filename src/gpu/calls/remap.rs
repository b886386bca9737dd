//! A lookup table that stays on the device.

use std::borrow::Cow;
use std::sync::Arc;

use super::device::buffers::STORAGE;
use super::handle::Gpu;
use super::pass::tiling::Tiling;
use super::shader::maps::pack;
use super::wgpu;
use crate::error::GpuError;
use crate::plan::{Part, Plan, TileTable};
use crate::raster::check_size;
use crate::warp::Map;
use crate::{PixelFormat, Remap, Result, Warp};

/// A [`Remap`] on the device, cut into tiles for one size of source. [`Gpu::upload_remap`] makes it.
///
/// It takes 8 bytes for a pixel, or up to 28 where the picture shrinks, and has to fit in one storage binding.
pub struct GpuRemap {
    gpu: Gpu,
    warp: Warp,
    source: [u32; 2],
    parts: Vec<Part>,
    entries: wgpu::Buffer,
}

impl std::fmt::Debug for GpuRemap {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("GpuRemap").field(&self.source).field(&self.size()).finish()
    }
}

/// A warp, or a table on the device.
#[derive(Clone, Copy)]
pub(crate) struct DeviceMap<'a> {
    pub warp: &'a Warp,
    table: Option<&'a GpuRemap>,
}

impl<'a> DeviceMap<'a> {
    pub fn of(warp: &'a Warp) -> Self {
        Self { warp, table: None }
    }

    pub fn parts(self, plan: &Plan, tiling: Tiling) -> Cow<'a, [Part]> {
        self.table.map_or_else(|| tiling.parts(plan).into(), |table| table.parts[..].into())
    }

    pub fn entries(self) -> Option<&'a wgpu::Buffer> {
        self.table.map(|table| &table.entries)
    }
}

impl GpuRemap {
    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.warp.size
    }

    pub(crate) fn for_source(&self, gpu: &Gpu, source: [u32; 2]) -> Result<DeviceMap<'_>> {
        if !Arc::ptr_eq(&self.gpu.0, &gpu.0) {
            Err(GpuError::ForeignImage.into())
        } else if source != self.source {
            Err(GpuError::TableSource { expected: self.source, found: source }.into())
        } else {
            Ok(DeviceMap { warp: &self.warp, table: Some(self) })
        }
    }
}

impl Gpu {
    /// Copies a table to the device with its options, for sources of this size and any format.
    pub fn upload_remap(&self, remap: &Remap<'_>, source: [u32; 2]) -> Result<GpuRemap> {
        let plan =
            Plan::new(&remap.warp, check_size(source)?, [PixelFormat::GRAY8; 2], false).through(Some(remap.table));
        let (device, mut parts, mut entries) = (&self.0.device, Vec::new(), Vec::new());
        for cell in Tiling::EXACT.cells(&plan) {
            plan.split(cell, &Tiling::EXACT.splitting, &mut |mut part| {
                if let Part::Tile(tile) = &mut part
                    && let Map::Table(lookup) = &tile.map
                {
                    let on_device = Some(pack(tile, lookup, &mut entries));
                    tile.map = Map::Table(Arc::new(TileTable { on_device, ..TileTable::default() }));
                }
                parts.push(part);
            });
            // A wild table has a tile for every few pixels.
            let bytes = size_of_val(&entries[..]) as u64 + parts.len() as u64 * super::shader::parameters::TILE_BYTES;
            if bytes > device.binding_limit {
                return Err(GpuError::TooLarge { what: "the table", bytes, limit: device.binding_limit }.into());
            }
        }
        let bytes: &[u8] = bytemuck::cast_slice(&entries);
        let entries = device.guard(|| {
            let buffer = device.create_buffer(bytes.len().max(4) as u64, STORAGE)?;
            self.queue().write_buffer(&buffer, 0, bytes);
            Ok(buffer)
        })?;
        device.count(|counters| counters.bytes_uploaded += bytes.len() as u64);
        Ok(GpuRemap { gpu: self.clone(), warp: remap.warp, source, parts, entries })
    }
}
