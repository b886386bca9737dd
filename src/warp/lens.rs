//! Warps that take a lens out in the same pass.

use glam::{DAffine2, DVec2};

use super::map::Map;
use super::optics::{LensView, Optics, side_distances};
use super::outline::frame;
use super::{Border, Front, Warp};
use crate::geometry::distortion::{directions, ray_leaning};
use crate::geometry::{Calibration, GeometryError, Homography, Quad};
use crate::raster::check_size;
use crate::{Error, Result};

/// The points on each side of the source that are followed to find its bounds.
const SAMPLES: u32 = 256;

impl Warp {
    /// Takes the lens out of a photo of the size `source`. The output has the photo's camera matrix.
    pub fn undistort(calibration: &Calibration, source: [u32; 2], size: [u32; 2]) -> Result<Self> {
        Self::new(Homography::IDENTITY, size)?.with_calibration(calibration, source)
    }

    /// Makes the homography start from the undistorted picture of a photo of the size `source`, and takes
    /// the lens out in the same pass. The calibration is scaled as by [`Calibration::for_size`].
    pub fn with_calibration(self, calibration: &Calibration, source: [u32; 2]) -> Result<Self> {
        let calibration = calibration.for_size(source)?;
        let moves_nothing = calibration.distortion.is_pinhole() && calibration.camera == calibration.to_photo();
        Ok(Self { map: if moves_nothing { Map::Projective(()) } else { Map::Lens(Optics::of(&calibration)) }, ..self })
    }

    /// [`rectify`](Self::rectify) through a lens. The corners are on the photo as it was taken.
    pub fn rectify_with_calibration(
        corners: [impl Into<DVec2>; 4],
        size: [u32; 2],
        calibration: &Calibration,
        source: [u32; 2],
    ) -> Result<Self> {
        Self::rectify(calibration.for_size(source)?.undistort_quad(corners)?, size)?
            .with_calibration(calibration, source)
    }

    /// [`fit`](Self::fit) through a lens. A fisheye photo that sees sideways has no bounds.
    pub fn fit_with_calibration(homography: Homography, calibration: &Calibration, source: [u32; 2]) -> Result<Self> {
        let (calibration, [_, end]) = (calibration.for_size(check_size(source)?)?, frame(source));
        let corners = Quad::frame(source)?.corners();
        let along = |index: u32| {
            let side = (index / SAMPLES) as usize;
            corners[side].lerp(corners[(side + 1) % 4], f64::from(index % SAMPLES) / f64::from(SAMPLES))
        };
        let mut outline: Vec<DVec2> =
            (0..4 * SAMPLES).filter_map(|at| calibration.undistort_point(along(at))).collect();
        // Where the model ends within the photo, its rim is part of the outline.
        for ray in directions(4 * SAMPLES).map(|way| ray_leaning(way * calibration.distortion.limit)) {
            let position = calibration.to_photo().transform_point2(calibration.distortion.project(ray));
            if position.cmpge(DVec2::ZERO).all() && position.cmple(end).all() {
                let cause =
                    "the photo sees 90 degrees or more from its axis, so no flat picture holds all of it; give a size";
                (ray.z > 1e-9).then_some(()).ok_or_else(|| GeometryError::Calibration { cause: cause.into() })?;
                outline.push(calibration.camera.transform_point2(ray.truncate() / ray.z));
            }
        }

        let first = *outline.first().ok_or(GeometryError::BehindCamera)?;
        let signed = if homography.knows_front() { homography } else { homography.with_front_at(first) };
        let (mut least, mut most) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        for point in outline {
            let image = signed.map_point(point).ok_or(GeometryError::Unbounded)?;
            (least, most) = (least.min(image), most.max(image));
        }
        let origin = (least + super::WHOLE).floor();
        let extent = (most - origin - super::WHOLE).ceil().max(DVec2::ONE);
        let size = check_size([extent.x as u32, extent.y as u32])
            .map_err(|_| Error::Size { width: extent.x as u64, height: extent.y as u64 })?;
        Self::new(signed.then(&Homography::from_translation(-origin)?)?, size)?.with_calibration(&calibration, source)
    }

    /// Whether a lens is taken out, so that the homography starts from the undistorted picture.
    pub fn has_lens(&self) -> bool {
        matches!(self.map, Map::Lens(_))
    }

    /// The same warp of other pixels, from which the affine `to_source` leads to a source of this size.
    pub(crate) fn of_other_pixels(&self, to_source: &Homography, source: [u32; 2]) -> Result<Self> {
        let (homography, front) =
            (self.homography(source), if self.front == Front::Both { Front::Both } else { Front::Auto });
        Ok(match self.map {
            Map::Lens(mut optics) => {
                let back = to_source.inverse().matrix();
                optics.to_source = DAffine2::from_mat3(back / back.z_axis.z) * optics.to_source;
                Self { homography, front, map: Map::Lens(optics), ..*self }
            }
            Map::Projective(()) | Map::Table(()) => Self { homography: to_source.then(&homography)?, front, ..*self },
        })
    }

    /// Walks round the output's outermost pixels, and gives the distances from the rim and from each side of the source.
    /// It takes long steps where those are large.
    pub(crate) fn walk_round(&self, view: &LensView, source: [u32; 2]) -> impl Iterator<Item = (f64, [f64; 4])> {
        let last = DVec2::from(self.size.map(f64::from)) - 1.0;
        let (corners, border) = (Quad::UNIT.corners().map(|corner| corner * last + 0.5), self.sampling.border);
        (0..4).flat_map(move |side| {
            let (from, to, mut gone) = (corners[side], corners[(side + 1) % 4], 0.0);
            std::iter::from_fn(move || {
                let point = (gone <= from.distance(to)).then(|| from.move_towards(to, gone))?;
                let rim = view.rim.distance(point);
                let sides = match border == Border::Color && rim > 0.0 {
                    true => side_distances(view.position(point), &view.jacobian(point), frame(source)),
                    false => [f64::INFINITY; 4],
                };
                gone += (sides.into_iter().fold(rim, f64::min).abs() / 2.0).floor().clamp(1.0, 64.0);
                Some((rim, sides))
            })
        })
    }
}
