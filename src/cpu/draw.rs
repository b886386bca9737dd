//! Drawing part of the output: choosing, for each tile, what it reads and with which kernels.
//!
//! | Tile | Reads | Kernel |
//! |---|---|---|
//! | Has separable passes | The source, a band of rows at a time | `passes` |
//! | Shrinks slightly | The source itself, or a `patch` | `footprint::slight` |
//! | Shrinks | A `staging` copy: planes, from the source or the pyramid | `footprint` |
//! | Is in linear light, or lies across a seam | A `patch`: pixels, from the source | `interpolate` |
//! | Any other | The source itself | `interpolate`, and `border` at the rim |

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;

use super::footprint::filter::{FootprintFilter, FootprintScratch, best_format};
use super::footprint::slight;
use super::interpolate::border::through_border;
use super::interpolate::direct::{copy, interpolate};
use super::output::edge::Access;
use super::output::part::Output;
use super::output::rows::{RowPlanes, RowSampler, Target};
use super::passes::tile::Filtered;
use super::pools::BufferPools;
use super::pyramid::levels::Pyramid;
use super::simd::formats::for_format;
use super::source::locate::{Channels, ROW_PIXELS};
use super::source::patch::Patch;
use super::source::planar::is_fixed;
use super::source::staging::{StagingBuffer, is_scattered};
use super::source::texels::{Reader, Sampler, Texels};
use crate::cpu::simd::vector::vectorize;
use crate::plan::{Part, Plan, Rect, Splitting, Tile, TileTable, Wanted};
use crate::warp::Map;
use crate::{Filter, ImageView, Result, Sample};

/// The largest tile that is not drawn in passes, in output pixels. Its source stays in the second-level cache at any rotation.
pub(super) const TILE: [u32; 2] = [ROW_PIXELS as u32, 32];

/// One thread's share of a warp.
pub(super) struct Job<'a> {
    pub plan: &'a Plan<'a>,
    pub source: ImageView<'a>,
    pub pyramid: &'a Pyramid,
    pub pools: &'a BufferPools,
    /// Whether the exact kernel is fast enough for tiles in which passes would spread a NaN.
    pub is_affordable: &'a dyn Fn() -> bool,
    pub output: Output<'a>,
}

/// The memory that the tiles of a job share.
struct Scratch<N: Simd> {
    planes: RowPlanes,
    footprint_scratch: Option<Box<FootprintScratch<N>>>,
    stages: Vec<StagingBuffer>,
    patch: Patch,
    lookup: Option<Arc<TileTable>>,
    passes: Option<Vec<f32>>,
}

