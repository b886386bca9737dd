//! One job, frame by frame: writing one overlaps with warping the next.

use std::sync::atomic::AtomicBool;
use std::sync::mpsc;

use super::frames::{Buffer, Pixels};
use super::maps::{Maps, Shapes};
use super::sink::{Sink, kept_size, size_steps};
use super::source::{Frames, Source, Video};
use crate::batch::error::{Result, usage};
use crate::batch::render::check_pixels;
use crate::batch::{BatchError, Job, Note, Written};
use crate::files::{About, ReadOptions, Stored, is_stream};
use crate::geometry::FocalLength;
use crate::recipe::Size;
use crate::video::{Chroma, ChromaGrid, Frame, FrameMut, Overlay};
use crate::{Homography, Image, Ran, Request, Warp, Warper};

/// What is warped.
pub enum Top<'a> {
    Still(&'a Stored),
    Video(Box<Source>),
}

/// What it is drawn onto.
pub enum Canvas {
    Still(Image),
    Video(Box<Source>),
}

/// A job whose input or canvas is video.
pub struct Stream<'a> {
    pub warper: &'a Warper,
    pub job: &'a Job,
    pub max_pixels: u64,
    pub stop: &'a AtomicBool,
}

/// What each frame is drawn from. There is a video among them.
#[derive(Default)]
struct Inputs {
    video: Option<Frames>,
    /// Its frame in the canvas's format, if it has another.
    converted: Vec<u8>,
    /// With the map from its stored pixels to the upright picture, and the size of that.
    still: Option<(Overlay, Homography, [u32; 2])>,
    canvas_video: Option<Frames>,
    canvas_still: Option<Vec<u8>>,
}

