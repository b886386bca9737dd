//! Backends, test pictures and the tolerances of docs/quality.md.

use std::path::PathBuf;
use std::sync::LazyLock;

#[cfg(feature = "gpu")]
use quadwarp::gpu::{Gpu, GpuOptions};
#[cfg(feature = "gpu")]
use quadwarp::wgpu::Backends;
use quadwarp::{
    Alpha, Backend, Convention, Filter, Homography, Image, PixelFormat, Quad, SampleType, SimdLevel, Warp, Warper,
};

/// Linux has Vulkan and OpenGL, which go through different shader translators.
#[cfg(feature = "gpu")]
pub fn apis() -> Vec<Backends> {
    match (cfg!(target_os = "linux"), std::env::var_os("QUADWARP_VULKAN_ONLY")) {
        (true, None) => vec![Backends::VULKAN, Backends::GL],
        (true, Some(_)) => vec![Backends::VULKAN],
        _ => vec![Backends::PRIMARY],
    }
}

#[cfg(feature = "gpu")]
pub fn open(options: GpuOptions) -> Gpu {
    Gpu::open(&options).unwrap_or_else(|error| panic!("{error}. scripts/test installs what the tests need."))
}

/// A device that no other test uses, for counting.
#[cfg(feature = "gpu")]
pub fn own_gpu() -> Gpu {
    open(GpuOptions::new().backends(apis()[0]))
}

#[cfg(feature = "gpu")]
pub fn on_gpu(gpu: &Gpu) -> Warper {
    crate::version::builder_with(gpu).backend(Backend::Gpu).build().unwrap()
}

pub type Named = (String, Warper);

#[cfg(feature = "gpu")]
pub static GPUS: LazyLock<Vec<Named>> =
    LazyLock::new(|| DEVICES.iter().map(|gpu| (gpu.info().backend.to_string(), on_gpu(gpu))).collect());

/// A device for each API. The tests share them, so that each shader is compiled once.
#[cfg(feature = "gpu")]
pub static DEVICES: LazyLock<Vec<Gpu>> = LazyLock::new(|| {
    // A real card always runs its own shaders.
    let options =
        |(api, as_card)| if as_card { GpuOptions::new().as_card(true) } else { GpuOptions::new() }.backends(api);
    apis().into_iter().zip(crate::version::AS_CARD).map(options).map(open).collect()
});

#[cfg(not(feature = "gpu"))]
pub static GPUS: Vec<Named> = Vec::new();

pub static CPUS: LazyLock<Vec<Named>> = LazyLock::new(|| {
    let levels = SimdLevel::ALL.iter().filter(|level| level.is_available());
    levels
        .map(|&level| (level.to_string(), Warper::builder().backend(Backend::Cpu).simd(level).build().unwrap()))
        .collect()
});

pub static REFERENCE: LazyLock<Named> =
    LazyLock::new(|| ("reference".into(), Warper::builder().backend(Backend::Reference).build().unwrap()));

/// The filters that hold a level wherever no pyramid may be read. `passes.rs` holds `kaiser` to its own tolerance.
pub const EXACT_FILTERS: &[Filter] = &[Filter::Nearest, Filter::Linear, Filter::Cubic, Filter::Lanczos3];

/// Whether to run this one of a test's many cases. `scripts/test` sets `QUADWARP_ONE_IN` to 1, and so runs them all.
pub fn is_taken(case: usize) -> bool {
    case.is_multiple_of(std::env::var("QUADWARP_ONE_IN").map_or(7, |count| count.parse().unwrap()))
}

/// Every SIMD level and every graphics API.
pub fn fast_backends() -> impl Iterator<Item = &'static Named> {
    CPUS.iter().chain(GPUS.iter())
}

/// Every SIMD level, and in two cases of five a graphics API. Compiling shaders is most of the time that a test takes.
pub fn some_backends(case: usize) -> impl Iterator<Item = &'static Named> {
    CPUS.iter().chain(GPUS.get([0, usize::MAX, 1, usize::MAX, usize::MAX][case % 5]))
}

pub fn all_backends() -> impl Iterator<Item = &'static Named> {
    fast_backends().chain([&*REFERENCE])
}

pub fn reference(source: &Image, warp: &Warp) -> Image {
    REFERENCE.1.warp(source, warp).unwrap()
}

/// A file of the public test data. The tests that call this are ignored unless they are asked for.
pub fn data(name: &str) -> PathBuf {
    let folder = std::env::var_os("QUADWARP_DATA").filter(|folder| !folder.is_empty());
    PathBuf::from(folder.expect("QUADWARP_DATA must name the public test files; see CONTRIBUTING.md")).join(name)
}

pub struct Random(pub u64);

impl Random {
    /// From 0 to 1.
    pub fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((self.0 ^ (self.0 >> 29)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.next()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.next() * choices.len() as f64) as usize]
    }

    /// A convex quad around a box, with each corner moved by up to a fifth of it.
    pub fn quad(&mut self, [left, top]: [f64; 2], [width, height]: [f64; 2]) -> Quad {
        let mut jitter = |x: f64| x + self.between(-0.2, 0.2);
        Quad::new(Quad::UNIT.corners().map(|at| [left + width * jitter(at.x), top + height * jitter(at.y)])).unwrap()
    }
}

pub fn format(sample: SampleType, channels: usize) -> PixelFormat {
    PixelFormat::new(sample, channels).unwrap()
}

