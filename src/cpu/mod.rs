//! The SIMD backend.
//!
//! Between the steps of a row, a vector holds neighbouring output pixels, one channel at a time, as
//! `f32` on the scale of the source's type. So only reading and `store` depend on how a pixel is stored.
//!
//! | Layer | Where |
//! |---|---|
//! | Choosing what to build, and a kernel for each tile | `prepass`, `draw` |
//! | The kernels | `interpolate`, `footprint`, `passes`, `pyramid` |
//! | Writing a tile's rows | `output` |
//! | Reading the source | `source` |
//! | Vectors, and scratch memory | `simd`, `pools` |
//!
//! Each layer imports only from those below it.
//!
//! The output is a grid of cells, and the plan cuts each cell into tiles. A thread takes a band of cells, or one
//! cell where they are tall. A cell depends on nothing else, so the result does not depend on the threads.

mod draw;
mod footprint;
mod host;
mod interpolate;
mod output;
mod passes;
mod pools;
mod prepass;
mod pyramid;
mod simd;
mod source;

pub(crate) use host::Host;
pub(crate) use pools::BufferPools;
pub(crate) use pyramid::levels::Pyramid;
pub(crate) use simd::level::Simd;
pub(crate) use source::interleave::interleave;
#[cfg(feature = "_gpu")]
pub(crate) use source::texels::Texels;

use std::sync::LazyLock;

use rayon::prelude::*;

use self::draw::{Job, TILE};
use self::output::part::Output;
use self::passes::number::MAX_LINES;
use self::prepass::Prepass;
use self::simd::level::dispatch;
use self::source::planar;
use crate::plan::{Part, PassLimits, Passing, Plan, Rect, Splitting};
use crate::raster::area;
use crate::{ImageViewMut, Result, Task};

/// Below this many output pixels, waking other threads costs more than it saves.
const SERIAL_PIXELS: u64 = 1 << 14;

/// The most bytes in a tile's staged copy. It leaves room in the second-level cache for the weights.
const COPY_BYTES: usize = 192 << 10;

/// The most bytes that a tile's first pass makes. Smaller tiles lose more to their margins than they gain from the cache.
const CROSSING_BYTES: usize = 1200 << 10;

/// Cells that are drawn in passes are made lower until the output has about this many, so that all threads have work.
const LEAST_CELLS: u64 = 12;
/// But each reads at least this many pixels of the source, since the margins of smaller ones cost more than threads gain.
const LEAST_CELL_SOURCE: f64 = 150_000.0;

/// A source with a NaN is drawn without a pyramid, unless a tile would have to stage more pixels than this.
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
        // A mosaic's blocks are already spread over the threads.
        let most = if self.plan.is_layer() { 2 * SERIAL_PIXELS } else { SERIAL_PIXELS };
        area(self.plan.size) < most && !self.may_need_pyramid
    }
}

