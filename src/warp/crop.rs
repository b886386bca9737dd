//! Choosing an output by the outlines of the pictures in it: around them all, or inside them.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::lens::sees_sideways;
use super::ring::Ring;
use super::{Front, WHOLE, Warp};
use crate::geometry::{GeometryError, Homography, Quad};
use crate::raster::{Rect, check_size};
use crate::{Error, MAX_SIDE, Result};

/// In output pixels. It covers the error of the straight lines between those points.
const CURVE_MARGIN: f64 = 0.05;

/// A picture's outline in the output, as a polygon.
pub(crate) struct Silhouette {
    points: Vec<DVec2>,
    /// A pixel is wholly covered if it lies inside with this much to spare, in pixels.
    margin: f64,
    /// The least and the greatest corner of the plane that it lies in. A panorama's ends at its seam and its poles.
    plane: [DVec2; 2],
}

/// A rectangle of whole pixels. It may lie anywhere in the plane of an output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Crop {
    pub origin: DVec2,
    pub size: [u32; 2],
}

impl From<Rect> for Crop {
    fn from(Rect { origin, size }: Rect) -> Self {
        Self { origin: origin.map(f64::from).into(), size }
    }
}

/// Which points count as covered, where there are several silhouettes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cover {
    /// Those in any one, as in a mosaic.
    Any,
    /// Those in every one, as in the frames of a video.
    Every,
}

impl Warp {
    /// Crops the output to the largest upright rectangle that has no background, for a source of this size.
    ///
    /// The rectangle may lie outside the present output. The scale stays as it is.
    pub fn inside(self, source: [u32; 2]) -> Result<Self> {
        let warp = self.facing_source(source);
        warp.cropped(source, Crop::inside([source].into_iter().map(|source| warp.silhouette(source)), Cover::Any)?)
    }

    /// Shifts warps into the smallest output that holds all of their sources. Each comes with the size of its source.
    pub fn fit_all(warps: &[(Self, [u32; 2])]) -> Result<Vec<Self>> {
        Self::crop_all(warps, false)
    }

    /// The same, or with `is_inside` into the largest output that they cover together.
    pub(crate) fn crop_all(warps: &[(Self, [u32; 2])], is_inside: bool) -> Result<Vec<Self>> {
        let facing = || warps.iter().map(|&(warp, source)| (warp.facing_source(source), source));
        let silhouettes = facing().map(|(warp, source)| warp.silhouette(source));
        let crop = if is_inside { Crop::inside(silhouettes, Cover::Any) } else { Crop::around(silhouettes) }?;
        facing().map(|(warp, source)| warp.cropped(source, crop)).collect()
    }

    /// Puts the source's middle in front, where a bare matrix leaves that open. There is no output yet to decide it.
    pub(crate) fn facing_source(self, source: [u32; 2]) -> Self {
        let middle = DVec2::from(source.map(f64::from)) / 2.0;
        let known = self.homography.knows_front();
        Self { homography: if known { self.homography } else { self.homography.with_front_at(middle) }, ..self }
    }

    /// The same picture in another rectangle of the output's plane.
    pub(crate) fn cropped(&self, source: [u32; 2], Crop { origin, size }: Crop) -> Result<Self> {
        let homography = self.homography(source).then(&Homography::from_translation(-origin)?)?;
        let front = if self.front == Front::Both { Front::Both } else { Front::Auto };
        Ok(Self { homography, size, front, ..*self })
    }

    /// An outline that reaches the horizon has no end, and is an error.
    pub(crate) fn silhouette(&self, source: [u32; 2]) -> Result<Silhouette> {
        let frame = Quad::frame(check_size(source)?)?;
        let Some(optics) = self.lens else {
            return Ok(Silhouette::new(self.homography.map_corners(&frame)?.into(), -WHOLE));
        };
        let (rays, meets_rim) = optics.outline_rays(&frame);
        // Coverage is full only from a whole pixel inside a rim.
        let margin = if meets_rim { 0.5 + CURVE_MARGIN } else { CURVE_MARGIN };
        if optics.is_curved() {
            let (points, plane) = Ring::of(&optics, &frame).polygon(optics.surface, &self.homography)?;
            return Ok(Silhouette { points, margin, plane });
        } else if optics.is_panorama() {
            return Err(sees_sideways());
        }
        let view = optics.view(&self.homography);
        let lost = |ray: DVec3| if ray.z > 1e-9 { GeometryError::Unbounded.into() } else { sees_sideways() };
        let points = rays.into_iter().map(|ray| view.image_of_ray(ray).ok_or_else(|| lost(ray)));
        Ok(Silhouette::new(points.collect::<Result<_>>()?, margin))
    }
}

/// Stretches of one line, from left to right, that do not meet.
type Spans = Vec<Range<f64>>;

fn intersection(a: &[Range<f64>], b: &[Range<f64>]) -> Spans {
    let both = a.iter().flat_map(|a| b.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)));
    both.filter(|span| !span.is_empty()).collect()
}

fn union(a: &[Range<f64>], b: &[Range<f64>]) -> Spans {
    let mut spans = [a, b].concat();
    spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    spans.dedup_by(|next, last| {
        let meets = next.start <= last.end + WHOLE;
        last.end = if meets { last.end.max(next.end) } else { last.end };
        meets
    });
    spans
}

impl Silhouette {
    fn new(points: Vec<DVec2>, margin: f64) -> Self {
        Self { points, margin, plane: [DVec2::NEG_INFINITY, DVec2::INFINITY] }
    }

