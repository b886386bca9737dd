//! One job on pictures: every page or frame of its source, one at a time, into one file.

use super::budget::Budget;
use super::error::{Result, usage};
use super::finish::Target;
use super::render::{Pictures, render};
use super::{Batch, Job, Written};
use crate::Warper;
use crate::files::{FileErrorKind, Format, Output, Series};

/// `pictures.source` is the page that was asked for, or else the first.
pub(super) fn warp_all(
    batch: &Batch,
    warper: &Warper,
    budget: &Budget,
    job: &Job,
    pictures: Pictures<'_>,
) -> Result<Written> {
    let (recipe, first, limits) = (&*job.recipe, pictures.source, batch.limits(1));
    let format = recipe.format.or(Format::from_path(&job.output).ok()).or(first.about.format).unwrap_or(Format::Png);
    let unreadable = |kind: FileErrorKind| kind.at(&job.input);
    let mut document = pictures.document.filter(|_| first.about.has_more);
    let mut series = document.map_or(Ok(Series::ONE), |document| document.series(limits)).map_err(unreadable)?;
    let mut notes = Vec::from_iter(pictures.canvas.map_or(Ok(None), |canvas| recipe.judge_canvas(&canvas.1))?);
    if !format.holds(series) {
        let able = if series.plays.is_some() { "GIF, PNG, WebP and TIFF" } else { "TIFF" };
        notes.extend(recipe.judge_first(&first.about, &"it", &format!("only {able} can hold all {}", series.count))?);
        (document, series) = (None, Series::ONE);
    }

    let options = recipe.write.clone().as_given(recipe.warp.as_given);
    let (mut output, threads) = (Output::new(&job.output, format, options, series, warper.threads()), warper.threads());
    let mut target =
        Target { batch, recipe, output: &mut output, budget: Some(budget), share: 1.0 / series.count as f64, threads };
    let mut written = match document {
        None => render(warper, job, pictures, &mut target)?,
        Some(document) => {
            let (mut sources, mut all) = (document.pictures(limits).map_err(unreadable)?, None);
            for page in 1..=series.count {
                let source = sources.next().unwrap_or(Err(FileErrorKind::NoSuchPage { page, count: page - 1 }));
                let drawn = source
                    .map_err(|kind| unreadable(kind).into())
                    .and_then(|source| render(warper, job, Pictures { source: &source, ..pictures }, &mut target));
                let mut drawn = drawn.map_err(|error| match page {
                    1 => error,
                    _ => usage(format!("page {page} of {}: {error}; --page takes one page alone", series.count)),
                })?;
                drawn.notes.retain(|note| !notes.contains(note));
                notes.append(&mut drawn.notes);
                all.get_or_insert(drawn);
            }
            Written { pages: series.count, ..all.ok_or_else(|| usage("the file has no pictures"))? }
        }
    };
    output.commit().map_err(|kind| kind.at(&job.output))?;
    written.notes.append(&mut notes);
    Ok(written)
}
