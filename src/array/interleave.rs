//! Interleaving a row of up to four channels.

use super::blocks::copy_strided;
use super::view::Shape;

/// Fills `line` with the pixels that begin at `from`, in an array of this shape.
pub(crate) fn interleave(from: &[u8], shape: &Shape, line: &mut [u8]) {
    let (sample, strides) = (shape.element.bytes(), shape.strides);
    match (strides.pixel == sample, sample, shape.channels) {
        (true, 1, 3) => from_planes::<1, 3>(from, strides.channel, line),
        (true, 2, 3) => from_planes::<2, 3>(from, strides.channel, line),
        (true, 4, 2) => from_planes::<4, 2>(from, strides.channel, line),
        (true, 4, 3) => from_planes::<4, 3>(from, strides.channel, line),
        (true, 1, 4) => from_planes::<1, 4>(from, strides.channel, line),
        (true, 4, 4) => from_planes::<4, 4>(from, strides.channel, line),
        (.., channels) => {
            let (pixel, count) = (sample * channels, line.len() / (sample * channels));
            for channel in 0..channels {
                let from = (&from[channel * strides.channel..], strides.pixel);
                copy_strided(from, (&mut line[channel * sample..], pixel), sample, count);
            }
        }
    }
}

fn from_planes<const SAMPLE: usize, const C: usize>(from: &[u8], step: usize, line: &mut [u8]) {
    let pixels = line.as_chunks_mut::<SAMPLE>().0.as_chunks_mut::<C>().0;
    let planes: [&[[u8; SAMPLE]]; C] =
        std::array::from_fn(|channel| &from[channel * step..].as_chunks().0[..pixels.len()]);
    for (x, pixel) in pixels.iter_mut().enumerate() {
        *pixel = std::array::from_fn(|channel| planes[channel][x]);
    }
}
