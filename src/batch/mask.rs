//! A picture's file as a mask.

use std::path::Path;

use super::error::Result;
use crate::files::ReadOptions;
use crate::{Image, PixelFormat};

/// Its luma times its alpha, upright.
pub(super) fn read(path: &Path, max_pixels: u64) -> Result<Image> {
    let image = ReadOptions::new().max_pixels(max_pixels).read(path)?.image;
    let grey = PixelFormat::of(image.format().sample(), 1);
    Ok(if image.format() == grey { image } else { image.view().convert(grey)? })
}

/// Whether no value is above 1/255 of full scale, as in a mask of the numbers 0 and 1.
pub(super) fn hides_all(mask: &Image) -> bool {
    let sample = mask.format().sample();
    !mask.as_bytes().chunks_exact(sample.bytes()).any(|value| sample.read(value) > 1.0 / 255.0)
}
