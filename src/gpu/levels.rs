//! The pyramid of a source that is already on the device: one buffer for each level.

use super::pass::Pass;
use super::slot::{Growing, STORAGE};
use super::steps::{Held, window_bytes};
use super::{Gpu, GpuError};
use crate::plan::{Needs, Part, Plan};
use crate::{Border, PixelFormat, Result};

/// The bindings of such a warp: the source, the output, and then the levels from 1 on.
pub(super) const SOURCE: usize = 0;
pub(super) const OUTPUT: usize = 1;

#[derive(Default)]
pub(super) struct Levels {
    buffers: Vec<Growing>,
    /// What the buffers hold, and how the source was read for it.
    built: Option<((Border, PixelFormat, bool), Needs)>,
}

impl Levels {
    /// To be called when the source's pixels may have changed.
    pub fn forget(&mut self) {
        self.built = None;
    }

    /// Adds steps that build what `parts` need and the buffers lack. Returns every level from the
    /// source up, and the buffers of those above it.
    pub fn prepare(
        &mut self,
        gpu: &Gpu,
        plan: &Plan,
        parts: &[Part],
        source: Held,
        pass: &mut Pass,
    ) -> Result<(Vec<Held>, Vec<wgpu::Buffer>)> {
        let (mut levels, mut buffers) = (vec![source], Vec::new());
        let tiles = parts.iter().filter_map(|part| if let Part::Tile(tile) = part { Some(tile) } else { None });
        let mut shrunk = tiles.filter(|tile| tile.level > 0).peekable();
        if shrunk.peek().is_none() {
            return Ok((levels, buffers));
        }
        let key = (plan.border, plan.blend.source, plan.blend.linear);
        let built = self.built.take().filter(|built| built.0 == key).map(|built| built.1).unwrap_or_default();
        let mut needs = built.clone();
        shrunk.for_each(|tile| needs.add(tile));

        let windows = needs.clone().windows(plan.source_size, plan.border);
        self.buffers.resize_with(self.buffers.len().max(windows.len() - 1), Growing::default);
        for (&(level, window), buffer) in windows[1..].iter().zip(&mut self.buffers) {
            let held = Held::packed(plan, level, window, OUTPUT + level.index as usize, 0);
            let (bytes, limit) = (window_bytes(window, held.input.format), gpu.0.binding_limit);
            if bytes > limit {
                return Err(GpuError::TooLarge { what: "a level of the pyramid", bytes, limit }.into());
            }
            buffers.push(buffer.at_least(gpu, bytes, limit / 256 * 256, STORAGE)?);
            if needs != built {
                pass.halve(plan, &levels[levels.len() - 1], &held);
            }
            levels.push(held);
        }
        self.built = Some((key, needs));
        Ok((levels, buffers))
    }
}
