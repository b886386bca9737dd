//! Bringing the pictures of a mosaic, and what it is drawn onto, to one type and one meaning of colours.

use std::path::Path;

use super::pictures::Picture;
use crate::array::ArrayOptions;
use crate::array::copying::is_nodata;
use crate::batch::error::Result;
use crate::batch::inputs::Canvas;
use crate::batch::{Job, Recipe};
use crate::blocks::WindowSource;
use crate::files::{About, FileErrorKind, Pixels, Supply, describes};
use crate::plan::Rect;
use crate::{Image, PixelFormat};

pub struct Common {
    /// One pixel of the result.
    pub like: Pixels,
    pub about: About,
    pub under: Option<Supply>,
    pub options: ArrayOptions,
}

impl Common {
    /// For pictures that are data of one type and one number of bands, which a TIFF keeps as they are. `None` for others.
    pub fn of_bands(jobs: &[&Job], pictures: &mut [Picture], canvas: Option<&Canvas>) -> Result<Option<Self>> {
        let kind = |pixels: &Supply| (pixels.samples().element, pixels.samples().channels);
        let (lowest, about) = canvas.map_or((&pictures[0].pixels, &pictures[0].about), |it| (&it.0, &it.1));
        let is_data = lowest.format().is_none() || about.description.bands.is_some();
        if !is_data || pictures.iter().any(|picture| kind(&picture.pixels) != kind(lowest)) {
            return Ok(None);
        }
        let (mut about, element) = (about.clone(), lowest.samples().element);
        let nodata = about.description.nodata.or_else(|| pictures.iter().find_map(|it| it.about.description.nodata));
        let like = lowest.like().map_err(|kind| kind.at(&jobs[0].input))?;
        about.description.nodata = about.description.nodata.or(nodata.filter(|_| canvas.is_none()));
        for (job, picture) in jobs.iter().zip(pictures) {
            picture.pixels = job.recipe.alpha.into_iter().fold(picture.pixels.clone(), Supply::with_alpha);
            if let Some((own, common)) =
                picture.about.description.nodata.zip(nodata).filter(|it| !is_nodata(it.0, it.1))
            {
                let renumber = move |mut pixels: Pixels| {
                    let samples = pixels.view_mut().bytes.chunks_exact_mut(element.bytes());
                    samples
                        .filter(|it| is_nodata(element.read(it), element.rounded(own)))
                        .for_each(|it| element.write(common, it));
                    Ok(pixels)
                };
                picture.pixels = picture.pixels.map(renumber).map_err(|kind| kind.at(&job.input))?;
            }
        }
        let options = nodata.into_iter().fold(ArrayOptions::new(), ArrayOptions::nodata);
        Ok(Some(Self { like, about, under: canvas.map(|canvas| canvas.0.clone()), options }))
    }

    /// Makes images of them all. With `gains_alpha` the result has alpha, even if none of them does.
    pub fn of_images(
        jobs: &[&Job],
        pictures: &mut [Picture],
        (canvas, defaults): (Option<&Canvas>, &Recipe),
        gains_alpha: bool,
    ) -> Result<Self> {
        let as_images = |pixels: &Supply, about: &mut About| {
            pixels.as_images(&mut about.description, || Some(Rect::whole(pixels.size())))
        };
        for (job, Picture { pixels, about, .. }) in jobs.iter().zip(&mut *pictures) {
            let images = as_images(pixels, about).map(|it| job.recipe.alpha.into_iter().fold(it, Supply::with_alpha));
            *pixels = images
                .and_then(|it| it.clear_where_missing(about.description.nodata))
                .map_err(|kind| kind.at(&job.input))?;
        }
        let leading: &Path = defaults.onto.as_ref().unwrap_or(&jobs[0].input);
        let (mut about, failed) =
            (canvas.map(|canvas| canvas.1.clone()).unwrap_or_default(), |kind: FileErrorKind| kind.at(leading));
        let mut under = canvas.map(|canvas| as_images(&canvas.0, &mut about)).transpose().map_err(failed)?;
        if canvas.is_none() {
            about.take_colors(&pictures[0].about);
        }
        let formats = Vec::from_iter(pictures.iter().filter_map(|picture| picture.pixels.format()));
        let own = under.as_ref().and_then(Supply::format).or(formats.iter().copied().find(|it| it.has_alpha()));
        let format = own.unwrap_or(formats[0]).widened(formats.iter().copied());
        let format: PixelFormat = if gains_alpha { format.add_alpha() } else { format };
        // A grey profile cannot describe a result in colour.
        if about.icc_profile.as_deref().is_some_and(|profile| !describes(profile, format.channels())) {
            let plain = |under: Supply| defaults.match_colors(&under, [&about, &About::default()], [leading; 2]);
            under = under.map(plain).transpose()?.map(|it| it.0);
            about.take_colors(&About::default());
        }
        for (job, picture) in jobs.iter().zip(pictures) {
            let (images, note) =
                job.recipe.match_colors(&picture.pixels, [&picture.about, &about], [&job.input, leading])?;
            let widened = images.format().unwrap_or(format).widened([format]);
            picture.pixels = images.converted(widened).map_err(|kind| kind.at(&job.input))?;
            picture.notes.extend(note);
        }
        let under = under.map(|under| under.converted(format)).transpose().map_err(failed)?;
        Ok(Self { like: Pixels::Image(Image::new([1, 1], format)?), about, under, options: ArrayOptions::new() })
    }
}
