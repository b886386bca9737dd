//! The inputs that people make and random matrices miss: symmetric views, axis-aligned maps, whole numbers, and two tones.

use quadwarp::geometry::LensModel::Standard;
use quadwarp::geometry::Pose;
use quadwarp::{Border, Calibration, Filter, Homography, Image, PixelFormat, Remap, SampleType, Warp};

use crate::agreement::Case;
use crate::support::*;

/// Black and white: noise, an upright edge, stripes or checks.
fn two_tone(size: [u32; 2], format: PixelFormat, random: &mut Random) -> Image {
    let (kind, period) = (random.pick(&[0, 1, 2, 3]), random.pick(&[1, 2, 5, 8]));
    paint(size, format, |x, y, _| match kind {
        0 => random.next().round(),
        1 => f64::from(x >= size[0] / 2),
        2 => f64::from(y / period % 2),
        _ => f64::from((x / period + y / period) % 2),
    })
}

fn whole(random: &mut Random, low: f64, high: f64) -> f64 {
    random.between(low, high + 1.0).floor()
}

/// A trapezoid that is symmetric about the middle of a source, with whole corners: a road, or a wall seen from the side.
fn trapezoid(source: [u32; 2], random: &mut Random) -> [[f64; 2]; 4] {
    let is_road = random.next() < 0.7;
    let [width, height] = if is_road { source } else { [source[1], source[0]] }.map(f64::from);
    let (far, near) = (whole(random, 5.0, width / 8.0), whole(random, width / 5.0, width / 2.0));
    let (top, bottom) = (whole(random, 0.0, height / 3.0), whole(random, height / 2.0, height));
    let corners = [[-far, top], [far, top], [near, bottom], [-near, bottom]];
    corners.map(|[x, y]| if is_road { [width / 2.0 + x, y] } else { [y, width / 2.0 + x] })
}

#[track_caller]
fn assert_close<'a>(source: &Image, warp: &Warp, backends: impl IntoIterator<Item = &'a Named>, levels: f64) {
    let expected = reference(source, warp);
    for (name, warper) in backends {
        let (got, context) = (warper.warp(source, warp).unwrap(), format!("{name}, {warp:?}"));
        assert!(psnr(&got, &expected) > 45.0, "{context}: {:.1} dB", psnr(&got, &expected));
        assert_within(&got, &expected, levels, &context);
    }
}

#[test]
fn a_birds_eye_view_of_a_road_is_drawn() {
    let corners = quad([[925.0, 200.0], [1075.0, 200.0], [1650.0, 600.0], [350.0, 600.0]]);
    let pose = Pose::new([0.0, -700.0, 220.0], 0.0, 30f64.to_radians(), 0.0).unwrap();
    for (filter, levels) in [(Filter::Cubic, 4.0), (Filter::Auto, 6.0)] {
        let warp = Warp::rectify(corners, [320, 180]).unwrap().filter(filter);
        assert_close(&scene([2000, 1500], PixelFormat::GRAY8), &warp, fast_backends(), levels);
        let warp = Warp::view([1024, 768], pose, 80f64.to_radians(), [640, 160]).unwrap().filter(filter);
        assert_close(&scene([1024, 768], PixelFormat::RGB8), &warp, fast_backends(), levels);
    }
}

#[test]
fn symmetric_trapezoids_are_drawn_both_ways() {
    let (mut random, size) = (Random(31), [400, 300]);
    let source = scene(size, PixelFormat::GRAY8);
    for round in (0..240).filter(|&round| is_taken(round)) {
        let output = random.pick(&[[64, 36], [32, 18], [80, 60], [40, 40], [128, 32]]);
        let warp = match round % 3 {
            0 => Warp::place(size, quad(trapezoid(output, &mut random)), output),
            _ => Warp::rectify(quad(trapezoid(size, &mut random)), output),
        };
        let warp = warp.unwrap().filter(random.pick(&[Filter::Linear, Filter::Cubic, Filter::Cubic, Filter::Kaiser]));
        assert_close(&source, &warp, CPUS.last().into_iter().chain(GPUS.first().filter(|_| round < 8)), 6.0);
    }
}

