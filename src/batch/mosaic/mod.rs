//! A mosaic from the rows of a manifest to one file, within a budget of memory.

mod common;
mod pictures;
mod placing;

use std::path::Path;

use self::common::Common;
use self::pictures::{Picture, Pictures};
use super::conflicts::check_distinct;
use super::error::{Result, usage};
use super::finish::{Origin, Target, is_in_range, is_opaque};
use super::job::Entry;
use super::{Batch, BatchError, Job, Jobs, Note, Outcome, Recipe, Report, Written};
use crate::blocks::WindowSource;
use crate::files::{Format, Input, Loss, Output, Planned, Series, Supply, is_video_name};
use crate::mosaic::{Layer, check_alike};
use crate::plan::Rect;
use crate::raster::area;
use crate::recipe::{self, Resolved, Size};
use crate::{Coverage, Request, Warp, Warper};

fn at_line(manifest: &Path, line: Option<u64>, cause: impl std::fmt::Display) -> BatchError {
    let cause = line.map_or_else(|| cause.to_string(), |line| format!("line {line}: {cause}"));
    BatchError::Manifest { path: manifest.to_owned(), cause }
}

impl Batch {
    /// Blends the pictures of a manifest's rows into one file, as [`Warper::mosaic`] does. docs/mosaics.md has the format.
    ///
    /// `defaults` hold for the rows, and give the size, the background and what is drawn onto. `each` then gets a
    /// report on every row, with its map to the output. A bad row is an error, and nothing is written.
    pub fn mosaic(
        &self,
        warper: &Warper,
        manifest: impl AsRef<Path>,
        output: impl AsRef<Path>,
        defaults: &Recipe,
        mut each: impl FnMut(Report<'_>),
    ) -> Result<()> {
        let (manifest, output) = (manifest.as_ref(), output.as_ref());
        let rows = Jobs::read_manifest(manifest, Path::new(""), &Recipe { onto: None, ..defaults.clone() }, true)?;
        let jobs = usable_jobs(&rows, manifest, output, defaults)?;
        let mut report = |job: &Job, outcome| {
            each(Report { input: &job.input, output: Some(output), line: job.line, label: None, result: Ok(outcome) });
        };
        if self.resume && output.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            jobs.iter().for_each(|job| report(job, Outcome::Skipped));
            return Ok(());
        }

        let read_canvas = |path| self.read_canvas(Input::open(path).map_err(|kind| kind.at(path))?, path);
        let (canvas, limits, threads) =
            (defaults.onto.as_deref().map(read_canvas).transpose()?, self.limits(1), warper.threads());
        let mut shared_notes = Vec::from_iter(canvas.as_ref().map_or(Ok(None), |it| defaults.judge_canvas(&it.1))?);
        let mut pictures = Pictures::survey(&jobs, limits, threads)?;
        let recipes =
            placing::recipes(&jobs, &rows.notes, &pictures.all, canvas.as_ref().map(|it| it.1.georeference.as_ref()));
        let recipes =
            recipes.into_iter().zip(&jobs).map(|(it, job)| it.map_err(|error| at_line(manifest, job.line, error)));
        let resolved =
            recipe::Recipe::resolve_mosaic(recipes.collect::<Result<_>>()?, canvas.as_ref().map(|it| it.0.size()))
                .map_err(|(index, error)| at_line(manifest, index.and_then(|index| jobs[index].line), error))?;
        let stored = |(it, picture): (&Resolved, &Picture)| {
            it.warp.of_other_pixels(&picture.orientation.homography(picture.pixels.size())?, picture.size())
        };
        let warps = resolved.iter().zip(&pictures.all).map(stored).collect::<Result<Vec<Warp>, _>>()?;
        let size = check_alike(Vec::from_iter(warps.iter().map(Request::from)).iter())?.size();

        let format =
            defaults.format.or(Format::from_path(output).ok()).or(pictures.all[0].about.format).unwrap_or(Format::Png);
        let mut file =
            Output::new(output, format, defaults.write.clone().as_given(defaults.warp.as_given), Series::ONE, threads);
        if !matches!(format, Format::Tiff | Format::Png) {
            // The result is held whole, with alpha, and as much again for encoding it.
            let pixel = pictures
                .all
                .iter()
                .map(|it| it.pixels.samples())
                .map(|it| it.bytes() + it.element.bytes() as u64)
                .max();
            pictures.keep_within(limits.memory.saturating_sub(2 * area(size) * pixel.unwrap_or(0)) / 2)?;
        }
        let of_bands =
            if format == Format::Tiff { Common::of_bands(&jobs, &mut pictures.all, canvas.as_ref())? } else { None };
        let gains_alpha = canvas.is_none() && format.has_alpha() && !hides_background(&jobs, &warps, &pictures.all);
        let of_images = || Common::of_images(&jobs, &mut pictures.all, (canvas.as_ref(), defaults), gains_alpha);
        let Common { like, mut about, under, options } = of_bands.map_or_else(of_images, Ok)?;
        let background = about.color(warps[0].sampling.background)?;
        let layer = |index: usize| {
            let request = Request { onto: canvas.is_some(), ..Request::from(&warps[index].background(background)) };
            let mask = jobs[index].recipe.mask.as_deref().map(|path| &pictures.masks[path]);
            layer(&pictures.all[index].pixels, mask, request)
                .map_err(|error| at_line(manifest, jobs[index].line, error))
        };
        let layers = (0..jobs.len()).map(layer).collect::<Result<Vec<_>>>()?;

        about.description.resolution =
            defaults.resolution(size).or(about.description.resolution.filter(|_| canvas.is_some()));
        if canvas.is_none() {
            (about.georeference, about.exif) = (placing::georeference(&pictures.all, &warps), None);
            about.sphere_part = warps[0].sphere_part();
            let is_lost = about.georeference.is_none() && pictures.all.iter().any(|it| it.about.georeference.is_some());
            about.description.left_out = Vec::from_iter(is_lost.then_some(Loss::Georeference));
        }
        let spoiling = pictures.all.iter().flat_map(|it| &it.about.description.left_out).filter(|loss| loss.spoils());
        about.description.left_out.extend(spoiling.take(1));
        let (sources, whole) =
            (|| pictures.all.iter().map(|it| &it.pixels), |it: &Supply| Some(Rect::whole(it.size())));
        let origin = Origin {
            is_opaque: &|| {
                under.iter().chain(sources().filter(|_| under.is_none())).all(|it| is_opaque(it, || whole(it)))
            },
            is_in_range: &|| under.iter().chain(sources()).all(|it| is_in_range(it, || whole(it))),
            backdrop: canvas.as_ref().map(|_| background),
            pixels: under.iter().chain(sources()).map(|it| area(it.size())).sum(),
            held: pictures.held() + under.as_ref().map_or(0, |under| under.held),
            windowed: sources().filter(|it| it.as_array().is_none()).map(Supply::bytes).sum(),
        };
        let planned = Planned { size, alpha: like.view().alpha(), like, under: under.as_ref(), about };
        let mut target = Target { batch: self, recipe: defaults, output: &mut file, budget: None, share: 1.0, threads };
        let (ran, losses) =
            target.make(planned, &origin, &|to, terms| warper.mosaic_to(&layers, to, &options, terms))?;
        file.commit().map_err(|kind| kind.at(output))?;

        shared_notes.extend(rows.notes.iter().cloned().chain(losses.into_iter().map(Note::Lost)));
        for ((job, resolved), picture) in jobs.iter().zip(&resolved).zip(&pictures.all) {
            let mut written = Written::new(resolved, picture.size(), ran.clone());
            written.notes.extend(picture.notes.iter().cloned());
            written.notes.extend(picture.about.description.left_out.iter().cloned().map(Note::Lost));
            written.notes.append(&mut shared_notes);
            report(job, Outcome::Written(Box::new(written)));
        }
        Ok(())
    }
}

