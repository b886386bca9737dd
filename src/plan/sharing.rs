//! Which tiles share their weights through a lattice, and how small they have to be for that.

use glam::{DMat2, DMat3, DVec2};

use super::accept::{Cut, Part, SMALL_TILE, Splitting};
use super::lattice::{Convolution, Lattice};
use super::stretch::{Stretch, norm, numerator, symmetric};
use super::{Level, Map, Plan, Tile};
use crate::Border;
use crate::raster::area;

/// A tile is halved while its footprint changes by more than this share from one side to the other. All its pixels get
/// the footprint of its centre, and this holds their error within the filter's tolerance.
const MAX_CHANGE: f64 = 0.08;

/// The longest footprint axis, in source pixels. A longer one has so many taps that rounding them to 16 bits would show.
const MAX_FOOTPRINT: f64 = 48.0;

/// The furthest that a tile's positions may lie from its origin, in source pixels. Within it `f32` is good to 1/500 of a pixel.
const MAX_POSITION: f64 = 16_384.0;

/// How far a pixel can read through both steps, as a multiple of the reach of a kernel of radius 1.
pub(super) const LATTICE_REACH: f64 = 10.0;

/// Step 1 covers about this many output pixels more than the tile's width and height, for the tails of its filters.
const OVERLAP: f64 = 9.0;

/// Rough costs in processor cycles, tuned on RGB bytes. For a lattice: each source pixel and each output pixel that step 1
/// covers, each pixel of step 2, and a tile's weights.
const LATTICE_COSTS: [f64; 4] = [2.6, 4.0, 10.0, 15_000.0];

/// Without one: a pixel that shrinks, each of its taps, a pixel that does not shrink, and each source pixel under a pyramid.
const EXACT_COSTS: [f64; 4] = [60.0, 0.55, 30.0, 4.5];

/// Through a lens, each side of a tile is followed by this many straight pieces.
const PIECES: usize = 8;

