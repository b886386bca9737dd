//! The canvas for photos that were taken from one point, and each one's warp onto it.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec2, DVec3};

use super::crop::{Cover, Crop};
use super::outline::frame;
use super::ring::Ring;
use super::{Optics, Warp};
use crate::geometry::calibration::rows_of;
use crate::geometry::distortion::ray_leaning;
use crate::geometry::{GeometryError, Homography, Quad, Shot, Surface};
use crate::raster::check_size;
use crate::{Error, Result};

/// A flat, cylindrical or equirectangular canvas for some [`Shot`]s. Its warps are the layers of a [mosaic](crate::mosaic).
///
/// ```
/// use quadwarp::geometry::{Shot, Surface};
/// use quadwarp::mosaic::Layer;
/// use quadwarp::{Image, Panorama, Warper};
///
/// let photo = Image::from_vec(vec![200u8; 64 * 48], [64, 48], 1)?;
/// let shot = |degrees: f64| Shot::pinhole(photo.size(), 60f64.to_radians())?.turned(degrees.to_radians(), 0.0, 0.0);
/// let shots = [0.0, 60.0, 120.0, 180.0, 240.0, 300.0].map(shot).into_iter().collect::<Result<Vec<_>, _>>()?;
///
/// let warps = Panorama::inside(&shots, Surface::Cylindrical)?.warps()?;
/// let layers: Vec<Layer> = warps.iter().map(|warp| Layer::new(photo.view(), warp)).collect();
/// let ring = Warper::new().mosaic(&layers)?;
/// assert_eq!(ring.size()[0], 261);
/// assert!(ring.as_bytes().iter().all(|&grey| grey == 200));
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Panorama<'a> {
    shots: &'a [Shot],
    surface: Surface,
    /// The pixels for each unit of the unrolled surface, across and down.
    focal: DVec2,
    /// Where straight ahead lies, in pixels.
    ahead: DVec2,
    size: [u32; 2],
}

/// Stands in for a canvas's size until that is known.
const ANY_SIZE: [u32; 2] = [1, 1];

fn median_focal_length(shots: &[Shot]) -> Result<f64> {
    let mut lengths = Vec::from_iter(shots.iter().map(Shot::focal_length));
    lengths.sort_by(f64::total_cmp);
    let last = lengths.len().checked_sub(1).ok_or_else(|| Error::Mosaic { cause: "it has no pictures".into() })?;
    Ok(lengths[last / 2].midpoint(lengths[last.div_ceil(2)]))
}

impl<'a> Panorama<'a> {
    /// A canvas of this size, with straight ahead in its middle.
    ///
    /// A cylindrical one spans 360 degrees, and an equirectangular one 360 by 180. A flat one has the shots' median focal length.
    pub fn new(shots: &'a [Shot], surface: Surface, size: [u32; 2]) -> Result<Self> {
        let [_, sides] = frame(check_size(size)?);
        let focal = match surface {
            Surface::Flat => DVec2::splat(median_focal_length(shots)?),
            Surface::Cylindrical => DVec2::splat(sides.x / TAU),
            Surface::Equirectangular => sides / DVec2::new(TAU, PI),
        };
        Ok(Self { shots, surface, focal, ahead: sides / 2.0, size })
    }

    /// The smallest canvas that holds all the shots at their median focal length. An equirectangular one is the whole sphere.
    pub fn fit(shots: &'a [Shot], surface: Surface) -> Result<Self> {
        match surface {
            Surface::Equirectangular => Self::sphere(shots),
            _ => Self::cropped(shots, surface, false),
        }
    }

    /// The largest canvas at that focal length that has no background.
    pub fn inside(shots: &'a [Shot], surface: Surface) -> Result<Self> {
        Self::cropped(shots, surface, true)
    }

    /// The same view in another number of pixels.
    pub fn scaled(self, size: [u32; 2]) -> Result<Self> {
        let factor = frame(check_size(size)?)[1] / frame(self.size)[1];
        Ok(Self { focal: self.focal * factor, ahead: self.ahead * factor, size, ..self })
    }

