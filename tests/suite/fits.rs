//! Corners, landmarks and feature matches as detectors give them.

use quadwarp::geometry::{FocalLength, GeometryError, Model, Ransac};
use quadwarp::glam::{DVec2, dvec2};
use quadwarp::recipe::{Command, Recipe, RecipeError, Size, Warning};
use quadwarp::{Homography, Quad};

use crate::support::*;

const SCAN: [u32; 2] = [2480, 3508];

fn scattered(random: &mut Random, count: usize) -> Vec<DVec2> {
    (0..count).map(|_| dvec2(random.between(0.0, 800.0), random.between(0.0, 600.0))).collect()
}

fn truth(random: &mut Random) -> Homography {
    Homography::from_quads(&Quad::frame([800, 600]).unwrap(), &random.quad([50.0, 20.0], [700.0, 500.0])).unwrap()
}

/// Where the points go, each off by up to half a pixel.
fn seen(random: &mut Random, map: &Homography, points: &[DVec2]) -> Vec<DVec2> {
    let mut noise = || dvec2(random.between(-0.5, 0.5), random.between(-0.5, 0.5));
    points.iter().map(|&point| map.map_point(point).unwrap() + noise()).collect()
}

#[test]
fn word_boxes_on_a_flat_scan_keep_their_shape() {
    let size = |corners| {
        Recipe::new(Command::Rectify)
            .set_corners(corners)
            .resolve(SCAN, FocalLength::Unknown, None)
            .unwrap()
            .warp
            .size()
    };
    for (corners, expected) in [
        ([[203.0, 3378.0], [282.0, 3381.0], [282.0, 3405.0], [202.0, 3402.0]], [80, 24]),
        ([[2228.0, 884.0], [2308.0, 880.0], [2309.0, 904.0], [2229.0, 907.0]], [80, 24]),
        ([[1120.0, 947.0], [1420.0, 945.0], [1421.0, 971.0], [1121.0, 970.0]], [300, 25]),
    ] {
        assert!(
            (0..2).all(|axis| size(corners)[axis].abs_diff(expected[axis]) <= expected[axis] / 10),
            "{:?}",
            size(corners)
        );
    }
    let mut random = Random(5);
    for round in 0..20_000 {
        let height = random.between(14.0, 200.0);
        let sides = dvec2(height * random.between(0.5, 11.0), height);
        let (at, turn) = (
            dvec2(random.between(0.0, 2400.0), random.between(0.0, 3400.0)),
            DVec2::from_angle(random.between(-0.2, 0.2)),
        );
        let quad = Quad::new(Quad::UNIT.corners().map(|corner| (at + turn.rotate(corner * sides)).round())).unwrap();
        let aspect =
            quad.true_aspect(SCAN, [FocalLength::Unknown, FocalLength::Equivalent35mm(50.0)][round % 2]).unwrap();
        assert!((aspect * sides.y / sides.x - 1.0).abs() < 0.15, "{aspect} for {sides} at {quad:?}");
    }
}

#[test]
fn the_true_shape_has_no_jump_as_a_corner_moves() {
    for (corners, photo) in [
        ([[1120.0, 947.0], [1420.0, 945.0], [1421.0, 1011.0], [1121.0, 1010.0]], SCAN),
        ([[900.0, 700.0], [3000.0, 720.0], [3600.0, 2500.0], [400.0, 2500.0]], [4000, 3000]),
    ] {
        let aspect = |step: i32| {
            let mut moved = corners;
            moved[1][1] += f64::from(step) / 100.0;
            quad(moved).true_aspect(photo, FocalLength::Unknown).unwrap()
        };
        assert!((-4000..4000).all(|step| (aspect(step + 1) / aspect(step) - 1.0).abs() < 0.002), "{corners:?}");
    }
}

