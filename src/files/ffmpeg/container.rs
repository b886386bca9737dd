//! The kinds of file that video is written in, and what each can hold.

use std::path::Path;

/// A kind of file that video is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Mp4,
    QuickTime,
    Matroska,
    WebM,
}

/// ffmpeg's names for subtitles that are text. The others are pictures, which cannot be converted.
const TEXT: [&str; 6] = ["ass", "mov_text", "ssa", "subrip", "text", "webvtt"];
const PICTURES: [&str; 3] = ["dvb_subtitle", "dvd_subtitle", "hdmv_pgs_subtitle"];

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

    pub(super) fn muxer(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::QuickTime => "mov",
            Self::Matroska => "matroska",
            Self::WebM => "webm",
        }
    }

    /// Whether sound in this codec can be copied into it.
    pub(super) fn holds_sound(self, codec: &str) -> bool {
        let is_common = ["aac", "ac3", "alac", "eac3", "mp3"].contains(&codec);
        let is_plain = ["s16", "s24", "s32", "f32"].iter().any(|kind| codec.starts_with(&format!("pcm_{kind}")))
            && !codec.ends_with("planar")
            && codec != "pcm_s24daud";
        let is_xiph = ["opus", "vorbis"].contains(&codec);
        match self {
            Self::Mp4 => is_common,
            Self::QuickTime => is_common || is_plain,
            Self::Matroska => {
                is_common
                    || (is_plain && codec != "pcm_f32be")
                    || is_xiph
                    || ["dts", "flac", "mp2", "truehd"].contains(&codec)
            }
            Self::WebM => is_xiph,
        }
    }

    /// The encoder, or `copy`, that brings subtitles in this codec into it.
    pub(super) fn subtitle_encoder(self, codec: &str) -> Option<&'static str> {
        match (self, codec) {
            (Self::Matroska, "mov_text" | "text") => Some("srt"),
            (Self::Matroska, _) if TEXT.contains(&codec) || PICTURES.contains(&codec) => Some("copy"),
            (Self::Mp4 | Self::QuickTime, "mov_text") | (Self::WebM, "webvtt") => Some("copy"),
            _ if !TEXT.contains(&codec) => None,
            (Self::WebM, _) => Some("webvtt"),
            _ => Some("mov_text"),
        }
    }
}
