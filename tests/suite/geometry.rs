//! Homographies, quads, figures and fitting: check values, known failures of other tools, and properties.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use quadwarp::geometry::*;
use quadwarp::glam::{DMat3, DVec2, dvec2};

use crate::support::{Random, opencv, quad};

/// The same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_maps(map: &Homography, from: [DVec2; 4], to: [impl Into<DVec2>; 4], tolerance: f64) {
    for (from, to) in from.into_iter().zip(to.map(Into::into)) {
        let image = map.map_point(from).unwrap();
        assert!(image.distance(to) <= tolerance, "{from} goes to {image}, not {to}");
    }
}

fn quads() -> impl Strategy<Value = Quad> {
    (any::<u64>(), -3.0..5.0f64, -3.0..3.0f64, any::<bool>()).prop_map(|(seed, scale, angle, mirrored)| {
        let corners = Random(seed).quad([-0.3, 0.2], [1.0, 1.0]).corners();
        let flip = dvec2(if mirrored { -1.0 } else { 1.0 }, 1.0);
        Quad::new(corners.map(|corner| DVec2::from_angle(angle).rotate(corner * flip) * 10f64.powf(scale))).unwrap()
    })
}

fn between(a: &Quad, b: &Quad) -> Homography {
    Homography::from_quads(a, b).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn corners_meet_and_inverses_and_products_agree(a in quads(), b in quads(), c in quads()) {
        assert_maps(&between(&a, &b), a.corners(), b.corners(), 1e-10 * b.area().sqrt());
        assert_maps(&between(&a, &b).inverse(), b.corners(), a.corners(), 1e-10 * a.area().sqrt());
        assert_maps(&between(&a, &b).then(&between(&b, &c)).unwrap(), a.corners(), c.corners(), 1e-9 * c.area().sqrt());
        assert_maps(&a.map_to_unit_square().unwrap(), a.corners(), Quad::UNIT.corners(), 1e-10);
        prop_assert_eq!(between(&a, &b).is_mirrored(), a.is_clockwise() != b.is_clockwise());
    }

    #[test]
    fn every_convention_round_trips_at_any_scale(seed: u64, scale in -200.0..200.0f64) {
        let (a, b) = (Random(seed).quad([0.0, 0.0], [300.0, 200.0]), Random(!seed).quad([9.0, 5.0], [100.0, 400.0]));
        for &convention in Convention::ALL {
            let rows = between(&a, &b).to_rows(convention).map(|row| row.map(|entry| entry * -10f64.powf(scale)));
            assert_maps(&Homography::from_rows(rows, convention).unwrap(), a.corners(), b.corners(), 1e-8);
        }
        let pillow = Homography::from_numbers(&between(&a, &b).to_pillow().unwrap(), Convention::Pillow).unwrap();
        assert_maps(&pillow, a.corners(), b.corners(), 1e-8);
    }

    #[test]
    fn points_stay_on_their_line_and_conic(target in quads(), angle in -3.0..3.0f64, turn in 0.0..6.0f64) {
        let (map, size) = (target.map_from_unit_square().unwrap(), target.area().sqrt());
        let point = dvec2(0.5, 0.45) + DVec2::from_angle(angle).rotate(DVec2::from_angle(turn) * dvec2(0.3, 0.1));
        let image = map.map_point(point).unwrap();
        let conic = map.map_conic(&Conic::ellipse([0.5, 0.45], [0.3, 0.1], angle).unwrap());
        prop_assert!(conic.distance(image) < 1e-9 * size);
        let ellipse = conic.to_ellipse().unwrap();
        let local = DVec2::from_angle(-ellipse.angle).rotate(image - ellipse.center) / dvec2(ellipse.semi_major, ellipse.semi_minor);
        prop_assert!((local.length() - 1.0).abs() < 1e-8 && ellipse.semi_major >= ellipse.semi_minor);
        prop_assert!(map.map_line(&Line::through(point, dvec2(0.1, 0.9)).unwrap()).unwrap().distance(image).abs() < 1e-9 * size);
    }

    #[test]
    fn a_fit_recovers_the_map_from_shuffled_pairs(a in quads(), b in quads(), seed: u64, extra in 0..20usize) {
        let mut random = Random(seed);
        let mut from = vec![a.corners()[2], a.corners()[0], a.corners()[1], a.corners()[3]];
        from.extend((0..extra).map(|_| a.map_from_unit_square().unwrap().map_point([random.next(), random.next()]).unwrap()));
        let to: Vec<DVec2> = from.iter().map(|&point| between(&a, &b).map_point(point).unwrap()).collect();
        let fit = Homography::fit(&from, &to).unwrap();
        assert_maps(&fit.homography, a.corners(), b.corners(), 1e-9 * b.area().sqrt());
        prop_assert!(fit.homography.knows_front() && fit.rms_error < 1e-9 * b.area().sqrt());
    }

    #[test]
    fn any_numbers_give_an_error_or_a_finite_map(numbers in prop::array::uniform9(prop::num::f64::ANY)) {
        let is_finite = |map: Homography| map.matrix().is_finite() && map.inverse().matrix().is_finite();
        prop_assert!(Homography::from_numbers(&numbers, Convention::OpenCv).map_or(true, is_finite));
        let corners: [[f64; 2]; 4] = numbers.as_chunks().0.try_into().unwrap();
        prop_assert!(Quad::new(corners).and_then(|quad| quad.map_to_unit_square()).map_or(true, is_finite));
        prop_assert!(Homography::fit(&corners, &Quad::UNIT.corners().map(Into::into)).map_or(true, |fit| is_finite(fit.homography)));
    }
}