impl Stream<'_> {
    /// Warps every frame. `each` hears of it, and of how many there probably are.
    ///
    /// The result is the report on the last frame, with the notes on all of them.
    pub fn run(
        &self,
        top: Top<'_>,
        canvas: Option<Canvas>,
        each: &mut dyn FnMut(&Written, Option<u64>),
    ) -> Result<Option<Written>> {
        let (job, recipe) = (self.job, &self.job.recipe);
        if recipe.alpha.is_some() || recipe.nodata.is_some() || recipe.dpi.is_some() || recipe.keep_palette {
            return Err(usage("alpha, nodata, dpi and keep-palette are for pictures, not video"));
        }
        let (like, shapes) = self.describe(&top, canvas.as_ref())?;
        check_pixels(shapes.source, self.max_pixels, &job.input)?;
        let orientation = match &top {
            Top::Still(still) => still.orientation,
            Top::Video(source) => source.video.probe.orientation,
        };
        let mut maps = Maps::new(&recipe.oriented(orientation), shapes)?;
        let size = maps.resolved.warp.size();
        check_pixels(size, self.max_pixels, &job.output)?;
        let mut inputs = self.open(top, canvas, &like)?;
        let mut notes = self.notes(&inputs, &like, &maps.resolved.warp, shapes.steps);
        let read = ReadOptions::new().max_pixels(self.max_pixels);
        let mask = recipe.mask.as_deref().map(|path| read.read_mask(path)).transpose()?;
        let grid = like.pixels.grid(self.warper, &recipe.request(&maps.resolved.warp, shapes.source, mask.as_ref()))?;
        notes.extend(mask.as_ref().map_or(Ok(None), |mask| recipe.judge_mask(mask))?);
        notes.extend(recipe.judge_table(shapes.source)?);
        // Two output frames go round: one is drawn while the other is written.
        let ((to_writer, drawn), (to_warper, free)) = (mpsc::channel::<Buffer>(), mpsc::channel());
        for _ in 0..2 {
            drop(to_warper.send(Buffer::new(like.pixels, size)?));
        }
        let mut sink = Sink::create(job, &like, size, &mut notes)?;

        let tracked = recipe.track.as_ref().map(|track| track.len() as u64);
        let expected = tracked.or(like.probe.seconds.zip(like.rate()).map(|(seconds, rate)| (seconds * rate) as u64));
        let (mut frames, mut last) = (0, None);
        let written = std::thread::scope(|scope| -> Result<_> {
            let (sink, to_writer) = (&mut sink, to_writer);
            let write = move |frame: Buffer| sink.write(&frame).map(|()| drop(to_warper.send(frame)));
            let writer = scope.spawn(move || drawn.into_iter().try_for_each(write));
            for mut frame in free {
                if !inputs.advance(self.stop)? || tracked == Some(frames) {
                    break;
                }
                let ran = inputs.draw(
                    self.warper,
                    &mut frame,
                    like.pixels,
                    recipe.request(&maps.of_frame(frames as usize)?, shapes.source, mask.as_ref()),
                    &grid,
                )?;
                drop(to_writer.send(frame));
                frames += 1;
                let mut written = Written::new(&maps.resolved, shapes.source, ran);
                written.notes.retain(|note| !notes.contains(note));
                notes.append(&mut written.notes);
                (written.size, written.notes) = (kept_size(size, shapes.steps), notes.clone());
                each(last.insert(written), expected);
            }
            drop(to_writer);
            Ok(writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        let tracked = recipe.track.as_ref().map(|track| frames.clamp(track.least_len() as u64, track.len() as u64));
        let fault = if written.is_ok() { inputs.fault(frames, tracked, self.stop)? } else { None };
        // The whole frames before a cut are worth keeping. Packed raw frames that end midway are
        // more likely of another size than was given, and then none of them is right.
        let is_garbled = matches!((&fault, like.pixels), (Some(BatchError::PartialFrame { .. }), Pixels::Packed(_)));
        let is_empty = frames == 0 && (like.header.is_some() || fault.is_some());
        if written.is_err() || !(is_garbled || is_empty) {
            notes.extend(sink.finish(written)?);
        }
        notes.extend(inputs.videos().filter_map(|video| video.said.take()));
        fault.map_or(Ok(last.map(|last| Written { notes, ..last })), Err)
    }

    /// The video whose format, tags and sound the output takes, and the shapes for which the recipe is resolved.
    fn describe(&self, top: &Top<'_>, canvas: Option<&Canvas>) -> Result<(Video, Shapes)> {
        let (source, lens, pixel_aspect) = match top {
            Top::Still(still) => (still.size(), still.about.lens, 1.0),
            Top::Video(source) => (source.video.size, FocalLength::Unknown, source.video.pixel_aspect()),
        };
        let (like, canvas) = match (top, canvas) {
            (_, Some(Canvas::Video(canvas))) => (canvas.video.clone(), Some(canvas.video.size)),
            (Top::Video(source), None) => (source.video.clone(), None),
            (Top::Video(source), Some(Canvas::Still(canvas))) => {
                let mut like = source.video.clone();
                like.header.iter_mut().for_each(|header| header.make_pixels_square());
                (like, Some(canvas.size()))
            }
            (Top::Still(_), _) => return Err(usage("neither the input nor what it is drawn onto is video")),
        };
        let (pixel_aspects, steps) = ([pixel_aspect, like.pixel_aspect()], size_steps(self.job, &like));
        Ok((like, Shapes { source, lens, canvas, pixel_aspects, steps }))
    }

    fn open(&self, top: Top<'_>, canvas: Option<Canvas>, like: &Video) -> Result<Inputs> {
        let mut inputs = Inputs::default();
        match canvas {
            Some(Canvas::Still(canvas)) => inputs.canvas_still = Some(like.pixels.of_picture(self.warper, &canvas)?),
            Some(Canvas::Video(canvas)) => inputs.canvas_video = Some(canvas.frames()?),
            None => {}
        }
        match (top, like.pixels) {
            (Top::Video(source), _) => inputs.video = Some(source.frames()?),
            (Top::Still(still), Pixels::Planes(format)) => {
                let image = still.pixels.as_image(&mut still.about.description.clone())?;
                let plain = still.about.convert(&image, &About::default())?;
                let overlay = Overlay::new(plain.as_deref().unwrap_or(&image).view(), format)?;
                inputs.still = Some((overlay, still.orientation.homography(image.size())?, still.size()));
            }
            (Top::Still(_), Pixels::Packed(_)) => return Err(usage("a still picture cannot be drawn onto raw frames")),
        }
        Ok(inputs)
    }

    /// What the user should know before the first frame.
    fn notes(&self, inputs: &Inputs, like: &Video, warp: &Warp, steps: [u32; 2]) -> Vec<Note> {
        let videos: Vec<&Video> = inputs.video.iter().chain(&inputs.canvas_video).map(|it| &it.video).collect();
        let mut notes = Vec::new();
        let [red, green, blue, alpha] = warp.sampling.background.to_array();
        let is_tinted = alpha > 0.0 && (red != green || green != blue);
        let mixes =
            inputs.still.is_some() || inputs.canvas_still.is_some() || videos.iter().any(|it| it.matrix != like.matrix);
        for video in &videos {
            let has_color = matches!(video.pixels, Pixels::Planes(format) if format.chroma != Chroma::Mono);
            if video.is_matrix_guessed && has_color && (is_tinted || mixes) {
                let (path, name) = (video.path.display(), video.matrix.name());
                notes.push(format!(
                    "{path} states no colour matrix, and by its height is taken as {name}; --color-matrix names another"
                ));
            }
            notes.extend(video.probe.has_alpha().then(|| format!("the alpha of {} is dropped", video.path.display())));
        }
        if let [top, canvas] = videos[..] {
            if let Some((top, canvas)) = top.rate().zip(canvas.rate()).filter(|(a, b)| (a / b - 1.0).abs() > 1e-4) {
                notes.push(format!("frames are paired one to one, so {top:.3} a second now play at {canvas:.3}"));
            }
            if top
                .probe
                .transfer
                .as_ref()
                .zip(canvas.probe.transfer.as_ref())
                .is_some_and(|(a, b)| is_hdr(a) != is_hdr(b))
            {
                notes.push("one video has a high dynamic range and the other does not; neither is converted".into());
            }
        }
        let asked = if let Size::Pixels(size) = self.job.recipe.warp.size { Some(size) } else { None };
        let [width, height] = kept_size(warp.size(), steps);
        if asked.unwrap_or(warp.size()) != [width, height] && (asked.is_some() || self.job.recipe.canvas().is_some()) {
            notes.push(format!("the codec needs an even size, so the output is {width} x {height}"));
        }
        let is_interlaced = videos.iter().any(|video| video.header.as_ref().is_some_and(|header| header.is_interlaced));
        notes.into_iter().map(Note::Video).chain(is_interlaced.then_some(Note::Interlaced)).collect()
    }
}

/// Whether ffmpeg's name for a transfer function is that of PQ or HLG.
fn is_hdr(transfer: &str) -> bool {
    ["smpte2084", "arib-std-b67"].contains(&transfer)
}

impl Inputs {
    fn videos(&mut self) -> impl Iterator<Item = &mut Frames> {
        self.video.iter_mut().chain(&mut self.canvas_video)
    }

    /// Whether every video had another frame.
    fn advance(&mut self, stop: &AtomicBool) -> Result<bool> {
        self.videos().try_fold(true, |all, video| Ok(video.advance(stop)? && all))
    }

    fn draw(
        &mut self,
        warper: &Warper,
        output: &mut Buffer,
        pixels: Pixels,
        request: Request<'_>,
        grid: &ChromaGrid,
    ) -> Result<Ran> {
        if let Some(leading) = self.canvas_video.as_ref().or(self.video.as_ref()) {
            output.line.clone_from(&leading.frame.line);
        }
        let canvas = self.canvas_video.as_ref().map(|canvas| &canvas.frame.pixels).or(self.canvas_still.as_ref());
        if let Some(canvas) = canvas {
            output.pixels.copy_from_slice(canvas);
        }
        let Frames { video, frame, .. } = match (&self.still, pixels, &self.video) {
            (Some((overlay, to_upright, upright)), Pixels::Planes(format), _) => {
                let mut frame = FrameMut::packed(&mut output.pixels, request.size(), format)?;
                return Ok(warper.draw_overlay(
                    overlay,
                    &mut frame,
                    &request.of_other_pixels(to_upright, *upright)?,
                    grid,
                )?);
            }
            (.., video) => video.as_ref().ok_or_else(|| usage("there is nothing to draw"))?,
        };
        let bytes = match (video.pixels, pixels) {
            (Pixels::Planes(from), Pixels::Planes(to)) if from != to => {
                warper.recode(&Frame::packed(&frame.pixels, video.size, from)?, to, &mut self.converted)?;
                &self.converted
            }
            _ => &frame.pixels,
        };
        pixels.warp(
            warper,
            (bytes, video.size),
            &mut output.pixels,
            &Request { onto: canvas.is_some(), ..request },
            grid,
        )
    }

    /// Why the job ended after so many frames, unless its videos and its track all ended there.
    fn fault(&mut self, frames: u64, tracked: Option<u64>, stop: &AtomicBool) -> Result<Option<BatchError>> {
        if let Some(cut) = self.videos().find_map(|video| video.cut.take()) {
            return Ok(Some(cut));
        }
        if self.videos().all(|video| video.count == frames) && tracked.is_none_or(|tracked| tracked == frames) {
            return Ok(None);
        }
        let mut counts = Vec::from_iter(tracked.map(|count| format!("the track has {count}")));
        for video in self.videos() {
            // A pipe may have no end to count to.
            let path = video.video.path.clone();
            let is_endless = video.count > frames && (is_stream(&path) || !path.is_file());
            while !is_endless && video.advance(stop)? {}
            counts.push(format!("{} has {}{}", path.display(), video.count, if is_endless { " or more" } else { "" }));
        }
        Ok(Some(usage(format!("the numbers of frames differ: {}; {frames} were written", counts.join(", and ")))))
    }
}
