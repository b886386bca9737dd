//! Whether an output that exists is finished. A picture appears whole, but a video is kept as far as its input went.

use std::path::Path;

use crate::batch::Job;
use crate::files::ffmpeg::{self, is_container};
use crate::files::{is_stream, is_video_name, y4m};

/// `None` where the file is cut, or is no video.
fn count_frames(path: &Path) -> Option<u64> {
    if !path.is_file() {
        return None;
    }
    y4m::count_frames(path).or_else(|| is_container(path).then(|| ffmpeg::count_frames(path))?)
}

pub fn is_finished(job: &Job) -> bool {
    let canvas = job.recipe.canvas().filter(|canvas| is_video_name(canvas));
    let leading = canvas.unwrap_or(&job.input);
    let is_video = is_video_name(leading) || is_video_name(&job.output);
    // ffmpeg gives all of a file or fails, so only a track or a second video can have cut its job short.
    if !is_video || (is_container(leading) && !job.pairs_frames()) || !(is_stream(leading) || leading.exists()) {
        return true;
    }
    count_frames(leading).is_some_and(|frames| count_frames(&job.output) == Some(frames))
}
