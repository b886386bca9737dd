//! Opacity, masks and feathers, mosaics, and outputs that are cropped to the picture.

use quadwarp::geometry::Tilt;
use quadwarp::mosaic::Layer;
use quadwarp::{Alpha, Border, Color, Coverage, Error, Filter, Image, PixelFormat, Remap, SampleType, Warp, Warper};

use crate::lenses::{PHOTO, lenses};
use crate::support::*;

pub const CANVAS: [u32; 2] = [331, 157];

pub fn flat(size: [u32; 2], format: PixelFormat, value: f64) -> Image {
    paint(size, format, |_, _, _| value)
}

/// Clear on the left, solid on the right, and a ramp with ripples between.
pub fn ramp(size: [u32; 2], sample: SampleType) -> Image {
    let value = |x: u32, y: u32| 3.0 * f64::from(x) / f64::from(size[0]) - 0.7 + 0.1 * f64::from(y % 3);
    paint(size, format(sample, 1), |x, y, _| value(x, y).clamp(0.0, 1.0))
}

/// Three maps that overlap: one enlarges, one shrinks, and one goes through a lens.
pub fn overlapping(seed: u64) -> [Warp; 3] {
    let mut random = Random(seed);
    let mut on =
        |corner, extent| Warp::place(PHOTO, random.quad(corner, extent), CANVAS).unwrap().filter(Filter::Cubic);
    let through_lens = on([150.0, 20.0], [150.0, 110.0]).with_calibration(&lenses()[1], PHOTO).unwrap();
    [on([-10.0, 0.0], [260.0, 170.0]), on([90.0, 30.0], [130.0, 100.0]).opacity(0.8), through_lens]
}

fn masked(warper: &Warper, source: &Image, canvas: &Image, warp: &Warp, mask: &Image, onto: bool) -> Image {
    let mut output = canvas.clone();
    warper.warp_into(source, &mut output, if onto { warp.mask(mask).onto() } else { warp.mask(mask) }).unwrap();
    output
}

#[test]
fn coverage_is_multiplied_by_the_opacity_the_mask_and_the_feather() {
    let (size, grey) = ([40, 30], format(SampleType::F32, 1));
    let (white, mask) = (flat(size, grey, 1.0), ramp(size, SampleType::F32));
    let rise = |at: u32, side: u32| (f64::from(at.min(side - 1 - at)) + 0.5).min(8.0) / 8.0;
    let shares = values(&mask);
    let expected = paint(size, grey, |x, y, _| 0.6 * shares[(y * 40 + x) as usize] * rise(x, 40) * rise(y, 30));
    let warp = shift([0.0; 2], size).opacity(0.6).feather(8.0);
    for (name, warper) in all_backends() {
        assert_within(&masked(warper, &white, &white, &warp, &mask, false), &expected, 0.01, name);
    }
}

#[test]
fn every_backend_fades_as_the_reference_does() {
    for (case, format) in formats().into_iter().cycle().take(24).enumerate().filter(|(case, _)| is_taken(*case)) {
        let (source, canvas) = (noise(PHOTO, format), scene(CANVAS, format));
        let (mask, onto, linear) = (ramp(CANVAS, SampleType::ALL[case % 3]), case % 2 == 0, case % 5 == 0);
        let warp = overlapping(case as u64)[case / 2 % 3].filter(EXACT_FILTERS[1 + case % 3]).linear_light(linear);
        let warp = warp.border(Border::ALL[case / 6]).feather([0.0, 25.0, 3.0, 400.0][case / 3 % 4]);
        let expected = masked(&REFERENCE.1, &source, &canvas, &warp, &mask, onto);
        for (name, warper) in some_backends(case) {
            let got = masked(warper, &source, &canvas, &warp, &mask, onto);
            assert_within(&got, &expected, tolerance(format, linear), &format!("{name}, case {case}"));
        }
    }
}

