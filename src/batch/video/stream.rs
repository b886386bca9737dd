//! One job, frame by frame: writing one overlaps with warping the next.

use std::sync::mpsc;

use super::maps::{Maps, Shapes};
use super::scene::{Bottom, Scene, Top};
use super::sink::Sink;
use super::source::{Buffer, Video};
use super::target::{Kind, Target, kept_size};
use crate::batch::error::{Result, doubtful, usage};
use crate::batch::finish::is_opaque;
use crate::batch::{Batch, Job, Note, Written};
use crate::blocks::WindowSource;
use crate::files::{Ratio, check_samples};
use crate::geometry::{FocalLength, Orientation};
use crate::plan::Rect;
use crate::recipe::Size;
use crate::video::{Chroma, ChromaGrid};
use crate::{Image, Warper};

/// A job whose input or canvas is video.
pub struct Stream<'a> {
    pub warper: &'a Warper,
    pub job: &'a Job,
    pub batch: &'a Batch,
}

/// All that is settled before the first frame.
struct Setting {
    /// The video whose format, timing, tags and sound the output takes.
    like: Video,
    target: Target,
    shapes: Shapes,
    mask: Option<Image>,
    grid: ChromaGrid,
}

/// Hears of each frame, and of how many there probably are.
type Listener<'a> = &'a mut dyn FnMut(&Written, Option<u64>);

