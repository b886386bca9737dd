//! Pictures whose right result is known without the reference, on every backend.

use quadwarp::geometry::{GeometryError, Pose, Tilt};
use quadwarp::{
    Alpha, Border, Color, Coverage, Error, Filter, Front, Homography, Image, PixelFormat, Quad, SampleType, Warp,
};

use crate::support::*;

fn flat(size: [u32; 2], value: u8) -> Image {
    Image::from_vec(vec![value; (size[0] * size[1]) as usize], size, 1).unwrap()
}

fn turn(degrees: f64, source: [u32; 2]) -> Warp {
    let tilt = Tilt::new(degrees.to_radians(), 0.0, 0.5).unwrap();
    Warp::fit(tilt.homography(source, tilt.canvas(source)).unwrap(), source).unwrap()
}

#[test]
fn whole_pixel_moves_are_copies_down_to_the_colour_under_alpha_0() {
    for format in [PixelFormat::RGBA8, format(SampleType::U16, 3), format(SampleType::F32, 2)] {
        let mut random = Random(1);
        let source =
            paint(
                [16, 21],
                format,
                |x, _, channel| if x % 3 == 0 && channel == format.channels() - 1 { 0.0 } else { random.next() },
            );
        for ((name, warper), &filter) in
            all_backends().flat_map(|backend| Filter::ALL.iter().map(move |filter| (backend, filter)))
        {
            let run = |warp: Warp| warper.warp(&source, &warp.filter(filter).linear_light(true)).unwrap();
            assert_eq!(run(shift([0.0, 0.0], [16, 21])).as_bytes(), source.as_bytes(), "{name}");
            let (turned, moved) = (run(turn(270.0, [16, 21])), run(shift([3.0, -2.0], [19, 19])));
            assert_eq!(turned.size(), [21, 16]);
            for (x, y) in (0..16).flat_map(|x| (2..21).map(move |y| (x, y))) {
                assert_eq!(
                    [pixel(&turned, 20 - y, x), pixel(&moved, x + 3, y - 2)],
                    [pixel(&source, x, y); 2],
                    "{name}, {format}"
                );
            }
        }
    }
}

#[test]
fn identity_onto_another_picture_reaches_the_last_row_and_column() {
    let ramp = Image::from_vec((0..16u8).map(|i| i * 16).collect(), [4, 4], 1).unwrap();
    for (name, warper) in all_backends() {
        let mut canvas = flat([6, 5], 7);
        warper.warp_into(&ramp, &mut canvas, shift([0.0, 0.0], [6, 5]).onto()).unwrap();
        assert_eq!(
            canvas,
            paint([6, 5], PixelFormat::GRAY8, |x, y, _| f64::from(if x < 4 && y < 4 { (y * 4 + x) * 16 } else { 7 })
                / 255.0),
            "{name}"
        );
    }
}

#[test]
fn a_flat_picture_stays_flat_with_no_dark_rim() {
    for (name, warper) in all_backends() {
        for (&filter, (from, to)) in
            Filter::ALL.iter().flat_map(|filter| [(filter, ([50, 50], [400, 400])), (filter, ([401, 333], [23, 31]))])
        {
            assert_eq!(
                warper.warp(flat(from, 200), &resize(from, to).filter(filter)).unwrap(),
                flat(to, 200),
                "{name}, {filter}"
            );
        }
    }
}

#[test]
fn coverage_adds_up_to_the_area() {
    let corners = quad([[12.3, 8.1], [88.9, 15.7], [95.2, 91.4], [5.6, 80.8]]);
    let white = paint([37, 29], format(SampleType::F32, 1), |_, _, _| 1.0);
    for (name, warper) in all_backends() {
        let area: f64 =
            values(&warper.warp(&white, &Warp::place([37, 29], corners, [100, 100]).unwrap()).unwrap()).iter().sum();
        assert!((area / corners.area() - 1.0).abs() < 1e-4, "{name}: {area}");
    }
}

