//! Tilts, projections, cameras and cuboids.

use proptest::prelude::*;
use quadwarp::Warp;
use quadwarp::geometry::*;
use quadwarp::glam::{DMat4, DVec3, dcamera, dvec3};

use crate::geometry::{assert_maps, seeded};
use crate::support::{Random, quad};

pub fn clip_spaces() -> impl Iterator<Item = ClipSpace> {
    use DepthRange::*;
    let depths = [ZeroToOne, MinusOneToOne, OneToZero, OneToMinusOne];
    [Handedness::Left, Handedness::Right]
        .into_iter()
        .flat_map(move |hand| depths.map(|depth| ClipSpace::new(hand, depth)))
}

fn ahead(clip: ClipSpace, distance: f64) -> f64 {
    if clip.handedness == Handedness::Left { distance } else { -distance }
}

fn project(matrix: DMat4, point: DVec3) -> DVec3 {
    let image = matrix * point.extend(1.0);
    image.truncate() / image.w
}

#[test]
fn tilt_check_values() {
    let cases = [
        ([0.0, 0.0, 30.0], 829, [[94.0, 174.0], [734.0, 174.0], [734.0, 654.0], [94.0, 654.0]]),
        (
            [20.0, 50.0, 30.0],
            829,
            [[7.8446, 334.8302], [676.1415, 155.8162], [775.9604, 484.5551], [226.5127, 598.6568]],
        ),
        (
            [-35.0, -60.0, 75.0],
            1009,
            [[421.0767, 377.3732], [897.0259, 497.5844], [753.4537, 884.9245], [97.2152, 510.6402]],
        ),
    ];
    for (angles, side, corners) in cases {
        let [rotate, tilt, fov] = angles.map(f64::to_radians);
        let tilt = Tilt::new(rotate, tilt, fov).unwrap();
        assert_eq!(tilt.canvas([640, 480]), [side; 2]);
        assert_maps(
            &tilt.homography([640, 480], [side; 2]).unwrap(),
            Quad::frame([640, 480]).unwrap().corners(),
            corners,
            1e-4,
        );
    }
    let extreme =
        Tilt::new((640.0f64 / 480.0).atan(), 0.3, 0.6).unwrap().matrix([640, 480], ClipSpace::OPENGL).unwrap();
    assert!((project(extreme, dvec3(320.0, 240.0, 0.0)).y - 1.0).abs() < 1e-12);
}

#[test]
fn eighteen_frustum_points_under_every_convention() {
    let (near, far, fov, aspect) = (0.5, 40.0, 1.1f64, 1.6);
    let top = near * (fov / 2.0).tan();
    for clip in clip_spaces() {
        let centred =
            (Projection::perspective(fov, aspect, near, far, clip), [-top * aspect, top * aspect], [-top, top]);
        let shifted = (Projection::frustum([-0.1, 0.7], [0.2, 0.5], near, far, clip), [-0.1, 0.7], [0.2, 0.5]);
        for (projection, across, up) in [centred, shifted] {
            let projection = projection.unwrap();
            for (distance, depth) in [near, far].into_iter().zip(clip.depth.ends()) {
                for (x, y) in [-1.0, 0.0, 1.0].into_iter().flat_map(|x| [-1.0, 0.0, 1.0].map(|y| (x, y))) {
                    let along =
                        |[low, high]: [f64; 2], t: f64| (low + (high - low) * (t + 1.0) / 2.0) * distance / near;
                    let point = dvec3(along(across, x), along(up, y), ahead(clip, distance));
                    assert!(project(projection.matrix(), point).abs_diff_eq(dvec3(x, y, depth), 1e-12), "{clip:?}");
                    assert!(
                        project(projection.inverse_matrix(), dvec3(x, y, depth)).abs_diff_eq(point, 1e-10),
                        "{clip:?}"
                    );
                }
            }
        }
        let endless = Projection::perspective(fov, aspect, near, f64::INFINITY, clip).unwrap().matrix();
        let depths = [near, 1e14].map(|distance| project(endless, dvec3(0.0, 0.0, ahead(clip, distance))).z);
        assert!((0..2).all(|end| (depths[end] - clip.depth.ends()[end]).abs() < 1e-12), "{clip:?}");
    }
}

#[test]
fn projections_equal_glams_where_it_has_the_case() {
    let left_opengl = ClipSpace::new(Handedness::Left, DepthRange::MinusOneToOne);
    let reversed = ClipSpace::new(Handedness::Right, DepthRange::OneToZero);
    for (clip, far, expected) in [
        (ClipSpace::OPENGL, 90.0, dcamera::rh::proj::opengl::perspective(1.0, 1.5, 0.3, 90.0)),
        (left_opengl, 90.0, dcamera::lh::proj::opengl::perspective(1.0, 1.5, 0.3, 90.0)),
        (ClipSpace::DIRECT3D, 90.0, dcamera::lh::proj::directx::perspective(1.0, 1.5, 0.3, 90.0)),
        (ClipSpace::WGPU, f64::INFINITY, dcamera::rh::proj::directx::perspective_infinite(1.0, 1.5, 0.3)),
        (reversed, f64::INFINITY, dcamera::rh::proj::directx::perspective_infinite_reverse(1.0, 1.5, 0.3)),
    ] {
        assert!(
            Projection::perspective(1.0, 1.5, 0.3, far, clip).unwrap().matrix().abs_diff_eq(expected, 1e-14),
            "{clip:?}"
        );
    }
}

