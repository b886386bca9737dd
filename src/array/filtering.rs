//! Filtering a block of an array, a few channels at a time, as a picture that the kernels know.
//!
//! | Array | Picture |
//! |---|---|
//! | `u8`, `u16`, `f32` | Up to 4 channels as they are |
//! | Other types | Up to 4 as `f32`, with alpha from 0 to 1 |
//! | Those with more bits than `f32` | The same, counted from a value near their own; see [`Scale::around`] |
//! | With `nodata` | Up to 2 as `f32`, each as the pair (value, 1), or (0, 0) where it is missing |
//!
//! The quotient of a warped pair is the mean of the samples that are there. A fill that is not
//! finite, or `nodata`, must not be blended in. Then the picture is drawn over zeros, and one of
//! ones gives the coverage to divide by.

use std::cell::LazyCell;
use std::ops::Range;

use super::blocks::{Backend, Band, Block, Staging};
use super::copying::is_nodata;
use super::element::{Stored, for_element};
use super::runs::{self, Scaling};
use super::scale::{Scale, Span};
use super::strided::copy_strided;
use super::{ArrayView, Element};
use crate::{Alpha, PixelFormat, Result, SampleType};

/// How filtered samples become those of an output with another type or scale.
#[derive(Debug)]
pub(crate) struct Conversion {
    pub element: Element,
    /// A factor and a term for each channel.
    pub scalings: Vec<[f64; 2]>,
}

impl Conversion {
    pub fn apply(&self, channel: usize, value: f64) -> f64 {
        value * self.scalings[channel][0] + self.scalings[channel][1]
    }

    /// The value, on the source's scale, of a sample that the output holds.
    fn undo(&self, channel: usize, stored: &[u8]) -> f64 {
        (self.element.read(stored) - self.scalings[channel][1]) / self.scalings[channel][0]
    }
}

/// How the samples of an array are filtered.
#[derive(Clone, Copy)]
pub(crate) struct Filtering<'a> {
    pub source: ArrayView<'a>,
    pub alpha: Alpha,
    pub fills: &'a [f64],
    /// As the array's type holds it.
    pub nodata: Option<f64>,
    pub onto: bool,
    pub linear_light: bool,
    pub conversion: Option<&'a Conversion>,
}

