//! The true shape of a photographed rectangle.

use glam::{DMat3, DVec3};

use super::Quad;
use super::error::{Result, extent, positive};

/// The diagonal of a 35 mm frame, in millimetres.
const FULL_FRAME_DIAGONAL: f64 = 43.27;

/// What is known about the lens that took a photo.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// Nothing. The focal length is worked out from the quad; where that gives a value outside 15
    /// to 100 mm equivalent, as it does when two sides are nearly parallel, 28 mm is assumed.
    #[default]
    Unknown,
    /// The 35 mm equivalent focal length in millimetres, as EXIF gives it.
    Equivalent35mm(f64),
    /// The focal length in pixels.
    Pixels(f64),
}

impl Quad {
    /// Width over height of the rectangle that shows as this quad in an uncropped photo.
    pub fn true_aspect(&self, photo: [u32; 2], lens: Lens) -> Result<f64> {
        let photo = extent(photo)?;
        let centred = DMat3::from_translation(-photo / 2.0) * self.map_from_unit_square()?.matrix();
        let (across, down) = (centred.x_axis, centred.y_axis);
        let millimetre = photo.length() / FULL_FRAME_DIAGONAL;
        let focal = match lens {
            Lens::Pixels(pixels) => positive("the focal length", pixels)?,
            Lens::Equivalent35mm(length) => positive("the focal length", length)? * millimetre,
            Lens::Unknown => {
                // The one focal length at which the rectangle's sides meet at right angles.
                let square = (-across.truncate().dot(down.truncate()) / (across.z * down.z)).sqrt();
                if (15.0..=100.0).contains(&(square / millimetre)) { square } else { 28.0 * millimetre }
            }
        };
        let in_space = DVec3::new(1.0, 1.0, focal);
        positive("the aspect ratio", (across * in_space).length() / (down * in_space).length())
    }

    /// The least size, with `aspect` as width over height, at which no side of the quad shrinks.
    pub fn flat_size(&self, aspect: f64) -> Result<[u32; 2]> {
        let aspect = positive("the aspect ratio", aspect)?;
        let [a, b, c, d] = self.corners();
        let height = (a.distance(b).max(d.distance(c)) / aspect).max(a.distance(d)).max(b.distance(c));
        Ok([height * aspect, height].map(|side| (side - 1e-6).ceil().max(1.0) as u32))
    }
}