    /// The width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The map from the unrolled surface to the pixels, row by row and in OpenCV's convention.
    ///
    /// So on a curved canvas a ray's column is `fx` times its longitude, plus `cx`.
    pub fn camera_matrix(&self) -> [[f64; 3]; 3] {
        rows_of(glam::DAffine2::from_scale_angle_translation(self.focal, 0.0, self.ahead))
    }

    /// A warp for each shot, in their order.
    pub fn warps(&self) -> Result<Vec<Warp>> {
        let corners = Vec::from_iter(self.shots.iter().map(corner_rays));
        let pixel = self.focal.min_element().recip();
        let warp = |(shot, own): (&Shot, &Vec<DVec3>)| {
            // A circle reaches a pixel past its angle, and the photo's sides must not cut that off where they touch it.
            let bleed = if shot.circle.is_some() { pixel } else { Self::bleed(shot, own, &corners, pixel) };
            self.warp(shot, Optics { bleed, ..optics(shot, self.surface, pixel) })
        };
        self.shots.iter().zip(&corners).map(warp).collect()
    }

    /// Where three pictures meet corner to corner, as a cube's faces do, their soft outlines add up to only 3/4 and leave a
    /// pinhole. Such a picture reaches a little further, so that each pixel within it is fully covered.
    fn bleed(shot: &Shot, own: &[DVec3], all: &[Vec<DVec3>], pixel: f64) -> f64 {
        let meeting = |corner: DVec3| all.iter().flatten().filter(|other| other.distance(corner) < pixel).count();
        // Away from the axis a radian spans more of the picture, by 1 / cos^2.
        let spans = |corner: &DVec3| pixel / corner.dot(shot.rotation.z_axis).max(0.1).powi(2);
        own.iter().filter(|&&corner| meeting(corner) >= 3).map(spans).fold(0.0, f64::max) * 0.6
    }

    fn warp(&self, shot: &Shot, optics: Optics) -> Result<Warp> {
        let to_output = Homography::from_signed(DMat3::from_scale_angle_translation(self.focal, 0.0, self.ahead))?;
        if self.surface != Surface::Flat {
            return Ok(Warp { lens: Some(optics), ..Warp::new(to_output, self.size)? }.settled());
        }
        let to_world = shot.rotation * DMat3::from(shot.calibration.flat().camera.inverse());
        let warp = Warp::new(Homography::from_signed(to_output.matrix() * to_world)?, self.size)?;
        // A perfect lens then needs only the homography.
        let is_plain = optics.bleed == 0.0 && optics.circle.is_none();
        Ok(if is_plain { warp.through(&shot.calibration, true) } else { Warp { lens: Some(optics), ..warp }.settled() })
    }

    fn sphere(shots: &'a [Shot]) -> Result<Self> {
        let height = (PI * median_focal_length(shots)?).round().max(1.0) as u32;
        Self::new(shots, Surface::Equirectangular, [height.saturating_mul(2), height])
    }

    /// The whole plane. On a curved surface its seam lies in the widest gap between the shots, or else straight behind.
    fn uncropped(shots: &'a [Shot], surface: Surface) -> Result<Self> {
        let focal = DVec2::splat(median_focal_length(shots)?);
        let plane = Self { shots, surface, focal, ahead: DVec2::ZERO, size: ANY_SIZE };
        let mut plane = if surface == Surface::Equirectangular { Self::sphere(shots)? } else { plane };
        match (surface, widest_gap(shots)?) {
            (Surface::Flat, _) => {}
            (_, Some(seam)) => plane.ahead.x = (-seam * plane.focal.x).round(),
            (_, None) => {
                // A ring closes only if a turn is a whole number of pixels.
                let width = (TAU * plane.focal.x).round().max(1.0);
                (plane.focal, plane.ahead.x) = (DVec2::splat(width / TAU), width / 2.0);
            }
        }
        Ok(plane)
    }

