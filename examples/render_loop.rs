//! An application that renders into a texture and keystone-corrects it each frame, on its own
//! device and in its own encoder: `cargo run --release --example render_loop`.
//!
//! It opens no window, and saves its last frame instead.

use std::error::Error;

use quadwarp::gpu::{Gpu, GpuOptions, TextureSource};
use quadwarp::image::RgbaImage;
use quadwarp::wgpu::{self, TextureFormat, TextureUsages};
use quadwarp::{Alpha, Color, Quad, Warp};

const SIZE: [u32; 2] = [512, 288];

/// A triangle over the whole target, with rings that spread as the instance index grows.
const SCENE: &str = "
    struct Corner { @builtin(position) at: vec4f, @location(0) time: f32 }
    @vertex fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) frame: u32) -> Corner {
        return Corner(vec4(vec2f(vec2(index & 1u, index >> 1u)) * 4.0 - 1.0, 0.0, 1.0), f32(frame));
    }
    @fragment fn fragment(corner: Corner) -> @location(0) vec4f {
        let rings = 0.5 + 0.5 * sin(0.3 * (distance(corner.at.xy, vec2(256.0, 144.0)) - corner.time));
        return vec4(rings, 0.6, corner.at.x / 512.0, 1.0);
    }";

fn texture(device: &wgpu::Device, format: TextureFormat, usage: TextureUsages) -> wgpu::Texture {
    let (size, dimension) =
        (wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 }, wgpu::TextureDimension::D2);
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

fn scene_pipeline(device: &wgpu::Device, format: TextureFormat) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SCENE.into()),
    });
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let scene = texture(
        &device,
        TextureFormat::Bgra8UnormSrgb,
        TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
    );
    let corrected =
        texture(&device, TextureFormat::Rgba8Unorm, TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC);
    let (pipeline, view) = (scene_pipeline(&device, scene.format()), &scene.create_view(&Default::default()));

    let gpu = Gpu::from_device(&device, &queue, &GpuOptions::new())?;
    for frame in 0..30 {
        let mut encoder = device.create_command_encoder(&Default::default());
        let target =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(target)],
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.draw(0..3, frame..frame + 1);
        drop(pass);

        // The corners may change every frame, as when someone drags them.
        let lean = 2.0 * f64::from(frame);
        let corners = Quad::new([[10.0 + lean, 20.0], [500.0 - lean, 8.0], [505.0, 280.0], [6.0, 270.0]])?;
        let warp = Warp::place(SIZE, corners, SIZE)?.background(Color::BLACK).linear_light(true);
        gpu.record_source(&mut encoder, &TextureSource::new(&scene).alpha(Alpha::Premultiplied), &corrected, &warp)?;
        queue.submit([encoder.finish()]);
    }
    Ok(screenshot(&device, &queue, &corrected)?.save("render_loop.png")?)
}

fn screenshot(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
) -> Result<RgbaImage, Box<dyn Error>> {
    let (size, usage) = ((4 * SIZE[0] * SIZE[1]).into(), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * SIZE[0]), ..Default::default() };
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer, layout },
        texture.size(),
    );
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(RgbaImage::from_raw(SIZE[0], SIZE[1], buffer.get_mapped_range(..)?.to_vec()).ok_or("the buffer is too short")?)
}
