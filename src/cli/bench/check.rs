//! Checking a benchmark's pictures against the reference.

use crate::{Backend, Filter, Homography, Image, Result, Warp, Warper};

use super::workloads::Workload;

/// The reference is too slow for all of some outputs. It then draws this many rows, across their middle.
const BAND_ROWS: u32 = 32;

/// What the reference draws of each output, from a row on.
pub struct Expected(Vec<(u32, Image)>);

/// How far a result is from the reference.
pub struct Difference {
    pub levels: u8,
    pub decibels: f64,
}

/// With alpha, colours are compared as they would show: premultiplied.
fn shown(pixel: &[u8], is_premultiplied: bool) -> [u8; 4] {
    match *pixel {
        [r, g, b] => [r, g, b, 0],
        [r, g, b, a] => {
            let weight = if is_premultiplied { 255 } else { u32::from(a) };
            let [r, g, b] = [r, g, b].map(|color| ((u32::from(color) * weight + 127) / 255) as u8);
            [r, g, b, a]
        }
        _ => [0; 4],
    }
}

impl Expected {
    /// `source` has the size of the workload's.
    pub fn of(
        workload: &Workload,
        source: &Image,
        (filter, antialias): (Filter, bool),
        is_whole: bool,
    ) -> Result<Self> {
        let reference = Warper::builder().backend(Backend::Reference).build()?;
        let band = |warp: &Warp| {
            let [width, height] = warp.size();
            let rows = if is_whole { height } else { height.min(BAND_ROWS) };
            let top = (height - rows) / 2;
            let moved = warp.homography(source.size()).then(&Homography::from_translation([0.0, -f64::from(top)])?)?;
            Ok((top, reference.warp(source, &Warp::new(moved, [width, rows])?.filter(filter).antialias(antialias))?))
        };
        // Of many outputs, a few stand for the rest in the same way.
        let count = if is_whole { usize::MAX } else { BAND_ROWS as usize };
        workload.warps.iter().take(count).map(band).collect::<Result<_>>().map(Self)
    }

    pub fn difference(&self, outputs: &[Image], is_premultiplied: bool) -> Difference {
        let (mut levels, mut squares, mut count) = (0, 0.0, 0.0);
        for ((top, expected), output) in self.0.iter().zip(outputs) {
            let channels = output.format().channels();
            let got = output.as_bytes().chunks(channels).skip((top * output.size()[0]) as usize);
            for (got, expected) in got.zip(expected.as_bytes().chunks(channels)) {
                for (a, b) in shown(got, is_premultiplied).into_iter().zip(shown(expected, false)).take(channels) {
                    (levels, squares, count) =
                        (a.abs_diff(b).max(levels), squares + f64::from(a.abs_diff(b)).powi(2), count + 1.0);
                }
            }
        }
        Difference { levels, decibels: 10.0 * (255.0 * 255.0 * count / squares).log10() }
    }
}
