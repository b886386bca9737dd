//! The warp of each frame: fixed or from a track, and true on the screen where pixels are not square.

use glam::dvec2;

use super::target::kept_size;
use crate::batch::error::{Result, usage};
use crate::batch::{BatchError, Command, Recipe};
use crate::geometry::FocalLength;
use crate::recipe::{Resolved, Size, Warning};
use crate::warp::{Cover, Crop};
use crate::{Border, Filter, Homography, Warp};

/// What a recipe is resolved for.
#[derive(Clone, Copy)]
pub struct Shapes {
    pub source: [u32; 2],
    pub lens: FocalLength,
    pub canvas: Option<[u32; 2]>,
    /// A pixel's width over its height on the screen, in the source and in the output.
    pub pixel_aspects: [f64; 2],
    /// What the output's sides must be multiples of.
    pub steps: [u32; 2],
}

pub struct Maps {
    recipe: Recipe,
    shapes: Shapes,
    /// The one rectangle that the sizes `fit` and `inside` give for all the frames of a track.
    crop: Option<Crop>,
    /// Of the last frame that was drawn, or at the start of the first that will be.
    pub resolved: Resolved,
}

impl Maps {
    /// Every frame of a track is checked now, before any is written.
    pub fn new(recipe: &Recipe, shapes: Shapes) -> Result<Self> {
        recipe.check()?;
        let (mut recipe, command) = (recipe.clone(), recipe.command()?);

        for index in 0..recipe.track.as_ref().map_or(0, |track| track.len()) {
            let checked = recipe.at_frame(index).map_or(Ok(()), |frame| frame.check());
            checked.map_err(|error| in_row(index, &error))?;
        }
        let fits = recipe.warp.size == Size::Fit || (recipe.warp.size == Size::Auto && command == Command::Place);
        let is_inside = recipe.warp.size == Size::Inside;
        let mut crop = None;
        if recipe.track.is_some() && (fits || is_inside) && shapes.canvas.is_none() {
            recipe.warp.set_size(Size::Pixels(shapes.source));
            crop = Some(shapes.crop_of_track(&recipe, is_inside)?);
        }
        // A flattened quad fills any size, so it need not be cropped to an even one. The first frame's holds for all.
        if command == Command::Rectify {
            let size = shapes.resolve(&recipe.first_frame()?)?.warp.size();
            let size = kept_size([0, 1].map(|axis| size[axis].max(shapes.steps[axis])), shapes.steps);
            recipe.warp.set_size(Size::Pixels(size));
        }
        let resolved = shapes.resolve(&recipe.first_frame()?)?;
        let mut maps = Self { recipe, shapes, crop, resolved };
        maps.choose_filter()?;
        maps.settle()?;
        Ok(maps)
    }

    /// Makes the choice of `auto` once for all of a track, so that the look does not change in the middle of a zoom.
    fn choose_filter(&mut self) -> Result<()> {
        let Some(track) = self.recipe.track.as_ref().filter(|_| self.recipe.warp.sampling.filter == Filter::Auto)
        else {
            return Ok(());
        };
        let mut filter = Filter::Cubic;
        for index in 0..track.len() {
            filter = self.of_frame(index)?.warp.filter_for(self.shapes.source);
            if filter != Filter::Cubic {
                break;
            }
        }
        self.recipe.warp.sampling.filter = filter;
        self.resolved = self.shapes.resolve(&self.recipe.first_frame()?)?;
        Ok(())
    }

    /// The map of a frame, from 0.
    pub fn of_frame(&mut self, index: usize) -> Result<Resolved> {
        match self.recipe.at_frame(index) {
            Some(frame) => {
                self.resolved = self.shapes.resolve(&frame).map_err(|error| in_row(index, &error))?;
                self.settle()?;
            }
            None if self.recipe.track.is_some() => {
                // The source goes to the left of the output, far beyond the reach of any filter.
                let away = Homography::from_translation(dvec2(-64.0 - 2.0 * f64::from(self.shapes.source[0]), 0.0))?;
                let sampling = self.resolved.warp.sampling;
                let warp = Warp { sampling, ..Warp::new(away, self.resolved.warp.size())? }.border(Border::Color);
                return Ok(Resolved { warp, ..self.resolved.clone() });
            }
            None => {}
        }
        Ok(self.resolved.clone())
    }

