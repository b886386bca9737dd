//! Reading frames: raw, from Y4M, or through ffmpeg. A thread reads the next while this one is warped.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use super::frames::{Buffer, Pixels};
use crate::batch::error::{Result, failed};
use crate::batch::{BatchError, Job, Note};
use crate::files::ffmpeg::{self, Child, Probe};
use crate::files::y4m::{self, Header};
use crate::files::{FileErrorKind, Input};
use crate::video::{ColorMatrix, Siting};

/// How often a reader that waits for a slow pipe looks whether the batch was stopped.
const PATIENCE: Duration = Duration::from_millis(50);

type Reader = Box<dyn BufRead + Send>;

/// What is known of a video before its first frame.
#[derive(Clone)]
pub struct Video {
    pub path: PathBuf,
    pub size: [u32; 2],
    /// Planes state their colour matrix.
    pub pixels: Pixels,
    pub matrix: ColorMatrix,
    /// Neither the file nor the user gave the matrix, so it follows from the height.
    pub is_matrix_guessed: bool,
    /// `None` for raw frames.
    pub header: Option<Header>,
    /// Empty unless ffmpeg reads the file.
    pub probe: Probe,
}

impl Video {
    pub fn new(path: &Path, size: [u32; 2], pixels: Pixels, stated: Option<ColorMatrix>) -> Self {
        let matrix = stated.unwrap_or(ColorMatrix::guess(size[1]));
        let pixels = if let Pixels::Planes(format) = pixels { Pixels::Planes(format.matrix(matrix)) } else { pixels };
        let is_matrix_guessed = stated.is_none();
        Self { path: path.into(), size, pixels, matrix, is_matrix_guessed, header: None, probe: Probe::default() }
    }

    /// A pixel's width over its height, on the screen.
    pub fn pixel_aspect(&self) -> f64 {
        self.header.as_ref().map_or(1.0, |header| header.pixel_aspect)
    }

    pub fn rate(&self) -> Option<f64> {
        self.header.as_ref()?.rate
    }
}

/// A video that is open.
pub struct Source {
    pub video: Video,
    reader: Reader,
    decoder: Option<Child>,
}

impl Source {
    pub fn raw(video: Video, reader: Reader) -> Self {
        Self { video, reader, decoder: None }
    }

    /// Opens an input that [is video](Input::is_video).
    pub fn open(input: Input, path: &Path, job: &Job) -> Result<Self> {
        let open = || {
            let (mut reader, probe, decoder): (Reader, _, _) = match input.is_y4m() {
                true => (input.into_reader(), Probe::default(), None),
                false => {
                    let (probe, mut decoder) = (Probe::read(path)?, ffmpeg::decode(path, job.pairs_frames())?);
                    (Box::new(BufReader::new(decoder.stdout()?)), probe, Some(decoder))
                }
            };
            let header = match Header::read(&mut reader) {
                Ok(header) => header,
                Err(error) => {
                    drop(reader);
                    let said = decoder.map(Child::finish).transpose()?.flatten();
                    return Err(said.map_or(error, |cause| FileErrorKind::Ffmpeg { cause }));
                }
            };
            // Y4M can state a siting only at 8 bits.
            let format = match probe.chroma_location.as_deref() {
                Some("topleft") => header.format.siting(Siting::TopLeft),
                Some("center") => header.format.siting(Siting::Centre),
                _ => header.format,
            };
            let video =
                Video::new(path, header.size, Pixels::Planes(format), probe.matrix().or(job.recipe.color_matrix));
            Ok(Self { video: Video { header: Some(header), probe, ..video }, reader, decoder })
        };
        open().map_err(|kind: FileErrorKind| failed(path, kind))
    }

    /// Starts to read. The thread is not waited for, since a pipe may never give it another byte.
    pub fn frames(self) -> Result<Frames> {
        let Self { video, mut reader, decoder } = self;
        let ((to_reader, free), (to_warper, filled)) = (mpsc::channel::<Buffer>(), mpsc::channel());
        let frame = Buffer::new(video.pixels, video.size)?;
        drop(to_reader.send(Buffer::new(video.pixels, video.size)?));
        let (path, is_y4m) = (video.path.clone(), video.header.is_some());
        let read_all = move || {
            for (number, mut frame) in (1..).zip(free) {
                let is_whole = read(&mut reader, &mut frame, is_y4m, number, &path);
                let is_last = !matches!(is_whole, Ok(true));
                if to_warper.send(is_whole.map(|is_whole| is_whole.then_some(frame))).is_err() || is_last {
                    break;
                }
            }
        };
        std::thread::Builder::new().spawn(read_all).map_err(|error| failed(&video.path, error))?;
        Ok(Frames { video, frame, count: 0, cut: None, said: None, decoder, to_reader, filled })
    }
}

/// A video that is being read.
pub struct Frames {
    pub video: Video,
    /// The last frame that was read, and how many there have been.
    pub frame: Buffer,
    pub count: u64,
    /// Why it ended, if that was within a frame.
    pub cut: Option<BatchError>,
    /// What the decoder complained of, though it went on.
    pub said: Option<Note>,
    decoder: Option<Child>,
    to_reader: Sender<Buffer>,
    filled: Receiver<Result<Option<Buffer>>>,
}

impl Frames {
    /// Whether there was another whole frame. After an error, nothing of the job is worth keeping.
    pub fn advance(&mut self, stop: &AtomicBool) -> Result<bool> {
        let path = &self.video.path;
        let next = loop {
            match self.filled.recv_timeout(PATIENCE) {
                _ if stop.load(Ordering::Relaxed) => {
                    return Err(failed(path, io::Error::from(io::ErrorKind::Interrupted)));
                }
                Ok(next) => break next,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(false),
            }
        };
        match next {
            Ok(Some(frame)) => {
                drop(self.to_reader.send(std::mem::replace(&mut self.frame, frame)));
                self.count += 1;
                return Ok(true);
            }
            end => self.cut = end.err(),
        }
        let said = self.decoder.take().map(Child::finish).transpose().map_err(|kind| failed(path, kind))?;
        self.said = said.flatten().map(Note::Video);
        Ok(false)
    }
}

/// Whether there was a frame left to read.
fn read(reader: &mut Reader, frame: &mut Buffer, is_y4m: bool, number: u64, path: &Path) -> Result<bool> {
    if is_y4m {
        frame.line = y4m::frame_line(reader, number).map_err(|kind| failed(path, kind))?;
        if frame.line.is_empty() {
            return Ok(false);
        }
    }
    let (bytes, mut found) = (&mut frame.pixels, 0);
    while found < bytes.len() {
        match reader.read(&mut bytes[found..]) {
            Ok(0) if is_y4m => {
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
