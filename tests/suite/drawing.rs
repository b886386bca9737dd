//! Drawing in the caller's render pass.

use quadwarp::gpu::{Drawing, Gpu, GpuOptions, RenderTarget, TextureSource};
use quadwarp::wgpu::TextureFormat::*;
use quadwarp::wgpu::{self, TextureFormat, TextureUsages};
use quadwarp::{Alpha, Border, Color, Filter, Image, PixelFormat, Warp};

use crate::agreement::floor;
use crate::engine::created;
use crate::support::*;
use crate::texels::*;

const SOURCE: [u32; 2] = [201, 143];
pub const WINDOW: [u32; 2] = [233, 171];

/// What the target is cleared to, as 8 bits store it.
const WALL: [u8; 4] = [51, 102, 204, 255];

/// One frame: each drawing goes to a viewport with this corner and size.
pub fn frame(
    gpu: &Gpu,
    format: TextureFormat,
    samples: u32,
    prepare: impl FnOnce(&mut wgpu::CommandEncoder) -> Vec<(Drawing, [u32; 4])>,
) -> Image {
    let output = target(gpu, WINDOW, format, TextureUsages::RENDER_ATTACHMENT);
    let extra = |format| {
        let descriptor = wgpu::TextureDescriptor {
            sample_count: samples,
            ..descriptor(WINDOW, format, TextureUsages::RENDER_ATTACHMENT)
        };
        (samples > 1).then(|| gpu.device().create_texture(&descriptor).create_view(&Default::default()))
    };
    let (view, multisampled, depth) = (output.create_view(&Default::default()), extra(format), extra(Depth24Plus));
    let [r, g, b, _] = WALL
        .map(|value| f64::from(value) / 255.0)
        .map(|value| if format != format.remove_srgb_suffix() { ((value + 0.055) / 1.055).powf(2.4) } else { value });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let drawings = prepare(&mut encoder);
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: multisampled.as_ref().unwrap_or(&view),
            depth_slice: None,
            resolve_target: multisampled.as_ref().and(Some(&view)),
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a: 1.0 }),
                store: wgpu::StoreOp::Store,
            },
        })],
        depth_stencil_attachment: depth.as_ref().map(|view| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(Default::default()),
            stencil_ops: None,
        }),
        ..Default::default()
    });
    for (drawing, viewport) in drawings {
        let [x, y, width, height] = viewport.map(|value| value as f32);
        pass.set_viewport(x, y, width, height, 0.0, 1.0);
        drawing.draw(&mut pass);
    }
    drop(pass);
    gpu.queue().submit([encoder.finish()]);
    download(gpu, &output)
}

fn drawn(gpu: &Gpu, source: &TextureSource, format: TextureFormat, warp: &Warp) -> Image {
    frame(gpu, format, 1, |encoder| {
        vec![(gpu.prepare(encoder, source, format, warp).unwrap(), [0, 0, WINDOW[0], WINDOW[1]])]
    })
}

pub fn wall(size: [u32; 2]) -> Image {
    paint(size, PixelFormat::RGBA8, |_, _, channel| f64::from(WALL[channel]) / 255.0)
}

pub fn on_wall(source: &Image, warp: &Warp) -> Image {
    let mut expected = wall(warp.size());
    REFERENCE.1.warp_into(source, &mut expected, warp.onto()).unwrap();
    expected
}

fn placed(seed: u64, extent: [f64; 2]) -> Warp {
    Warp::place(SOURCE, Random(seed).quad([9.0, 4.0], extent), WINDOW).unwrap()
}

#[test]
fn every_kind_of_target_shows_the_reference_over_what_was_there() {
    // The hardware clamps before it blends, so no dark edge here makes a filter swing below 0.
    let edges = scene(SOURCE, PixelFormat::RGBA8);
    let picture =
        paint(SOURCE, PixelFormat::RGBA8, |x, y, channel| 0.3 + f64::from(pixel(&edges, x, y)[channel]) / 380.0);
    // An sRGB target blends in linear light, and any other as it stores.
    let cases = [
        (Rgba8Unorm, Bgra8Unorm, Alpha::Straight, false),
        (Rgba8UnormSrgb, Bgra8UnormSrgb, Alpha::Straight, true),
        (Bgra8Unorm, Rgba8UnormSrgb, Alpha::Straight, true),
        (Bgra8UnormSrgb, Rgb10a2Unorm, Alpha::Straight, false),
        (Rgba16Float, Rgba16Float, Alpha::Premultiplied, false),
    ];
    for (turn, gpu) in DEVICES.iter().cloned().enumerate() {
        for (index, (from, to, alpha, linear)) in cases.into_iter().enumerate() {
            let picture = match alpha {
                Alpha::Straight => picture.clone(),
                _ => paint(SOURCE, picture.format().with_alpha(alpha), |x, y, c| {
                    if c == 3 { 0.7 } else { 0.6 * f64::from(pixel(&picture, x, y)[c]) / 255.0 }
                }),
            };
            let source = TextureSource::new(&upload(&gpu, &picture, from)).alpha(alpha);
            let warp = placed(index as u64, [[260.0, 190.0], [120.0, 90.0], [40.0, 30.0]][(index + turn) % 3]);
            let warp = warp.linear_light(linear).filter(Filter::ALL[1 + index % 3]);
            assert_within(
                &drawn(&gpu, &source, to, &warp),
                &on_wall(&picture, &warp),
                // The smallest is drawn in passes.
                if (index + turn) % 3 == 2 { 3.0 } else { 2.5 },
                &format!("{gpu:?}, {from:?} to {to:?}"),
            );
        }
    }
}

