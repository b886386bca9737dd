//! A lookup table that stays on the device.

use std::sync::Arc;

use super::device::buffers::STORAGE;
use super::handle::Gpu;
use super::pass::tiling::Tiling;
use super::shader::maps::pack;
use super::wgpu;
use crate::error::GpuError;
use crate::plan::{Part, Plan, TileTable};
use crate::raster::check_size;
use crate::warp::{Map, Mapping, Sampling, Table};
use crate::{Mask, Remap, Request, Result};

/// A [`Remap`] on the device, cut into tiles for one size of source. [`Gpu::upload_remap`] makes it.
///
/// A reference to it converts to a [`Request`]. Unlike a `Remap`, it costs the host nothing from frame to frame.
/// It takes 8 bytes for a pixel, or up to 28 where the picture shrinks, and has to fit in one storage binding.
pub struct GpuRemap {
    gpu: Gpu,
    size: [u32; 2],
    sampling: Sampling,
    source: [u32; 2],
    pub(super) parts: Vec<Part>,
    pub(super) entries: wgpu::Buffer,
}

impl std::fmt::Debug for GpuRemap {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("GpuRemap").field(&self.source).field(&self.size()).finish()
    }
}

impl<'a> From<&'a GpuRemap> for Request<'a> {
    fn from(remap: &'a GpuRemap) -> Self {
        let table = Table { on_device: Some(remap), ..Table::new([&[]; 2], remap.size, None) };
        Self::from(&Remap { table, size: remap.size, sampling: remap.sampling })
    }
}

impl<'a> GpuRemap {
    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Multiplies the picture's coverage by a [`Mask`], which stays where it is in the output.
    pub fn mask(&'a self, mask: impl Into<Mask<'a>>) -> Request<'a> {
        Request::from(self).mask(mask)
    }

    /// Draws over what the output holds, in place of the background.
    pub fn onto(&'a self) -> Request<'a> {
        Request::from(self).onto()
    }

    /// The one that a request is drawn through, if any. It must suit this device and a source of this size.
    pub(super) fn of(request: &Request<'a>, gpu: &Gpu, source: [u32; 2]) -> Result<Option<&'a Self>> {
        let Mapping::Table(Remap { table: Table { on_device: Some(held), .. }, .. }) = request.map else {
            return Ok(None);
        };
        let remap = held.downcast_ref::<Self>().filter(|remap| Arc::ptr_eq(&remap.gpu.0, &gpu.0));
        match remap.ok_or(GpuError::ForeignImage)? {
            remap if remap.source == source => Ok(Some(remap)),
            remap => Err(GpuError::TableSource { expected: remap.source, found: source }.into()),
        }
    }
}

impl Gpu {
    /// Copies a table to the device with its options, for sources of this size and any format.
    pub fn upload_remap(&self, remap: &Remap<'_>, source: [u32; 2]) -> Result<GpuRemap> {
        let plan = Plan::of_geometry(&remap.into(), check_size(source)?);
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
        Ok(GpuRemap { gpu: self.clone(), size: remap.size, sampling: remap.sampling, source, parts, entries })
    }
}
