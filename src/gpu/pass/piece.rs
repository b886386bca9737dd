//! Dividing tiles into groups whose source windows fit in the device's buffers.
//!
//! Tiles are divided by where they read, not by where they draw. Under a rotation, the windows of
//! rectangles of the output overlap by up to half; those of groups that are compact in the source
//! overlap by one tile.

use std::sync::Arc;

use super::device::budget::Usage;
use super::place::{drawn_stride, window_bytes};
use super::shader::fade::fade_bytes;
use super::shader::maps::map_bytes;
use super::shader::parameters::TILE_BYTES;
use super::steps::{BLOCK, HALVING_TAPS};
use super::tiling::WINDOW_OVERHEAD;
use crate::cpu::Pyramid;
use crate::plan::{Level, LevelReads, Plan, Tile, Window};

/// A tile, and the task that it belongs to.
pub(crate) type Entry = (usize, Tile);

/// Tiles that read one window of one source.
pub(crate) struct Group {
    pub entries: Vec<Entry>,
    /// The first is uploaded. Each further one is built from the one before.
    pub windows: Vec<(Level, Window)>,
    /// The host's pyramid, if the upload is one of its levels and not the source.
    pub shrunk: Option<Arc<Pyramid>>,
    pub load: Usage,
}

/// The buffer that holds window `index` of a group.
pub(crate) fn arena(index: usize) -> usize {
    if index == 0 { 0 } else { 2 - index % 2 }
}

pub(crate) fn tile_bytes(plan: &Plan, tile: &Tile) -> u64 {
    (u64::from(drawn_stride(tile.rect.size[0], plan)) * u64::from(tile.rect.size[1])).next_multiple_of(16)
}

/// From this level on, a pyramid whose source does not fit is built on the host. Built in groups on the device, its
/// margins would be uploaded many times over.
const DEEP: u32 = 3;

impl Group {
    fn new(plans: &[Plan], entries: Vec<Entry>, shrunk: Option<Arc<Pyramid>>) -> Self {
        let (mut needs, mut load) = (LevelReads::default(), Usage::default());
        for (task, tile) in &entries {
            needs.include(tile.level, &tile.taps);
            load.output += tile_bytes(&plans[*task], tile);
            load.taps += tile.cost * tile.rect.area() as f32;
            load.parameters += map_bytes(tile) + fade_bytes(&plans[*task], tile) + TILE_BYTES;
        }
        let plan = &plans[entries[0].0];
        let mut windows = needs.windows(plan.source_size, plan.border);
        if shrunk.is_some() {
            windows.drain(..windows.len() - 1);
        }
        for (index, &(level, window)) in windows.iter().enumerate() {
            load.arenas[arena(index)] += window_bytes(window, plan.format_of(level.index));
            if index > 0 {
                load.taps += HALVING_TAPS * window[0].len as f32 * window[1].len as f32;
                load.parameters +=
                    u64::from(window[0].len.div_ceil(BLOCK[0]) * window[1].len.div_ceil(BLOCK[1])) * TILE_BYTES;
            }
        }
        Self { entries, windows, shrunk, load }
    }

    /// Whether most of the window lies between the tiles' own.
    fn is_sparse(&self) -> bool {
        let own = |(_, tile): &Entry| {
            let [columns, rows] = tile.taps.clone().map(|taps| (taps.end - taps.start) as f64);
            columns * rows * 4f64.powi((tile.level - self.windows[0].0.index) as i32) + WINDOW_OVERHEAD as f64
        };
        let [columns, rows] = self.windows[0].1.map(|span| f64::from(span.len));
        self.entries.len() > 1 && columns * rows > 2.0 * self.entries.iter().map(own).sum::<f64>()
    }

    /// Cuts across the axis along which the tiles are spread further.
    fn halves(mut self) -> [Vec<Entry>; 2] {
        let centre = |(_, tile): &Entry, axis: usize| (tile.taps[axis].start + tile.taps[axis].end) << tile.level;
        let spread = |axis: usize| {
            let centres = self.entries.iter().map(|entry| centre(entry, axis));
            centres.clone().max().unwrap_or(0) - centres.min().unwrap_or(0)
        };
        let (axis, middle) = (usize::from(spread(1) >= spread(0)), self.entries.len() / 2);
        self.entries.select_nth_unstable_by_key(middle, |entry| centre(entry, axis));
        let second = self.entries.split_off(middle);
        [self.entries, second]
    }
}

/// Divides tiles that read one source in one way. It also returns those under which more of the source lies than the
/// device can hold.
pub(crate) fn divide(plans: &[Plan], entries: Vec<Entry>, limit: &Usage) -> (Vec<Group>, Vec<Entry>) {
    let (mut groups, mut too_deep) = (Vec::new(), Vec::new());
    divide_into(plans, entries, None, limit, &mut groups, &mut too_deep);
    (groups, too_deep)
}

/// Divides tiles that read levels which the host has built.
pub(crate) fn divide_shrunk(plans: &[Plan], mut entries: Vec<Entry>, limit: &Usage, pyramid: Pyramid) -> Vec<Group> {
    let (mut groups, pyramid) = (Vec::new(), Arc::new(pyramid));
    entries.sort_by_key(|(_, tile)| tile.level);
    for level in entries.chunk_by(|a, b| a.1.level == b.1.level) {
        divide_into(plans, level.to_vec(), Some(&pyramid), limit, &mut groups, &mut Vec::new());
    }
    groups
}

fn divide_into(
    plans: &[Plan],
    entries: Vec<Entry>,
    shrunk: Option<&Arc<Pyramid>>,
    limit: &Usage,
    groups: &mut Vec<Group>,
    too_deep: &mut Vec<Entry>,
) {
    let mut pending = vec![entries];
    while let Some(entries) = pending.pop() {
        if entries.is_empty() {
            continue;
        }
        let mut group = Group::new(plans, entries, shrunk.cloned());
        let (fits, alone) = (group.load.is_within(limit), group.entries.len() == 1);
        let deep = if alone { 1 } else { DEEP };
        if fits && !group.is_sparse() {
            groups.push(group);
        } else if (alone || !group.load.reads_within(limit)) && group.windows.len() > deep as usize {
            too_deep.extend(group.entries.extract_if(.., |(_, tile)| tile.level >= deep));
            pending.push(group.entries);
        } else if alone {
            // One pixel's footprint cannot be divided, so it may pass a very small budget.
            groups.push(group);
        } else {
            pending.extend(group.halves().into_iter().rev());
        }
    }
}
