//! Drawing a tile row by row: sampling each run of vectors, blending it and storing it.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::blend::{self, Backdrop};
use super::edge::{Access, Edges, Run, Runs};
use super::part::Output;
use super::store::store;
use super::tensor::store_in_tensor;
use crate::cpu::simd::formats::for_format;
use crate::cpu::simd::vector::prefetch;
use crate::cpu::source::locate::{Channels, Plane};
use crate::cpu::source::texels::Reader;
use crate::plan::{Plan, Rect};

/// Samples some vectors of a row of the tile, in the way that they need.
pub(in crate::cpu) type Sample<'a> = &'a mut dyn FnMut(Access, u32, Range<usize>, &mut Channels);

/// Writes some vectors of a row straight to the output, with the channels for scratch memory.
pub(in crate::cpu) type Copier<S> = fn(S, &Reader<'_>, u32, Range<usize>, &mut Channels, &mut [u8]);

/// The values of one row between the steps.
pub(in crate::cpu) struct RowPlanes {
    channels: Channels,
    backdrop: Channels,
    coverage: Plane,
}

impl RowPlanes {
    pub const ZERO: Self = Self { channels: [Plane::ZERO; 4], backdrop: [Plane::ZERO; 4], coverage: Plane::ZERO };
}

/// Where a tile is drawn.
pub(in crate::cpu) struct Target<'a, 'o> {
    pub plan: &'a Plan<'a>,
    pub output: &'a mut Output<'o>,
    pub planes: &'a mut RowPlanes,
}

impl Target<'_, '_> {
    pub fn draw<S: Simd>(self, simd: S, reader: &Reader<'_>, sample: Sample<'_>, copier: Option<Copier<S>>) {
        let Self { plan, output, planes: RowPlanes { channels, backdrop, coverage } } = self;
        let (tile, format) = (reader.tile, plan.blend.output);
        // Rows of a tile are too short for the processor to prefetch the output itself.
        let ahead = output.stride.wrapping_mul(2);
        let store: fn(S, &[Plane], usize, &mut [u8]) = for_format!(format, <T, C> store::<S, T, C>);
        let deinterleave: fn(&[u8], usize, &mut Channels) = for_format!(format, <T, C> blend::deinterleave::<T, C>);
        let hides_backdrop = blend::hides_backdrop(plan);
        let background = plan.background.map(|value| value as f32 * format.sample().unit());

        let vectors = (tile.rect.size[0] as usize).div_ceil(S::f32s::LEN);
        let interior = tile.covered && (tile.shrinks || reader.direct.is_some_and(|direct| direct.whole_tile));
        let (edges, mut runs) = ((!interior).then(|| Edges::new(reader)), Runs::new());
        runs.extend_to(vectors, Access::Direct, true);
        for y in 0..tile.rect.size[1] {
            if let Some(edges) = &edges {
                edges.classify_row(simd, reader, y, coverage, &mut runs);
            }
            let mut start = 0;
            for &Run { access, covered, end } in runs.as_slice() {
                let vectors = std::mem::replace(&mut start, end)..end;
                let [from, to] =
                    [vectors.start, end].map(|vector| ((vector * S::f32s::LEN) as u32).min(tile.rect.size[0]));
                let run = Rect { origin: [tile.rect.origin[0] + from, tile.rect.origin[1] + y], size: [to - from, 1] };
                if access == Access::Skip {
                    output.fill(plan, run);
                    continue;
                }
                let row = output.row(run, 0);
                if plan.planes() == 1 {
                    (0..row.len())
                        .step_by(64)
                        .for_each(|at| prefetch(row.as_ptr().wrapping_add(at).wrapping_add(ahead)));
                }
                if let Some(copier) = copier.filter(|_| covered && access == Access::Direct) {
                    copier(simd, reader, y, vectors, channels, row);
                    continue;
                }
                sample(access, y, vectors.clone(), channels);
                if covered && hides_backdrop {
                    blend::finish_covered(simd, plan, vectors.clone(), channels);
                } else {
                    let under = if plan.blend.onto {
                        deinterleave(row, vectors.start * S::f32s::LEN, backdrop);
                        Backdrop::Pixels(backdrop)
                    } else {
                        Backdrop::Color(background)
                    };
                    blend::over(simd, plan, vectors.clone(), (!covered).then_some(coverage), &under, channels);
                }
                match &plan.storing {
                    None => store(simd, channels, vectors.start, row),
                    Some(storing) => {
                        store_in_tensor(simd, (storing, format.sample().unit()), (channels, vectors), (output, run));
                    }
                }
            }
        }
    }
}
