//! Polygons, cut at the horizon before they are mapped.

use glam::{DVec2, DVec3};

use super::Homography;

impl Homography {
    /// The image of the part of a polygon that lies in front of the horizon.
    ///
    /// That image is endless where the polygon crosses the horizon, so the cut is made just short
    /// of it, at a billionth of the largest `w`. While the front is not known, it is taken to be
    /// the side of the first vertex. A polygon with a vertex that is not finite has no image.
    pub fn map_polygon(&self, polygon: &[impl Into<DVec2> + Copy]) -> Vec<DVec2> {
        let lifted = self.lift_polygon(polygon);
        let nearest = 1e-9 * lifted.iter().fold(0.0, |w, vertex| vertex.z.max(w));
        divide(clip(&lifted, |vertex| vertex.z - nearest))
    }

    /// The image of the part of a polygon that shows in an output of this size.
    pub fn map_polygon_within(&self, polygon: &[impl Into<DVec2> + Copy], size: [u32; 2]) -> Vec<DVec2> {
        let [width, height] = size.map(f64::from);
        // 0 <= x <= width w leaves no room for w < 0, so the sides also cut at the horizon.
        let sides = [DVec3::X, DVec3::Y, DVec3::new(-1.0, 0.0, width), DVec3::new(0.0, -1.0, height)];
        divide(sides.iter().fold(self.lift_polygon(polygon), |rest, side| clip(&rest, |vertex| side.dot(vertex))))
    }

    /// The upright box round the image of each box. A box is `[x0, y0, x1, y1]`.
    ///
    /// One that reaches the horizon has no bounds, and gives `None`. [`map_box_within`](Self::map_box_within) bounds what shows of it.
    pub fn map_boxes(&self, boxes: &[[f64; 4]]) -> Vec<Option<[f64; 4]>> {
        let bounds = |&[left, top, right, bottom]: &[f64; 4]| {
            let signed = if self.knows_front() { *self } else { self.with_front_at([left, top]) };
            let [a, b, c, d] =
                [[left, top], [right, top], [right, bottom], [left, bottom]].map(|at| signed.map_point(at));
            let (least, most) = (a?.min(b?).min(c?).min(d?), a?.max(b?).max(c?).max(d?));
            Some([least.x, least.y, most.x, most.y])
        };
        boxes.iter().map(bounds).collect()
    }

    /// The bounds, as least and greatest corner, of what shows of a box in an output of this size.
    pub fn map_box_within(&self, corners: [impl Into<DVec2>; 2], size: [u32; 2]) -> Option<[DVec2; 2]> {
        let [a, b]: [DVec2; 2] = corners.map(Into::into);
        let outline = self.map_polygon_within(&[a, a.with_x(b.x), b, a.with_y(b.y)], size);
        Some([outline.iter().copied().reduce(DVec2::min)?, outline.iter().copied().reduce(DVec2::max)?])
    }

    fn lift_polygon(&self, polygon: &[impl Into<DVec2> + Copy]) -> Vec<DVec3> {
        let signed = match polygon.first() {
            Some(&first) if !self.knows_front() => self.with_front_at(first),
            _ => *self,
        };
        let lifted: Vec<DVec3> = polygon.iter().map(|&vertex| signed.lift(vertex.into())).collect();
        if lifted.iter().all(|vertex| vertex.is_finite()) { lifted } else { Vec::new() }
    }
}

/// Keeps the part where `height` is positive (Sutherland and Hodgman).
fn clip(polygon: &[DVec3], height: impl Fn(DVec3) -> f64) -> Vec<DVec3> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&here, &next) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (from, to) = (height(here), height(next));
        if from > 0.0 {
            kept.push(here);
        }
        if (from > 0.0) != (to > 0.0) {
            kept.push(here.lerp(next, from / (from - to)));
        }
    }
    kept
}

fn divide(polygon: Vec<DVec3>) -> Vec<DVec2> {
    polygon.into_iter().filter(|vertex| vertex.z > 0.0).map(|vertex| vertex.truncate() / vertex.z).collect()
}
