//! A mosaic of textures, in the caller's encoder.

use super::handle::Gpu;
use super::pass::encode::{BoundProgram, Resource};
use super::pass::place::SUM_BYTES;
use super::pass::program::Pass;
use super::pass::tiling::Tiling;
use super::record::{Recording, Scope};
use super::setup::{Destination, Setup};
use super::source::TextureSource;
use super::texture::{check_output, first_level};
use super::wgpu::{Buffer, CommandEncoder, Texture};
use crate::mosaic::{check_alike, resolving_plan};
use crate::plan::Rect;
use crate::raster::area;
use crate::{Error, Result, Warp};

/// The sums take at most this part of the memory budget. A larger output is drawn in bands.
const BUDGET_SHARE: u64 = 4;

impl Gpu {
    /// Records a mosaic that replaces the first mip level of `output`, with no wait or submission.
    ///
    /// The [`mosaic`](crate::mosaic) module defines the result, and [`TextureSource::output_mask`] gives a picture its
    /// mask. The output is as for [`record_source`](Self::record_source), with the first source's kind of alpha.
    pub fn record_mosaic(
        &self,
        encoder: &mut CommandEncoder,
        layers: &[(&TextureSource, Warp)],
        output: &Texture,
    ) -> Result<()> {
        let (device, destination) = (&self.0.device, Destination::Storage(output.format()));
        let canvas = check_alike(layers.iter().map(|layer| &layer.1))?;
        let set_up = |(source, warp): &(&TextureSource, Warp)| {
            Setup::new(device, source, destination, warp).and_then(|it| check_output(source, output, warp).map(|()| it))
        };
        let setups = layers.iter().map(set_up).collect::<Result<Vec<Setup>>>()?;
        let meaning =
            |setup: &Setup| (setup.plan.blend.source.colors(), canvas.sampling.linear_light && setup.plan.is_finite());
        if setups.iter().any(|setup| meaning(setup) != meaning(&setups[0])) {
            let cause =
                "its textures must all have alpha or all have none, and in linear light be all floats or all integers";
            return Err(Error::Mosaic { cause: cause.into() });
        }

        let ([width, height], room) = (canvas.size, device.binding_limit.min(device.budget / BUDGET_SHARE));
        let cell = [width, (room / (u64::from(width) * u64::from(SUM_BYTES))).clamp(1, height.into()) as u32];
        let mut loan = self.0.scratch.reused.lend();
        let sums = device.guard(|| loan.sums(device, area(cell) * u64::from(SUM_BYTES)))?;
        for band in Rect::whole(canvas.size).cells(cell) {
            encoder.clear_buffer(&sums, 0, Some(band.area() * u64::from(SUM_BYTES)));
            for ((source, warp), _) in layers.iter().zip(&setups).filter(|(_, setup)| setup.plan.may_show_in(band)) {
                let setup = Setup::of_layer(device, source, destination, warp, band)?;
                let cache = source.cache.as_deref();
                let parts = Tiling::on_device(&setup.plan, self.0.device.room, cache.is_some()).parts(&setup.plan);
                let recording = Recording {
                    warps: &[(&setup, parts.into())],
                    input: Resource::Views(source.views()),
                    output: Resource::Buffer(sums.clone()),
                    cache,
                    entries: None,
                    scope: Scope::Texture,
                };
                self.record_warps(encoder, recording)?;
            }
            self.record_means(encoder, (canvas, &setups[0]), (&sums, band), output)?;
        }
        Ok(())
    }

    /// Records the step from the sums of one band to its pixels.
    fn record_means(
        &self,
        encoder: &mut CommandEncoder,
        (canvas, first): (&Warp, &Setup),
        (sums, band): (&Buffer, Rect),
        output: &Texture,
    ) -> Result<()> {
        let (device, scratch) = (&self.0.device, &self.0.scratch);
        let (mut pass, mut held) = (Pass::new(device.room), scratch.held.lend());
        let format = first.plan.blend.output.with_alpha(first.alpha);
        pass.resolve_sums(&resolving_plan(canvas, format, false), band, &first.target);
        let program = pass.finish();
        device.guard(|| {
            let ready = BoundProgram {
                pipelines: &self.0.pipelines,
                program: &program,
                parameters: held.write_parameters(device, program.parameters())?,
                entries: None,
                mask: None,
                bindings: vec![Resource::Buffer(sums.clone()), first_level(output)],
                completions: [scratch.completions(device)?, scratch.completions(device)?],
            };
            ready.record(encoder)
        })?;
        encoder.on_submitted_work_done(move || drop(held));
        Ok(())
    }
}