#[test]
fn camera_check_values() {
    let pose = |position: [f64; 3], [yaw, pitch, roll]: [f64; 3]| {
        Pose::new(position, yaw.to_radians(), pitch.to_radians(), roll.to_radians()).unwrap()
    };
    for clip in clip_spaces() {
        let projection = Projection::perspective(60f64.to_radians(), 16.0 / 9.0, 0.1, 100.0, clip).unwrap();
        let camera = Camera::new(pose([1.0, 2.0, 3.0], [20.0, -10.0, 5.0]), projection);
        let ([near, far], seen) = (clip.depth.ends(), camera.project([3.0, 1.0, -4.0]).unwrap());
        assert!(
            seen.abs_diff_eq(
                dvec3(-0.071_405_552_8, 0.054_452_444_8, near + (far - near) * 1.974_671_709_2 / 2.0),
                1e-9
            )
        );
        assert!(camera.unproject(seen).unwrap().abs_diff_eq(dvec3(3.0, 1.0, -4.0), 1e-9));
        assert_eq!(camera.project([1.0, 2.0, 9.0]), None);
        let floor = DMat4::from_rotation_x(-1.5) * DMat4::from_scale(DVec3::splat(0.01));
        let there = camera.homography(floor, [64, 48], [80, 45]).unwrap().map_point([32.0, 24.0]).unwrap();
        assert!((there.x / 40.0 - 1.0 - camera.project([0.0; 3]).unwrap().x).abs() < 1e-9);
        assert!(
            camera
                .birds_eye(floor, [64, 48], [80, 45])
                .unwrap()
                .map_point(there)
                .unwrap()
                .distance([32.0, 24.0].into())
                < 1e-9
        );
    }
    let view = Warp::view([640, 480], pose([100.0, -50.0, 700.0], [-10.0, 5.0, 15.0]), 60f64.to_radians(), [800, 600])
        .unwrap();
    let corners = [[175.0550, 207.7641], [605.5484, 59.6296], [720.8845, 423.3930], [248.9571, 525.6550]];
    assert_maps(&view.homography([640, 480]), Quad::frame([640, 480]).unwrap().corners(), corners, 1e-4);
}

#[test]
fn a_quad_viewport() {
    let parallelogram = quad([[-1.0, -0.6], [0.9, -0.8], [1.2, 0.7], [-0.7, 0.9]]);
    let expected = DMat4::from_cols_array_2d(&[
        [1.030_927_835_1, -0.206_185_567_0, -0.092_783_505_2, 0.0],
        [0.137_457_044_7, 1.305_841_924_4, -0.079_037_800_7, 0.0],
        [0.0, 0.0, 1.111_111_111_1, -1.111_111_111_1],
        [0.0, 0.0, 1.0, 0.0],
    ]);
    assert!(
        Projection::from_viewport(&parallelogram, 1.0, 10.0, ClipSpace::DIRECT3D)
            .unwrap()
            .matrix()
            .abs_diff_eq(expected.transpose(), 1e-9)
    );

    let keystone = quad([[-1.0, -0.6], [0.9, -0.8], [0.6, 0.7], [-0.4, 0.9]]);
    for clip in clip_spaces() {
        let (matrix, [start, end]) =
            (Projection::from_viewport(&keystone, 2.0, 10.0, clip).unwrap().matrix(), clip.depth.ends());
        let mut deepest: f64 = 0.0;
        for (corner, unit) in keystone.corners().into_iter().zip(Quad::UNIT.corners()) {
            let [near, far] = [1.0, 5.0].map(|scale| project(matrix, corner.extend(ahead(clip, 2.0)) * scale));
            assert!(
                near.abs_diff_eq((unit * 2.0 - 1.0).extend(start), 1e-12)
                    && far.truncate().abs_diff_eq(near.truncate(), 1e-12)
            );
            deepest = deepest.max((far.z - start) / (end - start));
        }
        assert!((deepest - 1.0).abs() < 1e-12);
        let rectangle =
            Projection::from_viewport(&quad([[-0.1, 0.2], [0.7, 0.2], [0.7, 0.5], [-0.1, 0.5]]), 2.0, 10.0, clip)
                .unwrap();
        assert!(
            rectangle
                .matrix()
                .abs_diff_eq(Projection::frustum([-0.1, 0.7], [0.2, 0.5], 2.0, 10.0, clip).unwrap().matrix(), 1e-12)
        );
    }
}

