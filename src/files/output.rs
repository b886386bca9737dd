//! A file that is written a picture at a time, or a block at a time. It appears whole or not at all.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use super::decoded::Series;
use super::encode::{self, Encoding};
use super::error::Result;
use super::formats::{animation, png, tiff};
use super::range::Excess;
use super::{About, AtomicFile, FileErrorKind, Format, Loss, Pixels, Supply, WriteOptions, is_stream};
use crate::array::{ArrayView, ArrayViewMut};
use crate::blocks::{BlockSink, Samples};
use crate::plan::Rect;
use crate::{Alpha, Image};

pub(crate) struct Output<'a> {
    pub path: &'a Path,
    pub format: Format,
    options: WriteOptions,
    series: Series,
    threads: usize,
    /// Nothing is made until there are pixels for it.
    open: Option<Open>,
}

enum Open {
    One(AtomicFile),
    Tiff(tiff::Writer<AtomicFile>),
    Animation(Box<animation::Writer<AtomicFile>>),
}

/// A picture that is about to be drawn.
pub(crate) struct Planned<'a> {
    pub size: [u32; 2],
    /// One pixel, as it is drawn.
    pub like: Pixels,
    /// What the file is to say of its last channel.
    pub alpha: Alpha,
    /// What it is drawn onto.
    pub under: Option<&'a Supply>,
    pub about: About,
}

type Take<'a> = &'a mut (dyn FnMut([u32; 2], ArrayView<'_>) -> Result<()> + Send);

struct Blocks<'a> {
    planned: &'a Planned<'a>,
    tile: Option<[u32; 2]>,
    threads: usize,
    take: Take<'a>,
    /// The engine carries only the text of an error.
    failure: Option<FileErrorKind>,
}

impl BlockSink for Blocks<'_> {
    fn write(&mut self, origin: [u32; 2], block: ArrayView<'_>) -> crate::Result<()> {
        self.failure = (self.take)(origin, block.with_alpha(self.planned.alpha)).err();
        self.failure.as_ref().map_or(Ok(()), |failure| Err(io::Error::other(failure.to_string()).into()))
    }

    fn tile(&self) -> Option<[u32; 2]> {
        self.tile
    }

    fn samples(&self, _: Samples) -> Samples {
        self.planned.like.view().into()
    }

    fn read(&mut self, origin: [u32; 2], block: ArrayViewMut<'_>) -> crate::Result<()> {
        self.planned.under.ok_or(crate::Error::NothingUnder)?.fill(origin, block, self.threads)
    }
}

impl Format {
    /// Whether one file can hold all these pictures.
    pub(crate) fn holds(self, series: Series) -> bool {
        series.count == 1
            || self == Self::Tiff
            || (series.plays.is_some() && matches!(self, Self::Gif | Self::Png | Self::WebP))
    }
}

impl<'a> Output<'a> {
    /// The format holds the series.
    pub fn new(path: &'a Path, format: Format, options: WriteOptions, series: Series, threads: usize) -> Self {
        Self { path, format, options, series, threads, open: None }
    }

    fn tiff(&mut self) -> Result<&mut tiff::Writer<AtomicFile>> {
        if self.open.is_none() {
            self.open = Some(Open::Tiff(tiff::Writer::new(AtomicFile::create_seekable(self.path)?)?));
        }
        let Some(Open::Tiff(writer)) = &mut self.open else { return Err(self.format.unwritable("it is no TIFF")) };
        Ok(writer)
    }

    /// Adds a whole picture.
    pub fn put(&mut self, pixels: &Pixels, about: About) -> Result<Vec<Loss>> {
        let (mut about, format, encoding, threads) =
            (self.options.wanted(about), self.format, self.options.encoding(), self.threads);
        if let (Pixels::Array(array), Format::Tiff) = (pixels, format) {
            let (losses, writer) =
                (encode::losses_of_bands(&mut about, array.view().channels(), encoding)?, self.tiff()?);
            writer.begin(array.view().size(), array.view().into(), &about, false);
            return Ok(writer.write([0, 0], array.view(), threads).map(|()| losses)?);
        }
        let image = pixels.as_image(&mut about.description)?;
        if format != Format::Tiff && self.series.count == 1 {
            let ((bytes, losses), mut file) =
                (encode::image(&image, about, format, encoding)?, AtomicFile::create(self.path)?);
            file.write_all(&bytes)?;
            self.open = Some(Open::One(file));
            return Ok(losses);
        }
        let (image, losses) = encode::fitted_whole(&image, &mut about, format, encoding)?;
        if format == Format::Tiff {
            let writer = self.tiff()?;
            writer.begin(image.size(), image.format().into(), &about, false);
            writer.write([0, 0], image.view().into(), threads)?;
        } else if let Some(Open::Animation(writer)) = &mut self.open {
            writer.add(&image, &about)?;
        } else {
            let Series { count, plays } = self.series;
            let mut writer =
                animation::Writer::new(AtomicFile::create_seekable(self.path)?, format, count, plays.unwrap_or(0));
            writer.add(&image, &about)?;
            self.open = Some(Open::Animation(writer.into()));
        }
        Ok(losses)
    }

    /// Whether it can take such pixels a block at a time.
    pub fn can_stream(&self, like: &Pixels) -> bool {
        match self.format {
            Format::Tiff => !is_stream(self.path) && self.path.metadata().ok().is_none_or(|it| it.is_file()),
            Format::Png => self.series.count == 1 && matches!(like, Pixels::Image(_)),
            _ => false,
        }
    }

