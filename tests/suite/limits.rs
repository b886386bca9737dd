//! Images and coordinates past what `f32`, `i32` or one GPU buffer holds.

use quadwarp::glam::dvec2;
use quadwarp::gpu::GpuOptions;
use quadwarp::{Border, Filter, Front, Homography, Image, PixelFormat, Task, Warp};

use crate::agreement::{Case, floor};
use crate::support::*;

/// Noise that is cheap to make at any size: 251 rows, repeated.
fn big_noise(size: [u32; 2]) -> Image {
    let rows = noise([size[0], 251], PixelFormat::GRAY8).into_vec::<u8>().unwrap();
    let mut samples = rows.repeat(size[1] as usize / 251 + 1);
    samples.truncate(size[0] as usize * size[1] as usize);
    Image::from_vec(samples, size, 1).unwrap()
}

/// Checks strips of a large output against the reference: down its last columns and along its last rows.
fn assert_far_edges(source: &Image, map: Homography, filter: Filter, backends: &[&Named]) {
    let [width, height] = source.size();
    for (name, warper) in backends {
        let got = warper.warp(source, &Warp::new(map, source.size()).unwrap().filter(filter)).unwrap();
        for (origin, size) in [([width - 12, 0], [12, height]), ([0, height - 6], [width, 6])] {
            let moved = Homography::from_translation(origin.map(|at| -f64::from(at))).unwrap();
            let expected = reference(source, &Warp::new(map.then(&moved).unwrap(), size).unwrap().filter(filter));
            let strip = CPUS[0].1.warp(&got, &Warp::new(moved, size).unwrap()).unwrap();
            assert_within(&strip, &expected, 1.0, &format!("{name}, {filter}"));
        }
    }
}

