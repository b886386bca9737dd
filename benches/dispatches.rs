//! Runs one warp with the shaders for a graphics card, and saves each dispatch for instructions.py.
//!
//! Its arguments are a folder, and then: workload, filter, sample type, channels, and any of the words `plain` (no
//! anti-aliasing), `light` (linear light), `textures`, and `direct`. That stages no taps in workgroup memory, and has all
//! of wgpu's checks.
//! It writes N.spv, a shader as wgpu gives it to a Vulkan driver, and N.txt: the variant, the grid and the tiles' words.

#[path = "../src/cli/bench/resources.rs"]
#[allow(dead_code)]
mod resources;
#[path = "../src/cli/bench/timing.rs"]
#[allow(dead_code)]
mod timing;
#[path = "../src/cli/bench/workloads.rs"]
#[allow(dead_code)]
mod workloads;

use std::path::Path;
use std::sync::Mutex;

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use quadwarp::glam::DVec2;
use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::{Backend, Image, PixelFormat, Quad, SampleType, Warp, Warper, wgpu};
use workloads::Workload;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const FRAME: [u32; 2] = [1920, 1080];
/// Just large enough that tiles inside the source get a dispatch of their own.
const SMALL_FRAME: [u32; 2] = [1280, 720];

/// Keeps what the library logs of each dispatch.
struct Recorder(Mutex<Vec<String>>);

impl log::Log for Recorder {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target() == "quadwarp::dispatch"
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata())
            && let Ok(mut dispatches) = self.0.lock()
        {
            dispatches.push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// With wgpu's checks for a card that has robust buffer access, as AMD's have, unless the shader checks itself.
fn spirv(source: &str, force_loop_bounding: bool) -> Result<Vec<u8>> {
    let module = naga::front::wgsl::parse_str(source)?;
    let info =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default()).validate(&module)?;
    let (unchecked, checks_itself) = (BoundsCheckPolicy::Unchecked, source.contains("CHECKS_ITSELF = true"));
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies {
            index: if checks_itself { unchecked } else { BoundsCheckPolicy::Restrict },
            buffer: unchecked,
            image_load: unchecked,
            binding_array: unchecked,
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding,
        ..Default::default()
    };
    Ok(spv::write_vec(&module, &info, &options, None)?.iter().flat_map(|word| word.to_le_bytes()).collect())
}

/// A standard workload; `small`, which is a smaller `place`; or a number: a photo's quad, flattened with about that shrink.
/// After the number, `t` and another give the degrees by which a smaller quad is turned.
fn workload(name: &str, format: PixelFormat) -> Result<(Image, Warp)> {
    let (shrink, degrees) = name.split_once('t').unwrap_or((name, "0"));
    let (Ok(shrink), Ok(degrees)) = (shrink.parse::<f64>(), degrees.parse::<f64>()) else {
        let (name, frame) = if name == "small" { ("place", SMALL_FRAME) } else { (name, FRAME) };
        let Workload { source, warps, .. } = Workload::new(name, frame, format, quadwarp::Filter::Cubic, true)?;
        return Ok((source, warps[0]));
    };
    let (share, middle) = (if degrees == 0.0 { 1.0 } else { 0.7 }, DVec2::new(2000.0, 1500.0));
    let turned = |corner: [f64; 2]| {
        middle + share * DVec2::from_angle(degrees.to_radians()).rotate(DVec2::from(corner) - middle)
    };
    let corners = Quad::new([[480.0, 240.0], [3600.0, 450.0], [3880.0, 2790.0], [160.0, 2550.0]].map(turned))?;
    Ok((
        Image::new([4000, 3000], format)?,
        Warp::rectify(corners, [3420.0, 2340.0].map(|side| (share * side / shrink) as u32))?,
    ))
}

fn main() -> Result<()> {
    static RECORDER: Recorder = Recorder(Mutex::new(Vec::new()));
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, name, filter, sample, channels, words @ ..] = &arguments[..] else {
        return Err("run this through benches/run instructions".into());
    };
    let has = |word: &str| words.iter().any(|given| given == word);
    let (source, warp) = workload(name, PixelFormat::new(sample.parse::<SampleType>()?, channels.parse()?)?)?;
    let warp = warp.filter(filter.parse()?).antialias(!has("plain")).linear_light(has("light"));
    let limits = match has("direct") {
        // Too little workgroup memory for staging.
        true => wgpu::Limits { max_compute_workgroup_storage_size: 16_000, ..wgpu::Limits::downlevel_defaults() },
        false => wgpu::Limits::default(),
    };
    let gpu = Gpu::open(&GpuOptions::new().limits(limits).as_card(true))?;
    log::set_logger(&RECORDER).map_err(|error| error.to_string())?;
    log::set_max_level(log::LevelFilter::Trace);
    if has("textures") {
        let [from, to] = [(source.size(), Some(source.as_bytes())), (warp.size(), None)]
            .map(|(size, bytes)| resources::texture(&gpu, size, wgpu::TextureFormat::Rgba8Unorm, bytes));
        resources::run(&gpu, |encoder| gpu.record_source(encoder, &(&from).into(), &to, &warp))?;
    } else {
        Warper::builder().backend(Backend::Gpu).gpu(gpu.clone()).build()?.warp(&source, &warp)?;
    }

    for (index, dispatch) in RECORDER.0.lock().map_err(|error| error.to_string())?.iter().enumerate() {
        let parts: Vec<&str> = dispatch.splitn(4, '\n').collect();
        std::fs::write(Path::new(folder).join(format!("{index}.txt")), parts[..3].join("\n"))?;
        std::fs::write(Path::new(folder).join(format!("{index}.spv")), spirv(parts[3], has("direct"))?)?;
    }
    // The output's pixels, and the bytes of the pictures: what went up, and all of the output.
    let pixels = u64::from(warp.size()[0]) * u64::from(warp.size()[1]);
    println!("{pixels} {}", gpu.counters().bytes_uploaded + pixels * source.format().bytes() as u64);
    Ok(())
}