#[test]
fn transparent_pixels_leave_no_fringe() {
    let red = paint([500, 100], PixelFormat::RGBA8, |x, y, channel| {
        f64::from((5..495).contains(&x) && (5..95).contains(&y) && channel % 3 == 0)
    });
    let tiny = Warp::fit(
        Homography::from_rotation(0.07).unwrap().then(&Homography::from_scale([0.11, 0.11]).unwrap()).unwrap(),
        [500, 100],
    );
    let fading =
        paint([255, 4], PixelFormat::RGBA8, |x, _, channel| f64::from(if channel == 3 { x + 1 } else { 200 }) / 255.0);
    for (name, warper) in all_backends() {
        for warp in [turn(4.0, [500, 100]), tiny.clone().unwrap()] {
            let turned = warper.warp(&red, &warp).unwrap();
            assert!(turned.as_bytes().chunks(4).all(|pixel| pixel[3] == 0 || pixel[..3] == [255, 0, 0]), "{name}");
            assert!(turned.as_bytes().chunks(4).any(|pixel| (1..255).contains(&pixel[3])), "{name}");
        }
        let moved = warper.warp(&fading, &shift([0.5, 0.0], [255, 4])).unwrap();
        assert!(moved.as_bytes().chunks(4).skip(1).all(|pixel| pixel[3] == 0 || pixel[..3] == [200; 3]), "{name}");
    }
}

#[test]
fn a_banner_leaves_the_photo_untouched_elsewhere() {
    let (banner, corners) = (
        paint([90, 30], PixelFormat::RGBA8, |_, _, _| 1.0),
        quad([[20.5, 20.2], [100.1, 31.0], [99.0, 60.4], [22.0, 52.0]]),
    );
    for ((name, warper), linear) in all_backends().flat_map(|backend| [(backend, false), (backend, true)]) {
        let photo = paint([120, 80], PixelFormat::RGB8, |x, y, _| f64::from((x * 7 + y * 3) % 60) / 255.0);
        let mut canvas = photo.clone();
        warper
            .warp_into(
                &banner,
                &mut canvas,
                Warp::place([90, 30], corners, [120, 80]).unwrap().linear_light(linear).onto(),
            )
            .unwrap();
        for (x, y) in (0..120)
            .flat_map(|x| (0..80).map(move |y| (x, y)))
            .filter(|(x, y)| !(19..102).contains(x) || !(19..62).contains(y))
        {
            assert_eq!(pixel(&canvas, x, y), pixel(&photo, x, y), "{name}");
        }
        assert!(
            canvas.as_bytes().iter().filter(|value| (70..240).contains(*value)).count() > 300,
            "{name}: the outline is hard"
        );
    }
}

#[test]
fn a_fine_pattern_shrinks_to_its_mean_and_in_linear_light_to_188() {
    let checks = paint([512, 512], PixelFormat::GRAY8, |x, y, _| f64::from((x + y) % 2));
    let warp = Warp::new(Homography::from_scale([1.0 / 7.3; 2]).unwrap(), [70, 70]).unwrap();
    for ((name, warper), (linear, grey)) in
        all_backends().flat_map(|backend| [(backend, (false, 128)), (backend, (true, 188))])
    {
        assert_within(&warper.warp(&checks, &warp.linear_light(linear)).unwrap(), &flat([70, 70], grey), 2.0, name);
    }
}

#[test]
fn nothing_is_drawn_above_the_horizon_unless_asked() {
    let level =
        Warp::view([400, 400], Pose::new([0.0, 0.0, 20.0], 0.0, 90f64.to_radians(), 0.0).unwrap(), 1.0, [120, 90])
            .unwrap();
    let bare = Homography::from_matrix(-level.homography([400, 400]).matrix(), quadwarp::Convention::Edges).unwrap();
    for (name, warper) in all_backends() {
        let halves = |warp: Warp| {
            let image = warper.warp(flat([400, 400], 200), &warp.antialias(false)).unwrap();
            [&image.as_bytes()[..120 * 45], &image.as_bytes()[120 * 45..]]
                .map(|half| half.iter().any(|&value| value > 0))
        };
        for warp in [level, level.border(Border::Repeat), Warp::new(bare, [120, 90]).unwrap()] {
            assert_eq!(
                [warp, warp.front(Front::Other), warp.front(Front::Both)].map(halves),
                [[false, true], [true, false], [true, true]],
                "{name}"
            );
        }
    }
}