    /// The outline through these points of a curve.
    pub fn of_curve(points: Vec<DVec2>) -> Self {
        Self::new(points, CURVE_MARGIN)
    }

    /// Its spans on the level lines at `first`, `first + 1` and so on.
    fn scan(&self, first: f64, lines: u32) -> impl Iterator<Item = Spans> + use<> {
        let mut crossings = vec![Vec::new(); lines as usize];
        for (a, b) in self.points.iter().zip(self.points.iter().cycle().skip(1)) {
            let [from, to] = [a.y.min(b.y), a.y.max(b.y)].map(|y| ((y - first).ceil() as u32).min(lines));
            for line in from..to {
                crossings[line as usize].push(a.x + (b.x - a.x) * (first + f64::from(line) - a.y) / (b.y - a.y));
            }
        }
        crossings.into_iter().map(|mut crossings: Vec<f64>| {
            crossings.sort_by(f64::total_cmp);
            // A panorama that reaches all the way round meets itself, and the spans on both sides of that are one.
            union(&Vec::from_iter(crossings.as_chunks().0.iter().map(|&[start, end]| start..end)), &[])
        })
    }
}

impl Crop {
    /// The corner and the size of the whole pixels that hold them all, and the greatest of their margins.
    fn bounding<E>(mut silhouettes: impl Iterator<Item = Result<Silhouette, E>>) -> Result<(DVec2, DVec2, f64), E> {
        let (least, most, margin) =
            silhouettes.try_fold((DVec2::INFINITY, DVec2::NEG_INFINITY, -WHOLE), |all, one| {
                let Silhouette { points, margin, plane } = one?;
                let points = || points.iter().map(|point| point.clamp(plane[0], plane[1]));
                Ok((points().fold(all.0, DVec2::min), points().fold(all.1, DVec2::max), margin.max(all.2)))
            })?;
        let origin = (least + WHOLE).floor();
        Ok((origin, (most - origin - WHOLE).ceil().max(DVec2::ONE), margin))
    }

    fn new(origin: DVec2, size: DVec2) -> Result<Self> {
        let size = check_size(size.to_array().map(|side| side as u32))
            .map_err(|_| Error::Size { width: size.x as u64, height: size.y as u64 })?;
        Ok(Self { origin, size })
    }

    /// The smallest that holds them all.
    pub fn around<E: From<Error>>(silhouettes: impl Iterator<Item = Result<Silhouette, E>>) -> Result<Self, E> {
        let (origin, size, _) = Self::bounding(silhouettes)?;
        Ok(Self::new(origin, size)?)
    }

    /// The largest whose pixels are all wholly covered. It holds one silhouette at a time, and goes through them twice.
    pub fn inside<E: From<Error>>(
        silhouettes: impl Iterator<Item = Result<Silhouette, E>> + Clone,
        cover: Cover,
    ) -> Result<Self, E> {
        let (mut origin, mut size, margin) = Self::bounding(silhouettes.clone())?;
        if cover == Cover::Every {
            (origin, size, _) = Self::bounding(silhouettes.clone().take(1))?;
        }
        if size.y > f64::from(MAX_SIDE) {
            return Ok(Self::new(origin, size)?);
        }
        let merge = if cover == Cover::Any { union } else { intersection };
        // A pixel is covered if its top edge and its bottom edge are.
        let (mut tops, mut bottoms): (Vec<Spans>, Vec<Spans>) = Default::default();
        for silhouette in silhouettes {
            let silhouette = silhouette?;
            for (all, first) in [(&mut tops, origin.y - margin), (&mut bottoms, origin.y + 1.0 + margin)] {
                let own = silhouette.scan(first, size.y as u32);
                *all = if all.is_empty() {
                    own.collect()
                } else {
                    all.iter().zip(own).map(|(a, b)| merge(a, &b)).collect()
                };
            }
        }
        let whole = |span: Range<f64>| (span.start + margin).ceil()..(span.end - margin).floor();
        let row = |(top, bottom): (&Spans, &Spans)| intersection(top, bottom).into_iter().map(whole).collect();
        let [corner, size] = largest_rectangle(&tops.iter().zip(&bottoms).map(row).collect::<Vec<Spans>>());
        if size.min_element() < 1.0 {
            return Err(Error::NothingInside.into());
        }
        Ok(Self::new(corner + origin.with_x(0.0), size)?)
    }
}

/// The corner and the size of the largest rectangle within the spans of consecutive rows.
///
/// Each row that is tried as the top costs a walk down the others. So a few hundred are tried, and then those near the best.
fn largest_rectangle(rows: &[Spans]) -> [DVec2; 2] {
    let (mut best, mut tops, mut stride) = ([DVec2::ZERO; 2], 0..rows.len(), rows.len().div_ceil(256));
    while stride > 0 {
        for top in tops.step_by(stride) {
            let mut spans = rows[top].clone();
            for (height, row) in (1..).zip(&rows[top..]) {
                spans = intersection(&spans, row);
                let widest = spans.iter().max_by(|a, b| (a.end - a.start).total_cmp(&(b.end - b.start)));
                let Some(&Range { start, end }) = widest else { break };
                if (end - start) * f64::from(height) > best[1].element_product() {
                    best = [DVec2::new(start, top as f64), DVec2::new(end - start, height.into())];
                }
            }
        }
        let top = best[0].y as usize;
        tops = top.saturating_sub(stride)..rows.len().min(top + stride);
        stride = if stride > 1 { stride.div_ceil(16) } else { 0 };
    }
    best
}
