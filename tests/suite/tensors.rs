//! Many warps into one tensor, from main memory. The expected numbers come from single warps of floats.

use quadwarp::array::{ArrayOptions, ArrayView, Element};
use quadwarp::tensor::{Layout, TensorFormat};
use quadwarp::{Alpha, Border, Color, Filter, Homography, Image, PixelFormat, SampleType, Warp, Warper};

use crate::support::*;

pub const MEAN: [f64; 4] = [0.485, 0.456, 0.406, 0.5];
pub const STD: [f64; 4] = [0.229, 0.224, 0.225, 0.5];

fn half(bits: u16) -> f64 {
    let (exponent, mantissa) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => mantissa * 2f64.powi(-24),
        31 => {
            if mantissa == 0.0 {
                f64::INFINITY
            } else {
                f64::NAN
            }
        }
        _ => (1024.0 + mantissa) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// A tensor's format, with what a test needs to read it.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub size: [u32; 2],
    pub channels: usize,
    pub element: Element,
    pub layout: Layout,
    pub is_reversed: bool,
}

impl Kind {
    /// The types and layouts come round in eight turns. Floats are normalised.
    pub fn of(turn: usize, size: [u32; 2], channels: usize) -> Self {
        let element = [Element::F32, Element::F16, Element::U8, Element::U16][turn % 4];
        Self { size, channels, element, layout: Layout::ALL[turn / 4 % 2], is_reversed: false }
    }

    pub fn format(self) -> TensorFormat {
        let format = TensorFormat::new(self.size, self.channels, self.element, self.layout).unwrap();
        let format = if self.is_reversed { format.reverse_channels().unwrap() } else { format };
        if self.element.is_float() {
            format.normalize(&MEAN[..self.channels], &STD[..self.channels]).unwrap()
        } else {
            format
        }
    }

    /// Checks picture `index` against one of floats, which may be narrower. `padding` is expected to its right.
    pub fn check(self, bytes: &[u8], index: usize, expected: &Image, padding: [f64; 4], levels: f64, context: &str) {
        let ([width, height], channels) = (self.size.map(|side| side as usize), self.channels);
        let (wanted, drawn) = (values(expected), expected.size()[0] as usize);
        for (y, x, channel) in
            (0..height * width * channels).map(|at| (at / channels / width, at / channels % width, at % channels))
        {
            let place = match self.layout {
                Layout::Nchw => ((index * channels + channel) * height + y) * width + x,
                _ => ((index * height + y) * width + x) * channels + channel,
            };
            let bytes = &bytes[place * self.element.bytes()..];
            let (got, step) = match self.element {
                Element::U8 => (f64::from(bytes[0]) / 255.0, 0.5),
                Element::U16 => (f64::from(u16::from_ne_bytes([bytes[0], bytes[1]])) / 65535.0, 0.01),
                Element::F16 => (half(u16::from_ne_bytes([bytes[0], bytes[1]])) * STD[channel] + MEAN[channel], 0.1),
                _ => (
                    f64::from(f32::from_ne_bytes(bytes[..4].try_into().unwrap())) * STD[channel] + MEAN[channel],
                    0.001,
                ),
            };
            let channel = if self.is_reversed && channel < 3 { 2 - channel } else { channel };
            let exact = if x < drawn {
                wanted[(y * drawn + x) * expected.format().channels() + channel]
            } else {
                padding[channel]
            };
            let exact = if self.element.is_float() { exact } else { exact.clamp(0.0, 1.0) };
            assert!(
                255.0 * (got - exact).abs() <= levels + step,
                "{context}, {self:?}: {got} for {exact} at {x}, {y}, {channel}"
            );
        }
    }
}

pub fn in_floats(source: &Image, warp: &Warp) -> Image {
    reference(&source.view().convert(source.format().with_sample(SampleType::F32)).unwrap(), warp)
}

/// One that shrinks, one past the outline, one that is narrow, a copy, and one of nothing but background.
pub fn warps(size: [u32; 2]) -> Vec<Warp> {
    let rectify = |corners| Warp::rectify(quad(corners), size).unwrap();
    let all = [
        rectify([[5.0, 4.0], [110.0, 9.0], [105.0, 80.0], [9.0, 70.0]]),
        rectify([[-9.0, -6.0], [30.0, -2.0], [28.0, 20.0], [-5.0, 17.0]]),
        rectify([[40.0, 10.0], [61.0, 12.0], [60.0, 42.0], [39.0, 40.0]]).keep_aspect().unwrap(),
        shift([-7.0, -3.0], size),
        shift([900.5, 0.0], size),
    ];
    assert!(all[2].size()[0] < size[0]);
    all.map(|warp| warp.background(Color::from_rgba8([51, 51, 51, 255]))).into()
}

pub const PADDING: [f64; 4] = [0.2, 0.2, 0.2, 1.0];

