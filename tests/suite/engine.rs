//! The GPU engine: what it keeps, what it moves, and how it fails.

use std::time::Duration;

use quadwarp::gpu::{Counters, Gpu, GpuError, GpuOptions};
use quadwarp::{Backend, Border, Color, Error, Filter, Homography, Image, PixelFormat, Task, Warp};

use crate::support::*;
use crate::version::builder_with;

#[path = "../../src/cli/bench/workloads.rs"]
#[allow(dead_code)]
mod workloads;

pub fn created(counters: Counters) -> [u64; 2] {
    [counters.buffers, counters.pipelines]
}

fn slanted(source: [u32; 2], size: [u32; 2]) -> Warp {
    Warp::place(source, Random(4).quad([0.0, 0.0], size.map(f64::from)), size).unwrap().filter(Filter::Cubic)
}

#[test]
fn nothing_is_created_in_the_steady_state() {
    let (gpu, source) = (own_gpu(), noise([400, 300], PixelFormat::RGB8));
    let (warper, resident, mut output) =
        (on_gpu(&gpu), gpu.upload(&source).unwrap(), gpu.create_image([60, 40], PixelFormat::RGB8).unwrap());
    let mut round = || {
        for size in [[500, 380], [60, 40]] {
            warper.warp(&source, &slanted([400, 300], size)).unwrap();
        }
        gpu.warp_into(&resident, &mut output, &slanted([400, 300], [60, 40])).unwrap();
        gpu.download(&output).unwrap();
        created(gpu.counters())
    };
    let first = round();
    assert!(first[0] > 0 && (0..5).all(|_| round() == first));
}

#[test]
fn only_what_is_read_is_uploaded_and_within_the_budget() {
    let source = noise([2560, 2560], PixelFormat::RGB8);
    let diamond = Warp::fit(Homography::from_rotation(0.8).unwrap(), [2560, 2560]).unwrap().filter(Filter::Nearest);
    let crop = Warp::rectify(quad([[900.0, 1000.0], [1300.0, 1020.0], [1280.0, 1300.0], [910.0, 1290.0]]), [300, 200])
        .unwrap();
    let sparse = resize([2560, 2560], [2, 4]).antialias(false);
    for (budget, warp, window) in [
        (512, crop, 408 * 308),
        (512, sparse, 2560 * 2560 / 500),
        (512, resize([2560, 2560], [300, 300]), 2560 * 2560),
        (64, diamond, 2560 * 2560),
    ] {
        let gpu = open(GpuOptions::new().backends(apis()[0]).memory_budget(budget << 20));
        assert!(psnr(&on_gpu(&gpu).warp(&source, &warp).unwrap(), &CPUS[0].1.warp(&source, &warp).unwrap()) > 40.0);
        let counters = gpu.counters();
        assert!(
            counters.bytes_uploaded as f64 <= 1.25 * 3.0 * f64::from(window),
            "{counters:?} for a window of {window}"
        );
        assert!(counters.buffer_bytes <= budget << 20, "{counters:?}");
    }
}

#[test]
fn a_thousand_crops_share_one_upload_and_a_few_submissions() {
    let (gpu, mut crops) =
        (own_gpu(), workloads::Workload::new("crops", [1920, 1080], PixelFormat::RGB8, Filter::Cubic, true).unwrap());
    on_gpu(&gpu).warp_many(&mut crops.tasks().unwrap()).unwrap();
    let counters = gpu.counters();
    assert!(
        counters.submissions <= 4 && counters.dispatches <= 40 && counters.bytes_uploaded <= 1920 * 1080 * 3,
        "{counters:?}"
    );
    crops
        .outputs
        .iter()
        .zip(&crops.warps)
        .step_by(37)
        .for_each(|(got, warp)| assert_within(got, &reference(&crops.source, warp), 1.0, "crop"));
}

#[test]
fn resident_images_chain_with_no_transfer() {
    for (gpu, format) in apis()
        .into_iter()
        .map(|api| open(GpuOptions::new().backends(api).memory_budget(1 << 21)))
        .zip([PixelFormat::RGB8, formats()[5]])
    {
        let source = scene([613, 431], format);
        let warps = [
            crate::agreement::floor([613, 431], [203, 151], 0.3).background(Color::WHITE),
            slanted([203, 151], [301, 222]).border(Border::Mirror),
        ];
        let uploaded = gpu.upload(&source).unwrap();
        assert_eq!(gpu.download(&uploaded).unwrap(), source);
        let before = gpu.counters();
        let first = gpu.warp(&uploaded, &warps[0]).unwrap();

        let mut second = gpu.warp(&first, &warps[1]).unwrap();
        let badge = slanted([203, 151], [301, 222]).antialias(false);
        gpu.warp_into(&first, &mut second, badge.onto()).unwrap();
        assert_eq!(
            [gpu.counters().bytes_uploaded, gpu.counters().bytes_downloaded],
            [before.bytes_uploaded, before.bytes_downloaded]
        );

        let (cpu, first) = (&CPUS[0].1, gpu.download(&first).unwrap());
        assert_default_agrees(&first, &cpu.warp(&source, &warps[0]).unwrap(), "first");
        let mut expected = cpu.warp(&first, &warps[1]).unwrap();
        cpu.warp_into(&first, &mut expected, badge.onto()).unwrap();
        assert_default_agrees(&gpu.download(&second).unwrap(), &expected, "second");
        assert_eq!(own_gpu().download(&second).unwrap_err(), GpuError::ForeignImage.into());
        assert!(matches!(gpu.create_image([60_000, 60_000], format), Err(Error::Gpu(GpuError::TooLarge { .. }))));
    }
}

