//! Where in the output the picture shows.

use glam::{DVec2, DVec3};

use super::Borders;
use crate::geometry::{Homography, Quad};

/// A pixel centre nearer to the horizon than this, in output pixels, is on it.
pub(crate) const HORIZON_GAP: f64 = 1e-6;

/// The horizon and the source's sides as lines in the output. A line's dot product with
/// (x, y, 1) is the distance in output pixels, positive towards the picture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub horizon: DVec3,
    /// Left, right, top and bottom. Infinitely far away unless the border is a colour.
    pub sides: [DVec3; 4],
}

/// The least and the greatest corner of a picture.
pub(crate) fn frame(size: [u32; 2]) -> [DVec2; 2] {
    [DVec2::ZERO, size.map(f64::from).into()]
}

impl Outline {
    /// Stands for an infinite distance, and is still finite in `f32`.
    const FAR: f64 = 1e12;

    pub fn new(homography: &Homography, [least, most]: [DVec2; 2], border: Borders) -> Self {
        let [u, v, w] = [0, 1, 2].map(|row| homography.inverse().matrix().row(row));
        let in_pixels = |line: DVec3| {
            let scaled = line / line.truncate().length();
            if scaled.z.abs() < Self::FAR { scaled } else { DVec3::Z * Self::FAR.copysign(line.z) }
        };
        let lines = [u - w * least.x, w * most.x - u, v - w * least.y, w * most.y - v];
        let sides = [0, 1, 2, 3]
            .map(|side| if border.outlined().test(side / 2) { in_pixels(lines[side]) } else { DVec3::Z * Self::FAR });
        Self { horizon: in_pixels(w), sides }
    }

    /// Whether every pixel centre between these corners has full coverage, to within `slack`.
    pub fn covers(&self, corners: &[DVec3; 4], slack: f64) -> bool {
        let beyond = |line: &DVec3, distance: f64| corners.iter().all(|&corner| line.dot(corner) >= distance - slack);
        beyond(&self.horizon, 1.0) && self.sides.iter().all(|side| beyond(side, 0.5))
    }

    /// Whether one line leaves every pixel centre between these corners without coverage.
    pub fn misses(&self, corners: &[DVec3; 4]) -> bool {
        let within = |line: &DVec3, distance: f64| corners.iter().all(|&corner| line.dot(corner) <= distance);
        within(&self.horizon, HORIZON_GAP) || self.sides.iter().any(|side| within(side, -0.5))
    }
}

/// Whether any of the source itself lands in the output, in front of the horizon.
pub(super) fn shows(homography: &Homography, source: [u32; 2], output: [u32; 2]) -> bool {
    let frame = Quad::UNIT.corners().map(|corner| corner * DVec2::from(source.map(f64::from)));
    homography.map_box_within([frame[0], frame[2]], output).is_some_and(|[least, most]| least.cmplt(most).all())
}
