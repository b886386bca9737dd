//! Warps through a lens, on every backend and every kind of source.

use quadwarp::array::{Array, ArrayOptions, ArrayView, Element};
use quadwarp::geometry::LensModel::{Fisheye, Standard};
use quadwarp::glam::{DVec2, dvec2};
use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut};
use quadwarp::{Border, Calibration, Color, Coverage, Filter, Front, Homography, PixelFormat, SampleType, Warp};

use crate::support::*;

pub const PHOTO: [u32; 2] = [203, 151];
const CAMERA: [[f64; 3]; 3] = [[130.0, 0.0, 103.3], [0.0, 127.0, 72.9], [0.0, 0.0, 1.0]];

/// A barrel that folds back within the photo, a cushion, all 14 coefficients, and a fisheye.
pub fn lenses() -> [Calibration; 4] {
    let all = [-0.2, 0.05, 0.004, -0.003, 0.01, 0.1, 0.02, 0.003, 0.002, -0.001, 0.003, 0.001, 0.02, -0.03];
    [
        (&[-0.4, 0.0, 0.002, 0.0][..], Standard),
        (&[0.2, 0.05, 0.0, 0.0, 0.0], Standard),
        (&all, Standard),
        (&[-0.04, 0.02, -0.02, 0.008], Fisheye),
    ]
    .map(|(coefficients, model)| Calibration::new(CAMERA, coefficients, model).unwrap())
}

/// A view from the side, with the horizon in the output.
fn sideways() -> Homography {
    opencv(&[1.0, 0.1, -30.0, -0.05, 1.0, 10.0, 0.0, 0.007, 1.0])
}

#[test]
fn every_backend_agrees_with_the_reference() {
    let (mut random, mut turn) = (Random(5), 0);
    for calibration in lenses() {
        for &filter in &EXACT_FILTERS[1..] {
            for antialias in [false, true] {
                turn += 1;
                if !is_taken(turn) {
                    continue;
                }
                let format = [PixelFormat::RGB8, format(SampleType::F32, 1), PixelFormat::RGBA8][turn / 2 % 3];
                let (source, size) = (noise(PHOTO, format), [271, 190]);
                // With anti-aliasing, these stay under the shrink at which the pyramid is read.
                let homography = match antialias {
                    true => Homography::from_quads(
                        &quad([[0.0, 0.0], [200.0, 0.0], [200.0, 150.0], [0.0, 150.0]]),
                        &random.quad([20.0, 10.0], [230.0, 180.0]),
                    ),
                    false => Ok(sideways()),
                };
                let border = if antialias { Border::Color } else { Border::ALL[turn / 2 % 4] };
                // Where a model grows without bound, nothing but a colour lies near its horizon at any precision.
                let border = if calibration.coefficients().len() > 4 { Border::Color } else { border };
                let warp = Warp::new(homography.unwrap(), size).unwrap().with_calibration(&calibration, PHOTO).unwrap();
                let warp = warp.filter(filter).antialias(antialias).border(border).front(Front::ALL[turn % 2 * 2]);
                let warp = if turn % 5 == 0 { warp.linear_light(true).background(Color::WHITE) } else { warp };
                let expected = reference(&source, &warp);
                for (name, warper) in fast_backends() {
                    assert_within(
                        &warper.warp(&source, &warp).unwrap(),
                        &expected,
                        tolerance(format, turn % 5 == 0),
                        &format!("{name}, turn {turn}"),
                    );
                }
            }
        }
    }
}

#[test]
fn nearest_keeps_labels_and_strong_shrinks_stay_close() {
    let (labels, photo) = (noise(PHOTO, PixelFormat::GRAY8), scene(PHOTO, PixelFormat::RGB8));
    for (calibration, &border) in lenses().iter().zip(Border::ALL.iter().rev()) {
        let warp = Warp::new(sideways(), [260, 200])
            .unwrap()
            .with_calibration(calibration, PHOTO)
            .unwrap()
            .filter(Filter::Nearest);
        let small = Warp::new(Homography::from_scale([0.17, 0.12]).unwrap(), [40, 24]).unwrap();
        let small = small.with_calibration(calibration, PHOTO).unwrap().border(border);
        let expected = [reference(&labels, &warp), reference(&photo, &small)];
        for (name, warper) in fast_backends() {
            let wrong = differences(&warper.warp(&labels, &warp).unwrap(), &expected[0])
                .into_iter()
                .filter(|&off| off > 0.0)
                .count();
            assert!(wrong < 260 * 200 / 300, "{name}: {wrong} pixels");
            let psnr = psnr(&warper.warp(&photo, &small).unwrap(), &expected[1]);
            assert!(psnr > 45.0, "{name}, {border}: {psnr}");
        }
    }
}

