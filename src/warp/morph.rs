//! A spline across one output, as patches of polynomials from which a tile's entries are made.

use glam::DVec2;

use super::sampling::Sampling;
use super::spline_terms::{Domain, Terms};
use super::{Remap, Request, Table};
use crate::Result;
use crate::geometry::Spline;
use crate::geometry::polynomial::{Nodes, QUARTIC};
use crate::raster::{Rect, check_size};

/// In pixels of the source: the most by which a patch may miss the spline, at the points where that is checked.
const TOLERANCE: f64 = 1.0 / 100.0;

/// At its own point a term is not smooth. A patch misses it there by up to 0.07 times its weight times the square of half
/// the patch's side, and a check elsewhere may not notice. This bounds that product of weight and square.
const MAX_KINK: f64 = 0.25;

/// A patch of up to this many pixels each way is fitted at the pixels themselves, and so is exact.
const EXACT_SIDE: u32 = 5;
const PIXEL_CENTRES: Nodes<5> = Nodes::new([-0.8, -0.4, 0.0, 0.4, 0.8]);

/// A [`Spline`], ready to be drawn into an output of one size, to within 1/20 of a pixel. It makes no full table.
///
/// ```
/// use quadwarp::geometry::Spline;
/// use quadwarp::{Border, Image, Morph, Warper};
///
/// let face = Image::from_vec(vec![90u8; 100 * 100], [100, 100], 1)?;
/// let source = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0], [50.0, 50.0]];
/// let output = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0], [60.0, 45.0]];
/// let morph = Morph::new(Spline::fit(&source, &output)?, face.size())?;
/// let bent = Warper::new().warp(&face, &morph.remap().border(Border::Clamp))?;
/// assert_eq!(bent, face);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone)]
pub struct Morph {
    spline: Spline,
    size: [u32; 2],
    /// A tree whose root is the first.
    nodes: Vec<Node>,
    patches: Vec<Patch>,
}

#[derive(Clone, Copy)]
enum Node {
    /// Cut where a coordinate is `at`. The halves are the nodes `first` and `first + 1`.
    Halves {
        axis: u8,
        at: u32,
        first: u32,
    },
    Patch(u32),
}

#[derive(Clone)]
struct Patch {
    domain: Domain,
    /// The column after its last.
    end: u32,
    /// For the entries' x and y: `[j][i]` multiplies x^i y^j.
    terms: [[[f32; 5]; 5]; 2],
}

impl std::fmt::Debug for Morph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Morph").field(&self.spline.pairs.len()).field(&self.size).finish()
    }
}

impl PartialEq for Morph {
    fn eq(&self, other: &Self) -> bool {
        (self.size, &self.spline) == (other.size, &other.spline)
    }
}

impl<'a> From<&'a Morph> for Request<'a> {
    fn from(morph: &'a Morph) -> Self {
        Self::from(&morph.remap())
    }
}

impl Morph {
    /// For an output of this width and height. Keep it for all the pictures that have the same points.
    pub fn new(spline: Spline, size: [u32; 2]) -> Result<Self> {
        let terms = Terms::of(&spline);
        let mut morph = Self { spline, size: check_size(size)?, nodes: vec![Node::Patch(0)], patches: Vec::new() };
        morph.cover(0, Rect::whole(size), &terms);
        Ok(morph)
    }

    /// What it draws.
    pub fn spline(&self) -> &Spline {
        &self.spline
    }

    /// The warp, on which sampling options can be set. A reference to the morph itself converts to a [`Request`] with none.
    pub fn remap(&self) -> Remap<'_> {
        let table = Table { morph: Some(self), ..Table::new([&[]; 2], self.size, None) };
        Remap { table, size: self.size, sampling: Sampling::default() }
    }

    /// Makes a node the patch for a rectangle, or else the parent of its halves.
    fn cover(&mut self, node: usize, rect: Rect, terms: &Terms) {
        let is_exact = rect.size.iter().all(|&side| side <= EXACT_SIDE);
        let half = DVec2::from(if is_exact { [EXACT_SIDE; 2] } else { rect.size }.map(f64::from)) / 2.0;
        let domain = Domain { middle: DVec2::from(rect.origin.map(f64::from)) + half, half };
        // An exact patch's nodes may lie past its rectangle, and the terms must hold there too.
        let fewer = terms.within(Domain { half: half + f64::from(EXACT_SIDE), ..domain });
        let terms = fewer.as_ref().unwrap_or(terms);

        let entry = |at: DVec2| terms.at(domain.point(at)) - 0.5;
        let fit = match () {
            () if is_exact => Some(PIXEL_CENTRES.fit(entry)),
            () if terms.greatest_weight(domain) * half.max_element().powi(2) > MAX_KINK => None,
            () => Some(QUARTIC.fit(entry)).filter(|fit| {
                // Far from the source `f32` has no such precision, and a patch gains nothing by it.
                let tolerance = TOLERANCE.max(1e-7 * fit.0[0][0].length());
                QUARTIC.errors(|at| fit.at(at).distance(entry(at))).element_sum() <= tolerance
            }),
        };
        if let Some(fit) = fit {
            let terms = [0, 1].map(|axis| fit.0.map(|row| row.map(|term| term[axis] as f32)));
            self.nodes[node] = Node::Patch(self.patches.len() as u32);
            return self.patches.push(Patch { domain, end: rect.origin[0] + rect.size[0], terms });
        }
        let (axis, first) = (usize::from(rect.size[1] >= rect.size[0]), self.nodes.len());
        let halves = rect.halves(axis);
        self.nodes[node] = Node::Halves { axis: axis as u8, at: halves[1].origin[axis], first: first as u32 };
        self.nodes.extend([Node::Patch(0); 2]);
        (first..).zip(halves).for_each(|(node, half)| self.cover(node, half, terms));
    }

    fn patch_at(&self, point: DVec2) -> &Patch {
        let (pixel, mut node) = (point.to_array().map(|at| at as u32), 0);
        loop {
            match self.nodes[node] {
                Node::Halves { axis, at, first } => node = first as usize + usize::from(pixel[usize::from(axis)] >= at),
                Node::Patch(index) => return &self.patches[index as usize],
            }
        }
    }

    /// Fills in one coordinate of the entries for points of a row, which lie `step` apart from `point` on.
    #[inline(always)]
    pub(super) fn read(&self, axis: usize, mut point: DVec2, step: f64, mut entries: &mut [f32]) {
        while !entries.is_empty() {
            let Patch { domain, end, terms } = self.patch_at(point);
            let to_end = ((f64::from(*end) - point.x) / step + 0.999) as usize;
            let count = if *end == self.size[0] { entries.len() } else { to_end.clamp(1, entries.len()) };
            let (y, mut row) = (domain.variables(point).y as f32, [0.0; 5]);
            terms[axis]
                .iter()
                .rev()
                .for_each(|terms| (0..5).for_each(|power| row[power] = row[power] * y + terms[power]));
            // The offsets are exact, so that an entry does not depend on where the run began.
            let [first, stride, scale] = [point.x - domain.middle.x, step, domain.half.x.recip()].map(|it| it as f32);
            let run;
            (run, entries) = entries.split_at_mut(count);
            for (index, entry) in run.iter_mut().enumerate() {
                let x = (first + stride * index as i32 as f32) * scale;
                *entry = row[0] + x * (row[1] + x * (row[2] + x * (row[3] + x * row[4])));
            }
            point.x += step * count as f64;
        }
    }
}
