//! Jobs whose output is video.

// From the bottom up: `source` and `frames` (reading), `target` and `sink` (writing), `maps` (the warp of each frame),
// `scene` (what each frame is drawn from), `stream`, `raw`.
mod frames;
mod maps;
mod raw;
mod scene;
mod sink;
mod source;
mod stream;
mod target;

pub use raw::RawVideo;
pub(super) use scene::{Bottom, Top};
pub(super) use source::Source;
pub(super) use stream::Stream;
