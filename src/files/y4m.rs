//! YUV4MPEG2: a line of tags, and then frames, each after a line of its own.

use std::io::{BufRead, Read};

use super::FileErrorKind;
use super::error::Result;
use crate::video::{Chroma, FrameFormat, Siting};

pub(crate) const SIGNATURE: &[u8] = b"YUV4MPEG2";

/// What stands before a frame that has no tags of its own.
pub(crate) const FRAME: &[u8] = b"FRAME\n";

/// The longest header of a stream or of a frame.
const MAX_LINE: u64 = 4096;

/// The first line of a stream.
pub(crate) struct Header {
    pub size: [u32; 2],
    pub format: FrameFormat,
    pub is_interlaced: bool,
    /// All but the size, as they were written.
    tags: Vec<Vec<u8>>,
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
        let colors = value("C").unwrap_or_else(|| "420".into());
        let format = format(&colors).ok_or_else(|| {
            damaged(format!(
                "the colour space {colors:?} is not mono, 420, 422 or 444; have ffmpeg convert it with -pix_fmt yuv444p"
            ))
        })?;
        let format = format.full_range(value("XCOLORRANGE=").is_some_and(|range| range.eq_ignore_ascii_case("full")));
        let is_interlaced = value("I").is_some_and(|order| matches!(order.as_str(), "t" | "b" | "m"));
        tags.retain(|tag| !matches!(tag[0], b'W' | b'H'));
        Ok(Self { size, format, is_interlaced, tags })
    }

    /// For raw frames, which have no rate: it says 25 a second. `None` where Y4M has no such format.
    pub fn of_raw(size: [u32; 2], format: FrameFormat) -> Option<Self> {
        let names = ["420mpeg2", "420jpeg", "420paldv", "422", "444", "mono"].map(String::from).into_iter();
        let mut names = names.chain(["420p", "422p", "444p", "mono"].map(|name| format!("{name}{}", format.depth)));
        let name =
            names.find(|name| self::format(name).is_some_and(|named| named.full_range(format.full_range) == format))?;
        let tags = format!("F25:1 Ip C{name} XCOLORRANGE={}", if format.full_range { "FULL" } else { "LIMITED" });
        Some(Self { size, format, is_interlaced: false, tags: tags.split(' ').map(Vec::from).collect() })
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