impl Stream<'_> {
    /// Warps every frame. The result is the report on the last, with the notes on all of them.
    pub fn run(&self, top: Top<'_>, bottom: Option<Bottom<'_>>, each: Listener<'_>) -> Result<Option<Written>> {
        let (setting, mut maps, notes) = self.settle(&top, bottom.as_ref())?;
        let Setting { like, target, .. } = &setting;
        let mut scene = Scene::new(self.warper, &self.job.recipe, &self.batch.stop, top, bottom, like, target)?;
        scene.notes = notes;
        let (has_frames, size) = (scene.advance()?, maps.resolved.warp.size());
        let start = scene.leading()?.frame.time;
        let mut sink = Sink::create(self.job, target, like, size, start, &mut scene.notes)?;

        // Two output frames go round: one is drawn while the other is written.
        let ((to_writer, drawn), (to_warper, free)) = (mpsc::channel::<Buffer>(), mpsc::channel());
        for _ in 0..if has_frames { 2 } else { 0 } {
            drop(to_warper.send(Buffer::new(target.packing, size)?));
        }
        let (last, written) = std::thread::scope(|scope| -> Result<_> {
            let (sink, to_writer) = (&mut sink, to_writer);
            let write = move |frame: Buffer| sink.write(&frame).map(|()| drop(to_warper.send(frame)));
            let writer = scope.spawn(move || drawn.into_iter().try_for_each(write));
            let frames = free.into_iter().take(if has_frames { usize::MAX } else { 0 });
            let last = self.draw_all(&setting, &mut scene, &mut maps, frames, to_writer, each)?;
            Ok((last, writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
        })?;
        scene.notes.extend(sink.finish(written)?);
        scene.notes.dedup();
        Ok(last.map(|last| Written { notes: scene.notes, ..last }))
    }

    /// Draws into each free buffer, and sends that on. The buffers run out only if the writer has failed.
    fn draw_all(
        &self,
        Setting { like, target, shapes, mask, grid }: &Setting,
        scene: &mut Scene<'_>,
        maps: &mut Maps,
        free: impl Iterator<Item = Buffer>,
        to_writer: mpsc::Sender<Buffer>,
        each: Listener<'_>,
    ) -> Result<Option<Written>> {
        let (recipe, mut last) = (&self.job.recipe, None);
        let rows = recipe.track.as_ref().map(|track| track.least_len() as u64..=track.len() as u64);
        let expected = rows.as_ref().map(|rows| *rows.end()).or(like.probe.as_ref().and_then(|probe| probe.frames));
        for (index, mut frame) in (0u64..).zip(free) {
            let drift = scene.leading()?.seconds() * like.rate.value() - index as f64;
            if matches!(target.kind, Kind::Y4m) && drift.abs() >= 1.0 && !recipe.warp.as_given {
                return Err(doubtful(
                    "the frames are uneven, and Y4M has no timestamps, so their times would change; write .mkv or .mp4",
                ));
            }
            let resolved = maps.of_frame(index as usize)?;
            let ran = scene.draw(&mut frame, &recipe.request(&resolved, shapes.source, mask.as_ref()), grid)?;
            drop(to_writer.send(frame));

            let mut written = Written::new(&maps.resolved, shapes.source, ran);
            written.notes.retain(|note| !scene.notes.contains(note));
            scene.notes.append(&mut written.notes);
            (written.size, written.notes) = (kept_size(resolved.warp.size(), shapes.steps), scene.notes.clone());
            each(last.insert(written), expected);

            let (drawn, has_more) = (index + 1, scene.advance()?);
            match &rows {
                Some(rows) if has_more && drawn == *rows.end() => return self.miscount(scene, drawn).map(|()| last),
                Some(rows) if !has_more && drawn < *rows.start() => {
                    return self.miscount(scene, *rows.start()).map(|()| last);
                }
                _ if !has_more => break,
                _ => {}
            }
        }
        Ok(last)
    }

    /// Refuses a track with so many rows, which are not as many as the frames.
    fn miscount(&self, scene: &mut Scene<'_>, rows: u64) -> Result<()> {
        let leading = scene.leading()?;
        // A pipe may have no end to count to.
        let is_endless = leading.count > rows && !leading.video.is_file();
        while !is_endless && leading.advance(&self.batch.stop)? {}
        let (path, more) = (leading.video.path.display(), if is_endless { " or more" } else { "" });
        let counts =
            format!("the numbers of frames differ: the track has {rows}, and {path} has {}{more}", leading.count);
        if !self.job.recipe.warp.as_given {
            return Err(usage(format!("{counts}. To keep the frames that both have, add --as-given")));
        }
        scene.notes.push(Note::Video(counts));
        Ok(())
    }

    /// Checks the job, and gives what its user should know before the first frame.
    fn settle(&self, top: &Top<'_>, bottom: Option<&Bottom<'_>>) -> Result<(Setting, Maps, Vec<Note>)> {
        let (job, recipe) = (self.job, &self.job.recipe);
        if recipe.alpha.is_some() || recipe.nodata.is_some() || recipe.dpi.is_some() || recipe.keep_palette {
            return Err(usage("alpha, nodata, dpi and keep-palette are for pictures, not video"));
        }
        let (source, lens, pixel_aspect, orientation) = match top {
            Top::Still(still) => (still.size(), still.about.lens, Ratio::ONE, still.orientation),
            Top::Video(source) => {
                let orientation = source.video.probe.as_ref().map_or(Orientation::default(), |probe| probe.orientation);
                (source.video.size, FocalLength::Unknown, source.video.pixel_aspect, orientation)
            }
        };
        let (like, canvas, may_be_clear) = match (top, bottom) {
            (_, Some(Bottom::Video(lower))) => (lower.video.clone(), Some(lower.video.size), true),
            (Top::Video(upper), None) => (upper.video.clone(), None, true),
            (Top::Video(upper), Some(Bottom::Still(pixels, _))) => {
                let is_opaque = pixels.format().is_none() || is_opaque(pixels, || Some(Rect::whole(pixels.size())));
                (Video { pixel_aspect: Ratio::ONE, ..upper.video.clone() }, Some(pixels.size()), !is_opaque)
            }
            (Top::Still(_), _) => return Err(usage("neither the input nor what it is drawn onto is video")),
        };
        let target =
            Target::of(job, &like, like.has_alpha() && may_be_clear && !recipe.warp.sampling.background.is_opaque())?;
        let pixel_aspects = [pixel_aspect, like.pixel_aspect].map(Ratio::value);
        let shapes = Shapes { source, lens, canvas, pixel_aspects, steps: target.steps };
        check_samples(source, 1, self.batch.read.max_pixels).map_err(|kind| kind.at(&job.input))?;
        let maps = Maps::new(&recipe.oriented(orientation), shapes)?;
        check_samples(maps.resolved.warp.size(), 1, self.batch.read.max_pixels).map_err(|kind| kind.at(&job.output))?;

        let mask = recipe.mask.as_deref().map(|path| self.batch.read_mask(path)).transpose()?;
        let grid = self.warper.grid_for(&recipe.request(&maps.resolved, source, mask.as_ref()), target.packing)?;
        let mut notes = self.notes(top, bottom, &like, maps.resolved.warp.size(), shapes.steps);
        notes.extend(mask.as_ref().map_or(Ok(None), |mask| recipe.judge_mask(mask))?);
        notes.extend(recipe.judge_table(source)?);
        Ok((Setting { like, target, shapes, mask, grid }, maps, notes))
    }

    fn notes(
        &self,
        top: &Top<'_>,
        bottom: Option<&Bottom<'_>>,
        like: &Video,
        size: [u32; 2],
        steps: [u32; 2],
    ) -> Vec<Note> {
        let upper = if let Top::Video(source) = top { Some(&source.video) } else { None };
        let lower = if let Some(Bottom::Video(source)) = bottom { Some(&source.video) } else { None };
        let (videos, mut notes) = (Vec::from_iter(upper.into_iter().chain(lower)), Vec::new());
        let [red, green, blue, alpha] = self.job.recipe.warp.sampling.background.to_array();
        let is_tinted = alpha > 0.0 && (red != green || green != blue);
        let has_still = bottom.is_some() && videos.len() == 1;
        let mixes = has_still || videos.iter().any(|video| video.matrix != like.matrix || video.has_alpha());
        for video in videos.iter().filter(|video| video.is_matrix_guessed && (is_tinted || mixes)) {
            if video.planes().is_some_and(|planes| planes.chroma != Chroma::Mono) {
                let (path, name) = (video.path.display(), video.matrix.name());
                notes.push(format!(
                    "{path} states no colour matrix, and by its height is taken as {name}; --color-matrix names another"
                ));
            }
        }
        let asked = if let Size::Pixels(size) = self.job.recipe.warp.size { Some(size) } else { None };
        let [width, height] = kept_size(size, steps);
        if asked.unwrap_or(size) != [width, height] && (asked.is_some() || bottom.is_some()) {
            notes.push(format!("the codec needs an even size, so the output is {width} x {height}"));
        }
        let is_interlaced = videos.iter().any(|video| video.header.as_ref().is_some_and(|header| header.is_interlaced));
        notes.into_iter().map(Note::Video).chain(is_interlaced.then_some(Note::Interlaced)).collect()
    }
}
