//! Running jobs across the cores.
//!
//! Each worker takes a job from decoding to encoding. With all of them at different stages, the
//! stages overlap with no queues between them, and memory is bounded by the number of workers.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;

use super::budget::{Budget, Claim};
use super::error::{Result, doubtful, failed, usage};
use super::inputs::Canvas;
use super::job::Entry;
use super::render::Pictures;
use super::video::{self, Bottom, Stream, Top};
use super::{BatchError, Job, Jobs, Outcome, Report, Summary, pages};
use crate::files::{self, Document, FileErrorKind, Format, Input, Loss, ReadOptions, Stored, is_video_name};
use crate::{Image, Warper};

/// A worker takes up to this many jobs of one input, so that others can decode meanwhile.
const JOBS_PER_TURN: usize = 8;

/// How to run [`Jobs`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Batch {
    pub(super) read: ReadOptions,
    pub(super) memory_budget: Option<u64>,
    pub(super) resume: bool,
    pub(super) stop: Arc<AtomicBool>,
    on_frame: Option<Callback<Option<u64>>>,
    pub(super) on_progress: Option<Callback<f64>>,
}

#[derive(Clone)]
pub(super) struct Callback<T>(pub Arc<dyn Fn(T) + Send + Sync + RefUnwindSafe>);

impl<T> std::fmt::Debug for Callback<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Callback")
    }
}

impl Default for Batch {
    fn default() -> Self {
        Self::new()
    }
}

impl Batch {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            read: ReadOptions::new(),
            memory_budget: None,
            resume: false,
            stop: Arc::default(),
            on_frame: None,
            on_progress: None,
        }
    }

    /// Sets the most pixels in an output, and in an input that is held whole. docs/scaling.md has the default.
    pub fn max_pixels(self, max_pixels: u64) -> Self {
        Self { read: self.read.max_pixels(max_pixels), ..self }
    }

    pub(super) fn has_usual_max_pixels(&self) -> bool {
        self.read == ReadOptions::new()
    }

    /// Sets the bytes of pixels that may be held at once. A picture that must be held whole, and does not fit, fails.
    ///
    /// Without this it is 2 GiB, and such a picture is warped alone.
    pub fn memory_budget(self, memory_budget: u64) -> Self {
        Self { memory_budget: Some(memory_budget), ..self }
    }

    /// Sets whether a job whose output exists is skipped.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Once this flag is set, no more jobs are begun. Those in hand are finished, unless they are long ones.
    pub fn stop_flag(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Sets what is called after each frame of a video, with the number of frames that it probably has.
    #[doc(hidden)]
    pub fn on_frame(self, call: impl Fn(Option<u64>) + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self { on_frame: Some(Callback(Arc::new(call))), ..self }
    }

    /// Sets what is called as a long job on pictures goes on, with the share of it that has been done since the last call.
    #[doc(hidden)]
    pub fn on_progress(self, call: impl Fn(f64) + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self { on_progress: Some(Callback(Arc::new(call))), ..self }
    }

    /// Runs the jobs on as many workers as the warper has threads.
    ///
    /// `each` gets a report on every job, on this thread and in order, except that jobs with one
    /// input come together. A job that fails does not stop the others. An error is returned only
    /// before anything is written.
    pub fn run(&self, warper: &Warper, jobs: &Jobs, mut each: impl FnMut(Report<'_>)) -> Result<Summary> {
        let started = Instant::now();
        jobs.check()?;
        let (budget, groups) = (Budget::new(self.limits(1).memory), jobs.groups());
        let workers = Workers {
            batch: self,
            warper,
            budget: &budget,
            canvas: Mutex::default(),
            mask: Mutex::default(),
            decoded: AtomicU64::new(0),
        };
        let turns = groups.iter().flat_map(|group| {
            let source = Arc::new(Shared { jobs: group.len(), last: Mutex::default() });
            group.chunks(JOBS_PER_TURN).map(move |indices| (indices, Arc::clone(&source)))
        });
        let turns = Mutex::new(turns.enumerate());
        let mut summary = Summary::default();
        std::thread::scope(|scope| {
            let (sender, results) = mpsc::sync_channel(256);
            for worker in 0..warper.threads().min(jobs.len()) {
                let (sender, workers, turns) = (sender.clone(), &workers, &turns);
                let work = move || {
                    let _running = workers.budget.enter();
                    let next = || workers.budget.lock(turns).next();
                    while !self.stop.load(Ordering::Relaxed)
                        && let Some((turn, (indices, source))) = next()
                    {
                        let wanted = indices.iter().take_while(|_| !self.stop.load(Ordering::Relaxed));
                        let reports: Vec<Report<'_>> =
                            wanted.map(|&index| workers.report(&jobs.entries[index], &source)).collect();
                        drop(source);
                        drop(sender.send((turn, reports)));
                    }
                };
                match std::thread::Builder::new().spawn_scoped(scope, work) {
                    Err(error) if worker == 0 => return Err(crate::Error::Threads { cause: error.to_string() }),
                    _ => {}
                }
            }
            drop(sender);
            let (mut early, mut due) = (BTreeMap::new(), 0);
            for (turn, reports) in results {
                early.insert(turn, reports);
                while let Some(reports) = early.remove(&due) {
                    due += 1;
                    for report in reports {
                        *match report.result {
                            Ok(Outcome::Written(_)) => &mut summary.written,
                            Ok(Outcome::Skipped) => &mut summary.skipped,
                            Err(_) => &mut summary.failed,
                        } += 1;
                        each(report);
                    }
                }
            }
            Ok(())
        })?;
        let left = jobs.len() as u64 - summary.written - summary.skipped - summary.failed;
        Ok(Summary { left, decoded: workers.decoded.load(Ordering::Relaxed), elapsed: started.elapsed(), ..summary })
    }
}

/// A picture of an input that has been opened.
struct Source<'a> {
    page: Option<usize>,
    stored: Stored,
    /// Only if the file holds more.
    document: Option<Document>,
    _claim: Option<Claim<'a>>,
}

