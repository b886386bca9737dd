//! Whole frames of work in the caller's encoder: many crops, changing sources, and what a target's numbers mean.

use std::time::Duration;

use quadwarp::gpu::{Gpu, GpuOptions, TextureSource};
use quadwarp::video::{Chroma, FrameFormat};
use quadwarp::wgpu::TextureFormat::*;
use quadwarp::wgpu::{self, CommandEncoder, Texture, TextureUsages};
use quadwarp::{Backend, Border, Color, Filter, Image, PixelFormat, SampleType, Task, Warp};

use crate::drawing::{WINDOW, frame};
use crate::support::*;
use crate::texels::*;
use crate::version::builder_with;

fn encoder(gpu: &Gpu) -> CommandEncoder {
    gpu.device().create_command_encoder(&Default::default())
}

fn flat(size: [u32; 2], format: PixelFormat, value: f64) -> Image {
    paint(size, format, |_, _, channel| if channel == 3 { 1.0 } else { value })
}

fn crops(count: usize, source: [f64; 2], side: f64, size: [u32; 2]) -> Vec<Warp> {
    let mut random = Random(6);
    let mut crop = || {
        let corner = source.map(|whole| random.between(0.0, whole - side));
        Warp::rectify(random.quad(corner, [side; 2]), size).unwrap().border(Border::Clamp)
    };
    (0..count).map(|_| crop()).collect()
}

fn outputs(gpu: &Gpu, warps: &[Warp]) -> Vec<Texture> {
    warps.iter().map(|warp| target(gpu, warp.size(), Rgba8Unorm, TextureUsages::STORAGE_BINDING)).collect()
}

#[test]
fn a_hundred_crops_in_one_encoder_stay_within_the_budget() {
    let (budget, picture) = (64 << 20, scene([1920, 1080], PixelFormat::RGBA8));
    let (gpu, warps) = (
        open(GpuOptions::new().backends(apis()[0]).memory_budget(budget)),
        crops(100, [1920.0, 1080.0], 500.0, [112; 2]),
    );
    let (source, outputs) = (TextureSource::new(&upload(&gpu, &picture, Rgba8Unorm)), outputs(&gpu, &warps));
    let record = |count: usize| {
        let mut encoder = encoder(&gpu);
        warps
            .iter()
            .zip(&outputs)
            .take(count)
            .for_each(|(warp, output)| gpu.record_source(&mut encoder, &source, output, warp).unwrap());
        (encoder, gpu.counters())
    };
    let first = record(100).1;
    assert!(first.buffer_bytes <= budget, "{first:?}");
    assert_eq!(record(100).1.buffers, first.buffers);
    // Those that share buffers are still each their own picture.
    gpu.queue().submit([record(3).0.finish()]);
    for (warp, output) in warps.iter().zip(&outputs).take(3) {
        assert!(psnr(&download(&gpu, output), &CPUS[0].1.warp(&picture, warp).unwrap()) > 42.0);
    }

    let mut encoder = encoder(&gpu);
    let drawings: Vec<_> =
        warps[..20].iter().map(|warp| gpu.prepare(&mut encoder, &source, Rgba8Unorm, warp).unwrap()).collect();
    assert!(gpu.counters().buffer_bytes - first.buffer_bytes <= budget, "{:?} for {}", gpu.counters(), drawings.len());
}

#[test]
fn a_changed_source_is_shrunk_once_in_each_encoder_that_needs_it() {
    let (gpu, warps) = (own_gpu(), crops(8, [400.0; 2], 300.0, [20; 2]));
    let texture = upload(&gpu, &flat([400; 2], PixelFormat::RGBA8, 0.0), Rgba8Unorm);
    let (source, outputs) = (TextureSource::new(&texture).still(true), outputs(&gpu, &warps));
    let record = || {
        let (mut encoder, before) = (encoder(&gpu), gpu.counters().dispatches);
        warps
            .iter()
            .zip(&outputs)
            .for_each(|(warp, output)| gpu.record_source(&mut encoder, &source, output, warp).unwrap());
        (encoder.finish(), gpu.counters().dispatches - before)
    };
    for level in [51, 204] {
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(1600), ..Default::default() };
        let grey = flat([400; 2], PixelFormat::RGBA8, f64::from(level) / 255.0);
        gpu.queue().write_texture(texture.as_image_copy(), grey.as_bytes(), layout, texture.size());
        source.changed();
        // The next encoder may well get this one's address.
        let (never_submitted, _) = record();
        let (commands, changed) = record();
        gpu.queue().submit([commands]);
        assert!(outputs.iter().all(|output| pixel(&download(&gpu, output), 9, 9)[0] == level));
        // The eight levels of 400 pixels take a dispatch each.
        assert_eq!(changed, record().1 + 8);
        drop(never_submitted);
    }
}

