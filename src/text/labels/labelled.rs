//! What a label file says of one picture.

use glam::DVec2;

use crate::geometry::length::{Point, in_pixels};
use crate::text::annotations::is_anticlockwise;

/// The most boxes on one picture. Each becomes a file.
pub(super) const MAX_BOXES: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Labelled {
    /// The picture's path, in a file that can describe several.
    pub name: Option<String>,
    /// The picture's path, in a file that describes only one. It may have been renamed together with that file.
    pub first_name: Option<String>,
    /// The size of the picture that was labelled, if the file states it.
    pub size: Option<[u32; 2]>,
    pub shapes: Vec<Shape>,
    /// How many points, lines and other figures that are no boxes were passed over.
    pub others: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub label: String,
    /// Clockwise from the top left, or the fault in what was meant as a box.
    pub corners: Result<[Point; 4], String>,
}

/// Four corners as someone clicked them. A crop is never meant to be mirrored, so they are made clockwise.
pub(super) fn polygon(points: &[[f64; 2]]) -> Result<[Point; 4], String> {
    // Some tools close a polygon by repeating its first point.
    let open = if points.len() == 5 && points[0] == points[4] { &points[..4] } else { points };
    let mut corners: [[f64; 2]; 4] =
        open.try_into().map_err(|_| format!("it has {} corners, and a box has 4", points.len()))?;
    if is_anticlockwise(&corners) {
        corners.swap(1, 3);
    }
    Ok(corners.map(in_pixels))
}

/// A rectangle whose first edge runs across, whichever way round it was drawn.
pub(super) fn oriented(points: &[[f64; 2]]) -> Result<[Point; 4], String> {
    let mut points = points.to_vec();
    if is_anticlockwise(&points) {
        points.reverse();
    }
    polygon(&points)
}

/// From two opposite corners, turned clockwise about its centre.
pub(super) fn rectangle([a, b]: [[f64; 2]; 2], degrees: f64) -> Result<[Point; 4], String> {
    let (low, high) = (DVec2::from(a).min(b.into()), DVec2::from(a).max(b.into()));
    match low.cmplt(high).all() {
        true => Ok(crate::text::annotations::rectangle(low, high, degrees)),
        false => Err("its width or its height is 0".into()),
    }
}
