//! Warping the pixels of a file: as an image wherever they are one, and else as an array.

use std::sync::Arc;

use super::error::Result;
use crate::array::copying::is_nodata;
use crate::array::{ArrayOptions, ArrayView, Element};
use crate::files::Pixels;
use crate::plan::Plan;
use crate::warp::Table;
use crate::{Color, Coverage, Image, ImageView, PixelFormat, Ran, Remap, Task, Warp, Warper};

/// A warp, and what runs it.
pub(super) struct Drawing<'a> {
    pub warper: &'a Warper,
    pub warp: Warp,
    pub nodata: Option<f64>,
    pub mask: Option<Arc<Image>>,
    pub table: Option<Table<'a>>,
}

impl Drawing<'_> {
    /// Whether nothing shows through a source of this size.
    pub fn covers(&self, source: [u32; 2]) -> bool {
        let plan = || Plan::new(&self.warp, source, [PixelFormat::GRAY8; 2], false).through(self.table);
        match self.table {
            _ if self.mask.is_some() => false,
            Some(_) => !self.warp.sampling.fades() && plan().is_covered(),
            None => self.warp.coverage(source) == Coverage::Full,
        }
    }
    fn run(&self, task: Task<'_>) -> Result<Ran> {
        let task = Task { table: self.table, ..task };
        Ok(self.warper.warp_many(&mut [self.mask.iter().try_fold(task, |task, mask| task.mask(mask.view()))?])?)
    }

    pub fn image(&self, source: ImageView<'_>, format: PixelFormat) -> Result<(Pixels, Ran)> {
        let mut image = Image::new(self.warp.size(), format)?;
        let ran = self.run(Task::new(source, image.view_mut(), &self.warp)?)?;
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
        let options = self.mask.clone().into_iter().fold(options, ArrayOptions::mask);
        let ran = match self.table {
            Some(table) => {
                self.warper.remap_array(source, &mut output.view_mut(), &Remap { table, warp: self.warp }, &options)
            }
            None => self.warper.warp_array(source, &mut output.view_mut(), &self.warp, &options),
        }?;
        Ok((output, ran))
    }

    /// Draws over a copy of `canvas`, after bringing both to the greater depth and to colour if either has it.
    pub fn onto(&self, source: ImageView<'_>, canvas: &Image) -> Result<(Pixels, Ran)> {
        let formats = [source.format(), canvas.format()];
        let [source_format, canvas_format] = formats.map(|format| shared_format(format, formats));
        let converted = (source.format() != source_format).then(|| source.convert(source_format)).transpose()?;
        let mut output = canvas.view().convert(canvas_format)?;
        let ran =
            self.run(Task::onto(converted.as_ref().map_or(source, Image::view), output.view_mut(), &self.warp)?)?;
        Ok((Pixels::Image(output), ran))
    }
}

/// A format at the greatest depth of some others, and in colour if any is. It keeps its own alpha.
pub(super) fn shared_format(own: PixelFormat, others: impl IntoIterator<Item = PixelFormat>) -> PixelFormat {
    let (sample, colors) = others.into_iter().fold((own.sample(), own.colors()), |(sample, colors), other| {
        // A second or fourth band that is no alpha has a place only under its like.
        let plain = if colors.max(other.colors()) >= 3 { 3 } else { 1 };
        let deeper = std::cmp::max_by_key(sample, other.sample(), |sample| sample.bytes());
        (deeper, if colors == other.colors() { colors } else { plain })
    });
    PixelFormat::of(sample, colors + usize::from(own.has_alpha())).with_alpha(own.alpha())
}

/// The image with alpha, which is 0 where all of a pixel's colours are missing.
pub(super) fn masked(source: ImageView<'_>, nodata: f64) -> Result<Image> {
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