#[test]
fn an_opaque_picture_looks_the_same_in_an_srgb_target_and_in_a_plain_one() {
    let (gpu, picture) = (DEVICES[0].clone(), scene(SOURCE, PixelFormat::RGBA8));
    let opaque =
        paint(
            SOURCE,
            PixelFormat::RGBA8,
            |x, y, c| if c == 3 { 1.0 } else { f64::from(pixel(&picture, x, y)[c]) / 255.0 },
        );
    let source = TextureSource::new(&upload(&gpu, &picture, Rgba8Unorm)).alpha(Alpha::None);
    for (format, linear) in [(Bgra8UnormSrgb, false), (Bgra8Unorm, true)] {
        let warp = placed(1, [150.0, 110.0]).filter(Filter::Cubic).border(Border::Mirror).linear_light(linear);
        assert_within(&drawn(&gpu, &source, format, &warp), &reference(&opaque, &warp), 2.0, &format!("{format:?}"));
    }
}

#[test]
fn quads_share_a_multisampled_frame_through_viewports_and_backgrounds() {
    let (gpu, picture) = (DEVICES[0].clone(), scene(SOURCE, PixelFormat::RGBA8));
    let source = TextureSource::new(&upload(&gpu, &picture, Rgba8Unorm));
    let small = |seed, size| Warp::place(SOURCE, Random(seed).quad([9.0, 9.0], [35.0, 25.0]), size).unwrap();
    let quads =
        [(small(1, [70, 50]), [5, 8, 70, 50]), (small(2, [150, 90]).background(Color::WHITE), [80, 70, 150, 90])];
    let target = RenderTarget::new(Rgba8Unorm).sample_count(4).depth_stencil(Depth24Plus);
    let got = frame(&gpu, Rgba8Unorm, 4, |encoder| {
        quads.map(|(warp, viewport)| (gpu.prepare(encoder, &source, target, &warp).unwrap(), viewport)).into()
    });
    let mut expected = wall(WINDOW);
    for ((warp, [x, y, ..]), part) in
        quads.into_iter().zip([on_wall(&picture, &quads[0].0), reference(&picture, &quads[1].0)])
    {
        assert_eq!(part.size(), warp.size());
        REFERENCE.1.warp_into(&part, &mut expected, shift([x.into(), y.into()], WINDOW).onto()).unwrap();
    }
    assert_within(&got, &expected, 2.5, "two viewports");
}

#[test]
fn after_compiling_no_drag_creates_a_pipeline_or_a_buffer() {
    let (gpu, picture) = (own_gpu(), scene(SOURCE, PixelFormat::RGBA8));
    let output = target(&gpu, WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING);
    let cases =
        [(Rgba8UnormSrgb, true, Border::Color, Filter::Linear), (Rgba8Unorm, false, Border::Repeat, Filter::Kaiser)];
    for (format, still, border, filter) in cases {
        let source = TextureSource::new(&upload(&gpu, &picture, format)).still(still);
        let styled = |warp: Warp| warp.filter(filter).border(border).background(Color::BLACK);
        gpu.compile_for_pass(&source, Bgra8Unorm, &styled(placed(0, [9.0, 9.0]))).unwrap();
        gpu.compile_for_texture(&source, Rgba8Unorm, &styled(placed(0, [9.0, 9.0]))).unwrap();
        let before = created(gpu.counters());
        let drags = [0.4, 3.0, 25.0, 70.0, 150.0, 400.0, 5000.0].map(|side| placed(side as u64, [side, side]));
        for warp in
            drags.into_iter().chain([shift([3.0, 4.0], WINDOW), shift([9e3, 0.5], WINDOW), floor(SOURCE, WINDOW, 0.3)])
        {
            drawn(&gpu, &source, Bgra8Unorm, &styled(warp));
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            gpu.record_source(&mut encoder, &source, &output, &styled(warp)).unwrap();
            gpu.queue().submit([encoder.finish()]);
            download(&gpu, &output);
            assert_eq!(created(gpu.counters()), before, "{warp:?}");
        }
    }
}

