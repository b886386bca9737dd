//! From raw frames to a container, with the sound and the tags of another file.

use std::path::Path;
use std::process::Stdio;

use super::child::{Child, add_input, command, failure, file_url};
use super::probe::{LightLevels, ask};
use super::{Container, Encoder, Probe, Ratio};
use crate::files::error::Result;
use crate::video::Packing;

/// MPEG-4 part 2 counts at most 65,535 steps to the second.
const MPEG4_TIME_BASE: Ratio = Ratio { above: 1, below: 60_000 };

/// How to write one file.
pub struct Encoding<'a> {
    pub container: Container,
    pub encoder: &'a Encoder,
    pub packing: Packing,
    /// The width and height that are kept, from the top left.
    pub size: [u32; 2],
    /// ffmpeg's name for the colour matrix, if that is to be stated.
    pub color_space: Option<&'a str>,
    pub time_base: Ratio,
    /// The first frame's time, in seconds.
    pub start: f64,
    /// The file whose tags, sound and subtitles it gets.
    pub like: Option<&'a Probe>,
    /// It also gets the tags that may tell where that was taken.
    pub keeps_location: bool,
}

impl Encoding<'_> {
    /// Starts an ffmpeg that reads [NUT](super::nut) and overwrites `path`. Also returns what the output will lack.
    pub fn start(&self, path: &Path) -> Result<(Child, Vec<String>)> {
        let (mut ffmpeg, mut left_out) = (command("ffmpeg"), Vec::new());
        // ffmpeg moves each input to begin at 0. The offset moves the frames back to where they lay among the sound.
        ffmpeg.stdin(Stdio::piped()).args([
            "-y",
            "-itsoffset",
            &format!("{:.6}", self.start),
            "-f",
            "nut",
            "-i",
            "pipe:0",
        ]);
        self.like.iter().for_each(|like| add_input(&mut ffmpeg, &like.path));
        ffmpeg.args(["-map", "0:v"]);
        if let Some(like) = self.like {
            left_out = like.add_streams(&mut ffmpeg, self.container, self.keeps_location)?;
            ffmpeg.args(like.chroma_location.iter().flat_map(|location| ["-chroma_sample_location", location]));
        }
        let is_too_fine = self.encoder.name == "mpeg4" && self.time_base.below > MPEG4_TIME_BASE.below;
        let time_base = if is_too_fine { MPEG4_TIME_BASE } else { self.time_base };
        ffmpeg.args(["-vf", &self.filters(), "-fps_mode", "passthrough", "-enc_time_base:v", &time_base.to_string()]);
        ffmpeg.args(self.encoder.options());

        let levels = self.like.map(|like| like.light_levels).unwrap_or_default();
        match light_options(self.encoder.name, levels) {
            Some(options) => _ = ffmpeg.args(options),
            None if levels == LightLevels::default() => {}
            None => {
                left_out.push(format!("{} cannot be given HDR's light levels; --codec hevc can", self.encoder.name))
            }
        }
        if self.encoder.name == "mpeg4" && matches!(self.container, Container::Mp4 | Container::QuickTime) {
            // Its stream cannot name the colour matrix, so the container has to.
            ffmpeg.args(["-movflags", "+write_colr"]);
        }
        if self.encoder.name == "libx265" && matches!(self.container, Container::Mp4 | Container::QuickTime) {
            // Apple's players refuse HEVC under its other tag.
            ffmpeg.args(["-tag:v", "hvc1"]);
        }
        ffmpeg.args(["-f", self.container.muxer()]).arg(file_url(path));
        self.like.iter().try_for_each(|like| like.add_common_clock(&mut ffmpeg, 1))?;
        // That encoder prints its settings unless this is set.
        Ok((Child::spawn(ffmpeg.env("SVT_LOG", "1"))?, left_out))
    }

    /// `setparams` only tags the frames. Options such as `-colorspace` would convert them, in newer versions of ffmpeg.
    fn filters(&self) -> String {
        let ([width, height], mut color_space) = (self.size, self.color_space);
        let mut filters = format!("crop={width}:{height}:0:0:exact=1,");
        match (self.packing, self.encoder.alpha_format().unwrap_or("rgba")) {
            (Packing::Planes(format), _) => {
                filters += if format.full_range { "setparams=range=pc" } else { "setparams=range=tv" }
            }
            (_, format) if format.starts_with("yuv") => {
                let is_wide = self.like.is_some_and(|like| like.hdr().is_some());
                let (matrix, tag) = if is_wide { ("bt2020", "bt2020nc") } else { ("bt709", "bt709") };
                filters += &format!("scale=out_color_matrix={matrix}:out_range=tv,format={format},setparams=range=tv");
                color_space = Some(tag);
            }
            (_, format) => {
                filters += &format!("format={format},setparams=range=pc");
                color_space = None;
            }
        }
        let [primaries, transfer] = self.like.map_or([None; 2], |it| [it.primaries.as_deref(), it.transfer.as_deref()]);
        let tags = [("colorspace", color_space), ("color_primaries", primaries), ("color_trc", transfer)];
        filters.extend(tags.into_iter().filter_map(|(name, value)| Some(format!(":{name}={}", value?))));
        filters
    }
}

/// The options that give an encoder the light levels. `None` where it has none.
fn light_options(encoder: &str, LightLevels { display, content }: LightLevels) -> Option<Vec<String>> {
    // The two counts are the units in 1 of a chromaticity and of a luminance. Without them, numbers are written as they are.
    let (option, [of_display, of_content], units) = match encoder {
        "libx264" => ("-x264-params", ["mastering-display", "cll"], Some([50_000.0, 10_000.0])),
        "libx265" => ("-x265-params", ["master-display", "max-cll"], Some([50_000.0, 10_000.0])),
        "libsvtav1" => ("-svtav1-params", ["mastering-display", "content-light"], None),
        _ => return None,
    };
    let mut settings = Vec::from_iter((encoder == "libx265").then(|| "log-level=error".to_owned()));
    settings.extend(display.map(|numbers| {
        let pairs = ["G", "B", "R", "WP", "L"].into_iter().zip(numbers.as_chunks::<2>().0).map(|(name, pair)| {
            let [a, b] =
                pair.map(|it| units.map_or(it, |units: [f64; 2]| (it * units[usize::from(name == "L")]).round()));
            format!("{name}({a},{b})")
        });
        format!("{of_display}={}", String::from_iter(pairs))
    }));
    settings.extend(content.map(|[pixel, frame]| format!("{of_content}={pixel},{frame}")));
    Some(if settings.is_empty() { settings } else { vec![option.into(), settings.join(":")] })
}

/// Refuses a finished file that lacks some of its frames. Gives the bits of its samples.
pub fn check_written(path: &Path, frames: u64) -> Result<u32> {
    let entries = "stream=nb_read_packets,pix_fmt";
    let answer =
        ask(path, &["-select_streams", "v:0", "-count_packets", "-show_entries", entries, "-show_pixel_formats"])?;
    let stream = &answer["streams"][0];
    let found = stream["nb_read_packets"].as_str().and_then(|count| count.parse().ok()).unwrap_or(0u64);
    if found != frames {
        return Err(failure(format!("ffmpeg failed: it wrote {found} of the {frames} frames")));
    }
    let layout =
        answer["pixel_formats"].as_array().into_iter().flatten().find(|layout| layout["name"] == stream["pix_fmt"]);
    Ok(layout.and_then(|layout| layout["components"][0]["bit_depth"].as_u64()).unwrap_or(16) as u32)
}
