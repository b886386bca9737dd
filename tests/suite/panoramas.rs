//! Cameras on a cylinder and a sphere. The photos are of a scene whose colour is its direction, so each pixel can be checked.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use quadwarp::geometry::{Calibration, GeometryError, LensModel, Shot, Surface};
use quadwarp::glam::{DMat3, DVec2, DVec3, dvec2};
use quadwarp::mosaic::Layer;
use quadwarp::{Coverage, Error, Filter, Image, Panorama, PixelFormat, SampleType, Warp, Warper};

use crate::support::*;

type Angles = [f64; 3];

const CUBE: [Angles; 6] =
    [[0.0; 3], [90.0, 0.0, 0.0], [180.0, 0.0, 0.0], [-90.0, 0.0, 0.0], [0.0, 90.0, 0.0], [0.0, -90.0, 0.0]];

fn rotation(degrees: Angles) -> DMat3 {
    let [yaw, pitch, roll] = degrees.map(f64::to_radians);
    DMat3::from_rotation_y(yaw) * DMat3::from_rotation_x(pitch) * DMat3::from_rotation_z(roll)
}

/// `ray` gives the direction of a point. Where it gives none, the picture is black.
fn view(size: [u32; 2], ray: impl Fn(DVec2) -> Option<DVec3>) -> Image {
    paint(size, format(SampleType::F32, 3), |x, y, channel| {
        ray(dvec2(x.into(), y.into()) + 0.5).map_or(0.0, |ray| 0.5 + 0.4 * ray.normalize()[channel])
    })
}

fn pinhole(size: [u32; 2], degrees: f64, turn: DMat3) -> (Image, Shot) {
    let middle = DVec2::from(size.map(f64::from)) / 2.0;
    let photo = view(size, |at| Some(turn * (at - middle).extend(middle.y / (degrees.to_radians() / 2.0).tan())));
    let shot = Shot::pinhole(size, degrees.to_radians()).unwrap();
    (photo, shot.with_rotation(turn.transpose().to_cols_array_2d()).unwrap())
}

fn fisheye(degrees: f64, turn: DMat3) -> (Image, Shot) {
    let photo = view([160, 160], |at| {
        let lean = (at - 80.0) / 160.0 * degrees.to_radians();
        (at.distance(DVec2::splat(80.0)) < 85.0)
            .then(|| turn * (lean.normalize() * lean.length().sin()).extend(lean.length().cos()))
    });
    let shot = Shot::fisheye([160, 160], degrees.to_radians(), [80.0, 80.0]).unwrap();
    (photo, shot.with_rotation(turn.transpose().to_cols_array_2d()).unwrap())
}

fn expected(panorama: &Panorama<'_>, surface: Surface) -> Image {
    let [[fx, _, cx], [_, fy, cy], _] = panorama.camera_matrix();
    view(panorama.size(), |at| {
        let DVec2 { x, y } = (at - 0.5 - dvec2(cx, cy)) / dvec2(fx, fy);
        Some(match surface {
            Surface::Flat => DVec3::new(x, y, 1.0),
            Surface::Cylindrical => DVec3::new(x.sin(), y, x.cos()),
            _ => DVec3::new(x.sin() * y.cos(), y.sin(), x.cos() * y.cos()),
        })
    })
}

fn blended(warper: &Warper, photos: &[Image], warps: &[Warp]) -> Image {
    warper
        .mosaic(&Vec::from_iter(photos.iter().zip(warps).map(|(photo, warp)| Layer::new(photo.view(), warp))))
        .unwrap()
}

/// Turns that people make, which put edges and corners on the poles and the seam, and then random ones.
fn turns() -> impl Iterator<Item = DMat3> {
    let mut random = Random(3);
    let made = [[0.0; 3], [45.0, 0.0, 0.0], [0.0, 45.0, 0.0], [0.0, 90.0, 45.0], [90.0, 35.264_389_682_754_654, 45.0]];
    made.into_iter().chain((0..3).map(move |_| [(); 3].map(|()| random.between(-180.0, 180.0)))).map(rotation)
}