    fn cropped(shots: &'a [Shot], surface: Surface, is_inside: bool) -> Result<Self> {
        let plane = Self::uncropped(shots, surface)?;
        let silhouette = |shot: &Shot| match plane.warp(shot, optics(shot, surface, 0.0))?.silhouette(shot.source) {
            Err(Error::Geometry(_)) if surface == Surface::Flat => Err(GeometryError::TooWideForFlat.into()),
            other => other,
        };
        let silhouettes = shots.iter().map(silhouette);
        let crop = if is_inside { Crop::inside(silhouettes, Cover::Any) } else { Crop::around(silhouettes) }?;
        Ok(Self { ahead: plane.ahead - crop.origin, size: crop.size, ..plane })
    }
}

/// A shot's lens, for an output whose pixels span so many radians.
fn optics(shot: &Shot, surface: Surface, pixel: f64) -> Optics {
    let mut optics = Optics { surface, ..Optics::of(&shot.calibration, true) };
    if surface != Surface::Flat {
        optics.to_ray = shot.calibration.flat().turn.inverse() * shot.rotation.transpose();
    }
    if let Some(angle) = shot.circle.map(|angle| angle.min(optics.limit)) {
        optics.circle = Some(optics.distortion.project(ray_leaning(DVec2::X * angle)).length());
        // Coverage falls over the last pixel before the limit. With one more, two half spheres meet without a line.
        optics.limit = optics.limit.min(angle + pixel);
        optics.distortion.limit = optics.limit;
    }
    optics
}

/// The unit rays of the world through the corners of a photo, where its lens has such.
fn corner_rays(shot: &Shot) -> Vec<DVec3> {
    let (optics, [_, size]) = (optics(shot, Surface::Equirectangular, 0.0), frame(shot.source));
    let rays = Quad::UNIT.corners().into_iter().filter_map(|corner| optics.ray_of(corner * size));
    rays.filter(|_| !optics.is_panorama()).map(|ray| (optics.to_ray.inverse() * ray).normalize()).collect()
}

/// The longitude in the middle of the widest gap between the shots, from -2 pi to 0. `None` if they go all the way round.
fn widest_gap(shots: &[Shot]) -> Result<Option<f64>> {
    let mut arcs = Vec::new();
    for shot in shots {
        let ring = Ring::of(&optics(shot, Surface::Equirectangular, 0.0), &Quad::frame(shot.source)?);
        let Some([least, most]) = ring.longitudes() else { return Ok(None) };
        arcs.push([least.rem_euclid(TAU), least.rem_euclid(TAU) + most - least]);
    }
    arcs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    // Pictures that only meet leave a gap of a rounding error.
    let (mut reached, mut widest, mut middle) = (arcs.iter().map(|arc| arc[1] - TAU).fold(-TAU, f64::max), 1e-6, None);
    for [start, end] in arcs {
        if start - reached > widest {
            (widest, middle) = (start - reached, Some(start.midpoint(reached).rem_euclid(TAU) - TAU));
        }
        reached = reached.max(end);
    }
    Ok(middle)
}

impl Warp {
    /// The map from the output to the source, where both are equirectangular and one is only turned about the poles.
    pub(super) fn as_shift_of_panorama(&self) -> Option<Homography> {
        let optics = self.lens.filter(|it| it.surface == Surface::Equirectangular && it.is_panorama())?;
        let shift = DMat3::from_translation(DVec2::X * optics.to_ray.z_axis.x.atan2(optics.to_ray.z_axis.z));
        let map = DMat3::from(optics.to_source) * shift * self.homography.inverse().matrix();
        let is_level = optics.to_ray.y_axis.abs_diff_eq(DVec3::Y, 1e-12);
        Homography::from_signed(map).ok().filter(|_| is_level && optics.is_whole[0])
    }

    /// The part of the sphere that an equirectangular output shows.
    #[cfg(feature = "files")]
    pub(crate) fn sphere_part(&self) -> Option<crate::geometry::SpherePart> {
        self.lens.filter(|optics| optics.surface == Surface::Equirectangular)?;
        let [ahead, end] = [DVec2::ZERO, DVec2::new(TAU, PI)].map(|angles| self.homography.map_point(angles));
        let whole = end? - ahead?;
        let origin = (whole / 2.0 - ahead?).round();
        let origin = origin.with_x(origin.x.rem_euclid(whole.x.round()));
        crate::geometry::SpherePart::new(whole.into(), origin.into(), self.size.map(f64::from))
    }
}
