//! Warps that take a lens out, or put one in, in the same pass.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine2, DMat3, DVec2};

use super::optics::{LensView, Optics, side_distances};
use super::outline::frame;
use super::{Border, Front, Warp};
use crate::geometry::distortion::{directions, ray_leaning};
use crate::geometry::{Calibration, GeometryError, Homography, Quad, View};
use crate::raster::check_size;
use crate::{Error, Result};

/// The points round a lens's rim that are followed to find its bounds.
const RIM_POINTS: u32 = 1024;

pub(super) fn sees_sideways() -> Error {
    let cause = "the photo sees 90 degrees or more from the view's axis, so its flat picture has no end; give a size";
    GeometryError::Calibration { cause: cause.into() }.into()
}

impl Warp {
    /// Takes the lens out of a photo of the size `source`. The output has the photo's camera matrix.
    pub fn undistort(calibration: &Calibration, source: [u32; 2], size: [u32; 2]) -> Result<Self> {
        Self::new(Homography::IDENTITY, size)?.with_calibration(calibration, source)
    }

    /// Like [`undistort`](Self::undistort), in any direction and at any scale. It sees all that the lens does.
    pub fn look(calibration: &Calibration, source: [u32; 2], view: View, size: [u32; 2]) -> Result<Self> {
        let calibration = calibration.for_size(source)?;
        Ok(Self::new(view.homography(&calibration, size)?, size)?.through(&calibration, view.is_turned()))
    }

    /// Puts a lens into a picture of the size `source`, and so undoes [`look`](Self::look) with a view that is not turned.
    ///
    /// The calibration is scaled to the output.
    pub fn distort(calibration: &Calibration, source: [u32; 2], view: View, size: [u32; 2]) -> Result<Self> {
        let calibration = calibration.for_size(size)?;
        if calibration.is_panorama() || view.is_turned() || calibration.flat().turn.z_axis.z != 1.0 {
            let cause = "distort needs a picture that looks along the lens's axis; it makes no panorama, and undoes no rectification";
            return Err(GeometryError::Calibration { cause: cause.into() }.into());
        }
        let camera = view.pinhole(&calibration, check_size(source)?)?;
        let moves_nothing = calibration.distortion.is_pinhole() && camera == calibration.to_photo();
        let lens = (!moves_nothing).then(|| Optics::inverse(&calibration, camera));
        Ok(Self { lens, ..Self::new(Homography::IDENTITY, size)? })
    }

    /// Makes the homography start from the undistorted picture of a photo of the size `source`, and takes
    /// the lens out in the same pass. The calibration is scaled as by [`Calibration::for_size`].
    pub fn with_calibration(self, calibration: &Calibration, source: [u32; 2]) -> Result<Self> {
        Ok(self.through(&calibration.for_size(source)?, false))
    }

    pub(super) fn through(self, calibration: &Calibration, is_turned: bool) -> Self {
        let flat = calibration.flat();
        let moves_nothing = calibration.distortion.is_pinhole()
            && flat.turn == DMat3::IDENTITY
            && flat.camera == calibration.to_photo();
        Self { lens: (!moves_nothing).then(|| Optics::of(calibration, is_turned)), ..self }.settled()
    }

    /// A whole panorama has no sides. It repeats across its seam and reflects at its poles, whatever border was asked for.
    #[inline]
    pub(crate) fn settled(mut self) -> Self {
        if let Some(optics) = &self.lens
            && optics.is_panorama()
        {
            let is_turned = optics.to_source.x_axis.x == 0.0;
            for (axis, border) in [Border::Repeat, Border::Mirror].into_iter().enumerate() {
                if optics.is_whole[axis] {
                    self.sampling.border.0[axis ^ usize::from(is_turned)] = border;
                }
            }
            self.sampling.feather = Some(0.0);
        }
        self
    }

    /// Whether the far side of the horizon is drawn too, mirrored. A lens that sees past the horizon has no such side.
    pub(crate) fn has_both_sides(&self) -> bool {
        self.front == Front::Both && !self.lens.is_some_and(|optics| optics.limit > FRAC_PI_2 || optics.is_curved())
    }

    /// Whether the output lies on a cylinder or a sphere. No homography then leads to it from a picture.
    #[doc(hidden)]
    pub fn is_curved(&self) -> bool {
        self.lens.is_some_and(|optics| optics.is_curved())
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
        if calibration.is_panorama() {
            return Err(sees_sideways());
        }
        let mut outline =
            Vec::from_iter(Quad::frame(source)?.outline().filter_map(|at| calibration.undistort_point(at)));
        // Where the model ends within the photo, its rim is part of the outline.
        for ray in directions(RIM_POINTS).map(|way| ray_leaning(way * calibration.distortion.forwards().limit)) {
            let position = calibration.to_photo().transform_point2(calibration.distortion.project(ray));
            if position.cmpge(DVec2::ZERO).all() && position.cmple(end).all() {
                outline.push(calibration.flat().image(ray).ok_or_else(sees_sideways)?);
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

    /// The same warp of other pixels, from which the affine `to_source` leads to a source of this size.
    pub(crate) fn of_other_pixels(&self, to_source: &Homography, source: [u32; 2]) -> Result<Self> {
        let (homography, front) =
            (self.homography(source), if self.front == Front::Both { Front::Both } else { Front::Auto });
        let sampling = self.sampling.of_other_pixels(to_source);
        Ok(match self.lens {
            Some(mut optics) => {
                let back = to_source.inverse().matrix();
                optics.to_source = DAffine2::from_mat3(back / back.z_axis.z) * optics.to_source;
                Self { homography, front, sampling, lens: Some(optics), ..*self }
            }
            None => Self { homography: to_source.then(&homography)?, front, sampling, ..*self },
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
                let sides = match border.has(Border::Color) && rim > 0.0 {
                    true => side_distances(view.position(point), &view.jacobian(point), border.outline(frame(source))),
                    false => [f64::INFINITY; 4],
                };
                gone += (sides.into_iter().fold(rim, f64::min).abs() / 2.0).floor().clamp(1.0, 64.0);
                Some((rim, sides))
            })
        })
    }
}
