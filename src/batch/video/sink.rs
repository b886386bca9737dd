//! Writing frames: raw, as Y4M, or through ffmpeg.

use std::io::{self, Write};
use std::path::Path;
use std::process::ChildStdin;

use super::frames::Buffer;
use super::source::Video;
use crate::batch::error::{Result, failed, usage};
use crate::batch::{Job, Note};
use crate::files::ffmpeg::{Child, Container, Encoding, is_container};
use crate::files::y4m::{self, Header};
use crate::files::{AtomicFile, Format, is_stream};
use crate::video::{Chroma, ColorMatrix};

/// A stream whose mean frame rate is further than this share from its stated one has frames of uneven length.
const UNEVEN_RATE: f64 = 0.005;

/// What the width and the height of a job's output must be multiples of.
pub fn size_steps(job: &Job, like: &Video) -> [u32; 2] {
    Container::from_path(&job.output).zip(like.pixels.as_planes()).map_or([1, 1], |(to, format)| to.size_steps(format))
}

/// The part of a frame of this size that is written.
pub fn kept_size(size: [u32; 2], steps: [u32; 2]) -> [u32; 2] {
    [0, 1].map(|axis| size[axis] / steps[axis] * steps[axis])
}

/// An output in the making. Dropping it leaves nothing behind.
pub struct Sink<'a> {
    // Fields are dropped in order: the encoder must be gone before its file is removed.
    encoder: Option<(Child, ChildStdin)>,
    file: AtomicFile,
    path: &'a Path,
    is_y4m: bool,
}

impl<'a> Sink<'a> {
    /// An output of this size, with the format, tags and sound of `like`.
    pub fn create(job: &'a Job, like: &Video, size: [u32; 2], notes: &mut Vec<Note>) -> Result<Self> {
        let (path, header) = (job.output.as_path(), header(job, like, size)?);
        let kept = kept_size(size, size_steps(job, like));
        if kept.contains(&0) {
            return Err(usage("the output's codec needs a width and a height of 2 or more"));
        }
        let file = AtomicFile::create(path).map_err(|error| failed(path, error))?;
        let mut sink = Self { encoder: None, file, path, is_y4m: header.is_some() };
        let Some(header) = header else { return Ok(sink) };
        if let Some(container) = Container::from_path(path) {
            let staged =
                sink.file.lend().ok_or_else(|| usage("a pipe or a device takes video as Y4M; name it .y4m"))?;
            let mut tags = like.probe.clone();
            // Players guess by the height too, so a guess needs a tag only where theirs would now differ.
            if !like.is_matrix_guessed || ColorMatrix::guess(kept[1]) != like.matrix {
                tags.color_space.get_or_insert_with(|| ffmpeg_name(like.matrix).into());
            }
            // Frames that are paired are each read once, and then the mean rate keeps the video as long as its sound.
            let is_uneven = |mean: &f64| like.rate().is_some_and(|rate| (mean / rate - 1.0).abs() > UNEVEN_RATE);
            let rate = tags.mean_rate.filter(|mean| job.pairs_frames() && is_uneven(mean));
            let encoding =
                Encoding { container, format: header.format, size: kept, like: &tags, sound: &like.path, rate };
            let started = encoding.start(staged).and_then(|mut child| child.stdin().map(|pipe| (child, pipe)));
            sink.encoder = Some(started.map_err(|kind| failed(path, kind))?);
        } else {
            notes.extend(y4m_warnings(job, like, &header, size).into_iter().flatten().map(Note::Video));
        }
        match sink.writer().write_all(&header.line(size)) {
            Ok(()) => Ok(sink),
            Err(error) => sink.close().and(Err(failed(path, error))),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        if let Some((_, pipe)) = &mut self.encoder { pipe } else { &mut self.file }
    }

    pub fn write(&mut self, frame: &Buffer) -> io::Result<()> {
        if self.is_y4m {
            self.writer().write_all(if frame.line.is_empty() { y4m::FRAME } else { &frame.line })?;
        }
        self.writer().write_all(&frame.pixels)?;
        self.writer().flush()
    }

    /// Puts the output in its place, if all was `written`. Where the encoder has failed, its message is the error.
    pub fn finish(mut self, written: io::Result<()>) -> Result<Option<Note>> {
        let (path, said) = (self.path, self.close()?);
        written.and_then(|()| self.file.commit()).map_err(|error| failed(path, error))?;
        Ok(said.map(Note::Video))
    }

    /// Lets the encoder end, and gives what it said.
    fn close(&mut self) -> Result<Option<String>> {
        let Some((encoder, pipe)) = self.encoder.take() else { return Ok(None) };
        drop(pipe);
        encoder.finish().map_err(|kind| failed(self.path, kind))
    }
}

/// The header of the Y4M that goes to the output or its encoder. Raw frames have none.
fn header(job: &Job, like: &Video, size: [u32; 2]) -> Result<Option<Header>> {
    let is_unwritable = is_container(&job.output) && Container::from_path(&job.output).is_none();
    let is_picture = job.recipe.format.is_some() || Format::from_path(&job.output).is_ok();
    match &like.header {
        header if is_unwritable || (is_picture && header.is_some()) => {
            Err(usage(format!("{} is video; end the output in .y4m, .mp4, .mov, .mkv or .webm", like.path.display())))
        }
        Some(header) => Ok(Some(header.clone())),
        None if y4m::is_named(&job.output) || is_container(&job.output) => {
            let header = like.pixels.as_planes().and_then(|format| Header::of_raw(size, format));
            header.map(Some).ok_or_else(|| usage("Y4M cannot hold these raw frames; give them as yuv420p or gray"))
        }
        None => Ok(None),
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
fn y4m_warnings(job: &Job, like: &Video, header: &Header, size: [u32; 2]) -> [Option<String>; 3] {
    let is_piped = is_stream(&job.output);
    // ffmpeg takes untagged video for BT.601.
    let loses_matrix = like.matrix != ColorMatrix::Bt601 && header.format.chroma != Chroma::Mono;
    let is_odd = kept_size(size, header.format.subsampling(1)) != size;
    let ([width, height], name) = (size, ffmpeg_name(like.matrix));
    [
        (loses_matrix && (is_piped || like.probe.matrix().is_some())).then(|| {
            format!(
                "Y4M carries no colour tags; if the source is {}, give the encoder -colorspace {name}",
                like.matrix.name()
            )
        }),
        (is_odd && is_piped).then(|| format!("H.264 and HEVC will refuse {width} x {height}; give an even --size")),
        (!like.probe.audio.is_empty()).then(|| "Y4M has no sound; end the output in .mp4 to keep it".into()),
    ]
}