#[test]
fn a_fade_holds_on_the_pyramid_in_passes_and_through_a_table() {
    let source = scene([900, 700], PixelFormat::RGB8);
    let small = Warp::place([900, 700], Random(3).quad([10.0, 10.0], [120.0, 90.0]), [150, 120]).unwrap();
    let [x, y] = [0, 1].map(|axis| (0..2000).map(|at| [at % 50, at / 50][axis] as f32 * 1.3 - 4.2).collect::<Vec<_>>());
    let table = Remap::new(&x, &y, [50, 40]).unwrap().feather(20.0).opacity(0.9);
    for (name, warper) in fast_backends() {
        for warp in [Filter::Cubic, Filter::Kaiser].map(|filter| small.filter(filter).feather(200.0).opacity(0.7)) {
            assert!(psnr(&warper.warp(&source, &warp).unwrap(), &reference(&source, &warp)) > 48.0, "{name}");
        }
        assert_within(&warper.warp(&source, &table).unwrap(), &REFERENCE.1.warp(&source, &table).unwrap(), 1.0, name);
    }
}

#[test]
fn pictures_that_share_an_edge_leave_no_seam() {
    let white = flat([50, 40], PixelFormat::RGB8, 1.0);
    for (top, bottom) in [(30.0, 30.0), (30.5, 30.5), (20.3, 41.9)] {
        let left = quad([[0.0, 0.0], [top, 0.0], [bottom, 40.0], [0.0, 40.0]]);
        let right = quad([[top, 0.0], [64.0, 0.0], [64.0, 40.0], [bottom, 40.0]]);
        let layers = [left, right].map(|on| Layer::new(white.view(), &Warp::place([50, 40], on, [64, 40]).unwrap()));
        for (name, warper) in all_backends() {
            assert!(warper.mosaic(&layers).unwrap().as_bytes().iter().all(|&value| value == 255), "{name}, {top}");
        }
    }
}

#[test]
fn every_backend_blends_a_mosaic_as_the_reference_does_in_any_order() {
    for (case, format) in formats().into_iter().cycle().take(24).enumerate().filter(|(case, _)| is_taken(*case)) {
        let format = if case >= 12 && format.has_alpha() { format.with_alpha(Alpha::Premultiplied) } else { format };
        let (linear, mask) = (case % 5 == 0, ramp(CANVAS, SampleType::U8));
        let solid = |picture: Image| {
            let (values, channels) = (values(&picture), format.channels());
            let at = |x: u32, y: u32, c: usize| values[(y * PHOTO[0] + x) as usize * channels + c];
            // Alpha stays above the colours, as premultiplied ones need.
            paint(PHOTO, format, |x, y, c| {
                at(x, y, c) * 0.4 + if c + usize::from(format.has_alpha()) < channels { 0.1 } else { 0.55 }
            })
        };
        let sources = [noise(PHOTO, format), scene(PHOTO, format), flat(PHOTO, format, 0.9)].map(solid);
        let background = [Color::TRANSPARENT, Color::from_rgba8([200, 100, 0, 255])][case / 4 % 2];
        let warps = overlapping(case as u64)
            .map(|warp| warp.filter(EXACT_FILTERS[1 + case % 3]).linear_light(linear).background(background));
        let mut requests = warps.each_ref().map(|warp| if case % 3 == 1 { warp.onto() } else { warp.into() });
        requests[0] = requests[0].mask(&mask);
        let mut layers: Vec<Layer<'_>> =
            sources.iter().zip(requests).map(|(it, request)| Layer::new(it.view(), request)).collect();
        let draw = |warper: &Warper, layers: &[Layer<'_>]| {
            let mut canvas = solid(scene(PHOTO, format));
            canvas = reference(&canvas, &shift([0.0; 2], CANVAS).border(Border::Repeat));
            match case % 3 {
                1 => warper.mosaic_into(layers, &mut canvas).map(|_| canvas).unwrap(),
                _ => warper.mosaic(layers).unwrap(),
            }
        };
        let expected = draw(&REFERENCE.1, &layers);
        for (name, warper) in some_backends(case) {
            let got = draw(warper, &layers);
            assert_within(&got, &expected, tolerance(format, linear), &format!("{name}, case {case}"));
            layers.rotate_left(1);
            assert!(draw(warper, &layers) == got, "{name}, case {case}: the order matters");
        }
    }
}

