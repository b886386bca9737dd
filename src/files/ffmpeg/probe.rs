//! What ffprobe says about a file: all that raw frames do not carry.

use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;

use super::Ratio;
use super::child::{Child, add_input, command, failure};
use crate::files::error::Result;
use crate::geometry::Orientation;
use crate::video::{Chroma, ColorMatrix, FrameFormat, Hdr, Siting};

/// A stated rate above this many frames a second is the file's time base, and no rate.
const MAX_RATE: f64 = 500.0;

/// One video stream of a file, and the streams beside it.
#[derive(Clone, Debug)]
pub struct Probe {
    pub path: PathBuf,
    /// Its place among all the file's streams.
    pub(super) index: u64,
    pub(super) codec: String,
    /// When upright.
    pub height: u32,
    /// It is MPEG's transport or program stream, or Ogg, whose times may begin anywhere and jump.
    pub(super) is_transport_stream: bool,
    /// The planes that lose least of its pixels.
    pub format: FrameFormat,
    pub(super) pixel_format: String,
    pub(super) is_rgb: bool,
    pub has_alpha: bool,
    pub(super) is_interlaced: bool,
    /// These are ffmpeg's own words, or `None` where the file states nothing.
    pub color_space: Option<String>,
    pub(super) primaries: Option<String>,
    pub(super) transfer: Option<String>,
    pub(super) chroma_location: Option<String>,
    pub(super) light_levels: LightLevels,
    /// The nominal frames a second. Only the frames' own timestamps tell when each is shown.
    pub rate: Option<Ratio>,
    pub time_base: Ratio,
    /// About how many frames there are.
    pub frames: Option<u64>,
    /// How the stored frames are turned to be upright. ffmpeg does that as it decodes them.
    pub(crate) orientation: Orientation,
    /// The place and the codec of each stream of sound, and of subtitles.
    pub(super) sound: Vec<(u64, String)>,
    pub(super) subtitles: Vec<(u64, String)>,
    pub(super) timecode: Option<String>,
    /// The tags of the whole file, such as its title.
    pub(super) tags: serde_json::Map<String, Value>,
}

/// What HDR video says of the light that it was made for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LightLevels {
    /// The x and y of green, blue, red and white. Then the display's greatest and least luminance, in nits.
    pub display: Option<[f64; 10]>,
    /// The brightest pixel, and the brightest frame's mean, in nits.
    pub content: Option<[u64; 2]>,
}

pub(super) fn ask(path: &Path, question: &[&str]) -> Result<Value> {
    let mut ffprobe = command("ffprobe");
    add_input(ffprobe.args(question).args(["-of", "json"]).stdout(Stdio::piped()), path);
    let mut child = Child::spawn(&mut ffprobe)?;
    let answer = serde_json::from_reader(BufReader::new(child.stdout()?));
    child.finish()?;
    answer.map_err(|error| failure(format!("cannot read ffprobe's answer: {error}")))
}

fn items(list: &Value) -> impl Iterator<Item = &Value> + Clone {
    list.as_array().into_iter().flatten()
}

/// A tag of a stream or a file. Matroska has its names in capitals.
fn tag<'a>(owner: &'a Value, name: &str) -> Option<&'a str> {
    owner["tags"].as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1.as_str()
}

fn number(text: &Value) -> Option<f64> {
    let text = text.as_str()?;
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|number| number.is_finite())
}