impl Job<'_> {
    /// Draws the cells that make it up. `narrow` is for the kernels that lay one pixel's taps across a vector.
    pub fn draw<S: Simd, N: Simd>(
        mut self,
        wide: S,
        narrow: N,
        mut cells: impl Iterator<Item = (Rect, Splitting)>,
    ) -> Result<()> {
        let mut scratch = Scratch {
            planes: RowPlanes::ZERO,
            footprint_scratch: None,
            stages: Vec::new(),
            patch: Patch::default(),
            lookup: None,
            passes: None,
        };
        let result =
            cells.try_for_each(|(cell, splitting)| self.draw_rect(wide, narrow, cell, &splitting, &mut scratch));
        scratch.passes.into_iter().for_each(|memory| self.pools.passes.keep(memory));
        result
    }

    fn draw_rect<S: Simd, N: Simd>(
        &mut self,
        wide: S,
        narrow: N,
        rect: Rect,
        splitting: &Splitting,
        scratch: &mut Scratch<N>,
    ) -> Result<()> {
        let (plan, mut result) = (self.plan, Ok(()));
        plan.split(rect, splitting, &mut |part| match part {
            Part::Empty(rect) => self.output.fill(plan, rect),
            Part::Tile(tile) if result.is_ok() => {
                let rect = tile.rect;
                result = self.draw_tile(wide, narrow, tile, scratch).and_then(|is_drawn| match is_drawn {
                    true => Ok(()),
                    false => self.draw_rect(wide, narrow, rect, &splitting.exact(), scratch),
                });
            }
            Part::Tile(_) => {}
        });
        result
    }

    /// Returns whether it drew the tile. One whose passes meet a NaN is left for the exact kernel.
    fn draw_tile<S: Simd, N: Simd>(
        &mut self,
        wide: S,
        narrow: N,
        mut tile: Tile,
        scratch: &mut Scratch<N>,
    ) -> Result<bool> {
        let (plan, source) = (self.plan, Texels::of_source(self.source, self.plan));
        evaluate_lens(wide, plan, &mut tile, &mut scratch.lookup);
        let target = Target { plan, tile: &tile, output: &mut self.output, planes: &mut scratch.planes };
        if let Some(passes) = tile.passes.as_deref() {
            let memory = scratch.passes.get_or_insert_with(|| self.pools.passes.take());
            let reader = Reader { tile: &tile, texels: &source, direct: None, filter: plan.filter };
            let (placed, read) = ((&tile, passes), (&source, plan.filter));
            if is_fixed(plan)
                && passes.are_short()
                && let Some(mut filtered) = Filtered::<N, i16>::new(narrow, placed, read, memory, &|| true)?
            {
                target.draw(narrow, &reader, &mut filtered);
                return Ok(true);
            }
            let filtered = Filtered::<N, f32>::new(narrow, placed, read, memory, self.is_affordable)?;
            return Ok(filtered.map(|mut filtered| target.draw(narrow, &reader, &mut filtered)).is_some());
        }
        if !tile.shrinks {
            draw_plain(wide, &source, &tile, &mut scratch.patch, target)?;
        } else if let Some(tile) = slight::padded(plan, &tile).filter(|tile| is_readable(&source, tile)) {
            draw_plain(wide, &source, &tile, &mut scratch.patch, target)?;
        } else {
            let texels = if tile.level == 0 { source } else { self.pyramid.texels(tile.level) };
            let own = if is_scattered(&tile) { tile.level as usize } else { 0 };
            scratch.stages.resize_with(scratch.stages.len().max(own + 1), StagingBuffer::default);
            let footprint_scratch = scratch.footprint_scratch.get_or_insert_with(|| FootprintScratch::new(narrow));
            draw_shrunk(narrow, &texels, &tile, &mut scratch.stages[own], footprint_scratch, target)?;
        }
        Ok(true)
    }
}

/// The kernels know no lens, so its fit is evaluated into a lookup table. `lookup` keeps the memory for that.
fn evaluate_lens<S: Simd>(simd: S, plan: &Plan, tile: &mut Tile, lookup: &mut Option<Arc<TileTable>>) {
    let Map::Lens(fit) = &tile.map else { return };
    let wanted = Wanted {
        slopes: tile.shrinks && tile.passes.is_none(),
        coverage: !tile.covered,
        hard: plan.filter == Filter::Nearest,
    };
    let lookup = lookup.get_or_insert_default();
    vectorize!(simd, || Arc::make_mut(lookup).evaluate(simd, fit, tile.rect.size, wanted));
    tile.map = Map::Table(Arc::clone(lookup));
}

fn draw_shrunk<S: Simd>(
    simd: S,
    texels: &Texels<'_>,
    tile: &Tile,
    stage: &mut StagingBuffer,
    footprint_scratch: &mut FootprintScratch<S>,
    target: Target<'_, '_>,
) -> Result<()> {
    let plan = target.plan;
    let form = best_format(simd, plan, tile);
    let mut filter = FootprintFilter::new(simd, plan, tile, stage.load(simd, texels, tile, form)?, footprint_scratch);
    let reader = Reader { tile, texels, direct: None, filter: plan.filter };
    target.draw(simd, &reader, &mut filter);
    Ok(())
}

/// Whether every tap of a tile can be read with no border test, from the source or from a patch.
fn is_readable(source: &Texels<'_>, tile: &Tile) -> bool {
    source.holds(tile) || Patch::is_small(tile)
}

