//! The codecs that the user's ffmpeg has, and the choice of an encoder among them.

use std::io::Read;
use std::process::Stdio;
use std::sync::OnceLock;

use super::Container::{self, Matroska, Mp4, QuickTime, WebM};
use super::child::{Child, command, failure};
use crate::files::error::Result;

/// At this constant rate factor, a second encoding loses little that can be seen.
const DEFAULT_CRF: f64 = 18.0;

/// One line of `ffmpeg -codecs`.
struct Codec {
    name: String,
    is_decoded: bool,
    /// Empty unless it is a codec of video.
    encoders: Vec<String>,
}

fn parse(line: &str) -> Option<Codec> {
    let mut words = line.split_whitespace();
    let (flags, name) = (words.next().filter(|flags| flags.len() == 6)?, words.next().filter(|&name| name != "=")?);
    // The list is left out where it would hold only the codec's own name.
    let listed = line.split_once("(encoders:").and_then(|(_, rest)| rest.split(')').next()).unwrap_or(name);
    let encoders = listed.split_whitespace().filter(|_| flags.get(1..3) == Some("EV")).map(String::from).collect();
    Some(Codec { name: name.into(), is_decoded: flags.starts_with('D'), encoders })
}

fn codecs() -> Result<&'static [Codec]> {
    static KNOWN: OnceLock<Vec<Codec>> = OnceLock::new();
    if let Some(known) = KNOWN.get() {
        return Ok(known);
    }
    let (mut child, mut text) = (Child::spawn(command("ffmpeg").arg("-codecs").stdout(Stdio::piped()))?, Vec::new());
    child.stdout()?.read_to_end(&mut text)?;
    child.finish()?;
    Ok(KNOWN.get_or_init(|| String::from_utf8_lossy(&text).lines().filter_map(parse).collect()))
}

pub(super) fn is_decoded(codec: &str) -> Result<bool> {
    Ok(codecs()?.iter().any(|known| known.name == codec && known.is_decoded))
}

/// How an encoder is told its quality.
#[derive(Clone, Copy, PartialEq)]
enum Quality {
    /// By this option, on the scale of a constant rate factor, up to this number.
    Crf(&'static str, f64),
    /// It has no such factor. These options give a good picture.
    Fixed(&'static [&'static str]),
}

/// What is known of an encoder.
#[derive(Clone, Copy)]
struct Traits {
    name: &'static str,
    /// The bits of its deepest samples.
    depth: u32,
    quality: Quality,
    /// Where chroma is halved, it needs an even width and height.
    needs_even: bool,
    /// ffmpeg's name for the format in which it takes alpha.
    alpha: Option<&'static str>,
}

const fn traits(
    name: &'static str,
    depth: u32,
    quality: Quality,
    needs_even: bool,
    alpha: Option<&'static str>,
) -> Traits {
    Traits { name, depth, quality, needs_even, alpha }
}

/// Where a codec has several encoders, the first here is taken.
const KNOWN: [Traits; 16] = [
    traits("libx264", 10, Quality::Crf("-crf", 51.0), true, None),
    traits("libx264rgb", 8, Quality::Crf("-crf", 51.0), false, None),
    traits("libx265", 12, Quality::Crf("-crf", 51.0), true, None),
    traits("libvpx-vp9", 12, Quality::Crf("-crf", 63.0), false, Some("yuva420p")),
    traits("libvpx", 8, Quality::Crf("-crf", 63.0), false, None),
    traits("libsvtav1", 10, Quality::Crf("-crf", 63.0), true, None),
    traits("libaom-av1", 12, Quality::Crf("-crf", 63.0), false, None),
    traits("libopenh264", 8, Quality::Fixed(&["-b:v", "200M", "-qmin", "16", "-qmax", "20"]), true, None),
    traits("h264_nvenc", 8, Quality::Crf("-cq", 51.0), true, None),
    traits("hevc_nvenc", 10, Quality::Crf("-cq", 51.0), true, None),
    traits("prores_ks", 12, Quality::Fixed(&[]), true, Some("yuva444p10le")),
    traits("ffv1", 16, Quality::Fixed(&[]), false, Some("bgra|gbrap16le")),
    traits("png", 16, Quality::Fixed(&[]), false, Some("rgba|rgba64be")),
    traits("qtrle", 8, Quality::Fixed(&[]), false, Some("argb")),
    traits("mpeg4", 8, Quality::Fixed(&["-q:v", "2"]), true, None),
    traits("mjpeg", 8, Quality::Fixed(&["-q:v", "2"]), false, None),
];

