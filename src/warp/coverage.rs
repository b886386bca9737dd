//! How much of the output the picture covers, without drawing it.

use glam::{DVec2, DVec3};

use super::optics::{LensView, side_distances};
use super::outline::{HORIZON_GAP, Outline, frame, shows};
use super::{Border, Filter, Warp};
use crate::geometry::{Homography, Quad};

/// How much of the output a warp covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coverage {
    /// Only background shows. Often the matrix was given in the wrong direction.
    Empty,
    /// The picture and the background both show. With a feather or an opacity under 1, that is always taken to be so.
    Partial,
    /// The picture fills the output.
    Full,
}

impl Warp {
    /// How much of the output is covered by a source of this size, borders included.
    pub fn coverage(&self, source: [u32; 2]) -> Coverage {
        // Nearest has a hard outline. Otherwise, allow what rounds to opaque in 8 bits.
        let slack = if self.effective_filter(source) == Filter::Nearest { 0.499 } else { 1.0 / 1024.0 };
        let mut coverage = Coverage::Empty;
        for side in self.sides(source).iter().flatten() {
            let own = match &self.lens {
                None => self.straight_coverage(side, source, slack),
                Some(optics) => self.lens_coverage(&optics.view(side), source, slack),
            };
            match own {
                Coverage::Full if self.sampling.fades() => return Coverage::Partial,
                Coverage::Full => return own,
                Coverage::Partial => coverage = own,
                Coverage::Empty => {}
            }
        }
        coverage
    }

    fn straight_coverage(&self, side: &Homography, source: [u32; 2], slack: f64) -> Coverage {
        let last = DVec2::from(self.size.map(f64::from)) - 1.0;
        let corners = Quad::UNIT.corners().map(|corner| (corner * last + 0.5).extend(1.0));
        let outline = Outline::new(side, frame(source), self.sampling.border);
        if outline.covers(&corners, slack) {
            Coverage::Full
        } else if !outline.misses(&corners) && (self.sampling.border != Border::Color || shows(side, source, self.size))
        {
            Coverage::Partial
        } else {
            Coverage::Empty
        }
    }

    /// The output's edge tells all, unless the whole picture lies within it, or on a curved output all of a gap does.
    fn lens_coverage(&self, view: &LensView, source: [u32; 2], slack: f64) -> Coverage {
        let (mut is_touched, mut is_full) = (false, true);
        for (rim, sides) in self.walk_round(view, source) {
            is_touched |= rim > HORIZON_GAP && sides.iter().all(|&side| side > -0.5);
            is_full &= rim >= 1.0 - slack && sides.iter().all(|&side| side >= 0.5 - slack);
            if is_touched && !is_full {
                return Coverage::Partial;
            }
        }
        let is_in_output = |point: DVec2| point.cmpge(DVec2::ZERO).all() && point.cmple(frame(self.size)[1]).all();
        let is_bare = |&point: &DVec2| {
            let outline = self.sampling.border.outline(frame(source));
            let sides = side_distances(view.position(point), &view.jacobian(point), outline);
            is_in_output(point) && !(view.rim.distance(point) > 1.0 && sides.iter().all(|&side| side > 0.5))
        };
        // Whatever a lens does not see includes what lies behind it, or else a pole of the panorama that it stands for.
        let blind_spots = [DVec3::NEG_Z, DVec3::Y, DVec3::NEG_Y].into_iter().filter(|_| self.is_curved());
        let middles = [view.image(frame(source)[1] / 2.0), view.image_of_ray(DVec3::Z).filter(|_| self.is_curved())];
        match () {
            () if is_full && blind_spots.filter_map(|ray| view.image_of_ray(ray)).any(|it| is_bare(&it)) => {
                Coverage::Partial
            }
            () if is_full => Coverage::Full,
            () if middles.into_iter().flatten().any(is_in_output) => Coverage::Partial,
            () => Coverage::Empty,
        }
    }
}
