//! From recipes that say where cameras point, to their warps onto a panorama.

use glam::DVec2;

use super::outcome::{Result, usage};
use super::{Command, Recipe, RecipeError, Resolved, Size, Warning};
use crate::geometry::length::pixels;
use crate::geometry::{GeometryError, LensModel, Shot, Surface};
use crate::{Coverage, Error, Panorama, Warp};

pub(super) const NOT_A_SHOT: &str =
    "in a panorama each picture is placed by its yaw, pitch and roll, so none can have a matrix, points or a command";

impl Recipe {
    pub(super) fn is_curved(&self) -> bool {
        self.projection.is_some_and(|surface| surface != Surface::Flat)
    }

    fn is_turned(&self) -> bool {
        [self.yaw, self.pitch, self.roll] != [0.0; 3]
    }

    /// Whether it is a picture of a mosaic that is placed by its camera. It makes that mosaic a panorama.
    pub(crate) fn is_shot(&self) -> bool {
        let has_camera = self.is_turned() || self.rotation.is_some() || self.fov.is_some() || self.center.is_some();
        self.is_unplaced && (has_camera || self.projection.is_some())
    }

    /// For any recipe but a shot's.
    pub(super) fn check_projection(&self, command: Command) -> Result<()> {
        if self.rotation.is_some() || self.center.is_some() {
            Err(usage("rotation and center are for a picture of a mosaic that has no matrix, points or command"))
        } else if self.is_curved() && command != Command::Undistort {
            Err(usage(
                "a projection is for undistort, and for a mosaic of pictures that are placed by yaw, pitch and roll",
            ))
        } else if self.is_curved() && (self.zoom.is_some() || self.fov.is_some() || self.camera_matrix.is_some()) {
            Err(usage("zoom, fov and camera-matrix are for the projection \"flat\"; any other is scaled by its size"))
        } else {
            Ok(())
        }
    }

    /// `undistort` onto a cylinder or a sphere. Turning the view is turning the camera the other way.
    pub(super) fn resolve_curved_view(&self, source: [u32; 2], canvas: Option<[u32; 2]>) -> Result<Resolved> {
        let mut warnings = Vec::new();
        let given = self.calibration(Command::Undistort)?.ok_or_else(|| usage("undistort needs a calibration"))?;
        let shot = Shot::new(&self.fitted(given, source, &mut warnings)?, source)?;
        let shots = [Shot { rotation: self.view(Command::Undistort).turn().transpose(), circle: None, ..shot }];
        let panorama = self.panorama(&shots, canvas, self.size).or_else(|error| match error {
            // A cylinder cannot hold all of such a photo, so by default it is as large as the photo.
            RecipeError::Warp(Error::Geometry(GeometryError::SeesPole))
                if !matches!(self.size, Size::Fit | Size::Inside) =>
            {
                let size = if let Size::Pixels(size) = self.size.completed(|| Ok(source))? { size } else { source };
                self.panorama(&shots, Some(size), Size::Auto)
            }
            other => Err(other),
        })?;
        self.resolved_shot(&panorama, (panorama.warps()?[0], source), warnings)
    }

    /// Each recipe comes with the size of its picture, and `given` is that of the canvas.
    pub(super) fn resolve_panorama(
        pictures: &[(Self, [u32; 2])],
        given: Option<[u32; 2]>,
    ) -> Result<Vec<Resolved>, (Option<usize>, RecipeError)> {
        let (first, mut shots, mut doubts) = (&pictures[0].0, Vec::new(), Vec::new());
        for (index, (recipe, source)) in pictures.iter().enumerate() {
            let mut warnings = Vec::new();
            let shot = match () {
                () if !recipe.is_unplaced => Err(usage(NOT_A_SHOT)),
                () if recipe.projection.unwrap_or_default() != first.projection.unwrap_or_default() => {
                    Err(usage("a mosaic has one projection, so no picture can have its own"))
                }
                () => recipe.shot(*source, &mut warnings),
            };
            shots.push(shot.map_err(|error| (Some(index), error))?);
            doubts.push(warnings);
        }
        let panorama = first.panorama(&shots, given, first.size).map_err(|error| (None, error))?;
        let warps = panorama.warps().map_err(|error| (None, error.into()))?;
        let resolved = |(index, (warp, warnings)): (usize, _)| {
            let (recipe, source) = &pictures[index];
            recipe.resolved_shot(&panorama, (warp, *source), warnings).map_err(|error| (Some(index), error))
        };
        warps.into_iter().zip(doubts).enumerate().map(resolved).collect()
    }