fn one_of_each() -> [&'static Named; 2] {
    [CPUS.last().unwrap(), &GPUS[0]]
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_a_side_past_32767_is_right_to_the_last_column() {
    let source = big_noise([33_000, 300]);
    for &filter in EXACT_FILTERS {
        assert_far_edges(&source, Homography::from_translation([500.5, 100.0]).unwrap(), filter, &one_of_each());
    }
}

/// One level on noise is a position error of about 1/256 px.
#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_huge_images_hold_their_positions_to_the_last_pixel() {
    for size in [[50_000, 3000], [20_000, 20_000]] {
        let corners = quad(
            [[0.01, 0.012], [0.995, 0.001], [0.99, 0.993], [0.002, 0.98]]
                .map(|at| (dvec2(at[0], at[1]) * dvec2(size[0].into(), size[1].into())).into()),
        );
        assert_far_edges(
            &big_noise(size),
            Warp::rectify(corners, size).unwrap().homography(size),
            Filter::Linear,
            &one_of_each(),
        );
    }
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_source_coordinates_past_2_to_the_31() {
    let map = opencv(&[
        0.080_877_683_8,
        2.363_266_31,
        -408.795,
        -0.012_851_473_9,
        0.255_201_343,
        -84.589_667_3,
        -0.000_268_404_432,
        -0.000_657_235_63,
        1.0,
    ]);
    let flat = Image::from_vec(vec![200u8; 1928 * 1208], [1928, 1208], 1).unwrap();
    for (map, antialias) in [(map, false), (map.inverse(), false), (map.inverse(), true)] {
        let warp =
            Warp::new(map, [1928, 1208]).unwrap().border(Border::Clamp).antialias(antialias).filter(Filter::Linear);
        let horizon = warp.homography(flat.size()).horizon().unwrap();
        for (name, warper) in one_of_each() {
            let output = warper.warp(&flat, &warp).unwrap();
            let expected = paint([1928, 1208], PixelFormat::GRAY8, |x, y, _| {
                horizon.distance(dvec2(x.into(), y.into()) + 0.5).clamp(0.0, 1.0) * 200.0 / 255.0
            });
            assert_within(&output, &expected, 1.0, name);
        }
    }
}

#[test]
fn absurd_scales_and_shifts_finish_with_a_flat_source_still_flat() {
    let flat = Image::from_vec(vec![200u8; 40 * 30], [40, 30], 1).unwrap();
    let maps = [
        [1e-20, 0.0, 0.0, 0.0, 1e-9, 0.0],
        [1e20, 0.0, -3e21, 0.0, 1.0, 0.3],
        [1.0, 0.1, 1e25, 0.0, 1.0, -7e13],
        [1e-7, 1.0, 0.0, 0.0, 1e7, 0.0],
    ];
    let mut is_ever_shown = false;
    for (map, &border) in maps.iter().flat_map(|map| Border::ALL[1..].iter().map(move |border| (opencv(map), border))) {
        for ((name, warper), antialias) in fast_backends().flat_map(|backend| [(backend, false), (backend, true)]) {
            let warp = Warp::new(map, [21, 13]).unwrap().antialias(antialias);
            assert!(
                warper.warp(&flat, &warp.border(border)).unwrap().as_bytes() == [200; 21 * 13],
                "{name}, {border}, {map:?}"
            );
            let expected = reference(&flat, &warp);
            assert_within(&warper.warp(&flat, &warp).unwrap(), &expected, 1.0, &format!("{name}, {map:?}"));
            is_ever_shown |= expected.as_bytes().contains(&200);
        }
    }
    assert!(is_ever_shown);
}

#[test]
fn a_huge_shrink_and_a_long_thin_source() {
    for (from, to) in [([8000, 8000], [16, 16]), ([9000, 3], [7, 1])] {
        let source = big_noise(from);
        let mean =
            source.as_bytes().iter().map(|&value| f64::from(value)).sum::<f64>() / source.as_bytes().len() as f64;
        for (name, warper) in one_of_each() {
            assert_within(
                &warper.warp(&source, &resize(from, to)).unwrap(),
                &paint(to, PixelFormat::GRAY8, |_, _, _| mean / 255.0),
                3.0,
                name,
            );
        }
    }
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_fifteen_hundred_images_of_mixed_sizes_in_one_call() {
    let mut random = Random(9);
    let mut side = move || random.between(8.0, 40.0) as u32;
    let sources: Vec<Image> =
        (0..1500).map(|index| noise([side(), side()], [PixelFormat::RGB8, PixelFormat::GRAY8][index % 2])).collect();
    let warp = |(seed, source): (u64, &Image)| {
        let corners = Random(seed).quad([0.0, 0.0], [30.0, 30.0]);
        Warp::place(source.size(), corners, [side() + 9, side()]).unwrap().filter(Filter::Cubic)
    };
    let warps: Vec<Warp> = (0..).zip(&sources).map(warp).collect();
    let expected: Vec<Image> = sources.iter().zip(&warps).map(|(source, warp)| reference(source, warp)).collect();
    for (name, warper) in fast_backends() {
        let mut outputs: Vec<Image> = expected.iter().map(|image| noise(image.size(), image.format())).collect();
        let mut tasks: Vec<Task<'_>> = outputs
            .iter_mut()
            .enumerate()
            .map(|(i, output)| Task::new(sources[i].view(), output.view_mut(), &warps[i]).unwrap())
            .collect();
        warper.warp_many(&mut tasks).unwrap();
        outputs.iter().zip(&expected).for_each(|(got, expected)| assert_within(got, expected, 1.0, name));
    }
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_tiny_limits_leave_no_seam_under_any_filter_border_pyramid_or_horizon() {
    let gpu = open(GpuOptions::new().backends(apis()[0]).memory_budget(1 << 20));
    let (tiny, size) = (("tiny".to_owned(), on_gpu(&gpu)), [520, 410]);
    for (turn, (&filter, &border)) in
        EXACT_FILTERS.iter().flat_map(|filter| Border::ALL.iter().map(move |border| (filter, border))).enumerate()
    {
        let turned =
            Warp::place(size, quad([[150.0, -30.0], [390.0, 120.0], [240.0, 330.0], [20.0, 160.0]]), [330, 290])
                .unwrap();
        let warp =
            if turn % 3 == 0 { floor(size, [200, 150], 0.2).antialias(false).front(Front::Both) } else { turned };
        let before = gpu.counters().submissions;
        Case { onto: turn % 5 == 0, ..Case::new(noise(size, PixelFormat::RGB8), warp.border(border), filter) }
            .check([&tiny]);
        assert!(gpu.counters().submissions > before + 1, "it was not tiled");
    }
    let source = scene([1100, 900], PixelFormat::RGBA8);
    for (turn, &border) in Border::ALL.iter().enumerate() {
        let small =
            Warp::place([1100, 900], quad([[30.0, 3.0], [80.0, 9.0], [190.0, 150.0], [-20.0, 122.0]]), [180, 140])
                .unwrap();
        for warp in [small.linear_light(turn % 2 == 0), resize([1100, 900], [9, 8])].map(|warp| warp.border(border)) {
            let (cubic, kaiser) = (warp.filter(Filter::Cubic), warp.filter(Filter::Kaiser));
            let on_cpu = CPUS[0].1.warp(&source, &cubic).unwrap();
            assert_within(&tiny.1.warp(&source, &cubic).unwrap(), &on_cpu, 2.0, border.name());
            assert_within(&tiny.1.warp(&source, &kaiser).unwrap(), &reference(&source, &kaiser), 6.0, border.name());
        }
    }
}

#[test]
fn downlevel_limits_suffice() {
    let gpu = open(GpuOptions::new().backends(apis()[0]).limits(quadwarp::wgpu::Limits::downlevel_defaults()));
    let source = scene([2500, 300], PixelFormat::RGB8);
    for warp in [resize([2500, 300], [3001, 320]), resize([2500, 300], [400, 50])] {
        assert_within(&on_gpu(&gpu).warp(&source, &warp).unwrap(), &reference(&source, &warp), 1.0, "downlevel");
    }
}
