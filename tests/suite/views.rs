//! Turned views, panoramas, putting a lens in, and meshes.

use quadwarp::geometry::LensModel::{Fisheye, Omni, Standard};
use quadwarp::geometry::View;
use quadwarp::{Border, Calibration, Filter, Image, PixelFormat, Remap, Warp};

use crate::lenses::{PHOTO, lenses};
use crate::support::*;

fn towards(yaw: f64, pitch: f64, fov: f64) -> View {
    View::new().yaw(yaw.to_radians()).pitch(pitch.to_radians()).fov(fov.to_radians()).centred(true)
}

fn lens(focal: f64, coefficients: &[f64], model: quadwarp::geometry::LensModel) -> Calibration {
    Calibration::new([[focal, 0.0, 101.0], [0.0, focal, 75.0], [0.0, 0.0, 1.0]], coefficients, model).unwrap()
}

#[track_caller]
fn assert_agree(source: &Image, warp: &Warp, context: &str) {
    let (plain, clean) = (warp.antialias(false), warp.filter(Filter::Cubic));
    let expected = [plain, clean].map(|warp| reference(source, &warp));
    for (name, warper) in fast_backends() {
        assert_within(&warper.warp(source, &plain).unwrap(), &expected[0], 1.0, &format!("{name}, {context}"));
        assert!(psnr(&warper.warp(source, &clean).unwrap(), &expected[1]) > 47.0, "{name}, {context}");
    }
    // The default's tolerance is for photos.
    let source = scene(source.size(), source.format());
    let expected = reference(&source, warp);
    for (name, warper) in fast_backends() {
        assert!(psnr(&warper.warp(&source, warp).unwrap(), &expected) > 47.0, "{name}, {context}, by default");
    }
}

#[test]
fn every_backend_agrees_in_any_direction() {
    let all = [
        lens(42.0, &[-0.01, 0.0, 0.0, 0.0], Fisheye),
        lens(50.0, &[-0.09, 0.0, 0.0, 0.0], Fisheye),
        lens(110.0, &[-0.1, 0.02, 0.002, -0.001, 1.6], Omni),
        lens(60.0, &[0.0, 0.0, 0.0, 0.0, 0.8], Omni),
        lenses()[0],
        Calibration::equirectangular(PHOTO).unwrap(),
    ];
    let views = [
        towards(30.0, 10.0, 60.0),
        towards(90.0, 0.0, 90.0),
        towards(180.0, 0.0, 140.0),
        towards(-70.0, 90.0, 100.0).roll(0.3),
    ];
    let source = noise(PHOTO, PixelFormat::RGB8);
    let cases = all.iter().flat_map(|lens| views.map(|view| (lens, view)));
    for (case, (lens, view)) in cases.enumerate().filter(|(case, _)| is_taken(*case)) {
        assert_agree(&source, &Warp::look(lens, PHOTO, view, [120, 90]).unwrap(), &format!("case {case}"));
    }
}

#[test]
fn a_fisheye_is_seen_to_its_rim() {
    // The picture ends 100 degrees to the right of the axis.
    let (white, lens) =
        (paint(PHOTO, PixelFormat::GRAY8, |_, _, _| 1.0), lens(101.5 / 100f64.to_radians(), &[0.0; 4], Fisheye));
    let warp = Warp::look(&lens, PHOTO, towards(100.0, 0.0, 20.0), [41, 41]).unwrap();
    for (name, warper) in all_backends() {
        let seen = warper.warp(&white, &warp).unwrap();
        assert_eq!([0, 19, 21, 40].map(|x| pixel(&seen, x, 20)[0]), [255, 255, 0, 0], "{name}");
    }
}

#[test]
fn a_panorama_has_no_seam_and_keeps_its_poles_apart() {
    let (size, panorama) = ([256, 128], Calibration::equirectangular([2, 1]).unwrap());
    let source = scene(size, PixelFormat::RGB8);
    let rolled = reference(&source, &shift([128.0, 0.0], size).border(Border::Repeat));
    let halves = paint(size, PixelFormat::GRAY8, |_, y, _| if y < 64 { 0.8 } else { 0.2 });
    for ((name, warper), filter) in all_backends().zip(Filter::ALL[1..].iter().cycle()) {
        let look = |source: &Image, view| {
            warper
                .warp(
                    source,
                    &Warp::look(&panorama, size, view, [101, 61]).unwrap().filter(*filter).border(Border::Color),
                )
                .unwrap()
        };
        let levels = if *filter == Filter::Kaiser { 3.0 } else { 1.0 };
        assert_within(
            &look(&source, towards(180.0, 20.0, 70.0)),
            &look(&rolled, towards(0.0, 20.0, 70.0)),
            levels,
            name,
        );
        for (pitch, value) in [(90.0, 204), (-90.0, 51)] {
            assert!(look(&halves, towards(0.0, pitch, 40.0)).as_bytes().iter().all(|&it| it == value), "{name}");
        }
    }
}

