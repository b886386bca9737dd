//! Jobs whose output is video.

// From the bottom up: `convert` and `frames` (pixels), `source` and `sink` (files), `maps` and `layers` (drawing), `stream`, `raw`.
mod convert;
mod frames;
mod layers;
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
