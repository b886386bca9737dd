//! Coordinates as people give them.

/// A coordinate in pixels, or in percent of a picture's side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Length {
    pub value: f64,
    pub percent: bool,
}

pub(crate) type Point = [Length; 2];

pub(crate) fn in_pixels(point: [f64; 2]) -> Point {
    point.map(|value| Length { value, percent: false })
}

/// The points in the pixels of a picture of this size.
pub(crate) fn pixels(points: &[Point], picture: [u32; 2]) -> Vec<glam::DVec2> {
    let scaled = |point: &Point, axis: usize| match point[axis] {
        length if length.percent => length.value * f64::from(picture[axis]) / 100.0,
        length => length.value,
    };
    points.iter().map(|point| glam::DVec2::new(scaled(point, 0), scaled(point, 1))).collect()
}
