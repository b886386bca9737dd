//! A picture with alpha that is drawn onto the planes of a frame.

use super::{ChromaGrid, FrameFormat, FrameMut};
use crate::{Alpha, Color, Image, ImageView, PixelFormat, Request, Result, SampleType, Task};

/// For each plane, the picture at its full size, as that plane's value and alpha.
pub(crate) struct Overlay {
    layers: Vec<Image>,
    format: FrameFormat,
}

impl Overlay {
    /// The format states its colour matrix, and is not NV12.
    pub fn new(picture: ImageView<'_>, format: FrameFormat) -> Result<Self> {
        let layer = |plane| Image::new(picture.size(), PixelFormat::of(format.pixel(plane).sample(), 2));
        let mut overlay = Self { layers: (0..format.planes()).map(layer).collect::<Result<_>>()?, format };
        overlay.refill(picture).map(|()| overlay)
    }

    /// Takes another picture of the same size.
    pub fn refill(&mut self, picture: ImageView<'_>) -> Result<()> {
        let sample = if picture.format().sample() == SampleType::U8 { SampleType::U8 } else { SampleType::U16 };
        let wanted = PixelFormat::of(sample, 4).with_alpha(Alpha::Straight);
        let converted = (picture.format() != wanted).then(|| picture.convert(wanted)).transpose()?;
        let (picture, most) = (converted.as_ref().map_or(picture, Image::view), ((1 << self.format.depth) - 1) as f32);
        for (layer, weights) in self.layers.iter_mut().zip(self.format.encoding(picture.size()[1])) {
            let ([red, green, blue, black], opaque) = (weights.map(|it| it as f32), layer.format().sample().unit());
            let pixel = |color: [f32; 4]| {
                let [r, g, b, alpha] = color.map(|value| value * sample.unit().recip());
                [(black + red * r + green * g + blue * b).min(most) + 0.5, alpha * opaque + 0.5]
            };
            let is_deep = layer.format().sample() != SampleType::U8;
            for (from, to) in picture.rows().zip(layer.view_mut().rows_mut()) {
                let shallow = || from.as_chunks::<4>().0.iter().map(|it| pixel(it.map(f32::from)));
                let deep = || {
                    let samples = from.as_chunks::<8>().0.iter().map(|&it| bytemuck::cast::<_, [u16; 4]>(it));
                    samples.map(|it| pixel(it.map(f32::from)))
                };
                if sample == SampleType::U8 { store(shallow(), to, is_deep) } else { store(deep(), to, is_deep) }
            }
        }
        Ok(())
    }

    /// A task for each plane of the frame, which is drawn onto.
    pub fn tasks<'a>(
        &'a self,
        frame: &'a mut FrameMut<'_>,
        request: &Request<'a>,
        grid: &'a ChromaGrid,
    ) -> Result<Vec<Task<'a>>> {
        let request = request.background(Color::TRANSPARENT).onto();
        let planes = self.layers.iter().zip(&mut frame.planes).enumerate();
        planes
            .map(|(index, (layer, plane))| {
                Task::new(layer.view(), plane.reborrow(), grid.for_plane(&request, self.format, index)?)
            })
            .collect()
    }
}

/// Rounds pairs of a value and alpha down, into a row of 8 or 16 bits.
fn store(pairs: impl Iterator<Item = [f32; 2]>, row: &mut [u8], is_deep: bool) {
    if is_deep {
        let pixels = row.as_chunks_mut::<4>().0.iter_mut();
        pixels.zip(pairs).for_each(|(to, pair)| *to = bytemuck::cast(pair.map(|value| value as u16)));
    } else {
        row.as_chunks_mut().0.iter_mut().zip(pairs).for_each(|(to, pair)| *to = pair.map(|value| value as u8));
    }
}
