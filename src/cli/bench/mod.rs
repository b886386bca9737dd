//! `quadwarp bench`: every adapter and the CPU on the standard workloads, each beside its rivals and checked.

#[cfg(feature = "wgpu31")]
mod aliasing;
mod check;
mod from_memory;
#[cfg(feature = "wgpu31")]
mod mipmaps;
#[cfg(feature = "wgpu31")]
mod on_device;
mod report;
#[cfg(feature = "wgpu31")]
mod resources;
#[cfg(feature = "wgpu31")]
mod rivals;
#[cfg(feature = "wgpu31")]
mod tensor;
mod timing;
mod workloads;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

use crate::files::Picture;
use crate::{Backend, Filter, Image, PixelFormat, SimdLevel, Warper, WarperBuilder};
use clap::ArgMatches;

use crate::cli::Failure;
use crate::cli::console::{print_line, say};
use check::{Difference, Expected};
use report::{Device, Report, Row, Style};
use workloads::{NAMES, Workload};

/// A filter, and whether it anti-aliases.
type Sampling = (Filter, bool);
const PLAIN: Sampling = (Filter::Linear, false);
const CUBIC: Sampling = (Filter::Cubic, true);
const KAISER: Sampling = (Filter::Kaiser, true);

/// The least frame or picture. The crops need about this much, and `--quick` takes it.
const LEAST_SIZE: [u32; 2] = [320, 180];
/// The longest side of a frame. The thumbnail's source is twice as large.
const MAX_SIDE: u32 = 8192;

/// Reads `--size`.
pub fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let sides = text.split_once(['x', 'X', '\u{d7}', ',']);
    let size = sides.and_then(|(width, height)| Some([width.trim().parse().ok()?, height.trim().parse().ok()?]));
    size.filter(|size: &[u32; 2]| (0..2).all(|axis| (LEAST_SIZE[axis]..=MAX_SIDE).contains(&size[axis])))
        .ok_or_else(|| format!("give a size such as 3840x2160, from 320x180 to {MAX_SIDE}x{MAX_SIDE}"))
}

/// Each is opened in its turn, so that one which fails does not keep the others from running.
fn devices(matches: &ArgMatches) -> crate::Result<Vec<(Device, WarperBuilder)>> {
    let only = matches.get_one::<Backend>("backend").copied().filter(|&backend| backend != Backend::Auto);
    let builder = || crate::cli::warping::builder(matches);
    let mut devices = Vec::new();
    if only != Some(Backend::Gpu) {
        let backend = only.unwrap_or(Backend::Cpu);
        let threads = builder().backend(backend).build()?.threads();
        let name = format!("{backend} ({}, {threads} threads)", SimdLevel::best());
        devices.push((
            Device { name, backend, software: false, adapter: None, aliasing: None },
            builder().backend(backend),
        ));
    }
    #[cfg(feature = "wgpu31")]
    if only.is_none_or(|only| only == Backend::Gpu) {
        let wanted = matches.get_one::<String>("adapter").map(|name| name.to_lowercase()).unwrap_or_default();
        let mut adapters = crate::gpu::adapters();
        adapters.retain(|info| info.name.to_lowercase().contains(&wanted));
        if adapters.is_empty() && (only.is_some() || !wanted.is_empty()) {
            // This gives the error that says why.
            builder().backend(Backend::Gpu).build()?;
        }
        for info in adapters {
            let options = crate::gpu::GpuOptions::new().adapter(&info.name).backends(info.backend.into());
            let options = if matches.get_flag("as-card") { options.as_card(true) } else { options };
            let driver = format!("{} {}", info.driver, info.driver_info).trim().into();
            let device = Device {
                name: format!("{} ({})", info.name, info.backend),
                backend: Backend::Gpu,
                software: info.device_type == crate::wgpu::DeviceType::Cpu,
                adapter: Some([info.name, info.backend.to_string(), driver]),
                aliasing: None,
            };
            devices.push((device, builder().backend(Backend::Gpu).gpu_options(options)));
        }
    }
    Ok(devices)
}

struct Bench {
    report: Report,
    frame: [u32; 2],
    /// The user's own.
    picture: Option<Image>,
    is_quick: bool,
    /// By workload, path and sampling. The devices share them.
    expected: HashMap<(&'static str, &'static str, Sampling), Expected>,
    has_failed: bool,
}

impl Bench {
    fn workload(&self, name: &str, format: PixelFormat, (filter, antialias): Sampling) -> crate::Result<Workload> {
        match &self.picture {
            Some(picture) => Workload::of(name, picture.view().convert(format)?, self.frame, filter, antialias),
            None => Workload::new(name, self.frame, format, filter, antialias),
        }
    }

