//! A still picture that is drawn onto the planes of a video, with its alpha.

use std::borrow::Cow;

use super::convert::to_luma;
use crate::batch::error::Result;
use crate::files::{About, Stored};
use crate::video::{FrameFormat, FrameMut};
use crate::{Color, Homography, Image, PixelFormat, Ran, SampleType, Task, Warp, Warper};

/// For each plane, the picture at its full size as that plane's value and alpha.
pub struct Layers {
    layers: Vec<Image>,
    format: FrameFormat,
    /// The map from the stored pixels to the upright picture, and the size of that.
    to_upright: Homography,
    upright: [u32; 2],
}

impl Layers {
    /// The format states its colour matrix, and is not NV12.
    pub fn new(picture: &Stored, format: FrameFormat) -> Result<Self> {
        let image = picture.pixels.as_image(&mut picture.about.description.clone())?;
        let image = picture.about.convert(&image, &About::default())?.unwrap_or(Cow::Borrowed(&image));
        let colors = image.view().convert(PixelFormat::of(SampleType::U16, 4))?;
        let mut layers = Vec::new();
        for plane in 0..format.planes() {
            let mut layer = Image::new(image.size(), PixelFormat::of(format.pixel(plane).sample(), 2))?;
            let pixel_bytes = layer.format().bytes();
            let pixels = colors.samples::<u16>().unwrap_or_default().as_chunks().0;
            for (stored, &[red, green, blue, alpha]) in layer.as_bytes_mut().chunks_mut(pixel_bytes).zip(pixels) {
                let color = [red, green, blue].map(|sample| f64::from(sample) / f64::from(u16::MAX));
                let value = format.encode(color, 0)[plane] as u16;
                match format.depth {
                    8 => stored.copy_from_slice(&[value as u8, (f32::from(alpha) / 257.0).round() as u8]),
                    _ => stored.copy_from_slice([value, alpha].map(u16::to_ne_bytes).as_flattened()),
                }
            }
            layers.push(layer);
        }
        Ok(Self { layers, format, to_upright: picture.orientation.homography(image.size())?, upright: picture.size() })
    }

    pub fn draw(&self, warper: &Warper, output: &mut [u8], warp: &Warp, masks: &[Image]) -> Result<Ran> {
        let (format, warp) = (self.format, warp.of_other_pixels(&self.to_upright, self.upright)?);
        let mut frame = FrameMut::packed(output, warp.size(), format)?;
        let mut tasks = Vec::new();
        for (index, (layer, plane)) in self.layers.iter().zip(&mut frame.planes).enumerate() {
            let homography = warp.homography.then(&to_luma(format, index)?.inverse())?;
            let warp = Warp { homography, size: plane.size(), ..warp }.background(Color::TRANSPARENT);
            tasks.push(Task::onto(layer.view(), plane.reborrow(), &warp)?);
        }
        let ran = warper.warp_many(&mut Task::masked(tasks, masks)?)?;
        frame.limit_to_depth();
        Ok(ran)
    }
}
