//! Arrays of many channels and other types, against the warps of their single channels.

use quadwarp::array::{Array, ArrayOptions, ArrayView, ArrayViewMut, Element, Number, Strides};
use quadwarp::bindings::ArrayTask;
use quadwarp::{Alpha, Border, Error, Filter, Homography, Image, SampleType, Warp, Warper};

use crate::agreement::floor;
use crate::support::*;

const SIZE: [u32; 2] = [83, 61];

fn placed() -> Warp {
    Warp::place(SIZE, quad([[20.3, 2.2], [96.1, 14.4], [80.7, 69.3], [3.2, 50.1]]), [100, 73]).unwrap()
}

fn backends() -> [&'static Named; 3] {
    [&CPUS[CPUS.len() - 1], &GPUS[0], &*REFERENCE]
}

fn warped<T: Number>(warper: &Warper, source: ArrayView<'_>, warp: &Warp, options: &ArrayOptions) -> Vec<T> {
    let mut output = Array::new(warp.size(), source.channels(), source.element()).unwrap();
    warper.warp_array(source, &mut output.view_mut(), warp, options).unwrap();
    output.samples::<T>().unwrap().into()
}

fn transposed<T: Copy>(samples: &[T], width: usize) -> Vec<T> {
    (0..width).flat_map(|column| samples.iter().skip(column).step_by(width).copied()).collect()
}

#[test]
fn each_of_many_channels_is_warped_as_if_alone_in_either_layout() {
    let (size, channels) = ([420, 330], 7);
    let planes: Vec<Image> = (0..channels as u32)
        .map(|channel| {
            let wave =
                |x: u32, y: u32, _| 0.5 + 0.4 * (f64::from(x + 9 * channel) / 11.0).sin() * (f64::from(y) / 7.0).cos();
            paint(size, format(SampleType::U16, 1), wave)
        })
        .collect();
    let planar: Vec<u16> = planes.iter().flat_map(|plane| plane.samples::<u16>().unwrap()).copied().collect();
    let interleaved = transposed(&planar, planar.len() / channels);
    let warps = [
        Warp::place(size, quad([[90.0, -20.0], [610.0, 80.0], [500.0, 300.0], [-30.0, 220.0]]), [600, 290]).unwrap(),
        Warp::place(size, quad([[200.0, 90.0], [270.0, 100.0], [280.0, 160.0], [190.0, 150.0]]), [300, 200]).unwrap(),
        floor(size, [280, 40], 0.2).antialias(false),
    ];
    for (turn, (warp, &border)) in warps
        .iter()
        .flat_map(|warp| Border::ALL.iter().map(move |border| (warp, border)))
        .enumerate()
        .filter(|case| is_taken(case.0))
    {
        let warp = warp.border(border).filter(Filter::ALL[1 + turn % 3]);
        // The reference would take minutes over the shrinks.
        let is_quick = warp.size() == warps[2].size() && turn % 2 == 1;
        for (name, warper) in [backends()[0], backends()[1 + usize::from(is_quick)]] {
            let alone: Vec<u16> =
                planes.iter().flat_map(|plane| warper.warp(plane, &warp).unwrap().into_vec::<u16>().unwrap()).collect();
            let mut from_planes = vec![1u16; alone.len()];
            let (options, output) =
                (ArrayOptions::new(), &mut ArrayViewMut::planar(&mut from_planes, warp.size(), channels).unwrap());
            warper.warp_array(ArrayView::planar(&planar, size, channels).unwrap(), output, &warp, &options).unwrap();
            assert!(from_planes == alone, "{name}, {warp:?}");
            let got =
                warped::<u16>(warper, ArrayView::interleaved(&interleaved, size, channels).unwrap(), &warp, &options);
            let worst = transposed(&got, channels).iter().zip(&alone).map(|(got, alone)| got.abs_diff(*alone)).max();
            // Blocks are cut into other tiles, which may choose another level of the pyramid.
            let limit = if warp.size() == warps[1].size() { 1024 } else { 256 };
            assert!(worst <= Some(limit), "{name}, {warp:?}: {worst:?}");
        }
    }
}