impl Filtering<'_> {
    pub fn draw(
        &self,
        backend: Backend<'_>,
        block: &Block,
        band: &mut Band<'_>,
        stagings: &mut [Staging; 3],
    ) -> Result<()> {
        let is_covered = block.is_covered();
        // Most blocks have no missing sample and show no fill, and are then several times as quick without the pairs.
        if self.nodata.is_some_and(|nodata| is_covered && self.alpha == Alpha::None && !self.may_miss(block, nodata)) {
            return Self { nodata: None, ..*self }.draw(backend, block, band, stagings);
        }
        let ([window, drawn, coverage], shows_fill) =
            (stagings, !(self.onto || is_covered && self.alpha == Alpha::None));
        let is_masked = self.nodata.is_some() || (shows_fill && self.fills.iter().any(|fill| !fill.is_finite()));
        if is_masked {
            (window.format, coverage.format) =
                (PixelFormat::of(SampleType::F32, 1), PixelFormat::of(SampleType::F32, 1));
            bytemuck::cast_slice_mut(coverage.resized(block.rect.size)?).fill(f32::from(is_covered));
            if let (Some(size), false) = (block.window, is_covered) {
                bytemuck::cast_slice_mut(window.resized(size.map(|span| span.len))?).fill(1f32);
                block.draw(backend, window, coverage, false)?;
            }
        }
        let native = self.source.element().sample_type().filter(|_| !is_masked && self.conversion.is_none());
        let width = if self.nodata.is_some() { 2 } else { 1 };
        for first in (0..self.source.channels()).step_by(4 / width) {
            let channels = first..self.source.channels().min(first + 4 / width);
            window.format =
                PixelFormat::of(native.unwrap_or(SampleType::F32), channels.len() * width).with_alpha(self.alpha);
            drawn.format = window.format;
            let spans = LazyCell::new(|| self.spans(channels.clone(), block));
            let scales =
                std::array::from_fn(|place| self.scale(first + place, channels.end, (block, &|| spans[place]), band));
            let group = Group { of: self, channels: channels.clone(), is_native: native.is_some(), scales };
            let shows = self.onto
                || group.channels.clone().any(|channel| group.scale(channel).apply(self.fills[channel]) != 0.0);
            let has_backdrop = !is_masked && shows && !(is_covered && self.alpha == Alpha::None);
            match (has_backdrop, block.window) {
                (true, _) => group.lay_backdrop(block, band, drawn)?,
                (false, None) => drawn.resized(block.rect.size)?.fill(0),
                (false, Some(_)) => {}
            }
            if block.window.is_some() {
                group.gather(block, window)?;
                block.draw(backend, window, drawn, has_backdrop)?;
            }
            match is_masked {
                true => group.scatter_masked(block, band, drawn, bytemuck::cast_slice(coverage.bytes())),
                false => group.scatter(block, band, drawn),
            }
        }
        Ok(())
    }

    /// The scale of one channel of a group that ends before `end`. `span` gives the values that the block reads.
    fn scale(
        &self,
        channel: usize,
        end: usize,
        (block, span): (&Block, &dyn Fn() -> Span),
        band: &mut Band<'_>,
    ) -> Scale {
        let element = self.source.element();
        let is_wide = element.bytes() >= 4 && element != Element::F32;
        match () {
            () if channel >= end => Scale::Same,
            () if self.alpha != Alpha::None && channel + 1 == end => Scale::Unit(element.white()),
            () if self.linear_light && !element.is_float() => Scale::Linear(element.white()),
            // Premultiplied colour is added to its backdrop, so its zero has to stay where it is.
            () if is_wide && self.alpha != Alpha::Premultiplied && block.window.is_some() => {
                let backdrop = || {
                    let (step, [width, height]) = (band.shape.strides.pixel, block.rect.size.map(|side| side as usize));
                    let mut range = Span::EMPTY;
                    for y in 0..if self.onto && self.conversion.is_none() { height } else { 0 } {
                        range.take_in(element, band.row(block, y, channel), step, width, None);
                    }
                    range.with(self.fills[channel]).magnitude()
                };
                Scale::around(span(), backdrop)
            }
            () => Scale::Same,
        }
    }

    /// Whether the samples of these channels lie one after another along a row.
    fn is_run(&self, channels: &Range<usize>) -> bool {
        let (strides, sample) = (self.source.shape.strides, self.source.element().bytes());
        strides.pixel == channels.len() * sample && (channels.len() == 1 || strides.channel == sample)
    }

    /// The bytes from a channel's first sample in each run of pixels that a block reads, and the pixels in that run.
    fn lines(&self, channel: usize, block: &Block) -> impl Iterator<Item = (&[u8], usize)> + use<'_> {
        let (rows, runs) = block.runs();
        let of_row = move |y| runs.clone().into_iter().filter(|run| !run.is_empty()).map(move |run| (y, run));
        rows.flat_map(of_row).map(move |(y, run)| (self.source.at([run.start, y], channel), run.len()))
    }

    /// Whether a sample that the block reads is `nodata`, unless it would be slow to tell.
    fn may_miss(&self, block: &Block, nodata: f64) -> bool {
        let (all, step) = (0..self.source.channels(), self.source.shape.strides.pixel);
        let planes = if self.is_run(&all) { 0..1 } else { all.clone() };
        let misses =
            |(bytes, pixels): (&[u8], usize)| runs::has_nodata(self.source.element(), &bytes[..pixels * step], nodata);
        !(self.is_run(&all) || self.is_run(&(0..1)))
            || planes.into_iter().any(|plane| self.lines(plane, block).any(misses))
    }

    /// The values of each of these channels that a block reads.
    fn spans(&self, channels: Range<usize>, block: &Block) -> [Span; 4] {
        let (element, step, mut spans) = (self.source.element(), self.source.shape.strides.pixel, [Span::EMPTY; 4]);
        if self.nodata.is_none() && self.is_run(&channels) {
            let runs = self.lines(channels.start, block).map(|(bytes, pixels)| &bytes[..pixels * step]);
            return runs::spans(element, runs, channels.len());
        }
        for (channel, span) in channels.zip(&mut spans) {
            self.lines(channel, block)
                .for_each(|(bytes, pixels)| span.take_in(element, bytes, step, pixels, self.nodata));
        }
        spans
    }
}

