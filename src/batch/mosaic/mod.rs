//! A mosaic from the rows of a manifest to one file, within a budget of memory.

mod pictures;

use std::path::Path;

use self::pictures::{Common, Facts, Pictures};
use super::conflicts::check_distinct;
use super::error::{Result, usage};
use super::finish::Origin;
use super::job::Entry;
use super::{Batch, BatchError, Job, Jobs, Note, Outcome, Recipe, Report, Written};
use crate::files::{About, Format, Pixels, check_samples, describes, has_excess, is_video_name};
use crate::mosaic::check_alike;
use crate::raster::area;
use crate::recipe::{self, Resolved, Size};
use crate::{Coverage, Image, Request, Warp, Warper};

/// In bytes. With less for their windows, each picture would be decoded hundreds of times.
const LEAST_ROOM: u64 = 8 << 20;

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

        let mut canvas = defaults.onto.as_ref().map(|path| self.read.read(path)).transpose()?;
        let (pictures, facts) = Pictures::survey(&jobs, &self.read, self.memory_budget, warper.threads())?;
        let recipes = jobs
            .iter()
            .zip(&facts)
            .map(|(job, facts)| {
                (
                    job.recipe.oriented(facts.orientation).warp.set_sphere_part(facts.about.sphere_part).clone(),
                    facts.size,
                )
            })
            .collect();
        let resolved = recipe::Recipe::resolve_mosaic(recipes, canvas.as_ref().map(|canvas| canvas.image.size()))
            .map_err(|(index, error)| at_line(manifest, index.and_then(|index| jobs[index].line), error))?;
        let stored = |(it, facts): (&Resolved, &Facts)| it.warp.of_other_pixels(&facts.to_upright, facts.size);
        let warps = resolved.iter().zip(&facts).map(stored).collect::<Result<Vec<Warp>, _>>()?;
        let size = check_alike(Vec::from_iter(warps.iter().map(Request::from)).iter())?.size();

        let file_format =
            defaults.format.or(Format::from_path(output).ok()).or(facts[0].about.format).unwrap_or(Format::Png);
        let formats = || facts.iter().map(|facts| facts.format);
        let own = canvas.as_ref().map(|canvas| canvas.image.format()).or(formats().find(|it| it.has_alpha()));
        let mut format = own.unwrap_or(facts[0].format).widened(formats());
        if canvas.is_none() && file_format.has_alpha() && !hides_background(&jobs, &warps, &facts) {
            format = format.add_alpha();
        }
        check_samples(size, format.bytes(), self.read.max_pixels)
            .and_then(|()| file_format.check_size(size))
            .map_err(|kind| kind.at(output))?;

        let leading = defaults.onto.as_ref().unwrap_or(&jobs[0].input);
        let mut about = About::default();
        match &canvas {
            Some(canvas) => about = About::kept(&canvas.icc_profile, &canvas.exif, &canvas.description),
            None => about.take_colors(&facts[0].about),
        }
        // A grey profile cannot describe a result in colour.
        if about.icc_profile.as_deref().is_some_and(|profile| !describes(profile, format.channels())) {
            if let Some(canvas) = &mut canvas {
                let plain = defaults.match_colors(&canvas.image, [&about, &About::default()], [leading; 2])?;
                canvas.image = plain.0.into_owned();
            }
            about.take_colors(&About::default());
        }
        // One pixel shows whether a picture's colours can be converted.
        let color_note = |(job, facts): (&&Job, &Facts)| {
            let pixel = Image::new([1, 1], facts.format)?;
            Ok(job.recipe.match_colors(&pixel, [&facts.about, &about], [&job.input, leading])?.1)
        };
        let color_notes = jobs.iter().zip(&facts).map(color_note).collect::<Result<Vec<Option<Note>>>>()?;
        let background = about.color(warps[0].sampling.background)?;
        let warps: Vec<Warp> = warps.iter().map(|warp| warp.background(background)).collect();
        let of_canvas = canvas.as_ref().map(|it| (it.image.view().is_opaque(), !has_excess(&it.image)));
        let room = self.memory_budget.saturating_sub(area(size) * format.bytes() as u64);
        let mut image = match canvas {
            Some(canvas) if canvas.image.format() == format => canvas.image,
            Some(canvas) => canvas.image.view().convert(format)?,
            None => Image::new(size, format)?,
        };
        let (pictures, held) = pictures.convert(&facts, Common { format, colors: &about }, room / 2 + room / 8)?;
        let layer = |(index, warp): (usize, &Warp)| {
            let request = Request { onto: defaults.onto.is_some(), ..warp.into() };
            pictures.layer(index, request).map_err(|error| at_line(manifest, jobs[index].line, error))
        };
        let layers = warps.iter().enumerate().map(layer).collect::<Result<Vec<_>>>()?;
        let ran = warper.mosaic_within(&layers, image.view_mut(), (room - held).max(LEAST_ROOM))?;
        drop(pictures);

        about.description.resolution = defaults.resolution(size).or(about.description.resolution);
        let spoiling = facts.iter().flat_map(|facts| &facts.about.description.left_out).filter(|loss| loss.spoils());
        about.description.left_out.extend(spoiling.take(1));
        let origin = Origin {
            is_opaque: &|| of_canvas.map_or_else(|| facts.iter().all(|it| it.is_opaque), |it| it.0),
            is_in_range: &|| of_canvas.is_none_or(|it| it.1) && facts.iter().all(|it| it.is_in_range),
            backdrop: of_canvas.map(|_| background),
        };
        let losses = defaults.write(Pixels::Image(image), (about, origin), output, file_format)?;
        let mut shared_notes: Vec<Note> =
            rows.notes.iter().cloned().chain(losses.into_iter().map(Note::Lost)).collect();
        for (index, job) in jobs.iter().enumerate() {
            let (mut written, facts) = (Written::new(&resolved[index], facts[index].size, ran.clone()), &facts[index]);
            written.notes.extend(color_notes[index].clone());
            written.notes.extend(facts.about.has_more.then_some(Note::FirstPictureOnly));
            written.notes.extend(facts.mask_note.clone());
            written.notes.extend(facts.about.description.left_out.iter().cloned().map(Note::Lost));
            written.notes.append(&mut shared_notes);
            report(job, Outcome::Written(Box::new(written)));
        }
        Ok(())
    }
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
fn hides_background(jobs: &[&Job], warps: &[Warp], facts: &[Facts]) -> bool {
    let is_solid = |index: usize| jobs[index].recipe.mask.is_none() && warps[index].sampling.opacity == 1.0;
    let fills = |index: usize| warps[index].feather(0.0).coverage(facts[index].stored_size) == Coverage::Full;
    warps[0].sampling.background.is_opaque()
        || (0..jobs.len()).any(|index| is_solid(index) && fills(index))
        || (jobs[0].recipe.warp.size == Size::Inside && (0..jobs.len()).all(is_solid))
}
