//! Mosaics of samples that no image holds: other types, more channels, or a value for no data.
//!
//! A few channels at a time are blended as an image of floats over nothing. Its alpha then says how much of each pixel the
//! pictures cover, and so how it is laid over the output.

use std::ops::Range;

use rayon::prelude::*;

use super::Warper;
use crate::array::copying::is_nodata;
use crate::array::{Array, ArrayOptions, ArrayView, ArrayViewMut, Element};
use crate::blocks::{Arena, Samples, Terms, WindowSource, part_size, parts};
use crate::mosaic::{Layer, LayerSource, refused};
use crate::plan::Rect;
use crate::raster::{area, linear_to_srgb, srgb_to_linear};
use crate::{Alpha, Color, Image, Request, Result};

/// Which channels are blended together, and how their samples become floats.
#[derive(Clone)]
struct Group {
    channels: Range<usize>,
    element: Element,
    nodata: Option<f64>,
    /// Integers are decoded from sRGB.
    is_linear: bool,
}

impl Group {
    fn read(&self, pixel: &[u8], channel: usize) -> f64 {
        self.element.read(&pixel[channel * self.element.bytes()..])
    }

    fn decoded(&self, value: f64) -> f64 {
        if self.is_linear { srgb_to_linear(value / self.element.white()) } else { value }
    }

    fn encoded(&self, value: f64) -> f64 {
        if self.is_linear { linear_to_srgb(value.clamp(0.0, 1.0)) * self.element.white() } else { value }
    }

    /// What the floats are made of, given what the samples are. A missing sample gets an alpha of 0.
    fn floats(&self, alpha: Alpha) -> Samples {
        let alpha = if self.nodata.is_some() { Alpha::Straight } else { alpha };
        Samples { channels: self.channels.len() + usize::from(alpha != Alpha::None), element: Element::F32, alpha }
    }

    /// Lays one blended pixel, with straight alpha, over a pixel of the output.
    fn lay(&self, blended: &[f32], pixel: &mut [u8], alpha: Alpha) {
        let (cover, white) = (f64::from(blended[self.channels.len()]).clamp(0.0, 1.0), self.element.white());
        if cover == 0.0 {
            return;
        }
        let alpha = if self.nodata.is_some() { Alpha::None } else { alpha };
        let under = if alpha == Alpha::None { 1.0 } else { self.read(pixel, self.channels.end) / white };
        let total = cover + under * (1.0 - cover);
        for (channel, &value) in self.channels.clone().zip(blended) {
            let (value, old) = (f64::from(value), self.decoded(self.read(pixel, channel)));
            let new = match alpha {
                // What stands for nothing is not blended in.
                _ if self.nodata.is_some() || !old.is_finite() => (cover >= 0.5).then_some(value),
                Alpha::Straight => Some((value * cover + old * (total - cover)) / total),
                _ => Some(value * cover + old * (1.0 - cover)),
            };
            new.into_iter()
                .for_each(|new| self.element.write(self.encoded(new), &mut pixel[channel * self.element.bytes()..]));
        }
        if alpha != Alpha::None {
            self.element.write(total * white, &mut pixel[self.channels.end * self.element.bytes()..]);
        }
    }
}

/// One group of a picture's channels, as floats.
struct Floats<'a> {
    source: &'a dyn WindowSource,
    group: &'a Group,
}

