//! YUV4MPEG2: a line of tags, and then frames, each after a line of its own.

use std::io::{BufRead, Read};
use std::path::Path;

use super::error::Result;
use super::{FileErrorKind, Ratio};
use crate::video::{Chroma, FrameFormat, Siting};

pub(crate) const SIGNATURE: &[u8] = b"YUV4MPEG2";

/// What stands before a frame that has no tags of its own.
pub(crate) const FRAME: &[u8] = b"FRAME\n";

/// The longest header of a stream or of a frame.
const MAX_LINE: u64 = 4096;

/// The first line of a stream.
#[derive(Clone)]
pub(crate) struct Header {
    pub size: [u32; 2],
    pub format: FrameFormat,
    pub is_interlaced: bool,
    /// A pixel's width over its height, on the screen.
    pub pixel_aspect: Ratio,
    /// Frames a second.
    pub rate: Option<Ratio>,
    /// All but the size, as they were written.
    tags: Vec<Vec<u8>>,
}

pub(crate) fn is_named(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("y4m"))
}

fn damaged(cause: impl Into<String>) -> FileErrorKind {
    FileErrorKind::Video { cause: cause.into() }
}

fn line(reader: &mut dyn BufRead) -> Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.take(MAX_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

/// The format that a `C` tag names, such as `420mpeg2`, `444p10` or `mono16`.
fn format(tag: &str) -> Option<FrameFormat> {
    let layouts = [("420", Chroma::Yuv420), ("422", Chroma::Yuv422), ("444", Chroma::Yuv444), ("mono", Chroma::Mono)];
    let (rest, chroma) = layouts.into_iter().find_map(|(name, chroma)| Some((tag.strip_prefix(name)?, chroma)))?;
    let format = FrameFormat::new(chroma);
    match (chroma, rest) {
        (Chroma::Yuv420, "" | "jpeg") => Some(format.siting(Siting::Centre)),
        (Chroma::Yuv420, "paldv") => Some(format.siting(Siting::TopLeft)),
        (Chroma::Yuv420, "mpeg2") | (_, "") => Some(format),
        // Deeper formats name no siting. Their codecs put chroma on the left.
        (_, depth) => format.depth(depth.trim_start_matches('p').parse().ok()?).ok(),
    }
}

impl Header {
    pub fn read(reader: &mut dyn BufRead) -> Result<Self> {
        let line = line(reader)?;
        let tags = line.strip_prefix(SIGNATURE).and_then(|rest| rest.strip_suffix(b"\n"));
        let tags = tags.ok_or_else(|| damaged(format!("its header does not end within {MAX_LINE} bytes")))?;
        let mut tags: Vec<Vec<u8>> =
            tags.split(u8::is_ascii_whitespace).filter(|tag| !tag.is_empty()).map(Vec::from).collect();
        let value = |name: &str| {
            let value = tags.iter().rev().find_map(|tag| tag.strip_prefix(name.as_bytes()))?;
            Some(String::from_utf8_lossy(value).chars().take(40).collect::<String>())
        };
        let side = |name: &str, what: &str| match value(name) {
            Some(side) => {
                side.parse::<u32>().map_err(|_| damaged(format!("its {what}, {side:?}, is not a whole number")))
            }
            None => Err(damaged(format!("its header has no {what} ({name})"))),
        };
        let size = crate::raster::check_size([side("W", "width")?, side("H", "height")?])?;
        // mjpegtools named the format with XYSCSS before there was a C tag.
        let colors = value("C").or(value("XYSCSS=").map(|name| name.to_lowercase())).unwrap_or_else(|| "420".into());
        let format = format(&colors).ok_or_else(|| {
            damaged(format!(
                "the colour space {colors:?} is not mono, 420, 422 or 444; have ffmpeg convert it with -pix_fmt yuv444p"
            ))
        })?;
        let format = format.full_range(value("XCOLORRANGE=").is_some_and(|range| range.eq_ignore_ascii_case("full")));
        let is_interlaced = value("I").is_some_and(|order| matches!(order.as_str(), "t" | "b" | "m"));
        let ratio = |name: &str| Ratio::parse(&value(name)?);
        let (pixel_aspect, rate) = (ratio("A").unwrap_or_default(), ratio("F"));
        tags.retain(|tag| !matches!(tag[0], b'W' | b'H'));
        Ok(Self { size, format, is_interlaced, pixel_aspect, rate, tags })
    }

    /// For frames that come from elsewhere. They are not NV12. Y4M states a siting only for 4:2:0 in 8 bits.
    pub fn new(format: FrameFormat, rate: Ratio, pixel_aspect: Ratio) -> Self {
        let layout = match format.chroma {
            Chroma::Mono => "mono",
            Chroma::Yuv422 => "422",
            Chroma::Yuv444 => "444",
            _ => "420",
        };
        let ending = match (format.chroma, format.depth, format.siting) {
            (Chroma::Yuv420, 8, Siting::Left) => "mpeg2".into(),
            (Chroma::Yuv420, 8, Siting::Centre) => "jpeg".into(),
            (Chroma::Yuv420, 8, Siting::TopLeft) => "paldv".into(),
            (_, 8, _) => String::new(),
            (Chroma::Mono, depth, _) => depth.to_string(),
            (_, depth, _) => format!("p{depth}"),
        };
        let range = if format.full_range { "FULL" } else { "LIMITED" };
        let tags = format!("F{rate} Ip A{pixel_aspect} C{layout}{ending} XCOLORRANGE={range}").replace('/', ":");
        let tags = tags.split(' ').map(Vec::from).collect();
        Self { size: [0; 2], format, is_interlaced: false, pixel_aspect, rate: Some(rate), tags }
    }

    /// The line for frames of another size.
    pub fn line(&self, [width, height]: [u32; 2]) -> Vec<u8> {
        let start = [SIGNATURE.to_vec(), format!("W{width} H{height}").into_bytes()];
        [[&start[..], &self.tags].concat().join(&b' '), vec![b'\n']].concat()
    }
}

/// The line before frame `number`. It is empty at the end of the stream, and lacks its line end where that is cut short.
pub(crate) fn frame_line(reader: &mut dyn BufRead, number: u64) -> Result<Vec<u8>> {
    let line = line(reader)?;
    let is_frame = line.iter().zip(b"FRAME").all(|(found, expected)| found == expected);
    match is_frame && (line.len() as u64) < MAX_LINE {
        true => Ok(line),
        false => Err(damaged(format!(
            "frame {number} does not begin with FRAME, so the header's size or colour space is wrong"
        ))),
    }
}
