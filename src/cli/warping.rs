//! The commands that warp: from arguments to jobs, and from results to an exit status.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};

use crate::batch::{Batch, BatchError, Job, Jobs, RawVideo, Recipe, Shard};
use crate::files::Format;
#[cfg(feature = "wgpu31")]
use crate::gpu::GpuOptions;
use crate::{Backend, Warper, WarperBuilder};
use clap::ArgMatches;
use clap::parser::ValueSource;

use crate::cli::Failure;
use crate::cli::console::Console;

pub fn run(name: &str, matches: &ArgMatches) -> Result<(), Failure> {
    let recipe = recipe(name, matches)?;
    let output = matches.get_one::<PathBuf>("output").map_or(Path::new(""), PathBuf::as_path);
    let (json, quiet) = (matches.get_flag("json"), matches.get_flag("quiet"));
    if json && output == Path::new("-") {
        return Err(Failure::Usage("--json and the image cannot both go to standard output".into()));
    }
    let has_manifest = matches!(name, "batch" | "mosaic");
    let inputs: Vec<&PathBuf> =
        matches.get_many(if has_manifest { "manifest" } else { "input" }).into_iter().flatten().collect();

    if name == "mosaic" {
        if matches.contains_id("shard") {
            return Err(Failure::Usage("a mosaic is one output, so it has no shards".into()));
        }
        let (warper, mut console) = (warper(matches)?, Console::new(json, quiet, Some(1)));
        let stop = Arc::default();
        let drawn = with_progress(batch(matches, &stop, false), &console, &stop).mosaic(
            &warper,
            inputs[0],
            output,
            &recipe,
            |it| console.report(&it),
        );
        drawn.map_err(|error| match error {
            _ if stop.load(Ordering::Relaxed) => Failure::Interrupted,
            BatchError::File(_) | BatchError::Warp(_) => Failure::work(error),
            _ => Failure::usage(error),
        })?;
        return std::mem::replace(&mut console.printed, Ok(()));
    }

    if let Ok(Some(&video)) = matches.try_get_one::<RawVideo>("raw") {
        let [input] = inputs[..] else { return Err(Failure::Usage("--raw takes one input".into())) };
        recipe.check().map_err(Failure::usage)?;
        let (warper, mut console) = (warper(matches)?, Console::new(json, quiet, None));
        batch(matches, &Arc::default(), output != Path::new("-"))
            .run_video(&warper, video, &Job::new(input, output, recipe), |report| console.report(&report))
            .map_err(Failure::work)?;
        return std::mem::replace(&mut console.printed, Ok(()));
    }

    let boxes = matches.try_get_one::<PathBuf>("boxes").unwrap_or_default();
    let mut jobs = match (name, boxes) {
        ("batch", _) => Jobs::from_manifest(inputs[0], output, &recipe),
        (_, Some(boxes)) => Jobs::from_boxes(&inputs, output, boxes, &recipe),
        _ => Jobs::from_paths(&inputs, output, &recipe),
    }
    .map_err(Failure::usage)?;
    let is_listed = name == "batch" || boxes.is_some();
    let many = is_listed || inputs.len() > 1 || inputs[0].is_dir();
    if jobs.is_empty() && !is_listed {
        jobs.notes().iter().for_each(|note| crate::cli::console::say("warning", &note.to_string()));
        return Err(Failure::work(format!("{}: found no images", inputs[0].display())));
    }
    if let Some(&shard) = matches.get_one::<Shard>("shard") {
        jobs.check().map_err(Failure::usage)?;
        jobs = jobs.shard(shard);
    }

    // One video gets a bar of its frames, and a Ctrl-C that leaves no hidden file.
    let (is_one_video, stop) = (!many && jobs.has_video(), Arc::default());
    let (warper, mut console) =
        (warper(matches)?, Console::new(json, quiet, (!is_one_video).then_some(jobs.len() as u64)));
    let mut batch = batch(matches, &stop, many || (is_one_video && output != Path::new("-")));
    if is_one_video {
        batch = batch.on_frame(console.frame_counter());
    } else if !many {
        batch = with_progress(batch, &console, &stop);
    }
    jobs.notes().iter().for_each(|note| console.note("", note));
    if many && !quiet && is_named_like_a_file(output) {
        let advice = "each picture gets a file of its own in it. To make one PDF of them, see docs/batch.md";
        crate::cli::console::say("warning", &format!("{} will be a folder, and {advice}", output.display()));
    }
    let summary = batch.run(&warper, &jobs, |report| console.report(&report)).map_err(Failure::usage)?;
    if many {
        console.summarize(&summary);
    }
    std::mem::replace(&mut console.printed, Ok(()))?;
    match (summary.left, summary.failed) {
        (0, 0) => Ok(()),
        (0, _) if many || !stop.load(Ordering::Relaxed) => Err(Failure::Jobs),
        _ => Err(Failure::Interrupted),
    }
}