#[test]
fn corners_in_any_order_come_out_upright() {
    for upright in [
        [[1604.0, 934.0], [1693.0, 797.0], [1693.0, 923.0], [1627.0, 1095.0]],
        [[255.0, 551.0], [482.0, 516.0], [481.0, 580.0], [254.0, 615.0]],
        [[0.0, 5.0], [5.0, 0.0], [10.0, 5.0], [5.0, 10.0]],
    ] {
        let orders = (0..256).map(|digits| [0, 2, 4, 6].map(|shift| (digits >> shift) & 3));
        for order in orders.filter(|order| (0..4).all(|index| order.contains(&index))) {
            assert_eq!(Quad::from_unordered(order.map(|index: usize| upright[index])), Ok(quad(upright)));
        }
    }
    let dented = [[0.0, 0.0], [9.0, 9.0], [9.0, 0.0], [6.0, 3.0]];
    assert_eq!(Quad::from_unordered(dented), Err(GeometryError::ConcaveQuad { corner: 3 }));
    let zigzag = [[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [9.0, 9.0]];
    assert!(matches!(Quad::new(zigzag), Err(GeometryError::CrossedQuad { .. })));
    assert!(Warning::Mirrored.to_string().contains("--sort-corners"));

    let page = [[56.0, 65.0], [368.0, 52.0], [28.0, 387.0], [389.0, 390.0]];
    let map = Homography::from_corners(page, zigzag).unwrap();
    assert!(page.iter().zip(zigzag).all(|(&from, to)| map.map_point(from).unwrap().distance(to.into()) < 1e-9));
    assert!(matches!(
        Homography::from_corners(page, Quad::UNIT.corners().map(Into::into)),
        Err(GeometryError::CrossedQuad { .. })
    ));
}

#[test]
fn affine_maps_and_similarities_from_few_pairs_and_from_many_wrong_ones() {
    let mut random = Random(9);
    for (model, numbers) in
        [(Model::Affine, [0.9, 0.3, 12.0, -0.1, 1.2, -7.0]), (Model::Similarity, [0.8, -0.6, 30.0, 0.6, 0.8, -4.0])]
    {
        let (map, from) = (opencv(&numbers), scattered(&mut random, 200));
        let off = |fit: &Homography| {
            from.iter().map(|&at| fit.map_point(at).unwrap().distance(map.map_point(at).unwrap())).fold(0.0, f64::max)
        };
        let (exact, few): (Vec<DVec2>, _) =
            (from.iter().map(|&at| map.map_point(at).unwrap()).collect(), model.least_pairs());
        assert_eq!(Model::for_pairs(few), model);
        for fit in [
            model.fit(&from[..few], &exact[..few]),
            Ransac::new(1.0).unwrap().model(model).fit(&from[..few], &exact[..few]),
        ] {
            assert!(fit.is_ok_and(|fit| off(&fit.homography) < 1e-9 && fit.homography.is_affine()), "{model}");
        }
        assert!(matches!(model.fit(&from[..few - 1], &exact[..few - 1]), Err(GeometryError::TooFewPairs { .. })));
        assert!(matches!(model.fit(&[from[0]; 3], &exact[..3]), Err(GeometryError::Undetermined { .. })));

        let to = [seen(&mut random, &map, &from[..30]), scattered(&mut random, 170)].concat();
        let fit = Ransac::new(1.5).unwrap().model(model).fit(&from, &to).unwrap();
        assert!(fit.inliers == (0..30).collect::<Vec<_>>() && off(&fit.homography) < 0.6, "{model}: {fit:?}");
    }
}

#[test]
fn ransac_refuses_noise_and_accepts_a_handful() {
    let mut random = Random(13);
    for (round, count) in [8, 20, 100, 100, 100, 1000].into_iter().cycle().take(60).enumerate() {
        let (from, to) = (scattered(&mut random, count), scattered(&mut random, count));
        let model = Model::ALL[round / 6 % 3];
        let fit = Ransac::new(3.0).unwrap().model(model).fit(&from, &to);
        assert!(matches!(fit, Err(GeometryError::NoConsensus { .. })), "{model}, {count}: {fit:?}");
    }
    for (good, wrong) in [(4, 0), (5, 0), (6, 0), (6, 1), (6, 2), (8, 8), (12, 40)].into_iter().cycle().take(70) {
        let (map, mut from) = (truth(&mut random), scattered(&mut random, good + wrong));
        from[..4].copy_from_slice(&random.quad([150.0, 100.0], [500.0, 400.0]).corners());
        let to = [seen(&mut random, &map, &from[..good]), scattered(&mut random, wrong)].concat();
        assert_eq!(
            Ransac::new(3.0).unwrap().fit(&from, &to).map(|fit| fit.inliers),
            Ok((0..good).collect()),
            "{wrong} wrong"
        );
    }
}

#[test]
fn a_point_that_many_pairs_share_counts_once() {
    let mut random = Random(17);
    for seed in 0..60 {
        let (map, from, shared) = (truth(&mut random), scattered(&mut random, 42), scattered(&mut random, 1)[0]);
        let crowd =
            if seed % 2 == 0 { vec![shared; 27] } else { seen(&mut random, &Homography::IDENTITY, &[shared; 27]) };
        let to = [seen(&mut random, &map, &from[..15]), crowd].concat();
        let (from, to) = if seed % 3 == 0 { (&to, &from) } else { (&from, &to) };
        assert_eq!(
            Ransac::new(3.0).unwrap().seed(seed).fit(from, to).map(|fit| fit.inliers),
            Ok((0..15).collect()),
            "{seed}"
        );
    }
    // Ten copies of each of 20 wrong pairs are no more evidence than one.
    let (from, to) = (scattered(&mut random, 20).repeat(10), scattered(&mut random, 20).repeat(10));
    assert!(matches!(Ransac::new(3.0).unwrap().fit(&from, &to), Err(GeometryError::NoConsensus { .. })));
}

#[test]
fn warnings_fit_the_case() {
    let warnings = |recipe: &Recipe| recipe.resolve([960, 720], FocalLength::Unknown, None).unwrap().warnings;
    let mut far = Recipe::new(Command::View);
    assert_eq!(
        warnings(far.set("position", "5000,0,200").unwrap().set("pitch", "75").unwrap()),
        [Warning::NothingShows]
    );
    assert_eq!(warnings(far.set("border", "repeat").unwrap()), []);
    let mut fractions = Recipe::new(Command::Rectify);
    fractions.set_corners([[0.1, 0.1], [0.9, 0.15], [0.95, 0.9], [0.05, 0.85]]).set_size(Size::Pixels([9, 9]));
    let refusal = fractions.resolve([960, 720], FocalLength::Unknown, None).unwrap_err();
    assert!(matches!(refusal, RecipeError::Doubtful(Warning::Fractions)), "{refusal}");
    assert_eq!(warnings(fractions.clone().set_as_given(true)), [Warning::Fractions]);
    assert_eq!(warnings(fractions.set("corners", "0.1%,0.1% 0.9%,0.1% 1%,1% 0%,1%").unwrap()), []);
}