/// Some channels that are warped as one picture.
struct Group<'a> {
    of: &'a Filtering<'a>,
    channels: Range<usize>,
    is_native: bool,
    scales: [Scale; 4],
}

impl Group<'_> {
    fn scale(&self, channel: usize) -> Scale {
        self.scales[channel - self.channels.start]
    }

    /// Converts one channel of some pixels that are `step` bytes apart, to fill a line of the picture.
    fn read(&self, channel: usize, (from, step): (&[u8], usize), line: &mut [u8], format: PixelFormat) {
        let (place, sample) = (channel - self.channels.start, format.sample().bytes());
        if self.is_native {
            let count = line.len() / format.bytes();
            return copy_strided((from, step), (&mut line[place * sample..], format.bytes()), sample, count);
        }
        let (scale, pixels) =
            (self.scale(channel), bytemuck::cast_slice_mut::<u8, f32>(line).chunks_exact_mut(format.channels()));
        for_element!(self.of.source.element(), <T> for (x, pixel) in pixels.enumerate() {
            let value = bytemuck::pod_read_unaligned::<T>(&from[x * step..][..size_of::<T>()]).value();
            match self.of.nodata {
                None => pixel[place] = scale.apply(value),
                Some(nodata) if is_nodata(value, nodata) => pixel[2 * place..][..2].fill(0.0),
                Some(_) => pixel[2 * place..][..2].copy_from_slice(&[scale.apply(value), 1.0]),
            }
        });
    }

    fn gather(&self, block: &Block, window: &mut Staging) -> Result<()> {
        let (source, format, strides) = (&self.of.source, window.format, self.of.source.shape.strides);
        let is_run = !self.is_native && self.of.nodata.is_none() && self.of.is_run(&self.channels);
        let scaling = Scaling::of(&self.scales[..self.channels.len()]).filter(|_| is_run);
        block.gather(source, self.channels.start, window, |from, line| {
            if let Some(scaling) = &scaling {
                return scaling.convert(source.element(), from, bytemuck::cast_slice_mut(line));
            }
            if self.is_native && strides.channel == format.sample().bytes() {
                let count = line.len() / format.bytes();
                return copy_strided((from, strides.pixel), (line, format.bytes()), format.bytes(), count);
            }
            for (place, channel) in self.channels.clone().enumerate() {
                self.read(channel, (&from[place * strides.channel..], strides.pixel), line, format);
            }
        })
    }

    /// Fills the picture with the output's own samples, or with the fill.
    fn lay_backdrop(&self, block: &Block, band: &mut Band<'_>, drawn: &mut Staging) -> Result<()> {
        let (format, step) = (drawn.format, band.shape.strides.pixel);
        let stride = block.rect.size[0] as usize * format.bytes();
        let lines = drawn.resized(block.rect.size)?;
        for (y, line) in lines.chunks_exact_mut(stride).enumerate().take(if self.of.onto { usize::MAX } else { 1 }) {
            for channel in self.channels.clone() {
                if let Some(to) = self.of.conversion.filter(|_| self.of.onto) {
                    let (stored, scale) = (band.row(block, y, channel), self.scale(channel));
                    let pixels = bytemuck::cast_slice_mut::<u8, f32>(line).chunks_exact_mut(format.channels());
                    for (x, pixel) in pixels.enumerate() {
                        pixel[channel - self.channels.start] = scale.apply(to.undo(channel, &stored[x * step..]));
                    }
                    continue;
                }
                let mut fill = [0; 8];
                self.of.source.element().write(self.of.fills[channel], &mut fill);
                self.read(
                    channel,
                    if self.of.onto { (band.row(block, y, channel), step) } else { (&fill, 0) },
                    line,
                    format,
                );
            }
        }
        if !self.of.onto {
            let (first, rest) = lines.split_at_mut(stride);
            rest.chunks_exact_mut(stride).for_each(|line| line.copy_from_slice(first));
        }
        Ok(())
    }

    fn scatter(&self, block: &Block, band: &mut Band<'_>, drawn: &Staging) {
        let (format, strides, count) = (drawn.format, band.shape.strides, block.rect.size[0] as usize);
        let (sample, element) = (format.sample().bytes(), self.of.source.element());
        for (y, line) in drawn.bytes().chunks_exact(drawn.stride()).enumerate() {
            if self.is_native && strides.channel == sample {
                copy_strided(
                    (line, format.bytes()),
                    (band.row(block, y, self.channels.start), strides.pixel),
                    format.bytes(),
                    count,
                );
                continue;
            }
            for (place, channel) in self.channels.clone().enumerate() {
                let (output, scale) = (band.row(block, y, channel), self.scale(channel));
                if self.is_native {
                    copy_strided((&line[place * sample..], format.bytes()), (output, strides.pixel), sample, count);
                    continue;
                }
                let pixels = bytemuck::cast_slice::<u8, f32>(line).chunks_exact(format.channels());
                if let Some(to) = self.of.conversion {
                    for (x, drawn) in pixels.map(|pixel| pixel[place]).enumerate() {
                        let output = &mut output[x * strides.pixel..];
                        let under = if self.of.onto { to.undo(channel, output) } else { self.of.fills[channel] };
                        match drawn == scale.apply(under) {
                            true if self.of.onto => {}
                            true => to.element.write(to.apply(channel, under), output),
                            false => to.element.write(to.apply(channel, scale.undo(drawn)), output),
                        }
                    }
                    continue;
                }
                for_element!(element, <T> for (x, pixel) in pixels.enumerate() {
                    let output = &mut output[x * strides.pixel..][..size_of::<T>()];
                    // A backdrop that came through unchanged keeps the bits that `f32` lacks.
                    let under = if self.of.onto { bytemuck::pod_read_unaligned(output) } else { T::nearest(self.of.fills[channel]) };
                    let is_backdrop = size_of::<T>() >= 4 && scale.apply(under.value()) == pixel[place];
                    output.copy_from_slice(bytemuck::bytes_of(&if is_backdrop { under } else { T::nearest(scale.undo(pixel[place])) }));
                });
            }
        }
    }

    fn scatter_masked(&self, block: &Block, band: &mut Band<'_>, drawn: &Staging, coverage: &[f32]) {
        let Filtering { nodata, alpha, fills, onto, conversion, .. } = *self.of;
        let element = conversion.map_or(self.of.source.element(), |to| to.element);
        let (channels, width, spacing) =
            (drawn.format.channels(), block.rect.size[0] as usize, band.shape.strides.pixel);
        let lines = bytemuck::cast_slice::<u8, f32>(drawn.bytes()).chunks_exact(width * channels);
        for (y, (line, coverage)) in lines.zip(coverage.chunks_exact(width)).enumerate() {
            for (place, channel) in self.channels.clone().enumerate() {
                let (output, scale, fill) = (band.row(block, y, channel), self.scale(channel), fills[channel]);
                // Straight colour comes back plain. Everything else has been multiplied by the coverage.
                let is_plain = alpha == Alpha::Straight && place + 1 < channels;
                let value = |pixel: &[f32], covered: f32| match nodata {
                    Some(_) => (covered >= 0.5 && 2.0 * pixel[2 * place + 1] >= covered)
                        .then(|| pixel[2 * place] / pixel[2 * place + 1]),
                    None if covered == 0.0 => None,
                    None if fill.is_finite() && !is_plain => Some(pixel[place] + (1.0 - covered) * scale.apply(fill)),
                    None => (covered >= 0.5).then(|| if is_plain { pixel[place] } else { pixel[place] / covered }),
                };
                for_element!(element, <T> for (x, (pixel, &covered)) in line.chunks_exact(channels).zip(coverage).enumerate() {
                    if let Some(value) = value(pixel, covered).map(|value| scale.undo(value)).or((!onto).then_some(fill)) {
                        let value = conversion.map_or(value, |to| to.apply(channel, value));
                        output[x * spacing..][..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&T::nearest(value)));
                    }
                });
            }
        }
    }
}