#[test]
fn points_map_both_ways_or_say_that_they_have_no_image() {
    let mut random = Random(2);
    for calibration in lenses() {
        let points = (0..500).map(|_| dvec2(random.between(-150.0, 350.0), random.between(-150.0, 300.0)));
        let pairs: Vec<_> = points.filter_map(|point| Some((point, calibration.distort_point(point)?))).collect();
        assert!(pairs.len() > 50);
        for (point, image) in pairs {
            assert!(calibration.undistort_point(image).unwrap().distance(point) < 1e-4, "{calibration:?} at {point}");
        }
        assert_eq!((calibration.distort_point(DVec2::NAN), calibration.undistort_point(DVec2::NAN)), (None, None));
    }
    // r (1 - 0.4 r^2) peaks at r = 0.9129, where it is 0.6086.
    let barrel = Calibration::new(CAMERA, &[-0.4, 0.0, 0.0, 0.0], Standard).unwrap();
    let at = |radius: f64| [103.8 + 130.0 * radius, 73.4];
    assert_eq!([0.912, 0.914].map(|radius| barrel.distort_point(at(radius)).is_some()), [true, false]);
    assert_eq!([0.608, 0.609].map(|radius| barrel.undistort_point(at(radius)).is_some()), [true, false]);
}

#[test]
fn there_is_no_ghost_past_the_fold_under_any_border() {
    let (white, barrel) = (paint(PHOTO, PixelFormat::GRAY8, |_, _, _| 1.0), lenses()[0]);
    for &border in Border::ALL {
        let warp = shift([150.0, 150.0], [500, 450]).with_calibration(&barrel, PHOTO).unwrap().border(border);
        assert_eq!(warp.coverage(PHOTO), Coverage::Partial);
        for (name, warper) in all_backends() {
            let output = warper.warp(&white, &warp).unwrap();
            let shown: Vec<_> = (0..500 * 450)
                .filter(|&at| output.as_bytes()[at] > 0)
                .map(|at| dvec2((at % 500) as f64, (at / 500) as f64))
                .collect();
            assert!(
                shown.len() > 30_000 && shown.iter().all(|&at| barrel.distort_point(at - 149.5).is_some()),
                "{name}, {border}"
            );
        }
    }
}

#[test]
fn a_fine_checkerboard_shrunk_through_a_lens_is_flat_grey() {
    let size = [812, 604];
    let checks = paint(size, PixelFormat::GRAY8, |x, y, _| f64::from((x + y) % 2));
    let calibration = lenses()[2].with_size(PHOTO).unwrap();
    for scale in [0.27, 0.11] {
        let warp =
            Warp::new(Homography::from_scale([scale; 2]).unwrap(), size.map(|side| (f64::from(side) * scale) as u32));
        let warp = warp.unwrap().with_calibration(&calibration, size).unwrap();
        assert_eq!(warp.coverage(size), Coverage::Full);
        for (name, warper) in all_backends() {
            assert!(
                warper.warp(&checks, &warp).unwrap().as_bytes().iter().all(|grey| grey.abs_diff(128) <= 5),
                "{name}"
            );
        }
    }
}

