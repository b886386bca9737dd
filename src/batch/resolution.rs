//! The resolution of an output: as asked for, that of a sheet, or the source's where that still holds.

use glam::DVec2;

use super::Recipe;
use crate::Homography;
use crate::files::is_placeholder;

/// Scales that differ by less than this share are the same, as when a scan is straightened by hand.
const TOLERANCE: f64 = 0.02;

fn is_near(first: f64, second: f64) -> bool {
    (first / second - 1.0).abs() <= TOLERANCE
}

impl Recipe {
    /// The resolution that the options ask for, for an output of this size.
    pub(super) fn resolution(&self, size: [u32; 2]) -> Option<[f64; 2]> {
        let of_paper = self.paper(size).map(|inches| {
            let [across, down] = [0, 1].map(|axis| f64::from(size[axis]) / inches[axis]);
            // The sides were rounded to whole pixels, which are still meant to be square.
            let (both, long) = (if size[0] > size[1] { across } else { down }, f64::from(size[0].max(size[1])));
            let both = if (both.round() / both - 1.0).abs() * long <= 0.5 { both.round() } else { both };
            if (across / down - 1.0).abs() * long <= 2.0 { [both; 2] } else { [across, down] }
        });
        self.dpi.map(|dpi| [dpi; 2]).or(of_paper)
    }
}

/// The resolution at which the output prints the source at its own size, if there is one.
///
/// There is where a step along each axis of the output is as long on the paper everywhere, and the two are at right angles.
pub(super) fn carried(resolution: [f64; 2], map: &Homography, size: [u32; 2]) -> Option<[f64; 2]> {
    let (back, size) = (map.inverse(), DVec2::from(size.map(f64::from)));
    let inches = |point: DVec2| Some(back.map_point(point)? / DVec2::from(resolution));
    let at = |point: DVec2| {
        let [across, down] = [inches(point + DVec2::X)? - inches(point)?, inches(point + DVec2::Y)? - inches(point)?];
        (across.normalize().dot(down.normalize()).abs() <= TOLERANCE).then(|| [across, down].map(DVec2::length_recip))
    };
    let middle = at(size / 2.0)?;
    for corner in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE] {
        at(corner * size).filter(|there| is_near(there[0], middle[0]) && is_near(there[1], middle[1]))?;
    }
    let kept = middle.map(|dots| resolution.into_iter().find(|&given| is_near(dots, given)));
    match kept {
        [Some(across), Some(down)] => Some([across, down]),
        _ => Some(middle).filter(|_| !is_placeholder(resolution)),
    }
}
