//! Bringing pictures and other frames into the format of a frame, so that one can be drawn onto the other.

use super::Warper;
use crate::video::{Chroma, Frame, FrameFormat};
use crate::{Border, Image, ImageView, PixelFormat, Result, SampleType, Warp};

impl Warper {
    /// Replaces `bytes` with a frame in another depth, range, colour matrix or layout of chroma. Neither format is NV12.
    ///
    /// Each new plane is a weighted sum of the old ones, which are first sampled on its grid.
    pub(crate) fn recode(&self, frame: &Frame<'_>, to: FrameFormat, bytes: &mut Vec<u8>) -> Result<()> {
        /// A plane with less weight than this cannot move a sample of 16 bits.
        const NEGLIGIBLE: f64 = 1e-9;
        let (from, size) = (frame.format, frame.size());
        bytes.clear();
        for (plane, weights) in from.recoding(to, size[1]).into_iter().enumerate().take(to.planes()) {
            let grid = to.plane_size(plane, size);
            let mut sums = vec![weights[3] as f32; grid[0] as usize * grid[1] as usize];
            for (old, &samples) in frame.planes.iter().enumerate().filter(|(old, _)| weights[*old].abs() > NEGLIGIBLE) {
                let map = from.luma_map(old)?.then(&to.luma_map(plane)?.inverse())?;
                let sampled = self.warp(samples, &Warp::new(map, grid)?.border(Border::Clamp))?;
                add_samples(&mut sums, &sampled, weights[old] as f32);
            }
            sums.into_iter().for_each(|sum| push_sample(bytes, to, sum));
        }
        Ok(())
    }

    /// A frame as 16-bit RGB. Its format states its colour matrix, and is not NV12.
    pub(crate) fn picture_of_frame(&self, frame: &Frame<'_>) -> Result<Image> {
        let (mut whole, size, mut bytes) = (frame.format.depth(16)?, frame.size(), Vec::new());
        whole.chroma = Chroma::Yuv444;
        self.recode(frame, whole, &mut bytes)?;
        let (samples, rows) = (bytes.as_chunks().0, whole.decoding(size[1]));
        let mut picture = Image::new(size, PixelFormat::of(SampleType::U16, 3))?;
        for (index, pixel) in picture.samples_mut::<u16>().unwrap_or_default().as_chunks_mut().0.iter_mut().enumerate()
        {
            let [luma, blue, red] =
                [0, 1, 2].map(|plane| f64::from(u16::from_ne_bytes(samples[plane * samples.len() / 3 + index])));
            *pixel = rows.map(|row| ((row[0] * luma + row[1] * blue + row[2] * red + row[3]) * 65_535.0 + 0.5) as u16);
        }
        Ok(picture)
    }

    /// A picture as the packed planes of one frame. The format states its colour matrix.
    pub(crate) fn frame_of_picture(&self, picture: ImageView<'_>, format: FrameFormat) -> Result<Vec<u8>> {
        let mut colors = picture.convert(PixelFormat::of(SampleType::F32, 3))?;
        for pixel in bytemuck::cast_slice_mut::<u8, [f32; 3]>(colors.as_bytes_mut()) {
            *pixel = format.encode(pixel.map(f64::from), 0).map(|value| value as f32);
        }
        let mut bytes = Vec::new();
        for plane in 0..format.planes() {
            let (size, channels) = (format.plane_size(plane, picture.size()), format.pixel(plane).channels());
            let sampled =
                self.warp(&colors, &Warp::new(format.luma_map(plane)?.inverse(), size)?.border(Border::Clamp))?;
            for pixel in bytemuck::cast_slice::<u8, f32>(sampled.as_bytes()).chunks(3) {
                pixel[plane..plane + channels].iter().for_each(|&value| push_sample(&mut bytes, format, value));
            }
        }
        Ok(bytes)
    }
}

/// Appends a value as a sample of this format.
fn push_sample(bytes: &mut Vec<u8>, format: FrameFormat, value: f32) {
    let stored = ((value + 0.5) as u16).min(u16::MAX >> (16 - format.depth));
    if format.depth > 8 { bytes.extend(stored.to_ne_bytes()) } else { bytes.push(stored as u8) }
}

fn add_samples(sums: &mut [f32], plane: &Image, weight: f32) {
    match plane.samples::<u16>() {
        Some(deep) => sums.iter_mut().zip(deep).for_each(|(sum, &sample)| *sum += weight * f32::from(sample)),
        None => sums.iter_mut().zip(plane.as_bytes()).for_each(|(sum, &sample)| *sum += weight * f32::from(sample)),
    }
}
