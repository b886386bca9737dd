//! From a container to raw frames.

use std::process::Stdio;

use super::child::{Child, add_input, command};
use super::{Probe, nut};
use crate::files::error::Result;
use crate::video::{ColorMatrix, Packing};

/// Starts an ffmpeg that prints each frame once in [NUT](nut): upright, progressive, and in this packing.
///
/// Where luma and chroma become RGB, `matrix` is the one that they are in.
pub fn decode(probe: &Probe, packing: Packing, matrix: ColorMatrix) -> Result<Child> {
    let mut ffmpeg = command("ffmpeg");
    ffmpeg.arg("-nostdin").stdout(Stdio::piped());
    // ffmpeg's own decoders of these pass over their alpha.
    match &*probe.codec {
        "vp8" if probe.has_alpha => _ = ffmpeg.args([&format!("-c:{}", probe.index), "libvpx"]),
        "vp9" if probe.has_alpha => _ = ffmpeg.args([&format!("-c:{}", probe.index), "libvpx-vp9"]),
        _ => {}
    }
    add_input(&mut ffmpeg, &probe.path);

    let (name, range) = (nut::names(packing)?.0, if probe.format.full_range { "pc" } else { "tv" });
    let exactly = "scale=flags=accurate_rnd+full_chroma_int+bicubic";
    let conversion = match packing {
        // Those with a j are the same samples, tagged as full range.
        Packing::Planes(_) if probe.pixel_format.replace("yuvj", "yuv") == name => {
            format!("format={}", probe.pixel_format)
        }
        Packing::Planes(_) if probe.is_rgb => format!("{exactly}:out_color_matrix=bt709:out_range=tv,format={name}"),
        Packing::Planes(_) => format!("{exactly}:in_range={range}:out_range={range},format={name}"),
        Packing::Packed(_) if probe.is_rgb => format!("format={name}"),
        Packing::Packed(_) => format!("{exactly}:in_color_matrix={}:in_range={range},format={name}", matrix.name()),
    };
    let filters = if probe.is_interlaced { format!("bwdif=mode=send_frame,{conversion}") } else { conversion };
    ffmpeg.args(["-map", &format!("0:{}", probe.index), "-vf", &filters, "-fps_mode", "passthrough"]);
    ffmpeg.args(["-enc_time_base", &probe.time_base.to_string(), "-map_metadata", "-1", "-map_chapters", "-1"]);
    ffmpeg.args(["-c:v", "rawvideo", "-f", "nut", "-write_index", "0", "pipe:1"]);
    probe.add_common_clock(&mut ffmpeg, 0)?;
    Child::spawn(&mut ffmpeg)
}
