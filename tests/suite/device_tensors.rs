//! Tensors and images in the caller's buffers.

use quadwarp::array::Element;
use quadwarp::gpu::{DeviceSource, Gpu, GpuOptions, TextureSource};
use quadwarp::tensor::{Layout, TensorFormat};
use quadwarp::video::{Chroma, FrameFormat};
use quadwarp::wgpu::TextureFormat::{R8Unorm, Rg8Unorm, Rgba8Unorm};
use quadwarp::wgpu::{self, Buffer, BufferUsages, CommandEncoder};
use quadwarp::{Alpha, Color, Filter, Image, PixelFormat, SampleType, Warp};

use crate::support::*;
use crate::tensors::{Kind, PADDING, in_floats, warps};
use crate::texels::upload;

fn buffer(gpu: &Gpu, size: u64, usage: BufferUsages) -> Buffer {
    let usage = usage | BufferUsages::COPY_DST;
    gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

/// It is longer than it has to be, and holds a pattern.
pub fn storage(gpu: &Gpu, bytes: u64) -> Buffer {
    let buffer = buffer(gpu, bytes.next_multiple_of(4) + 8, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
    gpu.queue().write_buffer(&buffer, 0, &vec![0xa5; buffer.size() as usize]);
    buffer
}

pub fn after(gpu: &Gpu, output: &Buffer, record: impl FnOnce(&mut CommandEncoder)) -> Vec<u8> {
    let (mut encoder, readback) =
        (gpu.device().create_command_encoder(&Default::default()), buffer(gpu, output.size(), BufferUsages::MAP_READ));
    record(&mut encoder);
    encoder.copy_buffer_to_buffer(output, 0, &readback, 0, output.size());
    gpu.queue().submit([encoder.finish()]);
    readback.map_async(wgpu::MapMode::Read, .., Result::unwrap);
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    readback.get_mapped_range(..).unwrap().to_vec()
}

#[test]
fn textures_and_images_fill_every_type_and_layout_and_nothing_past_it() {
    for (turn, gpu) in (0..8)
        .filter(|&turn| turn % 3 == 2 || is_taken(turn))
        .flat_map(|turn| DEVICES.iter().map(move |gpu| (turn, gpu)))
    {
        let kind = Kind::of(turn, [37, 21], [3, 3, 3, 4, 3, 1, 3, 2][turn]);
        let own = noise([120, 90], format(SampleType::U8, kind.channels).with_alpha(Alpha::None));
        let rgba = noise([120, 90], PixelFormat::RGBA8.with_alpha(Alpha::None));
        let (image, texture) =
            (gpu.upload(&own).unwrap(), TextureSource::new(&upload(gpu, &rgba, Rgba8Unorm)).alpha(Alpha::None));
        let mut items: Vec<(DeviceSource<'_>, Warp, &Image)> = Vec::new();
        // The last shrinks in passes, which are less exact.
        let all = warps(kind.size);
        for warp in all.iter().map(|warp| warp.filter(Filter::Cubic)).chain([all[0]]) {
            items.push(((&image).into(), warp, &own));
            items.extend((kind.channels >= 3).then(|| ((&texture).into(), warp, &rgba)));
        }
        let (format, batch) = (kind.format(), Vec::from_iter(items.iter().map(|item| (item.0, item.1))));
        let output = storage(gpu, format.bytes(items.len()));
        let bytes = after(gpu, &output, |encoder| gpu.record_batch(encoder, &batch, &output, &format).unwrap());
        let padding = if kind.channels == 2 { [0.2, 1.0, 0.0, 0.0] } else { PADDING };
        for (index, (_, warp, source)) in items.iter().enumerate() {
            kind.check(
                &bytes,
                index,
                &in_floats(source, warp),
                padding,
                if *warp == warp.filter(Filter::Cubic) { 0.5 } else { 6.0 },
                &format!("{}, {index}", gpu.info().backend),
            );
        }
        assert!(bytes[format.bytes(items.len()) as usize..].iter().all(|&byte| byte == 0xa5));
    }
}

#[test]
fn alpha_that_is_dropped_first_lays_the_picture_over_the_background() {
    let (gpu, kind) = (&DEVICES[0], Kind::of(4, [4, 4], 3));
    let source = TextureSource::new(&upload(
        gpu,
        &Image::from_vec([255u8, 0, 0, 51].repeat(64), [8, 8], 4).unwrap(),
        Rgba8Unorm,
    ));
    let (warp, output) = (shift([-1.5; 2], [4, 4]).background(Color::WHITE), storage(gpu, kind.format().bytes(1)));
    let bytes =
        after(gpu, &output, |encoder| gpu.record_crops(encoder, &source, &[warp], &output, &kind.format()).unwrap());
    kind.check(
        &bytes,
        0,
        &Image::from_vec([1f32, 0.8, 0.8].repeat(16), [4, 4], 3).unwrap(),
        PADDING,
        0.01,
        "over white",
    );
}

#[test]
fn a_hundred_crops_of_a_frame_share_their_dispatches_and_32_mib() {
    let gpu = open(GpuOptions::new().backends(apis()[0]).as_card(true));
    let grey = scene([1920, 1080], PixelFormat::GRAY8);
    let chroma = upload(&gpu, &Image::from_vec(vec![128u8; 960 * 540 * 2], [960, 540], 2).unwrap(), Rg8Unorm);
    let frame = TextureSource::from_planes(
        &upload(&gpu, &grey, R8Unorm),
        &[&chroma],
        FrameFormat::new(Chroma::Nv12).full_range(true),
    );
    let (kind, mut random) = (Kind::of(4, [112, 112], 3), Random(3));
    let output = storage(&gpu, kind.format().bytes(100));
    let mut crops = |side: f64| -> Vec<Warp> {
        let crop = |_| {
            let corner = [1920.0, 1080.0].map(|whole| random.between(0.0, whole - side));
            Warp::rectify(random.quad(corner, [side; 2]), kind.size).unwrap().filter(Filter::Kaiser)
        };
        (0..100).map(crop).collect()
    };
    // Three frames are in flight, and the later ones have larger crops.
    let mut encoders = [(); 3].map(|()| gpu.device().create_command_encoder(&Default::default()));
    let counters = Vec::from_iter(encoders.iter_mut().zip([100.0, 500.0, 1000.0]).map(|(encoder, side)| {
        gpu.record_crops(encoder, &frame, &crops(side), &output, &kind.format()).unwrap();
        gpu.counters()
    }));
    assert!(counters[2].buffers == counters[0].buffers && counters[2].buffer_bytes <= 32 << 20, "{counters:?}");
    assert!(counters[2].dispatches - counters[1].dispatches < 20, "{counters:?}");

    let warps = &crops(500.0)[..2];
    let bytes =
        after(&gpu, &output, |encoder| gpu.record_crops(encoder, &frame, warps, &output, &kind.format()).unwrap());
    let rgb = grey.view().convert(PixelFormat::RGB8).unwrap();
    kind.check(&bytes, 1, &in_floats(&rgb, &warps[1]), PADDING, 2.0, "nv12");
}

#[test]
fn a_tensor_may_be_longer_than_a_binding() {
    let limits = wgpu::Limits { max_storage_buffer_binding_size: 1 << 20, ..Default::default() };
    let (gpu, kind) = (open(GpuOptions::new().backends(apis()[0]).limits(limits)), Kind::of(5, [211, 199], 3));
    let source = noise([220, 210], PixelFormat::RGB8);
    let (image, warps) =
        (gpu.upload(&source).unwrap(), Vec::from_iter((0..9).map(|x| shift([-f64::from(x), 0.0], kind.size))));
    let output = storage(&gpu, kind.format().bytes(9));
    let bytes =
        after(&gpu, &output, |encoder| gpu.record_crops(encoder, &image, &warps, &output, &kind.format()).unwrap());
    (0..9)
        .for_each(|index| kind.check(&bytes, index, &in_floats(&source, &warps[index]), PADDING, 0.0, "a long tensor"));
}

#[test]
fn an_image_in_a_shared_buffer_is_read_as_it_is_now() {
    let (gpu, stride) = (&DEVICES[0], 256);
    let (pixels, shrink) = (storage(gpu, 60 * stride), resize([50, 60], [5, 6]).filter(Filter::Linear));
    let mut image = gpu.image_from_buffer(&pixels, [50, 60], PixelFormat::RGB8, stride as u32).unwrap();
    let own = gpu.upload(noise([50, 60], PixelFormat::RGB8)).unwrap();
    for (image, level) in [(&image, 10), (&image, 200), (&own, 10), (&own, 200)] {
        gpu.queue().write_buffer(image.buffer(), 0, &vec![level; 60 * image.stride() as usize]);
        assert_eq!(gpu.download(&gpu.warp(image, &shrink).unwrap()).unwrap().as_bytes(), [level; 90]);
    }
    let source = noise([50, 60], PixelFormat::RGB8);
    gpu.warp_into(&gpu.upload(&source).unwrap(), &mut image, &shift([0.0; 2], [50, 60])).unwrap();
    assert_eq!(gpu.download(&image).unwrap(), source);
    assert_eq!(&after(gpu, &pixels, |_| ())[256..259], pixel(&source, 0, 1));
}

#[test]
fn unusable_buffers_are_refused_by_name() {
    let (gpu, format) = (&DEVICES[0], TensorFormat::new([4, 4], 3, Element::F32, Layout::Nchw).unwrap());
    let (image, warps) = (gpu.create_image([16, 16], PixelFormat::RGB8).unwrap(), [shift([0.5; 2], [4, 4])]);
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let (short, uniform) = (storage(gpu, 100), buffer(gpu, 192, BufferUsages::UNIFORM));
    for (output, cause) in [(&short, "needs 192 bytes"), (&uniform, "STORAGE"), (image.buffer(), "to differ")] {
        assert!(
            gpu.record_crops(&mut encoder, &image, &warps, output, &format).unwrap_err().to_string().contains(cause)
        );
    }
    for (buffer, stride, cause) in [(&short, 15, "at least 24"), (&short, 40, "120 bytes"), (&uniform, 24, "STORAGE")] {
        assert!(
            gpu.image_from_buffer(buffer, [5, 3], PixelFormat::RGB8, stride).unwrap_err().to_string().contains(cause)
        );
    }
}

#[test]
fn reversed_channels_are_stored_so_and_read_back_so() {
    for (gpu, turn) in DEVICES.iter().zip([4, 2]) {
        let kind = Kind { is_reversed: true, ..Kind::of(turn, [37, 21], 3) };
        let (source, warp) = (noise([120, 90], PixelFormat::RGB8), shift([-7.0, -3.0], kind.size));
        let (image, format) = (gpu.upload(&source).unwrap(), kind.format());
        let output = storage(gpu, format.bytes(1));
        let bytes = after(gpu, &output, |encoder| {
            gpu.record_crops(encoder, &image, &[warp], &output, &format).unwrap();
            // A picture over itself changes nothing.
            gpu.record_crops(encoder, &image, &[warp.opacity(0.5).onto()], &output, &format).unwrap();
        });
        kind.check(&bytes, 0, &in_floats(&source, &warp), PADDING, 0.5, &gpu.info().name);
    }
}
