//! What is drawn from the pixels of a file: an image wherever they are one, and else an array.

use super::error::Result;
use super::{Pixels, Supply};
use crate::array::ArrayOptions;
use crate::blocks::{Destination, Terms, WindowSource};
use crate::{Color, Image, PixelFormat, Ran, Request, Warper};

pub(crate) struct FileWarp<'a> {
    pub source: Supply,
    /// What it is drawn onto, which is like the output.
    pub under: Option<Supply>,
    /// One pixel of the output.
    pub like: Pixels,
    request: Request<'a>,
    options: ArrayOptions,
}

impl<'a> FileWarp<'a> {
    pub fn image(source: Supply, request: Request<'a>, format: PixelFormat) -> Result<Self> {
        let like = Pixels::Image(Image::new([1, 1], format)?);
        Ok(Self { source, under: None, like, request, options: ArrayOptions::new() })
    }

    /// Draws over `under`, which is like the source, or else over the options' fill or the background.
    pub fn array(source: Supply, request: Request<'a>, under: Option<Supply>, options: ArrayOptions) -> Result<Self> {
        let (mut like, background) = (under.as_ref().unwrap_or(&source).like()?, request.sampling().background);
        let mut under = under;
        // A background that was asked for shows where there is no data.
        if under.is_none() && options.nodata.is_some() && background != Color::TRANSPARENT {
            let (element, fills) =
                (source.samples().element, ArrayOptions::new().fills(&like.view().shape, background)?);
            like.view_mut()
                .bytes
                .chunks_exact_mut(element.bytes())
                .zip(fills)
                .for_each(|(bytes, fill)| element.write(fill, bytes));
            under = Some(Supply::filled(request.size(), like.clone()));
        }
        Ok(Self { source, request: Request { onto: under.is_some(), ..request }, under, like, options })
    }

    /// Draws images over images, after bringing both to the greater depth and to colour if either has it.
    pub fn onto(source: &Supply, request: Request<'a>, canvas: &Supply) -> Result<Self> {
        let formats = || [source, canvas].into_iter().filter_map(Supply::format);
        let widened =
            |it: &Supply| it.format().map_or(Ok(it.clone()), |format| it.converted(format.widened(formats())));
        Self::array(widened(source)?, request, Some(widened(canvas)?), ArrayOptions::new())
    }

    pub fn draw(&self, warper: &Warper, destination: Destination<'_>, terms: Terms<'_>) -> crate::Result<Ran> {
        warper.warp_to(&self.source, destination, self.request, &self.options, terms)
    }
}
