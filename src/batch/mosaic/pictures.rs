//! The pictures and masks of a mosaic. As many are kept as its memory allows, and the others are read again where they show.

use std::collections::HashMap;
use std::path::Path;

use crate::batch::error::{Result, failed};
use crate::batch::inputs::{read_mask, read_page};
use crate::batch::{Job, Note};
use crate::blocks::WindowSource;
use crate::files::{About, Document, FileErrorKind, Input, Limits, Stored, Supply};
use crate::geometry::Orientation;

/// So many files that are read by windows stay open. Some systems allow a program only 256 in all.
const MOST_OPEN: usize = 100;

pub struct Picture {
    pub pixels: Supply,
    pub about: About,
    pub orientation: Orientation,
    pub notes: Vec<Note>,
}

impl Picture {
    /// The width and height when upright.
    pub fn size(&self) -> [u32; 2] {
        self.orientation.upright_size(self.pixels.size())
    }
}

pub struct Pictures<'a> {
    pub all: Vec<Picture>,
    /// Any number of pictures share the mask of one file.
    pub masks: HashMap<&'a Path, Supply>,
    jobs: &'a [&'a Job],
    limits: Limits,
}

/// The same pixels, of which nothing stays in memory or open.
fn dropped(
    pixels: &Supply,
    path: &Path,
    load: impl Fn(&Path) -> Result<Supply, FileErrorKind> + Send + Sync + 'static,
) -> Result<Supply> {
    let (known, owned, like) =
        ((pixels.size(), pixels.samples()), path.to_owned(), pixels.like().map_err(|kind| kind.at(path))?);
    let read = move |rect| match load(&owned)? {
        pixels if (pixels.size(), pixels.samples()) == known => pixels.part(rect),
        _ => Err(std::io::Error::other("it has changed while the mosaic was drawn").into()),
    };
    Ok(Supply::by_windows(known.0, like, pixels.tile().filter(|_| pixels.held == 0), read).named(path))
}

impl<'a> Pictures<'a> {
    /// Opens each once, side by side where the memory allows that. It keeps the first that fit in half of that.
    pub fn survey(jobs: &'a [&'a Job], limits: Limits, threads: usize) -> Result<Self> {
        // A TIFF is then opened for its header alone.
        let limits = Limits { held: 0, ..limits };
        let mut pictures = Self { all: Vec::new(), masks: HashMap::new(), jobs, limits };
        let (mut largest, mut room, mut mask_notes) = (None::<u64>, limits.memory / 2, HashMap::new());
        while pictures.all.len() < jobs.len() {
            // The pixels, and as much again for the codec.
            let at_once = largest.map_or(1, |bytes| (limits.memory / 4 / bytes.max(1)) as usize).clamp(1, threads);
            let turn = &jobs[pictures.all.len()..jobs.len().min(pictures.all.len() + at_once)];
            for (&job, mut picture) in
                turn.iter().zip(crate::threads::try_map(turn.into(), threads, |job| open(job, limits))?)
            {
                let held = picture.pixels.held;
                if largest.is_none() && held * jobs.len() as u64 > room {
                    // Each picture will be decoded again for each of its windows, so those are the better use of the memory.
                    room /= 4;
                }
                largest = largest.max(Some(held));
                if held > room || (held == 0 && pictures.all.len() >= MOST_OPEN) {
                    picture.pixels = pictures.dropped_picture(job, &picture.pixels)?;
                }
                room = room.saturating_sub(held);
                if let Some(path) = job.recipe.mask.as_deref() {
                    if !pictures.masks.contains_key(path) {
                        let mask = read_mask(path, limits).map_err(|kind| kind.at(path))?;
                        mask_notes.insert(path, job.recipe.judge_mask(&mask)?);
                        let mask = Supply::from(mask);
                        let (fits, left) = (mask.held <= room, room.saturating_sub(mask.held));
                        pictures.masks.insert(path, if fits { mask } else { pictures.dropped_mask(path, &mask)? });
                        room = left;
                    }
                    picture.notes.extend(mask_notes[path].clone());
                }
                pictures.all.push(picture);
            }
        }
        Ok(pictures)
    }

    fn dropped_picture(&self, job: &Job, pixels: &Supply) -> Result<Supply> {
        let (page, limits) = (job.recipe.page, self.limits);
        dropped(pixels, &job.input, move |path| Ok(read_page(path, page, limits)?.pixels))
    }

    fn dropped_mask(&self, path: &Path, mask: &Supply) -> Result<Supply> {
        let limits = self.limits;
        dropped(mask, path, move |path| Ok(read_mask(path, limits)?.into()))
    }

    /// The bytes that are in memory.
    pub fn held(&self) -> u64 {
        self.all.iter().map(|it| &it.pixels).chain(self.masks.values()).map(|it| it.held).sum()
    }

    /// Drops pictures, and then masks, until the rest have at most so many bytes.
    pub fn keep_within(&mut self, room: u64) -> Result<()> {
        let mut held = self.held();
        let mut is_dropped = |pixels: &Supply| {
            let is_dropped = held > room && pixels.held > 0;
            held -= if is_dropped { pixels.held } else { 0 };
            is_dropped
        };
        for (index, job) in self.jobs.iter().enumerate().rev() {
            if is_dropped(&self.all[index].pixels) {
                self.all[index].pixels = self.dropped_picture(job, &self.all[index].pixels)?;
            }
        }
        for (path, mask) in self.masks.clone() {
            if is_dropped(&mask) {
                self.masks.insert(path, self.dropped_mask(path, &mask)?);
            }
        }
        Ok(())
    }
}

fn open(job: &Job, limits: Limits) -> Result<Picture> {
    let (path, recipe) = (&job.input, &job.recipe);
    let input = Input::open(path).map_err(|kind| kind.at(path))?;
    if input.is_video() {
        return Err(failed(path, FileErrorKind::Video { cause: "a mosaic is made of still pictures".into() }));
    }
    let stored = Document::open(input, path).and_then(|it| it.picture(recipe.page, limits, &mut |_| {}));
    let Stored { pixels, mut about, orientation, .. } = stored.map_err(|kind| kind.at(path))?;
    about.description.nodata = recipe.nodata.unwrap_or(about.description.nodata);
    let notes = Vec::from_iter(recipe.judge_first(&about, &path.display(), "a row of a mosaic is one picture")?);
    Ok(Picture { pixels: pixels.named(path), about, orientation, notes })
}
