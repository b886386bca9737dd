//! Opening the pictures of a job: its source, the picture that it is drawn onto, and its mask.

use std::fmt::Display;
use std::path::Path;

use super::error::{Result, doubtful, usage};
use super::{Batch, Note, Recipe};
use crate::files::{About, Document, FileErrorKind, Input, Limits, Stored, Supply};
use crate::{Image, PixelFormat};

/// A picture that is drawn onto, upright.
pub(super) type Canvas = (Supply, About);

/// In bytes. A smaller TIFF is decoded whole.
const SMALL_TIFF: u64 = 32 << 20;

/// The picture with this number from 1, or the first.
pub(super) fn read_page(path: &Path, page: Option<usize>, limits: Limits) -> Result<Stored, FileErrorKind> {
    Document::open(Input::open(path)?, path)?.picture(page, limits, &mut |_| {})
}

impl Batch {
    /// For a source that so many jobs share. It is then worth decoding once, even if it is large.
    pub(super) fn limits(&self, jobs: usize) -> Limits {
        let (memory, is_strict) = (self.memory_budget.unwrap_or(2 << 30), self.memory_budget.is_some());
        let held = if jobs > 1 { memory / 8 } else { SMALL_TIFF.min(memory / 8) };
        Limits { max_pixels: self.read.max_pixels, memory, is_strict, held }
    }

    pub(super) fn read_canvas(&self, input: Input, path: &Path) -> Result<Canvas> {
        let read = || Document::open(input, path)?.picture(None, self.limits(1), &mut |_| {})?.upright();
        let (pixels, about) = read().map_err(|kind| kind.at(path))?;
        Ok((pixels.named(path), about))
    }

    /// A picture's luma times its alpha.
    pub(super) fn read_mask(&self, path: &Path) -> Result<Image> {
        read_mask(path, self.limits(1)).map_err(|kind| kind.at(path).into())
    }
}

pub(super) fn read_mask(path: &Path, limits: Limits) -> Result<Image, FileErrorKind> {
    let image = read_page(path, None, Limits { held: u64::MAX, ..limits })?.into_picture()?.image;
    let grey = PixelFormat::of(image.format().sample(), 1);
    Ok(if image.format() == grey { image } else { image.view().convert(grey)? })
}

impl Recipe {
    /// Refuses to take only the first picture of a source that has more, unless that is settled.
    pub(super) fn judge_first(&self, about: &About, subject: &dyn Display, why: &str) -> Result<Option<Note>> {
        match about.has_more && !self.warp.as_given {
            true => Err(usage(format!("{subject} has several pages or frames; {why}, so choose one with --page"))),
            false => Ok(about.has_more.then_some(Note::FirstPictureOnly)),
        }
    }

    /// The same for the picture that is drawn onto.
    pub(super) fn judge_canvas(&self, about: &About) -> Result<Option<Note>> {
        match self.onto.as_deref().filter(|_| about.has_more && !self.warp.as_given) {
            Some(path) => Err(doubtful(format!(
                "{} has several pages or frames, and only the first would be drawn onto",
                path.display()
            ))),
            None => Ok(about.has_more.then_some(Note::FirstPictureOnly)),
        }
    }
}
