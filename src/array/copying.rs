//! `nearest` and exact copies, which keep every bit of any type.
//!
//! The backend warps a picture in which each pixel holds its own number, from 1. Each number of the
//! result then says which pixel of the source to copy, with all its channels, and 0 stands for the fill.

use super::ArrayView;
use super::blocks::{Backend, Band, Block, Staging};
use crate::raster::area;
use crate::{Alpha, Error, PixelFormat, Result};

/// How the samples of an array are copied.
pub(crate) struct Copying<'a> {
    pub source: ArrayView<'a>,
    /// A whole pixel of background, or `None` to leave the output as it is.
    pub fill: Option<Vec<u8>>,
    /// A sample that leaves the output as it is.
    pub passed_over: Option<f64>,
}

impl Copying<'_> {
    pub fn draw(
        &self,
        backend: Backend<'_>,
        block: &Block,
        band: &mut Band<'_>,
        [numbers, picked, _]: &mut [Staging; 3],
    ) -> Result<()> {
        let format = PixelFormat::RGBA8.with_alpha(Alpha::None);
        (numbers.format, picked.format) = (format, format);
        let size = block.window.unwrap_or_default().map(|span| span.len);
        if block.window.is_some() {
            u32::try_from(area(size)).map_err(|_| Error::OutOfMemory { bytes: 4 * area(size) })?;
            bytemuck::cast_slice_mut(numbers.resized(size)?)
                .iter_mut()
                .zip(1..=u32::MAX)
                .for_each(|(pixel, number): (&mut u32, _)| *pixel = number);
            block.draw(backend, numbers, picked, false)?;
        } else {
            picked.resized(block.rect.size)?.fill(0);
        }

        let (shape, sample) = (self.source.shape, self.source.element().bytes());
        let (rows, runs) = block.runs();
        let (rows, columns): (Vec<u32>, Vec<u32>) = (rows.collect(), runs.into_iter().flatten().collect());
        // Where both arrays are interleaved, a pixel is one copy.
        let is_whole =
            [shape, band.shape].iter().all(|shape| shape.strides.channel == sample) && self.passed_over.is_none();
        let (length, spacing) = (if is_whole { sample * shape.channels } else { sample }, band.shape.strides.pixel);
        let mut offsets = Vec::new();
        for (y, numbers) in
            bytemuck::cast_slice::<u8, u32>(picked.bytes()).chunks(block.rect.size[0] as usize).enumerate()
        {
            let offset = |index: u32| {
                rows[(index / size[0]) as usize] as usize * shape.strides.row
                    + columns[(index % size[0]) as usize] as usize * shape.strides.pixel
            };
            offsets.clear();
            offsets.extend(numbers.iter().map(|number| number.checked_sub(1).map(offset)));
            for channel in (0..shape.channels).step_by(length / sample) {
                let (source, fill) =
                    (self.source.at([0, 0], channel), self.fill.as_ref().map(|fill| &fill[channel * sample..]));
                let is_kept =
                    |bytes: &&[u8]| self.passed_over.is_none_or(|nodata| !is_nodata(shape.element.read(bytes), nodata));
                let samples =
                    offsets.iter().map(|offset| offset.map(|offset| &source[offset..]).filter(is_kept).or(fill));
                let output = band.row(block, y, channel);
                match length {
                    1 => place(samples, output, spacing, 1),
                    2 => place(samples, output, spacing, 2),
                    4 => place(samples, output, spacing, 4),
                    8 => place(samples, output, spacing, 8),
                    _ => place(samples, output, spacing, length),
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn place<'a>(samples: impl Iterator<Item = Option<&'a [u8]>>, output: &mut [u8], spacing: usize, length: usize) {
    for (x, sample) in samples.enumerate() {
        if let Some(sample) = sample {
            output[x * spacing..][..length].copy_from_slice(&sample[..length]);
        }
    }
}

#[inline]
pub(crate) fn is_nodata(value: f64, nodata: f64) -> bool {
    value == nodata || (value.is_nan() && nodata.is_nan())
}