#[test]
fn quad_to_quad_check_value() {
    let map =
        between(&quad([[10.0, 20.0], [300.0, 40.0], [280.0, 260.0], [30.0, 200.0]]), &Quad::frame([400, 300]).unwrap());
    assert!(map.map_point([150.0, 130.0]).unwrap().distance(dvec2(215.863_816_892_2, 139.747_919_410_0)) < 1e-9);
}

#[test]
fn a_last_entry_of_zero_and_map_coordinates() {
    let (road, frame) =
        (quad([[320.0, 512.0], [960.0, 512.0], [1280.0, 1024.0], [0.0, 1024.0]]), Quad::frame([1280, 1024]).unwrap());
    assert_eq!(between(&road, &frame).matrix().z_axis.z, 0.0);
    assert_maps(&between(&road, &frame), road.corners(), frame.corners(), 1e-9);
    assert_eq!(between(&frame, &road).to_pillow(), Err(GeometryError::NoPillowForm));

    let plot = quad([
        [396_388.56, 5_782_566.0],
        [396_477.0, 5_782_564.0],
        [396_475.0, 5_782_467.5],
        [396_386.56, 5_782_469.5],
    ]);
    let frame = Quad::frame([22_992, 25_095]).unwrap();
    assert_maps(&between(&plot, &frame), plot.corners(), frame.corners(), 1e-4);
    assert_maps(
        &Homography::fit(&plot.corners(), &frame.corners()).unwrap().homography,
        plot.corners(),
        frame.corners(),
        1e-4,
    );
}

#[test]
fn pairs_need_not_go_round_a_quad() {
    let from = [[513.0, 513.0], [511.0, 511.0], [511.0, 513.0], [513.0, 511.0]];
    let to = [[514.0, 513.0], [510.0, 511.0], [512.0, 513.0], [512.0, 511.0]];
    let inverse = Homography::fit(&from, &to).unwrap().homography.inverse().matrix();
    let expected = DMat3::from_cols_array(&[1.0, -1.0, 512.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]).transpose();
    assert!((inverse / inverse.z_axis.z).abs_diff_eq(expected, 1e-6), "{inverse}");
}