    /// Adds a picture that `draw` makes a block at a time. The inner error is the drawing's own.
    ///
    /// With `is_in_range`, floats outside black and white are only a filter's overshoot, and no loss.
    pub fn stream<T>(
        &mut self,
        planned: &Planned<'_>,
        is_in_range: bool,
        draw: impl FnOnce(&mut dyn BlockSink) -> crate::Result<T>,
    ) -> Result<crate::Result<(T, Vec<Loss>)>> {
        let (given, threads) = (self.options.wanted(planned.about.clone()), self.threads);
        let mut fitting = Fitting::new(planned, given, (self.format, self.options.encoding()), is_in_range)?;
        let (stored, about) = (fitting.stored, fitting.about.clone());
        let run = |tile, take: Take<'_>| {
            let mut blocks = Blocks { planned, tile, threads, take, failure: None };
            let drawn = draw(&mut blocks);
            blocks.failure.map_or(Ok(drawn), Err)
        };
        let drawn = if let (Format::Png, Some(format)) = (self.format, stored.format()) {
            let (mut file, mut failure) = (AtomicFile::create(self.path)?, None);
            let written = png::stream(&mut file, planned.size, format, &about, |write| {
                let mut take = |_, rows: ArrayView<'_>| Ok(rows.as_image().map_or(Ok(()), &mut *write)?);
                let drawn = run(None, &mut |origin, block| fitting.take(origin, block, 1, &mut take))?;
                // The file must not be finished without all its rows.
                drawn.map_err(|error| failure.insert(error).clone().into())
            });
            self.open = Some(Open::One(file));
            failure.map_or_else(|| written.map(Ok), |error| Ok(Err(error)))?
        } else {
            let writer = self.tiff()?;
            writer.begin(planned.size, stored, &about, true);
            let mut take = |origin, tiles: ArrayView<'_>| Ok(writer.write(origin, tiles, threads)?);
            run(Some(tiff::TILE), &mut |origin, block| fitting.take(origin, block, tiff::TILE[1], &mut take))?
        };
        match drawn {
            Ok(drawn) => Ok(Ok((drawn, fitting.losses()?))),
            Err(error) => Ok(Err(error)),
        }
    }

    pub fn commit(self) -> Result<()> {
        let file = match self.open {
            Some(Open::One(file)) => file,
            Some(Open::Tiff(writer)) => writer.finish()?,
            Some(Open::Animation(writer)) => writer.finish()?,
            None => return Err(self.format.unwritable("there is no picture")),
        };
        Ok(file.commit()?)
    }
}

/// Brings the blocks of a picture to what the format stores. One pixel shows what that takes.
struct Fitting {
    like: Pixels,
    /// What is said of the pixels before, and after.
    given: About,
    about: About,
    stored: Samples,
    converts: bool,
    /// `None` where clipping does not count.
    excess: Option<Excess>,
    terms: (Format, Encoding),
}

impl Fitting {
    fn new(planned: &Planned<'_>, given: About, terms: (Format, Encoding), is_in_range: bool) -> Result<Self> {
        let (like, mut about) = (planned.like.clone().with_alpha(planned.alpha), given.clone());
        let (stored, converts) = match &like {
            Pixels::Array(array) => {
                encode::losses_of_bands(&mut about, array.view().channels(), terms.1)?;
                (array.view().into(), false)
            }
            Pixels::Image(image) => {
                let (fitted, _) = encode::fitted(image, &mut about, &Excess::default(), terms.0, terms.1)?;
                (fitted.format().into(), matches!(fitted, Cow::Owned(_)))
            }
        };
        Ok(Self { like, given, about, stored, converts, excess: (!is_in_range).then(Excess::default), terms })
    }

    /// Hands a block on. Where it is converted, that is done in bands whose height is a multiple of `rows`.
    fn take(&mut self, [left, top]: [u32; 2], block: ArrayView<'_>, rows: u32, take: Take<'_>) -> Result<()> {
        const BAND_PIXELS: u32 = 1 << 20;
        let (Pixels::Image(like), true, [width, _]) = (&self.like, self.converts, block.size()) else {
            return take([left, top], block);
        };
        let rows = BAND_PIXELS.div_ceil(width).next_multiple_of(rows);
        for band in Rect::whole(block.size()).cells([width, rows]) {
            let mut image = Image::new(band.size, like.format())?;
            ArrayViewMut::from(image.view_mut()).copy_from(block.part(band));
            self.excess = self.excess.take().map(|excess| excess.with(&image));
            let (fitted, _) =
                encode::fitted(&image, &mut self.given.clone(), &Excess::default(), self.terms.0, self.terms.1)?;
            take([left, top + band.origin[1]], fitted.view().into())?;
        }
        Ok(())
    }

    fn losses(mut self) -> Result<Vec<Loss>> {
        let ((format, encoding), excess) = (self.terms, self.excess.unwrap_or_default());
        match &self.like {
            Pixels::Array(array) => encode::losses_of_bands(&mut self.given, array.view().channels(), encoding),
            Pixels::Image(image) => Ok(encode::fitted(image, &mut self.given, &excess, format, encoding)?.1),
        }
    }
}
