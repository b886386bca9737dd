//! Jobs whose output is video.

// From the bottom up: `frames` (pixels), `source` and `sink` (files), `maps`, `stream`, `raw`.
mod frames;
mod maps;
mod raw;
mod resume;
mod sink;
mod source;
mod stream;

pub use raw::RawVideo;
pub(super) use resume::is_finished;
pub(super) use source::Source;
pub(super) use stream::{Canvas, Stream, Top};
