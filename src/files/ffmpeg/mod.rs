//! Video in MP4 and other containers, through the `ffmpeg` and `ffprobe` on the user's PATH.
//!
//! One ffmpeg decodes and another encodes. Between them each frame travels raw, with its timestamp. The second also opens the
//! input, to take its sound and subtitles.

mod child;
mod codecs;
mod container;
mod decode;
mod encode;
pub(crate) mod nut;
mod probe;
mod streams;

pub use child::{Child, is_container};
pub use codecs::Encoder;
pub use container::Container;
pub use decode::decode;
pub use encode::{Encoding, check_written};
pub use probe::Probe;

use super::Ratio;
