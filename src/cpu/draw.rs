//! Drawing a band of the output: choosing the kernels for each tile, and running them row by row.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::blend::{self, Backdrop};
use super::edge::{Access, Edges, Run, Runs};
use super::formats::for_format;
use super::interpolate::{copy, interpolate};
use super::locate::{Channels, Plane};
use super::store::store;
use super::texels::{Reader, Sampler, Texels};
use super::vector::prefetch;
use super::{Pyramid, TILE, fixed, footprint};
use crate::plan::{Part, Plan, Rect, Splitting};
use crate::{Filter, ImageView, Sample, SampleType};

type Copier<S> = fn(S, &Reader<'_>, u32, Range<usize>, &mut Channels, &mut [u8]);

fn direct_sampler<S: Simd, T: Sample, const C: usize>(reader: &Reader<'_>) -> Sampler<S> {
    fn plain<S: Simd, T: Sample, const C: usize, const STRAIGHT: bool>(filter: Filter) -> Sampler<S> {
        match filter {
            Filter::Nearest => interpolate::<S, T, C, 1, STRAIGHT>,
            Filter::Linear => interpolate::<S, T, C, 2, STRAIGHT>,
            Filter::Cubic => interpolate::<S, T, C, 4, STRAIGHT>,
            Filter::Lanczos3 => interpolate::<S, T, C, 6, STRAIGHT>,
        }
    }
    if const { matches!(T::TYPE, SampleType::U8) }
        && reader.tile.shrinks
        && let Some(sampler) = fixed::sampler::<S, C>(reader)
    {
        return sampler;
    }
    match (reader.tile.shrinks, reader.filter) {
        (true, Filter::Linear) => footprint::direct::<S, T, C, 1>,
        (true, Filter::Cubic) => footprint::direct::<S, T, C, 2>,
        (true, Filter::Lanczos3) => footprint::direct::<S, T, C, 3>,
        (_, filter) => {
            if const { C.is_multiple_of(2) } {
                if reader.texels.is_straight() {
                    plain::<S, T, C, true>(filter)
                } else {
                    plain::<S, T, C, false>(filter)
                }
            } else {
                plain::<S, T, C, false>(filter)
            }
        }
    }
}

/// Whole rows of the output.
pub(super) struct Band<'a> {
    pub plan: &'a Plan,
    pub splitting: &'a Splitting,
    pub source: ImageView<'a>,
    pub pyramid: &'a Pyramid,
    pub rect: Rect,
    pub bytes: &'a mut [u8],
    pub stride: usize,
}

struct Scratch {
    channels: Channels,
    backdrop: Channels,
    coverage: Plane,
}

impl Band<'_> {
    pub fn draw<S: Simd>(mut self, simd: S) {
        let (plan, splitting, pyramid) = (self.plan, self.splitting, self.pyramid);
        let source = Texels::of_source(self.source, plan);
        // Rows of a tile are too short for the processor to prefetch the output itself.
        let ahead = self.stride.wrapping_mul(2);
        let mut scratch = Scratch { channels: [Plane::ZERO; 4], backdrop: [Plane::ZERO; 4], coverage: Plane::ZERO };
        for cell in self.rect.cells(TILE) {
            plan.split(cell, splitting, &mut |part| match part {
                Part::Empty(rect) => plan.fill(self.rows(rect)),
                Part::Tile(tile) => {
                    let texels = if tile.level == 0 { source } else { pyramid.texels(tile.level) };
                    let reader =
                        Reader { tile: &tile, texels: &texels, direct: texels.direct(&tile), filter: plan.filter };
                    draw_tile(simd, plan, &reader, &mut scratch, &mut self.rows(tile.rect), ahead);
                }
            });
        }
    }

    fn rows(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u8]> {
        let origin = [rect.origin[0], rect.origin[1] - self.rect.origin[1]];
        Rect { origin, ..rect }.rows(self.plan.blend.output, self.bytes, self.stride)
    }
}

fn draw_tile<'a, S: Simd>(
    simd: S,
    plan: &Plan,
    reader: &Reader<'_>,
    Scratch { channels, backdrop, coverage }: &mut Scratch,
    rows: &mut impl Iterator<Item = &'a mut [u8]>,
    ahead: usize,
) {
    let (tile, format, nearest) = (reader.tile, plan.blend.output, plan.filter == Filter::Nearest);
    let (direct, folded, copier): (Sampler<S>, Sampler<S>, Copier<S>) = for_format!(
        reader.texels.format,
        <T, C>(direct_sampler::<S, T, C>(reader), footprint::folded::<S, T, C>, copy::<S, T, C>)
    );
    let store: fn(S, &Channels, usize, &mut [u8]) = for_format!(format, <T, C> store::<S, T, C>);
    let spread: fn(&[u8], usize, &mut Channels) = for_format!(format, <T, C> blend::spread::<T, C>);
    let copies = nearest && plan.blend.source == format && !format.has_alpha();
    let hides_backdrop = blend::hides_backdrop(plan);
    let background = plan.background.map(|value| value as f32 * format.sample().unit());

    let vectors = (tile.rect.size[0] as usize).div_ceil(S::f32s::LEN);
    let interior = tile.covered && reader.direct.is_some_and(|direct| direct.whole_tile);
    let (edges, mut runs) = ((!interior).then(|| Edges::new(reader)), Runs::new());
    runs.extend_to(vectors, Access::Direct, true);
    for (y, row) in (0..).zip(rows) {
        if let Some(edges) = &edges {
            edges.survey(simd, reader, y, coverage, &mut runs);
        }
        let mut start = 0;
        for &Run { access, covered, end } in runs.as_slice() {
            let vectors = std::mem::replace(&mut start, end)..end;
            let [from, to] = [vectors.start, end].map(|vector| (vector * S::f32s::LEN * format.bytes()).min(row.len()));
            let output = &mut row[from..to];
            if access != Access::Skip {
                (0..output.len())
                    .step_by(64)
                    .for_each(|at| prefetch(output.as_ptr().wrapping_add(at).wrapping_add(ahead)));
            }
            match access {
                Access::Skip => {
                    plan.fill([output].into_iter());
                    continue;
                }
                Access::Direct if copies && covered => {
                    copier(simd, reader, y, vectors, channels, output);
                    continue;
                }
                Access::Direct => direct(simd, reader, y, vectors.clone(), channels),
                Access::Folded => folded(simd, reader, y, vectors.clone(), channels),
            }
            if covered && hides_backdrop {
                blend::alone(simd, plan, vectors.clone(), channels);
            } else {
                let under = if plan.blend.onto {
                    spread(output, vectors.start * S::f32s::LEN, backdrop);
                    Backdrop::Pixels(backdrop)
                } else {
                    Backdrop::Color(background)
                };
                blend::over(simd, plan, vectors.clone(), (!covered).then_some(coverage), &under, channels);
            }
            store(simd, channels, vectors.start, output);
        }
    }
}