    fn shot(&self, source: [u32; 2], warnings: &mut Vec<Warning>) -> Result<Shot> {
        self.sampling.check()?;
        let shot = self.lens_of_shot(source, warnings)?;
        match &self.rotation {
            Some(_) if self.is_turned() => Err(usage("give a rotation, or yaw, pitch and roll, but not both")),
            Some(rows) => Ok(shot.with_rotation(**rows)?),
            None => Ok(shot.turned(self.yaw.to_radians(), self.pitch.to_radians(), self.roll.to_radians())?),
        }
    }

    fn lens_of_shot(&self, source: [u32; 2], warnings: &mut Vec<Warning>) -> Result<Shot> {
        let (fov, size) = (self.fov.map(f64::to_radians), DVec2::from(source.map(f64::from)));
        if self.calibration.is_some()
            && let Some(given) = self.calibration(Command::Undistort)?
        {
            let shot = Shot::new(&self.fitted(given, source, warnings)?, source)?;
            return match (fov, given.model()) {
                _ if self.center.is_some() => Err(usage("a calibration has its own centre, so give no center with it")),
                (None, _) => Ok(shot),
                (Some(fov), LensModel::Fisheye | LensModel::Omni) => Ok(shot.within(fov)?),
                (Some(_), _) => Err(usage("fov and a calibration each give the lens; give only one")),
            };
        }
        let centre = self.center.map_or(size / 2.0, |center| pixels(&[center], source)[0]);
        let focal = match fov {
            Some(fov) if self.fisheye => return Ok(Shot::fisheye(source, fov, centre)?),
            Some(fov) if fov >= std::f64::consts::PI => {
                return Err(usage("only a fisheye sees 180 degrees or more; if this is one, give fisheye too"));
            }
            Some(fov) => Some(Shot::pinhole(source, fov)?.focal_length()),
            None => self.focal_length.in_pixels(size).filter(|_| !self.fisheye),
        };
        let focal = focal.ok_or_else(|| usage("the lens is unknown; give its vertical fov, or a calibration"))?;
        Ok(Shot::ideal(LensModel::Standard, source, focal, centre)?)
    }

    fn panorama<'a>(&self, shots: &'a [Shot], canvas: Option<[u32; 2]>, size: Size) -> Result<Panorama<'a>> {
        let surface = self.projection.unwrap_or_default();
        let panorama = match (canvas, size) {
            (Some(size), _) | (_, Size::Pixels(size)) => return Ok(Panorama::new(shots, surface, size)?),
            (_, Size::Square) => return Err(usage("only tilt takes the size \"square\"")),
            (_, Size::Inside) => Panorama::inside(shots, surface)?,
            _ => Panorama::fit(shots, surface)?,
        };
        let Size::Pixels(size) = size.completed(|| Ok(panorama.size()))? else { return Ok(panorama) };
        Ok(panorama.scaled(size)?)
    }

    /// The warp comes with the size of its source.
    fn resolved_shot(
        &self,
        panorama: &Panorama<'_>,
        (warp, source): (Warp, [u32; 2]),
        mut warnings: Vec<Warning>,
    ) -> Result<Resolved> {
        warnings.extend((warp.coverage(source) == Coverage::Empty).then_some(Warning::NothingShows));
        warnings.iter().try_for_each(|&doubt| self.tolerate(doubt).map(drop))?;
        Ok(Resolved {
            warnings,
            undistorted: warp.lens.is_some() && !warp.is_curved(),
            camera_matrix: Some(panorama.camera_matrix()),
            ..Resolved::of(Warp { sampling: self.sampling, ..warp }.settled())
        })
    }
}