fn filled(
    warper: &Warper,
    source: ArrayView<'_>,
    warps: &[Warp],
    format: &TensorFormat,
    options: &ArrayOptions,
) -> Vec<u8> {
    let mut bytes = vec![0xa5u8; format.bytes(warps.len()) as usize];
    warper.crops(source, warps, &mut bytes, format, options).unwrap();
    bytes
}

#[test]
fn every_type_and_layout_holds_the_unrounded_warp_on_every_backend() {
    for (turn, pixel) in formats().repeat(2).into_iter().enumerate().filter(|(turn, _)| *turn < 8 || is_taken(*turn)) {
        let kind = Kind::of(turn + turn / 8, [[37, 21], [48, 35]][turn % 2], pixel.channels());
        let source = noise([120, 90], pixel.with_alpha([Alpha::None, Alpha::Premultiplied][turn / 4 % 2]));
        let warps: Vec<Warp> = warps(kind.size).iter().map(|warp| warp.filter(EXACT_FILTERS[1 + turn % 2])).collect();
        let padding = if pixel.channels() == 2 { [0.2, 1.0, 0.0, 0.0] } else { PADDING };
        let expected: Vec<Image> = warps.iter().map(|warp| in_floats(&source, warp)).collect();
        for (name, warper) in CPUS.iter().chain(GPUS.first()).chain([&*REFERENCE]) {
            let bytes = filled(warper, source.view().into(), &warps, &kind.format(), &ArrayOptions::new());
            for (index, expected) in expected.iter().enumerate() {
                kind.check(&bytes, index, expected, padding, 1.0, &format!("{name}, {pixel}, warp {index}"));
            }
        }
    }
}

#[test]
fn an_enlarged_step_of_one_level_keeps_its_fractions() {
    let source = Image::from_vec([100u8, 101].repeat(2), [2, 2], 1).unwrap();
    let warp = resize([2, 2], [64, 2]).filter(Filter::Linear).border(Border::Clamp);
    let format = TensorFormat::new([64, 2], 1, Element::F32, Layout::Nchw).unwrap();
    for (name, warper) in all_backends() {
        let mut output = [0f32; 128];
        warper.crops(source.view().into(), &[warp], &mut output, &format, &ArrayOptions::new()).unwrap();
        assert!((255.0 * output[24] - (100.0 + 8.5 / 32.0)).abs() < 0.01, "{name}: {}", 255.0 * output[24]);
    }
}

#[test]
fn halves_are_rounded_to_nearest_over_their_whole_range() {
    let edges = [0.0, 2.9e-8, 3.1e-8, 6.1e-5, 1.0004882, 1.0004884, 1.0014648, -2.5, 65519.0, 65520.0, -1e9, f32::NAN];
    let expected = [0, 0, 1, 0x3ff, 0x3c00, 0x3c01, 0x3c02, 0xc100, 0x7bff, 0x7c00, 0xfc00];
    let source = Image::from_vec(edges.to_vec(), [12, 1], 1).unwrap();
    let format = TensorFormat::new([12, 1], 1, Element::F16, Layout::Nhwc).unwrap();
    for (name, warper) in all_backends() {
        let mut output = [0u16; 12];
        warper
            .crops(source.view().into(), &[shift([0.0; 2], [12, 1])], &mut output, &format, &ArrayOptions::new())
            .unwrap();
        assert!(output[..11] == expected && half(output[11]).is_nan(), "{name}: {output:x?}");
    }
}

#[test]
fn a_source_in_planes_gives_the_same_tensor_and_goes_up_once() {
    let (source, kind) = (scene([200, 150], format(SampleType::F32, 3)), Kind::of(4, [40, 30], 3));
    let samples = values(&source);
    let planes: Vec<f32> =
        (0..3).flat_map(|channel| samples[channel..].iter().step_by(3).map(|&value| value as f32)).collect();
    let planar = ArrayView::planar(&planes, [200, 150], 3).unwrap();
    // A few are drawn from windows, and many from one copy.
    for (copies, border) in [(1, Border::Color), (1, Border::Repeat), (40, Border::Mirror)] {
        let warps: Vec<Warp> =
            warps(kind.size).iter().map(|warp| warp.border(border)).collect::<Vec<_>>().repeat(copies);
        let bytes = filled(&CPUS[0].1, planar, &warps, &kind.format(), &ArrayOptions::new());
        for (index, warp) in warps.iter().enumerate().take(5) {
            kind.check(&bytes, index, &CPUS[0].1.warp(&source, warp).unwrap(), PADDING, 0.02, &format!("{border}"));
        }
    }
    let (gpu, warps) = (own_gpu(), warps(kind.size).repeat(13));
    let bytes = filled(&on_gpu(&gpu), planar, &warps, &kind.format(), &ArrayOptions::new());
    kind.check(&bytes, 60, &reference(&source, &warps[60]), PADDING, 0.5, "gpu");
    assert!(
        gpu.counters().submissions == 1 && gpu.counters().bytes_uploaded <= 4 * planes.len() as u64,
        "{:?}",
        gpu.counters()
    );
}

