//! From the recipes of a mosaic's pictures to their warps onto one canvas.

use glam::DVec2;

use super::outcome::{Result, usage};
use super::panorama::NOT_A_SHOT;
use super::{Command, Recipe, RecipeError, Resolved, Size, Warning};
use crate::geometry::FocalLength;
use crate::{Homography, Warp};

impl Recipe {
    fn lacks_map(&self) -> bool {
        self.command.is_none() && self.corners.is_none() && !self.has_map()
    }

    /// Settles the command of a picture in a mosaic. Corners are on the canvas, and with no geometry it stays where it is.
    pub(crate) fn make_layer(&mut self) -> Result<Command> {
        if self.lacks_map() {
            self.set_homography(Homography::IDENTITY).is_unplaced = true;
        }
        self.command(true).inspect(|&command| self.command = Some(command))
    }

    /// Whether its map is the same for any size of output.
    fn needs_no_size(&self) -> bool {
        let on_output = if self.command == Some(Command::Place) {
            &self.corners
        } else if self.inverse {
            &self.from
        } else {
            &self.to
        };
        matches!(self.command, Some(Command::Place | Command::Warp | Command::Undistort))
            && (self.fov.is_none() || self.command != Some(Command::Undistort))
            && on_output.iter().flatten().flatten().all(|length| !length.percent)
    }

    /// Each recipe comes with the size of its picture. An error comes with the index of the picture that it is about.
    #[doc(hidden)]
    pub fn resolve_mosaic(
        mut pictures: Vec<(Self, [u32; 2])>,
        canvas: Option<[u32; 2]>,
    ) -> Result<Vec<Resolved>, (Option<usize>, RecipeError)> {
        let (first, _) = pictures.first().ok_or((None, usage("the mosaic has no pictures")))?;
        let size = first.check_canvas(canvas.is_some()).map(|()| first.size).map_err(|error| (None, error))?;
        let given = canvas.or(if let Size::Pixels(size) = size { Some(size) } else { None });
        for (index, (recipe, _)) in pictures.iter_mut().enumerate() {
            recipe.make_layer().map_err(|error| (Some(index), error))?;
            if recipe.size != size {
                return Err((Some(index), usage("a mosaic has one size, so no picture can have its own")));
            }
        }
        if pictures.iter().any(|(recipe, _)| recipe.is_shot()) {
            return Self::resolve_panorama(&pictures, given);
        }
        let sources: Vec<[u32; 2]> = pictures.iter().map(|picture| picture.1).collect();
        let resolve = |(mut recipe, source): (Self, [u32; 2])| {
            let command = recipe.make_layer()?;
            if recipe.is_curved() {
                return Err(usage(NOT_A_SHOT));
            } else if recipe.is_spline(command) {
                return Err(usage("a picture of a mosaic takes no spline; warp it first, to a format with alpha"));
            } else if given.is_none() && !recipe.needs_no_size() {
                return Err(usage("this map depends on the size of the output; give a size like 1280x720"));
            }
            let mut resolved = recipe.set_size(Size::Auto).resolve_as(
                command,
                source,
                FocalLength::Unknown,
                given.or(Some(source)),
            )?;
            if given.is_none() {
                resolved.warnings.retain(|it| !matches!(it, Warning::NothingShows | Warning::WrongDirection));
                resolved.warp.facing_source(source).silhouette(source)?;
            }
            Ok(resolved)
        };
        let numbered = |(index, picture)| resolve(picture).map_err(|error| (Some(index), error));
        let mut all = pictures.into_iter().enumerate().map(numbered).collect::<Result<Vec<Resolved>, _>>()?;
        if given.is_none() {
            let warps: Vec<(Warp, [u32; 2])> = all.iter().map(|resolved| resolved.warp).zip(sources).collect();
            let warps = onto_canvas(&warps, size).map_err(|error| (None, error))?;
            all.iter_mut().zip(warps).for_each(|(resolved, warp)| resolved.warp = warp);
        }
        Ok(all)
    }
}

/// With one side given, the canvas that fits them is scaled to it.
fn onto_canvas(warps: &[(Warp, [u32; 2])], size: Size) -> Result<Vec<Warp>> {
    let fitted = match size {
        Size::Square => return Err(usage("only tilt takes the size \"square\"")),
        _ => Warp::crop_all(warps, size == Size::Inside)?,
    };
    let Size::Pixels(size) = size.completed(|| Ok(fitted[0].size))? else { return Ok(fitted) };
    let [from, to] = [fitted[0].size, crate::raster::check_size(size)?].map(|size| DVec2::from(size.map(f64::from)));
    let scale = Homography::from_scale(to / from)?;
    fitted.into_iter().map(|warp| Ok(Warp { homography: warp.homography.then(&scale)?, size, ..warp })).collect()
}
