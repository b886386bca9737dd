//! The true shape of a photographed rectangle.

use glam::{DMat3, DVec2, DVec3};

use super::Quad;
use super::error::{Result, extent, positive};

/// The diagonal of a 35 mm frame, in millimetres.
const FULL_FRAME_DIAGONAL: f64 = 43.27;

/// What is known of the focal length that a photo was taken with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum FocalLength {
    /// Nothing. The focal length is worked out from the quad. As that grows unsure, which it does when
    /// two sides are nearly parallel, or leaves 15 to 100 mm equivalent, it gives way to 28 mm.
    #[default]
    Unknown,
    /// The 35 mm equivalent focal length in millimetres, as EXIF gives it.
    Equivalent35mm(f64),
    /// The focal length in pixels.
    Pixels(f64),
}

impl FocalLength {
    /// In the pixels of an uncropped photo of this size, if it is known.
    pub(crate) fn in_pixels(self, photo: DVec2) -> Option<f64> {
        match self {
            Self::Unknown => None,
            Self::Equivalent35mm(length) => Some(length * photo.length() / FULL_FRAME_DIAGONAL),
            Self::Pixels(pixels) => Some(pixels),
        }
    }
}

/// The focal length of a phone's main camera, in millimetres equivalent.
const USUAL_FOCAL: f64 = 28.0;

/// The focal lengths that a quad is believed in, and the pixels over which that belief fades.
const LIKELY_FOCAL: [f64; 2] = [15.0, 100.0];
const FADE_PIXELS: f64 = 12.0;

/// How far moving the corners by a pixel moves the logarithm of a result. Up to the first figure it
/// is taken as it is, and from the second on not at all.
const SURE_FOCAL: [f64; 2] = [0.2, 0.8];
const SURE_ASPECT: [f64; 2] = [0.025, 0.1];

/// The images of the unit square's two sides, measured from the photo's centre.
#[derive(Clone, Copy)]
struct Sides(DVec3, DVec3);

impl Sides {
    fn of(quad: &Quad, centre: DVec2) -> Self {
        let centred = DMat3::from_translation(-centre) * Quad::UNIT.matrix_to(quad);
        Self(centred.x_axis, centred.y_axis)
    }

    /// The square of the one focal length at which they meet at right angles.
    fn squared_focal(self) -> f64 {
        -self.0.truncate().dot(self.1.truncate()) / (self.0.z * self.1.z)
    }

    fn aspect(self, focal: f64) -> f64 {
        let in_space = DVec3::new(1.0, 1.0, focal);
        ((self.0 * in_space).length_squared() / (self.1 * in_space).length_squared()).sqrt()
    }
}

/// 1 up to the first bound and 0 from the second, with no jump between. NaN gives 0.
fn fade(value: f64, [full, none]: [f64; 2]) -> f64 {
    let share = if value.is_nan() { 0.0 } else { ((none - value) / (none - full)).clamp(0.0, 1.0) };
    share * share * (3.0 - 2.0 * share)
}

/// A weighted geometric mean, which is exactly `value` at full trust and ignores it at none.
fn blend(value: f64, fallback: f64, trust: f64) -> f64 {
    if trust > 0.0 { value * (fallback / value).powf(1.0 - trust) } else { fallback }
}

impl Quad {
    /// Width over height of the rectangle that shows as this quad in an uncropped photo.
    ///
    /// On a small or thin quad, a pixel of error in a corner looks like steep perspective. The more
    /// such an error would change the result, the nearer it stays to the plain ratio of the sides.
    pub fn true_aspect(&self, photo: [u32; 2], lens: FocalLength) -> Result<f64> {
        let (photo, sides) = (extent(photo)?, Sides::of);
        let (centre, millimetre) = (photo / 2.0, photo.length() / FULL_FRAME_DIAGONAL);
        let focal = match lens {
            FocalLength::Pixels(pixels) => positive("the focal length", pixels)?,
            FocalLength::Equivalent35mm(length) => positive("the focal length", length)? * millimetre,
            FocalLength::Unknown => {
                let found = sides(self, centre).squared_focal().sqrt() / millimetre;
                let unsure = self.sensitivity(|quad| sides(quad, centre).squared_focal()) / 2.0;
                // Trust ends at the limits, and takes many pixels of a corner's movement to get there.
                let inside = (found / LIKELY_FOCAL[0]).min(LIKELY_FOCAL[1] / found).ln();
                let trust = fade(-inside, [-(FADE_PIXELS * unsure).max(0.12), 0.0]) * fade(unsure, SURE_FOCAL);
                blend(found, USUAL_FOCAL, trust) * millimetre
            }
        };
        let unsure = self.sensitivity(|quad| sides(quad, centre).aspect(focal) / quad.side_ratio());
        positive(
            "the aspect ratio",
            blend(sides(self, centre).aspect(focal), self.side_ratio(), fade(unsure, SURE_ASPECT)),
        )
    }

    fn side_ratio(&self) -> f64 {
        let [a, b, c, d] = self.corners();
        (a.distance(b) + d.distance(c)) / (a.distance(d) + b.distance(c))
    }

    /// The relative change in a measure when each coordinate moves by a pixel, added up as independent errors are.
    fn sensitivity(&self, measure: impl Fn(&Self) -> f64) -> f64 {
        let here = measure(self);
        let change = |coordinate: usize, by: f64| {
            let mut corners = self.corners();
            corners[coordinate / 2][coordinate % 2] += by;
            Self::new(corners).map_or(f64::INFINITY, |moved| (measure(&moved) / here - 1.0).powi(2))
        };
        (0..8).map(|coordinate| (change(coordinate, 1.0) + change(coordinate, -1.0)) / 2.0).sum::<f64>().sqrt()
    }

    /// The least size, with `aspect` as width over height, at which no side of the quad shrinks.
    pub fn flat_size(&self, aspect: f64) -> Result<[u32; 2]> {
        let aspect = positive("the aspect ratio", aspect)?;
        let [a, b, c, d] = self.corners();
        let height = (a.distance(b).max(d.distance(c)) / aspect).max(a.distance(d)).max(b.distance(c));
        Ok([height * aspect, height].map(|side| (side - 1e-6).ceil().max(1.0) as u32))
    }
}
