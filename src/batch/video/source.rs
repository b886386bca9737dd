//! Opening a video: raw, as Y4M, or through ffmpeg.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::ChildStdout;

use crate::batch::error::{Result, doubtful, failed};
use crate::batch::{BatchError, Recipe};
use crate::files::ffmpeg::{self, Child, Probe, nut};
use crate::files::y4m::{self, Header};
use crate::files::{FileErrorKind, Input, Ratio, is_stream};
use crate::raster::{check_size, zeroed};
use crate::video::{ColorMatrix, FrameFormat, Hdr, Packing};
use crate::{PixelFormat, SampleType};

/// The frames a second of a video that states none.
const DEFAULT_RATE: Ratio = Ratio::whole(25);

/// What is known of a video before its first frame.
#[derive(Clone)]
pub struct Video {
    pub path: PathBuf,
    pub size: [u32; 2],
    /// Planes state their colour matrix. A video with alpha comes as packed RGBA.
    pub packing: Packing,
    pub matrix: ColorMatrix,
    /// Neither the file nor the user gave the matrix, so it follows from the height.
    pub is_matrix_guessed: bool,
    /// A pixel's width over its height, on the screen.
    pub pixel_aspect: Ratio,
    /// The nominal frames a second, and the seconds in one unit of a frame's time.
    pub rate: Ratio,
    pub time_base: Ratio,
    /// Only for Y4M.
    pub header: Option<Header>,
    /// Only where ffmpeg reads the file.
    pub probe: Option<Probe>,
}

impl Video {
    /// For frames that follow each other evenly, and whose times are their numbers.
    pub fn new(
        path: &Path,
        size: [u32; 2],
        packing: Packing,
        stated: Option<ColorMatrix>,
        rate: Option<Ratio>,
    ) -> Self {
        let (matrix, rate) = (stated.unwrap_or(ColorMatrix::guess(size[1])), rate.unwrap_or(DEFAULT_RATE));
        Self {
            path: path.into(),
            size,
            packing: if let Packing::Planes(format) = packing {
                Packing::Planes(format.matrix(matrix))
            } else {
                packing
            },
            matrix,
            is_matrix_guessed: stated.is_none(),
            pixel_aspect: Ratio::ONE,
            rate,
            time_base: rate.inverse(),
            header: None,
            probe: None,
        }
    }

    pub fn is_raw(&self) -> bool {
        self.header.is_none() && self.probe.is_none()
    }

    pub fn has_alpha(&self) -> bool {
        self.probe.as_ref().is_some_and(|probe| probe.has_alpha)
    }

    pub fn hdr(&self) -> Option<Hdr> {
        self.probe.as_ref()?.hdr()
    }

    /// The planes that hold its pixels, but for any alpha. Raw RGB has none.
    pub fn planes(&self) -> Option<FrameFormat> {
        self.probe.as_ref().map(|probe| probe.format.matrix(self.matrix)).or(self.packing.as_planes())
    }

    /// Whether it can be read a second time.
    pub fn is_file(&self) -> bool {
        !is_stream(&self.path) && self.path.is_file()
    }
}

/// One frame.
pub struct Buffer {
    pub pixels: Vec<u8>,
    /// When it is shown, in units of its video's time base.
    pub time: i64,
    /// For Y4M, the line before it.
    pub line: Vec<u8>,
}

impl Buffer {
    pub fn new(packing: Packing, size: [u32; 2]) -> Result<Self> {
        Ok(Self { pixels: zeroed(packing.bytes(size))?, time: 0, line: Vec::new() })
    }
}

pub enum Reader {
    Raw(Box<dyn BufRead + Send>),
    Y4m(Box<dyn BufRead + Send>),
    Nut(nut::Reader<BufReader<ChildStdout>>),
}

/// A video that is open.
pub struct Source {
    pub video: Video,
    pub(super) reader: Reader,
    pub(super) decoder: Option<Child>,
}

