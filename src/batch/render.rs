//! One job, from a decoded source to a written output.

use std::borrow::Cow;
use std::path::Path;

use super::budget::Budget;
use super::error::Result;
use super::{Job, Note, Written};
use crate::files::{FileErrorKind, Format, Picture, Stored};
use crate::raster::area;
use crate::{Coverage, Front, Image, PixelFormat, Ran, Raster, Warp, Warper};

pub(super) fn check_pixels(size: [u32; 2], limit: u64, path: &Path) -> Result<()> {
    match area(size) > limit {
        true => Err(FileErrorKind::TooManyPixels { width: size[0], height: size[1], limit }.at(path).into()),
        false => Ok(()),
    }
}

/// Draws over a copy of `canvas`, after bringing both to the greater depth and to colour if either has it.
fn draw_onto(warper: &Warper, source: &Image, canvas: &Image, warp: &Warp) -> Result<(Image, Ran)> {
    let formats = [source.format(), canvas.format()];
    let sample = std::cmp::max_by_key(formats[0].sample(), formats[1].sample(), |sample| sample.bytes());
    let colors = formats[0].colors().max(formats[1].colors());
    let [source_format, canvas_format] = formats
        .map(|format| PixelFormat::of(sample, colors + usize::from(format.has_alpha())).with_alpha(format.alpha()));
    let source = if source.format() == source_format {
        Cow::Borrowed(source)
    } else {
        Cow::Owned(source.view().convert(source_format)?)
    };
    let mut output = canvas.view().convert(canvas_format)?;
    let ran = warper.warp_onto(&*source, &mut output, warp)?;
    Ok((output, ran))
}

pub(super) fn render(
    warper: &Warper,
    job: &Job,
    source: &Stored,
    canvas: Option<&Picture>,
    budget: &Budget,
    max_pixels: u64,
) -> Result<Written> {
    let (Stored { picture, orientation }, upright) = (source, source.size());
    let resolved = job.recipe.resolved(upright, picture.lens, canvas.map(|canvas| canvas.image.size()))?;
    let warp = resolved.warp;
    check_pixels(warp.size(), max_pixels, &job.output)?;
    let format = job.recipe.format.or(Format::from_path(&job.output).ok()).or(picture.format).unwrap_or(Format::Png);

    // The turn that makes the source upright rides along in the warp.
    let homography = warp.homography(upright);
    let front = if warp.front == Front::Both { Front::Both } else { Front::Auto };
    let stored = Warp { homography: orientation.homography(picture.image.size())?.then(&homography)?, front, ..warp };

    let gains_alpha = format.has_alpha() && !warp.background.is_opaque() && warp.coverage(upright) != Coverage::Full;
    let pixels = if gains_alpha { picture.image.format().add_alpha() } else { picture.image.format() };
    // The pixels, and as much again for converting and encoding them.
    let _claim = budget.reserve(2 * area(warp.size()) * pixels.bytes() as u64);
    let (image, ran) = match canvas {
        Some(canvas) => draw_onto(warper, &picture.image, &canvas.image, &stored)?,
        None => {
            let mut image = Image::new(warp.size(), pixels)?;
            let ran = warper.warp_into(&picture.image, &mut image, &stored)?;
            (image, ran)
        }
    };

    let output = canvas.unwrap_or(picture).with_pixels(image)?;
    let losses = job.recipe.write.write_as(&output, &job.output, format)?;
    let mut written = Written::new(&resolved, upright, ran);
    written.notes.extend(picture.has_more.then_some(Note::FirstPictureOnly));
    written.notes.extend(losses.into_iter().map(Note::Lost));
    Ok(written)
}
