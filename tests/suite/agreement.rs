//! Every backend against the reference, by the largest difference, on noise.

use quadwarp::geometry::Pose;
use quadwarp::{Alpha, Border, Color, Filter, Front, Homography, Image, PixelFormat, SampleType, Warp};

use crate::support::*;

const SOURCE: [u32; 2] = [83, 61];

/// Each shrinks less than 3.4 times, so that no backend reads a pyramid.
fn scenes() -> [Warp; 4] {
    [
        Warp::rectify(quad([[9.1, 6.2], [70.3, 9.9], [77.7, 55.1], [4.4, 50.6]]), [171, 133]),
        Warp::place(SOURCE, quad([[60.2, 3.1], [190.4, 50.3], [140.9, 170.2], [-8.3, 101.7]]), [181, 150]),
        Warp::place(SOURCE, quad([[20.3, 2.2], [66.1, 14.4], [50.7, 49.3], [3.2, 30.1]]), [70, 53]),
        Warp::place(SOURCE, quad([[121.3, 9.2], [6.1, 4.4], [9.7, 36.3], [110.2, 40.1]]), [131, 47]),
    ]
    .map(Result::unwrap)
}

/// One warp with all of its options.
#[derive(Debug)]
pub struct Case {
    pub source: Image,
    pub warp: Warp,
    pub nearest: bool,
    pub linear_light: bool,
    pub output: PixelFormat,
    pub onto: bool,
}

impl Case {
    pub fn new(source: Image, warp: Warp, filter: Filter) -> Self {
        let (output, nearest) = (source.format(), filter == Filter::Nearest);
        Self { source, warp: warp.filter(filter), nearest, linear_light: false, output, onto: false }
    }

    fn run(&self, (_, warper): &Named, warp: Warp) -> Image {
        let (mut output, warp) = (noise(warp.size(), self.output), warp.linear_light(self.linear_light));
        match self.onto {
            true => warper.warp_into(&self.source, &mut output, warp.onto()).unwrap(),
            false => warper.warp_into(&self.source, &mut output, &warp).unwrap(),
        };
        output
    }

    pub fn check<'a>(&self, backends: impl IntoIterator<Item = &'a Named>) {
        let expected = self.run(&REFERENCE, self.warp);
        let levels = tolerance(self.output, self.linear_light).max(tolerance(self.source.format(), false));
        for backend in backends {
            let (got, context) = (self.run(backend, self.warp), format!("{} on {self:?}", backend.0));
            if !self.nearest {
                assert_within(&got, &expected, levels, &context);
                continue;
            }
            let inverse = self.warp.homography(self.source.size()).inverse().matrix();
            let width = got.size()[0] as usize;
            for (index, pixel) in differences(&got, &expected).chunks(self.output.channels()).enumerate() {
                let lifted =
                    inverse * quadwarp::glam::dvec3((index % width) as f64 + 0.5, (index / width) as f64 + 0.5, 1.0);
                let position = lifted.truncate() / lifted.z;
                let on_boundary = (position - position.round()).abs().min_element() < 1.0 / 256.0;
                let allowed = if self.source.format().has_alpha() || self.output.has_alpha() { levels } else { 1e-4 };
                assert!(
                    on_boundary || pixel.iter().all(|&off| off <= allowed),
                    "{context}: pixel {index} is {pixel:?} off"
                );
            }
        }
    }
}

fn combinations() -> impl Iterator<Item = (usize, PixelFormat, Filter)> {
    let pairs = formats()
        .into_iter()
        .enumerate()
        .flat_map(|(i, format)| (0..4).map(move |j| (i + j, format, EXACT_FILTERS[j])));
    pairs.collect::<Vec<_>>().into_iter()
}

#[test]
fn cpu_in_every_format_filter_and_border() {
    let mut turns = (0..).map(is_taken);
    for (_, format, filter) in combinations() {
        for (&border, scene) in Border::ALL.iter().flat_map(|border| scenes().map(|scene| (border, scene))) {
            if turns.next() == Some(true) {
                Case::new(noise(SOURCE, format), scene.border(border), filter).check(CPUS.iter());
            }
        }
    }
}