    /// Fits a frame that has just been resolved into its track.
    fn settle(&mut self) -> Result<()> {
        // What is tracked may well leave the picture for a while.
        if self.recipe.track.is_some() {
            self.resolved.warnings.retain(|it| !matches!(it, Warning::NothingShows | Warning::WrongDirection));
        }
        if let Some(crop) = self.crop {
            self.resolved.warp =
                self.resolved.warp.facing_source(self.shapes.source).cropped(self.shapes.source, crop)?;
        }
        Ok(())
    }
}

fn in_row(index: usize, error: &BatchError) -> BatchError {
    usage(format!("row {} of the track: {error}", index + 1))
}

fn widened([width, height]: [u32; 2], by: f64) -> [u32; 2] {
    [((f64::from(width) * by).round() as u32).max(1), height]
}

fn stretch(from: [u32; 2], to: [u32; 2]) -> Result<Homography> {
    Ok(Homography::from_scale(dvec2(f64::from(to[0]) / f64::from(from[0]), 1.0))?)
}

impl Shapes {
    /// The rectangle around the picture in all frames, or the one inside it in each. Frames that draw nothing do not count.
    fn crop_of_track(&self, recipe: &Recipe, is_inside: bool) -> Result<Crop> {
        let frames =
            (0..recipe.track.as_ref().map_or(0, |track| track.len())).filter_map(|index| recipe.at_frame(index));
        let outline = |frame| Ok(self.resolve(&frame)?.warp.facing_source(self.source).silhouette(self.source)?);
        // An outline through a lens has a thousand points, so each is made anew where it is needed, and none is kept.
        if is_inside { Crop::inside(frames.map(outline), Cover::Every) } else { Crop::around(frames.map(outline)) }
    }

    /// Corners and matrices are in stored pixels. Angles, and the shape of a flattened quad, are those on the screen.
    fn resolve(&self, recipe: &Recipe) -> Result<Resolved> {
        let [of_source, of_output] = self.pixel_aspects;
        let (mut on_screen, screen) = (recipe.clone(), widened(self.source, of_source));
        match (recipe.command()?, recipe.warp.size) {
            _ if self.pixel_aspects == [1.0; 2] => recipe.resolved(self.source, self.lens, self.canvas),
            (_, size @ (Size::Width(_) | Size::Height(_))) => {
                on_screen.warp.set_size(Size::Auto);
                let default = self.resolve(&on_screen)?.warp.size();
                on_screen.warp.set_size(size.completed(|| Ok(default))?);
                self.resolve(&on_screen)
            }
            (Command::Rectify, Size::Auto) => {
                // A calibration knows the shape of a pixel itself.
                let mut flat = recipe.resolved(self.source, self.lens, None)?;
                if !flat.undistorted {
                    let across = on_screen.warp.corners.iter_mut().flatten().map(|[x, _]| x);
                    across.filter(|x| !x.percent).for_each(|x| x.value *= of_source);
                    flat = on_screen.resolved(screen, self.lens, None)?;
                }
                let mut sized = recipe.clone();
                sized.warp.set_size(Size::Pixels(widened(flat.warp.size(), of_output.recip())));
                sized.resolved(self.source, self.lens, None)
            }
            (command @ (Command::Tilt | Command::View), size) => {
                let given = match size {
                    Size::Pixels(size) => {
                        on_screen.warp.set_size(Size::Pixels(widened(size, of_output)));
                        Some(size)
                    }
                    _ => self.canvas.or((size == Size::Auto && command == Command::View).then_some(self.source)),
                };
                let canvas = self.canvas.map(|canvas| widened(canvas, of_output));
                let resolved = on_screen.resolved(screen, self.lens, canvas)?;
                let shown = resolved.warp.size();
                let size = given.unwrap_or(widened(shown, of_output.recip()));
                let warp = resolved.warp.of_other_pixels(&stretch(self.source, screen)?, screen)?;
                let homography = warp.homography.then(&stretch(shown, size)?)?;
                Ok(Resolved { warp: Warp { homography, size: crate::raster::check_size(size)?, ..warp }, ..resolved })
            }
            _ => recipe.resolved(self.source, self.lens, self.canvas),
        }
    }
}
