//! Where the pictures of a mosaic go: by their rows' maps, or by their georeferences.

use glam::DVec2;

use super::pictures::Picture;
use crate::batch::error::{Result, doubtful};
use crate::batch::{Job, Note};
use crate::blocks::WindowSource;
use crate::files::Georeference;
use crate::{Warp, recipe};

/// Each picture's recipe. One with no map of its own goes where its georeference says, on the grid of the canvas or else of
/// the first such picture. `notes` are the manifest's.
pub fn recipes(
    jobs: &[&Job],
    notes: &[Note],
    pictures: &[Picture],
    canvas: Option<Option<&Georeference>>,
) -> Vec<Result<(recipe::Recipe, [u32; 2])>> {
    let is_panorama = jobs.iter().any(|job| job.recipe.warp.is_shot());
    let mut bare = jobs.iter().zip(pictures).filter(|(job, _)| job.recipe.warp.is_unplaced && !is_panorama);
    let first = bare.find_map(|(job, picture)| Some((&job.input, picture.about.georeference.as_ref()?)));
    let (grid, leader) = match (canvas, first) {
        (Some(grid), _) => (grid, "the picture that is drawn onto".into()),
        (None, Some((path, grid))) => (Some(grid), path.display().to_string()),
        (None, None) => (None, String::new()),
    };
    let bare_angle = ["yaw", "pitch", "roll"].into_iter().find(|&name| notes.contains(&Note::BareOption(name.into())));
    let recipe = |(job, picture): (&&Job, &Picture)| {
        let mut recipe = job.recipe.oriented(picture.orientation).warp;
        recipe.set_sphere_part(picture.about.sphere_part).set_focal_length(picture.about.lens);
        let (path, own) = (job.input.display(), picture.about.georeference.as_ref());
        let doubt = match (own, grid) {
            _ if !job.recipe.warp.is_unplaced => None,
            _ if first.is_none() => bare_angle.map(|name| {
                format!(
                    "the column \"{name}\" points each camera only with --projection, or if it is headed \"--{name}\""
                )
            }),
            (Some(own), Some(grid)) => match own.map_to(grid) {
                Some(map) => {
                    recipe.set_homography(picture.orientation.homography(picture.pixels.size())?.inverse().then(&map)?);
                    None
                }
                None => Some(format!(
                    "{path} has another coordinate system than {leader}; reproject it first, as with gdalwarp"
                )),
            },
            (None, _) => Some(format!("{path} has neither a map nor a georeference, and would lie at the corner")),
            (_, None) => Some(format!("{leader} has no georeference, so {path} would lie at its corner")),
        };
        doubt.filter(|_| !recipe.as_given).map_or(Ok((recipe, picture.size())), |doubt| Err(doubtful(doubt)))
    };
    jobs.iter().zip(pictures).map(recipe).collect()
}

/// The georeference of the result, if those of all pictures agree on it to half a pixel. The warps are from stored pixels.
pub fn georeference(pictures: &[Picture], warps: &[Warp]) -> Option<Georeference> {
    let moved = |(picture, warp): (&Picture, &Warp)| {
        picture.about.georeference.as_ref().filter(|_| warp.lens.is_none())?.after(&warp.homography)
    };
    let mut all = pictures.iter().zip(warps).map(moved);
    let (first, size) = (all.next()??, DVec2::from(warps[0].size().map(f64::from)));
    let agrees = |other: Option<Georeference>| {
        let (map, corners) =
            (other.and_then(|other| other.map_to(&first)), [DVec2::ZERO, DVec2::X * size, DVec2::Y * size]);
        corners
            .iter()
            .all(|&corner| map.and_then(|map| map.map_point(corner)).is_some_and(|it| it.distance(corner) <= 0.5))
    };
    all.all(agrees).then_some(first)
}