#[test]
fn a_pyramid_is_kept_until_the_pixels_change() {
    let (gpu, warp) = (own_gpu(), resize([200, 200], [20, 20]));
    let mut image = gpu.create_image([200, 200], PixelFormat::GRAY8).unwrap();
    for value in [10u8, 250] {
        gpu.upload_into(Image::from_vec(vec![value; 40_000], [200, 200], 1).unwrap(), &mut image).unwrap();
        let [building, keeping] = [(); 2].map(|()| {
            let before = gpu.counters().dispatches;
            assert_eq!(gpu.download(&gpu.warp(&image, &warp).unwrap()).unwrap().as_bytes(), [value; 400]);
            gpu.counters().dispatches - before
        });
        assert_eq!(building, keeping + 2, "one dispatch for each level");
    }
}

#[test]
fn a_stream_comes_out_in_order_with_few_in_flight() {
    let frame = |index: u8| (Image::from_vec(vec![index; 90 * 70], [90, 70], 1).unwrap(), resize([90, 70], [50, 60]));
    for (name, warper) in fast_backends() {
        let (taken, mut seen) = (std::cell::Cell::new(0), 0);
        let frames = (0..30).map(frame).inspect(|_| taken.set(taken.get() + 1));
        let stopped = warper.warp_stream(frames, |result| {
            assert!(
                result.unwrap().as_bytes() == [seen; 3000] && (seen + 2..=seen + 3).contains(&taken.get()),
                "{name}"
            );
            seen += 1;
            if seen == 20 { Err("enough") } else { Ok(()) }
        });
        assert_eq!((stopped, seen), (Err("enough"), 20));
    }
}

#[test]
fn one_warper_serves_eight_threads() {
    for (name, warper) in [&CPUS[0], &GPUS[0], GPUS.last().unwrap()] {
        std::thread::scope(|scope| {
            for thread in 0..8 {
                scope.spawn(move || {
                    let source = scene([150 + thread, 120], PixelFormat::RGB8);
                    for round in 0..10 {
                        let warp = slanted(source.size(), [20 + 17 * round, 20 + 9 * thread]);
                        assert_within(&warper.warp(&source, &warp).unwrap(), &reference(&source, &warp), 2.0, name);
                    }
                });
            }
        });
    }
}

#[test]
fn the_async_form_can_move_between_threads_and_be_dropped() {
    fn sendable<F: Future + Send>(future: F) -> F {
        future
    }
    let (warper, source, warp) =
        (on_gpu(&DEVICES[0].clone()), noise([64, 64], PixelFormat::RGB8), slanted([64, 64], [70, 70]));
    let mut output = Image::new([70, 70], PixelFormat::RGB8).unwrap();
    let tasks = &mut [Task::new(source.view(), output.view_mut(), &warp).unwrap()];
    for _ in 0..3 {
        let _ = std::pin::pin!(warper.warp_many_async(tasks))
            .poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    }
    assert_eq!(pollster::block_on(sendable(warper.warp_many_async(tasks))).unwrap().backend(), Backend::Gpu);
    assert_within(&output, &reference(&source, &warp), 1.0, "async");
}

#[test]
fn auto_does_not_use_a_software_adapter_that_it_is_given() {
    let (source, mut output) = (noise([600, 600], PixelFormat::GRAY8), noise([600, 600], PixelFormat::GRAY8));
    let (warp, gpu) = (slanted([600, 600], [600, 600]).filter(Filter::Lanczos3), DEVICES[0].clone());
    let beside = builder_with(&gpu).threads(1).build().unwrap();
    assert_eq!(beside.warp_into(&source, &mut output, &warp).unwrap().backend() == Backend::Cpu, gpu.is_software());
}

#[test]
fn a_missing_adapter_is_an_error() {
    let with = |options| Gpu::open(&options).unwrap_err();
    assert_eq!(with(GpuOptions::new().backends(quadwarp::wgpu::Backends::empty())), GpuError::NoAdapter.into());
    assert!(matches!(with(GpuOptions::new().adapter("no such card")), Error::Gpu(GpuError::UnknownAdapter { .. })));
}

