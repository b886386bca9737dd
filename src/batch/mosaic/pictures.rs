//! The decoded pictures of a mosaic. As many are kept as its memory allows, and the others are read again.

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::batch::draw::{masked, shared_format};
use crate::batch::error::{Result, failed};
use crate::batch::{Job, Note, mask};
use crate::files::{About, FileErrorKind, Input, Pixels, Stored, has_excess};
use crate::geometry::Orientation;
use crate::mosaic::Layer;
use crate::{Homography, Image, PixelFormat, Warp};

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

pub struct Picture {
    image: Image,
    mask: Option<Image>,
    about: About,
}

/// What all pictures of a mosaic are brought to.
#[derive(Clone, Copy)]
pub struct Common<'a> {
    pub format: PixelFormat,
    pub colors: &'a About,
}

impl Picture {
    fn read(job: &Job, max_pixels: u64) -> Result<(Self, Facts)> {
        let input = Input::open(&job.input).map_err(|kind| kind.at(&job.input))?;
        if input.is_video() {
            return Err(failed(
                &job.input,
                FileErrorKind::Video { cause: "a mosaic is made of still pictures".into() },
            ));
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
            image = masked(image.view(), nodata)?;
        }
        let mask = job.recipe.mask.as_deref().map(|path| mask::read(path, max_pixels)).transpose()?;
        let mask_note = mask.as_ref().map_or(Ok(None), |mask| mask::judge(mask, &job.recipe))?;
        let (format, stored_size) = (image.format(), image.size());
        let facts = Facts {
            is_opaque: image.view().is_opaque(),
            is_in_range: !has_excess(&image),
            about: about.clone(),
            format,
            size,
            orientation,
            to_upright: orientation.homography(stored_size)?,
            stored_size,
            mask_note,
        };
        Ok((Self { image, mask, about }, facts))
    }

    fn bytes(&self) -> u64 {
        [&self.image].into_iter().chain(&self.mask).map(|image| image.as_bytes().len() as u64).sum()
    }

    /// Brings it to the common depth and colours. Those that have no conversion stay as they are.
    fn convert(&mut self, like: Common<'_>) -> Result<()> {
        if let Some(Cow::Owned(converted)) = self.about.convert(&self.image, like.colors)? {
            self.image = converted;
        }
        self.about.take_colors(like.colors);
        let format = shared_format(self.image.format(), [like.format]);
        if format != self.image.format() {
            self.image = self.image.view().convert(format)?;
        }
        Ok(())
    }

    pub fn layer(&self, warp: &Warp) -> Result<Layer<'_>> {
        Ok(self.mask.iter().try_fold(Layer::new(self.image.view(), warp), |layer, mask| layer.mask(mask.view()))?)
    }
}

pub struct Pictures<'a> {
    jobs: &'a [&'a Job],
    max_pixels: u64,
    /// Each with its index, from the one that was used longest ago.
    kept: VecDeque<(usize, Picture)>,
    /// The bytes of the largest so far.
    largest: u64,
}

impl<'a> Pictures<'a> {
    /// Decodes each once, side by side where `room` allows that. It keeps those that fit in so many bytes.
    pub fn survey(jobs: &'a [&'a Job], max_pixels: u64, room: u64, threads: usize) -> Result<(Self, Vec<Facts>)> {
        let (mut pictures, mut facts) = (Self { jobs, max_pixels, kept: VecDeque::new(), largest: 0 }, Vec::new());
        while facts.len() < jobs.len() {
            let at_once =
                room.checked_div(pictures.decoding_bytes()).map_or(1, |count| count as usize).clamp(1, threads);
            let turn = &jobs[facts.len()..jobs.len().min(facts.len() + at_once)];
            pictures.make_room(room.saturating_sub(turn.len() as u64 * pictures.decoding_bytes()));
            let read: Vec<Result<(Picture, Facts)>> = std::thread::scope(|scope| {
                let start = |&job| {
                    (job, std::thread::Builder::new().spawn_scoped(scope, move || Picture::read(job, max_pixels)))
                };
                let finish = |(job, thread): (_, std::io::Result<std::thread::ScopedJoinHandle<'_, _>>)| match thread {
                    Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                    Err(_) => Picture::read(job, max_pixels),
                };
                turn.iter().map(start).collect::<Vec<_>>().into_iter().map(finish).collect()
            });
            for result in read {
                let (picture, known) = result?;
                pictures.largest = pictures.largest.max(picture.bytes());
                pictures.kept.push_back((facts.len(), picture));
                facts.push(known);
            }
        }
        Ok((pictures, facts))
    }

    /// The pixels, and as much again for the codec or the pyramid.
    pub fn decoding_bytes(&self) -> u64 {
        2 * self.largest
    }

    fn bytes(&self) -> u64 {
        self.kept.iter().map(|(_, picture)| picture.bytes()).sum()
    }

    pub fn make_room(&mut self, room: u64) {
        let mut bytes = self.bytes();
        while bytes > room
            && let Some((_, picture)) = self.kept.pop_front()
        {
            bytes -= picture.bytes();
        }
    }

    pub fn has(&self, index: usize) -> bool {
        self.kept.iter().any(|kept| kept.0 == index)
    }

    /// All of them in order and converted, if all have been kept and stay within `room`.
    pub fn all(&mut self, like: Common<'_>, room: u64) -> Result<Option<Vec<&Picture>>> {
        for index in 0..self.kept.len() {
            if self.kept.len() < self.jobs.len() || self.bytes() > room {
                return Ok(None);
            }
            self.kept[index].1.convert(like)?;
        }
        Ok((self.kept.len() == self.jobs.len()).then(|| self.kept.iter().map(|kept| &kept.1).collect()))
    }

    /// One of them, converted. It drops others to stay within `room`.
    pub fn get(&mut self, index: usize, like: Common<'_>, room: u64) -> Result<&Picture> {
        let kept = self.kept.iter().position(|kept| kept.0 == index).and_then(|place| self.kept.remove(place));
        self.make_room(room.saturating_sub(self.decoding_bytes()));
        let mut picture = match kept {
            Some((_, picture)) => picture,
            None => Picture::read(self.jobs[index], self.max_pixels)?.0,
        };
        picture.convert(like)?;
        self.largest = self.largest.max(picture.bytes());
        self.kept.push_back((index, picture));
        Ok(&self.kept[self.kept.len() - 1].1)
    }
}