#[test]
fn a_mosaic_of_one_picture_is_its_warp_with_no_faded_rim() {
    let (source, warp) = (noise(PHOTO, PixelFormat::RGB8), overlapping(1)[1]);
    for (name, warper) in all_backends() {
        let alone = warper.mosaic(&[Layer::new(source.view(), &warp.feather(30.0))]).unwrap();
        assert_within(&alone, &reference(&source, &warp), 1.0, name);
    }
}

#[test]
fn inside_has_no_background_and_cannot_grow() {
    let (white, mut random) = (flat(PHOTO, PixelFormat::GRAY8, 1.0), Random(4));
    let turned = |degrees: f64| Warp::tilt(PHOTO, Tilt::new(degrees.to_radians(), 0.0, 0.5).unwrap(), PHOTO).unwrap();
    let mut warps = Vec::from([5.0, 45.0, -170.0].map(turned));
    warps.extend((0..20).map(|_| Warp::place(PHOTO, random.quad([-50.0, 7.0], [150.0, 90.0]), [9, 9]).unwrap()));
    let straight = warps.len();
    warps.extend(lenses()[..3].iter().map(|lens| Warp::undistort(lens, PHOTO, PHOTO).unwrap()));
    for (index, warp) in warps.into_iter().enumerate() {
        let inside = warp.inside(PHOTO).unwrap();
        assert!(reference(&white, &inside).as_bytes().iter().all(|&value| value >= 254), "{index}");
        let [width, height] = inside.size();
        for size in [[width + 3, height], [width, height + 3]].into_iter().filter(|_| index < straight) {
            assert_eq!(
                Warp::new(inside.homography(PHOTO), size).unwrap().coverage(PHOTO),
                Coverage::Partial,
                "{index}"
            );
        }
    }
    assert_eq!(shift([7.0, -3.0], [1, 1]).inside(PHOTO).unwrap().size(), PHOTO);
    // In a strip at 45 degrees, the largest upright rectangle is a square whose diagonal is the strip's width.
    let [width, height] = turned(45.0).inside(PHOTO).unwrap().size();
    assert!((0.97..=1.0).contains(&(f64::from(width * height) / (151.0 * 151.0 / 2.0))), "{width} x {height}");
}

#[test]
fn what_does_not_fit_together_is_refused() {
    let ([grey, color], warp) =
        ([1, 3].map(|count| noise([8, 8], format(SampleType::U8, count))), shift([0.5; 2], [9, 9]));
    let message = |result: Result<Image, Error>| result.unwrap_err().to_string();
    let (warper, layer) = (&REFERENCE.1, Layer::new(grey.view(), &warp));
    assert!(message(warper.warp(&grey, &warp.opacity(50.0))).contains("from 0 to 1, not 50"));
    assert!(message(warper.warp(&grey, &warp.feather(f64::NAN))).contains("feather"));
    assert!(message(warper.mosaic(&[])).contains("no pictures"));
    assert!(message(warper.mosaic(&[layer, Layer::new(color.view(), &warp)])).contains("picture 1 is"));
    assert!(message(warper.mosaic(&[layer, Layer::new(grey.view(), &shift([0.0; 2], [8, 9]))])).contains("same size"));
    assert!(message(warper.mosaic(&[Layer::new(grey.view(), warp.mask(&grey))])).contains("the mask is 8 x 8"));
    assert_eq!(resize([8, 8], [1, 1]).inside([3, 3]), Err(Error::NothingInside));
}
