//! Warping the pixels of a file: as an image wherever they are one, and else as an array.

use super::error::Result;
use crate::array::copying::is_nodata;
use crate::array::{ArrayOptions, ArrayView, Element};
use crate::files::Pixels;
use crate::{Color, Image, ImageView, PixelFormat, Ran, Warp, Warper};

/// A warp, and what runs it.
pub(super) struct Drawing<'a> {
    pub warper: &'a Warper,
    pub warp: Warp,
    pub nodata: Option<f64>,
}

impl Drawing<'_> {
    pub fn image(&self, source: ImageView<'_>, format: PixelFormat) -> Result<(Pixels, Ran)> {
        let mut image = Image::new(self.warp.size(), format)?;
        let ran = self.warper.warp_into(source, &mut image, &self.warp)?;
        Ok((Pixels::Image(image), ran))
    }

    /// Draws over `under`, which is like the source, or else over `fill` or the background.
    pub fn array(&self, source: ArrayView<'_>, under: Option<&Pixels>, fill: Option<f64>) -> Result<(Pixels, Ran)> {
        let mut output = match under {
            Some(under) => under.clone(),
            None => Pixels::new(self.warp.size(), source.channels(), source.element())?.with_alpha(source.alpha()),
        };
        // A background that was asked for shows where there is no data.
        let shows_background =
            under.is_none() && self.nodata.is_some() && self.warp.sampling.background != Color::TRANSPARENT;
        if shows_background {
            let (element, fills) =
                (source.element(), ArrayOptions::new().fills(&source.shape, self.warp.sampling.background)?);
            let samples = output.view_mut().bytes.chunks_exact_mut(element.bytes());
            samples.zip(fills.iter().cycle()).for_each(|(bytes, &fill)| element.write(fill, bytes));
        }
        let options = ArrayOptions::new().onto(under.is_some() || shows_background);
        let options = fill.into_iter().fold(options, |options, fill| options.fill(&[fill]));
        let options = self.nodata.into_iter().fold(options, ArrayOptions::nodata);
        let ran = self.warper.warp_array(source, &mut output.view_mut(), &self.warp, &options)?;
        Ok((output, ran))
    }

    /// Draws over a copy of `canvas`, after bringing both to the greater depth and to colour if either has it.
    pub fn onto(&self, source: ImageView<'_>, canvas: &Image) -> Result<(Pixels, Ran)> {
        let masked = self
            .nodata
            .filter(|_| source.format().colors() % 2 == 1)
            .map(|nodata| masked(source, nodata))
            .transpose()?;
        let source = masked.as_ref().map_or(source, Image::view);
        let formats = [source.format(), canvas.format()];
        let sample = std::cmp::max_by_key(formats[0].sample(), formats[1].sample(), |sample| sample.bytes());
        // A second or fourth band that is no alpha has a place only under its like.
        let colors = match formats.map(PixelFormat::colors) {
            [first, second] if first == second => first,
            [first, second] => {
                if first.max(second) >= 3 {
                    3
                } else {
                    1
                }
            }
        };
        let [source_format, canvas_format] = formats.map(|format| match format.has_alpha() {
            true => PixelFormat::of(sample, colors + 1).with_alpha(format.alpha()),
            false => PixelFormat::of(sample, colors).with_alpha(format.alpha()),
        });
        let converted = (source.format() != source_format).then(|| source.convert(source_format)).transpose()?;
        let mut output = canvas.view().convert(canvas_format)?;
        let ran = self.warper.warp_onto(converted.as_ref().map_or(source, Image::view), &mut output, &self.warp)?;
        Ok((Pixels::Image(output), ran))
    }
}

/// The image with alpha, which is 0 where all of a pixel's colours are missing.
fn masked(source: ImageView<'_>, nodata: f64) -> Result<Image> {
    let (format, element) = (source.format().add_alpha(), Element::from(source.format().sample()));
    let mut image = source.convert(format)?;
    for pixel in image.as_bytes_mut().chunks_exact_mut(format.bytes()) {
        if pixel
            .chunks(element.bytes())
            .take(format.colors())
            .all(|sample| is_nodata(element.read(sample), element.rounded(nodata)))
        {
            pixel.fill(0);
        }
    }
    Ok(image)
}
