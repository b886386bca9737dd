//! What ffprobe says about a file: all that Y4M cannot carry.

use std::io::BufReader;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use super::child::{Child, add_input, command, failure};
use crate::files::error::Result;
use crate::geometry::Orientation;
use crate::video::ColorMatrix;

/// The first video stream of a file, and its sound.
#[derive(Clone, Debug, Default)]
pub struct Probe {
    /// These are ffmpeg's own words, or `None` where the file states nothing.
    pub color_space: Option<String>,
    pub primaries: Option<String>,
    pub transfer: Option<String>,
    pub chroma_location: Option<String>,
    pub pixel_format: String,
    /// Frames a second, over the whole stream.
    pub mean_rate: Option<f64>,
    pub seconds: Option<f64>,
    /// How the stored frames are turned to be upright. ffmpeg does that as it decodes them.
    pub(crate) orientation: Orientation,
    /// The codec of each audio stream.
    pub audio: Vec<String>,
}

fn ask(path: &Path, question: &[&str]) -> Result<Value> {
    let mut ffprobe = command("ffprobe");
    add_input(ffprobe.args(question).args(["-of", "json"]).stdout(Stdio::piped()), path);
    let mut child = Child::spawn(&mut ffprobe)?;
    let answer = serde_json::from_reader(BufReader::new(child.stdout()?));
    child.finish()?;
    answer.map_err(|error| failure(format!("cannot read ffprobe's answer: {error}")))
}

/// The frames that a file stores. It reads all of it, but decodes none.
pub fn count_frames(path: &Path) -> Option<u64> {
    let question = ["-select_streams", "V:0", "-count_packets", "-show_entries", "stream=nb_read_packets"];
    ask(path, &question).ok()?["streams"][0]["nb_read_packets"].as_str()?.parse().ok()
}

impl Probe {
    pub fn read(path: &Path) -> Result<Self> {
        let answer = ask(path, &["-show_streams", "-show_entries", "format=duration"])?;
        let streams = || answer["streams"].as_array().into_iter().flatten();
        let video = streams()
            .find(|stream| stream["codec_type"] == "video" && stream["disposition"]["attached_pic"] != 1)
            .ok_or_else(|| failure("the file holds no video"))?;
        // These go into a filter's description, where punctuation has meaning.
        let tag = |name: &str| {
            let is_word = |word: &&str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
            let is_stated = |word: &&str| !["unknown", "unspecified", "reserved"].contains(word);
            video[name].as_str().filter(is_word).filter(is_stated).map(String::from)
        };
        let number = |text: &str| text.parse::<f64>().ok();
        let rate = video["avg_frame_rate"].as_str().and_then(|rate| rate.split_once('/'));
        let audio = streams().filter(|stream| stream["codec_type"] == "audio");
        let pixel_format = video["pix_fmt"].as_str().unwrap_or_default();
        let is_rgb = ["rgb", "bgr", "gbr", "pal8"].iter().any(|part| pixel_format.contains(part));
        // It counts anticlockwise, in degrees.
        let rotation =
            video["side_data_list"].as_array().into_iter().flatten().find_map(|data| data["rotation"].as_f64());
        let quarter_turns = (rotation.unwrap_or(0.0) / 90.0).round().rem_euclid(4.0) as usize;
        Ok(Self {
            orientation: Orientation::from_tag([1, 8, 3, 6][quarter_turns % 4]),
            // ffmpeg turns RGB into luma and chroma by BT.601.
            color_space: if is_rgb { Some("smpte170m".into()) } else { tag("color_space") },
            primaries: tag("color_primaries"),
            transfer: tag("color_transfer"),
            chroma_location: tag("chroma_location"),
            pixel_format: pixel_format.into(),
            mean_rate: rate
                .and_then(|(frames, seconds)| Some(number(frames)? / number(seconds)?))
                .filter(|rate| rate.is_normal()),
            seconds: answer["format"]["duration"].as_str().and_then(number),
            audio: audio.map(|stream| stream["codec_name"].as_str().unwrap_or_default().into()).collect(),
        })
    }

    pub fn matrix(&self) -> Option<ColorMatrix> {
        match self.color_space.as_deref()? {
            "smpte170m" | "bt470bg" => Some(ColorMatrix::Bt601),
            "bt709" => Some(ColorMatrix::Bt709),
            "bt2020nc" => Some(ColorMatrix::Bt2020),
            _ => None,
        }
    }

    pub fn has_alpha(&self) -> bool {
        ["ya", "yuva", "gbrap", "rgba", "bgra", "argb", "abgr"].iter().any(|start| self.pixel_format.starts_with(start))
    }
}