/// Compiling is slow on a software adapter, so the choices take turns. Each API meets every format,
/// filter and border, and between them every format meets every filter and every border.
#[cfg(feature = "gpu")]
fn gpu_in_every_format_filter_and_border(api: usize) {
    for (turn, format, filter) in combinations().filter(|(turn, ..)| turn % GPUS.len() == api) {
        for scene in &scenes()[1..3] {
            Case::new(
                noise(SOURCE, format),
                scene.border(Border::ALL[(turn + filter as usize * 2 + format.channels() / 2) % 4]),
                filter,
            )
            .check(GPUS.get(api));
        }
    }
}

#[test]
#[cfg(feature = "gpu")]
fn first_api_in_every_format_filter_and_border() {
    gpu_in_every_format_filter_and_border(0);
}

#[test]
#[cfg(target_os = "linux")]
#[cfg(feature = "gpu")]
fn opengl_in_every_format_filter_and_border() {
    gpu_in_every_format_filter_and_border(1);
}

fn random_case(random: &mut Random) -> Case {
    let format = random.pick(&formats()).with_alpha(random.pick(&[
        Alpha::Straight,
        Alpha::Straight,
        Alpha::Premultiplied,
        Alpha::None,
    ]));
    let backgrounds =
        [Color::TRANSPARENT, Color::from_rgba8([250, 30, 90, 255]), Color::from_rgba8([20, 200, 90, 100])];
    let warp = random.pick(&scenes()).border(random.pick(Border::ALL)).background(random.pick(&backgrounds));
    let mut case = Case::new(noise(SOURCE, format), warp.antialias(random.next() < 0.7), random.pick(EXACT_FILTERS));
    (case.linear_light, case.onto) = (random.next() < 0.4, random.next() < 0.4);
    if format.has_alpha() && case.onto && random.next() < 0.5 {
        case.output = PixelFormat::new(format.sample(), format.channels() - 1).unwrap();
    } else if (format.has_alpha() || format.channels() % 2 == 1) && random.next() < 0.5 {
        case.output = format.add_alpha().with_alpha(random.pick(&[Alpha::Straight, Alpha::Premultiplied]));
    }
    // Colour brighter than its alpha is not premultiplied, and has no straight form.
    if format.alpha() == Alpha::Premultiplied {
        case.output = case.output.with_alpha(Alpha::Premultiplied);
    }
    case
}

#[test]
fn alpha_backgrounds_onto_and_linear_light() {
    let mut random = Random(7);
    for round in (0..600).filter(|&round| is_taken(round)) {
        let gpu = GPUS.iter().cycle().nth(round / 2).filter(|_| round < 32);
        random_case(&mut random).check(CPUS.iter().chain(gpu));
    }
}

/// The stated tolerance allows for an error in position on noise. Where the picture is smooth, only arithmetic is left.
#[test]
fn sixteen_bits_of_a_smooth_picture_are_within_three_counts() {
    let wave =
        |x: u32, y: u32, c: usize| 0.5 + 0.4 * (f64::from(x) / 19.0 + c as f64).sin() * (f64::from(y) / 23.0).cos();
    let source = paint(SOURCE, format(SampleType::U16, 3), wave);
    for (scene, &filter) in
        [0, 2].into_iter().flat_map(|scene| EXACT_FILTERS[1..].iter().map(move |filter| (scene, filter)))
    {
        let warp = scenes()[scene].filter(filter).border(Border::Mirror);
        let expected = reference(&source, &warp);
        for (name, warper) in fast_backends() {
            assert_within(&warper.warp(&source, &warp).unwrap(), &expected, 3.0 / 257.0, &format!("{name}, {filter}"));
        }
    }
}

#[test]
fn one_pixel_and_odd_sizes() {
    let mut random = Random(11);
    for source in [[1, 1], [1, 7], [9, 1], [2, 3], [5, 4]] {
        for size in [[1, 1], [1, 9], [17, 2], [35, 33]] {
            for (&border, &filter) in Border::ALL.iter().zip(EXACT_FILTERS.iter().cycle().skip(source[0] as usize)) {
                let extent = size.map(|side| f64::from(side).max(5.0));
                let warp = Warp::place(source, random.quad([-0.4, -0.3], extent), size).unwrap().border(border);
                Case::new(noise(source, PixelFormat::RGB8), warp, filter).check(fast_backends());
            }
        }
    }
}

