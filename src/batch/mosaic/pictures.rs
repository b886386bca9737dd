//! The pictures and masks of a mosaic. As many are kept as its memory allows, and the others are read again where they show.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::array::{ArrayView, ArrayViewMut};
use crate::batch::error::{Result, failed};
use crate::batch::{BatchError, Job, Note};
use crate::blocks::{Samples, WindowSource};
use crate::files::{About, FileErrorKind, Input, Pixels, ReadOptions, Stored, clear_where_missing, has_excess};
use crate::geometry::Orientation;
use crate::mosaic::Layer;
use crate::raster::area;
use crate::{Homography, Image, PixelFormat, Request};

/// What stays known of a picture when its pixels are dropped.
pub struct Facts {
    pub about: About,
    pub format: PixelFormat,
    /// Its size when upright, and the map that makes it so.
    pub size: [u32; 2],
    pub to_upright: Homography,
    pub orientation: Orientation,
    pub stored_size: [u32; 2],
    pub mask_note: Option<Note>,
    pub is_opaque: bool,
    pub is_in_range: bool,
}

/// What all pictures of a mosaic are brought to.
#[derive(Clone, Copy)]
pub struct Common<'a> {
    pub format: PixelFormat,
    pub colors: &'a About,
}

/// An image that is kept, or the way to have it again.
struct Reloadable<'a> {
    kept: Option<Image>,
    size: [u32; 2],
    format: PixelFormat,
    load: Box<dyn Fn() -> Result<Image> + Sync + 'a>,
}

impl WindowSource for Reloadable<'_> {
    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn samples(&self) -> Samples {
        self.format.into()
    }

    fn read(&self, origin: [u32; 2], window: ArrayViewMut<'_>) -> crate::Result<()> {
        let image = (self.load)().map_err(std::io::Error::other)?;
        if (image.size(), image.format()) != (self.size, self.format) {
            return Err(std::io::Error::other("a file has changed while the mosaic was drawn").into());
        }
        ArrayView::from(image.view()).read(origin, window)
    }

    /// The pixels, and as much again for the codec.
    fn overhead(&self) -> u64 {
        2 * self.bytes()
    }
}

impl Reloadable<'_> {
    fn bytes(&self) -> u64 {
        area(self.size) * self.format.bytes() as u64
    }
}

pub struct Pictures<'a> {
    pictures: Vec<Reloadable<'a>>,
    /// Any number of pictures share the mask of one file.
    masks: HashMap<&'a Path, Reloadable<'a>>,
    jobs: &'a [&'a Job],
}

fn read(job: &Job, max_pixels: u64) -> Result<(Image, Facts)> {
    let input = Input::open(&job.input).map_err(|kind| kind.at(&job.input))?;
    if input.is_video() {
        return Err(failed(&job.input, FileErrorKind::Video { cause: "a mosaic is made of still pictures".into() }));
    }
    let stored = input.load().and_then(|bytes| Stored::decode(&bytes, max_pixels, &mut |_| {}));
    let stored = stored.map_err(|kind| kind.at(&job.input))?;
    let (size, Stored { pixels, mut about, orientation, .. }) = (stored.size(), stored);
    let mut image = match pixels {
        Pixels::Image(image) => image,
        array => array.as_image(&mut about.description)?.into_owned(),
    };
    image = job.recipe.alpha.into_iter().fold(image, Image::with_alpha);
    if let Some(nodata) =
        job.recipe.nodata.unwrap_or(about.description.nodata).filter(|_| image.format().colors() % 2 == 1)
    {
        image = clear_where_missing(image.view(), nodata)?;
    }
    let facts = Facts {
        is_opaque: image.view().is_opaque(),
        is_in_range: !has_excess(&image),
        about,
        format: image.format(),
        size,
        orientation,
        to_upright: orientation.homography(image.size())?,
        stored_size: image.size(),
        mask_note: None,
    };
    Ok((image, facts))
}

/// Brings a picture to the common depth and colours. Colours that have no conversion stay as they are.
fn converted(mut image: Image, about: &About, like: Common<'_>) -> Result<Image> {
    if let Some(Cow::Owned(converted)) = about.convert(&image, like.colors)? {
        image = converted;
    }
    let format = image.format().widened([like.format]);
    Ok(if format == image.format() { image } else { image.view().convert(format)? })
}

