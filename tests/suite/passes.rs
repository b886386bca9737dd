//! `kaiser`, and the other filters where they shrink strongly. A tile is then drawn in separable passes.

use quadwarp::array::{Array, ArrayOptions, ArrayView, Element};
use quadwarp::glam::{DMat2, DVec2, dvec2};
use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut};
use quadwarp::{Alpha, Border, Color, Filter, Homography, Image, PixelFormat, Quad, SampleType, Warp};

use crate::lenses::{PHOTO, lenses};
use crate::support::*;

/// A view of the middle of a source, shrunk by these factors along axes that are turned by `degrees`, in slight perspective.
pub fn view(source: [u32; 2], shrink: [f64; 2], degrees: f64, size: [u32; 2]) -> Warp {
    let to_source =
        DMat2::from_scale_angle(DVec2::from(shrink) * DVec2::from(size.map(f64::from)), degrees.to_radians());
    let corners = [[-0.49, -0.5], [0.5, -0.485], [0.5, 0.5], [-0.5, 0.5]];
    let corners = corners.map(|corner| to_source * DVec2::from(corner) + DVec2::from(source.map(f64::from)) / 2.0);
    Warp::rectify(Quad::new(corners).unwrap(), size).unwrap().filter(Filter::Kaiser).border(Border::Mirror)
}

/// The output's middle shows a corner of the source, the middle of a side, or the centre. Some views are mirrored.
pub fn partial_view(random: &mut Random, source: [u32; 2], shrink: [f64; 2], degrees: f64, size: [u32; 2]) -> Warp {
    let place =
        DVec2::from(source.map(f64::from)) * dvec2(random.pick(&[0.0, 0.5, 1.0]), random.pick(&[0.0, 0.5, 1.0]));
    let flip = dvec2(random.pick(&[1.0, 1.0, -1.0]), 1.0);
    let to_output = DMat2::from_scale_angle(DVec2::from(shrink) * flip, degrees.to_radians()).inverse();
    let middle = DVec2::from(size.map(|side| f64::from(side / 2)));
    let ([a, d, b, e], [c, f]) = (to_output.to_cols_array(), (middle - to_output * place).to_array());
    Warp::new(opencv(&[a, b, c, d, e, f]), size).unwrap().filter(Filter::Kaiser)
}

/// Between them they take every arrangement of passes: two, three and none, with the axes swapped or not.
pub const SHAPES: [([f64; 2], f64); 10] = [
    ([0.6, 0.7], 10.0),
    ([1.1, 1.1], 0.0),
    ([1.7, 1.7], 90.0),
    ([2.9, 2.8], 45.0),
    ([1.5, 1.75], 30.0),
    ([4.2, 4.9], 30.0),
    ([1.0, 2.0], 45.0),
    ([3.0, 1.2], 20.0),
    ([4.0, 8.0], -35.0),
    ([9.0, 1.3], 0.0),
];

/// The least PSNR of `kaiser`. It is lower for a slight shrink of a picture that is turned.
pub fn least_decibels(shrink: [f64; 2], degrees: f64) -> f64 {
    let is_turned = (5.0..85.0).contains(&degrees.rem_euclid(90.0));
    if is_turned && shrink[0].min(shrink[1]) < 1.5 { 40.0 } else { 47.0 }
}

#[test]
fn kaiser_holds_47_db_in_every_format_border_and_light() {
    let (mut random, size) = (Random(3), [301, 233]);
    for (turn, format) in formats().repeat(4).into_iter().enumerate().filter(|&(turn, _)| is_taken(turn)) {
        let format = format.with_alpha(random.pick(&[Alpha::Straight, Alpha::Straight, Alpha::None]));
        let (source, (shrink, degrees)) = (scene(size, format), SHAPES[turn % SHAPES.len()]);
        let warp = view(size, shrink, degrees, [83, 66]).border(random.pick(Border::ALL)).linear_light(turn % 5 == 0);
        let warp = warp.background(random.pick(&[Color::TRANSPARENT, Color::WHITE]));
        let expected = reference(&source, &warp);
        for (name, warper) in CPUS.iter().chain(GPUS.iter().cycle().nth(turn / 5).filter(|_| turn % 5 == 3)) {
            let (got, context) = (warper.warp(&source, &warp).unwrap(), format!("{name}, {format}, {warp:?}"));
            assert!(psnr(&got, &expected) > 47.0, "{context}: {:.1} dB", psnr(&got, &expected));
            // Ringing at a seam can reach nearly black, where sRGB magnifies an error in linear light tenfold.
            assert_within(&got, &expected, if turn % 5 == 0 { 12.0 } else { 6.0 }, &context);
        }
    }
}

