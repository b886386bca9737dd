//! Warping the caller's textures, in the caller's encoder or render pass.

use std::sync::Arc;

use super::wgpu;
use super::wgpu::{CommandEncoder, Texture, TextureFormat, TextureUsages};

use super::device::context::lock;
use super::handle::Gpu;
use super::mask::{UploadedMasks, mask_texture};
use super::pass::encode::{DrawCall, Resource};
use super::pass::levels::all_levels;
use super::pass::program::Pass;
use super::pass::scratch::{FRAMES, Loan};
use super::pass::tiling::Tiling;
use super::record::{Recording, Scope};
use super::setup::{Destination, Setup};
use super::shader::target::RenderTarget;
use super::source::TextureSource;
use super::texture_descriptor;
use crate::error::GpuError;
use crate::warp::Mapping;
use crate::{Filter, Homography, Request, Result, Warp};

/// A warp that is ready to be drawn in a render pass. [`Gpu::prepare`] makes it.
#[must_use]
pub struct Drawing {
    calls: Vec<DrawCall>,
    loan: Arc<Loan>,
}

impl Drawing {
    /// Draws the warp's output into the pass's viewport, which should have its size, over what is there.
    ///
    /// It sets the pipeline, bind group 0 and vertex buffer 0. It may be drawn again, in this pass or
    /// a later one, for as long as the source's pixels stay the same.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        self.calls.iter().for_each(|call| call.draw(pass));
        let loan = Arc::clone(&self.loan);
        pass.on_submitted_work_done(move || drop(loan));
    }
}

impl std::fmt::Debug for Drawing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Drawing").finish_non_exhaustive()
    }
}

/// An output as a binding.
pub(super) fn first_level(output: &Texture) -> Resource {
    let descriptor = wgpu::TextureViewDescriptor { mip_level_count: Some(1), ..Default::default() };
    Resource::Views(vec![output.create_view(&descriptor)])
}

pub(super) fn check_output(source: &TextureSource, output: &Texture, request: &Request<'_>) -> Result<()> {
    let lacks = |needs, found| Err(GpuError::Texture { role: "output", needs, found }.into());
    let (shape, size) = (
        (output.dimension(), output.depth_or_array_layers(), output.sample_count()),
        [output.width(), output.height()],
    );
    if source.textures.contains(output) || mask_texture(request)? == Some(output) {
        Err(GpuError::SameTexture.into())
    } else if !output.usage().contains(TextureUsages::STORAGE_BINDING) {
        lacks("the usage STORAGE_BINDING", format!("{:?}", output.usage()))
    } else if shape != (wgpu::TextureDimension::D2, 1, 1) {
        lacks("two dimensions, one layer and one sample", format!("{shape:?}"))
    } else if request.onto && !output.usage().intersects(TextureUsages::COPY_SRC | TextureUsages::TEXTURE_BINDING) {
        lacks("the usage COPY_SRC or TEXTURE_BINDING, to be drawn onto", format!("{:?}", output.usage()))
    } else {
        request.check_size(size)
    }
}