impl WindowSource for Floats<'_> {
    fn size(&self) -> [u32; 2] {
        self.source.size()
    }

    fn samples(&self) -> Samples {
        self.group.floats(self.source.samples().alpha)
    }

    fn read(&self, origin: [u32; 2], mut window: ArrayViewMut<'_>) -> Result<()> {
        let (whole, samples, group) = (Rect { origin, size: window.size() }, self.source.samples(), self.group);
        let (nodata, colors) = (group.nodata.map(|nodata| group.element.rounded(nodata)), group.channels.len());
        for part in parts(self, whole) {
            let mut stored = Array::new(part.size, samples.channels, samples.element)?.with_alpha(samples.alpha);
            self.source.read(part.origin, stored.view_mut())?;
            let mut floats = window.part(Rect { origin: part.origin_within(whole), ..part });
            let pixels = floats.rows_mut().flat_map(|row| row.chunks_exact_mut(self.samples().bytes() as usize));
            for (from, to) in stored.as_bytes().chunks_exact(samples.bytes() as usize).zip(pixels) {
                let is_missing = nodata.is_some_and(|nodata| is_nodata(group.read(from, group.channels.start), nodata));
                for (place, bytes) in to.as_chunks_mut().0.iter_mut().enumerate() {
                    let value = match () {
                        () if is_missing => 0.0,
                        () if place < colors => group.decoded(group.read(from, group.channels.start + place)),
                        () if nodata.is_some() => 1.0,
                        () => group.read(from, samples.channels - 1) / group.element.white(),
                    };
                    *bytes = (value as f32).to_ne_bytes();
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> u64 {
        self.source.overhead() + area(part_size(self)) * self.source.samples().bytes()
    }

    fn tile(&self) -> Option<[u32; 2]> {
        self.source.tile().or(self.source.as_array().map(|_| [1, 1]))
    }
}

impl Warper {
    /// Draws one rectangle of the canvas into an interleaved output of its size.
    pub(super) fn draw_band_mosaic(
        &self,
        layers: &[Layer<'_>],
        (rect, mut output): (Rect, ArrayViewMut<'_>),
        options: &ArrayOptions,
        arena: &mut Arena,
        terms: Terms<'_>,
    ) -> Result<()> {
        let (shape, canvas, nodata) = (output.shape, layers[0].request, options.nodata);
        let (element, alpha) = (shape.element, options.alpha(&shape));
        let colors = |samples: Samples| if nodata.is_some() { samples.channels } else { samples.colors() };
        let count = shape.channels - usize::from(alpha != Alpha::None);
        let is_unlike = |it: Samples| (it.element, colors(it)) != (element, count);
        if let Some(index) = layers.iter().map(Layer::samples).position(is_unlike) {
            return Err(refused(format!("picture {index} lacks the output's {count} channels of {element}")));
        }
        if !canvas.onto {
            let mut fill = vec![0; shape.strides.pixel];
            let fills = options.fills(&shape, canvas.sampling().background)?;
            fill.chunks_mut(element.bytes()).zip(fills).for_each(|(bytes, value)| element.write(value, bytes));
            output
                .rows_mut()
                .flat_map(|row| row.chunks_exact_mut(fill.len()))
                .for_each(|pixel| pixel.copy_from_slice(&fill));
        }

        // An image has one colour or three. Each channel has gaps of its own, and so needs an alpha of its own.
        let (in_threes, is_linear) =
            (if nodata.is_some() { 0 } else { count / 3 * 3 }, canvas.sampling().linear_light && !element.is_float());
        let ranges =
            (0..in_threes).step_by(3).map(|first| first..first + 3).chain((in_threes..count).map(|it| it..it + 1));
        let groups = Vec::from_iter(ranges.map(|channels| Group { channels, element, nodata, is_linear }));
        let images = Vec::from_iter(layers.iter().map(|layer| match layer.source {
            LayerSource::InMemory(image) => Ok(ArrayView::from(image)),
            LayerSource::Windows(source) => Err(source),
        }));
        let side = (terms.quarters(1).memory / size_of::<[f32; 4]>() as u64).isqrt().clamp(1, 1 << 12) as u32;
        let of_group = |pixels: f64| (terms.progress)(pixels / groups.len() as f64);
        for group in &groups {
            let sources = images.iter().map(|image| image.as_ref().map_or_else(|&source| source, |array| array as _));
            let sources = Vec::from_iter(sources.map(|source| Floats { source, group }));
            let layers = Vec::from_iter(layers.iter().zip(&sources).map(|(layer, source)| Layer {
                source: LayerSource::Windows(source),
                request: Request { onto: false, ..layer.request.background(Color::TRANSPARENT) },
                ..*layer
            }));
            let format =
                group.floats(Alpha::Straight).format().ok_or_else(|| refused("its channels fit no image".into()))?;
            let mosaic = self.arrange(&layers, format, Terms { progress: &of_group, ..terms.quarters(3) })?;
            for cell in rect.cells([side; 2]) {
                let mut blended = Image::new(cell.size, format)?;
                self.draw_mosaic(&mosaic, cell, blended.view_mut(), arena)?;
                let mut part = output.part(Rect { origin: cell.origin_within(rect), ..cell });
                let rows = Vec::from_iter(blended.view().rows().zip(part.rows_mut()));
                let lay = |(from, to): (&[u8], &mut [u8])| {
                    let from = bytemuck::cast_slice(from).chunks_exact(format.channels());
                    from.zip(to.chunks_exact_mut(shape.strides.pixel))
                        .for_each(|(from, to)| group.lay(from, to, alpha));
                };
                self.host().install(|| rows.into_par_iter().for_each(lay));
            }
        }
        Ok(())
    }
}
