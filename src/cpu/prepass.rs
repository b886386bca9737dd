//! A pass over the tiles before any is drawn, to learn which parts of the pyramid to build.

use rayon::prelude::*;

use crate::plan::{LevelReads, Part, Plan, Rect, Splitting};

/// What the tiles of a warp read.
#[derive(Default)]
pub(super) struct Prepass {
    /// What they read of the levels above the source.
    pub needs: LevelReads,
    /// The cells of a table that were found to need no level without being cut into tiles, row by row.
    skipped: Vec<Rect>,
}

impl Prepass {
    /// The tiles are those of a grid with cells of this size.
    pub fn of(plan: &Plan, cell: [u32; 2], splitting: &Splitting) -> Self {
        let of_band = |band: Rect| {
            let mut prepass = Self::default();
            for cell in band.cells(cell) {
                match plan.may_need_pyramid_in(cell) {
                    true => plan.split(cell, splitting, &mut |part| prepass.add(&part)),
                    false => prepass.skipped.push(cell),
                }
            }
            prepass
        };
        let bands: Vec<Rect> = Rect::whole(plan.size).cells([plan.size[0], cell[1]]).collect();
        bands.into_par_iter().map(of_band).reduce(Self::default, Self::then)
    }

    /// Whether the levels that a cell's tiles ask for are among the needs.
    pub fn covers(&self, Rect { origin: [x, y], .. }: Rect) -> bool {
        self.skipped.binary_search_by_key(&[y, x], |cell| [cell.origin[1], cell.origin[0]]).is_err()
    }

    fn add(&mut self, part: &Part) {
        let Part::Tile(tile) = part else { return };
        if tile.level > 0 {
            self.needs.include(tile.level, &tile.taps);
        }
    }

    /// Joins the bands that follow.
    fn then(mut self, below: Self) -> Self {
        self.skipped.extend(below.skipped);
        Self { needs: self.needs.with(below.needs), ..self }
    }
}