#[test]
fn level_views_of_a_road_ask_only_for_levels_that_were_built() {
    let flat = Image::from_vec(vec![200u8; 512 * 384], [512, 384], 1).unwrap();
    let views = [-200.0, -350.0, -500.0].into_iter().flat_map(|y| [60.0, 110.0, 200.0].map(|z| [0.0, y, z]));
    for (turn, position) in views.enumerate().filter(|&(turn, _)| is_taken(turn)) {
        for (pitch, fov) in [10, 20, 30, 40, 50].into_iter().flat_map(|pitch| [60, 70, 80, 90].map(|fov| (pitch, fov)))
        {
            let pose = Pose::new(position, 0.0, f64::from(pitch).to_radians(), 0.0).unwrap();
            let warp = Warp::view(flat.size(), pose, f64::from(fov).to_radians(), [320, 80]).unwrap();
            let got = CPUS[turn % CPUS.len()].1.warp(&flat, &warp.border(Border::Mirror)).unwrap();
            assert!(got.as_bytes()[320 * 60..].iter().all(|&value| value == 200), "{warp:?}");
        }
    }
}

#[test]
fn axis_aligned_maps_with_round_numbers_hold_a_level_on_two_tones() {
    // Every shorter axis is under the 2.6 from which a pyramid may be read.
    let (mut random, size) = (Random(37), [260, 200]);
    for round in (0..300).filter(|&round| is_taken(round)) {
        let minor = random.pick(&[0.25, 0.5, 1.0, 1.0, 1.02, 1.1, 1.2, 1.25, 1.5, 2.0, 2.5]);
        let major = random.pick(&[minor, minor, 1.0, 1.1, 2.0, 3.0, 4.0, 6.0, 8.0, 16.0]);
        let [across, down] =
            random.pick(&[[minor, major], [major, minor]]).map(|scale| scale * random.pick(&[1.0, 1.0, -1.0]));
        let [x, y] = [(); 2].map(|()| whole(&mut random, 0.0, 300.0) / 2.0);
        let to_source = random.pick(&[[across, 0.0, x, 0.0, down, y], [0.0, across, x, down, 0.0, y]]);
        let format = random.pick(&[PixelFormat::GRAY8, PixelFormat::RGB8, PixelFormat::RGBA8, formats()[round % 12]]);
        let warp = Warp::new(opencv(&to_source).inverse(), [35, 18]).unwrap().border(random.pick(Border::ALL));
        let case = Case::new(two_tone(size, format, &mut random), warp, random.pick(&EXACT_FILTERS[1..]));
        case.check(CPUS.iter().chain(GPUS.first().filter(|_| round < 6)));
    }
}

#[test]
fn slight_shrinks_hold_a_level_at_any_slant() {
    let mut random = Random(41);
    for round in (0..240).filter(|&round| is_taken(round)) {
        let to_source = [
            Homography::from_scale([random.between(0.8, 1.2), random.between(1.0, 1.2)]),
            Homography::from_rotation(random.between(0.0, 6.3)),
            Homography::from_translation([random.between(0.0, 70.0), random.between(0.0, 60.0)]),
        ];
        let to_source = to_source.map(Result::unwrap).into_iter().reduce(|a, b| a.then(&b).unwrap()).unwrap();
        let warp = Warp::new(to_source.inverse(), [37, 21]).unwrap().border(random.pick(Border::ALL));
        let case = Case::new(two_tone([70, 60], formats()[round % 12], &mut random), warp, Filter::Cubic);
        Case { linear_light: round % 7 == 0, ..case }.check(CPUS.iter());
    }
}

#[test]
fn long_lanczos_strips_hold_a_level_on_black_and_white_noise() {
    let mut random = Random(43);
    let source = paint([900, 200], PixelFormat::RGB8, |_, _, _| random.next().round());
    for [across, down] in [[5.9578, 1.3701], [4.01, 1.003]] {
        let warp = Warp::new(opencv(&[across, 0.0, 10.3, 0.0, down, 10.6]).inverse(), [140, 130]).unwrap();
        Case::new(source.clone(), warp, Filter::Lanczos3).check(CPUS.iter());
    }
}

