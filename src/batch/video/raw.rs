//! Raw video: frames with no header, one after another, as ffmpeg's `rawvideo` has them.

use super::scene::{Bottom, Top};
use super::source::{Source, Video};
use super::stream::Stream;
use crate::batch::error::{Result, usage};
use crate::batch::{Batch, BatchError, Job, Outcome, Report};
use crate::files::{self, FileErrorKind};
use crate::text::{numbers, quoted};
use crate::video::{Chroma, FrameFormat, Packing};
use crate::{PixelFormat, Warper};

/// The size and pixel format of raw frames. As text it is `1920x1080:rgb24`, `gray`, `rgba`, `yuv420p` or `nv12`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawVideo {
    size: [u32; 2],
    packing: Packing,
}

impl RawVideo {
    /// Frames of this width, height and format.
    pub fn new(size: [u32; 2], format: PixelFormat) -> Result<Self> {
        Ok(Self { size: crate::raster::check_size(size)?, packing: Packing::Packed(format) })
    }

    /// Frames of this width and height, each a plane of luma and then those of chroma.
    pub fn planar(size: [u32; 2], format: FrameFormat) -> Result<Self> {
        Ok(Self { size: crate::raster::check_size(size)?, packing: Packing::Planes(format) })
    }
}

impl std::str::FromStr for RawVideo {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self> {
        let (size, format) = text.split_once(':').unwrap_or((text, "rgb24"));
        let size = numbers::size(size).map_err(usage)?;
        match format.trim().to_lowercase().as_str() {
            "gray" | "gray8" | "grey" => Self::new(size, PixelFormat::GRAY8),
            "rgb24" | "rgb" => Self::new(size, PixelFormat::RGB8),
            "rgba" => Self::new(size, PixelFormat::RGBA8),
            "yuv420p" | "i420" => Self::planar(size, FrameFormat::new(Chroma::Yuv420)),
            "nv12" => Self::planar(size, FrameFormat::new(Chroma::Nv12)),
            _ => Err(usage(format!(
                "{} is not rgb24, gray or rgba, nor yuv420p or nv12; pass other formats as Y4M",
                quoted(format)
            ))),
        }
    }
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
        let (input, output) = (job.input.as_path(), job.output.as_path());
        crate::batch::conflicts::check_distinct(&[input, job.recipe.canvas().unwrap_or(input)], output)?;
        let reader = files::open(input).map_err(|error| FileErrorKind::from(error).at(input))?;
        let video = Video::new(input, video.size, video.packing, job.recipe.video.color_matrix, None);
        let read = |path| self.read_canvas(files::Input::open(path).map_err(|kind| kind.at(path))?, path);
        let canvas = job.recipe.canvas().map(read).transpose()?;
        let (top, canvas) = (
            Top::Video(Source::raw(video, reader).into()),
            canvas.as_ref().map(|(pixels, about)| Bottom::Still(pixels, about)),
        );
        let mut frames = 0;
        Stream { warper, job, batch: self }.run(top, canvas, &mut |written, _| {
            frames += 1;
            let result = Ok(Outcome::Written(Box::new(written.clone())));
            each(Report { input, output: Some(output), line: None, label: None, result });
        })?;
        Ok(frames)
    }
}
