//! Drawing pictures on a canvas with the shaders, with no pixel read back.

use quadwarp::Warp;
use quadwarp::gpu::{Gpu, TextureSource};
use quadwarp::wgpu::util::DeviceExt;
use quadwarp::wgpu::{self, CurrentSurfaceTexture, TextureFormat, TextureUsages};
use web_sys::OffscreenCanvas;

use crate::picture::Held;
use crate::{Result, fault};

const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

pub struct Canvas {
    gpu: Gpu,
    surface: wgpu::Surface<'static>,
}

impl Canvas {
    pub fn new(gpu: Gpu, canvas: OffscreenCanvas) -> Result<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        Ok(Self { gpu, surface: instance.create_surface(wgpu::SurfaceTarget::OffscreenCanvas(canvas))? })
    }

    fn check(&self, size: [u32; 2]) -> Result<()> {
        let limit = self.gpu.device().limits().max_texture_dimension_2d;
        (size[0].max(size[1]) <= limit)
            .then_some(())
            .ok_or_else(|| fault(format!("a side of a texture can be at most {limit}")))
    }

    fn source<'a>(&self, picture: &'a Held) -> Result<&'a TextureSource> {
        let size @ [width, height] = picture.image.size();
        self.check(size)?;
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: FORMAT,
            usage: TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let (_, source) = picture.texture.get_or_init(|| {
            let (device, queue) = (self.gpu.device(), self.gpu.queue());
            let texture =
                device.create_texture_with_data(queue, &descriptor, Default::default(), picture.image.as_bytes());
            (texture.clone(), TextureSource::new(&texture).still(true))
        });
        Ok(source)
    }

    /// Replaces the canvas with a warped picture, at the warp's size.
    pub fn draw(&self, picture: &Held, warp: &Warp) -> Result<()> {
        let (device, size @ [width, height]) = (self.gpu.device(), warp.size());
        self.check(size)?;
        let mut encoder = device.create_command_encoder(&Default::default());
        let drawing = self.gpu.prepare(&mut encoder, self.source(picture)?, FORMAT, warp)?;
        if self.surface.get_configuration().is_none_or(|old| [old.width, old.height] != size) {
            let configuration = wgpu::SurfaceConfiguration {
                usage: TextureUsages::RENDER_ATTACHMENT,
                format: FORMAT,
                color_space: Default::default(),
                width,
                height,
                present_mode: wgpu::PresentMode::Fifo,
                desired_maximum_frame_latency: 2,
                alpha_mode: wgpu::CompositeAlphaMode::PreMultiplied,
                view_formats: Vec::new(),
            };
            self.surface.configure(device, &configuration);
        }
        let (CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame)) =
            self.surface.get_current_texture()
        else {
            return Err(fault("the canvas cannot be drawn on"));
        };
        let view = &frame.texture.create_view(&Default::default());
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), store: wgpu::StoreOp::Store };
        let color_attachments =
            &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        drawing.draw(
            &mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() }),
        );
        self.gpu.queue().submit([encoder.finish()]);
        self.gpu.queue().present(frame);
        Ok(())
    }
}
