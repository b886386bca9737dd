//! The host's side of `shaders/walk.wgsl`.

use super::parameters::Parameters;
use super::weights;
use crate::Filter;
use crate::plan::Walk;

/// The lines of a workgroup. Each invocation walks down two.
pub(crate) const LINES: u32 = 128;

/// The pixels across a workgroup that has a third pass. They take 121 lines, and are a multiple of four.
pub(crate) const HALVED_COLUMNS: u32 = 56;

/// The rows that a workgroup finishes at a time.
const SLAB_ROWS: u32 = 4;

/// A walk starts 5 rows early. So it is given at least the first of these, though more invocations would fill the device
/// better, and gains little past the second.
const ROWS: [u64; 2] = [32, 128];

/// The most taps in one walk. It takes four in a turn of a loop, and at a border Mesa's software Vulkan goes through both
/// such loops. That allows 65,535 turns.
const MAX_TAPS: f32 = 100_000.0;

/// Whether a filter is ever walked. The rounded weights of a walk would add over 1 dB to the aliasing of `lanczos3`.
pub(crate) fn serves(filter: Filter) -> bool {
    matches!(filter, Filter::Cubic | Filter::Kaiser)
}

/// Writes a walk into the fields of a tile that only exact footprints and tables need.
pub(crate) fn describe_walk(walk: &Walk, parameters: &mut Parameters) {
    parameters.pixel[0] = weights::first_column(walk.interpolating) as f32;
    parameters.axis_limits = walk.least_scales;
    parameters.entries = u32::from(walk.is_swapped) | u32::from(walk.density > 1) << 1;
}

/// The rows for each invocation and the workgroups, for a tile of this size.
///
/// `spare` is the dispatch's pixels for each invocation that the device can run at once.
pub(crate) fn grid(walk: &Walk, size: [u32; 2], spare: u64, taps_per_pixel: f32) -> [u32; 2] {
    let [width, height] = if walk.is_swapped { [size[1], size[0]] } else { size };
    let affordable = ((MAX_TAPS / taps_per_pixel) as u32).saturating_sub(6).max(SLAB_ROWS) / SLAB_ROWS * SLAB_ROWS;
    // An invocation has two lines and keeps many loads under way, so an eighth as many are enough.
    let most = ((4 * spare).next_power_of_two().clamp(ROWS[0], ROWS[1]) as u32).min(affordable);
    let rows = height.div_ceil(height.div_ceil(most)).next_multiple_of(SLAB_ROWS);
    [rows, width.div_ceil(if walk.density > 1 { HALVED_COLUMNS } else { LINES }) * height.div_ceil(rows)]
}
