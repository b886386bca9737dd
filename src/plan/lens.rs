//! Tiles through a lens. Each is fitted with a polynomial, and halved until that is within [`TOLERANCE`] of the model.
//! The *rim* is the curve in the output at which the model folds back on itself, or else the horizon.

use glam::{DMat2, DVec2, DVec3};

use super::accept::{Cut, Cuts, Part, Splitting, is_too_wide};
use super::stretch::{Footprint, SingularValues, Stretch};
use super::tile::LensFit;
use super::tile_table::NO_OUTLINE;
use super::{LensSide, Level, Plan, Rect, Tile};
use crate::geometry::polynomial::{Polynomial, QUADRATIC, QUARTIC};
use crate::warp::{HORIZON_GAP, LensView, Map, side_distances};
use crate::{Border, Filter};

/// The largest error of a fit. For a position its unit is the footprint's shorter axis, and for the distance from the
/// rim an output pixel. It moves no sample by a tenth of the tolerance.
const TOLERANCE: f64 = 1.0 / 2000.0;

/// The soft outline ends within this many output pixels of the cone of rays that reach the source.
const OUTLINE_WIDTH: f64 = 4.0;

fn bounds(points: &[DVec2]) -> [DVec2; 2] {
    points.iter().fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[least, most], &at| [least.min(at), most.max(at)])
}

impl LensSide {
    /// Whether the picture may show between these corners.
    pub(super) fn is_near(&self, corners: &[DVec3; 4]) -> bool {
        !self.view.rim.misses(corners, HORIZON_GAP)
            && !self.source_cones.iter().any(|cone| cone.misses(corners, -OUTLINE_WIDTH))
    }
}

