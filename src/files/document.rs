//! An open file of pictures: one, some pages, or the frames of an animation.

use std::path::Path;

use super::decode::guarded;
use super::decoded::{Decoded, Series};
use super::error::Result;
use super::formats::{exr, frames, tiff};
use super::gate::{Gate, Limits};
use super::{About, FileErrorKind, Format, Input, Pixels, Stored, is_stream};
use crate::blocks::WindowSource;

pub(crate) enum Document {
    /// Only its directories have been read.
    Tiff(tiff::File<'static>, tiff::Pages),
    Bytes(Vec<u8>, Format),
}

type Pictures<'a> = Box<dyn Iterator<Item = Result<Stored>> + 'a>;

impl Document {
    pub fn open(input: Input, path: &Path) -> Result<Self> {
        let file = match input.format()? {
            Format::Tiff if !is_stream(path) && path.is_file() => tiff::File::on_disk(std::fs::File::open(path)?)?,
            Format::Tiff => tiff::File::in_memory(input.load()?.into()),
            format => return Ok(Self::Bytes(input.load()?, format)),
        };
        file.pages().map(|pages| Self::Tiff(file, pages))
    }

    /// The page or frame with this number, from 1. With `None` it is the picture that a viewer shows first.
    ///
    /// `reserve` is told the bytes of pixels that are held whole, and may wait.
    pub fn picture(&self, page: Option<usize>, limits: Limits, reserve: &mut dyn FnMut(u64)) -> Result<Stored> {
        let (index, count) = (page.unwrap_or(1) - 1, page.map_or(Ok(1), |_| self.series(limits).map(|it| it.count))?);
        let missing = || FileErrorKind::NoSuchPage { page: index + 1, count };
        let mut stored = match self {
            _ if index >= count => return Err(missing()),
            Self::Tiff(file, pages) => guarded(Format::Tiff, || {
                Ok(Stored::new(tiff::open(file, pages, index, &mut Gate { limits, file: 0, reserve })?, Format::Tiff))
            })?,
            Self::Bytes(bytes, _) if count == 1 => Stored::decode(bytes, limits, reserve)?,
            Self::Bytes(..) => {
                let stored =
                    self.pictures(limits)?.take(index + 1).try_fold(None, |_, it| it.map(Some))?.ok_or_else(missing)?;
                reserve(stored.pixels.held);
                stored
            }
        };
        stored.about.has_more &= page.is_none();
        Ok(stored)
    }

    pub fn series(&self, limits: Limits) -> Result<Series> {
        match self {
            Self::Tiff(_, pages) => Ok(Series { count: pages.places.len(), plays: None }),
            Self::Bytes(bytes, format) => match guarded(*format, || frames::series(bytes, *format))? {
                Some(series) => Ok(series),
                // Only decoding tells where each file of a stream ends. One that is damaged is the last.
                None => Ok(Series { count: self.pictures(limits)?.count(), plays: None }),
            },
        }
    }

    /// Decodes them one at a time.
    pub fn pictures(&self, limits: Limits) -> Result<Pictures<'_>> {
        let (bytes, format) = match self {
            Self::Tiff(_, pages) => {
                return Ok(Box::new(
                    (1..=pages.places.len()).map(move |page| self.picture(Some(page), limits, &mut |_| {})),
                ));
            }
            Self::Bytes(bytes, format) => (&bytes[..], *format),
        };
        if guarded(format, || frames::series(bytes, format))?.is_none() {
            let mut rest = Some(bytes);
            return Ok(Box::new(std::iter::from_fn(move || {
                let (bytes, stored) = rest.take().map(|bytes| (bytes, Stored::decode(bytes, limits, &mut |_| {})))?;
                rest = stored.as_ref().ok().and_then(|stored| bytes.get(stored.about.next_file?..));
                Some(stored)
            })));
        }
        // The first picture passes the limits for all, and says what their colours mean.
        let Stored { about, orientation, pixels, .. } = Stored::decode(bytes, limits, &mut |_| {})?;
        let mut frames = guarded(format, || frames::decode(bytes, format, pixels.size()))?;
        Ok(Box::new(std::iter::from_fn(move || {
            let frame = guarded(format, || frames.next().transpose()).transpose()?;
            Some(frame.map(|(image, delay)| {
                let decoded = Decoded::new(image, About { delay: Some(delay), ..about.clone() });
                Stored::new(Decoded { orientation: Some(orientation), ..decoded }.into(), format)
            }))
        })))
    }

    /// The channels of an OpenEXR file besides its picture, and whether the file then has nothing more.
    pub fn other_channels(&self, limits: Limits) -> Result<(Vec<(String, Pixels)>, bool)> {
        let Self::Bytes(bytes, format @ Format::OpenExr) = self else { return Ok((Vec::new(), false)) };
        guarded(*format, || {
            exr::other_channels(bytes, &mut Gate { limits, file: bytes.len() as u64, reserve: &mut |_| {} })
        })
    }
}
