//! What the GPU asks of a plan's tiles.

use super::device::budget::{DispatchLimits, HEADER, SUBMISSION_TAPS, Usage};
use super::place::drawn_stride;
use super::shader::maps::ENTRY_FLOATS;
use super::shader::walk;
use crate::plan::{MAX_WALK_SCALE, Part, Passing, Plan, Rect, Splitting, WalkLimits};
use crate::raster::area;

/// The largest tile that is not walked, in output pixels. Larger ones would have a wider spread of footprints, and
/// smaller ones more parameters.
const CELL: [u32; 2] = [128, 128];

/// The largest that is walked. A walk costs the same in any tile, and the host pays for each.
const WALKED_CELL: [u32; 2] = [512, 512];

/// Past this shrink, reading a pyramid that is already built costs less than walking the source.
const MAX_SHRINK_BESIDE_PYRAMID: f64 = 8.0;

/// A software adapter is slow with workgroup memory and with textures of weights. Below these the exact kernel is faster.
const LEAST_COVERED_IN_SOFTWARE: [f64; 2] = [2.0, 8.0];

/// A window of its own costs about as much as uploading this many more pixels.
pub(crate) const WINDOW_OVERHEAD: u64 = 4096;

/// The output is cut into a grid of cells, and the plan splits each of those.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    cell: [u32; 2],
    pub splitting: Splitting,
}

impl Tiling {
    /// For pixels that are already on the device, with no separable passes.
    pub const EXACT: Self = Self {
        cell: CELL,
        splitting: Splitting { work: SUBMISSION_TAPS / 8.0, exact: CELL, ..Splitting::unlimited([32, 32]) },
    };

    /// The same with passes, where the plan can use them.
    pub fn on_device(plan: &Plan, room: DispatchLimits, keeps_pyramid: bool) -> Self {
        let walking = Passing::Walking(WalkLimits {
            most_minor: if keeps_pyramid { MAX_SHRINK_BESIDE_PYRAMID } else { MAX_WALK_SCALE },
            least_covered: if room.is_card { [0.0; 2] } else { LEAST_COVERED_IN_SOFTWARE },
        });
        match plan.shrink_for_passes().filter(|_| walk::serves(plan.filter)) {
            Some(_) => {
                Self { cell: WALKED_CELL, splitting: Splitting { passes: Some(walking), ..Self::EXACT.splitting } }
            }
            None => Self::EXACT,
        }
    }

    /// For pixels in main memory. Any one tile then fits in a slot of this size.
    pub fn within(plan: &Plan, room: DispatchLimits, limit: &Usage) -> Self {
        let unlimited = Self::on_device(plan, room, false);
        // A tile may have a mask, at four bytes for each pixel.
        let mask_pixels = plan.fade.and_then(|fade| fade.mask_pixels()).map_or(u64::MAX, |_| limit.parameters / 8);
        let rows = |width: u32| {
            ((limit.output - HEADER) / u64::from(drawn_stride(width, plan))).min(mask_pixels / u64::from(width))
        };
        let cell = if rows(unlimited.cell[0]) >= 2 * u64::from(unlimited.cell[1]) { unlimited.cell } else { CELL };
        let window = limit.arenas[0] / 2 / plan.format_of(1).bytes() as u64;
        // The windows of neighbouring pieces overlap by a tile, so where there are several, tiles are kept
        // small beside them.
        let room =
            [limit.arenas[0] / plan.blend.source.bytes() as u64, limit.output / plan.blend.output.bytes() as u64];
        let fits = area(plan.source_size) <= room[0] && area(plan.size) <= room[1];
        let extent = if fits { f64::INFINITY } else { (room[0].min(room[1]) as f64).sqrt() / 12.0 };
        let table_pixels = limit.parameters / 2 / (4 * ENTRY_FLOATS);
        Self {
            cell: [cell[0], cell[1].min(rows(cell[0]).max(1) as u32)],
            splitting: Splitting {
                window,
                extent,
                table_pixels,
                sparseness: WINDOW_OVERHEAD as f32,
                ..unlimited.splitting
            },
        }
    }

    pub fn cells(&self, plan: &Plan) -> impl Iterator<Item = Rect> + use<> {
        Rect::whole(plan.size).cells(self.cell)
    }

    /// All of the output.
    pub fn parts(&self, plan: &Plan) -> Vec<Part> {
        let mut parts = Vec::new();
        self.cells(plan).for_each(|cell| plan.split(cell, &self.splitting, &mut |part| parts.push(part)));
        parts
    }
}