#[test]
fn a_still_source_keeps_its_pyramid_until_it_changes_and_within_the_budget() {
    let grey = |value| paint([600, 600], PixelFormat::RGBA8, |_, _, channel| if channel == 3 { 1.0 } else { value });
    let warp = resize([600, 600], [20, 20]).border(Border::Clamp);
    for (budget, keeps) in [(64 << 20, true), (1 << 20, false)] {
        let gpu = open(GpuOptions::new().backends(apis()[0]).memory_budget(budget));
        let texture = upload(&gpu, &grey(0.2), Rgba8Unorm);
        let source = TextureSource::new(&texture).still(true);
        let show = || {
            let before = gpu.counters().dispatches;
            let got = frame(&gpu, Rgba8Unorm, 1, |encoder| {
                vec![(gpu.prepare(encoder, &source, Rgba8Unorm, &warp).unwrap(), [0, 0, 20, 20])]
            });
            (pixel(&got, 9, 9)[0], gpu.counters().dispatches > before)
        };
        // An encoder that is never submitted builds nothing.
        drop(gpu.prepare(&mut gpu.device().create_command_encoder(&Default::default()), &source, Rgba8Unorm, &warp));
        assert_eq!([show(), show()], [(51, true), (51, !keeps)]);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(2400), ..Default::default() };
        gpu.queue().write_texture(texture.as_image_copy(), grey(0.8).as_bytes(), layout, texture.size());
        source.changed();
        assert_eq!([show(), show()], [(204, true), (204, !keeps)]);
    }
}

#[test]
fn a_target_that_cannot_be_blended_is_refused() {
    let gpu = DEVICES[0].clone();
    let source = TextureSource::new(&upload(&gpu, &scene(SOURCE, PixelFormat::RGBA8), Rgba8Unorm));
    for format in [Rgba8Uint, Depth32Float] {
        assert!(
            gpu.compile_for_pass(&source, format, &placed(0, [9.0; 2])).unwrap_err().to_string().contains("can blend")
        );
    }
}

#[test]
fn a_lens_and_a_table_are_drawn_and_recorded() {
    let (image, tables) = (scene(crate::lenses::PHOTO, PixelFormat::RGBA8), crate::tables::torn(WINDOW));
    let warp = shift([15.0, 9.0], WINDOW).with_calibration(&crate::lenses::lenses()[0], image.size()).unwrap();
    let (mut through_lens, mut through_table) = (wall(WINDOW), wall(WINDOW));
    REFERENCE.1.warp_into(&image, &mut through_lens, warp.onto()).unwrap();
    let task = quadwarp::Task::new(image.view(), through_table.view_mut(), tables.remap().onto()).unwrap();
    REFERENCE.1.warp_many(&mut [task]).unwrap();
    for gpu in apis().into_iter().map(|api| open(GpuOptions::new().backends(api))) {
        let source = TextureSource::new(&upload(&gpu, &image, Rgba8Unorm));
        gpu.compile_for_pass(&source, Rgba8Unorm, &warp).unwrap();
        let compiled = gpu.counters().pipelines;
        assert_within(&drawn(&gpu, &source, Rgba8Unorm, &warp), &through_lens, 2.0, "lens");
        assert_eq!(gpu.counters().pipelines, compiled);

        let table = gpu.upload_remap(&tables.remap(), image.size()).unwrap();
        let got = frame(&gpu, Rgba8Unorm, 1, |encoder| {
            vec![(gpu.prepare(encoder, &source, Rgba8Unorm, &table).unwrap(), [0, 0, WINDOW[0], WINDOW[1]])]
        });
        assert_within(&got, &through_table, 2.0, "table");

        let outputs = [(); 2].map(|()| target(&gpu, WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING));
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        gpu.record_source(&mut encoder, &source, &outputs[0], &warp).unwrap();
        gpu.record_source(&mut encoder, &source, &outputs[1], &table).unwrap();
        gpu.queue().submit([encoder.finish()]);
        assert_within(&download(&gpu, &outputs[0]), &reference(&image, &warp), 2.0, "recorded lens");
        assert_within(
            &download(&gpu, &outputs[1]),
            &REFERENCE.1.warp(&image, &tables.remap()).unwrap(),
            2.0,
            "recorded table",
        );
    }
}
