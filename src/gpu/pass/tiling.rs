//! What the GPU asks of a plan's tiles.

use super::device::budget::{DispatchLimits, HEADER, SUBMISSION_TAPS, Usage};
use super::place::drawn_stride;
use super::shader::maps::ENTRY_FLOATS;
use crate::plan::{LatticeLimits, Part, Plan, Rect, Splitting};
use crate::raster::area;

/// The largest tile, in output pixels. Larger ones would have a wider spread of footprints, and smaller ones more
/// parameters.
const CELL: [u32; 2] = [128, 128];

/// The same with a lattice. Each tile filters a margin around itself, and the host computes its weights.
const LATTICE_CELL: [u32; 2] = [256, 256];

/// The most bytes of weights for one tile. A tile that needs more is drawn without a lattice.
const MAX_WEIGHT_BYTES: u64 = 1 << 18;

/// The bytes that a cell of a lattice is counted as: four floats.
const CELL_BYTES: u64 = 16;

/// A window of its own costs about as much as uploading this many more pixels.
pub(crate) const WINDOW_OVERHEAD: u64 = 4096;

/// The output is cut into a grid of cells, and the plan splits each of those.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    cell: [u32; 2],
    pub splitting: Splitting,
}

impl Tiling {
    /// For pixels that are already on the device, with no lattice.
    pub const EXACT: Self =
        Self { cell: CELL, splitting: Splitting { work: SUBMISSION_TAPS / 8.0, ..Splitting::unlimited([32, 32]) } };

    /// Lets tiles take a lattice. One that `keeps_pyramid` for later warps takes none in place of a level.
    ///
    /// A software adapter loads each lane's weights one by one, so there a lattice pays only in place of a level.
    /// Floats take none. A lattice would carry a NaN past the kernel's reach, and the host would not see that in time.
    pub fn with_lattice(plan: &Plan, room: DispatchLimits, keeps_pyramid: bool) -> Self {
        let is_allowed = plan.filter.definition().lattice.density(!keeps_pyramid).is_some();
        let can_pay = room.is_card || !keeps_pyramid;
        if !(is_allowed && can_pay && plan.antialias && plan.is_finite() && room.cells > 0) {
            return Self::EXACT;
        }
        let lattice = LatticeLimits {
            tile: LATTICE_CELL,
            // The rest is for padding.
            cells: room.cells / CELL_BYTES - 3,
            first_level: u32::from(!room.is_card),
            level: if keeps_pyramid { 0 } else { u32::MAX },
            convolution_bytes: Some(MAX_WEIGHT_BYTES.min(room.cells / 16)),
        };
        Self {
            cell: LATTICE_CELL,
            splitting: Splitting { lattice: Some(lattice), rows: CELL[1], ..Self::EXACT.splitting },
        }
    }

    /// The same, unless this warp's map has no use for a lattice.
    pub fn of(plan: &Plan, room: DispatchLimits, keeps_pyramid: bool) -> Self {
        let is_likely = plan.is_likely_to_take_lattice() && (room.is_card || plan.may_need_pyramid());
        if is_likely { Self::with_lattice(plan, room, keeps_pyramid) } else { Self::EXACT }
    }

    /// For pixels in main memory. Any one tile then fits in a slot of this size.
    pub fn within(self, plan: &Plan, limit: &Usage) -> Self {
        let rows = (limit.output - HEADER) / u64::from(drawn_stride(self.cell[0], plan));
        let window = limit.arenas[0] / 2 / plan.format_of(1).bytes() as u64;
        // The windows of neighbouring pieces overlap by a tile, so where there are several, tiles are kept
        // small beside them.
        let room =
            [limit.arenas[0] / plan.blend.source.bytes() as u64, limit.output / plan.blend.output.bytes() as u64];
        let fits = area(plan.source_size) <= room[0] && area(plan.size) <= room[1];
        let extent = if fits { f64::INFINITY } else { (room[0].min(room[1]) as f64).sqrt() / 12.0 };
        let table_pixels = limit.parameters / 2 / (4 * ENTRY_FLOATS);
        Self {
            cell: [self.cell[0], self.cell[1].min(rows as u32)],
            splitting: Splitting { window, extent, table_pixels, sparseness: WINDOW_OVERHEAD as f32, ..self.splitting },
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
