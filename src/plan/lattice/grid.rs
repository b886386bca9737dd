//! Where a lattice's cells lie in the source, and which of them a tile reads.

use std::ops::Range;

use glam::{DAffine2, DMat2, DVec2};

use super::stage::Stage;

/// In cells. It covers the `f32` error of a position, so that no tap falls outside the planned cells.
const SLACK: f64 = 1.0 / 64.0;

/// One tile's lattice. Positions are as the tile counts them, so whole numbers are pixel centres.
#[derive(Clone, Debug)]
pub(crate) struct Lattice {
    /// A stage that reads the source, and whose columns are the rows that `filtering` reads.
    pub resampling: Option<Stage>,
    /// The stage that makes the cells.
    pub filtering: Stage,
    /// From a position to the cells, where whole numbers are their centres.
    pub to_cells: DAffine2,
    /// The level that the tile would read without it.
    pub replaces_level: u32,
    /// The cells across and down.
    pub size: [u32; 2],
    /// In cells: a closed path round the tile's positions, and how far those may stray outside it.
    boundary: Vec<DVec2>,
    margin: DVec2,
}

impl Lattice {
    /// `boundary` is a closed path round the tile's positions, which they leave by at most `bulge` source pixels.
    pub fn new(footprint: DMat2, density: f64, replaces_level: u32, mut boundary: Vec<DVec2>, bulge: f64) -> Self {
        let (resampling, mut filtering) = Stage::for_footprint(footprint, density);
        let transpose = DAffine2::from_mat2(DMat2::from_cols(DVec2::Y, DVec2::X));
        let to_input = resampling.as_ref().map_or(DAffine2::IDENTITY, |stage| transpose * stage.to_cells());
        let margin = (filtering.to_cells() * to_input).matrix2.abs() * DVec2::splat(bulge) + SLACK;
        // The spline reads one cell before a position's floor, and two after it.
        for axis in [1, 0] {
            let to_cells = filtering.to_cells() * to_input;
            let least = boundary.iter().map(|&at| to_cells.transform_point2(at)[axis]).fold(f64::INFINITY, f64::min);
            filtering.first[axis] = ((least - margin[axis] - 1.0) * filtering.cell()[axis]).floor() as i64;
        }
        let to_cells = filtering.to_cells() * to_input;
        boundary.iter_mut().for_each(|at| *at = to_cells.transform_point2(*at));
        let size = (boundary.iter().copied().fold(DVec2::ZERO, DVec2::max) + margin + 3.0)
            .to_array()
            .map(|cells| cells as u32);
        Self { resampling, filtering, to_cells, replaces_level, size, boundary, margin }
    }

    /// About how many cells both stages hold together.
    pub fn cells(&self) -> f64 {
        let [across, down] = self.size.map(f64::from);
        let (cell, slope) = (self.filtering.cell(), self.filtering.to_cells().matrix2.y_axis.x.abs());
        let resampled = (across + slope * down * cell.y) * down * cell.element_product();
        across * down + if self.resampling.is_some() { resampled } else { 0.0 }
    }

    /// For each row of cells, the columns that the tile reads. A turned tile reads only half of its bounding box.
    pub fn columns(&self) -> Vec<Range<i64>> {
        // First, the cells in which the leftmost and the rightmost position lie, between each row and the next.
        let (rows, width) = (self.size[1] as usize, self.size[0] as i32);
        let mut reach = vec![[width, 0]; rows];
        for (&from, &to) in self.boundary.iter().zip(self.boundary.iter().cycle().skip(1)) {
            let (top, bottom) = if from.y <= to.y { (from, to) } else { (to, from) };
            let run = (bottom.x - top.x) / (bottom.y - top.y).max(1e-9);
            let touched = (top.y - self.margin.y) as usize..(bottom.y + self.margin.y) as usize + 1;
            for (row, [left, right]) in (touched.start as i32..).zip(&mut reach[touched]) {
                let (above, below) = (f64::from(row) - self.margin.y, f64::from(row + 1) + self.margin.y);
                let enters = if above > top.y { top.x + run * (above - top.y) } else { top.x };
                let leaves = if below < bottom.y { bottom.x - run * (bottom.y - below) } else { bottom.x };
                let (least, most) = if run > 0.0 { (enters, leaves) } else { (leaves, enters) };
                (*left, *right) =
                    ((*left).min((least - self.margin.x) as i32), (*right).max((most + self.margin.x) as i32));
            }
        }
        let read_by = |row: usize| {
            let near = &reach[row.saturating_sub(2)..(row + 2).min(rows)];
            let [left, right] = near.iter().fold(near[0], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
            let end = (right + 3).min(width);
            (left - 1).min(end - 1).max(0).into()..end.into()
        };
        let mut columns: Vec<Range<i64>> = (0..rows).map(read_by).collect();
        // Rounding the first cell's position down may leave a row above all that are read.
        columns[0] = columns[1].clone();
        columns
    }
}