#[cfg(feature = "files")]
#[test]
#[ignore = "needs QUADWARP_DATA"]
fn sharp_photos_hold_their_decibels_at_every_slant() {
    let strong = [
        ([3.6, 3.6], 0.0),
        ([4.2, 4.2], 0.0),
        ([2.8, 18.0], 45.0),
        ([2.8, 18.0], 20.0),
        ([4.0, 8.0], 45.0),
        ([9.0, 9.0], 5.0),
    ];
    for name in ["oxford/boat/img1.pgm", "photos/magazine.jpg"] {
        let path = data(name);
        let source = quadwarp::files::Picture::read(path).unwrap().image.view().convert(PixelFormat::GRAY8).unwrap();
        for filter in [Filter::Linear, Filter::Cubic, Filter::Lanczos3, Filter::Kaiser] {
            for &(shrink, degrees) in if filter == Filter::Kaiser { &SHAPES[..] } else { &strong } {
                let least = if filter == Filter::Kaiser { least_decibels(shrink, degrees) } else { 45.0 };
                let size = shrink.map(|shrink| (500.0 / shrink).clamp(40.0, 160.0) as u32);
                let warp = view(source.size(), shrink, degrees, size).filter(filter);
                let expected = reference(&source, &warp);
                for (backend, warper) in CPUS.iter() {
                    let decibels = psnr(&warper.warp(&source, &warp).unwrap(), &expected);
                    assert!(decibels > least, "{backend}, {name}, {filter}, {shrink:?} at {degrees}: {decibels:.1} dB");
                }
            }
        }
    }
}

#[test]
fn a_picture_that_fills_only_part_of_the_output_is_right_at_any_turn_and_shrink() {
    // Along the outline, neighbouring columns start at rows of the source that lie far apart.
    let fixed = [([45.0, 13.0], 90.0), ([54.0, 5.6], 90.0), ([10.0, 52.0], 306.0)];
    let (mut random, size) = (Random(6), [700, 560]);
    let sources = [PixelFormat::GRAY8, PixelFormat::RGB8, format(SampleType::U16, 1)].map(|format| scene(size, format));
    for case in (0..90).filter(|&case| case < fixed.len() || is_taken(case)) {
        let (whole, any) = (random.pick(&[1.0, 2.0, 3.0, 4.0, 8.0]), 12f64.powf(random.next()));
        let shrink = random.pick(&[[whole; 2], [any; 2], [whole, any]]);
        let any = random.between(0.0, 360.0);
        let degrees = random.pick(&[0.0, 45.0, 90.0, 180.0, 270.0, any, any, any]);
        let (shrink, degrees) = fixed.get(case).copied().unwrap_or((shrink, degrees));
        let warp = partial_view(&mut random, size, shrink, degrees, [80, 72]);
        let source = &sources[case % 3];
        let expected = reference(source, &warp);
        for (name, warper) in CPUS.iter() {
            let context = format!("{name}, case {case}, {shrink:?} at {degrees}");
            assert_within(&warper.warp(source, &warp).unwrap(), &expected, 10.0, &context);
        }
    }
}

#[test]
fn no_step_shows_as_a_turn_goes_from_two_passes_to_three_and_swaps_the_axes() {
    let source = scene([300, 300], PixelFormat::GRAY8);
    for (shrink, degrees) in [1.15, 2.0, 3.5].into_iter().flat_map(|shrink| (0..=50).map(move |turn| (shrink, turn))) {
        if is_taken(degrees) {
            let warp = view([300, 300], [shrink; 2], degrees as f64, [56, 48]);
            let got = CPUS.last().unwrap().1.warp(&source, &warp).unwrap();
            let decibels = psnr(&got, &reference(&source, &warp));
            assert!(decibels > 47.0, "{shrink} at {degrees}: {decibels:.1} dB");
        }
    }
}

