//! The quality score of docs/quality.md, and two witnesses from outside the project.

use std::f64::consts::TAU;

use fast_image_resize as resizer;
use quadwarp::files::Picture;
use quadwarp::glam::{DMat2, DVec2, dvec2};
use quadwarp::{Filter, Image, PixelFormat, SampleType, Warp, Warper};

use crate::support::*;

/// Blur and aliasing in dB, over gratings at these frequencies. Four directions share a picture's channels.
fn score(warper: &Warper, warp: &Warp, gratings: &[(f64, Image)]) -> [f64; 2] {
    let (side, [width, height]) = (f64::from(gratings[0].1.size()[0]), warp.size());
    let inverse = warp.homography(gratings[0].1.size()).inverse();
    let within = |at: DVec2| {
        inverse.map_point(at).is_some_and(|source| source.min_element() > 4.0 && source.max_element() < side - 4.0)
    };
    let mut sums = [(0.0, 0.0); 2];
    let outputs: Vec<Vec<f64>> =
        gratings.iter().map(|(_, grating)| values(&warper.warp(grating, warp).unwrap())).collect();
    let directions = [0, 1, 2, 3].map(direction);
    for (index, centre) in
        (0..height).flat_map(|y| (0..width).map(move |x| dvec2(x.into(), y.into()) + 0.5)).enumerate()
    {
        if ![[-5.0, -5.0], [5.0, -5.0], [5.0, 5.0], [-5.0, 5.0]]
            .iter()
            .all(|&corner| within(centre + DVec2::from(corner)))
        {
            continue;
        }
        let at = |offset: DVec2| inverse.map_point(centre + offset * 1e-3).unwrap();
        let jacobian = DMat2::from_cols(at(DVec2::X) - at(-DVec2::X), at(DVec2::Y) - at(-DVec2::Y)) / 2e-3;
        let position = at(DVec2::ZERO);
        for ((frequency, _), output) in gratings.iter().zip(&outputs) {
            for (direction, value) in directions.iter().zip(&output[4 * index..]) {
                let (kind, expected) = match (jacobian.transpose() * (direction * frequency)).length() {
                    ..0.25 => (0, brightness(direction * frequency, position)),
                    0.75.. => (1, 0.5),
                    _ => continue,
                };
                sums[kind] = (sums[kind].0 + (value - expected).powi(2), sums[kind].1 + 1.0);
            }
        }
    }
    sums.map(|(squares, count)| 10.0 * (squares / count / 0.08).log10())
}

fn direction(channel: usize) -> DVec2 {
    DVec2::from_angle((5.0 + 45.0 * channel as f64).to_radians())
}

fn brightness(wave: DVec2, at: DVec2) -> f64 {
    0.5 + 0.4 * (TAU * wave.dot(at)).cos()
}

fn gratings(side: u32, frequencies: &[f64]) -> Vec<(f64, Image)> {
    let format = format(SampleType::F32, 4).with_alpha(quadwarp::Alpha::None);
    let directions = [0, 1, 2, 3].map(direction);
    let grating = |frequency: f64| {
        paint([side; 2], format, |x, y, channel| {
            brightness(directions[channel] * frequency, dvec2(x.into(), y.into()) + 0.5)
        })
    };
    frequencies.iter().map(|&frequency| (frequency, grating(frequency))).collect()
}

const FILTERS: [Filter; 3] = [Filter::Linear, Filter::Cubic, Filter::Lanczos3];

