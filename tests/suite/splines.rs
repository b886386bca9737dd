//! Thin-plate splines, and tables of offsets.

use quadwarp::geometry::{GeometryError, Spline};
use quadwarp::glam::{DVec2, dvec2};
use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut};
use quadwarp::{Border, Filter, Morph, PixelFormat, Remap, Request, SampleType};

use crate::support::*;

const SIZE: [u32; 2] = [400, 300];

/// A spline through these output points, each of whose source points is moved by up to `most`.
fn jittered(output: &[DVec2], most: f64) -> Spline {
    let mut random = Random(output.len() as u64);
    let source =
        Vec::from_iter(output.iter().map(|at| at + dvec2(random.between(-most, most), random.between(-most, most))));
    Spline::fit(&source, output).unwrap()
}

fn scattered(count: usize) -> Vec<DVec2> {
    let mut random = Random(9);
    Vec::from_iter((0..count).map(|_| dvec2(random.between(-20.0, 420.0), random.between(-20.0, 320.0))))
}

fn grid(step: u32) -> Vec<DVec2> {
    let row = |y: u32| (0..=400).step_by(step as usize).map(move |x| dvec2(x.into(), y.into()));
    (0..=300).step_by(step as usize).flat_map(row).collect()
}

#[test]
fn a_spline_is_drawn_within_a_twentieth_of_a_pixel() {
    // One moved point among fixed ones makes a bump that is gone a few points away.
    let mut bumped = grid(20);
    bumped[157] += dvec2(3.0, -2.0);
    let splines = [
        jittered(&scattered(3), 30.0),
        jittered(&scattered(50), 8.0),
        jittered(&scattered(600), 1.0),
        jittered(&grid(100), 20.0),
        Spline::fit(&bumped, &grid(20)).unwrap(),
    ];
    // Linear interpolation of this picture gives back the position.
    let ramps =
        paint(SIZE, format(SampleType::F32, 3), |x, y, channel| [f64::from(x) + 0.5, f64::from(y) + 0.5, 0.0][channel]);
    for (case, spline) in splines.into_iter().enumerate() {
        assert!(spline.pairs().iter().all(|&(from, to)| spline.source_point(to).distance(from) < 1e-4));
        let morph = Morph::new(spline, SIZE).unwrap();
        let request = morph.remap().filter(Filter::Linear).antialias(false).border(Border::Clamp);
        let drawn = values(&CPUS[0].1.warp(&ramps, &request).unwrap());
        for (index, got) in drawn.chunks(3).enumerate().step_by(if case > 1 { 7 } else { 1 }) {
            let exact = morph.spline().source_point([(index % 400) as f64 + 0.5, (index / 400) as f64 + 0.5]);
            let miss = exact.clamp(DVec2::splat(0.5), dvec2(399.5, 299.5)).distance(dvec2(got[0], got[1]));
            assert!(miss < 0.05, "case {case}: {miss} at pixel {index}");
        }
    }
}

#[test]
fn every_backend_draws_a_spline_as_the_reference_does() {
    let shrunk = Vec::from_iter(scattered(12).into_iter().map(|at| at * 0.45));
    let source = scene(SIZE, PixelFormat::RGB8);
    for spline in [jittered(&grid(100), 15.0), Spline::fit(&scattered(12), &shrunk).unwrap()] {
        let morph = Morph::new(spline, [260, 170]).unwrap();
        let wanted = REFERENCE.1.warp(&source, &morph).unwrap();
        for (name, warper) in fast_backends() {
            // At the outline, a position that is off by a hundredth of a pixel is worth 2.5 levels.
            assert_within(&warper.warp(&source, &morph).unwrap(), &wanted, 3.0, name);
        }
    }
}

#[test]
fn points_go_through_a_spline_and_back() {
    for spline in [jittered(&grid(100), 20.0), jittered(&grid(20), 3.0)] {
        for point in
            scattered(200).into_iter().chain(spline.pairs().iter().map(|pair| pair.1)).chain([dvec2(-9e3, 4e3)])
        {
            assert!(spline.map_point(spline.source_point(point)).unwrap().distance(point) < 1e-4, "{point}");
        }
        assert_eq!(spline.map_point([f64::NAN, 0.0]), None);
    }
}

