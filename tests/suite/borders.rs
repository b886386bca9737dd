//! Every pair of borders, with every kind of map, on every backend.

use quadwarp::array::{Array, ArrayOptions, ArrayView, Element};
use quadwarp::{Border, Filter, Homography, Image, PixelFormat, Remap, SampleType, Warp};

use crate::lenses::{PHOTO, lenses};
use crate::support::*;

fn pairs() -> impl Iterator<Item = (usize, [Border; 2])> {
    let all = Border::ALL.iter().flat_map(|&across| Border::ALL.iter().map(move |&down| [across, down]));
    all.filter(|pair| pair[0] != pair[1] || pair[0] == Border::Mirror101)
        .enumerate()
        .filter(|(case, _)| is_taken(*case))
}

#[test]
fn mirror101_does_not_repeat_the_edge_pixel() {
    let warp = shift([5.0, 1.0], [12, 3]).borders(Border::Mirror101, Border::Color);
    for (row, expected) in [(vec![1u8, 2, 3], [2, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2, 3]), (vec![7], [7; 12])] {
        let source = Image::from_vec(row.clone(), [row.len() as u32, 1], 1).unwrap();
        for (name, warper) in all_backends() {
            assert_eq!(
                warper.warp(&source, &warp).unwrap().as_bytes(),
                [[0; 12], expected, [0; 12]].concat(),
                "{name}"
            );
        }
    }
}

/// Noise whose alpha no ringing takes to 0, where a colour shows or does not by a rounding.
fn solid_noise(size: [u32; 2], format: PixelFormat) -> Image {
    let mut random = Random(size[0].into());
    paint(size, format, |_, _, channel| random.between(if channel == 1 || channel == 3 { 0.5 } else { 0.0 }, 1.0))
}

#[test]
fn every_backend_agrees_with_the_reference() {
    for (case, [across, down]) in pairs() {
        let (format, size) = (formats()[case % 12], [[23, 17], [2, 9], [31, 3]][case % 3]);
        let (source, filter) = (solid_noise(size, format), EXACT_FILTERS[1 + case % 3]);
        let scale = [1.7, 0.6][case % 2];
        let placed = Warp::new(opencv(&[scale, 0.2, 30.3, -0.1, scale, 20.1, 0.001, 0.0, 1.0]), [90, 70]).unwrap();
        let placed = placed.antialias(size[0].min(size[1]) > 9);
        let through_lens = Warp::new(opencv(&[0.5, 0.1, 20.0, -0.1, 0.5, 30.0]), [150, 130]).unwrap();
        let through_lens = through_lens.with_calibration(&lenses()[3], PHOTO).unwrap().antialias(false);
        let entry = |at: usize, axis: usize| [at % 50, at / 50][axis] as f32 * 1.3 + (at / 50) as f32 * 0.21 - 20.4;
        let [x, y] = [0, 1].map(|axis| (0..2000).map(|at| entry(at, axis)).collect::<Vec<_>>());
        let table = Remap::new(&x, &y, [50, 40]).unwrap().filter(filter).borders(across, down);
        let photo = solid_noise([120, 90], format);
        for (name, warper) in some_backends(case) {
            let (context, levels) = (format!("{name}, case {case}, {across},{down}"), tolerance(format, false));
            for (source, warp) in [(&source, placed), (&photo, through_lens)] {
                let warp = warp.filter(filter).borders(across, down);
                assert_within(&warper.warp(source, &warp).unwrap(), &reference(source, &warp), levels, &context);
            }
            let warp = shift([30.25, 19.75], [90, 70]).filter(Filter::Nearest).borders(across, down);
            assert_within(&warper.warp(&source, &warp).unwrap(), &reference(&source, &warp), 0.0, &context);
            assert_within(
                &warper.warp(&source, &table).unwrap(),
                &REFERENCE.1.warp(&source, &table).unwrap(),
                levels,
                &context,
            );
        }
    }
}

#[test]
fn the_pyramid_and_the_passes_keep_each_border_in_step() {
    for (case, [across, down]) in pairs() {
        let source = scene([[301, 200], [128, 257], [90, 21]][case % 3], PixelFormat::RGB8);
        let map = opencv(&[0.11, 0.02, 30.0, -0.02, 0.12, 20.0, 0.0, 0.0001, 1.0]);
        let map = map.then(&Homography::from_scale([[1.0, 0.4][case % 2]; 2]).unwrap()).unwrap();
        let warp = Warp::new(map, [90, 60])
            .unwrap()
            .borders(across, down)
            .filter([Filter::Cubic, Filter::Kaiser][case / 2 % 2]);
        let expected = reference(&source, &warp);
        for (name, warper) in some_backends(case) {
            let found = psnr(&warper.warp(&source, &warp).unwrap(), &expected);
            assert!(found > 47.0, "{name}, case {case}, {across},{down}: {found:.1} dB");
        }
    }
}

#[test]
fn an_array_in_blocks_has_the_same_borders() {
    let source = scene([70, 50], format(SampleType::F32, 1));
    let doubles = values(&source);
    for (_, [across, down]) in pairs() {
        let warp = shift([200.3, 90.6], [400, 260]).borders(across, down);
        let mut output = Array::new(warp.size(), 1, Element::F64).unwrap();
        let view = ArrayView::interleaved(&doubles, [70, 50], 1).unwrap();
        CPUS[0].1.warp_array(view, &mut output.view_mut(), &warp, &ArrayOptions::new()).unwrap();
        let got = output.as_bytes().as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
        assert!(got.zip(values(&reference(&source, &warp))).all(|(a, b)| (a - b).abs() < 2e-3), "{across},{down}");
    }
}
