//! The sound, subtitles and tags that go from one container into the next.

use std::process::Command;

use super::codecs::is_decoded;
use super::{Container, Probe};
use crate::files::error::Result;

/// The layouts of sound that Opus takes. A film's 5.1 has its surround speakers at the sides, which is none of them.
const OPUS_LAYOUTS: &str = "aformat=channel_layouts=mono|stereo|3.0|quad|5.0|5.1|6.1|7.1";

/// Tags that tell nothing of where a clip was taken.
const HARMLESS_TAGS: [&str; 3] = ["title", "artist", "copyright"];

impl Probe {
    /// The streams of sound that ffmpeg knows.
    fn known_sound(&self) -> Result<Vec<&(u64, String)>> {
        self.sound
            .iter()
            .filter_map(|stream| is_decoded(&stream.1).map(|is| is.then_some(stream)).transpose())
            .collect()
    }

    /// Has ffmpeg also read the video and the sound of this file, its input `input`, and write them nowhere.
    ///
    /// In a transport stream, ffmpeg counts time from the first of the streams that it reads. So the decoder and the
    /// encoder must read the same ones.
    pub(super) fn add_common_clock(&self, ffmpeg: &mut Command, input: u32) -> Result<()> {
        if !self.sound.is_empty() && self.is_transport_stream {
            for index in [self.index].into_iter().chain(self.known_sound()?.into_iter().map(|stream| stream.0)) {
                ffmpeg.args(["-map", &format!("{input}:{index}")]);
            }
            ffmpeg.args(["-c", "copy", "-f", "null", "-"]);
        }
        Ok(())
    }

    /// Maps what a container can take of this file, which is ffmpeg's second input. Returns what is left out.
    pub(super) fn add_streams(
        &self,
        ffmpeg: &mut Command,
        container: Container,
        keeps_tags: bool,
    ) -> Result<Vec<String>> {
        let (known, mut left_out) = (self.known_sound()?, Vec::new());
        for (place, (index, codec)) in known.iter().enumerate() {
            ffmpeg.args(["-map", &format!("1:{index}")]);
            if container.holds_sound(codec) {
                ffmpeg.args([&format!("-c:a:{place}"), "copy"]);
            } else if container == Container::WebM {
                ffmpeg.args([&format!("-filter:a:{place}"), OPUS_LAYOUTS]);
            }
        }
        let unknown = self.sound.iter().filter(|stream| !known.contains(stream));
        left_out
            .extend(unknown.map(|(index, codec)| format!("ffmpeg cannot read the sound of stream {index} ({codec})")));

        let mut kept = 0;
        for (index, codec) in &self.subtitles {
            match container.subtitle_encoder(codec) {
                Some(encoder) => {
                    ffmpeg.args(["-map", &format!("1:{index}"), &format!("-c:s:{kept}"), encoder]);
                    kept += 1;
                }
                None => left_out
                    .push(format!("{} cannot hold the subtitles of stream {index} ({codec})", container.muxer())),
            }
        }
        if container == Container::Matroska {
            // These are the subtitles' fonts.
            ffmpeg.args(["-map", "1:t?", "-c:t", "copy"]);
        }

        if keeps_tags {
            ffmpeg.args(["-map_metadata", "1"]);
            // A phone's own tags have dotted names, which QuickTime's usual list cannot hold.
            if self.tags.keys().any(|name| name.contains('.'))
                && matches!(container, Container::Mp4 | Container::QuickTime)
            {
                ffmpeg.args(["-movflags", "+use_metadata_tags"]);
            }
        }
        for (name, value) in self.tags.iter().filter(|(name, _)| HARMLESS_TAGS.contains(&&*name.to_lowercase())) {
            ffmpeg.args(["-metadata", &format!("{name}={}", value.as_str().unwrap_or_default().replace('\0', ""))]);
        }
        ffmpeg.args(self.timecode.iter().flat_map(|timecode| ["-timecode", timecode]));
        Ok(left_out)
    }

    /// Whether it has sound, and ffmpeg knows none of that.
    pub fn would_be_silenced(&self) -> Result<bool> {
        Ok(!self.sound.is_empty() && self.known_sound()?.is_empty())
    }
}
