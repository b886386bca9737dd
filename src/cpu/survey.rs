//! Looking at every tile before any is drawn, to learn which parts of the pyramid to build.

use rayon::prelude::*;

use crate::plan::{Needs, Part, Plan, Rect, Splitting};

/// What the tiles of a warp read.
#[derive(Default)]
pub(super) struct Survey {
    /// Of the levels above the source.
    pub needs: Needs,
    /// For each cell of each band, whether it was looked at. Only those may read the pyramid.
    pub cells: Vec<Vec<bool>>,
    /// Some tile has a lattice in place of a level above the first.
    pub has_coarse_lattice: bool,
}

impl Survey {
    /// The tiles are those of a grid with cells of this size.
    pub fn of(plan: &Plan, cell: [u32; 2], splitting: &Splitting) -> Self {
        let of_band = |band: Rect| {
            let (mut survey, mut cells) = (Self::default(), Vec::new());
            for cell in band.cells(cell) {
                cells.push(plan.may_need_pyramid_in(cell));
                if cells.last() == Some(&true) {
                    plan.split(cell, splitting, &mut |part| survey.add(&part));
                }
            }
            Self { cells: vec![cells], ..survey }
        };
        let bands: Vec<Rect> = Rect { origin: [0, 0], size: plan.size }.cells([plan.size[0], cell[1]]).collect();
        bands.into_par_iter().map(of_band).reduce(Self::default, Self::then)
    }

    fn add(&mut self, part: &Part) {
        let Part::Tile(tile) = part else { return };
        if tile.level > 0 {
            self.needs.include(tile.level, &tile.taps);
        }
        self.has_coarse_lattice |= tile.lattice.as_ref().is_some_and(|lattice| lattice.replaces_level > 1);
    }

    /// Joins the bands that follow.
    fn then(mut self, below: Self) -> Self {
        self.cells.extend(below.cells);
        self.has_coarse_lattice |= below.has_coarse_lattice;
        Self { needs: self.needs.with(below.needs), ..self }
    }
}
