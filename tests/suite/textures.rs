//! Textures on the caller's device, and wgpu's own rasteriser as a witness of the 4 x 4 matrices.

use quadwarp::geometry::*;
use quadwarp::glam::{DMat4, dvec3};
use quadwarp::gpu::{Gpu, GpuError, GpuOptions, TextureSource};
use quadwarp::wgpu::TextureFormat::*;
use quadwarp::wgpu::{self, Texture, TextureUsages};
use quadwarp::{Alpha, Color, Error, Filter, Image, PixelFormat, SampleType, Warp};

use crate::support::*;
use crate::texels::*;

#[test]
fn warps_recorded_in_one_encoder_keep_their_own_parameters() {
    let source = scene([301, 203], PixelFormat::RGBA8);
    let cases = [
        (Rgba8Unorm, Rgba8Unorm),
        (Bgra8Unorm, Rgba16Float),
        (Rgba8UnormSrgb, Rgba8Unorm),
        (Bgra8UnormSrgb, Rgba8Unorm),
        (Rgba16Float, Rgba32Float),
        (Rgba32Float, Rgba8Unorm),
    ];
    for (turn, api) in apis().into_iter().enumerate() {
        let owner = open(GpuOptions::new().backends(api));
        let gpu = Gpu::from_device(owner.device(), owner.queue(), &GpuOptions::new()).unwrap();
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let mut recorded = Vec::new();
        for (index, (from, to)) in (0..).zip(cases) {
            let extent = [[380.0, 260.0], [45.0, 33.0]][(index as usize + turn) % 2];
            let warp = Warp::place([301, 203], Random(index).quad([9.0, 4.0], extent), [333, 211]).unwrap();
            let (warp, output) = (
                warp.linear_light(index == 3).background(Color::from_rgba8([0, 90, 9, 80])),
                target(&gpu, [333, 211], to, TextureUsages::STORAGE_BINDING),
            );
            let texture = TextureSource::new(&upload(&gpu, &source, from)).alpha(Alpha::Straight);
            gpu.record_source(&mut encoder, &texture, &output, &warp).unwrap();
            recorded.push((warp, output, from));
        }
        assert_eq!(gpu.counters().submissions, 0);
        gpu.queue().submit([encoder.finish()]);
        for (warp, output, from) in recorded {
            assert_default_agrees(&download(&gpu, &output), &reference(&source, &warp), &format!("{api:?}, {from:?}"));
        }
    }
}

#[test]
fn an_srgb_source_becomes_linear_in_a_float_output_and_frames_reuse_their_buffers() {
    let (gpu, grey) = (
        own_gpu(),
        paint([64, 64], PixelFormat::RGBA8, |_, _, channel| if channel == 3 { 1.0 } else { 188.0 / 255.0 }),
    );
    let (source, output) =
        (upload(&gpu, &grey, Rgba8UnormSrgb), target(&gpu, [9, 9], Rgba32Float, TextureUsages::STORAGE_BINDING));
    let frame = || {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let source = TextureSource::new(&source).alpha(Alpha::Premultiplied);
        gpu.record_source(&mut encoder, &source, &output, &resize([64, 64], [9, 9])).unwrap();
        gpu.queue().submit([encoder.finish()]);
        let half = paint([9, 9], format(SampleType::F32, 4), |_, _, channel| if channel == 3 { 1.0 } else { 0.503 });
        assert_within(&download(&gpu, &output), &half, 0.5, "linear");
        crate::engine::created(gpu.counters())
    };
    assert_eq!(frame(), [frame(), frame()][1]);
}

#[test]
fn unusable_textures_say_what_is_needed() {
    let (gpu, warp) = (DEVICES[0].clone(), resize([8, 8], [8, 8]));
    let record = |source: &Texture, output: &Texture| {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        gpu.record_source(&mut encoder, &TextureSource::new(source).alpha(Alpha::Straight), output, &warp).unwrap_err()
    };
    let both = TextureUsages::TEXTURE_BINDING | TextureUsages::STORAGE_BINDING;
    let [good, other] = [(); 2].map(|()| target(&gpu, [8, 8], Rgba8Unorm, both));
    assert_eq!(record(&good, &good), GpuError::SameTexture.into());
    assert!(
        record(&good, &target(&gpu, [8, 8], Bgra8Unorm, TextureUsages::RENDER_ATTACHMENT))
            .to_string()
            .contains("Rgba8Unorm, Rgba16Float or")
    );
    assert!(
        record(&good, &target(&gpu, [8, 8], Rgba8Unorm, TextureUsages::TEXTURE_BINDING))
            .to_string()
            .contains("STORAGE_BINDING")
    );
    assert!(
        record(&target(&gpu, [8, 8], Rgba8Unorm, TextureUsages::COPY_DST), &good)
            .to_string()
            .contains("TEXTURE_BINDING")
    );
    assert!(matches!(record(&good, &target(&gpu, [8, 9], Rgba8Unorm, both)), Error::OutputSize { .. }));
    other.destroy();
    assert!(matches!(record(&good, &other), Error::Gpu(GpuError::Validation { .. })));
}