#[test]
fn a_fitted_output_holds_all_of_the_photo_and_no_more() {
    let white = paint(PHOTO, PixelFormat::GRAY8, |_, _, _| 1.0);
    for calibration in lenses() {
        let warp = Warp::fit_with_calibration(Homography::from_rotation(0.3).unwrap(), &calibration, PHOTO).unwrap();
        let [width, height] = warp.size();
        let wider = warp.homography(PHOTO).then(&Homography::from_translation([5.0, 5.0]).unwrap()).unwrap();
        let wider = Warp::new(wider, [width + 10, height + 10]).unwrap().with_calibration(&calibration, PHOTO).unwrap();
        let output = CPUS[0].1.warp(&white, &wider).unwrap();
        let shown = (0..height + 10)
            .flat_map(|y| (0..width + 10).map(move |x| [x, y]))
            .filter(|&[x, y]| pixel(&output, x, y)[0] > 0);
        let margins = shown.fold([u32::MAX; 4], |[a, b, c, d], [x, y]| {
            [a.min(x), b.min(y), c.min(width + 9 - x), d.min(height + 9 - y)]
        });
        assert!(margins.iter().all(|margin| (4..=8).contains(margin)), "{margins:?}");
    }
    let wide = Calibration::new([[50.0, 0.0, 101.0], [0.0, 50.0, 75.0], [0.0, 0.0, 1.0]], &[0.0; 4], Fisheye).unwrap();
    assert!(
        Warp::fit_with_calibration(Homography::IDENTITY, &wide, PHOTO).unwrap_err().to_string().contains("give a size")
    );
}

#[test]
fn arrays_video_and_resident_images_go_through_it_too() {
    let (calibration, size) = (lenses()[3], [300, 170]);
    let warp = shift([40.0, 9.0], size).with_calibration(&calibration, PHOTO).unwrap();
    let source = scene(PHOTO, format(SampleType::F32, 1));
    let expected = reference(&source, &warp);

    #[cfg(feature = "gpu")]
    {
        let gpu = DEVICES[0].clone();
        let resident = gpu.download(&gpu.warp(&gpu.upload(&source).unwrap(), &warp).unwrap()).unwrap();
        assert_within(&resident, &expected, 0.5, "resident");
    }

    let doubles: Vec<f64> = values(&source).into_iter().flat_map(|value| [value; 5]).collect();
    let mut array = Array::new(size, 5, Element::F64).unwrap();
    let view = ArrayView::interleaved(&doubles, PHOTO, 5).unwrap();
    CPUS[0].1.warp_array(view, &mut array.view_mut(), &warp, &ArrayOptions::new()).unwrap();
    let pixels = array.samples::<f64>().unwrap().chunks(5).zip(values(&expected));
    assert!(pixels.into_iter().all(|(got, expected)| got.iter().all(|got| (got - expected).abs() < 0.002)));

    // Each plane holds its own x in luma pixels. 4:2:0 chroma lies on the left luma sample.
    let frame = FrameFormat::new(Chroma::Yuv420).depth(16).unwrap();
    let warp = Warp::undistort(&calibration, PHOTO, PHOTO).unwrap();
    let places = [1, 2, 2].map(|step| {
        (0..PHOTO[1]).step_by(step).flat_map(move |y| {
            (0..PHOTO[0]).step_by(step).map(move |x| dvec2(f64::from(x) + 0.5, f64::from(y) + step as f64 / 2.0))
        })
    });
    let places: Vec<DVec2> = places.into_iter().flatten().collect();
    let ramp = |at: DVec2| 200.0 * at.x + 100.0 * at.y;
    let bytes: Vec<u8> = places.iter().flat_map(|&at| (ramp(at) as u16).to_ne_bytes()).collect();
    let mut output = bytes.clone();
    CPUS[0]
        .1
        .warp_frame(
            &Frame::packed(&bytes, PHOTO, frame).unwrap(),
            &mut FrameMut::packed(&mut output, PHOTO, frame).unwrap(),
            &warp,
        )
        .unwrap();
    for (&at, &sample) in places.iter().zip(output.as_chunks().0) {
        assert!(
            (f64::from(u16::from_ne_bytes(sample)) - ramp(calibration.distort_point(at).unwrap())).abs() < 3.0,
            "at {at}"
        );
    }
}

#[test]
fn a_model_that_grows_without_bound_is_drawn_up_to_its_horizon() {
    let (source, cushion) = (scene([40, 30], PixelFormat::RGB8), lenses()[1].with_size([40, 30]).unwrap());
    for border in [Border::Clamp, Border::Repeat] {
        let warp =
            Warp::new(sideways(), [70, 150]).unwrap().with_calibration(&cushion, [40, 30]).unwrap().border(border);
        let expected = reference(&source, &warp);
        for (name, warper) in fast_backends() {
            let psnr = psnr(&warper.warp(&source, &warp).unwrap(), &expected);
            assert!(psnr > 45.0, "{name}, {border}: {psnr}");
        }
    }
}