#[test]
fn a_lost_device_is_an_error_and_the_next_call_recovers() {
    let (source, warp) = (noise([64, 64], PixelFormat::RGB8), slanted([64, 64], [70, 70]));
    for api in apis() {
        let gpu = open(GpuOptions::new().backends(api));
        let (warper, resident) = (on_gpu(&gpu), gpu.upload(&source).unwrap());
        let borrowed = on_gpu(&Gpu::from_device(gpu.device(), gpu.queue(), &GpuOptions::new()).unwrap());
        let good = warper.warp(&source, &warp).unwrap();
        gpu.device().destroy();
        for error in [
            warper.warp(&source, &warp).unwrap_err(),
            borrowed.warp(&source, &warp).unwrap_err(),
            gpu.download(&resident).unwrap_err(),
        ] {
            assert!(matches!(error, Error::Gpu(GpuError::Lost { .. })), "{error}");
        }
        assert_eq!(warper.warp(&source, &warp).unwrap(), good);
    }
}

#[test]
fn a_time_out_is_an_error() {
    let limit = Duration::from_nanos(1);
    let warper = on_gpu(&open(GpuOptions::new().backends(apis()[0]).timeout(limit)));
    let slow = resize([2000, 2000], [600, 600]).filter(Filter::Lanczos3);
    let source = noise([2000, 2000], PixelFormat::GRAY8);
    match warper.warp(&source, &slow) {
        // A card may be done before its driver first looks at the clock.
        Ok(done) if has_card() => assert!(psnr(&done, &CPUS[0].1.warp(&source, &slow).unwrap()) > 45.0),
        result => assert_eq!(result.unwrap_err(), GpuError::Timeout { limit }.into()),
    }
}

#[test]
fn a_floor_at_1080p_takes_few_dispatches() {
    let (gpu, warp) = (own_gpu(), crate::agreement::floor([1024; 2], [1920, 1080], 0.0).border(Border::Repeat));
    let source = crate::texels::target(
        &gpu,
        [1024; 2],
        quadwarp::wgpu::TextureFormat::Rgba8Unorm,
        quadwarp::wgpu::TextureUsages::TEXTURE_BINDING,
    );
    let output =
        crate::texels::target(&gpu, [1920, 1080], source.format(), quadwarp::wgpu::TextureUsages::STORAGE_BINDING);
    gpu.record_source(&mut gpu.device().create_command_encoder(&Default::default()), &(&source).into(), &output, &warp)
        .unwrap();
    assert!((10..=24).contains(&gpu.counters().dispatches), "{:?}", gpu.counters());
}

#[test]
fn a_frame_goes_in_one_piece() {
    let (gpu, source) = (own_gpu(), noise([1920, 1080], PixelFormat::RGB8));
    let warp = Warp::rectify(Random(1).quad([400.0, 250.0], [1100.0, 600.0]), [1920, 1080])
        .unwrap()
        .filter(Filter::Linear)
        .antialias(false);
    let warper = builder_with(&gpu).backend(Backend::Gpu).threads(3).build().unwrap();
    assert_within(&warper.warp(&source, &warp).unwrap(), &CPUS[0].1.warp(&source, &warp).unwrap(), 1.0, "pieces");
    assert_eq!(gpu.counters().submissions, 1);
}

#[test]
fn an_exact_copy_of_floats_keeps_every_bit() {
    let odd = [1, 0x8000_0000, 0x007f_ffff, 0x7f80_0001, 0xffc1_2345, 0x7f80_0000, 0x8000_0009];
    for (channels, (name, warper)) in
        (1..=4).flat_map(|channels| fast_backends().map(move |backend| (channels, backend)))
    {
        let samples = odd.into_iter().cycle().take(70 * 45 * channels).map(f32::from_bits).collect();
        let source = Image::from_vec(samples, [70, 45], channels).unwrap();
        let moved = warper.warp(&source, &shift([3.0, 2.0], [80, 50])).unwrap();
        assert!(
            warper.warp(&moved, &shift([-3.0, -2.0], [70, 45])).unwrap().as_bytes() == source.as_bytes(),
            "{name}, {channels}"
        );
    }
}

#[test]
fn a_device_with_128_invocations_is_enough() {
    let limits = quadwarp::wgpu::Limits {
        max_compute_invocations_per_workgroup: 128,
        max_compute_workgroup_size_x: 128,
        max_compute_workgroup_size_y: 128,
        ..quadwarp::wgpu::Limits::downlevel_defaults()
    };
    let (source, warp) = (scene([400, 300], PixelFormat::RGB8), slanted([400, 300], [40, 30]));
    let got = on_gpu(&open(GpuOptions::new().backends(apis()[0]).limits(limits))).warp(&source, &warp).unwrap();
    assert!(psnr(&got, &reference(&source, &warp)) > 45.0);
}