impl Source {
    pub(super) fn raw(video: Video, reader: Box<dyn BufRead + Send>) -> Self {
        Self { video, reader: Reader::Raw(reader), decoder: None }
    }

    /// Opens an input that [is video](Input::is_video).
    pub fn open(input: Input, path: &Path, recipe: &Recipe) -> Result<Self> {
        if !input.is_y4m() {
            return Self::decoded(path, recipe).map_err(|kind| failed(path, kind));
        }
        let mut reader = input.into_reader();
        let header = Header::read(&mut reader).map_err(|kind| failed(path, kind))?;
        let video =
            Video::new(path, header.size, Packing::Planes(header.format), recipe.video.color_matrix, header.rate);
        if header.is_interlaced && video.is_file() {
            return Self::decoded(path, recipe).map_err(|kind| failed(path, kind));
        } else if header.is_interlaced && !recipe.warp.as_given {
            return Err(doubtful(
                "the video is interlaced, and a warp would mix its fields; deinterlace it first, as with ffmpeg -vf bwdif",
            ));
        }
        let video = Video { pixel_aspect: header.pixel_aspect, header: Some(header), ..video };
        Ok(Self { video, reader: Reader::Y4m(reader), decoder: None })
    }

    fn decoded(path: &Path, recipe: &Recipe) -> Result<Self, FileErrorKind> {
        let probe = Probe::read(path, |count| choose_stream(recipe, count))?;
        let stated = probe.matrix().or(recipe.video.color_matrix);
        let sample = if probe.format.depth > 8 { SampleType::U16 } else { SampleType::U8 };
        let packing =
            if probe.has_alpha { Packing::Packed(PixelFormat::of(sample, 4)) } else { Packing::Planes(probe.format) };
        let matrix = stated.unwrap_or(ColorMatrix::guess(probe.height));
        let mut decoder = ffmpeg::decode(&probe, packing, matrix)?;
        let reader = match nut::Reader::new(BufReader::new(decoder.stdout()?)) {
            Ok(reader) => reader,
            Err(error) => return Err(decoder.finish()?.map_or(error.into(), |cause| FileErrorKind::Ffmpeg { cause })),
        };
        let video = Video {
            is_matrix_guessed: stated.is_none(),
            pixel_aspect: reader.pixel_aspect.unwrap_or_default(),
            time_base: reader.time_base,
            ..Video::new(path, check_size(reader.size)?, packing, Some(matrix), probe.rate)
        };
        Ok(Self { video: Video { probe: Some(probe), ..video }, reader: Reader::Nut(reader), decoder: Some(decoder) })
    }
}

/// Of two videos in one job, `--stream` is for those that have several.
fn choose_stream(recipe: &Recipe, count: usize) -> Result<usize, FileErrorKind> {
    let cause = match recipe.video.stream.map(|stream| stream as usize) {
        Some(stream) if stream < count => return Ok(stream),
        Some(_) if count == 1 && recipe.canvas().is_some() => return Ok(0),
        None if count == 1 || recipe.warp.as_given => return Ok(0),
        Some(stream) => format!("there is no video stream {stream}; the file has {count}, and --stream counts from 0"),
        None => format!("the file has {count} video streams; choose one with --stream, counting from 0"),
    };
    Err(FileErrorKind::Ffmpeg { cause })
}

impl Reader {
    /// Whether there was a frame left to read. `number` counts from 1.
    pub fn read(&mut self, frame: &mut Buffer, number: u64, path: &Path) -> Result<bool> {
        let (is_y4m, reader) = match self {
            Self::Nut(reader) => {
                let time = reader.read_frame(&mut frame.pixels).map_err(|error| failed(path, error))?;
                return Ok(time.map(|time| frame.time = time).is_some());
            }
            Self::Y4m(reader) => (true, reader),
            Self::Raw(reader) => (false, reader),
        };
        frame.time = number as i64 - 1;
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
}
