//! Drawing a band of the output: choosing, for each tile, what it reads and with which kernels.
//!
//! | Tile | Reads | Kernel |
//! |---|---|---|
//! | Shrinks | A `stage`: planes, from the source or the pyramid | `footprint` |
//! | Is in linear light, or lies across a seam | A `patch`: pixels, from the source | `interpolate` |
//! | Any other | The source itself | `interpolate`, and `border` at the rim |

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;

use super::footprint::shrinker::{Shrinker, Workbench, best_form};
use super::interpolate::border::folded;
use super::interpolate::direct::{copy, interpolate};
use super::output::edge::Access;
use super::output::rows::{Copier, RowPlanes, Target};
use super::pyramid::levels::Pyramid;
use super::simd::formats::for_format;
use super::source::locate::{Channels, ROW_PIXELS};
use super::source::patch::Patch;
use super::source::stage::{Stage, is_scattered};
use super::source::texels::{Reader, Sampler, Texels};
use crate::plan::{Field, Listing, Mapping, Part, Plan, Rect, Splitting, Tile};
use crate::{Filter, ImageView, Result, Sample};

/// A tile's source window stays in the second-level cache at any rotation.
pub(super) const TILE: [u32; 2] = [ROW_PIXELS as u32, 32];

/// Whole rows of the output.
pub(super) struct Band<'a> {
    pub plan: &'a Plan<'a>,
    pub splitting: &'a Splitting,
    /// For each cell from the left, whether the pyramid holds what it needs. The others do without.
    pub surveyed: &'a [bool],
    pub source: ImageView<'a>,
    pub pyramid: &'a Pyramid,
    pub rect: Rect,
    pub bytes: &'a mut [u8],
    pub stride: usize,
}

impl Band<'_> {
    /// `narrow` draws the tiles that shrink.
    pub fn draw<S: Simd, N: Simd>(self, wide: S, narrow: N) -> Result<()> {
        let Self { plan, splitting, surveyed, source, pyramid, rect: band, bytes, stride } = self;
        let (source, format) = (Texels::of_source(source, plan), plan.blend.output);
        let (mut planes, mut bench) = (RowPlanes::ZERO, None);
        let (mut stages, mut patch, mut result) = (Vec::new(), Patch::default(), Ok(()));
        let mut field = None;
        for (index, cell) in band.cells(TILE).enumerate() {
            let splitting =
                &Splitting { pyramid: splitting.pyramid && surveyed.get(index) == Some(&true), ..*splitting };
            plan.split(cell, splitting, &mut |part| match part {
                Part::Empty(rect) => {
                    let origin = [rect.origin[0], rect.origin[1] - band.origin[1]];
                    plan.fill(Rect { origin, ..rect }.rows(format, bytes, stride));
                }
                Part::Tile(mut tile) => {
                    list_curve(wide, plan, &mut tile, &mut field);
                    let [left, top] = [tile.rect.origin[0], tile.rect.origin[1] - band.origin[1]].map(|at| at as usize);
                    let bytes = &mut bytes[top * stride + left * format.bytes()..];
                    let target = Target { plan, bytes, stride, planes: &mut planes };
                    let drawn = if tile.shrinks {
                        let texels = if tile.level == 0 { source } else { pyramid.texels(tile.level) };
                        let own = if is_scattered(&tile) { tile.level as usize } else { 0 };
                        stages.resize_with(stages.len().max(own + 1), Stage::default);
                        draw_shrunk(
                            narrow,
                            &texels,
                            &tile,
                            &mut stages[own],
                            bench.get_or_insert_with(|| Workbench::new(narrow)),
                            target,
                        )
                    } else {
                        draw_plain(wide, &source, &tile, &mut patch, target)
                    };
                    if drawn.is_err() {
                        result = drawn;
                    }
                }
            });
        }
        result
    }
}

/// The kernels read a curve from a list, which `field` keeps the memory for.
fn list_curve<S: Simd>(simd: S, plan: &Plan, tile: &mut Tile, field: &mut Option<Arc<Field>>) {
    let Mapping::Curved(curve) = &tile.mapping else { return };
    let listing = Listing { slopes: tile.shrinks, coverage: !tile.covered, hard: plan.filter == Filter::Nearest };
    let field = field.get_or_insert_default();
    simd.vectorize(
        #[inline(always)]
        || Arc::make_mut(field).list(simd, curve, tile.rect.size, listing),
    );
    tile.mapping = Mapping::Listed(Arc::clone(field));
}

fn draw_shrunk<S: Simd>(
    simd: S,
    texels: &Texels<'_>,
    tile: &Tile,
    stage: &mut Stage,
    bench: &mut Workbench<S>,
    target: Target<'_>,
) -> Result<()> {
    let plan = target.plan;
    let form = best_form(simd, plan, tile);
    let mut shrinker = Shrinker::new(simd, plan, tile, stage.load(simd, texels, tile, form)?, bench);
    let reader = Reader { tile, texels, direct: None, filter: plan.filter };
    target.draw(simd, &reader, &mut |_, y, vectors, channels| shrinker.sample(y, vectors, channels), None);
    Ok(())
}

fn draw_plain<S: Simd>(simd: S, source: &Texels<'_>, tile: &Tile, patch: &mut Patch, target: Target<'_>) -> Result<()> {
    let (filter, blend) = (target.plan.filter, target.plan.blend);
    let patched = if Patch::pays(source, tile, filter) { Some(patch.load(simd, source, tile)?) } else { None };
    let (texels, moved, color_scale) =
        patched.as_ref().map_or((source, tile, 1.0), |patched| (&patched.texels, &patched.tile, patched.color_scale));
    let reader = Reader { tile: moved, texels, direct: texels.direct(moved), filter };
    let rim = Reader { tile, texels: source, direct: None, filter };

    let (direct, copier): (Sampler<S>, Copier<S>) =
        for_format!(texels.format, <T, C>(interpolator::<S, T, C>(&reader), copy::<S, T, C>));
    let folded: Sampler<S> = for_format!(source.format, <T, C> folded::<S, T, C>);
    let copies = filter == Filter::Nearest && blend.source == blend.output && !blend.output.has_alpha();
    let mut sample = |access, y, vectors: Range<usize>, channels: &mut Channels| {
        if access == Access::Folded {
            return folded(simd, &rim, y, vectors, channels);
        }
        direct(simd, &reader, y, vectors.clone(), channels);
        if color_scale != 1.0 {
            for plane in &mut channels[..blend.source.colors()] {
                plane.0[vectors.start * S::f32s::LEN..vectors.end * S::f32s::LEN]
                    .iter_mut()
                    .for_each(|color| *color *= color_scale);
            }
        }
    };
    target.draw(simd, &reader, &mut sample, copies.then_some(copier));
    Ok(())
}

fn interpolator<S: Simd, T: Sample, const C: usize>(reader: &Reader<'_>) -> Sampler<S> {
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
