//! The separable passes on a GPU: their pixels, and how little they ask of the device and the host.

use std::sync::LazyLock;

use quadwarp::glam::{DVec2, dvec2};
use quadwarp::gpu::{DeviceSource, Gpu, GpuOptions};
use quadwarp::tensor::{Layout, TensorFormat};
use quadwarp::wgpu::{self, TextureFormat::Rgba8Unorm};
use quadwarp::{Alpha, Border, Color, Image, PixelFormat, SampleType, Task, Warp, Warper};

use crate::drawing::{WINDOW, frame, on_wall};
use crate::passes::{SHAPES, partial_view, view};
use crate::support::*;
use crate::texels::upload;

/// A software adapter walks only strong shrinks, unless it poses as a card.
static CARDS: LazyLock<Vec<Gpu>> =
    LazyLock::new(|| apis().into_iter().map(|api| open(GpuOptions::new().backends(api).as_card(true))).collect());

fn card(turn: usize) -> (wgpu::Backend, Warper) {
    let gpu = &CARDS[turn % CARDS.len()];
    (gpu.info().backend, on_gpu(gpu))
}

#[test]
fn every_format_border_and_light_holds_47_db_across_several_workgroups() {
    let (mut random, size) = (Random(13), [420, 380]);
    for (turn, format) in formats().repeat(2).into_iter().enumerate().filter(|&(turn, _)| is_taken(turn)) {
        let format = format.with_alpha(random.pick(&[Alpha::Straight, Alpha::None]));
        let (source, (shrink, degrees)) = (scene(size, format), SHAPES[1 + turn % (SHAPES.len() - 1)]);
        let warp = view(size, shrink, degrees + random.pick(&[0.0, 90.0, 180.0, 270.0]), [141, 67]);
        let warp = warp.border(random.pick(Border::ALL)).background(random.pick(&[Color::TRANSPARENT, Color::WHITE]));
        let (warp, (name, warper)) = (warp.linear_light(turn % 5 == 4), card(turn));
        let (got, expected) = (warper.warp(&source, &warp).unwrap(), reference(&source, &warp));
        let context = format!("{name}, {format}, {warp:?}");
        assert!(psnr(&got, &expected) > 47.0, "{context}: {:.1} dB", psnr(&got, &expected));
        assert_within(&got, &expected, if turn % 5 == 4 { 12.0 } else { 6.0 }, &context);
    }
}

#[test]
fn a_picture_that_fills_only_part_of_the_output_is_right_at_any_turn_and_shrink() {
    let (mut random, size) = (Random(16), [700, 560]);
    let source = scene(size, PixelFormat::RGB8);
    for case in (0..80).filter(|&case| is_taken(case)) {
        let (whole, any) = (random.pick(&[1.0, 2.0, 3.0, 4.0, 8.0]), 40f64.powf(random.next()));
        let shrink = random.pick(&[[whole; 2], [any; 2], [whole, any], [any, whole]]);
        let any = random.between(0.0, 360.0);
        let degrees: f64 = random.pick(&[0.0, 45.0, 90.0, 180.0, 270.0, any, any, any]);
        let warp = partial_view(&mut random, size, shrink, degrees, [81, 73]);
        let (name, warper) = card(case);
        let context = format!("{name}, case {case}, {shrink:?} at {degrees}");
        assert_within(&warper.warp(&source, &warp).unwrap(), &reference(&source, &warp), 10.0, &context);
    }
}

#[test]
fn neighbouring_lines_with_different_numbers_of_taps_are_right_under_strong_perspective() {
    let (mut random, size) = (Random(21), [330, 290]);
    let source = scene(size, PixelFormat::RGB8);
    for case in (0..42).filter(|&case| case < 4 || is_taken(case)) {
        let extent = [random.between(30.0, 150.0), random.between(30.0, 150.0)];
        let warp = Warp::place(size, random.quad([3.0, 2.0], extent), extent.map(|side| side as u32)).unwrap();
        let ((name, warper), warp) = (card(case / 2), warp.border([Border::Color, Border::Mirror][case % 2]));
        assert_within(
            &warper.warp(&source, &warp).unwrap(),
            &reference(&source, &warp),
            8.0,
            &format!("{name}, {case}"),
        );
    }
}

#[test]
fn a_nan_reaches_at_most_two_pixels_past_the_kernel() {
    let source =
        paint([400; 2], format(SampleType::F32, 1), |x, y, _| if (x, y) == (201, 199) { f64::NAN } else { 0.5 });
    for (turn, (shrink, degrees)) in SHAPES.into_iter().enumerate().skip(1) {
        let warp = view([400; 2], shrink, degrees, [40, 36]);
        let missing = |image: Image| -> Vec<DVec2> {
            let pixels = (0..).zip(values(&image)).filter(|(_, value)| value.is_nan());
            pixels.map(|(index, _)| dvec2(f64::from(index % 40), f64::from(index / 40))).collect()
        };
        let (got, expected) = (missing(card(turn).1.warp(&source, &warp).unwrap()), missing(reference(&source, &warp)));
        let is_near = |pixel: &DVec2| expected.iter().any(|other| (*other - *pixel).abs().max_element() <= 2.0);
        assert!(!got.is_empty() && got.iter().all(is_near), "{shrink:?} at {degrees}: {got:?}");
    }
}

