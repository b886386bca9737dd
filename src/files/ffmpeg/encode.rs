//! From Y4M to a container, with the sound and the colour tags of another file.

use std::path::Path;
use std::process::Stdio;

use super::child::{Child, add_input, command, file_url};
use super::probe::Probe;
use crate::files::error::Result;
use crate::video::FrameFormat;

/// The codec's constant rate factor. At 18, a second encoding loses little that can be seen.
const QUALITY: &str = "18";

/// The deepest samples of H.264, in bits.
const H264_DEPTH: u32 = 10;

/// A kind of file that video is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Mp4,
    QuickTime,
    Matroska,
    WebM,
}

impl Container {
    pub fn from_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "mp4" | "m4v" => Some(Self::Mp4),
            "mov" => Some(Self::QuickTime),
            "mkv" => Some(Self::Matroska),
            "webm" => Some(Self::WebM),
            _ => None,
        }
    }

    /// What the width and the height must be multiples of. H.264 and HEVC have no half samples of chroma.
    pub fn size_steps(self, format: FrameFormat) -> [u32; 2] {
        if self == Self::WebM { [1, 1] } else { format.subsampling(1) }
    }

    fn muxer(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::QuickTime => "mov",
            Self::Matroska => "matroska",
            Self::WebM => "webm",
        }
    }

    /// Whether sound in this codec can be copied into it.
    fn holds(self, codec: &str) -> bool {
        let is_common = ["aac", "ac3", "alac", "eac3", "mp3"].contains(&codec);
        let is_plain = ["pcm_s16le", "pcm_s24le", "pcm_f32le"].contains(&codec);
        let is_xiph = ["opus", "vorbis"].contains(&codec);
        match self {
            Self::Mp4 => is_common,
            Self::QuickTime => is_common || is_plain,
            Self::Matroska => is_common || is_plain || is_xiph || codec == "flac",
            Self::WebM => is_xiph,
        }
    }

    fn codec_options(self, depth: u32) -> &'static [&'static str] {
        match self {
            Self::WebM => &["-crf", QUALITY, "-b:v", "0"],
            Self::Matroska if depth > H264_DEPTH => &["-c:v", "ffv1"],
            _ if depth > H264_DEPTH => &["-c:v", "libx265", "-crf", QUALITY, "-x265-params", "log-level=error"],
            // An ffmpeg without x264 falls back on MPEG-4, which heeds only the second of these.
            _ => &["-crf", QUALITY, "-q:v", "2"],
        }
    }
}

/// How to write one file.
pub struct Encoding<'a> {
    pub container: Container,
    pub format: FrameFormat,
    /// The width and height that are kept, from the top left.
    pub size: [u32; 2],
    /// The colour tags, and the audio streams of `sound`.
    pub like: &'a Probe,
    pub sound: &'a Path,
    /// Frames a second, in place of the rate in the Y4M header.
    pub rate: Option<f64>,
}

impl Encoding<'_> {
    /// Starts an ffmpeg that reads Y4M and overwrites `path`.
    pub fn start(&self, path: &Path) -> Result<Child> {
        let (like, mut ffmpeg) = (self.like, command("ffmpeg"));
        ffmpeg.stdin(Stdio::piped()).arg("-y");
        if let Some(rate) = self.rate {
            ffmpeg.args(["-r", &rate.to_string()]);
        }
        ffmpeg.args(["-f", "yuv4mpegpipe", "-i", "pipe:0"]);
        if !like.audio.is_empty() {
            add_input(&mut ffmpeg, self.sound);
            ffmpeg.args(["-map", "0:v", "-map", "1:a"]);
        }
        for (index, _) in like.audio.iter().enumerate().filter(|(_, codec)| self.container.holds(codec)) {
            ffmpeg.args([&format!("-c:a:{index}"), "copy"]);
        }
        let [width, height] = self.size;
        let range = if self.format.full_range { "pc" } else { "tv" };
        let mut filters = format!("crop={width}:{height}:0:0:exact=1,setparams=range={range}");
        let tags =
            [("colorspace", &like.color_space), ("color_primaries", &like.primaries), ("color_trc", &like.transfer)];
        filters.extend(tags.into_iter().filter_map(|(name, value)| Some(format!(":{name}={}", value.as_ref()?))));
        ffmpeg.args(["-vf", &filters]).args(self.container.codec_options(self.format.depth));
        if let Some(location) = &like.chroma_location {
            ffmpeg.args(["-chroma_sample_location", location]);
        }
        Child::spawn(ffmpeg.args(["-f", self.container.muxer()]).arg(file_url(path)))
    }
}