#[test]
fn bad_figures_name_their_fault() {
    use GeometryError::*;
    let crossed = Quad::new([[0.0, 0.0], [9.0, 0.0], [0.0, 7.0], [9.0, 7.0]]).unwrap_err();
    assert!(
        crossed.to_string().contains("sides cross") && crossed.to_string().contains("\"0,0 9,0 9,7 0,7\""),
        "{crossed}"
    );
    assert_eq!(Quad::new([[0.0, 0.0], [9.0, 0.0], [2.0, 2.0], [0.0, 9.0]]), Err(ConcaveQuad { corner: 2 }));
    assert_eq!(Quad::new([[0.0, 0.0], [0.1, 0.1], [0.3, 0.3], [0.0, 9.0]]), Err(FlatQuad { corner: 1 }));
    assert!(matches!(Quad::new([[0.0, f64::NAN], [9.0, 0.0], [9.0, 9.0], [0.0, 9.0]]), Err(NotFinite { .. })));
    assert!(Quad::new(Quad::UNIT.corners().map(|corner| corner * 1e-20)).is_ok());
    for singular in [[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], [0.0; 9]] {
        assert_eq!(Homography::from_numbers(&singular, Convention::OpenCv), Err(Singular));
    }
    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    for collinear in [
        [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [3.0, 3.0]],
        [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [0.0, 3.0]],
        [[1.0; 2]; 4],
    ] {
        assert_eq!(Homography::fit(&collinear, &square), Err(Collinear));
        assert_eq!(Homography::fit(&square, &collinear), Err(Collinear));
        assert_eq!(Ransac::new(1.0).unwrap().fit(&collinear, &square), Err(Collinear));
    }
    assert_eq!(Homography::fit(&square[..3], &square[..3]), Err(TooFewPoints { found: 3 }));
    assert_eq!(Line::through([1.0, 1.0], [1.0, 1.0]), Err(NoLine));
}

#[test]
fn conventions_mean_what_other_tools_mean() {
    // Doubling about pixel (0, 0)'s centre leaves that centre alone.
    assert_eq!(opencv(&[2.0, 0.0, 0.0, 0.0, 2.0, 0.0]).map_point([0.5, 1.5]), Some(dvec2(0.5, 2.5)));
    let map = Homography::from_rows([[2.0, 0.0, 8.0], [0.0, 4.0, 0.0], [0.0, 0.0, 1.0]], Convention::Edges).unwrap();
    assert_eq!(map.to_pillow().unwrap(), [0.5, 0.0, -4.0, 0.0, 0.25, 0.0, 0.0, 0.0]);
    let map = Homography::from_rows([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, 10.0]], Convention::Edges).unwrap();
    assert_eq!(map.to_css(), "matrix3d(1, 4, 0, 7, 2, 5, 0, 8, 0, 0, 1, 0, 3, 6, 0, 10)");
}

/// Sends the line y = 1 to infinity, with y < 1 in front.
fn with_horizon() -> Homography {
    let rows = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -1.0, 1.0]];
    Homography::from_rows(rows, Convention::Edges).unwrap().with_front_at([0.0, 0.0])
}

#[test]
fn a_circle_misses_touches_or_crosses_the_horizon() {
    let kind = |radius| with_horizon().map_conic(&Conic::circle([0.0, 0.0], radius).unwrap()).kind();
    assert_eq!([0.99, 1.0, 1.01].map(kind), [ConicKind::Ellipse, ConicKind::Parabola, ConicKind::Hyperbola]);
    for degenerate in [[1.0, 0.0, -1.0, 0.0, 0.0, 0.0], [1.0, 0.0, 1.0, 0.0, 0.0, 1.0]] {
        assert_eq!(Conic::from_coefficients(degenerate).unwrap().kind(), ConicKind::Degenerate);
    }
}