#[test]
fn a_float_target_gets_linear_light_when_that_is_asked_for() {
    let (gpu, grey) = (&DEVICES[0], 128.0 / 255.0);
    let texture = |format, stored| upload(gpu, &flat([16; 2], format, grey), stored);
    let (luma, chroma) =
        (texture(PixelFormat::GRAY8, R8Unorm), upload(gpu, &flat([8; 2], format(SampleType::U8, 2), grey), Rg8Unorm));
    let nv12 = TextureSource::from_planes(&luma, &[&chroma], FrameFormat::new(Chroma::Nv12).full_range(true));
    let [plain, srgb] =
        [Rgba8Unorm, Rgba8UnormSrgb].map(|stored| TextureSource::new(&texture(PixelFormat::RGBA8, stored)));
    for (source, linear, expected) in
        [(&nv12, true, 0.216), (&plain, true, 0.216), (&srgb, false, 0.216), (&plain, false, grey)]
    {
        let warp = shift([0.5, 0.5], WINDOW).linear_light(linear).background(Color::from_rgba8([128, 128, 128, 255]));
        let got = values(&frame(gpu, Rgba16Float, 1, |encoder| {
            vec![(gpu.prepare(encoder, source, Rgba16Float, &warp).unwrap(), [0, 0, WINDOW[0], WINDOW[1]])]
        }));
        let [picture, background] = [8, 100].map(|x| got[4 * (8 * WINDOW[0] as usize + x)]);
        assert!((picture - expected).abs() < 0.002, "{source:?}, {linear}: {picture}");
        assert!(!linear || (background - expected).abs() < 0.002, "{source:?}: a background of {background}");
    }
}

#[test]
fn p010_has_its_samples_in_the_high_bits() {
    // BT.601's red in ten bits, at limited range.
    let (gpu, [luma, blue, red]) = (&DEVICES[0], [326u16, 361, 960].map(|sample| sample << 6));
    if !gpu.device().features().contains(wgpu::Features::TEXTURE_FORMAT_16BIT_NORM) {
        // SwiftShader has no such textures. Every other driver here does.
        return assert!(gpu.info().name.contains("SwiftShader"));
    }
    let luma = upload(gpu, &Image::from_vec(vec![luma; 64], [8, 8], 1).unwrap(), R16Unorm);
    let chroma = upload(gpu, &Image::from_vec([blue, red].repeat(16), [4, 4], 2).unwrap(), Rg16Unorm);
    let (warp, mut encoder) = (shift([0.0, 0.0], [8, 8]), encoder(gpu));
    let output = &outputs(gpu, &[warp])[0];
    gpu.record_source(&mut encoder, &TextureSource::from_planes(&luma, &[&chroma], FrameFormat::p010()), output, &warp)
        .unwrap();
    gpu.queue().submit([encoder.finish()]);
    assert_eq!(pixel(&download(gpu, output), 4, 4), [255, 0, 0, 255]);
}

#[test]
fn a_warp_that_waits_for_a_host_pyramid_holds_nothing_that_another_needs() {
    let gpu = open(GpuOptions::new().backends(apis()[0]).memory_budget(1 << 20));
    let warper = std::sync::Arc::new(builder_with(&gpu).backend(Backend::Gpu).threads(1).build().unwrap());
    let (pool, (done, finished)) =
        (rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(), std::sync::mpsc::channel());
    pool.spawn(move || {
        let (small, large) = (noise([300; 2], PixelFormat::GRAY8), flat([900; 2], PixelFormat::GRAY8, 0.4));
        let (copy, shrink) = (shift([0.0; 2], [300; 2]), resize([900; 2], [9; 2]).filter(Filter::Linear));
        // While this thread waits for the warper's, rayon hands it this job, which needs a slot.
        let (other, source) = (warper.clone(), small.clone());
        rayon::spawn(move || drop(other.warp(&source, &copy).unwrap()));
        // The first task takes both slots. The second reads more source than a slot holds.
        let [mut copied, mut shrunk] = [300, 9].map(|side| Image::new([side; 2], PixelFormat::GRAY8).unwrap());
        let tasks =
            [Task::new(small.view(), copied.view_mut(), &copy), Task::new(large.view(), shrunk.view_mut(), &shrink)];
        warper.warp_many(&mut tasks.map(Result::unwrap)).unwrap();
        done.send((copied == small, pixel(&shrunk, 4, 4)[0])).unwrap();
    });
    assert_eq!(finished.recv_timeout(Duration::from_secs(120)), Ok((true, 102)));
}