pub fn formats() -> Vec<PixelFormat> {
    SampleType::ALL.iter().flat_map(|&sample| (1..=4).map(move |channels| format(sample, channels))).collect()
}

/// A picture from a function of x, y and the channel, on the scale of 0 to 1.
pub fn paint(size: [u32; 2], format: PixelFormat, mut value: impl FnMut(u32, u32, usize) -> f64) -> Image {
    let channels = format.channels();
    let places =
        (0..size[1]).flat_map(|y| (0..size[0]).flat_map(move |x| (0..channels).map(move |channel| (x, y, channel))));
    let values = places.map(|(x, y, channel)| value(x, y, channel));
    let image = match format.sample() {
        SampleType::U8 => Image::from_vec(values.map(|value| (value * 255.0).round() as u8).collect(), size, channels),
        SampleType::U16 => {
            Image::from_vec(values.map(|value| (value * 65535.0).round() as u16).collect(), size, channels)
        }
        _ => Image::from_vec(values.map(|value| value as f32).collect(), size, channels),
    };
    image.unwrap().with_alpha(format.alpha())
}

pub fn noise(size: [u32; 2], format: PixelFormat) -> Image {
    let mut random = Random(u64::from(size[0]) * 31 + format.bytes() as u64);
    paint(size, format, |_, _, _| random.next())
}

/// Gradients, waves and hard edges, as a photo has.
pub fn scene(size: [u32; 2], format: PixelFormat) -> Image {
    paint(size, format, |x, y, channel| {
        let (x, y, c) = (f64::from(x), f64::from(y), channel as f64);
        let block = f64::from(((x / 61.0).floor() + (y / 47.0).floor() + c) % 3.0 == 0.0);
        0.35 + 0.3 * block + 0.2 * (x / 90.0 + c).sin() * (y / 70.0).cos() + 0.08 * (0.9 * x + 0.4 * y + c).sin()
    })
}

/// Every sample on the scale of 0 to 1.
pub fn values(image: &Image) -> Vec<f64> {
    match image.format().sample() {
        SampleType::U8 => image.as_bytes().iter().map(|&value| f64::from(value) / 255.0).collect(),
        SampleType::U16 => image.samples::<u16>().unwrap().iter().map(|&value| f64::from(value) / 65535.0).collect(),
        _ => image.samples::<f32>().unwrap().iter().map(|&value| value.into()).collect(),
    }
}

pub fn pixel(image: &Image, x: u32, y: u32) -> &[u8] {
    let size = image.format().bytes();
    &image.as_bytes()[(y as usize * image.size()[0] as usize + x as usize) * size..][..size]
}

fn premultiplied(image: &Image) -> Vec<f64> {
    let mut values = values(image);
    if image.format().alpha() == Alpha::Straight {
        for pixel in values.chunks_mut(image.format().channels()) {
            let (alpha, colors) = pixel.split_last_mut().unwrap();
            colors.iter_mut().for_each(|color| *color *= *alpha);
        }
    }
    values
}

/// The differences in levels of 1/255, after premultiplying. A NaN counts as infinite.
pub fn differences(a: &Image, b: &Image) -> Vec<f64> {
    assert_eq!((a.size(), a.format().channels()), (b.size(), b.format().channels()));
    let difference = |(a, b): (f64, f64)| if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() * 255.0 };
    premultiplied(a).into_iter().zip(premultiplied(b)).map(difference).collect()
}

pub fn psnr(a: &Image, b: &Image) -> f64 {
    let differences = differences(a, b);
    10.0 * (255.0 * 255.0 * differences.len() as f64 / differences.iter().map(|d| d * d).sum::<f64>()).log10()
}

/// The most that a backend may differ from the reference, in levels of 1/255.
pub fn tolerance(format: PixelFormat, linear_light: bool) -> f64 {
    match format.sample() {
        SampleType::U8 if format.has_alpha() || linear_light => 2.0,
        SampleType::U8 => 1.0,
        _ => 255.0 / 512.0,
    }
}

#[track_caller]
pub fn assert_within(got: &Image, expected: &Image, levels: f64, context: &str) {
    let (at, worst) = differences(got, expected).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let (index, width) = ((at / got.format().channels()) as u32, got.size()[0]);
    assert!(worst <= levels + 1e-6, "{context}: {worst:.3} levels off at ({}, {})", index % width, index / width);
}

#[cfg(feature = "gpu")]
pub fn has_card() -> bool {
    quadwarp::gpu::adapters()[0].device_type != quadwarp::wgpu::DeviceType::Cpu
}

/// For the default filter. A card takes passes where a software adapter does not, so it gets the limit of those.
#[cfg(feature = "gpu")]
#[track_caller]
pub fn assert_default_agrees(got: &Image, expected: &Image, context: &str) {
    if has_card() {
        assert!(psnr(got, expected) > 47.0, "{context}: {} dB", psnr(got, expected));
    } else {
        assert_within(got, expected, 2.0, context);
    }
}

pub fn quad(corners: [[f64; 2]; 4]) -> Quad {
    Quad::new(corners).unwrap()
}

pub fn opencv(numbers: &[f64]) -> Homography {
    Homography::from_numbers(numbers, Convention::OpenCv).unwrap()
}

pub fn shift(offset: [f64; 2], size: [u32; 2]) -> Warp {
    Warp::new(Homography::from_translation(offset).unwrap(), size).unwrap()
}

pub fn resize(from: [u32; 2], to: [u32; 2]) -> Warp {
    Warp::rectify(Quad::frame(from).unwrap(), to).unwrap()
}
