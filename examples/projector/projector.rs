//! A picture on a quad in a window, whose corners are dragged as for a projector:
//! `cargo run --release --package projector -- [PICTURE]`.
//!
//! It prints the corners after each drag, as `quadwarp place --corners` takes them.

use std::error::Error;
use std::sync::Arc;

use quadwarp::files::Picture;
use quadwarp::glam::DVec2;
use quadwarp::gpu::{Gpu, GpuOptions, TextureSource};
use quadwarp::image::{DynamicImage, Rgba, RgbaImage};
use quadwarp::wgpu::util::DeviceExt;
use quadwarp::wgpu::{self, CurrentSurfaceTexture};
use quadwarp::{Homography, Quad, Warp};
use winit::application::ApplicationHandler;
use winit::event::{ElementState, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The width of a corner's handle, in pixels.
const HANDLE: u32 = 24;

struct Projector {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    gpu: Gpu,
    picture: TextureSource,
    handle: TextureSource,
    corners: Quad,
    pointer: DVec2,
    dragged: Option<usize>,
}

fn upload(gpu: &Gpu, image: &RgbaImage) -> TextureSource {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: image.width(), height: image.height(), depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    TextureSource::new(&gpu.device().create_texture_with_data(gpu.queue(), &descriptor, Default::default(), image))
        .still(true)
}

fn disc() -> RgbaImage {
    let radius = f64::from(HANDLE) / 2.0;
    RgbaImage::from_fn(HANDLE, HANDLE, |x, y| {
        let inside = radius - 1.0 - (DVec2::new(x.into(), y.into()) + 0.5 - radius).length();
        Rgba([255, 170, 0, (inside.clamp(0.0, 1.0) * 220.0) as u8])
    })
}

impl Projector {
    fn open(events: &ActiveEventLoop, picture: &RgbaImage) -> Result<Self> {
        let attributes = Window::default_attributes().with_title("quadwarp: drag the corners");
        let window = Arc::new(events.create_window(attributes)?);
        let display = Box::new(events.owned_display_handle());
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(display));
        let surface = instance.create_surface(Arc::clone(&window))?;
        let options = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&options))?;
        let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
        let [width, height] = window.inner_size().into();
        let config =
            surface.get_default_config(&adapter, width, height).ok_or("the adapter cannot show this window")?;
        surface.configure(&device, &config);

        let gpu = Gpu::from_device(&device, &queue, &GpuOptions::new())?;
        let size = DVec2::new(width.into(), height.into());
        let corners = Quad::new([[0.2, 0.15], [0.8, 0.15], [0.9, 0.85], [0.1, 0.85]].map(|at| DVec2::from(at) * size))?;
        let (picture, handle) = (upload(&gpu, picture), upload(&gpu, &disc()));
        // From here on, no frame waits for a shader.
        gpu.compile_for_pass(&picture, config.format, &Warp::place(picture.size(), corners, [width, height])?)?;
        Ok(Self { window, surface, config, gpu, picture, handle, corners, pointer: DVec2::ZERO, dragged: None })
    }

    fn draw(&self) -> Result<()> {
        let frame = match self.surface.get_current_texture() {
            CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => frame,
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => return Ok(()),
            CurrentSurfaceTexture::Outdated => {
                self.surface.configure(self.gpu.device(), &self.config);
                self.window.request_redraw();
                return Ok(());
            }
            other => return Err(format!("the window cannot be drawn: {other:?}").into()),
        };
        let (size, format) = ([self.config.width, self.config.height], self.config.format);
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let placed = Warp::place(self.picture.size(), self.corners, size)?;
        let mut drawings = vec![self.gpu.prepare(&mut encoder, &self.picture, format, &placed)?];
        for corner in self.corners.corners() {
            let moved = Warp::new(Homography::from_translation(corner - f64::from(HANDLE) / 2.0)?, size)?;
            drawings.push(self.gpu.prepare(&mut encoder, &self.handle, format, &moved)?);
        }

        let view = &frame.texture.create_view(&Default::default());
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store };
        let color_attachments =
            &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        let mut pass =
            encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
        drawings.iter().for_each(|drawing| drawing.draw(&mut pass));
        drop(pass);
        self.gpu.queue().submit([encoder.finish()]);
        self.gpu.queue().present(frame);
        Ok(())
    }

    fn handle(&mut self, event: WindowEvent) -> Result<()> {
        let mut corners = self.corners.corners();
        match event {
            WindowEvent::RedrawRequested => return self.draw(),
            WindowEvent::Resized(size) if size.width > 0 && size.height > 0 => {
                [self.config.width, self.config.height] = size.into();
                self.surface.configure(self.gpu.device(), &self.config);
            }
            WindowEvent::MouseInput { state: ElementState::Pressed, .. } => {
                self.dragged = corners.iter().position(|corner| corner.distance(self.pointer) < HANDLE.into());
            }
            WindowEvent::MouseInput { .. } if self.dragged.take().is_some() => {
                println!("{}", corners.map(|corner| format!("{:.0},{:.0}", corner.x, corner.y)).join(" "));
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.pointer = DVec2::new(position.x, position.y);
                let Some(dragged) = self.dragged else { return Ok(()) };
                corners[dragged] = self.pointer;
                // A corner stops where the quad would fold over.
                self.corners = Quad::new(corners).unwrap_or(self.corners);
            }
            _ => return Ok(()),
        }
        self.window.request_redraw();
        Ok(())
    }
}

/// winit allows a window only once its loop runs.
struct Application {
    picture: RgbaImage,
    projector: Result<Option<Projector>>,
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.projector = Projector::open(events, &self.picture).map(Some).inspect_err(|_| events.exit());
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if event == WindowEvent::CloseRequested {
            self.projector = Ok(None);
        } else if let Ok(Some(projector)) = &mut self.projector
            && let Err(error) = projector.handle(event)
        {
            self.projector = Err(error);
        }
        if !matches!(self.projector, Ok(Some(_))) {
            events.exit();
        }
    }
}

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/../photo.jpg").into());
    let picture = DynamicImage::try_from(Picture::read(path)?.image)?.into_rgba8();
    let mut application = Application { picture, projector: Ok(None) };
    EventLoop::new()?.run_app(&mut application)?;
    application.projector.map(drop)
}