#[test]
fn every_backend_is_within_1_db_of_the_definitions_score() {
    let gratings = gratings(768, &[0.02, 0.05, 0.12, 0.25, 0.38]);
    // Each scene, with the definition's score for the three filters, and ImageMagick's.
    let scenes = [
        (
            [[170.0, 20.0], [230.0, 20.0], [395.0, 290.0], [5.0, 290.0]],
            [[-19.2, -28.4], [-24.9, -31.4], [-31.1, -42.1]],
            [-23.8, -35.1],
        ),
        (
            [[150.0, 10.0], [215.0, 45.0], [390.0, 280.0], [20.0, 190.0]],
            [[-21.7, -28.5], [-31.1, -30.0], [-37.9, -36.7]],
            [-28.5, -35.5],
        ),
        (
            [[40.0, 10.0], [330.0, 30.0], [300.0, 290.0], [15.0, 250.0]],
            [[-26.5, -27.6], [-46.8, -28.4], [-49.5, -32.1]],
            [-37.6, -31.9],
        ),
    ];
    // The slow backends take one scene each.
    let backends =
        |scene: usize| CPUS.iter().chain([&GPUS[0], &GPUS[GPUS.len() - 1], &*REFERENCE].into_iter().nth(scene));
    for (index, (corners, table, magick)) in scenes.into_iter().enumerate().filter(|case| is_taken(case.0)) {
        for ((filter, limits), (name, warper)) in
            FILTERS.into_iter().zip(table).flat_map(|row| backends(index).map(move |backend| (row, backend)))
        {
            let [blur, alias] =
                score(warper, &Warp::place([768; 2], quad(corners), [400, 300]).unwrap().filter(filter), &gratings);
            let context = format!("{name}, {filter}: {blur:.1} / {alias:.1} for {corners:?}");
            assert!(blur <= limits[0] + 1.0 && alias <= limits[1] + 1.0, "{context}");
            assert!(filter != Filter::Lanczos3 || (blur < magick[0] && alias < magick[1]), "{context}");
            // OpenCV's aliasing is -0.9 dB at best.
            assert!(filter != Filter::Cubic || (blur < magick[0] && alias < -26.9), "{context}");
        }
    }
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_kaiser_beats_imagemagick_on_both_counts_in_every_scene() {
    let narrow = gratings(768, &[0.02, 0.05, 0.12, 0.25, 0.38]);
    let wide = gratings(768, &[0.003, 0.007, 0.02, 0.05, 0.12, 0.25, 0.38, 0.44, 0.48]);
    // Each scene of docs/quality.md, with ImageMagick's score.
    let scenes = [
        ([[170.0, 20.0], [230.0, 20.0], [395.0, 290.0], [5.0, 290.0]], [400, 300], &narrow, [-23.8, -35.1]),
        ([[150.0, 10.0], [215.0, 45.0], [390.0, 280.0], [20.0, 190.0]], [400, 300], &narrow, [-28.5, -35.5]),
        ([[40.0, 10.0], [330.0, 30.0], [300.0, 290.0], [15.0, 250.0]], [400, 300], &narrow, [-37.6, -31.9]),
        ([[4.8, 1.9], [96.0, 5.8], [101.8, 100.8], [1.0, 96.0]], [104, 104], &wide, [-36.7, -60.3]),
        ([[1.3, 0.5], [25.6, 1.5], [27.1, 26.9], [0.3, 25.6]], [28, 28], &wide, [-28.5, -63.0]),
    ];
    for (index, (corners, size, gratings, magick)) in scenes.into_iter().enumerate() {
        let warp = Warp::place([768; 2], quad(corners), size).unwrap().filter(Filter::Kaiser);
        for (name, warper) in [CPUS.last().unwrap()].into_iter().chain(GPUS.first().filter(|_| index % 2 == 0)) {
            let [blur, alias] = score(warper, &warp, gratings);
            assert!(
                blur < magick[0] && alias < f64::min(magick[1], -40.0),
                "{name}: {blur:.1} / {alias:.1} for {corners:?}"
            );
        }
    }
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_the_pyramid_is_within_1_db_of_the_reference_at_8_and_30_times() {
    for (shrink, side, frequencies) in [
        (8.0, 256, [0.02, 0.12, 0.38, 0.44, 0.48]),
        (8.0, 512, [0.02, 0.12, 0.38, 0.44, 0.48]),
        (30.0, 512, [0.007, 0.05, 0.25, 0.44, 0.48]),
    ] {
        let gratings = gratings(side, &frequencies);
        let corners = quad(
            [[0.05, 0.02], [1.0, 0.06], [1.06, 1.05], [0.01, 1.0]]
                .map(|corner| corner.map(|x| x * f64::from(side) / shrink)),
        );
        for filter in FILTERS {
            let warp =
                Warp::place([side; 2], corners, [(1.08 * f64::from(side) / shrink) as u32; 2]).unwrap().filter(filter);
            // Below -65 dB an error is far smaller than that of rounding to 8 bits.
            let limits = score(&REFERENCE.1, &warp, &gratings).map(|limit| limit.max(-66.0));
            for (name, warper) in fast_backends() {
                let [blur, alias] = score(warper, &warp, &gratings);
                assert!(
                    blur <= limits[0] + 1.0 && alias <= limits[1] + 1.0,
                    "{name}, {filter}, {shrink}: {blur:.1} / {alias:.1} against {limits:.1?}"
                );
            }
        }
    }
}

#[test]
fn frame_to_frame_agrees_with_an_independent_resizer() {
    let source = noise([211, 157], format(SampleType::F32, 1));
    let kinds = [resizer::FilterType::Bilinear, resizer::FilterType::CatmullRom, resizer::FilterType::Lanczos3];
    for ((filter, kind), size) in
        FILTERS.into_iter().zip(kinds).flat_map(|pair| [[330, 200], [97, 47], [300, 70]].map(|size| (pair, size)))
    {
        let input = resizer::images::ImageRef::new(211, 157, source.as_bytes(), resizer::PixelType::F32).unwrap();
        let mut resized = resizer::images::Image::new(size[0], size[1], resizer::PixelType::F32);
        resizer::Resizer::new()
            .resize(
                &input,
                &mut resized,
                &resizer::ResizeOptions::new().resize_alg(resizer::ResizeAlg::Convolution(kind)),
            )
            .unwrap();
        let expected: Vec<f32> =
            resized.buffer().as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes)).collect();
        for (name, warper) in all_backends() {
            let got = values(&warper.warp(&source, &resize([211, 157], size).filter(filter)).unwrap());
            let inner = (6..size[1] - 6).flat_map(|y| (6..size[0] - 6).map(move |x| (y * size[0] + x) as usize));
            let worst = inner.map(|index| (got[index] - f64::from(expected[index])).abs()).fold(0.0, f64::max);
            assert!(worst < if name == "reference" { 1e-6 } else { 2e-4 }, "{name}, {filter}, {size:?}: {worst}");
        }
    }
}