#[test]
fn figures_are_cut_at_the_horizon() {
    let map = with_horizon();
    assert_eq!([1.0, 2.0].map(|y| map.map_point([0.0, y])), [None; 2]);
    assert_eq!(map.map_line(&Line::through([0.0, 1.0], [3.0, 1.0]).unwrap()), None);
    assert!(map.horizon().unwrap().distance([5.0, -1.0]).abs() < 1e-12);
    let polygon = map.map_polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 3.0], [0.0, 3.0]]);
    assert!(polygon.len() == 4 && polygon.iter().all(|vertex| vertex.y >= 0.0) && polygon[2].y > 1e8, "{polygon:?}");
    let [least, most] = map.map_box_within([[1.0, 0.5], [2.0, 3.0]], [100, 10]).unwrap();
    assert!(least.abs_diff_eq(dvec2(2.0, 1.0), 1e-9) && most.abs_diff_eq(dvec2(22.0, 10.0), 1e-9), "{least} {most}");
    assert_eq!(map.map_box_within([[-9.0, 2.0], [9.0, 3.0]], [100, 100]), None);
    assert_eq!(map.map_quad(&Quad::frame([2, 2]).unwrap()), Err(GeometryError::Unbounded));
}

#[test]
fn ransac_finds_the_inliers_and_least_squares_reports_the_noise() {
    let mut random = Random(3);
    let (frame, target) = (Quad::frame([800, 600]).unwrap(), random.quad([50.0, 20.0], [700.0, 500.0]));
    let from: Vec<DVec2> = (0..300).map(|_| dvec2(random.between(0.0, 800.0), random.between(0.0, 600.0))).collect();
    let mut noisy = |(index, &point): (usize, &DVec2)| {
        let miss = if index % 5 < 2 { 0.5 } else { random.between(10.0, 300.0) };
        between(&frame, &target).map_point(point).unwrap() + DVec2::from_angle(random.between(0.0, 6.3)) * miss
    };
    let to: Vec<DVec2> = from.iter().enumerate().map(&mut noisy).collect();
    let fit = Ransac::new(2.0).unwrap().seed(5).fit(&from, &to).unwrap();
    assert_eq!(fit.inliers, (0..300).filter(|index| index % 5 < 2).collect::<Vec<_>>());
    assert!((0.45..=0.5).contains(&fit.rms_error), "{}", fit.rms_error);
    assert_maps(&fit.homography, frame.corners(), target.corners(), 0.6);
    assert_eq!(fit, Ransac::new(2.0).unwrap().seed(5).fit(&from, &to).unwrap());
    assert!(Homography::fit(&from, &to).unwrap().rms_error > 50.0);
}

#[test]
fn the_true_shape_of_a_photographed_rectangle() {
    let photo = [4000, 3000];
    let seen = |yaw: f64, fov: f64| {
        let pose = Pose::new([-2000.0 * yaw, -900.0, 2000.0], yaw, 0.4, 0.1).unwrap();
        quadwarp::Warp::view([850, 1100], pose, fov, photo)
            .unwrap()
            .homography([850, 1100])
            .map_quad(&Quad::frame([850, 1100]).unwrap())
            .unwrap()
    };
    let focal = 1500.0 / 0.35f64.tan();
    for lens in [FocalLength::Unknown, FocalLength::Pixels(focal), FocalLength::Equivalent35mm(focal * 43.27 / 5000.0)]
    {
        assert!((seen(0.3, 0.7).true_aspect(photo, lens).unwrap() - 850.0 / 1100.0).abs() < 1e-9);
    }
    // With two sides parallel the quad says nothing of the lens.
    assert_eq!(
        seen(0.0, 0.7).true_aspect(photo, FocalLength::Unknown),
        seen(0.0, 0.7).true_aspect(photo, FocalLength::Equivalent35mm(28.0))
    );
    assert_eq!(quad([[10.0, 0.0], [90.0, 0.0], [100.0, 30.0], [0.0, 30.0]]).flat_size(2.0), Ok([100, 50]));
}
