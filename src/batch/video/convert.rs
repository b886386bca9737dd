//! A frame in another depth, range, colour matrix or layout of chroma, for drawing one video onto another.

use crate::batch::error::Result;
use crate::video::{Frame, FrameFormat};
use crate::{Border, Homography, Image, ImageView, Warp, Warper};

/// The map from the samples of a plane to the pixels of luma.
pub fn to_luma(format: FrameFormat, plane: usize) -> Result<Homography> {
    let [scale, shift] = format.to_luma(plane);
    Ok(Homography::from_scale(scale)?.then(&Homography::from_translation(shift)?)?)
}

/// Appends a value as a sample of this format.
pub fn push_sample(bytes: &mut Vec<u8>, format: FrameFormat, value: f32) {
    let stored = ((value + 0.5) as u16).min(u16::MAX >> (16 - format.depth));
    if format.depth > 8 { bytes.extend(stored.to_le_bytes()) } else { bytes.push(stored as u8) }
}

fn add_samples(sums: &mut [f32], plane: ImageView<'_>, weight: f32) {
    let is_deep = plane.format().bytes() > 1;
    for (sums, row) in sums.chunks_mut(plane.size()[0] as usize).zip(plane.rows()) {
        if is_deep {
            let samples = row.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes));
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += weight * f32::from(sample));
        } else {
            sums.iter_mut().zip(row).for_each(|(sum, &sample)| *sum += weight * f32::from(sample));
        }
    }
}

/// Each new plane is a weighted sum of the old ones, which are first sampled on its grid. Neither format is NV12.
pub fn convert(warper: &Warper, frame: &Frame<'_>, to: FrameFormat, bytes: &mut Vec<u8>) -> Result<()> {
    /// A plane with less weight than this cannot move a sample of 16 bits.
    const NEGLIGIBLE: f64 = 1e-9;
    let (from, size) = (frame.format, frame.size());
    bytes.clear();
    for (plane, weights) in from.recoding(to, size[1]).into_iter().enumerate().take(to.planes()) {
        let grid = to.plane_size(plane, size);
        let mut sums = vec![weights[3] as f32; grid[0] as usize * grid[1] as usize];
        for (old, &samples) in frame.planes.iter().enumerate().filter(|(old, _)| weights[*old].abs() > NEGLIGIBLE) {
            let map = to_luma(from, old)?.then(&to_luma(to, plane)?.inverse())?;
            let sampled: Image = warper.warp(samples, &Warp::new(map, grid)?.border(Border::Clamp))?;
            add_samples(&mut sums, sampled.view(), weights[old] as f32);
        }
        sums.into_iter().for_each(|sum| push_sample(bytes, to, sum));
    }
    Ok(())
}