impl Probe {
    /// `choose` is told how many video streams there are, and picks one, from 0.
    pub fn read(path: &Path, choose: impl FnOnce(usize) -> Result<usize>) -> Result<Self> {
        let answer = ask(path, &["-show_streams", "-show_format", "-show_pixel_formats"])?;
        let of_kind = |kind: &'static str| items(&answer["streams"]).filter(move |stream| stream["codec_type"] == kind);
        let videos: Vec<&Value> =
            of_kind("video").filter(|stream| stream["disposition"]["attached_pic"] != 1).collect();
        let chosen = if videos.is_empty() { None } else { videos.get(choose(videos.len())?) };
        let video = *chosen.ok_or_else(|| failure("the file holds no video"))?;
        let layout = items(&answer["pixel_formats"]).find(|layout| layout["name"] == video["pix_fmt"]);
        let layout =
            layout.ok_or_else(|| failure("ffmpeg cannot decode its video: it is damaged, or in an unknown codec"))?;
        // These go into a filter's description, where punctuation has meaning.
        let word = |name: &str| {
            let is_word = |word: &&str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
            let is_stated = |word: &&str| !["unknown", "unspecified", "reserved"].contains(word);
            video[name].as_str().filter(is_word).filter(is_stated).map(String::from)
        };
        let listed = |kind| {
            let entry =
                |it: &Value| (it["index"].as_u64().unwrap_or(0), it["codec_name"].as_str().unwrap_or("unknown").into());
            of_kind(kind).map(entry).collect()
        };
        let ratio = |name: &str| video[name].as_str().and_then(Ratio::parse);
        let rate =
            [ratio("avg_frame_rate"), ratio("r_frame_rate")].into_iter().flatten().find(|it| it.value() <= MAX_RATE);
        let (index, flag) = (video["index"].as_u64().unwrap_or(0), |name: &str| layout["flags"][name] == 1);
        let is_rgb = flag("rgb") || flag("palette");
        let timecode = [video, &answer["format"]].into_iter().chain(of_kind("data")).find_map(|it| tag(it, "timecode"));
        let orientation = items(&video["side_data_list"]).find_map(orientation).unwrap_or_default();
        let mut probe = Self {
            path: path.into(),
            index,
            codec: word("codec_name").unwrap_or_default(),
            height: orientation.upright_size(["width", "height"].map(|side| video[side].as_u64().unwrap_or(0) as u32))
                [1],
            is_transport_stream: ["mpeg", "mpegts", "ogg"].iter().any(|name| answer["format"]["format_name"] == *name),
            format: planes(layout, is_rgb, word("color_range"), word("chroma_location"))?,
            pixel_format: layout["name"].as_str().unwrap_or_default().into(),
            is_rgb,
            // VP8 and VP9 keep their alpha in a second stream, which only a tag tells of.
            has_alpha: (flag("alpha") && !flag("palette")) || tag(video, "alpha_mode") == Some("1"),
            is_interlaced: word("field_order").is_some_and(|order| order != "progressive"),
            // RGB is turned into luma and chroma by this matrix.
            color_space: if is_rgb { Some("bt709".into()) } else { word("color_space") },
            primaries: word("color_primaries"),
            transfer: word("color_transfer"),
            chroma_location: word("chroma_location").filter(|_| !is_rgb),
            light_levels: LightLevels::default().with(video),
            rate,
            time_base: ratio("time_base").unwrap_or(Ratio::whole(1000).inverse()),
            frames: number(&video["nb_frames"])
                .or(number(&answer["format"]["duration"]).zip(rate).map(|(a, b)| a * b.value()))
                .map(|it| it as u64),
            orientation,
            sound: listed("audio"),
            subtitles: listed("subtitle"),
            timecode: timecode.filter(|code| code.bytes().all(|it| b"0123456789:;.".contains(&it))).map(String::from),
            tags: answer["format"]["tags"].as_object().cloned().unwrap_or_default(),
        };
        // Some codecs state these two only within their frames.
        let may_be_interlaced =
            word("field_order").is_none() && ["dvvideo", "h264", "mpeg2video"].contains(&&*probe.codec);
        if probe.hdr().is_some() || may_be_interlaced {
            let first = ask(path, &["-select_streams", &index.to_string(), "-read_intervals", "%+#1", "-show_frames"])?;
            probe.light_levels = probe.light_levels.with(&first["frames"][0]);
            probe.is_interlaced |= first["frames"][0]["interlaced_frame"] == 1;
        }
        Ok(probe)
    }