impl<'a> Pictures<'a> {
    /// Decodes each once, side by side where `memory` allows that. It keeps the first that fit in half of that.
    pub fn survey(
        jobs: &'a [&'a Job],
        limits: &'a ReadOptions,
        memory: u64,
        threads: usize,
    ) -> Result<(Self, Vec<Facts>)> {
        let (mut all, mut facts) = (Self { pictures: Vec::new(), masks: HashMap::new(), jobs }, Vec::new());
        let (mut room, mut mask_notes) = (memory / 2, HashMap::new());
        let mut reloadable = |image: Image, load| {
            let (size, format, left) = (image.size(), image.format(), room.checked_sub(image.as_bytes().len() as u64));
            room = left.unwrap_or(0);
            Reloadable { kept: left.map(|_| image), size, format, load }
        };
        while facts.len() < jobs.len() {
            let overhead = all.pictures.iter().map(Reloadable::overhead).max();
            let at_once = overhead.map_or(1, |bytes| (memory / 2 / bytes) as usize).clamp(1, threads);
            let turn = &jobs[facts.len()..jobs.len().min(facts.len() + at_once)];
            let results = Mutex::new(Vec::from_iter(turn.iter().map(|_| None)));
            crate::threads::share(turn.iter().enumerate().collect(), turn.len(), |(place, job)| {
                let result = read(job, limits.max_pixels);
                results.lock().unwrap_or_else(PoisonError::into_inner)[place] = Some(result);
            });
            for (&job, result) in
                turn.iter().zip(results.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().flatten())
            {
                let (image, mut known) = result?;
                all.pictures.push(reloadable(image, Box::new(move || Ok(read(job, limits.max_pixels)?.0))));
                if let Some(path) = job.recipe.mask.as_deref() {
                    if !all.masks.contains_key(path) {
                        let mask = limits.read_mask(path)?;
                        mask_notes.insert(path, job.recipe.judge_mask(&mask)?);
                        all.masks.insert(path, reloadable(mask, Box::new(move || Ok(limits.read_mask(path)?))));
                    }
                    known.mask_note = mask_notes[path].clone();
                }
                facts.push(known);
            }
        }
        Ok((all, facts))
    }

    /// Converts them all, and drops those that do not fit in `room` bytes. Returns the bytes of those that stay.
    pub fn convert<'c>(self, facts: &'c [Facts], like: Common<'c>, room: u64) -> Result<(Pictures<'c>, u64)>
    where
        'a: 'c,
    {
        let (mut all, mut held): (Pictures<'c>, u64) = (self, 0);
        let mut fits = |image: &Reloadable<'_>| {
            let fits = image.kept.is_some() && held + image.bytes() <= room;
            held += if fits { image.bytes() } else { 0 };
            fits
        };
        for mask in all.masks.values_mut() {
            let fits = fits(mask);
            mask.kept.take_if(|_| !fits);
        }
        let convert = |(mut picture, Facts { about, .. }): (Reloadable<'c>, &'c Facts)| {
            picture.format = picture.format.widened([like.format]);
            let (fits, Reloadable { kept, size, format, load }) = (fits(&picture), picture);
            let kept = kept.filter(|_| fits).map(|image| converted(image, about, like)).transpose()?;
            Ok(Reloadable { kept, size, format, load: Box::new(move || converted(load()?, about, like)) })
        };
        all.pictures = all.pictures.into_iter().zip(facts).map(convert).collect::<Result<_, BatchError>>()?;
        Ok((all, held))
    }

    /// The layer of one picture. Its mask must have the output's size.
    pub fn layer<'l>(&'l self, index: usize, request: Request<'l>) -> crate::Result<Layer<'l>> {
        let picture = &self.pictures[index];
        let mask = self.jobs[index].recipe.mask.as_deref().map(|path| &self.masks[path]);
        mask.iter().try_for_each(|mask| crate::warp::check_mask_size(mask.size, request.size()))?;
        let request = Request { mask: mask.and_then(|mask| Some(mask.kept.as_ref()?.into())), ..request };
        let layer =
            picture.kept.as_ref().map_or(Layer::of_windows(picture, request), |it| Layer::new(it.view(), request));
        Ok(Layer { mask_windows: mask.filter(|mask| mask.kept.is_none()).map(|mask| mask as _), ..layer })
    }
}