#[test]
fn nearest_and_exact_copies_keep_every_bit() {
    let labels: Vec<i64> = (0..SIZE[0] * SIZE[1] * 3).map(|index| i64::MIN + 7919 * i64::from(index)).collect();
    let numbers = Image::from_vec((1..=(SIZE[0] * SIZE[1]) as u16).collect(), SIZE, 1).unwrap();
    let source = ArrayView::interleaved(&labels, SIZE, 3).unwrap();
    for warp in [
        placed().filter(Filter::Nearest),
        placed().filter(Filter::Nearest).border(Border::Repeat),
        shift([-9.0, 4.0], SIZE),
    ] {
        for (name, warper) in backends() {
            let picked = warper.warp(&numbers, &warp).unwrap().into_vec::<u16>().unwrap();
            let pixel =
                |&number: &u16| if number == 0 { &[-1, -2, -3] } else { &labels[3 * usize::from(number - 1)..][..3] };
            let expected: Vec<i64> = picked.iter().flat_map(pixel).copied().collect();
            assert!(
                warped::<i64>(warper, source, &warp, &ArrayOptions::new().fill(&[-1.0, -2.0, -3.0])) == expected,
                "{name}"
            );
        }
    }
}

#[test]
fn every_type_comes_back_rounded_and_saturated() {
    fn check<T: Number + PartialEq + std::fmt::Debug>([low, high]: [f32; 2], of: fn(f32) -> T) {
        let floats: Vec<f32> =
            (0..SIZE[0] * SIZE[1]).map(|index| if index / 5 % 2 == 0 { low } else { high }).collect();
        let (samples, options): (Vec<T>, _) =
            (floats.iter().copied().map(of).collect(), ArrayOptions::new().fill(&[7.0]));
        let warp = placed().filter(Filter::Cubic);
        let expected = warped::<f32>(&CPUS[0].1, ArrayView::planar(&floats, SIZE, 1).unwrap(), &warp, &options);
        assert!(expected.iter().any(|&value| value > high));
        let got = warped::<T>(&CPUS[0].1, ArrayView::planar(&samples, SIZE, 1).unwrap(), &warp, &options);
        assert_eq!(got, expected.into_iter().map(of).collect::<Vec<T>>(), "{}", T::ELEMENT);
    }
    check([-128.0, 127.0], |value| value.round() as i8);
    check([-32768.0, 32767.0], |value| value.round() as i16);
    check([0.0, 4e9], |value| value.round() as u32);
    check([-2e9, 2e9], |value| value.round() as i32);
    check([0.0, 1.8e19], |value| value.round() as u64);
    check([-9e18, 9e18], |value| value.round() as i64);
    check([-1e30, 1e30], f64::from);
}

#[test]
fn missing_samples_have_no_weight_and_nan_is_not_blended_in() {
    let is_hole = |index: u32| (30..50).contains(&(index % SIZE[0])) && (20..40).contains(&(index / SIZE[0]));
    let heights: Vec<i16> =
        (0..SIZE[0] * SIZE[1]).flat_map(|index| [if is_hole(index) { -32767 } else { 1200 }, 55]).collect();
    let mask = paint(SIZE, format(SampleType::F32, 1), |x, y, _| f64::from(!is_hole(y * SIZE[0] + x)));
    let ones = paint(SIZE, format(SampleType::F32, 1), |_, _, _| 1.0);
    for warp in [placed(), resize(SIZE, [19, 13])] {
        let [weight, coverage] = [&mask, &ones].map(|image| values(&reference(image, &warp)));
        for (name, warper) in backends() {
            let source = ArrayView::interleaved(&heights, SIZE, 2).unwrap().with_alpha(Alpha::Straight);
            let got = warped::<i16>(warper, source, &warp, &ArrayOptions::new().nodata(-32767.0));
            let plain = warped::<f32>(
                warper,
                quadwarp::Raster::as_view(&ones).unwrap().into(),
                &warp,
                &ArrayOptions::new().fill(&[f64::NAN]),
            );
            for (index, (&weight, &coverage)) in weight.iter().zip(&coverage).enumerate() {
                if (coverage - 0.5).abs() > 0.01 && (coverage == 0.0 || (weight / coverage - 0.5).abs() > 0.01) {
                    let expected = [(1200, weight >= coverage / 2.0), (55, true)]
                        .map(|(value, is_there)| if is_there && coverage > 0.5 { value } else { -32767 });
                    assert_eq!(got[2 * index..][..2], expected, "{name} at {index}");
                    assert!(
                        if coverage > 0.5 { (plain[index] - 1.0).abs() < 1e-5 } else { plain[index].is_nan() },
                        "{name} at {index}"
                    );
                }
            }
        }
    }
}