#[test]
fn every_flat_colour_stays_flat() {
    let mut random = Random(4);
    for level in (1..=255u8).filter(|&level| is_taken(level.into())) {
        // The last channel takes every level, so alpha does too.
        let channels = 1 + usize::from(level) % 4;
        let color: Vec<u8> = (1..channels).map(|_| (random.next() * 256.0) as u8).chain([level]).collect();
        let shrink = 16f64.powf(random.next());
        let (side, shrink) = ((50.0 * shrink) as u32, [shrink, shrink * random.pick(&[1.0, 0.9, 0.6])]);
        let source = Image::from_vec(color.repeat((side * side) as usize), [side; 2], channels).unwrap();
        let warp = view([side; 2], shrink, random.pick(&[0.0, 20.0, 45.0]), [48, 48]);
        for (name, warper) in CPUS.iter() {
            assert!(
                warper.warp(&source, &warp).unwrap().as_bytes() == color.repeat(48 * 48),
                "{name}, {color:?}, {shrink:?}"
            );
        }
    }
}

#[test]
fn positions_hold_to_a_tenth_of_a_pixel_or_a_fiftieth_of_the_footprint() {
    // Each channel is a ramp, so its value says where it was taken.
    let (size, format) = ([700, 700], format(SampleType::F32, 2).with_alpha(Alpha::None));
    let ramps = paint(size, format, |x, y, channel| f64::from([x, y][channel]) + 0.5);
    for (shrink, degrees) in SHAPES {
        let warp = view(size, shrink, degrees, [56, 48]);
        let (inverse, allowed) = (warp.homography(size).inverse(), 0.1f64.max(shrink[0].max(shrink[1]) / 50.0));
        for (name, warper) in CPUS.iter() {
            for (index, got) in (0..).zip(values(&warper.warp(&ramps, &warp).unwrap()).chunks(2)) {
                let expected = inverse.map_point(dvec2(f64::from(index % 56), f64::from(index / 56)) + 0.5).unwrap();
                let off = expected.distance(DVec2::from_slice(got));
                assert!(off < allowed, "{name}, {shrink:?} at {degrees}: {off} at {expected}");
            }
        }
    }
}

#[test]
fn no_seam_shows_between_tiles() {
    // The perspective cuts this into dozens of tiles, each with its own footprint. A seam would be a step in the error.
    let (size, format) = ([900, 700], format(SampleType::F32, 1));
    let waves = paint(size, format, |x, y, _| 0.5 + 0.4 * (0.25 * f64::from(x)).sin() * (0.3 * f64::from(y)).cos());
    let corners = quad([[250.0, 40.0], [700.0, 90.0], [880.0, 680.0], [20.0, 600.0]]);
    let warp = Warp::rectify(corners, [330, 260]).unwrap().filter(Filter::Kaiser);
    let expected = reference(&waves, &warp);
    for (name, warper) in CPUS.iter() {
        assert_within(&warper.warp(&waves, &warp).unwrap(), &expected, 2.0, name);
    }
}

#[test]
fn no_pattern_of_black_and_white_overflows_16_bits() {
    // Checks whose period matches the kernel's lobes give the largest sums. A sum that wrapped would be half the range off.
    for (turn, (shrink, degrees)) in SHAPES.into_iter().enumerate().filter(|&(turn, _)| is_taken(turn)) {
        for cells in [1.0, 1.2, 1.5] {
            let [across, down] = shrink.map(|shrink| shrink.max(1.0) * cells);
            let checks = |x: u32, y: u32, _| ((f64::from(x) / across).floor() + (f64::from(y) / down).floor()) % 2.0;
            let source = paint([400, 400], [PixelFormat::GRAY8, PixelFormat::GRAY8.add_alpha()][turn % 2], checks);
            let warp = view([400, 400], shrink, degrees, [48, 48]);
            let expected = reference(&source, &warp);
            for (name, warper) in CPUS.iter() {
                assert_within(&warper.warp(&source, &warp).unwrap(), &expected, 64.0, &format!("{name}, {shrink:?}"));
            }
        }
    }
}

