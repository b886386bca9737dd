//! Writing frames: raw, as Y4M, or through ffmpeg.

use std::io::{self, Write};
use std::process::ChildStdin;

use super::source::{Buffer, Video};
use super::target::{Kind, Target, kept_size};
use crate::batch::error::{Result, doubtful, failed, usage};
use crate::batch::{Job, Note};
use crate::files::ffmpeg::{Child, Container, Encoder, Encoding, check_written, nut};
use crate::files::y4m::{self, Header};
use crate::files::{AtomicFile, is_stream};
use crate::video::{Chroma, ColorMatrix, FrameFormat};

/// An output in the making. Dropping it leaves nothing behind.
pub struct Sink<'a> {
    // Fields are dropped in order: the encoder must be gone before its file is removed.
    encoder: Option<(Child, ChildStdin)>,
    file: AtomicFile,
    job: &'a Job,
    target: &'a Target,
    like: &'a Video,
    frames: u64,
    /// The least time that the next frame may have.
    next_time: i64,
}

impl<'a> Sink<'a> {
    /// An output of this size, with the timing, tags and sound of `like`, whose first frame has the time `start`.
    pub fn create(
        job: &'a Job,
        target: &'a Target,
        like: &'a Video,
        size: [u32; 2],
        start: i64,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let file = AtomicFile::create(&job.output).map_err(|error| failed(&job.output, error))?;
        let mut sink = Self { encoder: None, file, job, target, like, frames: 0, next_time: start.max(0) };
        let header = match (&target.kind, target.packing.as_planes()) {
            (Kind::Encoded(container, encoder), _) => sink.start_encoder(*container, encoder, size, notes)?,
            (Kind::Y4m, Some(format)) => {
                notes.extend(y4m_warnings(job, like, format, size).into_iter().flatten().map(Note::Video));
                let own = like.header.clone().filter(|header| header.pixel_aspect == like.pixel_aspect);
                own.unwrap_or_else(|| Header::new(format, like.rate, like.pixel_aspect)).line(size)
            }
            _ => Vec::new(),
        };
        match sink.writer().write_all(&header) {
            Ok(()) => Ok(sink),
            Err(error) => sink.close().and(Err(failed(&job.output, error))),
        }
    }

    /// Returns what its pipe begins with.
    fn start_encoder(
        &mut self,
        container: Container,
        encoder: &Encoder,
        size: [u32; 2],
        notes: &mut Vec<Note>,
    ) -> Result<Vec<u8>> {
        let Self { job, target, like, .. } = *self;
        let (kept, probe, at_output) =
            (kept_size(size, target.steps), like.probe.as_ref(), |kind| failed(&job.output, kind));
        if kept.contains(&0) {
            return Err(usage("the output's codec needs a width and a height of 2 or more"));
        }
        if probe.map_or(Ok(false), |probe| probe.would_be_silenced()).map_err(at_output)? && !job.recipe.warp.as_given {
            return Err(doubtful(format!(
                "ffmpeg cannot read the sound of {}, so the output would be silent",
                like.path.display()
            )));
        }
        self.check_depth(encoder.depth())?;
        // Players guess by the height too, so a guess needs a tag only where theirs could now differ.
        let needs_tag =
            !like.is_matrix_guessed || ColorMatrix::guess(kept[1]) != like.matrix || job.recipe.video.codec.is_some();
        let encoding = Encoding {
            container,
            encoder,
            packing: target.packing,
            size: kept,
            color_space: probe.and_then(|it| it.color_space.as_deref()).or(needs_tag.then(|| ffmpeg_name(like.matrix))),
            time_base: probe.map_or(like.time_base, |probe| probe.time_base),
            start: self.next_time as f64 * like.time_base.value(),
            like: probe,
            keeps_location: job.recipe.write.keep_exif,
        };
        let staged = self.file.lend().ok_or_else(|| usage("a pipe or a device takes video as Y4M; name it .y4m"))?;
        let (mut child, left_out) = encoding.start(staged).map_err(at_output)?;
        notes.extend(left_out.into_iter().map(|cause| Note::Video(format!("{cause}, so the output lacks that"))));
        self.encoder = Some(child.stdin().map(|pipe| (child, pipe)).map_err(at_output)?);
        Ok(nut::header(nut::names(target.packing)?.1, size, like.pixel_aspect, like.time_base, like.rate))
    }