/// A floor seen from just above it, with the horizon in view and leaning by `roll`.
pub fn floor(source: [u32; 2], size: [u32; 2], roll: f64) -> Warp {
    let pose = Pose::new([3.0, -f64::from(source[1]) / 3.0, f64::from(source[1]) / 8.0], 0.0, 1.35, roll).unwrap();
    Warp::view(source, pose, 1.0, size).unwrap()
}

#[test]
fn a_horizon_without_antialiasing_keeps_its_positions() {
    for (&border, roll) in Border::ALL.iter().zip([0.0, 0.3, -0.2, 0.7]) {
        for (filter, front) in
            [(Filter::Linear, Front::Auto), (Filter::Nearest, Front::Both), (Filter::Cubic, Front::Both)]
        {
            let warp =
                floor(SOURCE, [160, 120], roll).border(border).front(front).antialias(false).background(Color::WHITE);
            Case::new(noise(SOURCE, PixelFormat::RGB8), warp, filter).check(fast_backends());
        }
    }
}

#[test]
fn the_longest_footprint_that_takes_no_pyramid() {
    // 165 by 2.58 pixels, on the diagonal: about 15,000 taps for each pixel.
    let squash = Homography::from_scale([1.0 / 165.0, 1.0 / 2.58]).unwrap();
    let warp = Warp::new(Homography::from_rotation(0.8).unwrap().then(&squash).unwrap(), [9, 5]).unwrap();
    for border in [Border::Repeat, Border::Color] {
        Case::new(scene([300, 200], PixelFormat::GRAY8), warp.border(border), Filter::Lanczos3).check(fast_backends());
    }
}

#[test]
fn eight_bit_footprints_of_every_shape_hold_on_the_harshest_picture() {
    // Black and white noise shows an error in a weight most. The shapes reach strips of every length.
    let (mut random, size) = (Random(23), [420, 420]);
    for (channels, alpha) in
        [(1, Alpha::None), (2, Alpha::Straight), (3, Alpha::None), (4, Alpha::None), (4, Alpha::Straight)]
    {
        let source = paint(size, format(SampleType::U8, channels).with_alpha(alpha), |_, _, _| random.next().round());
        for round in (0..60).filter(|&round| is_taken(round)) {
            // From these shrinks on, a pyramid is read.
            let length = 30f64.powf(random.next().powi(2));
            let minor = random.between(0.7, if length < 6.0 { 3.39 } else { 2.59 });
            let scale = [minor, minor * length];
            let angle = if round % 3 == 0 {
                (round / 3) as f64 * std::f64::consts::FRAC_PI_2
            } else {
                random.between(0.0, 6.3)
            };
            let to_source = [
                Homography::from_translation([-9.3, -2.1]),
                Homography::from_scale(scale),
                Homography::from_rotation(angle),
                Homography::from_translation([210.0, 210.0]),
            ];
            let to_source = to_source.map(Result::unwrap).into_iter().reduce(|a, b| a.then(&b).unwrap()).unwrap();
            let warp = Warp::new(to_source.inverse(), [19, 4]).unwrap();
            Case::new(source.clone(), warp, EXACT_FILTERS[1 + round / 2 % 3]).check(CPUS.iter());
        }
    }
}

#[test]
fn footprints_that_span_many_copies_of_a_small_source() {
    let mut random = Random(29);
    for round in 0..240 {
        let size = [(); 2].map(|()| random.pick(&[1, 2, 5, 17, 60]));
        let minor = random.between(0.5, 2.3);
        let to_source = [
            Homography::from_scale([minor, minor * 30f64.powf(random.next())]),
            Homography::from_rotation(if round % 5 == 0 { 0.0 } else { random.between(0.0, 6.3) }),
            Homography::from_translation([random.between(-90.0, 90.0), random.between(-90.0, 90.0)]),
        ];
        let to_source = to_source.map(Result::unwrap).into_iter().reduce(|a, b| a.then(&b).unwrap()).unwrap();
        let warp = Warp::new(to_source.inverse(), [random.pick(&[1, 3, 21]), 9]).unwrap();
        let (source, border) = (noise(size, random.pick(&formats())), random.pick(&Border::ALL[1..]));
        let mut case = Case::new(source, warp.border(border), random.pick(&EXACT_FILTERS[1..]));
        case.linear_light = round % 7 == 0;
        case.check(CPUS.iter());
    }
}

