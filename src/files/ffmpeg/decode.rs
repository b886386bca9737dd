//! From a container to Y4M.

use std::path::Path;
use std::process::Stdio;

use super::child::{Child, add_input, command};
use crate::files::error::Result;

/// Starts an ffmpeg that prints the frames, upright, in whichever format of Y4M loses least.
///
/// Y4M has one frame rate. Where a file's rate varies, frames are repeated or dropped to stay with the sound,
/// unless `each_frame_once` is set.
pub fn decode(path: &Path, each_frame_once: bool) -> Result<Child> {
    let mut formats = ["gray", "gray10le", "gray12le", "gray16le"].map(String::from).to_vec();
    for layout in ["420", "422", "444"] {
        formats.extend(["", "10le", "12le", "16le"].map(|depth| format!("yuv{layout}p{depth}")));
        formats.push(format!("yuvj{layout}p"));
    }
    let mut ffmpeg = command("ffmpeg");
    add_input(ffmpeg.arg("-nostdin").stdout(Stdio::piped()), path);
    ffmpeg.args(["-map", "0:V:0", "-vf", &format!("format={}", formats.join("|"))]);
    if each_frame_once {
        ffmpeg.args(["-fps_mode", "passthrough"]);
    }
    // Without "-strict -1" it refuses to write more than 8 bits.
    Child::spawn(ffmpeg.args(["-strict", "-1", "-f", "yuv4mpegpipe", "pipe:1"]))
}
