//! Raw video: frames with no header, one after another, as ffmpeg's `rawvideo` has them.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::mpsc;

use super::error::{Result, usage};
use super::render::check_pixels;
use super::{Batch, BatchError, Job, Outcome, Report, Written};
use crate::files::{AtomicFile, FileErrorKind, is_stream};
use crate::geometry::Lens;
use crate::text::{numbers, quoted};
use crate::{Image, PixelFormat, Warper};

/// The size and pixel format of raw frames. As text it is `1920x1080:rgb24`, `gray` or `rgba`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawVideo {
    size: [u32; 2],
    format: PixelFormat,
}

impl RawVideo {
    /// Frames of this width, height and format.
    pub fn new(size: [u32; 2], format: PixelFormat) -> Result<Self> {
        Ok(Self { size: crate::raster::check_size(size)?, format })
    }
}

impl std::str::FromStr for RawVideo {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self> {
        let (size, format) = text.split_once(':').unwrap_or((text, "rgb24"));
        let format = match format.trim().to_lowercase().as_str() {
            "gray" | "gray8" | "grey" => PixelFormat::GRAY8,
            "rgb24" | "rgb" => PixelFormat::RGB8,
            "rgba" => PixelFormat::RGBA8,
            _ => return Err(usage(format!("{} is not rgb24, gray or rgba", quoted(format)))),
        };
        Self::new(numbers::size(size).map_err(usage)?, format)
    }
}

/// Fills as much of a frame as the stream still has.
fn fill(reader: &mut dyn Read, frame: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < frame.len() {
        match reader.read(&mut frame[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

impl Batch {
    /// Runs a job whose input and output are raw video, in order and in one pixel format.
    /// Writing a frame overlaps with reading and warping the next.
    ///
    /// `each` hears of every frame once it is warped. The result is their number.
    pub fn run_video(
        &self,
        warper: &Warper,
        video: RawVideo,
        job: &Job,
        mut each: impl FnMut(Report<'_>),
    ) -> Result<u64> {
        let (input, output, recipe) = (job.input.as_path(), job.output.as_path(), &job.recipe);
        super::conflicts::check_distinct(&[input, recipe.canvas().unwrap_or(input)], output)?;
        let failed = |path: &Path, error: io::Error| BatchError::from(FileErrorKind::from(error).at(path));
        let canvas = recipe.canvas().map(|path| self.read.read(path)).transpose()?;
        let canvas = canvas.map(|canvas| canvas.image.view().convert(video.format)).transpose()?;
        let resolved = recipe.resolved(video.size, Lens::Unknown, canvas.as_ref().map(Image::size))?;
        let warp = resolved.warp;
        check_pixels(video.size, self.read.max_pixels, input)?;
        check_pixels(warp.size(), self.read.max_pixels, output)?;
        let mut reader: Box<dyn Read> = if is_stream(input) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(input).map_err(|error| failed(input, error))?)
        };
        let mut file = AtomicFile::create(output).map_err(|error| failed(output, error))?;

        // Two output frames go round: one is drawn while the other is written.
        let ((to_writer, drawn), (to_warper, free)) = (mpsc::channel::<Image>(), mpsc::channel());
        for _ in 0..2 {
            drop(to_warper.send(Image::new(warp.size(), video.format)?));
        }
        let mut source = Image::new(video.size, video.format)?;
        let frames = std::thread::scope(|scope| {
            let (file, to_writer) = (&mut file, to_writer);
            let writer = scope.spawn(move || {
                drawn.into_iter().try_for_each(|frame| {
                    file.write_all(frame.as_bytes()).and_then(|()| file.flush()).map(|()| drop(to_warper.send(frame)))
                })
            });
            let mut frames = 0;
            for mut frame in free {
                if self.stop.load(Ordering::Relaxed) {
                    return Err(failed(input, io::ErrorKind::Interrupted.into()));
                }
                match (
                    fill(&mut reader, source.as_bytes_mut()).map_err(|error| failed(input, error))?,
                    source.as_bytes().len(),
                ) {
                    (0, _) => break,
                    (found, needed) if found < needed => {
                        return Err(BatchError::PartialFrame { frame: frames + 1, found, needed });
                    }
                    _ => frames += 1,
                }
                let ran = match &canvas {
                    Some(canvas) => {
                        frame.as_bytes_mut().copy_from_slice(canvas.as_bytes());
                        warper.warp_onto(&source, &mut frame, &warp)?
                    }
                    None => warper.warp_into(&source, &mut frame, &warp)?,
                };
                drop(to_writer.send(frame));
                let written = Written::new(&resolved, video.size, ran);
                each(Report {
                    input,
                    output: Some(output),
                    line: None,
                    result: Ok(Outcome::Written(Box::new(written))),
                });
            }
            drop(to_writer);
            let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            written.map(|()| frames).map_err(|error| failed(output, error))
        })?;
        file.commit().map(|()| frames).map_err(|error| failed(output, error))
    }
}
