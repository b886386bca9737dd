//! Warping the pixels of a file: as an image wherever they are one, and else as an array.

use super::Pixels;
use crate::array::{ArrayOptions, ArrayView};
use crate::plan::Plan;
use crate::{Color, Image, ImageView, PixelFormat, Ran, Request, Result, Warper};

/// A request, and what runs it.
pub(crate) struct FileWarp<'a> {
    pub warper: &'a Warper,
    pub request: Request<'a>,
    pub nodata: Option<f64>,
}

impl FileWarp<'_> {
    /// Whether nothing shows through a source of this size.
    pub fn covers(&self, source: [u32; 2]) -> bool {
        match self.request.warp() {
            Some(_) => self.request.surely_covers(source),
            None => !self.request.fades() && Plan::of_geometry(&self.request, source).is_covered(),
        }
    }

    pub fn image(&self, source: ImageView<'_>, format: PixelFormat) -> Result<(Pixels, Ran)> {
        let mut image = Image::new(self.request.size(), format)?;
        let ran = self.warper.warp_into(source, &mut image, self.request)?;
        Ok((Pixels::Image(image), ran))
    }

    /// Draws over `under`, which is like the source, or else over `fill` or the background.
    pub fn array(&self, source: ArrayView<'_>, under: Option<&Pixels>, fill: Option<f64>) -> Result<(Pixels, Ran)> {
        let mut output = match under {
            Some(under) => under.clone(),
            None => Pixels::new(self.request.size(), source.channels(), source.element())?.with_alpha(source.alpha()),
        };
        // A background that was asked for shows where there is no data.
        let background = self.request.sampling().background;
        let shows_background = under.is_none() && self.nodata.is_some() && background != Color::TRANSPARENT;
        if shows_background {
            let (element, fills) = (source.element(), ArrayOptions::new().fills(&source.shape, background)?);
            let samples = output.view_mut().bytes.chunks_exact_mut(element.bytes());
            samples.zip(fills.iter().cycle()).for_each(|(bytes, &fill)| element.write(fill, bytes));
        }
        let request = Request { onto: under.is_some() || shows_background, ..self.request };
        let options = fill.into_iter().fold(ArrayOptions::new(), |options, fill| options.fill(&[fill]));
        let options = self.nodata.into_iter().fold(options, ArrayOptions::nodata);
        let ran = self.warper.warp_array(source, &mut output.view_mut(), request, &options)?;
        Ok((output, ran))
    }

    /// Draws over a copy of `canvas`, after bringing both to the greater depth and to colour if either has it.
    pub fn onto(&self, source: ImageView<'_>, canvas: &Image) -> Result<(Pixels, Ran)> {
        let formats = [source.format(), canvas.format()];
        let [source_format, canvas_format] = formats.map(|format| format.widened(formats));
        let converted = (source.format() != source_format).then(|| source.convert(source_format)).transpose()?;
        let mut output = canvas.view().convert(canvas_format)?;
        let ran =
            self.warper.warp_into(converted.as_ref().map_or(source, Image::view), &mut output, self.request.onto())?;
        Ok((Pixels::Image(output), ran))
    }
}