impl Plan<'_> {
    /// Whether some tile may take a lattice, on a backend that has one.
    pub fn may_take_lattice(&self) -> bool {
        let is_allowed = self.filter.definition().lattice.density(self.may_need_pyramid()).is_some();
        self.antialias && is_allowed && !matches!(self.map, Map::Table(_))
    }

    /// Whether a backend should offer tiles that are large enough for one. Through a lens, each offer costs a fit, so
    /// this samples the Jacobian first.
    pub fn is_likely_to_take_lattice(&self) -> bool {
        let Map::Lens(sides) = &self.map else { return self.may_take_lattice() };
        let size = DVec2::from(self.size.map(f64::from));
        let points = [0.2, 0.5, 0.8].into_iter().flat_map(|y| [0.2, 0.5, 0.8].map(|x| size * DVec2::new(x, y)));
        let mut jacobians = points.flat_map(|point| sides.iter().map(move |side| side.view.jacobian(point)));
        let allows = |jacobian: DMat2| Stretch::of_hull([jacobian].into_iter(), self.longest()).allows_pyramid();
        self.antialias && self.filter.definition().lattice.density(jacobians.any(allows)).is_some()
    }

    /// A tile with a lattice, or how to cut the rectangle to get some, or `None` to draw it exactly.
    ///
    /// `level` is the one that it would read without a lattice, and `tile` makes its tile on the source itself.
    pub(super) fn lattice_or_cut(
        &self,
        stretch: &Stretch,
        level: &Level,
        splitting: &Splitting,
        tile: impl FnOnce() -> Tile,
    ) -> Option<Result<Part, Cut>> {
        let limits = splitting.lattice?;
        let density = self.filter.definition().lattice.density(stretch.allows_pyramid())?;
        // A footprint is never longer than the source. Past that, a lattice would have far more cells than the tile has pixels.
        let is_too_long = stretch.unlimited > MAX_FOOTPRINT || stretch.unlimited >= self.longest();
        if is_too_long || !(limits.first_level..=limits.level).contains(&level.index) {
            return None;
        }
        // Encoding to sRGB magnifies errors in dark pixels, which would show in an enlargement. And a GPU enlarges about
        // as fast without a lattice.
        if (self.blend.linear || limits.convolution_bytes.is_some()) && !stretch.shrinks() {
            return None;
        }
        // A lattice filters every copy of a repeated picture anew, where a pyramid filters it once.
        let seen = stretch.major * stretch.minor[1] * area(self.size) as f64;
        if level.index > 0 && self.border != Border::Color && seen > 4.0 * area(self.source_size) as f64 {
            return None;
        }

        let tile = tile();
        let size = DVec2::from(tile.rect.size.map(f64::from));
        let footprints =
            [0.0, 0.5, 1.0].map(|y| [0.0, 0.5, 1.0].map(|x| self.footprint_at(&tile, size * DVec2::new(x, y) - 0.5)));
        let (changes, centre) = (changes(&footprints)?, footprints[1][1]);
        let largest = [0, 1].map(|axis| f64::from(limits.tile[axis].min(self.size[axis])));
        if !self.pays(centre, (size * MAX_CHANGE / changes).min(largest.into()), stretch, level) {
            return None;
        }
        if changes.max_element() > MAX_CHANGE && tile.rect.area() > 1 {
            return Some(Err(changes));
        }
        let (boundary, bulge) = boundary(&tile)?;
        let lattice = Lattice::new(centre, density, level.index, boundary, bulge);
        // Long rows suit both memory and vectors, so the width is kept the longer side.
        let cut = size * DVec2::new(0.45, 1.0);
        let Some(most_bytes) = limits.convolution_bytes else {
            let fits = lattice.cells() <= limits.cells as f64 || tile.rect.area() == 1;
            let tile = Tile { shrinks: true, lattice: Some(Box::new(lattice)), ..tile };
            return Some(if fits { Ok(Part::Tile(tile)) } else { Err(cut) });
        };
        let tile = self.with_convolutions(tile, lattice);
        let fits = tile.convolutions.iter().all(|pass| pass.cells() <= limits.cells)
            && area(self.level(0).window(&tile.taps).map(|span| span.len)) <= splitting.window
            && tile.cost * tile.rect.area() as f32 <= splitting.work;
        if tile.convolutions.iter().map(|pass| size_of_val(&pass.weights[..]) as u64).sum::<u64>() > most_bytes {
            None
        } else if fits {
            Some(Ok(Part::Tile(tile)))
        } else {
            (tile.rect.area() > SMALL_TILE).then_some(Err(size))
        }
    }

    fn with_convolutions(&self, tile: Tile, lattice: Lattice) -> Tile {
        /// The taps of step 2.
        const SPLINE_TAPS: f32 = 16.0;
        let convolutions = lattice.as_convolutions(self.filter);
        let taps = [0, 1].map(|axis| {
            let (read, origin) = (&convolutions[0].input[axis], i64::from(tile.origin[axis]));
            origin + read.start..origin + read.end
        });
        Tile {
            shrinks: true,
            inside: (0..2).all(|axis| taps[axis].start >= 0 && taps[axis].end <= self.source_size[axis].into()),
            taps,
            cost: SPLINE_TAPS + convolutions.iter().map(Convolution::work).sum::<f32>() / tile.rect.area() as f32,
            lattice: Some(Box::new(lattice)),
            convolutions: convolutions.into(),
            ..tile
        }
    }

    /// The symmetric footprint at a pixel of the tile.
    fn footprint_at(&self, tile: &Tile, pixel: DVec2) -> DMat2 {
        let slope = |axis: DVec2| (tile.position(pixel + axis / 8.0) - tile.position(pixel - axis / 8.0)) * 4.0;
        let jacobian = if tile.map.is_projective() {
            let matrix = DMat3::from_cols_array_2d(&tile.rows.map(|row| row.map(f64::from))).transpose();
            let lifted = matrix * pixel.extend(1.0);
            numerator(&matrix, lifted) / (lifted.z * lifted.z)
        } else {
            DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y))
        };
        symmetric(&jacobian, self.longest())
    }

    /// Whether tiles of this size are faster to draw with a lattice than without.
    fn pays(&self, footprint: DMat2, size: DVec2, stretch: &Stretch, level: &Level) -> bool {
        let source_pixels = footprint.determinant().abs();
        let [filtered, covered, interpolated, weights] = LATTICE_COSTS;
        let overlap = (OVERLAP / size + 1.0).element_product();
        let with = overlap * (filtered * source_pixels + covered) + interpolated + weights / size.element_product();

        let [shrunk, tap, plain, halved] = EXACT_COSTS;
        let taps = (2 * self.filter.radius()).pow(2) as f64 * source_pixels / (level.scale[0] * level.scale[1]);
        let pyramid = if level.index > 0 { halved * source_pixels } else { 0.0 };
        with < if stretch.shrinks() { shrunk + tap * taps + pyramid } else { plain }
    }
}