/// Draws a picture the ordinary way: two triangles, a matrix, a sampler, and depth clipping.
fn rasterize(gpu: &Gpu, picture: &Image, matrix: DMat4, size: [u32; 2]) -> Image {
    let columns = matrix.to_cols_array().map(|entry| format!("{entry:e}")).join(", ");
    let [width, height] = picture.size();
    let shader = format!(
        "@group(0) @binding(0) var picture: texture_2d<f32>;
         @group(0) @binding(1) var bilinear: sampler;
         struct Corner {{ @builtin(position) position: vec4f, @location(0) uv: vec2f }}
         @vertex fn vertex(@builtin(vertex_index) index: u32) -> Corner {{
             let uv = vec2f(vec2(index & 1u, index >> 1u));
             return Corner(mat4x4f({columns}) * vec4((uv - 0.5) * vec2({width}.0, -{height}.0), 0.0, 1.0), uv);
         }}
         @fragment fn fragment(corner: Corner) -> @location(0) vec4f {{ return textureSample(picture, bilinear, corner.uv); }}"
    );
    let device = gpu.device();
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(shader.into()),
    });
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(Rgba8Unorm.into())],
        }),
        primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });
    let linear = wgpu::FilterMode::Linear;
    let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter: linear,
        min_filter: linear,
        ..Default::default()
    });
    let view = upload(gpu, picture, Rgba8Unorm).create_view(&Default::default());
    let entries = [(0, wgpu::BindingResource::TextureView(&view)), (1, wgpu::BindingResource::Sampler(&sampler))];
    let entries = &entries.map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries,
    });
    let output = target(gpu, size, Rgba8Unorm, TextureUsages::RENDER_ATTACHMENT);
    let view = &output.create_view(&Default::default());
    let attachment =
        wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(attachment)],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.draw(0..4, 0..1);
    drop(pass);
    gpu.queue().submit([encoder.finish()]);
    download(gpu, &output)
}

#[test]
fn the_rasteriser_draws_what_the_compute_warp_draws() {
    let picture = paint([120, 90], PixelFormat::RGBA8, |x, y, channel| match channel {
        3 => 1.0,
        _ => 0.5 + 0.5 * (f64::from(x) * 0.11 * (channel as f64 - 0.7) + f64::from(y) * 0.13).sin(),
    });
    // At this field of view the tilt's viewport is exactly 160 pixels.
    let tilt = Tilt::new(0.4, -0.8, 2.0 * (150.0f64 / 160.0).acos()).unwrap();
    let camera = |position: [f64; 3], [yaw, pitch, roll]: [f64; 3], clip| {
        let pose = Pose::new(position, yaw, pitch, roll).unwrap();
        let matrix = Camera::new(pose, Projection::perspective(1.0, 1.0, 0.1, 1e4, clip).unwrap()).matrix();
        (matrix, Warp::view([120, 90], pose, 1.0, [160; 2]).unwrap())
    };
    // What a keystone viewport sees of a picture on the plane z = -100 is a quad of that picture.
    let viewport = quad([[-0.5, -0.3], [0.45, -0.4], [0.3, 0.35], [-0.2, 0.4]]);
    let keystone = Projection::from_viewport(&viewport, 1.0, 500.0, ClipSpace::WGPU).unwrap().matrix()
        * DMat4::from_translation(dvec3(0.0, 0.0, -100.0));
    let seen = quad(
        [3, 2, 1, 0].map(|corner| viewport.corners()[corner]).map(|at| [60.0 + 100.0 * at.x, 45.0 - 100.0 * at.y]),
    );
    let scenes = [
        (tilt.matrix([120, 90], ClipSpace::WGPU).unwrap(), Warp::tilt([120, 90], tilt, [160; 2]).unwrap()),
        camera([20.0, -10.0, 130.0], [-0.2, 0.1, 0.3], ClipSpace::DIRECT3D),
        // Half of the picture is behind this one.
        camera([5.0, 0.0, 12.0], [0.1, 1.3, -0.2], ClipSpace::new(Handedness::Right, DepthRange::OneToZero)),
        (keystone, Warp::rectify(seen, [160; 2]).unwrap()),
    ];
    let gpu = DEVICES[0].clone();
    for (index, (matrix, warp)) in scenes.into_iter().enumerate() {
        let (drawn, warped) = (
            rasterize(&gpu, &picture, matrix, [160; 2]),
            on_gpu(&gpu).warp(&picture, &warp.filter(Filter::Linear).antialias(false)).unwrap(),
        );
        // The rasteriser's outline is hard, so pixels that ours partly covers are left out.
        let sure =
            drawn.as_bytes().chunks(4).zip(warped.as_bytes().chunks(4)).filter(|(_, ours)| matches!(ours[3], 0 | 255));
        assert!(sure.clone().filter(|(_, ours)| ours[3] == 255).count() > 4000, "scene {index}");
        let worst =
            sure.flat_map(|(theirs, ours)| theirs.iter().zip(ours).map(|(a, b)| a.abs_diff(*b.min(&ours[3])))).max();
        assert!(worst <= Some(3), "scene {index}: {worst:?}");
    }
}
