//! The SIMD backend.
//!
//! Between the steps of a row, a vector holds neighbouring output pixels, one channel at a time, as
//! `f32` on the scale of the source's type. So only reading and `store` depend on how a pixel is stored.
//!
//! | Layer | Where |
//! |---|---|
//! | Choosing a kernel for each tile | `draw` |
//! | The kernels | `interpolate`, `footprint`, `pyramid` |
//! | Writing a tile's rows | `output` |
//! | Reading the source | `source` |
//! | Vectors | `simd` |
//!
//! Each layer imports only from those below it.
//!
//! Threads take bands of whole rows. A band's tiles depend on nothing else, so neither does the result.

mod draw;
mod footprint;
mod interpolate;
mod output;
mod pyramid;
mod simd;
mod source;

pub(crate) use pyramid::levels::{Pyramid, Spare};
pub(crate) use simd::level::Simd;
pub use simd::level::SimdLevel;
#[cfg(feature = "gpu")]
pub(crate) use source::texels::Texels;

use rayon::prelude::*;

use self::draw::{Band, TILE};
use self::simd::level::dispatch;
use self::source::planar;
use crate::plan::{Needs, Part, Plan, Rect, Splitting, Tile};
use crate::raster::area;
use crate::{Result, Task};

/// Below this many output pixels, waking other threads costs more than it saves.
const SERIAL_PIXELS: u64 = 1 << 14;

/// The copy that a tile reads stays within this, to leave room in the second-level cache for the weights.
const COPY_BYTES: usize = 192 << 10;

/// The most pixels that are copied for one tile to keep a NaN from spreading through the pyramid.
const MAX_UNSHRUNK_COPY: f32 = (1 << 22) as f32;

/// A task's plan, and what follows from it for this backend.
pub(crate) struct Work<'a> {
    plan: Plan<'a>,
    may_need_pyramid: bool,
}

impl<'a> Work<'a> {
    pub fn of(task: &Task<'a>) -> Self {
        let plan = Plan::of(task);
        Self { may_need_pyramid: plan.may_need_pyramid(), plan }
    }

    /// Whether it is best done on the calling thread.
    pub fn is_small(&self) -> bool {
        area(self.plan.size) < SERIAL_PIXELS && !self.may_need_pyramid
    }
}

pub(crate) fn run(simd: Simd, spare: &Spare, task: &mut Task<'_>, work: &Work) -> Result<()> {
    let plan = &work.plan;
    let pixel_bytes = plan.blend.source.channels() * if planar::is_fixed(plan) { 2 } else { 4 };
    let copied = (COPY_BYTES / pixel_bytes) as u64;
    // A tile may ask for a level only in a cell whose needs were surveyed, so the level is always built.
    let mut splitting = Splitting { copied, pyramid: work.may_need_pyramid, ..Splitting::unlimited(TILE) };
    let (mut pyramid, mut surveyed) = (Pyramid::default(), Vec::new());
    if work.may_need_pyramid {
        let needs;
        (needs, surveyed) = needs_of(plan, &splitting);
        pyramid = Pyramid::build(simd, spare, task.source, plan, needs)?;
        // Halving would carry a NaN past the kernel's reach.
        if !plan.is_finite() && !pyramid.is_finite() && is_affordable_unshrunk(plan, splitting) {
            splitting.pyramid = false;
        }
    }

    let (source, stride) = (task.source, task.output.stride());
    let band = |(index, bytes): (usize, &mut [u8])| {
        let top = index as u32 * TILE[1];
        let rect = Rect { origin: [0, top], size: [plan.size[0], TILE[1].min(plan.size[1] - top)] };
        let surveyed = surveyed.get(index).map_or(&[][..], Vec::as_slice);
        let band = Band { plan, splitting: &splitting, surveyed, source, pyramid: &pyramid, rect, bytes, stride };
        dispatch!(simd, wide, narrow => band.draw(wide, narrow))
    };
    let band_bytes = stride.saturating_mul(TILE[1] as usize);
    if work.is_small() {
        task.output.bytes_mut().chunks_mut(band_bytes).enumerate().try_for_each(band)?;
    } else {
        task.output.bytes_mut().par_chunks_mut(band_bytes).with_max_len(1).enumerate().try_for_each(band)?;
    }
    spare.keep(pyramid);
    Ok(())
}

/// What the tiles read of the levels above the source, and for each cell of each band whether it was surveyed.
fn needs_of(plan: &Plan, splitting: &Splitting) -> (Needs, Vec<Vec<bool>>) {
    let of = |band: Rect| {
        let mut needs = Needs::default();
        let surveyed: Vec<bool> = band.cells(TILE).map(|cell| plan.may_need_pyramid_in(cell)).collect();
        for (cell, _) in band.cells(TILE).zip(&surveyed).filter(|(_, is_surveyed)| **is_surveyed) {
            survey(plan, cell, splitting, &mut |tile| {
                if tile.level > 0 {
                    needs.add(tile)
                }
            });
        }
        (needs, surveyed)
    };
    let bands: Vec<Rect> = Rect { origin: [0, 0], size: plan.size }.cells([plan.size[0], TILE[1]]).collect();
    let (needs, surveyed): (Vec<Needs>, _) = bands.into_par_iter().map(of).unzip();
    (needs.into_iter().fold(Needs::default(), Needs::with), surveyed)
}

fn survey(plan: &Plan, rect: Rect, splitting: &Splitting, visit: &mut dyn FnMut(&Tile)) {
    plan.split_all(rect, TILE, splitting, &mut |part| {
        if let Part::Tile(tile) = part {
            visit(&tile)
        }
    });
}

/// Whether the work without a pyramid is still in proportion to the pixels. An endless floor's is not.
fn is_affordable_unshrunk(plan: &Plan, splitting: Splitting) -> bool {
    let (mut taps, mut copied) = (0.0, 0f32);
    survey(plan, Rect { origin: [0, 0], size: plan.size }, &Splitting { pyramid: false, ..splitting }, &mut |tile| {
        taps += f64::from(tile.cost) * tile.rect.area() as f64;
        copied = copied.max(tile.copied(plan.source_size));
    });
    taps <= 2048.0 * (area(plan.source_size) + area(plan.size)) as f64 && copied <= MAX_UNSHRUNK_COPY
}
