//! The last steps before a result is written, which settle what its format cannot hold.

use std::borrow::Cow;
use std::path::Path;

use super::error::{Result, doubtful};
use super::{Note, Recipe};
use crate::files::{About, Format, Loss, Pixels};
use crate::{Color, Image, PixelFormat};

/// What is known of a result from its sources.
pub(super) struct Origin<'a> {
    /// Any transparency is only where the warp leaves the output uncovered.
    pub is_opaque: &'a dyn Fn() -> bool,
    /// Any float outside 0 to 1 is only the filter's overshoot.
    pub is_in_range: &'a dyn Fn() -> bool,
    /// The background, in the result's own colours, if it has not been drawn yet.
    pub backdrop: Option<Color>,
}

impl Recipe {
    /// Writes a result. What the user has settled, or the warp itself has brought in, does not count as a loss.
    pub(super) fn write(
        &self,
        mut pixels: Pixels,
        (about, origin): (About, Origin<'_>),
        path: &Path,
        format: Format,
    ) -> Result<Vec<Loss>> {
        if let Pixels::Image(image) = &mut pixels {
            let (given, has_background) = (image.format(), self.warp.sampling.background != Color::TRANSPARENT);
            if given.has_alpha() && !format.has_alpha() && (has_background || (origin.is_opaque)()) {
                if let Some(backdrop) = origin.backdrop {
                    *image = image.view().over(backdrop.to_array())?;
                }
                *image = image.view().convert(PixelFormat::of(given.sample(), given.colors()))?;
            }
            if !matches!(format, Format::Tiff | Format::OpenExr)
                && let Some(floats) = image.samples_mut::<f32>().filter(|_| (origin.is_in_range)())
            {
                floats.iter_mut().for_each(|sample| *sample = sample.clamp(0.0, 1.0));
            }
        }
        Ok(self.write.clone().as_given(self.warp.as_given).write_pixels(&pixels, about, path, format)?)
    }

    /// A picture in the colours of the one that it joins. `paths` are those of the two.
    pub(super) fn match_colors<'a>(
        &self,
        image: &'a Image,
        [own, other]: [&About; 2],
        paths: [&Path; 2],
    ) -> Result<(Cow<'a, Image>, Option<Note>)> {
        let note = Note::ColorsDiffer(paths[0].into(), paths[1].into());
        match own.convert(image, other)? {
            Some(converted) => Ok((converted, None)),
            None if self.warp.as_given => Ok((Cow::Borrowed(image), Some(note))),
            None => Err(doubtful(note)),
        }
    }
}
