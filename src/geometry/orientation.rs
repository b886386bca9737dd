//! EXIF's eight orientations, as homographies.

use super::error::Result;
use super::{Convention, Homography};

/// How stored pixels have to be turned or flipped to be upright.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Orientation(u32);

impl Orientation {
    /// Takes the tag's value. One that is not defined changes nothing.
    pub fn from_tag(value: u32) -> Self {
        Self(if (2..=8).contains(&value) { value } else { 0 })
    }

    /// A size or a resolution, when the picture is upright.
    pub fn upright_size<T>(self, [width, height]: [T; 2]) -> [T; 2] {
        if self.0 >= 5 { [height, width] } else { [width, height] }
    }

    /// The map from the stored picture to the upright one.
    pub fn homography(self, stored: [u32; 2]) -> Result<Homography> {
        let [width, height] = stored.map(f64::from);
        let (x, y, flipped_x, flipped_y) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-1.0, 0.0, width], [0.0, -1.0, height]);
        let [across, down] = match self.0 {
            2 => [flipped_x, y],
            3 => [flipped_x, flipped_y],
            4 => [x, flipped_y],
            5 => [y, x],
            6 => [flipped_y, x],
            7 => [flipped_y, flipped_x],
            8 => [y, flipped_x],
            _ => [x, y],
        };
        Homography::from_rows([across, down, [0.0, 0.0, 1.0]], Convention::Edges)
    }

    /// The same, by the size of the upright picture.
    pub fn homography_to(self, upright: [u32; 2]) -> Result<Homography> {
        self.homography(self.upright_size(upright))
    }
}