/// What the jobs of one input share.
struct Shared<'a> {
    jobs: usize,
    last: Mutex<Option<Arc<Source<'a>>>>,
}

enum Opened<P> {
    Picture(Arc<P>),
    /// Each job reads it anew.
    Video(Input),
}

struct Workers<'a> {
    batch: &'a Batch,
    warper: &'a Warper,
    budget: &'a Budget,
    /// The picture that was last drawn onto. Most batches have only one.
    canvas: Mutex<Option<(PathBuf, Arc<Canvas>)>>,
    /// The same for the mask.
    mask: Mutex<Option<(PathBuf, Arc<Image>)>>,
    decoded: AtomicU64,
}

impl<'a> Workers<'a> {
    fn report<'j>(&self, entry: &'j Entry, source: &Shared<'a>) -> Report<'j> {
        match entry {
            Entry::Broken { input, line, label, cause } => {
                Report { input, output: None, line: *line, label: label.as_deref(), result: Err(usage(cause)) }
            }
            Entry::Job(job) => {
                let result = catch_unwind(AssertUnwindSafe(|| self.work(job, source)))
                    .unwrap_or_else(|panic| Err(BatchError::Panic { cause: crate::panics::message(&*panic) }))
                    .map_err(|error| match error {
                        // A manifest may raise several kinds of doubt, and one flag settles them all.
                        BatchError::Doubtful(doubt) if job.line.is_some() && doubt.has_own_option() => {
                            usage(format!("{error}; --as-given draws every such row"))
                        }
                        error => error,
                    });
                Report {
                    input: &job.input,
                    output: Some(&job.output),
                    line: job.line,
                    label: job.label.as_deref(),
                    result,
                }
            }
        }
    }

    fn work(&self, job: &Job, source: &Shared<'a>) -> Result<Outcome> {
        let exists = || job.output.metadata().is_ok_and(|output| output.is_file() && output.len() > 0);
        if self.batch.resume && exists() && !job.is_piped_video() {
            files::remove_leftover(&job.output);
            return Ok(Outcome::Skipped);
        }
        if !job.may_replace && job.output.exists() {
            let output = job.output.display();
            return Err(doubtful(format!("{output} would be replaced, though neither the row nor -o names it")));
        }
        let source = self.source(job, source)?;
        let (source, canvas) = match (source, job.recipe.canvas().map(|path| self.canvas(path)).transpose()?) {
            (Opened::Picture(source), None) => (source, None),
            (Opened::Picture(source), Some(Opened::Picture(canvas))) => (source, Some(canvas)),
            (source, canvas) => return self.video(job, source, canvas),
        };
        if is_video_name(&job.output) && job.recipe.format.is_none() {
            return Err(usage(format!("{} is a picture, and only video is written as video", job.input.display())));
        }
        let mask = job.recipe.mask.as_deref().map(|path| self.mask(path)).transpose()?;
        let pictures = Pictures {
            source: &source.stored,
            document: source.document.as_ref(),
            canvas: canvas.as_deref(),
            mask: mask.as_deref(),
        };
        let written = pages::warp_all(self.batch, self.warper, self.budget, job, pictures)?;
        Ok(Outcome::Written(Box::new(written)))
    }