#[test]
fn any_array_is_scaled_and_padded_and_labels_keep_their_bits() {
    let (warper, narrow) = (&CPUS[0].1, Warp::new(Homography::from_translation([0.5, 0.0]).unwrap(), [3, 2]).unwrap());
    let bands: Vec<i16> = (0..4 * 2 * 5).map(|index| if index == 6 { -9 } else { 8000 }).collect();
    let format =
        TensorFormat::new([4, 2], 5, Element::F32, Layout::Nchw).unwrap().normalize(&[0.0], &[1.0 / 32767.0]).unwrap();
    let (source, mut output) = (ArrayView::interleaved(&bands, [4, 2], 5).unwrap(), [0f32; 40]);
    for options in [ArrayOptions::new().nodata(-9.0), ArrayOptions::new().fill(&[-9.0])] {
        warper
            .crops(source, &[narrow.filter(Filter::Linear).border(Border::Clamp)], &mut output, &format, &options)
            .unwrap();
        let beside_missing = if options == ArrayOptions::new().nodata(-9.0) { 8000.0 } else { 3995.5 };
        let expected = [8000.0, beside_missing, beside_missing, -9.0];
        assert!(output[8..12].iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 0.01), "{output:?}");
    }

    let labels: Vec<i64> = (0..8).map(|label| i64::MAX - label).collect();
    let (format, mut output) = (TensorFormat::new([4, 2], 1, Element::I64, Layout::Nhwc).unwrap(), [1i64; 8]);
    let source = ArrayView::planar(&labels, [4, 2], 1).unwrap();
    warper.crops(source, &[shift([-1.0, 0.0], [3, 2])], &mut output, &format, &ArrayOptions::new()).unwrap();
    assert_eq!(output, [labels[1], labels[2], labels[3], 0, labels[5], labels[6], labels[7], 0]);
}

#[test]
fn what_does_not_fit_is_refused_before_anything_is_written() {
    let (source, format) = (noise([9, 9], PixelFormat::RGB8), Kind::of(0, [4, 4], 3).format());
    let (grey, good) = (noise([9, 9], PixelFormat::GRAY8), (source.view().into(), shift([0.5; 2], [4, 4])));
    let refusal = |second: (ArrayView<'_>, Warp), length: usize| {
        let mut output = vec![7f32; length];
        let error = CPUS[0].1.warp_batch(&[good, second], &mut output, &format, &ArrayOptions::new()).unwrap_err();
        assert!(output.iter().all(|&value| value == 7.0));
        error.to_string()
    };
    assert!(refusal(good, 95).contains("needs 384"));
    assert!(refusal((grey.view().into(), good.1), 96).contains("1 channels, and the tensor 3"));
    assert!(refusal((good.0, shift([0.0; 2], [4, 5])), 96).contains("the warp makes 4 x 5"));
    let error = CPUS[0].1.warp_batch(&[good], &mut [0i32; 48], &format, &ArrayOptions::new()).unwrap_err();
    assert!(error.to_string().contains("slice of i32"));
    for (mean, std, cause) in
        [(&[0.0; 2][..], 1.0, "1 or 3 values"), (&[0.0], 0.0, "std cannot be 0"), (&[f64::NAN], 1.0, "mean cannot")]
    {
        assert!(format.clone().normalize(mean, &[std]).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_box_maps_to_its_bounds_unless_it_reaches_the_horizon() {
    let turn = Homography::from_rotation(std::f64::consts::FRAC_PI_4).unwrap();
    let bounds = turn.map_boxes(&[[-1.0, -1.0, 1.0, 1.0]])[0].unwrap();
    assert!(bounds.iter().zip([-1.0, -1.0, 1.0, 1.0]).all(|(got, sign)| (got - sign * 2f64.sqrt()).abs() < 1e-12));
    let floor = opencv(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -0.01, 1.0]);
    assert!(matches!(floor.map_boxes(&[[0.0, 0.0, 9.0, 50.0], [0.0, 0.0, 9.0, 150.0]])[..], [Some(_), None]));
}

#[test]
fn reversed_channels_are_stored_so_with_the_statistics_in_their_new_order() {
    for turn in 0..8 {
        let kind = Kind { is_reversed: true, ..Kind::of(turn, [37, 21], 3 + turn % 3 / 2) };
        let source = noise([120, 90], format(SampleType::U8, kind.channels).with_alpha(Alpha::None));
        let paint = |warp: &Warp| warp.filter(Filter::Linear).background(Color::from_rgba8([51, 102, 204, 255]));
        let warps = Vec::from_iter(warps(kind.size).iter().map(paint));
        for (name, warper) in CPUS.iter().chain(GPUS.first()).chain([&*REFERENCE]) {
            let bytes = filled(warper, source.view().into(), &warps, &kind.format(), &ArrayOptions::new());
            for (index, warp) in warps.iter().enumerate() {
                kind.check(&bytes, index, &in_floats(&source, warp), [0.2, 0.4, 0.8, 1.0], 1.0, name);
            }
        }
    }
    assert!(TensorFormat::new([8, 8], 5, Element::U8, Layout::Nhwc).unwrap().reverse_channels().is_err());
}
