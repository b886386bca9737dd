//! A picture's file as a mask.

use std::path::Path;

use super::error::Result;
use super::{Note, Recipe};
use crate::files::ReadOptions;
use crate::{Image, PixelFormat};

/// Its luma times its alpha, upright.
pub(super) fn read(path: &Path, max_pixels: u64) -> Result<Image> {
    let image = ReadOptions::new().max_pixels(max_pixels).read(path)?.image;
    let grey = PixelFormat::of(image.format().sample(), 1);
    Ok(if image.format() == grey { image } else { image.view().convert(grey)? })
}

/// What the user should know of a mask. One of the numbers 0 and 1 is refused.
pub(super) fn judge(mask: &Image, recipe: &Recipe) -> Result<Option<Note>> {
    let is_black = mask.as_bytes().iter().all(|&byte| byte == 0);
    Ok(recipe.warp.judge_mask(mask.view())?.map(Note::Geometry).or(is_black.then_some(Note::MaskHidesAll)))
}
