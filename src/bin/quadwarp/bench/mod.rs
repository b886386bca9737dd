//! `quadwarp bench`: every adapter and the CPU on the standard workloads.

mod workloads;

use std::time::{Duration, Instant};

use clap::ArgMatches;
use quadwarp::{Backend, Filter, Image, PixelFormat, SimdLevel, Warper};
use serde_json::json;

use crate::Failure;
use crate::console::print_line;
use workloads::{NAMES, Workload};

/// Each figure is the best of the runs that fit in this time.
const PATIENCE: Duration = Duration::from_millis(200);

struct Device {
    name: String,
    backend: Backend,
    software: bool,
    warper: Warper,
}

fn devices(matches: &ArgMatches) -> quadwarp::Result<Vec<Device>> {
    let only = matches.get_one::<Backend>("backend").copied().filter(|&backend| backend != Backend::Auto);
    let builder = || crate::warping::builder(matches);
    let mut devices = Vec::new();
    if only != Some(Backend::Gpu) {
        let warper = builder().backend(only.unwrap_or(Backend::Cpu)).build()?;
        let name = format!("{} ({}, {} threads)", only.unwrap_or(Backend::Cpu), SimdLevel::best(), warper.threads());
        devices.push(Device { name, backend: only.unwrap_or(Backend::Cpu), software: false, warper });
    }
    #[cfg(feature = "wgpu31")]
    if only.is_none_or(|only| only == Backend::Gpu) {
        let wanted = matches.get_one::<String>("adapter").map(|name| name.to_lowercase()).unwrap_or_default();
        let mut adapters = quadwarp::gpu::adapters();
        adapters.retain(|info| info.name.to_lowercase().contains(&wanted));
        if adapters.is_empty() && (only.is_some() || !wanted.is_empty()) {
            // This gives the error that says why.
            builder().backend(Backend::Gpu).build()?;
        }
        for info in adapters {
            let options = quadwarp::gpu::GpuOptions::new().adapter(&info.name).backends(info.backend.into());
            let warper = builder().backend(Backend::Gpu).gpu_options(options).build()?;
            let software = info.device_type == quadwarp::wgpu::DeviceType::Cpu;
            devices.push(Device {
                name: format!("{} ({})", info.name, info.backend),
                backend: Backend::Gpu,
                software,
                warper,
            });
        }
    }
    Ok(devices)
}

/// The least of the times that `run` reports, in milliseconds.
fn best(mut run: impl FnMut() -> quadwarp::Result<Option<Duration>>) -> quadwarp::Result<Option<f64>> {
    let (started, mut least) = (Instant::now(), run()?);
    while started.elapsed() < PATIENCE {
        least = least.min(run()?);
    }
    Ok(least.map(|least| least.as_secs_f64() * 1e3))
}

fn timed<T>(mut work: impl FnMut() -> quadwarp::Result<T>) -> quadwarp::Result<Option<f64>> {
    best(|| {
        let started = Instant::now();
        work().map(|_| Some(started.elapsed()))
    })
}

/// Upload, kernel and download, each alone, for a workload of one warp.
#[cfg(feature = "wgpu31")]
fn stages(warper: &Warper, workload: &mut Workload) -> quadwarp::Result<[Option<f64>; 3]> {
    let (Some(gpu), [warp]) = (warper.gpu(), &workload.warps[..]) else { return Ok([None; 3]) };
    let (mut source, mut output) =
        (gpu.upload(&workload.source)?, gpu.create_image(warp.size(), workload.source.format())?);
    Ok([
        timed(|| gpu.upload_into(&workload.source, &mut source))?,
        best(|| gpu.time_warp(&source, &mut output, warp))?,
        timed(|| gpu.download_into(&output, &mut workload.outputs[0]))?,
    ])
}

#[cfg(not(feature = "wgpu31"))]
fn stages(_: &Warper, _: &mut Workload) -> quadwarp::Result<[Option<f64>; 3]> {
    Ok([None; 3])
}

/// The largest difference in levels, and the PSNR in dB.
fn compare(got: &[Image], expected: &[Image]) -> (u8, f64) {
    let (mut most, mut squares, mut count) = (0, 0.0, 0.0);
    for (a, b) in got.iter().zip(expected).flat_map(|(a, b)| a.as_bytes().iter().zip(b.as_bytes())) {
        (most, squares, count) = (a.abs_diff(*b).max(most), squares + f64::from(a.abs_diff(*b)).powi(2), count + 1.0);
    }
    (most, 10.0 * (255.0 * 255.0 * count / squares).log10())
}

pub fn run(matches: &ArgMatches) -> Result<(), Failure> {
    let (json, frame) = (matches.get_flag("json"), if matches.get_flag("quick") { [320, 180] } else { [1920, 1080] });
    let devices = devices(matches).map_err(Failure::work)?;
    let reference = Warper::builder().backend(Backend::Reference).build().map_err(Failure::work)?;
    if !json {
        print_line(format!(
            "RGB8 at {} x {}, in ms. Total is from memory to memory; copy is a plain copy of the output.",
            frame[0], frame[1]
        ))?;
        print_line("workload   filter             total   upload   kernel download     copy  device")?;
    }
    for (name, (filter, antialias)) in
        NAMES.iter().flat_map(|name| [(name, (Filter::Linear, false)), (name, (Filter::Cubic, true))])
    {
        let mut workload = Workload::new(name, frame, PixelFormat::RGB8, filter, antialias).map_err(Failure::work)?;
        workload.tasks().and_then(|mut tasks| reference.warp_many(&mut tasks)).map_err(Failure::work)?;
        let expected = workload.outputs.clone();
        let copy = timed(|| {
            workload
                .outputs
                .iter_mut()
                .zip(&expected)
                .for_each(|(to, from)| to.as_bytes_mut().copy_from_slice(from.as_bytes()));
            Ok(())
        });
        let copy = copy.map_err(Failure::work)?;
        for Device { name: device, backend, software, warper } in &devices {
            workload.outputs.iter_mut().for_each(|output| output.as_bytes_mut().fill(1));
            workload.tasks().and_then(|mut tasks| warper.warp_many(&mut tasks)).map_err(Failure::work)?;
            let (most, psnr) = compare(&workload.outputs, &expected);
            let pyramid = antialias && *name == "thumbnail";
            if if pyramid { psnr < 45.0 } else { most > 1 } {
                return Err(Failure::work(format!(
                    "{device} is wrong on {name} with {filter}: up to {most} levels off, {psnr:.1} dB"
                )));
            }
            let total =
                workload.tasks().and_then(|mut tasks| timed(|| warper.warp_many(&mut tasks))).map_err(Failure::work)?;
            let [upload, kernel, download] = stages(warper, &mut workload).map_err(Failure::work)?;
            print_line(if json {
                json!({
                    "workload": name, "filter": filter.name(), "antialias": antialias, "backend": backend.name(), "device": device,
                    "software": software, "total_ms": total, "upload_ms": upload, "kernel_ms": kernel, "download_ms": download,
                    "copy_ms": copy, "max_difference": most,
                })
                .to_string()
            } else {
                let cells = [total, upload, kernel, download, copy]
                    .map(|time| time.map_or("-".into(), |time| format!("{time:.2}")));
                let filter = format!("{filter}, {}", if antialias { "AA" } else { "no AA" });
                let cells: String = cells.iter().map(|cell| format!("{cell:>9}")).collect();
                format!(
                    "{name:<11}{filter:<15}{cells}  {device}{}",
                    if *software { ": software, not a real GPU's speed" } else { "" }
                )
            })?;
        }
    }
    Ok(())
}