#[test]
fn planes_with_alpha_blend_as_an_image_does() {
    let (source, canvas) = (noise(SIZE, format(SampleType::U8, 4)), scene(placed().size(), format(SampleType::U8, 4)));
    let (mut expected, mut planes) = (canvas.clone(), transposed(canvas.as_bytes(), 4));
    CPUS[0].1.warp_into(&source, &mut expected, placed().onto()).unwrap();
    let samples = transposed(source.as_bytes(), 4);
    let (source, mut output) =
        (ArrayView::planar(&samples, SIZE, 4).unwrap(), ArrayViewMut::planar(&mut planes, placed().size(), 4).unwrap());
    CPUS[0]
        .1
        .warp_array(source.with_alpha(Alpha::Straight), &mut output, placed().onto(), &ArrayOptions::new())
        .unwrap();
    assert!(planes == transposed(expected.as_bytes(), 4));
}

#[test]
fn what_cannot_be_done_is_named() {
    let (bytes, warp) = ([0u8; 16], Warp::new(Homography::IDENTITY, [4, 4]).unwrap());
    let run = |element, options: ArrayOptions| {
        let mut output = Array::new([4, 4], 1, element).unwrap();
        CPUS[0]
            .1
            .warp_array(ArrayView::planar(&bytes, [4, 4], 1).unwrap(), &mut output.view_mut(), &warp, &options)
            .unwrap_err()
            .to_string()
    };
    assert!(run(Element::I8, ArrayOptions::new()).contains("of u8 cannot go into 1 of i8"));
    assert!(run(Element::U8, ArrayOptions::new().nodata(-9999.0)).contains("nodata cannot be -9999"));
    assert!(run(Element::U8, ArrayOptions::new().fill(&[f64::NAN])).contains("cannot be NaN"));
    assert!(run(Element::U8, ArrayOptions::new().fill(&[1.0, 2.0])).contains("1 or 1 values"));
    assert_eq!(Array::new([4, 4], 513, Element::U8), Err(Error::ArrayChannels { found: 513 }));
    let strides = Strides { row: usize::MAX, pixel: 1, channel: 1 };
    assert!(matches!(ArrayView::from_bytes(&bytes, [4, 4], 1, Element::U8, strides), Err(Error::BufferLength { .. })));
}

/// Packed pixels go to the kernels as an image, with the fill as its background. Pixels with gaps cannot.
#[test]
fn a_fill_is_the_same_whether_or_not_the_array_is_laid_out_as_an_image() {
    let fills: [&[f64]; 5] =
        [&[114.0], &[10.0, 20.0, 30.0], &[10.0, 20.0, 30.0, 40.0], &[114.0, 114.0, 114.0, 0.0], &[0.0]];
    let image = noise(SIZE, format(SampleType::U8, 4));
    let spaced: Vec<u8> = image.as_bytes().chunks(4).flat_map(|pixel| [pixel, &[7]].concat()).collect();
    let strides = Strides { row: 5 * SIZE[0] as usize, pixel: 5, channel: 1 };
    let sources = [image.view().into(), ArrayView::from_bytes(&spaced, SIZE, 4, Element::U8, strides).unwrap()];
    for (fill, &alpha) in fills.into_iter().flat_map(|fill| Alpha::ALL.iter().map(move |alpha| (fill, alpha))) {
        let mut outputs = [(); 2].map(|()| Array::new(placed().size(), 4, Element::U8).unwrap());
        let options = ArrayOptions::new().fill(fill);
        let mut tasks = Vec::new();
        for (source, output) in sources.iter().zip(&mut outputs) {
            tasks.push(
                ArrayTask::new(source.with_alpha(alpha), output.view_mut(), (&placed()).into(), &options).unwrap(),
            );
        }
        CPUS[0].1.warp_arrays(&mut tasks).unwrap();
        let expected = [0, 1, 2, 3].map(|c| *fill.get(if fill.len() == 1 { 0 } else { c }).unwrap_or(&255.0) as u8);
        assert_eq!(outputs[0].as_bytes()[..4], expected, "{fill:?}, {alpha}");
        let [packed, gapped] =
            outputs.map(|it| Image::from_vec(it.as_bytes().into(), placed().size(), 4).unwrap().with_alpha(alpha));
        assert_within(&packed, &gapped, 2.0, &format!("{fill:?}, {alpha}"));
    }
}