    pub fn matrix(&self) -> Option<ColorMatrix> {
        match self.color_space.as_deref()? {
            "smpte170m" | "bt470bg" => Some(ColorMatrix::Bt601),
            "bt709" => Some(ColorMatrix::Bt709),
            "bt2020nc" => Some(ColorMatrix::Bt2020),
            _ => None,
        }
    }

    pub fn hdr(&self) -> Option<Hdr> {
        match self.transfer.as_deref()? {
            "smpte2084" => Some(Hdr::Pq),
            "arib-std-b67" => Some(Hdr::Hlg),
            _ => None,
        }
    }

    pub fn has_other_streams(&self) -> bool {
        !self.sound.is_empty() || !self.subtitles.is_empty()
    }
}

/// `layout` is ffprobe's description of a pixel format.
fn planes(layout: &Value, is_rgb: bool, range: Option<String>, location: Option<String>) -> Result<FrameFormat> {
    let chroma = match ["log2_chroma_w", "log2_chroma_h"].map(|name| layout[name].as_u64().unwrap_or(0)) {
        _ if !is_rgb && layout["nb_components"].as_u64() <= Some(2) => Chroma::Mono,
        [0, _] => Chroma::Yuv444,
        [_, 0] => Chroma::Yuv422,
        _ => Chroma::Yuv420,
    };
    let bits = items(&layout["components"]).filter_map(|component| component["bit_depth"].as_u64()).max();
    let depth = [8, 10, 12].into_iter().find(|&depth| bits <= Some(depth.into())).unwrap_or(16);
    let is_full = match range.as_deref() {
        _ if is_rgb => false,
        Some(range) => range == "pc",
        None => chroma == Chroma::Mono || layout["name"].as_str().is_some_and(|name| name.starts_with("yuvj")),
    };
    let siting = match location.as_deref() {
        Some("topleft") => Siting::TopLeft,
        Some("center") => Siting::Centre,
        _ => Siting::Left,
    };
    Ok(FrameFormat::new(chroma).depth(depth)?.full_range(is_full).siting(siting))
}

/// A display matrix is three lines, each a label and three numbers. It takes a stored point, as a row, to the screen.
fn orientation(side_data: &Value) -> Option<Orientation> {
    let entries = side_data["displaymatrix"].as_str()?.split_whitespace().filter_map(|word| word.parse::<i64>().ok());
    let &[a, b, _, c, d, ..] = &entries.collect::<Vec<i64>>()[..] else { return None };
    // These are EXIF's numbers.
    Some(Orientation::from_tag(match (a.abs() >= b.abs(), a + c > 0, b + d > 0) {
        (true, true, true) => 1,
        (true, false, true) => 2,
        (true, false, false) => 3,
        (true, true, false) => 4,
        (false, true, true) => 5,
        (false, false, true) => 6,
        (false, false, false) => 7,
        (false, true, false) => 8,
    }))
}

impl LightLevels {
    /// Adds what a stream or a frame states.
    fn with(self, owner: &Value) -> Self {
        const DISPLAY: [&str; 10] = [
            "green_x",
            "green_y",
            "blue_x",
            "blue_y",
            "red_x",
            "red_y",
            "white_point_x",
            "white_point_y",
            "max_luminance",
            "min_luminance",
        ];
        let display = |data: &Value| {
            DISPLAY.iter().map(|name| number(&data[name])).collect::<Option<Vec<f64>>>()?.try_into().ok()
        };
        let content = |data: &Value| Some([data["max_content"].as_u64()?, data["max_average"].as_u64()?]);
        let mut data = items(&owner["side_data_list"]);
        Self {
            display: self.display.or(data.clone().find_map(display)),
            content: self.content.or(data.find_map(content)),
        }
    }
}