#[test]
fn a_pole_beside_a_zero_is_no_fold() {
    let (size, matrix) = ([320, 240], [[260.0, 0.0, 163.0], [0.0, 262.0, 116.0], [0.0, 0.0, 1.0]]);
    let lens = Calibration::new(matrix, &[-10.25, 2.5, 0.0, 0.0, 0.0, -9.99, 0.0, 0.0], Standard).unwrap();
    let white = paint(size, PixelFormat::GRAY8, |_, _, _| 1.0);
    for (name, warper) in all_backends() {
        let seen = warper.warp(&white, &Warp::undistort(&lens, size, size).unwrap()).unwrap();
        // The ring is 520 pixels long.
        assert!(seen.as_bytes().iter().filter(|&&it| it < 255).count() < 260, "{name}");
    }
    assert!(
        lens.undistort_point(lens.distort_point([10.0, 20.0]).unwrap()).unwrap().distance([10.0, 20.0].into()) < 1e-6
    );
    // The lens itself still folds, where r (1 - r^2 / 4) stops growing.
    assert_eq!([1.14, 1.17].map(|r| lens.distort_point([163.5 + 260.0 * r, 116.5]).is_some()), [true, false]);
}

#[test]
fn distort_agrees_on_every_backend_and_undoes_undistort() {
    let smooth = paint(PHOTO, PixelFormat::RGB8, |x, y, c| {
        0.5 + 0.4 * (f64::from(x) / 9.0 + c as f64).sin() * (f64::from(y) / 7.0).cos()
    });
    for (index, lens) in lenses().iter().enumerate() {
        let (wide, view) = ([420, 320], View::new().zoom(0.9).centred(true));
        let back = Warp::distort(&lens.with_size(PHOTO).unwrap(), wide, view, PHOTO).unwrap();
        assert_agree(&noise(wide, PixelFormat::RGB8), &back, &format!("lens {index}"));
        let flat = reference(&smooth, &Warp::look(lens, PHOTO, view, wide).unwrap());
        let middle = |image: &Image| reference(image, &shift([-50.0, -35.0], [100, 80]));
        assert_within(&middle(&reference(&flat, &back)), &middle(&smooth), 2.0, "there and back");
    }
}

#[test]
fn a_mesh_is_the_table_that_it_spans() {
    let (source, size) = (noise([90, 70], PixelFormat::RGB8), [301, 81]);
    // This is bilinear, and so the same between nodes.
    let entry = |[x, y]: [f32; 2], axis: usize| [3.0 + 70.0 * x + 20.0 * x * y, 60.0 * y + 9.0 * x - 2.0][axis];
    let planes = |[columns, rows]: [u32; 2]| {
        let share = |at: u32| [(at % columns) as f32 / (columns - 1) as f32, (at / columns) as f32 / (rows - 1) as f32];
        [0, 1].map(|axis| (0..columns * rows).map(|at| entry(share(at), axis)).collect::<Vec<f32>>())
    };
    let [x, y] = planes(size);
    let expected = REFERENCE.1.warp(&source, &Remap::new(&x, &y, size).unwrap()).unwrap();
    for nodes in [[2, 2], [7, 5], [151, 81], [400, 90]] {
        let [x, y] = planes(nodes);
        let mut holed = x.clone();
        holed[nodes[0] as usize + 1] = f32::NAN;
        let [mesh, holed] = [&x, &holed].map(|x| Remap::mesh(x, &y, nodes, size).unwrap());
        let with_hole = REFERENCE.1.warp(&source, &holed).unwrap();
        for (name, warper) in all_backends() {
            assert_within(&warper.warp(&source, &mesh).unwrap(), &expected, 1.0, &format!("{name}, {nodes:?}"));
            assert_within(
                &warper.warp(&source, &holed).unwrap(),
                &with_hole,
                1.0,
                &format!("{name}, {nodes:?}, holed"),
            );
        }
    }
}