#[test]
fn a_cube_and_two_fisheyes_fill_the_sphere_with_no_line_or_hole() {
    for (case, turn) in turns().enumerate() {
        let cube = Vec::from_iter(CUBE.map(|face| pinhole([80, 80], 90.0, turn * rotation(face))));
        let pair =
            |degrees: f64| Vec::from_iter([CUBE[0], CUBE[2]].map(|lens| fisheye(degrees, turn * rotation(lens))));
        for (rig, pictures) in [cube, pair(195.0), pair(180.0)].into_iter().enumerate() {
            let (photos, shots): (Vec<Image>, Vec<Shot>) = pictures.into_iter().unzip();
            let surface = [Surface::Equirectangular, Surface::Cylindrical][usize::from(case % 4 == 3)];
            let panorama = Panorama::new(&shots, surface, [[256, 128], [301, 149]][case % 2]).unwrap();
            let gpus = GPUS.get(case).into_iter();
            for (name, warper) in CPUS.last().into_iter().chain(gpus).chain((case == 2).then(|| &*REFERENCE)) {
                let got = blended(warper, &photos, &panorama.warps().unwrap());
                assert_within(&got, &expected(&panorama, surface), 1.5, &format!("{name}, rig {rig}, turn {case}"));
            }
        }
    }
}

#[test]
fn every_backend_agrees_on_a_curved_output() {
    let lens = Calibration::new(
        [[70.0, 0.0, 49.0], [0.0, 72.0, 41.0], [0.0, 0.0, 1.0]],
        &[-0.2, 0.03, 0.001, 0.0],
        LensModel::Standard,
    );
    let (size, mut random) = ([100, 80], Random(5));
    let shots = [
        Shot::pinhole(size, 1.2),
        Shot::new(&lens.unwrap(), size),
        Shot::fisheye(size, 3.5, [48.0, 40.0]),
        Shot::new(&Calibration::equirectangular(size).unwrap(), size),
    ];
    for case in 0..16 {
        let angles =
            if case < 8 { [PI, FRAC_PI_2 * (case / 4) as f64, 0.0] } else { [(); 3].map(|()| random.between(-PI, PI)) };
        let shot = [shots[case % 4].clone().unwrap().turned(angles[0], angles[1], angles[2]).unwrap()];
        let surface = [Surface::Equirectangular, Surface::Cylindrical][case % 3 / 2];
        let warp = Panorama::new(&shot, surface, [340, 170]).unwrap().warps().unwrap()[0];
        // Beside a panorama's own poles the footprint is so long that a pyramid is read.
        let warp = warp.filter(EXACT_FILTERS[1 + case % 2]).antialias(case % 4 != 3);
        let source = noise(size, PixelFormat::RGB8);
        let wanted = reference(&source, &warp);
        for (name, warper) in some_backends(case) {
            assert_within(&warper.warp(&source, &warp).unwrap(), &wanted, 1.0, &format!("{name}, case {case}"));
        }
    }
}

#[test]
fn a_fisheyes_weight_falls_to_nothing_at_its_circle_on_every_backend() {
    let shots = [CUBE[0], CUBE[2]].map(|lens| fisheye(200.0, rotation(lens)).1);
    let photos = [0.2, 0.8].map(|grey| paint([160, 160], format(SampleType::F32, 1), |_, _, _| grey));
    let warps = Panorama::new(&shots, Surface::Equirectangular, [360, 180]).unwrap().warps().unwrap();
    let wanted = paint([360, 180], photos[0].format(), |x, y, _| {
        let (longitude, latitude) = ((f64::from(x) - 179.5).to_radians(), (f64::from(y) - 89.5).to_radians());
        0.2 + 0.6 * (((longitude.cos() * latitude.cos()).acos().to_degrees() - 80.0) / 20.0).clamp(0.0, 1.0)
    });
    for (name, warper) in all_backends() {
        // The weight has a floor of half a source pixel, which is 3% of the overlap.
        assert_within(&blended(warper, &photos, &warps), &wanted, 5.0, name);
    }
}

#[test]
fn a_canvas_that_fits_has_the_median_focal_length_and_the_shortest_arc() {
    let row =
        |yaws: &[f64]| Vec::from_iter(yaws.iter().map(|&yaw| pinhole([120, 80], 50.0, rotation([yaw, 0.0, 0.0])).1));
    let focal = 40.0 / 25f64.to_radians().tan();
    for yaws in [[-40.0, 0.0, 40.0], [140.0, 180.0, 220.0], [10.0, 50.0, 90.0]] {
        let shots = row(&yaws);
        let panorama = Panorama::fit(&shots, Surface::Cylindrical).unwrap();
        let span = focal * (80f64.to_radians() + 2.0 * (60.0 / focal).atan());
        assert!((panorama.camera_matrix()[0][0] - focal).abs() < 1e-6);
        assert!((span..span + 2.0).contains(&panorama.size()[0].into()) && panorama.size()[1] == 80, "{panorama:?}");
    }
    let ring = row(&[0.0, 60.0, 120.0, 180.0, 240.0, 300.0]);
    // The turn is rounded up to whole pixels, which makes a photo 80.004 high.
    assert_eq!(Panorama::fit(&ring, Surface::Cylindrical).unwrap().size(), [(TAU * focal).round() as u32, 82]);
    assert_eq!(Panorama::fit(&ring, Surface::Equirectangular).unwrap().size(), [538, 269]);
    assert!(matches!(Panorama::fit(&ring, Surface::Flat), Err(Error::Geometry(GeometryError::TooWideForFlat))));
    let upwards = [pinhole([120, 80], 50.0, rotation([0.0, 70.0, 0.0])).1];
    assert!(matches!(Panorama::fit(&upwards, Surface::Cylindrical), Err(Error::Geometry(GeometryError::SeesPole))));
    assert!(Panorama::fit(&[], Surface::Cylindrical).is_err());
}