/// How much a grid of 3 x 3 footprints changes from left to right, and from top to bottom. `None` beside a horizon.
fn changes(footprints: &[[DMat2; 3]; 3]) -> Option<DVec2> {
    let change = |from: DMat2, to: DMat2| {
        let ratio = from.inverse() * to;
        norm(&ratio) * ratio.determinant().abs().recip().max(1.0) - 1.0
    };
    let along = |[first, middle, last]: [DMat2; 3]| change(middle, first) + change(middle, last);
    let each = [0, 1, 2].map(|line| DVec2::new(along(footprints[line]), along(footprints.map(|row| row[line]))));
    each.iter().all(|change| change.is_finite()).then(|| each.into_iter().fold(DVec2::splat(1e-9), DVec2::max))
}

/// A closed path round a tile's positions, after their limits, and how far they may stray from it.
/// `None` if they lie too far out.
fn boundary(tile: &Tile) -> Option<(Vec<DVec2>, f64)> {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|corner| corner * tile.rect.span());
    let pieces = if tile.map.is_projective() { 1 } else { PIECES };
    let [least, most] = tile.bounds.map(|bound| DVec2::from(bound.map(f64::from)));
    let (mut path, mut bulge) = (Vec::new(), 0.0f64);
    for (side, piece) in (0..4).flat_map(|side| (0..pieces).map(move |piece| (side, piece as f64))) {
        let at =
            |share: f64| tile.position(corners[side].lerp(corners[(side + 1) % 4], (piece + share) / pieces as f64));
        let (from, to) = (at(0.0), at(1.0));
        if !from.abs().cmplt(DVec2::splat(MAX_POSITION)).all() {
            return None;
        }
        if pieces > 1 {
            bulge = bulge.max(2.0 * at(0.5).distance(from.midpoint(to)));
        }
        // Limiting a straight piece bends it wherever it crosses one of the limits.
        let crossings = [least, most].map(|bound| ((bound - from) / (to - from)).to_array());
        let mut shares: Vec<f64> = crossings.into_iter().flatten().filter(|share| (0.0..1.0).contains(share)).collect();
        shares.sort_by(f64::total_cmp);
        path.extend([0.0].into_iter().chain(shares).map(|share| from.lerp(to, share).max(least).min(most)));
    }
    Some((path, bulge))
}

#[cfg(test)]
mod tests {
    use crate::plan::{LatticeLimits, Part, Plan, Rect, Splitting};
    use crate::{Filter, PixelFormat, Quad, Warp};

    /// The share of the drawn pixels that get a lattice, when a quad of a photo is flattened to this size.
    fn share(filter: Filter, corners: [[f64; 2]; 4], size: [u32; 2]) -> f64 {
        let warp = Warp::rectify(Quad::new(corners).unwrap(), size).unwrap().filter(filter);
        let plan = Plan::new(&warp, [4000, 3000], [PixelFormat::RGB8; 2], false);
        let limits =
            LatticeLimits { tile: [256, 64], cells: 1 << 18, first_level: 0, level: u32::MAX, convolution_bytes: None };
        let (splitting, mut pixels) = (Splitting { lattice: Some(limits), ..Splitting::unlimited([256, 32]) }, 0);
        plan.split_all(Rect { origin: [0; 2], size }, limits.tile, &splitting, &mut |part| match part {
            Part::Tile(tile) if tile.lattice.is_some() => pixels += tile.rect.area(),
            _ => {}
        });
        pixels as f64 / crate::raster::area(size) as f64
    }

    const PAGE: [[f64; 2]; 4] = [[480.0, 240.0], [3600.0, 450.0], [3880.0, 2790.0], [160.0, 2550.0]];

    #[test]
    fn kaiser_takes_it_at_any_scale_and_the_others_only_where_they_may_read_a_pyramid() {
        for (size, of_others) in [([3100, 2100], 0.0), ([1300, 900], 0.0), ([640, 440], 1.0)] {
            assert_eq!(share(Filter::Kaiser, PAGE, size), 1.0, "{size:?}");
            for filter in [Filter::Cubic, Filter::Lanczos3] {
                assert_eq!(share(filter, PAGE, size), of_others, "{filter}, {size:?}");
            }
        }
    }

    #[test]
    fn a_footprint_that_changes_quickly_keeps_the_exact_kernel() {
        assert_eq!(share(Filter::Kaiser, [[100.0, 0.0], [110.0, 0.0], [150.0, 40.0], [60.0, 40.0]], [32, 24]), 0.0);
    }
}