fn edge() -> Image {
    paint([32, 24], PixelFormat::GRAY8, |x, _, _| f64::from(x >= 16))
}

fn through_lens(to_source: &[f64], focal: f64, coefficients: [f64; 5], size: [u32; 2]) -> Warp {
    let lens =
        Calibration::new([[focal, 0.0, 16.0], [0.0, focal, 12.0], [0.0, 0.0, 1.0]], &coefficients, Standard).unwrap();
    Warp::new(opencv(to_source).inverse(), size)
        .unwrap()
        .with_calibration(&lens, [32, 24])
        .unwrap()
        .border(Border::Repeat)
        .filter(Filter::Cubic)
}

#[test]
fn a_repeated_picture_shows_in_the_middle_of_a_lens_that_grows_without_bound() {
    let warp = through_lens(&[2.0, 0.0, -4.0, 0.0, 2.0, -48.0], 9.6, [-0.25, 0.05, 0.0, 0.0, 0.05], [256, 128]);
    for (name, warper) in fast_backends() {
        let got = warper.warp(edge(), &warp).unwrap();
        let row = got.as_bytes()[30 * 256 + 7..].iter().zip([0, 0, 0, 191, 255, 255, 255]);
        assert!(row.clone().all(|(got, expected)| got.abs_diff(expected) <= 1), "{name}: {:?}", Vec::from_iter(row));
    }
}

#[test]
fn steep_views_through_a_lens_that_grows_without_bound_see_the_right_copies() {
    for (to_source, focal, coefficients) in [
        ([1.0, 0.0, -37.0, 0.0, 2.0, -23.0, -0.01, 0.0, 1.0], 20.0, [0.02, 0.0, 0.0, 0.0, 0.05]),
        ([2.0, 0.0, -13.0, 0.0, 2.0, -18.0, -0.01, -0.015, 1.0], 40.0, [0.1, 0.05, 0.0, 0.0, 0.05]),
        ([2.0, 0.0, -5.0, 0.0, 2.0, -6.0, 0.003, -0.015, 1.0], 9.6, [0.02, 0.0, 0.0, 0.0, 0.05]),
    ] {
        assert_close(&edge(), &through_lens(&to_source, focal, coefficients, [64, 48]), fast_backends(), 4.0);
    }
}

#[test]
fn a_table_that_looks_at_both_ends_of_a_long_source_keeps_its_positions() {
    let (source, size) = (noise([200_000, 4], format(SampleType::F32, 1)), [60, 4]);
    let entries = |entry: fn(f32, f32) -> f32| {
        (0..240u8).map(|at| entry((at % 60).into(), (at / 60).into())).collect::<Vec<f32>>()
    };
    let (across, down) = (entries(|x, _| if x > 30.0 { 1e6 + x } else { 0.3 * x + 0.37 }), entries(|_, y| 0.7 * y));
    let remap = Remap::new(&across, &down, size).unwrap().border(Border::Clamp).antialias(false);
    let expected = REFERENCE.1.warp(&source, &remap).unwrap();
    for (name, warper) in fast_backends() {
        assert_within(&warper.warp(&source, &remap).unwrap(), &expected, tolerance(source.format(), false), name);
    }
}

#[test]
fn floats_at_the_stated_limit_stay_finite_under_any_shrink() {
    let source = paint([300, 300], format(SampleType::F32, 1), |x, _, _| if x < 150 { -1e30 } else { 1e30 });
    for (turn, size) in [[280, 280], [130, 130], [40, 40], [5, 100], [3, 3]].into_iter().enumerate() {
        let warp = resize([300, 300], size).filter(Filter::ALL[2 + turn % 3]);
        for (name, warper) in fast_backends() {
            let got = values(&warper.warp(&source, &warp).unwrap());
            assert!(
                got.iter().all(|value| value.is_finite()) && (got[0] / -1e30 - 1.0).abs() < 0.2,
                "{name}, {size:?}"
            );
        }
    }
}