#[test]
#[ignore = "needs QUADWARP_DATA"]
fn the_oxford_pairs_line_up() {
    let sets =
        [("graf", "ppm", [0.904, 0.870, 0.860, 0.847, 0.801]), ("boat", "pgm", [0.931, 0.947, 0.860, 0.869, 0.540])];
    for (set, extension, correlations) in sets {
        let folder = data(&format!("oxford/{set}"));
        let grey = |n: usize| {
            Picture::read(folder.join(format!("img{n}.{extension}")))
                .unwrap()
                .image
                .view()
                .convert(PixelFormat::GRAY8)
                .unwrap()
        };
        for (n, expected) in (2..).zip(correlations) {
            let numbers: Vec<f64> = std::fs::read_to_string(folder.join(format!("H1to{n}p")))
                .unwrap()
                .split_whitespace()
                .map(|word| word.parse().unwrap())
                .collect();
            let (source, target) = (grey(1).view().convert(PixelFormat::GRAY8.add_alpha()).unwrap(), grey(n));
            let warp = Warp::new(opencv(&numbers), target.size()).unwrap().filter(Filter::Cubic);
            let exact = reference(&source, &warp);
            for (name, warper) in fast_backends() {
                assert_within(&warper.warp(&source, &warp).unwrap(), &exact, 2.0, name);
            }
            let covered = exact.as_bytes().chunks(2).zip(target.as_bytes()).filter(|(pixel, _)| pixel[1] == 255);
            let pairs: Vec<DVec2> = covered.map(|(pixel, &other)| dvec2(pixel[0].into(), other.into())).collect();
            let mean = pairs.iter().sum::<DVec2>() / pairs.len() as f64;
            let product: f64 = pairs.iter().map(|pair| (pair - mean).element_product()).sum();
            let correlation =
                product / pairs.iter().map(|pair| (pair - mean).powf(2.0)).sum::<DVec2>().element_product().sqrt();
            assert!((correlation - expected).abs() < 0.01, "{set} 1 to {n}: {correlation:.3}");
        }
    }
}
