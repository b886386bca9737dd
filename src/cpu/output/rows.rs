//! Drawing a tile row by row: sampling each run of vectors, blending it and storing it.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::blend::{self, Backdrop};
use super::edge::{Access, Edges, Run, Runs};
use super::fade::fade_run;
use super::part::Output;
use super::store::store;
use super::sums::add_to_sums;
use super::tensor::store_in_tensor;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::prefetch;
use crate::cpu::source::locate::{Channels, Plane};
use crate::cpu::source::texels::Reader;
use crate::plan::{Plan, Rect, Tile};

/// A kernel that is ready to sample the rows of a tile.
pub(in crate::cpu) trait RowSampler {
    /// Samples some vectors of a row, in the way that they need.
    fn sample(&mut self, access: Access, y: u32, vectors: Range<usize>, channels: &mut Channels);

    /// Writes covered vectors with direct access straight to the output, if it has a quicker way than sampling and
    /// blending them. Returns whether it did. The channels are scratch memory.
    fn store_covered(
        &mut self,
        _: &Plan,
        _y: u32,
        _vectors: Range<usize>,
        _: &mut Channels,
        _output: &mut [u8],
    ) -> bool {
        false
    }
}

/// The values of one row between the steps.
pub(in crate::cpu) struct RowPlanes {
    channels: Channels,
    backdrop: Channels,
    coverage: Plane,
    feathers: Plane,
}

impl RowPlanes {
    pub const ZERO: Self =
        Self { channels: [Plane::ZERO; 4], backdrop: [Plane::ZERO; 4], coverage: Plane::ZERO, feathers: Plane::ZERO };
}

/// Where a tile is drawn.
pub(in crate::cpu) struct Target<'a, 'o> {
    pub plan: &'a Plan<'a>,
    /// As it was planned. A reader's tile may have been moved onto a copy of the source.
    pub tile: &'a Tile,
    pub output: &'a mut Output<'o>,
    pub planes: &'a mut RowPlanes,
}

impl Target<'_, '_> {
    pub fn draw<S: Simd>(self, simd: S, reader: &Reader<'_>, sampler: &mut dyn RowSampler) {
        let Self { plan, tile, output, planes } = self;
        let (rect, format, lanes) = (reader.tile.rect, plan.blend.output, S::f32s::LEN);
        let mut rows = Rows::new(simd, (plan, tile), reader, planes);
        if let Some(storing) = &plan.storing {
            for y in 0..rect.size[1] {
                rows.each_run(
                    y,
                    #[inline(always)]
                    |blender, vectors, Run { access, covered, .. }| {
                        let [from, to] =
                            [vectors.start, vectors.end].map(|vector| ((vector * lanes) as u32).min(rect.size[0]));
                        let run = Rect { origin: [rect.origin[0] + from, rect.origin[1] + y], size: [to - from, 1] };
                        if access == Access::Skip {
                            return output.fill(plan, run);
                        }
                        sampler.sample(access, y, vectors.clone(), &mut blender.planes.channels);
                        if storing.is_sums {
                            let RowPlanes { channels, coverage, feathers, .. } = &mut *blender.planes;
                            return add_to_sums(simd, plan, (channels, [coverage, feathers]), vectors, (output, run));
                        }
                        let channels = blender.blend(vectors.clone(), covered, &[]);
                        store_in_tensor(simd, (storing, format.sample().unit()), (channels, vectors), (output, run));
                    },
                );
            }
            return;
        }

        // Rows of a tile are too short for the processor to prefetch the output itself.
        let (ahead, vector_bytes) = (output.stride.wrapping_mul(2), lanes * format.bytes());
        let store: fn(S, &[Plane], usize, &mut [u8]) = for_format!(format, <T, C> store::<S, T, C>);
        for (y, row) in (0..).zip(output.rows(rect, 0)) {
            rows.each_run(
                y,
                #[inline(always)]
                |blender, vectors, Run { access, covered, .. }| {
                    let [from, to] = [vectors.start, vectors.end].map(|vector| (vector * vector_bytes).min(row.len()));
                    let output = &mut row[from..to];
                    if access == Access::Skip {
                        return plan.fill(0, [output].into_iter());
                    }
                    (0..output.len())
                        .step_by(64)
                        .for_each(|at| prefetch(output.as_ptr().wrapping_add(at).wrapping_add(ahead)));
                    let is_plain = covered && access == Access::Direct;
                    if is_plain && sampler.store_covered(plan, y, vectors.clone(), &mut blender.planes.channels, output)
                    {
                        return;
                    }
                    sampler.sample(access, y, vectors.clone(), &mut blender.planes.channels);
                    store(simd, blender.blend(vectors.clone(), covered, output), vectors.start, output);
                },
            );
        }
    }
}