#[test]
fn a_render_pass_shows_shrunk_pictures_side_by_side() {
    let (size, half) = ([520, 400], [WINDOW[0] / 2, WINDOW[1]]);
    // The hardware clamps before it blends, so no dark edge here makes a filter swing below 0.
    let edges = scene(size, PixelFormat::RGBA8);
    let picture = paint(size, edges.format(), |x, y, channel| 0.3 + f64::from(pixel(&edges, x, y)[channel]) / 420.0);
    let warps = [view(size, [2.0, 2.1], 0.0, half), view(size, [3.0, 2.8], 110.0, half)];
    let warps = warps.map(|warp| warp.border(Border::Color));
    for gpu in CARDS.iter() {
        let source = (&upload(gpu, &picture, Rgba8Unorm)).into();
        let got = frame(gpu, Rgba8Unorm, 1, |encoder| {
            let prepare = |(place, warp): (u32, &Warp)| {
                (gpu.prepare(encoder, &source, Rgba8Unorm, warp).unwrap(), [place * half[0], 0, half[0], half[1]])
            };
            (0..).zip(&warps).map(prepare).collect()
        });
        for (place, warp) in (0..).zip(&warps) {
            let part = paint(half, got.format(), |x, y, c| f64::from(pixel(&got, place * half[0] + x, y)[c]) / 255.0);
            let decibels = psnr(&part, &on_wall(&picture, warp));
            assert!(decibels > 47.0, "{}, {place}: {decibels:.1} dB", gpu.info().backend);
        }
    }
}

fn dispatches(gpu: &Gpu, work: impl FnOnce()) -> u64 {
    let before = gpu.counters().dispatches;
    work();
    gpu.counters().dispatches - before
}

/// Quads of about 200 x 50 pixels, each to 128 x 32.
fn crops(count: usize, [width, height]: [u32; 2]) -> Vec<Warp> {
    let mut random = Random(5);
    let mut crop = || {
        let corner = dvec2(random.between(9.0, f64::from(width - 210)), random.between(9.0, f64::from(height - 60)));
        let corners = [[0.0, 0.0], [200.0, 0.0], [200.0, 50.0], [0.0, 50.0]];
        let moved = corners.map(|to| (corner + DVec2::from(to)).to_array().map(|at| at + random.between(-8.0, 8.0)));
        Warp::rectify(quad(moved), [128, 32]).unwrap()
    };
    (0..count).map(|_| crop()).collect()
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_a_frame_or_a_thousand_crops_take_at_most_eight_dispatches() {
    let (gpu, size) = (open(GpuOptions::new().backends(apis()[0]).as_card(true)), [1920, 1080]);
    let (warper, source) = (on_gpu(&gpu), scene(size, PixelFormat::RGB8));
    let placed = Warp::place(size, quad([[672.0, 22.0], [1824.0, 324.0], [1344.0, 1058.0], [96.0, 648.0]]), size);
    let count = dispatches(&gpu, || drop(warper.warp(&source, &placed.unwrap()).unwrap()));
    assert!(count <= 8, "{count} for a frame");

    let small: Vec<Image> = (0..50).map(|_| scene([260, 100], source.format())).collect();
    for (sources, warps) in [(std::slice::from_ref(&source), crops(1000, size)), (&small, crops(200, [260, 100]))] {
        let mut outputs = vec![Image::new([128, 32], source.format()).unwrap(); warps.len()];
        let work = sources.iter().cycle().zip(&mut outputs).zip(&warps);
        let mut tasks: Vec<Task<'_>> =
            work.map(|((source, output), warp)| Task::new(source.view(), output.view_mut(), warp).unwrap()).collect();
        let count = dispatches(&gpu, || _ = warper.warp_many(&mut tasks).unwrap());
        assert!(count <= 8, "{count} for crops of {} sources", sources.len());
        for index in (0..warps.len()).step_by(37) {
            let expected = reference(&sources[index % sources.len()], &warps[index]);
            assert_within(&outputs[index], &expected, 10.0, "a crop");
        }
    }

    let resident = gpu.upload(&source).unwrap();
    let batch: Vec<(DeviceSource<'_>, Warp)> =
        crops(1000, size).into_iter().map(|warp| ((&resident).into(), warp)).collect();
    let format = TensorFormat::new([128, 32], 3, quadwarp::array::Element::F32, Layout::Nchw).unwrap();
    let (size, usage) = (format.bytes(batch.len()), wgpu::BufferUsages::STORAGE);
    let tensor =
        gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let count = dispatches(&gpu, || gpu.record_batch(&mut encoder, &batch, &tensor, &format).unwrap());
    assert!(count <= 8, "{count} for a tensor");
}