pub(crate) fn run(simd: Simd, pools: &BufferPools, task: &mut Task<'_>, work: &Work) -> Result<()> {
    let plan = &work.plan;
    // A tile may read a level only in a cell that the prepass covered, so that level is always built.
    let (shrink, exact) = (plan.shrink_for_passes(), splitting(plan));
    let passes = shrink.map(|_| Passing::InLanes(pass_limits(plan)));
    let mut splitting = Splitting { pyramid: work.may_need_pyramid, passes, ..exact };
    let cell = shrink.map_or(TILE, |shrink| cell_for_passes(plan.size, shrink));
    let (mut pyramid, mut prepass) = (Pyramid::default(), Prepass::default());
    let is_affordable = LazyLock::new(|| is_affordable_unshrunk(plan));
    if work.may_need_pyramid {
        prepass = Prepass::of(plan, cell, &splitting);
        pyramid = Pyramid::build(simd, pools, task.source, plan, std::mem::take(&mut prepass.needs))?;
        // Halving would carry a NaN past the kernel's reach.
        if !plan.is_finite() && !pyramid.is_finite() && *is_affordable {
            splitting.pyramid = false;
        }
    }

    let (source, stride, format) = (task.source, task.output.stride(), task.output.format());
    let band = |index: usize, planes: &mut dyn Iterator<Item = &mut [u8]>| {
        let top = index as u32 * cell[1];
        let rect = Rect { origin: [0, top], size: [plan.size[0], cell[1].min(plan.size[1] - top)] };
        let draw = |part: Output<'_>| {
            let cells = part.rect.cells(cell);
            let cells =
                cells.map(|rect| (rect, Splitting { pyramid: splitting.pyramid && prepass.covers(rect), ..splitting }));
            let job = Job { plan, source, pyramid: &pyramid, pools, is_affordable: &|| *is_affordable, output: part };
            dispatch!(simd, wide, narrow => job.draw(wide, narrow, cells))
        };
        let band = Output::new(rect, format, planes, stride);
        match cell[1] > TILE[1] && !work.is_small() {
            true => band.columns(cell[0]).into_par_iter().with_max_len(1).try_for_each(draw),
            false => draw(band),
        }
    };
    let band_bytes = stride.saturating_mul(cell[1] as usize);
    let (bytes, one_plane) =
        (task.output.bytes_mut(), |(index, bytes): (usize, &mut [u8])| band(index, &mut [bytes].into_iter()));
    if let Some(rows) = plan.storing.and_then(|storing| storing.plane_rows) {
        let mut bands: Vec<Vec<&mut [u8]>> = (0..plan.size[1].div_ceil(cell[1])).map(|_| Vec::new()).collect();
        for plane in bytes.chunks_mut(stride * rows as usize) {
            bands.iter_mut().zip(plane.chunks_mut(band_bytes)).for_each(|(band, rows)| band.push(rows));
        }
        let in_planes = |(index, planes): (usize, Vec<&mut [u8]>)| band(index, &mut planes.into_iter());
        match work.is_small() {
            true => bands.into_iter().enumerate().try_for_each(in_planes)?,
            false => bands.into_par_iter().with_max_len(1).enumerate().try_for_each(in_planes)?,
        }
    } else if work.is_small() {
        bytes.chunks_mut(band_bytes).enumerate().try_for_each(one_plane)?;
    } else {
        bytes.par_chunks_mut(band_bytes).with_max_len(1).enumerate().try_for_each(one_plane)?;
    }
    pyramid.recycle(pools);
    Ok(())
}

/// Turns a mosaic's sums into pixels.
pub(crate) fn resolve(simd: Simd, plan: &Plan, sums: &[f32], output: &mut ImageViewMut<'_>) {
    dispatch!(simd, wide, _narrow => output::sums::resolve(wide, plan, sums, output));
}

/// The bytes of a pixel as the kernels that shrink hold it.
fn pixel_bytes(plan: &Plan) -> usize {
    plan.blend.source.channels() * if planar::is_fixed(plan) { 2 } else { 4 }
}

/// What this backend asks of the tiles of its exact kernels.
fn splitting(plan: &Plan) -> Splitting {
    Splitting { copied: (COPY_BYTES / pixel_bytes(plan)) as u64, exact: TILE, ..Splitting::unlimited(TILE) }
}

/// These do not depend on the processor, so that every level of SIMD cuts the same tiles.
fn pass_limits(plan: &Plan) -> PassLimits {
    let lanes = if planar::is_fixed(plan) { MAX_LINES } else { MAX_LINES / 2 };
    PassLimits { lanes: lanes as u32, crossings: (CROSSING_BYTES / pixel_bytes(plan)) as u64 }
}

/// Taller cells overlap less in the source, but the threads need enough of them. The result must not depend on how many
/// threads there are. `shrink` is the source's pixels under one of the output.
fn cell_for_passes(size: [u32; 2], shrink: f64) -> [u32; 2] {
    let pixels = (area(size) / LEAST_CELLS).max((LEAST_CELL_SOURCE / shrink) as u64);
    let rows = (pixels / u64::from(TILE[0].min(size[0]))).clamp(TILE[1].into(), TILE[0].into());
    [TILE[0], size[1].div_ceil(size[1].div_ceil(rows as u32))]
}

/// Whether the work without a pyramid or passes is still in proportion to the pixels. An endless floor's is not.
fn is_affordable_unshrunk(plan: &Plan) -> bool {
    let (mut taps, mut copied) = (0.0, 0f32);
    plan.split_all(Rect::whole(plan.size), TILE, &splitting(plan).exact(), &mut |part| {
        if let Part::Tile(tile) = part {
            taps += f64::from(tile.cost) * tile.rect.area() as f64;
            copied = copied.max(tile.copied(plan.source_size));
        }
    });
    taps <= 2048.0 * (area(plan.source_size) + area(plan.size)) as f64 && copied <= MAX_UNSHRUNK_COPY
}
