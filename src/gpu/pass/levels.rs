//! The pyramid of a source that is already on the device.

use super::device::buffers::{GrowableBuffer, STORAGE};
use super::device::open::Device;
use super::encode::Resource;
use super::place::{DeviceWindow, window_bytes};
use super::program::Pass;
use super::steps::Conversion;
use crate::error::GpuError;
use crate::plan::{LevelReads, Part, Plan};
use crate::warp::Borders;
use crate::{PixelFormat, Result};

/// The bindings of such a warp: the source, the output, the source's completion counter, and then the arenas.
pub(crate) const SOURCE: usize = 0;
pub(crate) const OUTPUT: usize = 1;
pub(crate) const SOURCE_COMPLETIONS: usize = 2;
/// A render pass has no use for that counter, and has the fragments that dispatches draw for it there.
pub(crate) const FRAGMENTS: usize = 2;
const FIRST_ARENA: usize = 3;

/// The buffers that hold a pyramid. Tiles that read one buffer share a dispatch, so few are best, but no dispatch may
/// read and write the same one. So the even levels from 2 on share one, and the odd ones another. The large levels 0
/// and 1 each have their own.
pub(crate) const ARENAS: usize = 4;

fn arena(level: u32) -> usize {
    if level < 2 { level as usize } else { 2 + level as usize % 2 }
}

/// All that the pixels of the levels depend on, besides the source.
pub(crate) type PyramidKey = (Borders, PixelFormat, bool);

pub(crate) fn reading(plan: &Plan) -> PyramidKey {
    (plan.border, plan.blend.source, plan.blend.linear)
}

/// Adds what these parts read to `needs`. Level 0 counts only if it is a copy.
pub(crate) fn level_reads(parts: &[Part], is_copied: bool, mut needs: LevelReads) -> LevelReads {
    for part in parts {
        if let Part::Tile(tile) = part
            && (tile.level > 0 || is_copied)
        {
            needs.include(tile.level, &tile.taps);
        }
    }
    needs
}

/// All of every level that any homography could make a warp with these options read.
pub(crate) fn all_levels(plan: &Plan) -> LevelReads {
    let mut needs = LevelReads::default();
    let top = if plan.antialias { plan.source_size[0].max(plan.source_size[1]).ilog2() } else { 0 };
    (0..=top).for_each(|level| needs.include(level, &plan.level(level).size.map(|side| 0..side.into())));
    needs
}

/// Where each level lies.
pub(crate) struct PyramidLayout {
    source: DeviceWindow,
    /// With this, level 0 is a converted copy of the source.
    conversion: Option<Conversion>,
    pub levels: Vec<DeviceWindow>,
    pub bytes: [u64; ARENAS],
}

impl PyramidLayout {
    pub fn new(plan: &Plan, source: DeviceWindow, conversion: Option<Conversion>, needs: LevelReads) -> Self {
        let windows = needs.windows(plan.source_size, plan.border);

        let (mut levels, mut bytes) = (Vec::from_iter(conversion.is_none().then_some(source)), [0; ARENAS]);
        for (level, window) in windows.into_iter().skip(levels.len()) {
            let arena = arena(level.index);
            levels.push(DeviceWindow::packed(plan, level, window, FIRST_ARENA + arena, bytes[arena]));
            bytes[arena] += window_bytes(window, plan.format_of(level.index));
        }
        Self { source, conversion, levels, bytes }
    }

    /// Adds the steps that fill the levels.
    pub fn build(&self, plan: &Plan, pass: &mut Pass) {
        if let Some(conversion) = self.conversion {
            pass.convert(&self.source, conversion, &self.levels[0]);
        }
        self.levels.windows(2).for_each(|pair| pass.halve(plan, &pair[0], &pair[1]));
    }

    pub fn fits(&self, device: &Device, budget: u64) -> bool {
        self.bytes.iter().all(|&bytes| bytes <= device.binding_limit) && self.bytes.iter().sum::<u64>() <= budget
    }
}

/// The buffers of one pyramid.
#[derive(Default)]
pub(crate) struct Arenas([GrowableBuffer; ARENAS]);

impl Arenas {
    /// The bindings from the first arena on.
    pub fn at_least(&mut self, device: &Device, bytes: [u64; ARENAS]) -> Result<Vec<Resource>> {
        let limit = device.binding_limit;
        let bound = |(buffer, bytes): (&mut GrowableBuffer, u64)| match bytes {
            0 => Ok(Resource::Nothing),
            _ if bytes > limit => Err(GpuError::TooLarge { what: "a level of the pyramid", bytes, limit }.into()),
            _ => buffer.at_least(device, bytes, limit / 256 * 256, STORAGE).map(Resource::Buffer),
        };
        self.0.iter_mut().zip(bytes).map(bound).collect()
    }
}