    /// The report is that of the last frame.
    fn video(&self, job: &Job, source: Opened<Source<'a>>, canvas: Option<Opened<Canvas>>) -> Result<Outcome> {
        let open = |input, path| video::Source::open(input, path, &job.recipe).map(Box::new);
        let mut notes = Vec::new();
        let picture;
        let canvas = match canvas.zip(job.recipe.canvas()) {
            Some((Opened::Video(input), path)) => Some(Bottom::Video(open(input, path)?)),
            Some((Opened::Picture(canvas), _)) => {
                picture = canvas;
                notes.extend(job.recipe.judge_canvas(&picture.1)?);
                Some(Bottom::Still(&picture.0, &picture.1))
            }
            None => None,
        };
        let still;
        let top = match source {
            Opened::Video(_) if job.recipe.page.is_some_and(|page| page > 1) => {
                return Err(usage("--page is for the pages and frames of a picture's file, and not for video"));
            }
            Opened::Video(input) => Top::Video(open(input, &job.input)?),
            Opened::Picture(picture) => {
                still = picture;
                notes.extend(job.recipe.judge_first(&still.stored.about, &"it", "a video takes one picture")?);
                Top::Still(&still.stored)
            }
        };
        let (stream, on_frame) = (Stream { warper: self.warper, job, batch: self.batch }, &self.batch.on_frame);
        let last = stream.run(top, canvas, &mut |_, expected| on_frame.iter().for_each(|call| call.0(expected)))?;
        let empty = || failed(&job.input, FileErrorKind::Video { cause: "it has no frames".into() });
        let mut last = last.ok_or_else(empty)?;
        last.notes.append(&mut notes);
        Ok(Outcome::Written(Box::new(last)))
    }

    fn source(&self, job: &Job, shared: &Shared<'a>) -> Result<Opened<Source<'a>>> {
        let (path, page, mut last) = (&job.input, job.recipe.page, self.budget.lock(&shared.last));
        if let Some(same) = last.take().filter(|last| last.page == page) {
            return Ok(Opened::Picture(Arc::clone(last.insert(same))));
        }
        let input = Input::open(path).map_err(|kind| kind.at(path))?;
        if input.is_video() {
            return Ok(Opened::Video(input));
        }
        let (document, mut claim) = (Document::open(input, path).map_err(|kind| kind.at(path))?, None);
        // The pixels, and as much again for the codec or the pyramid.
        let reserve = &mut |bytes: u64| claim = Some(self.budget.reserve(2 * bytes));
        let stored = document.picture(page, self.batch.limits(shared.jobs), reserve).map_err(|kind| kind.at(path))?;
        let about = &stored.about;
        let has_channels =
            about.format == Some(Format::OpenExr) && about.description.left_out.contains(&Loss::Channels);
        let document = (about.has_more || has_channels).then_some(document);
        self.decoded.fetch_add(1, Ordering::Relaxed);
        Ok(Opened::Picture(Arc::clone(last.insert(Arc::new(Source { page, stored, document, _claim: claim })))))
    }

    fn mask(&self, path: &Path) -> Result<Arc<Image>> {
        let mut last = self.budget.lock(&self.mask);
        let mask = match last.take().filter(|last| last.0 == path) {
            Some(same) => same,
            None => (path.to_owned(), Arc::new(self.batch.read_mask(path)?)),
        };
        Ok(Arc::clone(&last.insert(mask).1))
    }

    fn canvas(&self, path: &Path) -> Result<Opened<Canvas>> {
        let mut last = self.budget.lock(&self.canvas);
        let canvas = match last.take().filter(|last| last.0 == path) {
            Some(same) => same,
            None => {
                let input = Input::open(path).map_err(|kind| kind.at(path))?;
                if input.is_video() {
                    return Ok(Opened::Video(input));
                }
                (path.to_owned(), Arc::new(self.batch.read_canvas(input, path)?))
            }
        };
        Ok(Opened::Picture(Arc::clone(&last.insert(canvas).1)))
    }
}
