//! The choice that [`Filter::Auto`] makes: whether any part of the picture that shows is shrunk.

use glam::{DMat2, DVec2};

use super::optics::LensView;
use super::outline::frame;
use super::{Border, Filter, Warp, moves_whole_pixels};
use crate::geometry::{Homography, jacobian};

/// Up to this shrink the cubic aliases little, and is sharper than `kaiser`. The small excess keeps an exact 1.1 from
/// falling on either side by rounding.
const MAX_CUBIC_SHRINK: f64 = 1.1 + 1e-6;

/// A lens is sampled at this many steps across and down the output, and the same across and down the source.
const LENS_STEPS: u32 = 8;

/// Each side of a homography's outline is sampled at this many steps.
const SIDE_STEPS: u32 = 4;

impl Warp {
    /// The filter that it applies to a source of this size: the one that was set, or the choice of [`Filter::Auto`].
    ///
    /// That choice can change from frame to frame of a zoom. To keep one look for a clip, set the filter yourself.
    pub fn filter_for(&self, source: [u32; 2]) -> Filter {
        match self.sampling.filter {
            Filter::Auto if self.sampling.antialias && self.shrinks(source) => Filter::Kaiser,
            Filter::Auto => Filter::Cubic,
            chosen => chosen,
        }
    }

    /// The filter that the kernels run. A warp that only moves whole pixels is a copy under every one.
    pub(crate) fn effective_filter(&self, source: [u32; 2]) -> Filter {
        let back = if self.lens.is_none() { Some(self.homography.inverse()) } else { self.as_shift_of_panorama() };
        let is_copy = back.is_some_and(|back| moves_whole_pixels(&back, self.size));
        if is_copy { Filter::Nearest } else { self.filter_for(source) }
    }

    fn shrinks(&self, source: [u32; 2]) -> bool {
        self.sides(source).iter().flatten().any(|side| match &self.lens {
            None => self.homography_shrinks(side, source),
            Some(optics) => self.lens_shrinks(&optics.view(side), source),
        })
    }

    /// Along any line on which the depth is constant, the shrink is convex. So it is greatest somewhere on the outline
    /// of what shows, and only that is sampled.
    fn homography_shrinks(&self, side: &Homography, source: [u32; 2]) -> bool {
        let (inverse, size) = (side.inverse().matrix(), frame(self.size)[1]);
        let shrinks_at = |point: DVec2| {
            let lifted = inverse * point.extend(1.0);
            lifted.z > 0.0 && is_shrink(jacobian::numerator(&inverse, lifted) / (lifted.z * lifted.z))
        };
        if inverse.row(2).truncate() == DVec2::ZERO {
            return shrinks_at(DVec2::ZERO);
        }
        let (centre, [least, most]) = (inverse * (size / 2.0).extend(1.0), self.sampling.border.outline(frame(source)));
        if is_within(centre.truncate() / centre.z, [least, most]) && shrinks_at(size / 2.0) {
            return true;
        }
        // Past a border that is no colour the picture goes on without end, right up to any horizon.
        let outline = match self.sampling.border.has(Border::Color) {
            true => side.map_polygon_within(&[least, least.with_x(most.x), most, least.with_y(most.y)], self.size),
            false => vec![DVec2::ZERO, size.with_y(0.0), size, size.with_x(0.0)],
        };
        let is_in_front = |&point: &DVec2| (inverse * point.extend(1.0)).z > 0.0;
        let mut sides = outline.iter().zip(outline.iter().cycle().skip(1));
        sides.any(|(from, to)| {
            is_in_front(from) != is_in_front(to)
                || (0..SIDE_STEPS).any(|step| shrinks_at(from.lerp(*to, f64::from(step) / f64::from(SIDE_STEPS))))
        })
    }

    /// The source's grid finds a picture that is too small for the output's.
    fn lens_shrinks(&self, view: &LensView, source: [u32; 2]) -> bool {
        let grid = |size: [u32; 2]| {
            let shares = || (0..=LENS_STEPS).map(|step| f64::from(step) / f64::from(LENS_STEPS));
            shares().flat_map(move |y| shares().map(move |x| (frame(size)[1] - 1.0) * DVec2::new(x, y) + 0.5))
        };
        let outline = self.sampling.border.outline(frame(source));
        let of_source = grid(source).filter_map(|position| view.image(position));
        grid(self.size).chain(of_source.filter(|&point| is_within(point, frame(self.size)))).any(|point| {
            view.rim.distance(point) > 0.0
                && is_shrink(view.jacobian(point))
                && is_within(view.position(point), outline)
        })
    }
}

fn is_within(point: DVec2, [least, most]: [DVec2; 2]) -> bool {
    point.cmpge(least).all() && point.cmple(most).all()
}

fn is_shrink(slopes: DMat2) -> bool {
    jacobian::norm(&slopes) > MAX_CUBIC_SHRINK
}
