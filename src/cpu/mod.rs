//! The SIMD backend.
//!
//! A vector holds neighbouring output pixels, one channel at a time. Only two steps depend on how
//! a pixel is stored: `fetch` turns source bytes into such vectors, and `store` turns them back.
//! The arithmetic between is the same `f32` code for every format and instruction set, and reads
//! like the shaders of the same names. Fixed point would need a kernel for each format.
//!
//! Threads take bands of whole rows. A band's tiles depend on nothing else, so neither does the result.

mod blend;
mod curves;
mod draw;
mod edge;
mod fetch;
mod fixed;
mod footprint;
mod formats;
mod halve;
mod interpolate;
mod level;
mod locate;
mod shape;
mod store;
mod texels;
mod transpose;
mod vector;

pub(crate) use halve::{Pyramid, Spare};
pub(crate) use level::Simd;
pub use level::SimdLevel;
#[cfg(feature = "gpu")]
pub(crate) use texels::Texels;

use rayon::prelude::*;

use crate::plan::{Needs, Part, Plan, Rect, Splitting, Tile};
use crate::raster::area;
use crate::{Result, Task};

/// A tile's source window stays in the second-level cache at any rotation.
const TILE: [u32; 2] = [locate::ROW_PIXELS as u32, 32];

/// Below this many output pixels, waking other threads costs more than it saves.
const SERIAL_PIXELS: u64 = 1 << 14;

const SPLITTING: Splitting = Splitting::unlimited(TILE);

/// A task's plan, and what follows from it for this backend.
pub(crate) struct Work {
    plan: Plan,
    may_need_pyramid: bool,
}

impl Work {
    pub fn of(task: &Task<'_>) -> Self {
        let plan = Plan::of(task);
        Self { may_need_pyramid: plan.may_need_pyramid(), plan }
    }

    /// Whether it is best done on the calling thread.
    pub fn is_small(&self) -> bool {
        area(self.plan.size) < SERIAL_PIXELS && !self.may_need_pyramid
    }
}

pub(crate) fn run(simd: Simd, spare: &Spare, task: &mut Task<'_>, work: &Work) -> Result<()> {
    let (plan, mut splitting) = (&work.plan, SPLITTING);
    let mut pyramid = Pyramid::default();
    if work.may_need_pyramid {
        let mut needs = Needs::default();
        survey(plan, &splitting, &mut |tile| {
            if tile.level > 0 {
                needs.add(tile)
            }
        });
        pyramid = Pyramid::build(simd, spare, task.source, plan, needs)?;
        // Halving would carry a NaN past the kernel's reach.
        if !plan.is_finite() && !pyramid.is_finite() && is_affordable_unshrunk(plan) {
            splitting.pyramid = false;
        }
    }

    let (source, stride) = (task.source, task.output.stride());
    let band = |(index, bytes): (usize, &mut [u8])| {
        let top = index as u32 * TILE[1];
        let rect = Rect { origin: [0, top], size: [plan.size[0], TILE[1].min(plan.size[1] - top)] };
        simd.draw(draw::Band { plan, splitting: &splitting, source, pyramid: &pyramid, rect, bytes, stride });
    };
    let band_bytes = stride.saturating_mul(TILE[1] as usize);
    if work.is_small() {
        task.output.bytes_mut().chunks_mut(band_bytes).enumerate().for_each(band);
    } else {
        task.output.bytes_mut().par_chunks_mut(band_bytes).with_max_len(1).enumerate().for_each(band);
    }
    spare.keep(pyramid);
    Ok(())
}

fn survey(plan: &Plan, splitting: &Splitting, visit: &mut dyn FnMut(&Tile)) {
    plan.split_all(TILE, splitting, &mut |part| {
        if let Part::Tile(tile) = part {
            visit(&tile)
        }
    });
}

/// Whether the work without a pyramid is still in proportion to the pixels. An endless floor's is not.
fn is_affordable_unshrunk(plan: &Plan) -> bool {
    let mut taps = 0.0;
    let unshrunk = Splitting { pyramid: false, ..SPLITTING };
    survey(plan, &unshrunk, &mut |tile| taps += f64::from(tile.cost) * tile.rect.area() as f64);
    taps <= 2048.0 * (area(plan.source_size) + area(plan.size)) as f64
}
