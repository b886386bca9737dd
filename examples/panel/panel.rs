//! A tilted picture in an egui panel, drawn on egui's own device and in its own render pass:
//! `cargo run --release --package panel -- [PICTURE]`.
//!
//! eframe 0.38 is on wgpu 30, so this package enables quadwarp's feature `wgpu30`, and uses `quadwarp::gpu30`.

use std::error::Error;
use std::sync::OnceLock;

use eframe::egui::{self, PaintCallbackInfo};
use eframe::egui_wgpu::{Callback, CallbackResources, CallbackTrait, RenderState, ScreenDescriptor};
use quadwarp::files::Picture;
use quadwarp::gpu30::{Drawing, Gpu, GpuOptions, TextureSource};
use quadwarp::image::{DynamicImage, RgbaImage};
use quadwarp::{Color, Quad, Warp};
use wgpu::util::DeviceExt;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// In points.
const CONTROLS_HEIGHT: f32 = 40.0;

struct Viewer {
    gpu: Gpu,
    picture: TextureSource,
    format: wgpu::TextureFormat,
    /// How far the top corners lean in, as a share of the panel's width.
    lean: f64,
}

impl Viewer {
    fn new(egui: &RenderState, picture: &RgbaImage) -> Result<Self> {
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: picture.width(), height: picture.height(), depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let texture = egui.device.create_texture_with_data(&egui.queue, &descriptor, Default::default(), picture);
        let gpu = Gpu::from_device(&egui.device, &egui.queue, &GpuOptions::new())?;
        Ok(Self { gpu, picture: TextureSource::new(&texture).still(true), format: egui.target_format, lean: 0.15 })
    }

    fn frame(&self, size: [u32; 2]) -> quadwarp::Result<Frame> {
        let corners = [[0.1 + self.lean, 0.1], [0.9 - self.lean, 0.1], [0.9, 0.9], [0.1, 0.9]];
        let quad = Quad::new(corners.map(|[x, y]| [x * f64::from(size[0]), y * f64::from(size[1])]))?;
        let warp = Warp::place(self.picture.size(), quad, size)?.background(Color::BLACK);
        Ok(Frame {
            gpu: self.gpu.clone(),
            picture: self.picture.clone(),
            format: self.format,
            warp,
            drawing: OnceLock::new(),
        })
    }
}

impl eframe::App for Viewer {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        egui::Panel::bottom("controls").exact_size(CONTROLS_HEIGHT).show(ui, |ui| {
            ui.horizontal_centered(|ui| ui.add(egui::Slider::new(&mut self.lean, 0.0..=0.35).text("Lean")));
        });
        egui::CentralPanel::default().frame(egui::Frame::NONE).show(ui, |ui| {
            // The warp must have the size in pixels of the viewport that egui will set.
            let (rect, scale) = (ui.max_rect(), ui.pixels_per_point());
            let pixels = (rect.max * scale).round() - (rect.min * scale).round();
            match self.frame([pixels.x as u32, pixels.y as u32]) {
                Ok(frame) => _ = ui.painter().add(Callback::new_paint_callback(rect, frame)),
                Err(error) => _ = ui.label(error.to_string()),
            }
        });
    }
}

/// One frame's warp. egui calls `prepare` with its encoder, and then `paint` with its render pass.
struct Frame {
    gpu: Gpu,
    picture: TextureSource,
    format: wgpu::TextureFormat,
    warp: Warp,
    drawing: OnceLock<Drawing>,
}

impl CallbackTrait for Frame {
    fn prepare(
        &self,
        _: &wgpu::Device,
        _: &wgpu::Queue,
        _: &ScreenDescriptor,
        encoder: &mut wgpu::CommandEncoder,
        _: &mut CallbackResources,
    ) -> Vec<wgpu::CommandBuffer> {
        match self.gpu.prepare(encoder, &self.picture, self.format, &self.warp) {
            Ok(drawing) => _ = self.drawing.set(drawing),
            Err(error) => eprintln!("{error}"),
        }
        Vec::new()
    }

    fn paint(&self, _: PaintCallbackInfo, pass: &mut wgpu::RenderPass<'static>, _: &CallbackResources) {
        self.drawing.get().inspect(|drawing| drawing.draw(pass));
    }
}

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/../photo.jpg").into());
    let picture = DynamicImage::try_from(Picture::read(path)?.image)?.into_rgba8();
    let viewport = egui::ViewportBuilder::default().with_inner_size([800.0, 600.0]);
    eframe::run_native(
        "quadwarp in egui",
        eframe::NativeOptions { viewport, ..Default::default() },
        Box::new(|context| {
            let egui = context.wgpu_render_state.as_ref().ok_or("eframe is not drawing with wgpu")?;
            Ok(Box::new(Viewer::new(egui, &picture)?))
        }),
    )
    .map_err(|error| error.to_string().into())
}
