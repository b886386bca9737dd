//! A mosaic of textures, in the caller's encoder.

use super::handle::Gpu;
use super::mask::UploadedMasks;
use super::pass::encode::{BoundProgram, Resource, SideInputs};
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
use crate::{Error, Request, Result};

/// The sums take at most this part of the memory budget. A larger output is drawn in bands.
const BUDGET_SHARE: u64 = 4;

impl Gpu {
    /// Records a mosaic that replaces the first mip level of `output`, with no wait or submission.
    ///
    /// The [`mosaic`](crate::mosaic) module defines the result. The output is as for
    /// [`record_source`](Self::record_source), with the first source's kind of alpha. A table has to be a
    /// [`Remap`](crate::Remap), since a `GpuRemap` was cut for a picture that is drawn alone.
    pub fn record_mosaic<'a, W>(
        &self,
        encoder: &mut CommandEncoder,
        layers: &'a [(&TextureSource, W)],
        output: &Texture,
    ) -> Result<()>
    where
        &'a W: Into<Request<'a>>,
    {
        let masks = UploadedMasks::of(self, layers.iter().map(|(_, request)| request.into()))?;
        let layers = Vec::from_iter(layers.iter().map(|(source, request)| (*source, masks.on_device(request.into()))));
        self.record_layers(encoder, &layers, output)
    }

    fn record_layers(
        &self,
        encoder: &mut CommandEncoder,
        layers: &[(&TextureSource, Request<'_>)],
        output: &Texture,
    ) -> Result<()> {
        let (device, destination) = (&self.0.device, Destination::Storage(output.format()));
        let (canvas, mut setups) = (check_alike(layers.iter().map(|layer| &layer.1))?, Vec::new());
        for (source, request) in layers {
            let setup = Setup::new(self, source, destination, request)?;
            check_output(source, output, request)?;
            if setup.side_inputs.entries.is_some() {
                return Err(Error::Mosaic { cause: "it takes a table as a `Remap`, not as a `GpuRemap`".into() });
            }
            setups.push(setup);
        }
        let meaning = |setup: &Setup| {
            (setup.plan.blend.source.colors(), canvas.sampling().linear_light && setup.plan.is_finite())
        };
        if setups.iter().any(|setup| meaning(setup) != meaning(&setups[0])) {
            let cause =
                "its textures must all have alpha or all have none, and in linear light be all floats or all integers";
            return Err(Error::Mosaic { cause: cause.into() });
        }

        let ([width, height], room) = (canvas.size(), device.binding_limit.min(device.budget / BUDGET_SHARE));
        let cell = [width, (room / (u64::from(width) * u64::from(SUM_BYTES))).clamp(1, height.into()) as u32];
        let backdrop = canvas.onto.then(|| self.record_copy(encoder, output)).transpose()?;
        setups[0].side_inputs = SideInputs { backdrop, ..SideInputs::default() };
        let mut loan = self.0.scratch.reused.lend();
        let sums = device.guard(|| loan.sums(device, area(cell) * u64::from(SUM_BYTES)))?;
        for band in Rect::whole(canvas.size()).cells(cell) {
            encoder.clear_buffer(&sums, 0, Some(band.area() * u64::from(SUM_BYTES)));
            for ((source, request), _) in layers.iter().zip(&setups).filter(|(_, setup)| setup.plan.may_show_in(band)) {
                let setup = Setup::of_layer(self, source, destination, request, band)?;
                let cache = source.cache.as_deref();
                let parts = setup.parts(Tiling::on_device(&setup.plan, self.0.device.room, cache.is_some()));
                let recording = Recording {
                    warps: &[(&setup, parts)],
                    input: Resource::Views(source.views()),
                    output: Resource::Buffer(sums.clone()),
                    cache,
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
        (canvas, first): (&Request<'_>, &Setup<'_>),
        (sums, band): (&Buffer, Rect),
        output: &Texture,
    ) -> Result<()> {
        let (device, scratch) = (&self.0.device, &self.0.scratch);
        let (mut pass, mut held) = (Pass::new(device.room), scratch.held.lend());
        let format = first.plan.blend.output.with_alpha(first.alpha);
        pass.resolve_sums(&resolving_plan(canvas, format), band, &first.target);
        let program = pass.finish();
        device.guard(|| {
            let ready = BoundProgram {
                pipelines: &self.0.pipelines,
                program: &program,
                parameters: held.write_parameters(device, program.parameters())?,
                side_inputs: &first.side_inputs,
                bindings: vec![Resource::Buffer(sums.clone()), first_level(output)],
                completions: [scratch.completions(device)?, scratch.completions(device)?],
            };
            ready.record(encoder)
        })?;
        encoder.on_submitted_work_done(move || drop(held));
        Ok(())
    }
}
