//! From a recipe's point pairs to a spline.

use std::sync::{Arc, Mutex, PoisonError};

use glam::DVec2;

use super::doubts::are_fractions;
use super::outcome::{Result, usage};
use super::{Command, Recipe, Resolved, Size, Warning};
use crate::geometry::Spline;
use crate::warp::{Cover, Crop, Silhouette};
use crate::{Homography, Morph, Quad, Warp};

/// The last result of a slow step, and what it was made from. The copies of a recipe share it, so that a folder of pictures
/// pays for it once.
#[derive(Debug)]
pub(super) struct Last<K, V>(Arc<Mutex<Known<K, V>>>);

type Known<K, V> = Option<(K, Arc<V>)>;

impl<K: PartialEq, V> Last<K, V> {
    fn get(&self, key: K, make: impl FnOnce(&K) -> Result<V>) -> Result<Arc<V>> {
        let held = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = held().as_ref().filter(|known| known.0 == key) {
            return Ok(Arc::clone(value));
        }
        let value = Arc::new(make(&key)?);
        *held() = Some((key, Arc::clone(&value)));
        Ok(value)
    }
}

impl<K, V> Clone for Last<K, V> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K, V> Default for Last<K, V> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

/// It is no part of what a recipe says.
impl<K, V> PartialEq for Last<K, V> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The last spline by its source and output points, and the last morph by its spline, its output's corner and its size.
pub(super) type LastSplines = (Last<[Vec<DVec2>; 2], Spline>, Last<(Arc<Spline>, Crop), Morph>);

impl Recipe {
    pub(super) fn is_spline(&self, command: Command) -> bool {
        command == Command::Warp
            && (self.spline.is_some() || (self.fits_spline && self.matrix.is_none() && self.from.is_some()))
    }

    /// The spline between pictures of these sizes. RANSAC leaves out the pairs that are far from a homography.
    pub(super) fn given_spline(&self, sizes: [[u32; 2]; 2]) -> Result<Arc<Spline>> {
        if self.calibration.is_some() {
            return Err(usage("a spline takes no calibration; it follows the lens through its own points"));
        } else if let Some(spline) = &self.spline {
            return Ok(Arc::clone(spline));
        }
        let mut points = self.pairs(sizes, None)?;
        if self.ransac.is_some() {
            let inliers = self.fit(&points[0], &points[1])?.0.inliers;
            points = points.map(|all| inliers.iter().map(|&index| all[index]).collect());
        }
        points.rotate_left(self.inverse.into());
        self.last_splines.0.get(points, |[from, to]| Ok(Spline::fit(from, to)?))
    }

    pub(super) fn resolve_spline(&self, source: [u32; 2], canvas: Option<[u32; 2]>) -> Result<Resolved> {
        let asked = self.size.completed(|| Ok(source))?;
        let size = canvas.unwrap_or(if let Size::Pixels(size) = asked { size } else { source });
        let doubt = (are_fractions(&self.from, source) || are_fractions(&self.to, size)).then_some(Warning::Fractions);
        let spline = self.given_spline([source, size])?;
        let doubts = doubt.into_iter().chain(spline.is_crumpled().then_some(Warning::Crumpled));
        let warnings = doubts.map(|doubt| self.tolerate(doubt)).collect::<Result<_>>()?;

        let outline = || {
            let images = Quad::frame(source)?.outline().map(|point| spline.map_point(point)).collect::<Option<_>>();
            images.map(Silhouette::of_curve).ok_or_else(|| usage("the spline folds at the picture's edge; give a size"))
        };
        let crop = match asked {
            Size::Fit => Crop::around([()].into_iter().map(|()| outline()))?,
            Size::Inside => Crop::inside([()].into_iter().map(|()| outline()), Cover::Any)?,
            _ => Crop { origin: DVec2::ZERO, size },
        };
        let warp = Warp { sampling: self.sampling, ..Warp::new(Homography::IDENTITY, crop.size)? };
        let make = |(spline, crop): &(Arc<Spline>, Crop)| Ok(Morph::new(spline.shifted(-crop.origin), crop.size)?);
        let morph = Some(self.last_splines.1.get((spline, crop), make)?);
        Ok(Resolved { warnings, morph, is_for_table: true, ..Resolved::of(warp) })
    }
}
