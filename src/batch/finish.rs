//! From what is to be drawn to a picture in a file: whole or a block at a time, within the batch's memory.

use std::borrow::Cow;
use std::path::Path;
use std::sync::atomic::Ordering;

use super::budget::Budget;
use super::error::{Result, doubtful};
use super::{Batch, Note, Recipe};
use crate::blocks::{Destination, Terms};
use crate::files::{About, FileErrorKind, Format, Loss, Output, Pixels, Planned, Supply, check_samples, has_excess};
use crate::plan::Rect;
use crate::raster::area;
use crate::{Color, PixelFormat, Ran};

/// In bytes. A larger output is written by blocks where its format allows that, however much memory there is.
const MOST_HELD: u64 = 64 << 20;

/// In bytes. More for windows and blocks would gain no speed.
const MOST_ROOM: u64 = 512 << 20;

/// An output that is written by blocks may have so many times the pixels of its sources, where no limit was given.
const MOST_GROWTH: u64 = 4;

/// What is known of a result from its sources.
pub(super) struct Origin<'a> {
    /// Any transparency is only where the warp leaves the output uncovered.
    pub is_opaque: &'a dyn Fn() -> bool,
    /// Any float outside 0 to 1 is only the filter's overshoot.
    pub is_in_range: &'a dyn Fn() -> bool,
    /// The background, in the result's own colours, if it has not been drawn yet.
    pub backdrop: Option<Color>,
    /// The pixels of all sources, and their bytes: those that are in memory, and those that are read by windows.
    pub pixels: u64,
    pub held: u64,
    pub windowed: u64,
}

/// Where a picture goes.
pub(super) struct Target<'a, 'p> {
    pub batch: &'a Batch,
    pub recipe: &'a Recipe,
    pub output: &'a mut Output<'p>,
    /// What other jobs take their memory from. A mosaic has none beside it.
    pub budget: Option<&'a Budget>,
    /// The picture's share of its job.
    pub share: f64,
    pub threads: usize,
}

/// Whether the part of a picture that `shown` gives has no transparency.
pub(super) fn is_opaque(pixels: &Supply, shown: impl FnOnce() -> Option<Rect>) -> bool {
    let test = |part: &Pixels| matches!(part, Pixels::Image(image) if image.view().is_opaque());
    pixels.format().is_some_and(|format| !format.has_alpha() || pixels.all(shown, test).unwrap_or(false))
}

/// Whether it has no floats outside black and white.
pub(super) fn is_in_range(pixels: &Supply, shown: impl FnOnce() -> Option<Rect>) -> bool {
    let test = |part: &Pixels| matches!(part, Pixels::Image(image) if !has_excess(image));
    pixels
        .format()
        .is_some_and(|format| format.sample() != crate::SampleType::F32 || pixels.all(shown, test).unwrap_or(false))
}

impl Target<'_, '_> {
    /// Refuses a size that is too large for any type of pixel, before any work is done for it. The sources have so many pixels.
    pub fn check_size(&self, size: [u32; 2], pixels: u64) -> Result<()> {
        let may_grow = self.batch.has_usual_max_pixels() && matches!(self.output.format, Format::Tiff | Format::Png);
        let most = self.batch.limits(0).max_pixels.max(if may_grow { MOST_GROWTH * pixels } else { 0 });
        Ok(check_samples(size, 1, most).map_err(|kind| kind.at(self.output.path))?)
    }