#[test]
fn bad_cameras_name_their_fault() {
    use GeometryError::*;
    let perspective =
        |fov, aspect, near, far| Projection::perspective(fov, aspect, near, far, ClipSpace::WGPU).unwrap_err();
    for (near, far) in [(2.0, 2.0), (3.0, 1.0), (0.0, 1.0), (-1.0, 1.0), (f64::NAN, 1.0), (1.0, f64::NAN)] {
        assert!(matches!(perspective(1.0, 1.0, near, far), ClipPlanes { .. }));
    }
    for fov in [0.0, -1.0, std::f64::consts::PI, f64::NAN] {
        assert!(matches!(
            (perspective(fov, 1.0, 1.0, 2.0), Tilt::new(0.0, 0.0, fov)),
            (FieldOfView { .. }, Err(FieldOfView { .. }))
        ));
    }
    assert!(matches!(perspective(1.0, 0.0, 1.0, 2.0), NotPositive { .. }));
    assert!(matches!(Pose::new([0.0, f64::NAN, 0.0], 0.0, 0.0, 0.0), Err(NotFinite { .. })));
    assert_eq!(Tilt::new(0.3, 90f64.to_radians(), 0.5).unwrap().homography([64, 48], [99, 99]), Err(EdgeOn));
    assert_eq!(Warp::view([64, 48], Pose::new([0.0; 3], 0.0, 0.0, 0.0).unwrap(), 1.0, [9, 9]), Err(EdgeOn.into()));
}

/// The unit cube's vertices under a random projective map that keeps them in front.
fn solid(dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut row = |diagonal: usize| {
        (0..=dimension)
            .map(|k| f64::from(k == diagonal) + random.between(-0.5, 0.5) / dimension as f64)
            .collect::<Vec<f64>>()
    };
    let rows: Vec<Vec<f64>> = (0..=dimension).map(&mut row).collect();
    let lift = |index: usize, row: &[f64]| {
        (0..=dimension).map(|k| row[k] * ((index | 1 << dimension) >> k & 1) as f64).sum::<f64>()
    };
    (0..1 << dimension)
        .map(|index| rows[..dimension].iter().map(|row| lift(index, row) / lift(index, &rows[dimension])).collect())
        .collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_vertex_of_a_hypercuboid_maps(dimension in 2..=8usize, seed: u64) {
        let mut random = Random(seed);
        let (first, second) = (solid(dimension, &mut random), solid(dimension, &mut random));
        let [from, to] = [&first, &second].map(|vertices| Hypercuboid::from_vertices(vertices).unwrap());
        let near = |a: Option<Vec<f64>>, b: &[f64]| a.unwrap().iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-10);
        let (to_cube, from_cube, across) = (from.map_to_unit_cube(), from.map_from_unit_cube(), from.map_to(&to).unwrap());
        for (index, vertex) in first.iter().enumerate() {
            let corner: Vec<f64> = (0..dimension).map(|k| (index >> k & 1) as f64).collect();
            prop_assert!(near(to_cube.map_point(vertex), &corner) && near(from_cube.map_point(&corner), vertex));
            prop_assert!(near(across.map_point(vertex), &second[index]));
        }
    }
}

#[test]
fn cuboids_as_4_by_4_matrices() {
    let vertices =
        |seed| <[Vec<f64>; 8]>::try_from(solid(3, &mut Random(seed))).unwrap().map(|vertex| DVec3::from_slice(&vertex));
    let (mut first, second) = (vertices(1), vertices(2));
    let (from, to) = (
        Cuboid::from_vertices(first).unwrap(),
        Cuboid::new(second[0], [second[1], second[2], second[4]], second[7]).unwrap(),
    );
    assert!((0..8).all(|index| project(from.map_to(&to), first[index]).abs_diff_eq(second[index], 1e-12)));
    assert!(project(from.map_from_unit_cube(), dvec3(1.0, 0.0, 1.0)).abs_diff_eq(first[5], 1e-12));
    assert!(project(from.map_to_unit_cube(), first[6]).abs_diff_eq(dvec3(0.0, 1.0, 1.0), 1e-12));

    first[5].x += 0.01;
    assert!(matches!(Cuboid::from_vertices(first), Err(GeometryError::VertexOff { index: 5, .. })));
    let axes = [DVec3::X, DVec3::Y, DVec3::Z];
    for opposite in [DVec3::splat(0.2), dvec3(1.0, 1.0, -1.0), dvec3(0.1, 0.1, 5.0)] {
        assert_eq!(Cuboid::new(DVec3::ZERO, axes, opposite), Err(GeometryError::NotACuboid));
    }
    assert_eq!(
        Cuboid::new(DVec3::ZERO, [DVec3::X, DVec3::Y, dvec3(1.0, 1.0, 0.0)], DVec3::ONE),
        Err(GeometryError::NotACuboid)
    );
    assert_eq!(Hypercuboid::new(&[0.0], &[[1.0]], &[1.0]), Err(GeometryError::Dimension { found: 1 }));
}