/// Divides a tile's rows into runs.
struct Rows<'a, S> {
    planned: &'a Tile,
    reader: &'a Reader<'a>,
    /// `None` where every row is one covered run.
    edges: Option<Edges>,
    runs: Runs,
    blender: Blender<'a, S>,
}

/// Lays sampled runs over their backdrop.
struct Blender<'a, S> {
    simd: S,
    plan: &'a Plan<'a>,
    planes: &'a mut RowPlanes,
    deinterleave: fn(&[u8], usize, &mut Channels),
    hides_backdrop: bool,
    background: [f32; 4],
}

impl<'a, S: Simd> Rows<'a, S> {
    #[inline(always)]
    fn new(
        simd: S,
        (plan, planned): (&'a Plan<'a>, &'a Tile),
        reader: &'a Reader<'a>,
        planes: &'a mut RowPlanes,
    ) -> Self {
        let (tile, format, mut runs) = (reader.tile, plan.blend.output, Runs::new());
        runs.extend_to((tile.rect.size[0] as usize).div_ceil(S::f32s::LEN), Access::Direct, true);
        let interior = tile.covered && (tile.shrinks || reader.direct.is_some_and(|direct| direct.whole_tile));
        let blender = Blender {
            simd,
            plan,
            planes,
            deinterleave: for_format!(format, <T, C> blend::deinterleave::<T, C>),
            hides_backdrop: blend::hides_backdrop(plan),
            background: plan.background.map(|value| value as f32 * format.sample().unit()),
        };
        Self { planned, reader, edges: (!interior).then(|| Edges::new(reader)), runs, blender }
    }

    #[inline(always)]
    fn each_run(&mut self, y: u32, mut draw: impl FnMut(&mut Blender<'a, S>, Range<usize>, Run)) {
        if let Some(edges) = &self.edges {
            edges.classify_row(self.blender.simd, self.reader, y, &mut self.blender.planes.coverage, &mut self.runs);
        }
        let mut start = 0;
        for mut run in self.runs.as_slice().iter().copied() {
            let vectors = std::mem::replace(&mut start, run.end)..run.end;
            if let Some(fade) = self.blender.plan.fade.as_ref().filter(|_| run.access != Access::Skip) {
                let RowPlanes { coverage, feathers, .. } = &mut *self.blender.planes;
                run =
                    fade_run(self.blender.simd, (fade, self.planned), (y, vectors.clone(), run), [coverage, feathers]);
            }
            draw(&mut self.blender, vectors, run);
        }
    }
}

impl<S: Simd> Blender<'_, S> {
    /// `stored` are the run's own pixels, for a warp that draws over those.
    #[inline(always)]
    fn blend(&mut self, vectors: Range<usize>, covered: bool, stored: &[u8]) -> &mut Channels {
        let RowPlanes { channels, backdrop, coverage, .. } = &mut *self.planes;
        if covered && self.hides_backdrop {
            blend::finish_covered(self.simd, self.plan, vectors, channels);
            return channels;
        }
        let under = if self.plan.blend.onto {
            (self.deinterleave)(stored, vectors.start * S::f32s::LEN, backdrop);
            Backdrop::Pixels(backdrop)
        } else {
            Backdrop::Color(self.background)
        };
        blend::over(self.simd, self.plan, vectors, (!covered).then_some(coverage), &under, channels);
        channels
    }
}
