//! Video, frame by frame: writing one overlaps with reading and warping the next.

use std::io::{self, BufRead, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;

use super::frames::Pixels;
use crate::batch::error::{Result, usage};
use crate::batch::render::check_pixels;
use crate::batch::{BatchError, Job, Note, Written};
use crate::files::y4m::{self, Header};
use crate::files::{AtomicFile, FileErrorKind, Format, ReadOptions};
use crate::geometry::FocalLength;
use crate::raster::zeroed;
use crate::{Image, Warper};

/// Frames that are about to be read.
pub struct Stream {
    pub reader: Box<dyn BufRead + Send>,
    pub size: [u32; 2],
    pub pixels: Pixels,
    /// `None` for raw frames.
    pub header: Option<Header>,
}

/// One frame, and for Y4M the line before it.
struct Buffer {
    line: Vec<u8>,
    pixels: Vec<u8>,
}

pub fn is_y4m(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("y4m"))
}

fn failed(path: &Path, error: impl Into<FileErrorKind>) -> BatchError {
    error.into().at(path).into()
}

impl Stream {
    pub fn of_y4m(mut reader: Box<dyn BufRead + Send>, path: &Path) -> Result<Self> {
        let header = Header::read(&mut reader).map_err(|kind| failed(path, kind))?;
        Ok(Self { reader, size: header.size, pixels: Pixels::Planes(header.format), header: Some(header) })
    }

    /// The first line of the output, if that is Y4M.
    fn first_line(&self, job: &Job, size: [u32; 2]) -> Result<Option<Vec<u8>>> {
        match &self.header {
            Some(_) if job.recipe.format.is_some() || Format::from_path(&job.output).is_ok() => Err(usage(format!(
                "{} is Y4M video, which is written as Y4M; end the output in .y4m",
                job.input.display()
            ))),
            Some(header) => Ok(Some(header.line(size))),
            None if is_y4m(&job.output) => {
                match self.pixels.as_planes().and_then(|format| Header::of_raw(size, format)) {
                    Some(header) => Ok(Some(header.line(size))),
                    None => Err(usage("Y4M cannot hold these raw frames; give them as yuv420p or gray")),
                }
            }
            None => Ok(None),
        }
    }

    /// Whether there was a frame left to read.
    fn read(&mut self, frame: &mut Buffer, number: u64, path: &Path) -> Result<bool> {
        if self.header.is_some() {
            frame.line = y4m::frame_line(&mut self.reader, number).map_err(|kind| failed(path, kind))?;
            if frame.line.is_empty() {
                return Ok(false);
            }
        }
        let (bytes, mut found) = (&mut frame.pixels, 0);
        while found < bytes.len() {
            match self.reader.read(&mut bytes[found..]) {
                Ok(0) if self.header.is_some() => {
                    let cause = format!("frame {number} ends after {found} of {} bytes", bytes.len());
                    return Err(failed(path, FileErrorKind::Video { cause }));
                }
                Ok(0) if found == 0 => return Ok(false),
                Ok(0) => return Err(BatchError::PartialFrame { frame: number, found, needed: bytes.len() }),
                Ok(count) => found += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(failed(path, error)),
            }
        }
        Ok(true)
    }

    /// Warps every frame, and tells `each` of it.
    pub fn run(
        mut self,
        warper: &Warper,
        job: &Job,
        read: &ReadOptions,
        stop: &AtomicBool,
        each: &mut dyn FnMut(Written),
    ) -> Result<()> {
        let (input, output, recipe, pixels) = (job.input.as_path(), job.output.as_path(), &job.recipe, self.pixels);
        if recipe.alpha.is_some() || recipe.nodata.is_some() || recipe.dpi.is_some() || recipe.keep_palette {
            return Err(usage("alpha, nodata, dpi and keep-palette are for pictures, not video"));
        }
        let canvas = recipe.canvas().map(|path| read.read(path)).transpose()?.map(|canvas| canvas.image);
        let resolved = recipe.resolved(self.size, FocalLength::Unknown, canvas.as_ref().map(Image::size))?;
        let (warp, size) = (resolved.warp, resolved.warp.size());
        check_pixels(self.size, read.max_pixels, input)?;
        check_pixels(size, read.max_pixels, output)?;
        pixels.check(&warp)?;
        let canvas = canvas.map(|canvas| pixels.of_picture(warper, &canvas, self.size[1])).transpose()?;
        let first_line = self.first_line(job, size)?;
        let buffer = |size: [u32; 2]| -> Result<Buffer> {
            let line = if first_line.is_some() { y4m::FRAME.into() } else { Vec::new() };
            Ok(Buffer { line, pixels: zeroed(pixels.bytes(size))? })
        };
        let mut source = buffer(self.size)?;
        // Two output frames go round: one is drawn while the other is written.
        let ((to_writer, drawn), (to_warper, free)) = (mpsc::channel::<Buffer>(), mpsc::channel());
        for _ in 0..2 {
            drop(to_warper.send(buffer(size)?));
        }
        let mut file = AtomicFile::create(output).map_err(|error| failed(output, error))?;
        file.write_all(first_line.as_deref().unwrap_or_default()).map_err(|error| failed(output, error))?;

        let mut frames = 0;
        let cut_short = std::thread::scope(|scope| -> Result<Option<BatchError>> {
            let (file, to_writer) = (&mut file, to_writer);
            let writer = scope.spawn(move || {
                drawn.into_iter().try_for_each(|frame| {
                    file.write_all(&frame.line)?;
                    file.write_all(&frame.pixels)?;
                    file.flush().map(|()| drop(to_warper.send(frame)))
                })
            });
            let mut cut_short = None;
            for mut frame in free {
                if stop.load(Ordering::Relaxed) {
                    return Err(failed(input, io::Error::from(io::ErrorKind::Interrupted)));
                }
                match self.read(&mut source, frames + 1, input) {
                    Ok(true) => frames += 1,
                    end => {
                        cut_short = end.err();
                        break;
                    }
                }
                frame.line.clone_from(&source.line);
                if let Some(canvas) = &canvas {
                    frame.pixels.copy_from_slice(canvas);
                }
                let ran =
                    pixels.warp(warper, (&source.pixels, self.size), &mut frame.pixels, &warp, canvas.is_some())?;
                drop(to_writer.send(frame));
                let mut written = Written::new(&resolved, self.size, ran);
                written.notes.extend(
                    self.header.as_ref().is_some_and(|header| header.is_interlaced).then_some(Note::Interlaced),
                );
                each(written);
            }
            drop(to_writer);
            let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            written.map(|()| cut_short).map_err(|error| failed(output, error))
        })?;
        // The whole frames before a cut are worth keeping. Packed raw frames that end midway are
        // more likely of another size than was given, and then none of them is right.
        let is_empty = frames == 0 && self.header.is_some();
        if (cut_short.is_none() && !is_empty) || (frames > 0 && matches!(pixels, Pixels::Planes(_))) {
            file.commit().map_err(|error| failed(output, error))?;
        }
        cut_short.map_or(Ok(()), Err)
    }
}
