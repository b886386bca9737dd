//! What the GPU asks of a plan's tiles.

use super::device::budget::{HEADER, SUBMISSION_TAPS, Usage};
use super::place::drawn_stride;
use super::shader::maps::ENTRY_FLOATS;
use crate::plan::{Part, Plan, Rect, Splitting};
use crate::raster::area;

/// The largest tile, in output pixels. Larger ones would have a wider spread of footprints, and smaller ones more
/// parameters.
const CELL: [u32; 2] = [128, 128];

/// A window of its own costs about as much as uploading this many more pixels.
pub(crate) const WINDOW_OVERHEAD: u64 = 4096;

/// The output is cut into a grid of cells, and the plan splits each of those.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    cell: [u32; 2],
    pub splitting: Splitting,
}

impl Tiling {
    /// For pixels that are already on the device.
    pub const ON_DEVICE: Self =
        Self { cell: CELL, splitting: Splitting { work: SUBMISSION_TAPS / 8.0, ..Splitting::unlimited([32, 32]) } };

    /// For pixels in main memory. Any one tile then fits in a slot of this size.
    pub fn within(plan: &Plan, limit: &Usage) -> Self {
        let rows = (limit.output - HEADER) / u64::from(drawn_stride(CELL[0], plan));
        let window = limit.arenas[0] / 2 / plan.format_of(1).bytes() as u64;
        // The windows of neighbouring pieces overlap by a tile, so where there are several, tiles are kept
        // small beside them.
        let room =
            [limit.arenas[0] / plan.blend.source.bytes() as u64, limit.output / plan.blend.output.bytes() as u64];
        let fits = area(plan.source_size) <= room[0] && area(plan.size) <= room[1];
        let extent = if fits { f64::INFINITY } else { (room[0].min(room[1]) as f64).sqrt() / 12.0 };
        let table_pixels = limit.parameters / 2 / (4 * ENTRY_FLOATS);
        Self {
            cell: [CELL[0], CELL[1].min(rows as u32)],
            splitting: Splitting {
                window,
                extent,
                table_pixels,
                sparseness: WINDOW_OVERHEAD as f32,
                ..Self::ON_DEVICE.splitting
            },
        }
    }

    pub fn cells(&self, plan: &Plan) -> impl Iterator<Item = Rect> + use<> {
        Rect { origin: [0, 0], size: plan.size }.cells(self.cell)
    }

    /// All of the output.
    pub fn parts(&self, plan: &Plan) -> Vec<Part> {
        let mut parts = Vec::new();
        self.cells(plan).for_each(|cell| plan.split(cell, &self.splitting, &mut |part| parts.push(part)));
        parts
    }
}
