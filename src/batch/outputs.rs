//! Where the row of a manifest may write. A manifest may come from anyone, and holds slips like any typed file.

use std::path::{Component, Path, PathBuf};

use super::folder::with_format;
use super::{Job, Recipe};
use crate::files::{Format, Input, is_video_name};

/// The output of a row that names none: the input's own name, and its folders as far as they stay below `folder`.
pub(super) fn default_output(folder: &Path, input: &str, recipe: &Recipe) -> PathBuf {
    let input = input.replace('\\', "/");
    let parts: Vec<Component<'_>> = Path::new(&input).components().collect();
    let is_plain = |part: &&Component<'_>| matches!(part, Component::Normal(_) | Component::CurDir);
    let kept = if parts.iter().all(|part| is_plain(&part)) { &parts[..] } else { &parts[parts.len() - 1..] };
    with_format(folder.join(kept.iter().filter(is_plain).collect::<PathBuf>()), recipe)
}

/// The absolute path with each `..` taken out. Links are not followed: those in the output folder are the user's own.
fn flattened(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    let mut flat = PathBuf::new();
    for part in absolute.components() {
        if part == Component::ParentDir { _ = flat.pop() } else { flat.push(part) }
    }
    flat
}

/// Why an output that a row names could destroy something that is no result of an earlier run.
pub(super) fn danger(folder: &Path, Job { input, output, .. }: &Job) -> Option<String> {
    let holds_other_data = || output.is_file() && !Input::open(output).is_ok_and(|file| file.is_picture());
    let is_named_like_picture = Format::from_path(output).is_ok() || is_video_name(output);
    // A picture may have any name, such as scan.001, and its result may keep that.
    let is_other_kind = output.extension().is_some() && output.extension() != input.extension();
    if !flattened(output).starts_with(flattened(folder)) {
        Some(format!("the output {} lies outside the output folder (-o)", output.display()))
    } else if !is_named_like_picture && (is_other_kind || holds_other_data()) {
        Some(format!("the output {} is not the name of a picture or a video", output.display()))
    } else {
        None
    }
}