    /// Checks the workload's outputs against the reference's warp of `source`, and prints the row.
    fn finish_row(
        &mut self,
        device: &Device,
        row: Row<'static>,
        workload: &Workload,
        source: &Image,
    ) -> Result<(), Failure> {
        let (Row { workload: name, path, sampling: (filter, antialias), .. }, is_own) = (row, self.picture.is_some());
        let expected = match self.expected.entry((name, path, row.sampling)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let is_whole = path == "memory" && filter != Filter::Kaiser && !is_own;
                new.insert(Expected::of(workload, source, row.sampling, is_whole).map_err(Failure::work)?)
            }
        };
        let Difference { levels, decibels } = expected.difference(&workload.outputs, path == "pass");
        let is_right = match (antialias, is_own) {
            // Any picture may be shrunk strongly, or have detail one pixel wide.
            (true, true) => decibels >= 35.0,
            (true, false) if filter == Filter::Kaiser || name == "thumbnail" => decibels >= 45.0,
            _ => levels <= if path == "memory" { 1 } else { 3 },
        };
        if !is_right {
            let (device, how) = (&device.name, format!("up to {levels} levels off, {decibels:.1} dB"));
            say("error", &format!("{device} is wrong on {name} ({path}) with {filter}: {how}"));
            self.has_failed = true;
            return Ok(());
        }
        print_line(self.report.row(device, &Row { max_difference: levels, ..row }))
    }

    fn rows_from_memory(&mut self, device: &Device, warper: &Warper) -> Result<(), Failure> {
        for (name, sampling) in
            NAMES.into_iter().flat_map(|name| [PLAIN, CUBIC, KAISER].map(|sampling| (name, sampling)))
        {
            let mut workload = self.workload(name, PixelFormat::RGB8, sampling).map_err(Failure::work)?;
            let (times, parts) = from_memory::measure(warper, &mut workload, self.is_quick).map_err(Failure::work)?;
            let row = Row { workload: name, path: "memory", sampling, times, parts, max_difference: 0 };
            self.finish_row(device, row, &workload, &workload.source)?;
        }
        Ok(())
    }

    #[cfg(feature = "wgpu31")]
    fn rows_on_device(&mut self, device: &Device, gpu: &crate::gpu::Gpu) -> Result<(), Failure> {
        for (name, sampling) in
            [("rectify", PLAIN), ("place", PLAIN), ("place", CUBIC), ("place", KAISER), ("thumbnail", KAISER)]
        {
            let mut workload = self.workload(name, PixelFormat::RGBA8, sampling).map_err(Failure::work)?;
            if !rivals::fits(gpu, &workload) {
                say("note", &format!("{name} is too large to stay on {}", device.name));
                continue;
            }
            for (path, path_name) in on_device::Path::ALL {
                let times = match path.race(gpu, &mut workload, self.is_quick) {
                    Err(error @ crate::Error::Gpu(crate::gpu::GpuError::TooLarge { .. })) => {
                        say("note", &format!("{name} ({path_name}) is left out: {error}"));
                        continue;
                    }
                    times => times.map_err(Failure::work)?,
                };
                let row = Row { workload: name, path: path_name, sampling, times, parts: [None; 4], max_difference: 0 };
                self.finish_row(device, row, &workload, &path.picture(&workload.source).map_err(Failure::work)?)?;
            }
        }
        let mut workload = self.workload("crops", PixelFormat::RGB8, KAISER).map_err(Failure::work)?;
        if rivals::fits(gpu, &workload) {
            let times = tensor::measure(gpu, &mut workload, self.is_quick).map_err(Failure::work)?;
            let row =
                Row { workload: "crops", path: "tensor", sampling: KAISER, times, parts: [None; 4], max_difference: 0 };
            self.finish_row(device, row, &workload, &workload.source)?;
        }
        Ok(())
    }

    fn all_rows(&mut self, device: &mut Device, builder: WarperBuilder) -> Result<(), Failure> {
        let warper = builder.build().map_err(Failure::work)?;
        #[cfg(feature = "wgpu31")]
        if let Some(gpu) = warper.gpu() {
            device.aliasing = Some(aliasing::measure(&gpu).map_err(Failure::work)?);
        }
        self.report.device_heading(device).map(print_line).transpose()?;
        self.rows_from_memory(device, &warper)?;
        #[cfg(feature = "wgpu31")]
        if let Some(gpu) = warper.gpu() {
            self.rows_on_device(device, &gpu)?;
        }
        Ok(())
    }
}

pub fn run(matches: &ArgMatches) -> Result<(), Failure> {
    let picture = matches.get_one::<PathBuf>("picture").map(Picture::read).transpose().map_err(Failure::work)?;
    let (picture, is_quick) = (picture.map(|picture| picture.image), matches.get_flag("quick"));
    let own_size = picture.as_ref().map(Image::size);
    if let Some([width, height]) = own_size.filter(|size| (0..2).any(|axis| size[axis] < LEAST_SIZE[axis])) {
        return Err(Failure::Usage(format!("the picture is {width} x {height}, and has to be at least 320 x 180")));
    }
    let usual = if is_quick { LEAST_SIZE } else { own_size.unwrap_or([1920, 1080]) };
    let frame = matches.get_one("size").copied().unwrap_or(usual);
    let style = match ["json", "markdown"].map(|flag| matches.get_flag(flag)) {
        [true, _] => Style::Json,
        [_, true] => Style::Markdown,
        _ => Style::Text,
    };
    let devices = devices(matches).map_err(Failure::work)?;
    let mut bench = Bench {
        report: Report::new(style, frame),
        frame,
        picture,
        is_quick,
        expected: HashMap::new(),
        has_failed: false,
    };
    bench.report.heading().map(print_line).transpose()?;
    for (mut device, builder) in devices {
        if let Err(failure) = bench.all_rows(&mut device, builder) {
            let Failure::Work(cause) = failure else { return Err(failure) };
            say("error", &format!("{}: {cause}", device.name));
            bench.has_failed = true;
        }
    }
    if bench.has_failed { Err(Failure::Jobs) } else { Ok(()) }
}
