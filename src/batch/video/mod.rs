//! Jobs whose output is video.

mod frames;
mod raw;
mod stream;

pub use raw::RawVideo;
pub(super) use stream::{Stream, is_y4m};