/// Draws with a pixel in each lane: where nothing shrinks, and where it shrinks only slightly.
fn draw_plain<S: Simd>(
    simd: S,
    source: &Texels<'_>,
    tile: &Tile,
    patch: &mut Patch,
    target: Target<'_, '_>,
) -> Result<()> {
    let (filter, blend) = (target.plan.filter, target.plan.blend);
    let is_patched = if tile.shrinks { !source.holds(tile) } else { Patch::pays(source, tile, filter) };
    let patched = if is_patched { Some(patch.load(simd, source, tile)?) } else { None };
    let (texels, moved, color_scale) =
        patched.as_ref().map_or((source, tile, 1.0), |patched| (&patched.texels, &patched.tile, patched.color_scale));
    let reader = Reader { tile: moved, texels, direct: texels.direct(moved), filter };
    let rim = Reader { tile, texels: source, direct: None, filter };

    let (direct, copier): (Sampler<S>, Copier<S>) =
        for_format!(texels.format, <T, C>(interpolator::<S, T, C>(&reader), copy::<S, T, C>));
    let through_border: Sampler<S> = for_format!(source.format, <T, C> through_border::<S, T, C>);
    let is_alike = blend.source == blend.output && target.plan.storing.is_none();
    let copies = filter == Filter::Nearest && is_alike && !blend.output.has_alpha();
    let copier = copies.then_some(copier);
    target.draw(simd, &reader, &mut Plain { simd, reader: &reader, rim, direct, through_border, copier, color_scale });
    Ok(())
}

/// Writes some vectors of a row straight to the output, with the channels for scratch memory.
type Copier<S> = fn(S, &Reader<'_>, u32, Range<usize>, &mut Channels, &mut [u8]);

/// The kernels of a tile that has a pixel in each lane.
struct Plain<'a, S> {
    simd: S,
    reader: &'a Reader<'a>,
    /// It reads the source itself, where `reader` may read a patch.
    rim: Reader<'a>,
    direct: Sampler<S>,
    through_border: Sampler<S>,
    copier: Option<Copier<S>>,
    /// What brings colour from a patch's scale back to the source's.
    color_scale: f32,
}

impl<S: Simd> RowSampler for Plain<'_, S> {
    fn sample(&mut self, access: Access, y: u32, vectors: Range<usize>, channels: &mut Channels) {
        if access == Access::ThroughBorder {
            return (self.through_border)(self.simd, &self.rim, y, vectors, channels);
        }
        (self.direct)(self.simd, self.reader, y, vectors.clone(), channels);
        if self.color_scale != 1.0 {
            for plane in &mut channels[..self.rim.texels.format.colors()] {
                let colors = &mut plane.0[vectors.start * S::f32s::LEN..vectors.end * S::f32s::LEN];
                colors.iter_mut().for_each(|color| *color *= self.color_scale);
            }
        }
    }

    fn store_covered(
        &mut self,
        _: &Plan,
        y: u32,
        vectors: Range<usize>,
        channels: &mut Channels,
        output: &mut [u8],
    ) -> bool {
        self.copier.map(|copier| copier(self.simd, self.reader, y, vectors, channels, output)).is_some()
    }
}

fn interpolator<S: Simd, T: Sample, const C: usize>(reader: &Reader<'_>) -> Sampler<S> {
    if reader.tile.shrinks {
        return slight::sampler::<S, T, C>(reader.texels.is_straight());
    }
    fn of<S: Simd, T: Sample, const C: usize, const STRAIGHT: bool>(filter: Filter) -> Sampler<S> {
        match filter.radius() {
            0 => interpolate::<S, T, C, 1, STRAIGHT>,
            1 => interpolate::<S, T, C, 2, STRAIGHT>,
            2 => interpolate::<S, T, C, 4, STRAIGHT>,
            _ => interpolate::<S, T, C, 6, STRAIGHT>,
        }
    }
    // The test of a constant keeps the kernels for straight alpha from being compiled for formats with none.
    if const { C.is_multiple_of(2) } {
        if reader.texels.is_straight() {
            of::<S, T, C, true>(reader.filter)
        } else {
            of::<S, T, C, false>(reader.filter)
        }
    } else {
        of::<S, T, C, false>(reader.filter)
    }
}