#[test]
fn a_shrink_of_a_million_along_one_axis_and_a_view_from_far_away() {
    let source = scene([96, 72], PixelFormat::RGB8);
    let squashed = Warp::new(opencv(&[1e-6, 0.0, 0.0, 0.0, 1.0, 0.0]), [40, 24]).unwrap();
    let pose = Pose::new([1e9, 1e9, 1e6], 0.0, 90f64.to_radians(), 30f64.to_radians()).unwrap();
    let far = Warp::view(source.size(), pose, 179f64.to_radians(), [16, 9]).unwrap().filter(Filter::Lanczos3);
    for warp in Border::ALL[1..].iter().map(|&border| squashed.border(border)).chain([far.border(Border::Repeat)]) {
        let expected = reference(&source, &warp);
        for (name, warper) in fast_backends() {
            assert_within(&warper.warp(&source, &warp).unwrap(), &expected, 2.0, &format!("{name}, {warp:?}"));
        }
    }
}

#[cfg(feature = "files")]
#[test]
#[ignore = "needs QUADWARP_DATA"]
fn the_pyramid_holds_45_db_on_photos_from_the_least_shrink_that_reads_it() {
    for name in ["oxford/boat/img1.pgm", "photos/magazine.jpg"] {
        let path = data(name);
        let source = quadwarp::files::Picture::read(path).unwrap().image;
        for shrink in [[3.41, 3.41], [2.61, 15.7], [15.7, 2.61], [5.25, 32.0], [6.85, 6.85], [13.7, 13.7]] {
            let size = [0, 1].map(|axis| (f64::from(source.size()[axis]) / shrink[axis]) as u32);
            let warp = Warp::new(Homography::from_scale(shrink).unwrap().inverse(), size).unwrap();
            let expected = reference(&source, &warp);
            for (backend, warper) in fast_backends() {
                let decibels = psnr(&warper.warp(&source, &warp).unwrap(), &expected);
                assert!(decibels > 45.0, "{backend}, {name}, {shrink:?}: {decibels:.1} dB");
            }
        }
    }
}

#[test]
fn the_pyramid_holds_45_db_in_every_format_and_border() {
    let size = [613, 431];
    for (turn, format) in formats().into_iter().enumerate().filter(|&(turn, _)| is_taken(turn)) {
        let source = scene(size, format);
        let warp = Warp::place(size, quad([[30.0, 3.0], [58.0, 5.0], [110.0, 70.0], [6.0, 62.0]]), [100, 66]).unwrap();
        let warp = warp
            .border(Border::ALL[(turn + turn / 4) % 4])
            .filter(EXACT_FILTERS[1 + turn % 3])
            .linear_light(turn % 5 < 2);
        let expected = reference(&source, &warp);
        for (name, warper) in CPUS.iter().chain(GPUS.iter().cycle().nth(turn)) {
            let got = warper.warp(&source, &warp).unwrap();
            assert!(psnr(&got, &expected) > 45.0, "{name}, {format}: {} dB", psnr(&got, &expected));
            assert_within(&got, &expected, 3.0, &format!("{name}, {format}, {warp:?}"));
        }
    }
}

#[test]
fn an_endless_floor_has_no_band_where_levels_change() {
    let source = scene([131, 97], format(SampleType::F32, 1));
    for (border, roll) in [(Border::Repeat, 0.0), (Border::Mirror, 0.25), (Border::Clamp, -0.1)] {
        let warp = floor(source.size(), [96, 64], roll).border(border);
        for (warp, levels) in [(warp.filter(Filter::Cubic), 2.0), (warp, 4.0)] {
            let expected = reference(&source, &warp);
            for (name, warper) in fast_backends() {
                assert_within(&warper.warp(&source, &warp).unwrap(), &expected, levels, &format!("{name}, {border}"));
            }
        }
    }
}