#[test]
fn pairs_that_fix_no_spline_are_refused_and_repeats_are_not() {
    let square = [[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [0.0, 9.0], [-0.0, 0.0]];
    assert_eq!(Spline::fit(&square, &square).unwrap().pairs().len(), 4);
    let refusal = |source: &[[f64; 2]], output: &[[f64; 2]]| Spline::fit(source, output).unwrap_err();
    let (moved, line) =
        ([[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [0.0, 9.0], [4.0, 4.0]], [0.0, 1.0, 2.0, 3.0, 7.0].map(|at| [at, at]));
    assert!(matches!(refusal(&moved, &square), GeometryError::SplineTears { .. }));
    assert!(matches!(refusal(&moved, &line), GeometryError::Undetermined { .. }));
    assert!(matches!(refusal(&line, &moved), GeometryError::Undetermined { .. }));
    assert!(matches!(refusal(&moved[..2], &moved[..2]), GeometryError::TooFewPairs { .. }));
    assert!(matches!(refusal(&moved, &moved[..4]), GeometryError::Count { .. }));
    assert!(matches!(refusal(&[[1.0; 2]; 2001], &[[1.0; 2]; 2001]), GeometryError::TooManyPairs { .. }));
    assert!(matches!(refusal(&moved[..3], &[[0.0; 2], [f64::NAN; 2], [1.0, 0.0]]), GeometryError::NotFinite { .. }));
}

#[test]
fn offsets_draw_what_their_positions_do_in_pictures_and_in_video() {
    let size = [61, 47];
    let each = |nodes: [u32; 2], entry: &dyn Fn(f32, f32) -> f32| {
        let step = [0, 1].map(|axis| (size[axis] - 1) as f32 / (nodes[axis] - 1) as f32);
        Vec::from_iter(
            (0..nodes[0] * nodes[1])
                .map(|at| entry((at % nodes[0]) as f32 * step[0], (at / nodes[0]) as f32 * step[1])),
        )
    };
    let (across, down) = (|x: f32, y: f32| 2.5 - 0.1 * x + 0.05 * y, |x: f32, y: f32| 0.04 * x - 0.08 * y + 1.0);
    let output = [dvec2(0.5, 0.5), dvec2(50.5, 0.5), dvec2(0.5, 40.5)];
    let moved = output.map(|at| {
        at + dvec2(
            across(at.x as f32 - 0.5, at.y as f32 - 0.5).into(),
            down(at.x as f32 - 0.5, at.y as f32 - 0.5).into(),
        )
    });
    let morph = Morph::new(Spline::fit(&moved, &output).unwrap(), size).unwrap();
    let (source, planes) = (noise(size, PixelFormat::RGB8), FrameFormat::new(Chroma::Yuv420));
    let frame = Frame::packed(&source.as_bytes()[..planes.bytes(size) as usize], size, planes).unwrap();
    for nodes in [size, [4, 3]] {
        let positions = [each(nodes, &|x, y| x + across(x, y)), each(nodes, &|x, y| y + down(x, y))];
        let offsets = [each(nodes, &across), each(nodes, &down)];
        let plain = Remap::mesh(&positions[0], &positions[1], nodes, size).unwrap();
        let relative = Remap::mesh(&offsets[0], &offsets[1], nodes, size).unwrap().relative(true);
        for (name, warper) in all_backends() {
            let of_frame = |request: Request<'_>| {
                let mut bytes = vec![0; planes.bytes(size) as usize];
                warper.warp_frame(&frame, &mut FrameMut::packed(&mut bytes, size, planes).unwrap(), request).unwrap();
                bytes
            };
            for request in [Request::from(&relative), Request::from(&morph)] {
                assert_within(
                    &warper.warp(&source, request).unwrap(),
                    &warper.warp(&source, &plain).unwrap(),
                    1.0,
                    name,
                );
                assert!(
                    of_frame(request).iter().zip(of_frame((&plain).into())).all(|(a, b)| a.abs_diff(b) <= 1),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn scattered_points_of_a_plain_table_do_not_fade() {
    let (source, mut random) = (paint([90, 70], PixelFormat::RGB8, |_, _, _| 1.0), Random(4));
    for size in [[200, 1], [20, 10], [1, 200]] {
        let [x, y] = [89.0, 69.0].map(|last| Vec::from_iter((0..200).map(|_| random.between(0.0, last) as f32)));
        let remap = Remap::new(&x, &y, size).unwrap().filter(Filter::Linear).antialias(false);
        for (name, warper) in CPUS.iter().chain(GPUS.iter()).chain([&*REFERENCE]) {
            assert!(warper.warp(&source, &remap).unwrap().as_bytes().iter().all(|&it| it == 255), "{name}");
        }
    }
}