impl Plan<'_> {
    pub(super) fn lens_part(&self, sides: &[LensSide], rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        let corners = rect.corners();
        let mut near = sides.iter().filter(|side| side.is_near(&corners));
        let Some(LensSide { view, .. }) = near.next() else { return Ok(Part::Empty(rect)) };
        if rect.area() > 1 && near.next().is_some() {
            return Err(view.rim.normal(corners[0].truncate()).abs() * rect.span());
        }
        let view = &view.around(corners[0].midpoint(corners[3]).truncate());
        let may_fit = view.passes_rim() || view.rim.covers(&corners);
        match if may_fit { self.fitted(view, rect, splitting) } else { Err(rect.span()) } {
            Err(_) if rect.area() == 1 => Ok(self.one_pixel(view, rect, splitting)),
            outcome => outcome,
        }
    }

    fn fitted(&self, view: &LensView, rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        let half = DVec2::from(rect.size.map(f64::from)) / 2.0;
        let point = |at: DVec2| DVec2::from(rect.origin.map(f64::from)) + half + at * half;
        let position = QUARTIC.fit(|at| view.position(point(at)));
        let errors = QUARTIC.errors(|at| position.at(at).distance(view.position(point(at))));
        if !errors.is_finite() {
            return Err(rect.span());
        }
        let controls = position.controls();
        let ([least, most], [across, down]) =
            (bounds(controls.as_flattened()), position.slopes(rect.size).map(|slope| slope.controls()));
        let jacobians = || across.as_flattened().iter().zip(down.as_flattened()).map(|(&x, &y)| DMat2::from_cols(x, y));

        // Coverage changes within half a pixel of the outline, which is this far in the source.
        let steepest = jacobians()
            .fold(DVec2::ZERO, |most, slope| most.max(slope.x_axis * slope.x_axis + slope.y_axis * slope.y_axis));
        let (soft, [first, last]) =
            (steepest.map(f64::sqrt) * 0.5 + 4.0 * errors.element_sum() + TOLERANCE, self.outline);
        let is_outlined = self.border.has(Border::Color);
        if is_outlined && ((most + soft).cmplt(first) | (least - soft).cmpgt(last)).any() {
            return Ok(Part::Empty(rect));
        }
        let stretch = if self.antialias { Stretch::of_hull(jacobians(), self.longest()) } else { Stretch::NONE };
        let stretch = self.allow_for_turn(stretch, || DMat2::from_cols(across[2][2], down[2][2]));
        let (is_clear, mut rim) = (view.rim.covers(&rect.corners()), Polynomial::constant(1.0));
        // By Markov's inequality, the slope of an error of degree 5 is at most 25 times that error over half the tile.
        let least_shrink =
            || SingularValues::of_hull(jacobians()).minor[0] - 25.0 * errors.element_sum() / half.min_element();
        if is_clear && self.is_one_color([least - soft, most + soft], least_shrink) {
            return Ok(Part::Tile(self.uniform(rect, position.0[0][0], &stretch, splitting)));
        }
        if errors.element_sum() > TOLERANCE * stretch.minor[0] {
            return Err(errors);
        }
        if !is_clear {
            rim = QUADRATIC.fit(|at| view.rim.distance(point(at)));
            let errors = QUADRATIC.errors(|at| (rim.at(at) - view.rim.distance(point(at))).abs());
            if errors.element_sum() > TOLERANCE {
                return Err(errors.min(DVec2::splat(1e9)) * rect.span());
            }
        }

        let level = self.level_to_read(&stretch, splitting);
        let is_within = !is_outlined || ((least - soft).cmpge(first) & (most + soft).cmple(last)).all();
        let tile_on = |level: &Level| Tile {
            covered: is_clear && is_within,
            ..self.lens_tile(
                rect,
                LensFit { position, rim, outline: NO_OUTLINE },
                [least, most],
                is_outlined,
                &stretch,
                level,
            )
        };
        if let Some(outcome) = self.passes_or_cut(&stretch, &level, splitting, || tile_on(&self.level(0))) {
            return outcome;
        }
        let apart = |a: DVec2, b: DVec2| ((a - b).abs() / DVec2::from(level.scale)).max_element();
        let by_extent = DVec2::new(apart(controls[2][0], controls[2][4]), apart(controls[0][2], controls[4][2]));
        if is_too_wide(rect, apart(least, most), &stretch, &level, splitting) {
            return Err(by_extent);
        }
        let area = |j: usize, i: usize| across[j][i].perp_dot(down[j][i]).abs().max(1.0).ln();
        let varies = DVec2::new(area(2, 0) - area(2, 4), area(0, 2) - area(4, 2)).abs() + 1e-3 * rect.span();
        self.accept_or_cut(tile_on(&level), &stretch, &level, splitting, Cuts { by_extent, by_footprint: Some(varies) })
    }

    /// Towards its horizon a model can grow as fast as r^7. Over much of the output, every pixel then sees one
    /// corner of a clamped picture, or all of a repeated one.
    fn is_one_color(&self, [least, most]: [DVec2; 2], least_shrink: impl Fn() -> f64) -> bool {
        match self.border.0 {
            [Border::Clamp, Border::Clamp] => least.max(-most).min_element() > self.max_reach(),
            [Border::Repeat, Border::Repeat] => {
                self.antialias && !self.has_feather() && least_shrink() >= self.longest()
            }
            _ => false,
        }
    }

    /// A tile whose pixels all look at one position.
    fn uniform(&self, rect: Rect, at: DVec2, stretch: &Stretch, splitting: &Splitting) -> Tile {
        let width = if self.border == Border::Repeat { stretch.major } else { 1.0 };
        let (at, stretch) =
            (at.clamp_length_max(1e15), Stretch::of_hull([DMat2::IDENTITY * width].into_iter(), self.longest()));
        let fit = LensFit { position: Polynomial::constant(at), rim: Polynomial::constant(1.0), outline: NO_OUTLINE };
        let tile = self.lens_tile(rect, fit, [at; 2], false, &stretch, &self.level_to_read(&stretch, splitting));
        // With no slope, the footprint is the least that is allowed.
        Tile { covered: true, axis_limits: [tile.axis_limits[0] * width as f32, tile.axis_limits[1]], ..tile }
    }

    /// Beside a horizon or a pole, no polynomial follows the model across even one pixel. This one has
    /// the pixel's position, its limited footprint and its coverage.
    fn one_pixel(&self, view: &LensView, rect: Rect, splitting: &Splitting) -> Part {
        let centre = rect.corners()[0].truncate();
        let (exact, jacobian) = (view.position(centre), view.jacobian(centre));
        let is_soft = self.border.has(Border::Color) && self.filter != Filter::Nearest;
        let [left, right, top, bottom] =
            side_distances(exact, &jacobian, self.outline).map(|side| (side + 0.5).clamp(0.0, 1.0));
        let inside = if is_soft { (left + right - 1.0).max(0.0) * (top + bottom - 1.0).max(0.0) } else { 1.0 };
        let coverage = view.rim.distance(centre).min(1.0) * inside;
        if !(coverage > 0.0 && exact.is_finite() && jacobian.determinant().is_finite()) {
            return Part::Empty(rect);
        }
        let exact = exact.clamp(DVec2::splat(-1e15), DVec2::splat(1e15));
        let footprint = Footprint::of(&jacobian, self.longest()).along_output();
        let stretch =
            if self.antialias { Stretch::of_hull([footprint].into_iter(), self.longest()) } else { Stretch::NONE };
        let mut position = Polynomial::constant(exact);
        (position.0[0][1], position.0[1][0]) = (footprint.x_axis / 2.0, footprint.y_axis / 2.0);
        let fit = LensFit { position, rim: Polynomial::constant(coverage), outline: NO_OUTLINE };
        let is_hard = self.border.has(Border::Color) && !is_soft;
        Part::Tile(self.lens_tile(rect, fit, [exact; 2], is_hard, &stretch, &self.level_to_read(&stretch, splitting)))
    }

    /// The tile for a fit. Both the fit and `range`, the bounds on its positions, are in the source's pixels.
    fn lens_tile(
        &self,
        rect: Rect,
        mut fit: LensFit,
        range: [DVec2; 2],
        is_outlined: bool,
        stretch: &Stretch,
        level: &Level,
    ) -> Tile {
        let in_level = |position: DVec2| position / DVec2::from(level.scale) + level.margin;
        let to_period = self.to_first_period(in_level(range[0].midpoint(range[1])), level.size.map(f64::from).into());
        let moved = |position: DVec2| to_period.transform_point2(in_level(position));
        let (tile, shift) = self.base_tile(rect, bounds(&range.map(moved)), stretch, level);
        let middle = moved(fit.position.0[0][0]) + shift;
        fit.position = fit.position.map(|term| to_period.transform_vector2(term / DVec2::from(level.scale)));
        fit.position.0[0][0] = middle;
        if is_outlined {
            fit.outline = bounds(&self.outline.map(moved)).map(|corner| (corner + shift).as_vec2().into());
        }
        let step = fit.position.0[1][0] * 2.0 / f64::from(rect.size[1]);
        Tile {
            map: Map::Lens(Box::new(fit)),
            feather: self.tile_feather(level, &to_period, shift),
            ..tile.with_row_step(step)
        }
    }
}