#[test]
fn a_nan_or_a_huge_float_stays_within_the_kernels_reach() {
    for (missing, (shrink, degrees)) in [f64::NAN, -1e30].into_iter().cycle().zip(SHAPES) {
        let source =
            paint([500; 2], format(SampleType::F32, 1), |x, y, _| if (x, y) == (251, 249) { missing } else { 0.5 });
        // Where nothing shrinks, the kernel lies along the source's axes, so only upright is its reach the reference's.
        let warp = view([500; 2], shrink, if shrink[0] < 1.0 { 0.0 } else { degrees }, [64, 56]);
        let spread =
            |image: &Image| values(image).iter().map(|value| (value - 0.5).abs() < 1e-4).collect::<Vec<bool>>();
        let expected = spread(&reference(&source, &warp));
        for (name, warper) in CPUS.iter() {
            let got = warper.warp(&source, &warp).unwrap();
            let kept = spread(&got);
            assert!(kept.contains(&false), "{name}, {missing} at {shrink:?}");
            // The perspective slants the reference's kernel, whose corners then reach a few more pixels.
            let is_right = |(kept, expected): (&bool, &bool)| kept == expected || (*kept && shrink[0] < 1.0);
            assert!(kept.iter().zip(&expected).all(is_right), "{name}, {missing} at {shrink:?}");
            assert!(missing.is_nan() || values(&got).iter().all(|value| value.is_finite()), "{name}");
        }
    }
}

#[test]
fn smooth_lenses_hold_47_db() {
    let source = scene(PHOTO, PixelFormat::RGB8);
    for ((calibration, &border), scale) in lenses().iter().zip(Border::ALL.iter().rev()).zip([0.55, 0.8, 0.4, 1.3]) {
        let warp =
            Warp::new(Homography::from_scale([scale; 2]).unwrap(), PHOTO.map(|side| (f64::from(side) * scale) as u32));
        let warp = warp.unwrap().with_calibration(calibration, PHOTO).unwrap().border(border).filter(Filter::Kaiser);
        let expected = reference(&source, &warp);
        for (name, warper) in fast_backends() {
            let decibels = psnr(&warper.warp(&source, &warp).unwrap(), &expected);
            assert!(decibels > 47.0, "{name}, {border}: {decibels:.1} dB");
        }
    }
}

#[test]
fn video_planes_and_the_blocks_of_a_wide_array_hold_47_db() {
    let (size, grey) = ([1200, 900], PixelFormat::GRAY8);
    let warp = view(size, [2.4, 3.3], 25.0, [330, 200]);
    let as_picture = |bytes: Vec<u8>| Image::from_vec(bytes.clone(), [bytes.len() as u32, 1], 1).unwrap();

    let (format, picture) = (FrameFormat::new(Chroma::Nv12), scene([size[0], size[1] * 3 / 2], grey));
    let frame = |(_, warper): &Named| {
        let mut bytes = vec![0; format.bytes(warp.size()) as usize];
        let mut output = FrameMut::packed(&mut bytes, warp.size(), format).unwrap();
        warper.warp_frame(&Frame::packed(picture.as_bytes(), size, format).unwrap(), &mut output, &warp).unwrap();
        as_picture(bytes)
    };
    // Five channels go through the kernels a block at a time, each with a copy of only the pixels that it reads.
    let samples: Vec<u8> =
        scene(size, grey).as_bytes().iter().flat_map(|&value| [value, !value, 9, value / 2, value]).collect();
    let array = |(_, warper): &Named| {
        let mut output = Array::new(warp.size(), 5, Element::U8).unwrap();
        let source = ArrayView::interleaved(&samples, size, 5).unwrap();
        warper.warp_array(source, &mut output.view_mut(), &warp, &ArrayOptions::new()).unwrap();
        as_picture(output.as_bytes().to_vec())
    };
    for (kind, draw) in [("frame", &frame as &dyn Fn(&Named) -> Image), ("array", &array)] {
        let (got, expected) = (draw(CPUS.last().unwrap()), draw(&REFERENCE));
        assert!(psnr(&got, &expected) > 47.0, "{kind}: {:.1} dB", psnr(&got, &expected));
        assert_within(&got, &expected, 6.0, kind);
    }
}