#[test]
fn a_bare_matrix_shows_its_picture_whatever_its_sign_and_handedness() {
    let road = quad([[320.0, 512.0], [960.0, 512.0], [1280.0, 1024.0], [0.0, 1024.0]]);
    let mirrored = Quad::new([1, 0, 3, 2].map(|corner| road.corners()[corner])).unwrap();
    for (corners, sign) in [(road, 1.0), (road, -1.0), (mirrored, 1.0), (mirrored, -1.0)] {
        let matrix = Homography::from_quads(&corners, &Quad::frame([128, 102]).unwrap()).unwrap().matrix() * sign;
        let warp =
            Warp::new(Homography::from_matrix(matrix, quadwarp::Convention::Edges).unwrap(), [128, 102]).unwrap();
        assert_eq!(warp.coverage([1280, 1024]), Coverage::Full);
        assert_eq!(CPUS[0].1.warp(flat([1280, 1024], 90), &warp).unwrap(), flat([128, 102], 90));
    }
    assert_eq!(
        [[5.0, 0.0], [-50.0, 0.0]].map(|offset| shift(offset, [9, 9]).coverage([9, 9])),
        [Coverage::Partial, Coverage::Empty]
    );
}

#[test]
fn fit_holds_the_whole_picture() {
    let wall = quad([[325.0, 95.0], [1264.0, 178.0], [1264.0, 1328.0], [325.0, 1428.0]]);
    let fitted =
        Warp::fit(Homography::from_quads(&Quad::frame([1500, 1500]).unwrap(), &wall).unwrap(), [1500, 1500]).unwrap();
    assert_eq!(fitted.size(), [939, 1333]);
    assert!(fitted.homography([1500, 1500]).map_point([0.0, 0.0]).unwrap().length() < 1e-9);

    let root = 2f64.sqrt();
    let diamond = Warp::fit(opencv(&[root, -root, 0.0, root, root, 0.0]), [512, 512]).unwrap();
    let area: f64 = values(&CPUS[0].1.warp(flat([512, 512], 255), &diamond).unwrap()).iter().sum();
    assert!((area / (1024.0 * 1024.0) - 1.0).abs() < 1e-3 && diamond.size()[0] <= 1450, "{area}");

    let crossing = opencv(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -0.01, 1.0]);
    assert_eq!(Warp::fit(crossing, [512, 512]), Err(GeometryError::Unbounded.into()));
    assert!(matches!(Warp::fit(opencv(&[1e9, 0.0, 0.0, 0.0, 1.0, 0.0]), [512, 512]), Err(Error::Size { .. })));
}

#[test]
fn on_the_cpu_a_nan_stays_within_the_kernels_reach() {
    let source =
        paint([200, 200], format(SampleType::F32, 1), |x, y, _| if (x, y) == (100, 100) { f64::NAN } else { 0.5 });
    for ((name, warper), scale) in CPUS.iter().flat_map(|backend| [1.7, 0.6, 0.11].map(|scale| (backend, scale))) {
        let map = Homography::from_rotation(0.1).unwrap().then(&Homography::from_scale([scale; 2]).unwrap()).unwrap();
        let warp = Warp::new(map, [200, 200]).unwrap();
        let spread = |image: &Image| values(image).iter().map(|value| value.is_nan()).collect::<Vec<bool>>();
        let (got, expected) = (spread(&warper.warp(&source, &warp).unwrap()), spread(&reference(&source, &warp)));
        assert!(got == expected && got.contains(&true), "{name} at {scale}");
    }
}

#[test]
fn deep_formats_do_not_pass_through_8_bits_and_floats_are_not_clamped() {
    let ramp =
        |sample, gain: f64| paint([256, 8], format(sample, 3), move |x, _, _| gain * (0.5 + f64::from(x) / 65535.0));
    for (name, warper) in all_backends() {
        for (sample, gain) in [(SampleType::U16, 1.0), (SampleType::F32, -40.0)] {
            let moved = values(
                &warper.warp(ramp(sample, gain), &shift([0.25, 0.0], [256, 8]).background(Color::WHITE)).unwrap(),
            );
            let error = |x: usize| (moved[3 * x] / gain - 0.5) * 65535.0 - (x as f64 - 0.25);
            assert!((4..250).all(|x| error(x).abs() < 1.0), "{name}, {sample}");
        }
    }
}

#[test]
fn a_fourth_channel_that_is_not_alpha_is_filtered_alone() {
    let source =
        paint([9, 9], PixelFormat::RGBA8.with_alpha(Alpha::None), |_, _, channel| if channel == 3 { 0.0 } else { 0.8 });
    for (name, warper) in all_backends() {
        assert_eq!(
            pixel(&warper.warp(&source, &resize([9, 9], [20, 20])).unwrap(), 7, 7),
            [204, 204, 204, 0],
            "{name}"
        );
    }
}