#[test]
fn a_canvas_inside_the_pictures_has_no_background_and_is_large() {
    let row = |yaws: &[f64], pitch: f64| {
        Vec::from_iter(yaws.iter().map(|&yaw| pinhole([120, 80], 50.0, rotation([yaw, pitch, 3.0]))))
    };
    let rigs = [
        (row(&[-20.0, 15.0], 5.0), Surface::Flat, [150, 60]),
        (row(&[140.0, 180.0, 220.0], 10.0), Surface::Cylindrical, [190, 60]),
        (row(&[0.0, 60.0, 120.0, 180.0, 240.0, 300.0], 0.0), Surface::Cylindrical, [539, 60]),
        (row(&[170.0, 200.0], -30.0), Surface::Equirectangular, [130, 50]),
        (CUBE.map(|face| pinhole([80, 80], 90.0, rotation(face))).into(), Surface::Equirectangular, [252, 87]),
        (vec![pinhole([80, 80], 90.0, rotation(CUBE[4]))], Surface::Equirectangular, [252, 30]),
        (vec![pinhole([80, 80], 90.0, rotation(CUBE[5]))], Surface::Equirectangular, [252, 30]),
        (vec![fisheye(200.0, DMat3::IDENTITY)], Surface::Equirectangular, [150, 140]),
    ];
    for (case, (pictures, surface, least)) in rigs.into_iter().enumerate() {
        let (photos, shots): (Vec<Image>, Vec<Shot>) = pictures.into_iter().unzip();
        let panorama = Panorama::inside(&shots, surface).unwrap();
        assert!((0..2).all(|axis| panorama.size()[axis] >= least[axis]), "case {case}: {:?}", panorama.size());
        let got = blended(&CPUS[0].1, &photos, &panorama.warps().unwrap());
        assert_within(&got, &expected(&panorama, surface), 1.5, &format!("case {case}"));
    }
}

#[test]
fn coverage_finds_a_picture_or_a_gap_that_misses_the_outputs_edge() {
    let coverage = |shot: Shot, size: [u32; 2]| {
        Panorama::new(&[shot], Surface::Equirectangular, [200, 100]).unwrap().warps().unwrap()[0].coverage(size)
    };
    assert_eq!(coverage(pinhole([40, 30], 20.0, rotation([70.0, 20.0, 0.0])).1, [40, 30]), Coverage::Partial);
    assert_eq!(coverage(fisheye(220.0, rotation(CUBE[2])).1, [160, 160]), Coverage::Partial);
    let whole = Shot::new(&Calibration::equirectangular([64, 32]).unwrap(), [64, 32]).unwrap();
    assert_eq!(coverage(whole.turned(1.0, 1.0, 1.0).unwrap(), [64, 32]), Coverage::Full);
}

#[test]
fn a_panorama_that_is_turned_by_whole_columns_is_copied() {
    let (size, source) = ([360, 180], noise([360, 180], PixelFormat::RGB8));
    let shot = Shot::new(&Calibration::equirectangular(size).unwrap(), size).unwrap();
    for degrees in [0u32, 90, 180, 333] {
        let shots = [shot.turned(f64::from(degrees).to_radians(), 0.0, 0.0).unwrap()];
        let warp = Panorama::fit(&shots, Surface::Equirectangular).unwrap().warps().unwrap()[0].filter(Filter::Kaiser);
        let wanted =
            paint(size, source.format(), |x, y, c| f64::from(pixel(&source, (x + 360 - degrees) % 360, y)[c]) / 255.0);
        for (name, warper) in all_backends() {
            assert_within(&warper.warp(&source, &warp).unwrap(), &wanted, 0.0, &format!("{name}, {degrees}"));
        }
    }
}