/// The layer of one picture. Its mask must have the output's size.
fn layer<'a>(pixels: &'a Supply, mask: Option<&'a Supply>, request: Request<'a>) -> crate::Result<Layer<'a>> {
    mask.iter().try_for_each(|mask| crate::warp::check_mask_size(mask.size(), request.size()))?;
    let in_memory = |it: &'a Supply| it.as_array()?.as_image();
    let request = Request { mask: mask.and_then(in_memory).map(Into::into), ..request };
    let layer = in_memory(pixels).map_or(Layer::of_windows(pixels, request), |image| Layer::new(image, request));
    Ok(Layer { mask_windows: mask.filter(|_| request.mask.is_none()).map(|mask| mask as _), ..layer })
}

fn usable_jobs<'a>(rows: &'a Jobs, manifest: &Path, output: &Path, defaults: &Recipe) -> Result<Vec<&'a Job>> {
    defaults.warp.check_canvas(defaults.onto.is_some())?;
    if output.is_dir() || (is_video_name(output) && defaults.format.is_none()) {
        return Err(usage(format!("a mosaic is one picture, so {} must be a name like out.png", output.display())));
    }
    let usable = |entry: &'a Entry| match entry {
        Entry::Broken { line, cause, .. } => Err(at_line(manifest, *line, cause)),
        Entry::Job(Job { recipe, line, .. })
            if recipe.onto.is_some() || recipe.track.is_some() || recipe.table.is_some() || recipe.keep_palette =>
        {
            Err(at_line(manifest, *line, "a picture of a mosaic takes no onto, track, table or keep-palette"))
        }
        Entry::Job(job) => Ok(job),
    };
    let jobs = rows.entries.iter().map(usable).collect::<Result<Vec<&Job>>>()?;
    let inputs = jobs.iter().flat_map(|job| [Some(&*job.input), job.recipe.mask.as_deref()]);
    check_distinct(
        &inputs.chain([Some(manifest), defaults.onto.as_deref()]).flatten().collect::<Vec<&Path>>(),
        output,
    )?;
    Ok(jobs)
}

/// Whether the result is surely opaque, where its pictures are.
fn hides_background(jobs: &[&Job], warps: &[Warp], pictures: &[Picture]) -> bool {
    let is_solid = |index: usize| jobs[index].recipe.mask.is_none() && warps[index].sampling.opacity == 1.0;
    let fills = |index: usize| warps[index].feather(0.0).coverage(pictures[index].pixels.size()) == Coverage::Full;
    warps[0].sampling.background.is_opaque()
        || (0..jobs.len()).any(|index| is_solid(index) && fills(index))
        || (jobs[0].recipe.warp.size == Size::Inside && (0..jobs.len()).all(is_solid))
}