fn is_named_like_a_file(output: &Path) -> bool {
    let ending = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_known = ["pdf", "zip", "cbz", "djvu", "mp4", "mov", "mkv", "webm", "y4m"].contains(&&*ending)
        || Format::from_path(output).is_ok();
    is_known && !output.to_string_lossy().ends_with(std::path::is_separator)
}

fn recipe(name: &str, matches: &ArgMatches) -> Result<Recipe, Failure> {
    let mut recipe = name.parse().map_or_else(|_| Recipe::default(), Recipe::new);
    for option in Recipe::options().map(|option| option.name) {
        // A flag's raw value is "true".
        if let Ok(Some(mut values)) = matches.try_get_raw(option)
            && matches.value_source(option) == Some(ValueSource::CommandLine)
        {
            recipe.set(option, &values.next().unwrap_or_default().to_string_lossy()).map_err(Failure::usage)?;
        }
    }
    Ok(recipe)
}

/// The threads and the adapter that the arguments ask for.
pub fn builder(matches: &ArgMatches) -> WarperBuilder {
    let builder = Warper::builder().threads(matches.get_one::<u16>("threads").map_or(0, |&threads| threads.into()));
    #[cfg(feature = "wgpu31")]
    let builder = {
        let options = matches.get_one::<String>("adapter").into_iter().fold(GpuOptions::new(), GpuOptions::adapter);
        // The memory of an integrated GPU is the machine's own.
        let megabytes = matches.try_get_one::<u32>("memory").ok().flatten().filter(|&&megabytes| megabytes < 2048);
        builder
            .gpu_options(megabytes.into_iter().fold(options, |it, &all| it.memory_budget((u64::from(all) << 20) / 4)))
    };
    builder
}

fn warper(matches: &ArgMatches) -> Result<Warper, Failure> {
    let implied = if matches.contains_id("adapter") { Backend::Gpu } else { Backend::Auto };
    let backend = matches.get_one("backend").copied().unwrap_or(implied);
    let warper = builder(matches).backend(backend).build().map_err(Failure::work)?;
    #[cfg(feature = "wgpu31")]
    if backend == Backend::Gpu
        && !matches.contains_id("adapter")
        && !matches.get_flag("quiet")
        && let Some(gpu) = warper.gpu().filter(|gpu| gpu.info().device_type == crate::wgpu::DeviceType::Cpu)
    {
        let name = &gpu.info().name;
        crate::cli::console::say("note", &format!("there is only a software adapter, {name}; --backend cpu is faster"));
    }
    Ok(warper)
}

/// A first Ctrl-C then lets the work in hand end cleanly, and a second ends at once.
fn catch_interrupt(stop: Arc<AtomicBool>) {
    // Without a handler, the signal ends the process, and `--resume` still finishes the job.
    drop(ctrlc::set_handler(move || {
        if stop.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    }));
}

/// One job that turns out to be long gets a bar, and a Ctrl-C that leaves no hidden file.
fn with_progress(batch: Batch, console: &Console, stop: &Arc<AtomicBool>) -> Batch {
    let (count, stop, once) = (console.share_counter(), Arc::clone(stop), Once::new());
    batch.on_progress(move |share| {
        once.call_once(|| catch_interrupt(Arc::clone(&stop)));
        count(share);
    })
}

/// With `gently`, it catches Ctrl-C.
fn batch(matches: &ArgMatches, stop: &Arc<AtomicBool>, gently: bool) -> Batch {
    let stop = Arc::clone(stop);
    let mut batch = Batch::new().resume(matches.get_flag("resume")).stop_flag(Arc::clone(&stop));
    if gently {
        catch_interrupt(stop);
    }
    if let Some(&pixels) = matches.get_one::<u64>("max-pixels") {
        batch = batch.max_pixels(pixels);
    }
    if let Some(&megabytes) = matches.get_one::<u32>("memory") {
        batch = batch.memory_budget(u64::from(megabytes) << 20);
    }
    batch
}
