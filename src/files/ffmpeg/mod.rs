//! Video in MP4 and other containers, through the `ffmpeg` and `ffprobe` on the user's PATH. Frames travel as Y4M in pipes.

mod child;
mod decode;
mod encode;
mod probe;

pub use child::{Child, is_container};
pub use decode::decode;
pub use encode::{Container, Encoding};
pub use probe::{Probe, count_frames};