/// An encoder that this ffmpeg has.
#[derive(Clone)]
pub struct Encoder {
    pub name: &'static str,
    traits: Traits,
    crf: f64,
}

impl Encoder {
    /// The one that the user has named, by its own name or by its codec's.
    pub fn named(name: &str) -> Result<Self> {
        let codecs = codecs()?;
        let of_codec = codecs.iter().find(|codec| codec.name == name).map_or(&[][..], |codec| &codec.encoders);
        let best = KNOWN.iter().find_map(|known| of_codec.iter().find(|encoder| *encoder == known.name));
        let exact = || codecs.iter().flat_map(|codec| &codec.encoders).find(|encoder| *encoder == name);
        match best.or_else(exact).or(of_codec.first()) {
            Some(found) => Ok(Self::new(found)),
            None => Err(failure(format!(
                "--codec: this ffmpeg has no video encoder {name:?}; `ffmpeg -encoders` lists them"
            ))),
        }
    }

    /// The most widely played of those that hold samples of this depth, and with `has_alpha` transparency if any does.
    pub fn suited(container: Container, depth: u32, is_hdr: bool, has_alpha: bool) -> Result<Self> {
        let with_alpha: &[&str] = match container {
            _ if !has_alpha => &[],
            Mp4 => &[],
            QuickTime => &["prores_ks"],
            Matroska => &["ffv1"],
            WebM => &["libvpx-vp9"],
        };
        let opaque: &[&str] = match (container, depth) {
            (WebM, _) => &["libvpx-vp9", "libsvtav1", "libaom-av1", "libvpx"],
            (Matroska, 11..) => &["ffv1"],
            // Players expect HDR as HEVC.
            (QuickTime, _) if is_hdr => &["libx265", "libx264", "prores_ks"],
            (QuickTime, _) => &["libx264", "libx265", "libopenh264", "mpeg4", "prores_ks"],
            _ if is_hdr => &["libx265", "libx264", "libsvtav1", "libvpx-vp9", "libaom-av1"],
            _ => &["libx264", "libx265", "libopenh264", "libsvtav1", "libvpx-vp9", "libaom-av1", "mpeg4"],
        };
        let present = |name: &&'static str| {
            codecs().is_ok_and(|all| all.iter().any(|it| it.encoders.iter().any(|it| it == name)))
        };
        codecs()?;
        let mut candidates = with_alpha.iter().chain(opaque).copied().filter(present).map(Self::new);
        candidates.find(|encoder| encoder.traits.depth >= depth.min(12)).ok_or_else(|| {
            let muxer = container.muxer();
            failure(format!(
                "this ffmpeg has no encoder for {depth} bits in {muxer}; write .mkv, or name one with --codec"
            ))
        })
    }

    fn new(name: &'static str) -> Self {
        let unknown = traits(name, 16, Quality::Fixed(&[]), true, None);
        Self { name, traits: KNOWN.into_iter().find(|known| known.name == name).unwrap_or(unknown), crf: DEFAULT_CRF }
    }

    pub fn with_crf(self, crf: f64) -> Result<Self> {
        match self.traits.quality {
            Quality::Crf(_, most) if crf <= most => Ok(Self { crf, ..self }),
            Quality::Crf(_, most) => Err(failure(format!("--crf: {} takes 0 to {most}, not {crf}", self.name))),
            Quality::Fixed(_) => Err(failure(format!(
                "--crf: the encoder {} has no such setting; choose another with --codec",
                self.name
            ))),
        }
    }

    pub fn needs_even_size(&self) -> bool {
        self.traits.needs_even
    }

    /// The bits of its deepest samples, or 16 where that is not known.
    pub fn depth(&self) -> u32 {
        self.traits.depth
    }

    /// ffmpeg's name for the format in which it takes alpha, or several with `|` between.
    pub fn alpha_format(&self) -> Option<&'static str> {
        self.traits.alpha
    }

    pub(super) fn options(&self) -> Vec<String> {
        let mut options = vec!["-c:v".into(), self.name.into()];
        match self.traits.quality {
            // Without a rate of 0, the encoders of VP9 and AV1 take the factor only as a limit.
            Quality::Crf(option, _) => options.extend([option.into(), self.crf.to_string(), "-b:v".into(), "0".into()]),
            Quality::Fixed(fixed) => options.extend(fixed.iter().copied().map(String::from)),
        }
        options
    }
}
