//! Warping one of the caller's textures into another, in the caller's encoder.

use std::sync::Arc;

use wgpu::TextureFormat::{Bgra8Unorm, Bgra8UnormSrgb, Rgba8Unorm, Rgba8UnormSrgb, Rgba16Float, Rgba32Float};
use wgpu::{Texture, TextureFormat, TextureUsages};

use super::device::lock;
use super::levels::{Levels, OUTPUT, SOURCE};
use super::pass::{Pass, Program, Resources};
use super::shader::{Curve, Output};
use super::slot::{Growing, UNIFORM};
use super::steps::{Held, Target, all_parts};
use super::{Gpu, GpuError};
use crate::plan::{Plan, Span};
use crate::warp::check_output;
use crate::{Alpha, PixelFormat, Result, SampleType, Warp};

/// The buffers of one warp whose pixels stay on the device.
#[derive(Default)]
pub(super) struct Scratch {
    uniforms: Growing,
    levels: Levels,
}

impl Scratch {
    pub fn take(gpu: &Gpu) -> Self {
        lock(&gpu.0.scratch).pop().unwrap_or_default()
    }

    /// The uniforms arrive at the start of the queue's next submission.
    pub fn write_uniforms(&mut self, gpu: &Gpu, program: &Program) -> Result<wgpu::Buffer> {
        let uniforms = self.uniforms.at_least(gpu, program.uniform_buffer_size(), gpu.0.binding_limit, UNIFORM)?;
        gpu.queue().write_buffer(&uniforms, 0, program.uniforms());
        Ok(uniforms)
    }
}

struct Role {
    name: &'static str,
    formats: (&'static [TextureFormat], &'static str),
    usage: (TextureUsages, &'static str),
}

const SOURCE_ROLE: Role = Role {
    name: "source",
    formats: (
        &[Rgba8Unorm, Rgba8UnormSrgb, Bgra8Unorm, Bgra8UnormSrgb, Rgba16Float, Rgba32Float],
        "the format Rgba8Unorm, Bgra8Unorm, one of those with Srgb, Rgba16Float or Rgba32Float",
    ),
    usage: (TextureUsages::TEXTURE_BINDING, "the usage TEXTURE_BINDING"),
};

const OUTPUT_ROLE: Role = Role {
    name: "output",
    formats: (
        &[Rgba8Unorm, Rgba16Float, Rgba32Float],
        "a format that shaders can store: Rgba8Unorm, Rgba16Float or Rgba32Float",
    ),
    usage: (TextureUsages::STORAGE_BINDING, "the usage STORAGE_BINDING"),
};

impl Role {
    fn check(&self, texture: &Texture) -> Result<(), GpuError> {
        let lacks = |needs, found| Err(GpuError::Texture { role: self.name, needs, found });
        let shape = (texture.dimension(), texture.depth_or_array_layers(), texture.sample_count());
        if !self.formats.0.contains(&texture.format()) {
            lacks(self.formats.1, format!("{:?}", texture.format()))
        } else if !texture.usage().contains(self.usage.0) {
            lacks(self.usage.1, format!("{:?}", texture.usage()))
        } else if shape != (wgpu::TextureDimension::D2, 1, 1) {
            lacks("two dimensions, one layer and one sample", format!("{shape:?}"))
        } else {
            Ok(())
        }
    }
}

impl Gpu {
    /// Records a warp from the first mip level of one texture to that of another, with no copy,
    /// wait or submission. Each warp in an encoder keeps its own parameters.
    ///
    /// The source is `Rgba8Unorm` or `Bgra8Unorm` (sRGB or not), `Rgba16Float` or `Rgba32Float`, with
    /// the usage `TEXTURE_BINDING`. The output is `Rgba8Unorm`, `Rgba16Float` or `Rgba32Float`, with
    /// `STORAGE_BINDING`. `alpha` holds for both. An sRGB source stays encoded in an `Rgba8Unorm`
    /// output, and becomes linear in a float one.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: &Texture,
        output: &Texture,
        alpha: Alpha,
        warp: &Warp,
    ) -> Result<()> {
        if source == output {
            return Err(GpuError::SameTexture.into());
        }
        SOURCE_ROLE.check(source)?;
        OUTPUT_ROLE.check(output)?;
        let srgb = source.format().has_srgb_suffix();
        let float = |texture: &Texture| matches!(texture.format(), Rgba16Float | Rgba32Float);
        let sample = if float(source) || (srgb && float(output)) { SampleType::F32 } else { SampleType::U8 };
        let (format, size) =
            (PixelFormat::RGBA8.with_sample(sample).with_alpha(alpha), [source.width(), source.height()]);
        check_output(format, format, [output.width(), output.height()], warp, false)?;

        let plan = Plan::new(warp, size, [format; 2], false);
        let mut held = Held::packed(&plan, plan.level(0), size.map(Span::whole), SOURCE, 0);
        held.input.texture = true;
        if srgb && sample == SampleType::U8 {
            held.input.curve = if plan.blend.linear { Curve::Keep } else { Curve::Encode };
        }
        let stored = Output { format: plan.blend.output, texture: Some(output.format()) };
        let target =
            Target { binding: OUTPUT, output: stored, offset: 0, stride: 0, origin: [0, 0], right: output.width() };
        let (parts, mut pass, mut scratch) = (all_parts(&plan), Pass::default(), Scratch::take(self));
        self.guard(|| {
            scratch.levels.forget();
            let (levels, buffers) = scratch.levels.prepare(self, &plan, &parts, held, &mut pass)?;
            pass.draw_all(&plan, &parts, &levels, &target);
            let program = pass.finish();
            let uniforms = scratch.write_uniforms(self, &program)?;
            let first_level = wgpu::TextureViewDescriptor { mip_level_count: Some(1), ..Default::default() };
            let views = [source, output].map(|texture| texture.create_view(&first_level));
            let bindings = views.iter().map(wgpu::BindingResource::TextureView);
            let bindings = bindings.chain(buffers.iter().map(wgpu::Buffer::as_entire_binding)).collect();
            program.record(self, &Resources { uniforms: &uniforms, bindings }, encoder)
        })?;
        // The pool is held weakly: its buffers keep the device alive, and the device this callback.
        let pool = Arc::downgrade(&self.0.scratch);
        encoder.on_submitted_work_done(move || {
            if let Some(pool) = pool.upgrade() {
                lock(&pool).push(scratch);
            }
        });
        Ok(())
    }
}
