//! Recording the warps of one source into the caller's encoder.

use std::borrow::Cow;
use std::sync::Arc;

use super::wgpu::CommandEncoder;

use super::handle::Gpu;
use super::pass::cache::{Build, Pyramid, PyramidCache};
use super::pass::encode::{BoundProgram, DrawCall, Resource};
use super::pass::levels::{ARENAS, PyramidLayout, all_levels, level_reads, reading};
use super::pass::place::fragment_format;
use super::pass::program::Pass;
use super::pass::scratch::{FRAMES, Loan};
use super::setup::Setup;
use super::shader::parameters::TensorParameters;
use crate::Result;
use crate::plan::{LevelReads, Part, Plan};

/// Where the warps are drawn.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    Texture,
    Tensor(TensorParameters),
    /// In a render pass that comes later.
    Pass,
}

/// At least one warp. All read the source in the same way, and so can share its pyramid. They have the same side inputs.
pub(super) struct Recording<'a> {
    pub warps: &'a [(&'a Setup<'a>, Cow<'a, [Part]>)],
    pub input: Resource,
    pub output: Resource,
    pub cache: Option<&'a PyramidCache>,
    pub scope: Scope,
}

impl Gpu {
    /// The pyramid that a still source keeps, if there is room for it.
    pub(super) fn kept_pyramid(
        &self,
        cache: Option<&PyramidCache>,
        setup: &Setup,
        whole: &PyramidLayout,
    ) -> Result<Option<Arc<Pyramid>>> {
        match cache {
            Some(cache) if setup.plan.antialias => {
                cache.pyramid(&self.0.device, &self.0.scratch.cached_bytes, reading(&setup.plan), whole)
            }
            _ => Ok(None),
        }
    }

    /// Room for the whole pyramid, so that no buffer grows as the corners move, if each frame in flight can have that.
    pub(super) fn roomy_arenas(&self, whole: &PyramidLayout) -> [u64; ARENAS] {
        if whole.fits(&self.0.device, self.0.device.budget / FRAMES as u64) { whole.bytes } else { [0; _] }
    }

    /// The bytes of a fragment for every pixel of a render pass, if each frame in flight can have that.
    pub(super) fn fragment_bytes(&self, plan: &Plan) -> Option<u64> {
        let (device, bytes) = (&self.0.device, crate::raster::area(plan.size) * fragment_format(plan).bytes() as u64);
        (bytes <= device.binding_limit.min(device.budget / FRAMES as u64)).then_some(bytes)
    }

    /// Records the dispatches. Returns the draw calls that are left for a render pass, and the buffers that those read.
    pub(super) fn record_warps(
        &self,
        encoder: &mut CommandEncoder,
        Recording { warps, input, output, cache, scope }: Recording<'_>,
    ) -> Result<(Vec<DrawCall>, Arc<Loan>)> {
        let (device, scratch, seen) = (&self.0.device, &self.0.scratch, self.0.encoders.identify(encoder));
        // Only a warp that is anti-aliased knows of the levels.
        let setup = warps.iter().map(|warp| warp.0).find(|setup| setup.plan.antialias).unwrap_or(warps[0].0);
        let add_reads =
            |needs, (_, parts): &(_, Cow<'_, [Part]>)| level_reads(parts, setup.conversion.is_some(), needs);
        let (read, whole) =
            (setup.layout(warps.iter().fold(LevelReads::default(), add_reads)), setup.layout(all_levels(&setup.plan)));
        let reads_levels = read.bytes.iter().any(|&bytes| bytes > 0);
        // The next frame's crops may be larger, and should need no new buffer either.
        let wants_room = reads_levels || matches!(scope, Scope::Tensor(_));

        let (mut pass, mut held, mut reused) = (Pass::new(device.room), scratch.held.lend(), scratch.reused.lend());
        let (calls, build) = device.guard(|| {
            let pyramid = if wants_room { self.kept_pyramid(cache, setup, &whole)? } else { None };
            let kept = cache.zip(pyramid.as_ref()).filter(|_| reads_levels);
            let build = kept.and_then(|(cache, pyramid)| cache.outdated(pyramid, seen.serial));
            let (layout, arenas) = match &pyramid {
                Some(pyramid) => (&whole, pyramid.bindings.clone()),
                None => {
                    let loan = if matches!(scope, Scope::Pass) { &mut held } else { &mut reused };
                    let roomy = if wants_room { self.roomy_arenas(&whole) } else { [0; _] };
                    (&read, loan.arenas(device, read.bytes, roomy)?)
                }
            };
            if pyramid.is_none() || build.is_some() {
                layout.build(&setup.plan, &mut pass);
            }
            warps.iter().for_each(|(setup, parts)| pass.draw_all(&setup.plan, parts, &layout.levels, &setup.target));
            let fragments =
                held.fragments(device, pass.fragment_bytes, self.fragment_bytes(&setup.plan).unwrap_or(0))?;
            let mut program = pass.finish();
            if let Scope::Tensor(parameters) = scope {
                program.add_tensor(parameters);
                scratch.held.stock_parameters(device, program.parameters().len() as u64)?;
            }

            let own = [input, output, fragments];
            let ready = BoundProgram {
                pipelines: &self.0.pipelines,
                program: &program,
                parameters: held.write_parameters(device, program.parameters())?,
                side_inputs: &setup.side_inputs,
                bindings: own.into_iter().chain(arenas).collect(),
                completions: [scratch.completions(device)?, scratch.completions(device)?],
            };
            Ok((ready.record(encoder)?, build))
        })?;
        build.iter().for_each(Build::recorded);
        let held = Arc::new(held);
        let loan = Arc::clone(&held);
        encoder.on_submitted_work_done(move || {
            build.into_iter().for_each(Build::finished);
            drop(loan);
        });
        self.0.encoders.remember(encoder, seen);
        Ok((calls, held))
    }
}