    /// HDR in 8 bits shows bands, and is not what its tags promise.
    fn check_depth(&self, bits: u32) -> Result<()> {
        let is_deep = self.like.planes().is_some_and(|planes| planes.depth > 8);
        match bits <= 8 && is_deep && self.like.hdr().is_some() && !self.job.recipe.warp.as_given {
            true => Err(doubtful("this codec would round HDR video to 8 bits; choose one that holds 10, such as hevc")),
            false => Ok(()),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        if let Some((_, pipe)) = &mut self.encoder { pipe } else { &mut self.file }
    }

    pub fn write(&mut self, frame: &Buffer) -> io::Result<()> {
        // No container takes two frames at one time.
        let time = frame.time.max(self.next_time);
        (self.frames, self.next_time) = (self.frames + 1, time + 1);
        match self.target.kind {
            Kind::Encoded(..) => return nut::write_frame(self.writer(), time as u64, &frame.pixels),
            Kind::Y4m => self.writer().write_all(if frame.line.is_empty() { y4m::FRAME } else { &frame.line })?,
            Kind::Raw => {}
        }
        self.writer().write_all(&frame.pixels)?;
        self.writer().flush()
    }

    /// Puts the output in its place, if all was `written`. Where the encoder has failed, its message is the error.
    pub fn finish(mut self, written: io::Result<()>) -> Result<Option<Note>> {
        let (path, said) = (&self.job.output, self.close()?);
        written.map_err(|error| failed(path, error))?;
        if let (Kind::Encoded(..), Some(staged)) = (&self.target.kind, self.file.lend()) {
            self.check_depth(check_written(staged, self.frames).map_err(|kind| failed(path, kind))?)?;
        }
        self.file.commit().map_err(|error| failed(path, error))?;
        Ok(said.map(Note::Video))
    }

    /// Lets the encoder end, and gives what it said.
    fn close(&mut self) -> Result<Option<String>> {
        let Some((encoder, pipe)) = self.encoder.take() else { return Ok(None) };
        drop(pipe);
        encoder.finish().map_err(|kind| failed(&self.job.output, kind))
    }
}

fn ffmpeg_name(matrix: ColorMatrix) -> &'static str {
    match matrix {
        ColorMatrix::Bt601 => "smpte170m",
        ColorMatrix::Bt709 => "bt709",
        ColorMatrix::Bt2020 => "bt2020nc",
    }
}

/// What an encoder that reads this Y4M will not know, or will refuse.
fn y4m_warnings(job: &Job, like: &Video, format: FrameFormat, size: [u32; 2]) -> [Option<String>; 3] {
    let (is_piped, probe) = (is_stream(&job.output), like.probe.as_ref());
    // ffmpeg takes untagged video for BT.601.
    let loses_matrix = like.matrix != ColorMatrix::Bt601 && format.chroma != Chroma::Mono;
    let is_odd = kept_size(size, format.subsampling(1)) != size;
    let ([width, height], name) = (size, ffmpeg_name(like.matrix));
    [
        (loses_matrix && (is_piped || probe.is_some_and(|probe| probe.matrix().is_some()))).then(|| {
            let matrix = like.matrix.name();
            format!("Y4M carries no colour tags; if the source is {matrix}, give the encoder -vf setparams=colorspace={name}")
        }),
        (is_odd && is_piped).then(|| format!("H.264 and HEVC will refuse {width} x {height}; give an even --size")),
        probe.filter(|probe| probe.has_other_streams()).map(|_| "Y4M has no sound or subtitles; end the output in .mp4 to keep them".into()),
    ]
}