    /// Has a picture drawn, and writes it. What the user has settled, or the warp itself has brought in, is no loss.
    pub fn make(
        &mut self,
        planned: Planned<'_>,
        origin: &Origin<'_>,
        draw: &dyn Fn(Destination<'_>, Terms<'_>) -> crate::Result<Ran>,
    ) -> Result<(Ran, Vec<Loss>)> {
        let (Self { batch, share, .. }, path, format) = (&*self, self.output.path, self.output.format);
        let (batch, share, limits, like) = (*batch, *share, batch.limits(0), planned.like.view());
        let (pixels, pixel) = (area(planned.size), like.shape.strides.pixel);
        let bytes = pixels * pixel as u64;
        let streams = bytes > MOST_HELD.min(limits.memory / 8) && self.output.can_stream(&planned.like);
        let grown = if streams && batch.has_usual_max_pixels() { MOST_GROWTH * origin.pixels } else { 0 };
        // The pixels, and as much again for converting and encoding them.
        let own = if streams { 0 } else { 2 * bytes };
        check_samples(planned.size, pixel, limits.max_pixels.max(grown))
            .and_then(|()| format.check_size(planned.size))
            .and_then(|()| limits.check_held(origin.held + own))
            .map_err(|kind| kind.at(path))?;

        // Other jobs may hold sources of up to half of the memory. Without them, the allocator still keeps some.
        let most = limits.memory / 4 * if self.budget.is_some() { 2 } else { 3 };
        let least = if limits.is_strict { 0 } else { limits.memory / 8 };
        let memory = limits.memory.saturating_sub(origin.held + own).clamp(least, most).min(MOST_ROOM);
        let used = memory.min(2 * origin.windowed + if streams { 2 * bytes } else { 0 });
        let _claim = self.budget.map(|budget| budget.reserve(own + used));
        let is_long = streams || share < 1.0 || origin.windowed > MOST_ROOM;
        let progress = |done: f64| {
            batch.on_progress.iter().filter(|_| is_long).for_each(|call| call.0(share * done / pixels as f64));
            match is_long && batch.stop.load(Ordering::Relaxed) {
                true => Err(std::io::Error::from(std::io::ErrorKind::Interrupted).into()),
                false => Ok(()),
            }
        };
        let (terms, is_clipped) =
            (Terms { memory, progress: &progress }, !matches!(format, Format::Tiff | Format::OpenExr));
        let failed = |kind: FileErrorKind| kind.at(path);
        if streams {
            let is_in_range = is_clipped && (origin.is_in_range)();
            return Ok(self
                .output
                .stream(&planned, is_in_range, |sink| draw(Destination::Sink(sink), terms))
                .map_err(failed)??);
        }
        let mut drawn = planned.like.like(planned.size)?;
        planned.under.map_or(Ok(()), |under| under.fill([0, 0], drawn.view_mut(), self.threads))?;
        let ran = draw(Destination::Memory(drawn.view_mut()), terms)?;
        let mut drawn = drawn.with_alpha(planned.alpha);
        if let Pixels::Image(image) = &mut drawn {
            let (given, has_background) = (image.format(), self.recipe.warp.sampling.background != Color::TRANSPARENT);
            if given.has_alpha() && !format.has_alpha() && (has_background || (origin.is_opaque)()) {
                if let Some(backdrop) = origin.backdrop {
                    *image = image.view().over(backdrop.to_array())?;
                }
                *image = image.view().convert(PixelFormat::of(given.sample(), given.colors()))?;
            }
            if let Some(floats) = image.samples_mut::<f32>().filter(|_| is_clipped && (origin.is_in_range)()) {
                floats.iter_mut().for_each(|sample| *sample = sample.clamp(0.0, 1.0));
            }
        }
        Ok((ran, self.output.put(&drawn, planned.about).map_err(failed)?))
    }
}

impl Recipe {
    /// Images in the colours of the picture that they join. `paths` are those of the two.
    pub(super) fn match_colors(
        &self,
        images: &Supply,
        [own, other]: [&About; 2],
        paths: [&Path; 2],
    ) -> Result<(Supply, Option<Note>)> {
        let (note, failed) =
            (Note::ColorsDiffer(paths[0].into(), paths[1].into()), |kind: FileErrorKind| kind.at(paths[0]));
        let Pixels::Image(pixel) = images.like().map_err(failed)? else { return Ok((images.clone(), None)) };
        match own.convert(&pixel, other)? {
            Some(Cow::Borrowed(_)) => Ok((images.clone(), None)),
            Some(Cow::Owned(_)) => {
                let (own, other) = (own.clone(), other.clone());
                let convert = move |image| Ok(own.convert(&image, &other)?.map(Cow::into_owned).unwrap_or(image));
                Ok((images.map_images(convert).map_err(failed)?, None))
            }
            None if self.warp.as_given => Ok((images.clone(), Some(note))),
            None => Err(doubtful(note)),
        }
    }
}