impl Gpu {
    /// Records a warp that replaces the first mip level of `output`, with no wait or submission. Each
    /// warp in an encoder keeps its own parameters.
    ///
    /// The output has the usage `STORAGE_BINDING`, and the source's kind of alpha. It is `Rgba8Unorm`, `Rgba16Float` or
    /// `Rgba32Float`; or `R32Float` or `Rg32Float`, for a source with as many channels. An sRGB source stays
    /// encoded in an `Rgba8Unorm` output, and becomes linear in a float one.
    ///
    /// To be drawn [`onto`](Request::onto), the output also needs `COPY_SRC` or `TEXTURE_BINDING`, since it is first copied.
    pub fn record_source<'a>(
        &self,
        encoder: &mut CommandEncoder,
        source: &TextureSource,
        output: &Texture,
        request: impl Into<Request<'a>>,
    ) -> Result<()> {
        self.record_texture(encoder, source, output, request.into())
    }

    fn record_texture(
        &self,
        encoder: &mut CommandEncoder,
        source: &TextureSource,
        output: &Texture,
        request: Request<'_>,
    ) -> Result<()> {
        let masks = UploadedMasks::of(self, [request])?;
        let mut setup = Setup::new(self, source, Destination::Storage(output.format()), &masks.on_device(request))?;
        check_output(source, output, &request)?;
        setup.side_inputs.backdrop = request.onto.then(|| self.record_copy(encoder, output)).transpose()?;
        self.encode(encoder, source, &setup, Some(output)).map(drop)
    }

    /// Copies the first mip level of an output, which shaders cannot read while they store into it.
    pub(super) fn record_copy(&self, encoder: &mut CommandEncoder, output: &Texture) -> Result<wgpu::TextureView> {
        let (size, format) = ([output.width(), output.height()], output.format());
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::STORAGE_BINDING | TextureUsages::COPY_DST;
        let descriptor = wgpu::TextureDescriptor { usage, ..texture_descriptor(size, format) };
        let kept =
            lock(&self.0.scratch.backdrop).clone().filter(|it| (it.size(), it.format()) == (output.size(), format));
        let copy = self.0.device.guard(|| Ok(kept.unwrap_or_else(|| self.device().create_texture(&descriptor))))?;
        *lock(&self.0.scratch.backdrop) = Some(copy.clone());
        if output.usage().contains(TextureUsages::COPY_SRC) {
            encoder.copy_texture_to_texture(output.as_image_copy(), copy.as_image_copy(), output.size());
        } else {
            let same = Warp::new(Homography::IDENTITY, size)?;
            self.record_texture(encoder, &TextureSource::new(output), &copy, Request::from(&same))?;
        }
        Ok(copy.create_view(&Default::default()))
    }

    /// Gets a warp ready for a render pass, such as one into a window. What has to come first, the
    /// pyramid for one, is recorded in `encoder`, which must be submitted before the pass or with it.
    ///
    /// The picture is blended over the target, after the background unless that is replaced by
    /// [`onto`](Request::onto). Integer colour is taken as
    /// sRGB-encoded and float colour as linear, so an sRGB target shows what a plain one does. A float target gets
    /// linear light from an sRGB texture, and from any integer source under [`Warp::linear_light`]. Without that option,
    /// other sources keep their stored values there, so mid-grey stays 0.5 and does not become 0.21.
    ///
    /// ```
    /// # #[cfg(feature = "wgpu31")] {
    /// use quadwarp::gpu::{Gpu, TextureSource};
    /// use quadwarp::{Warp, wgpu};
    ///
    /// fn frame(gpu: &Gpu, picture: &wgpu::Texture, warp: &Warp, window: &wgpu::RenderPassDescriptor) -> quadwarp::Result<()> {
    ///     let mut encoder = gpu.device().create_command_encoder(&Default::default());
    ///     let drawing = gpu.prepare(&mut encoder, &TextureSource::new(picture), wgpu::TextureFormat::Bgra8UnormSrgb, warp)?;
    ///     drawing.draw(&mut encoder.begin_render_pass(window));
    ///     gpu.queue().submit([encoder.finish()]);
    ///     Ok(())
    /// }
    /// # }
    /// ```
    pub fn prepare<'a>(
        &self,
        encoder: &mut CommandEncoder,
        source: &TextureSource,
        target: impl Into<RenderTarget>,
        request: impl Into<Request<'a>>,
    ) -> Result<Drawing> {
        let request = request.into();
        let masks = UploadedMasks::of(self, [request])?;
        let setup = Setup::new(self, source, Destination::Pass(target.into()), &masks.on_device(request))?;
        self.encode(encoder, source, &setup, None)
    }

    /// Compiles all that [`prepare`](Self::prepare) can need for these formats and this request's options, whatever
    /// its homography and size. It also creates the buffers for one such warp in each of three frames.
    pub fn compile_for_pass<'a>(
        &self,
        source: &TextureSource,
        target: impl Into<RenderTarget>,
        request: impl Into<Request<'a>>,
    ) -> Result<()> {
        self.compile(source, Destination::Pass(target.into()), request.into())
    }

    /// The same as [`compile_for_pass`](Self::compile_for_pass), for [`record_source`](Self::record_source) into this format.
    pub fn compile_for_texture<'a>(
        &self,
        source: &TextureSource,
        output: TextureFormat,
        request: impl Into<Request<'a>>,
    ) -> Result<()> {
        self.compile(source, Destination::Storage(output), request.into())
    }

    fn compile(&self, source: &TextureSource, destination: Destination, request: Request<'_>) -> Result<()> {
        let masks = UploadedMasks::of(self, [request])?;
        let request = masks.on_device(request);
        let (device, scratch) = (&self.0.device, &self.0.scratch);
        let (mut pass, in_pass) = (Pass::new(device.room), matches!(destination, Destination::Pass(_)));
        let filters = match request.warp().map(|warp| (warp.sampling.filter, warp.sampling.antialias)) {
            Some((Filter::Auto, true)) => vec![Filter::Kaiser, Filter::Cubic],
            _ => vec![request.filter_for(source.size())],
        };
        // A warp that happens to move whole pixels is a copy, which has shaders of its own.
        for (filter, turn) in filters.iter().map(|&filter| (filter, 1.0)).chain([(filters[0], 0.0)]) {
            let mut request = request.resampled(|sampling| sampling.filter = filter);
            if let Mapping::Warp(warp) = &mut request.map {
                warp.homography = Homography::from_rotation(turn)?;
            }
            let setup = Setup::new(self, source, destination, &request)?;
            let (plan, whole) = (&setup.plan, setup.layout(all_levels(&setup.plan)));
            whole.build(plan, &mut pass);
            whole.levels.iter().for_each(|window| pass.draw_every_kind(plan, plan.map_kind(), window, &setup.target));
            device.guard(|| {
                let arenas = if self.kept_pyramid(source.cache.as_deref(), &setup, &whole)?.is_none() {
                    self.roomy_arenas(&whole)
                } else {
                    [0; _]
                };
                let (mut reused, mut frames) = (scratch.reused.lend(), [(); FRAMES].map(|()| scratch.held.lend()));
                for frame in &mut frames {
                    frame.write_parameters(device, &[])?;
                    if in_pass {
                        frame.arenas(device, arenas, arenas)?;
                        let fragments = self.fragment_bytes(plan).filter(|_| pass.fragment_bytes > 0).unwrap_or(0);
                        frame.fragments(device, fragments, fragments)?;
                    }
                }
                if !in_pass {
                    reused.arenas(device, arenas, arenas)?;
                }
                scratch.completions(device)
            })?;
        }
        device.guard(|| self.0.pipelines.compile_all(pass.variants()))
    }

    fn encode(
        &self,
        encoder: &mut CommandEncoder,
        source: &TextureSource,
        setup: &Setup<'_>,
        output: Option<&Texture>,
    ) -> Result<Drawing> {
        let cache = source.cache.as_deref();
        let (output, scope) = match output {
            Some(output) => (first_level(output), Scope::Texture),
            None => (Resource::Nothing, Scope::Pass),
        };
        let may_walk = matches!(scope, Scope::Texture) || self.fragment_bytes(&setup.plan).is_some();
        let tiling =
            if may_walk { Tiling::on_device(&setup.plan, self.0.device.room, cache.is_some()) } else { Tiling::EXACT };
        let (warps, input) = (&[(setup, setup.parts(tiling))], Resource::Views(source.views()));
        let (calls, loan) = self.record_warps(encoder, Recording { warps, input, output, cache, scope })?;
        Ok(Drawing { calls, loan })
    }
}
