//! Tiles of a lookup table. Each copies its own entries, and is halved until they suit one pyramid level.
//!
//! The work is bounded for any table: an entry is read once for each halving, and a footprint has limited axes.

use std::sync::Arc;

use fearless_simd::prelude::*;
use glam::{DMat2, DMat3, DVec2};

use super::accept::{Cut, Cuts, Part, Splitting, is_too_wide};
use super::stretch::{LEAST_THIN_MINOR, Stretch};
use super::tile_table::{Edge, NO_OUTLINE, TileTable};
use super::{Plan, Rect, Tile};
use crate::warp::{Map, Table};
use crate::{Border, Filter};

/// Whether the entries of a rectangle lie so close together that no part of it reads a pre-shrunk level.
pub(super) fn needs_no_pyramid(table: &Table<'_>, rect: Rect) -> bool {
    let lookup = TileTable::of_table(table, rect);
    let step = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => match lookup.range(simd) {
        Some(_) if rect.span().min_element() > 0.0 => lookup.longest_step(simd),
        _ => f64::INFINITY,
    });
    step * std::f64::consts::SQRT_2 < 2.0 * LEAST_THIN_MINOR
}

impl Plan<'_> {
    pub(super) fn table_part(&self, table: &Table<'_>, rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        // Prefer to halve the height, since long rows fill their vectors.
        let by_shape = rect.span() * DVec2::new(0.5, 1.0);
        if rect.area() > splitting.table_pixels.max(1) {
            return Err(by_shape);
        }
        let mut lookup = TileTable::of_table(table, rect);
        let measured =
            fearless_simd::dispatch!(fearless_simd::Level::new(), simd => self.measure(simd, table, rect, &mut lookup));
        let Some((range, stretch)) = measured else { return Ok(Part::Empty(rect)) };

        let level = self.level_to_read(&stretch, splitting);
        let scale = DVec2::from(level.scale).recip();
        let in_level = |entry: DVec2| (entry + 0.5) * scale + level.margin;
        // Plain interpolation is as exact as the entries are, at any extent.
        let extent = ((range[1] - range[0]) * scale).max_element();
        if stretch.shrinks() && rect.area() > 1 && is_too_wide(rect, extent, &stretch, &level, splitting) {
            return Err(by_shape);
        }
        let (tile, shift) = self.base_tile(rect, range.map(in_level), &stretch, &level);
        (lookup.scale, lookup.shift) = (scale.as_vec2().into(), (in_level(DVec2::ZERO) + shift).as_vec2().into());
        let step = lookup.position.each_ref().map(|plane| plane[plane.len() - lookup.stride] - plane[0]);
        let tile = tile.with_row_step(DVec2::from(step.map(f64::from)) * scale / f64::from(rect.size[1]));
        let feather = self.tile_feather(&level, &DMat3::IDENTITY, shift);
        let tile = Tile { covered: lookup.coverage.is_empty(), feather, map: Map::Table(Arc::new(lookup)), ..tile };
        self.accept_or_cut(
            tile,
            &stretch,
            &level,
            splitting,
            Cuts { by_extent: by_shape, by_footprint: Some(by_shape) },
        )
    }

    /// Fills in the Jacobians and the coverage, and returns bounds on the entries and footprints. `None` where nothing
    /// shows.
    #[inline(always)]
    fn measure<S: Simd>(
        &self,
        simd: S,
        table: &Table<'_>,
        rect: Rect,
        lookup: &mut TileTable,
    ) -> Option<([DVec2; 2], Stretch)> {
        let (outline, is_outlined) = (self.outline.map(|corner| corner - 0.5), self.border.has(Border::Color));
        let mut range = lookup.range(simd);
        let has_neighbours = rect.span().min_element() > 0.0;
        let edge = match (self.filter, self.antialias) {
            (Filter::Nearest, _) => Edge::Hard,
            (_, true) => Edge::Soft,
            (_, false) => Edge::Narrow,
        };
        let is_covered = match range.filter(|_| has_neighbours) {
            Some([least, most]) if is_outlined => {
                // Coverage is full from half an output pixel inside the outline. That is less than one step between
                // entries.
                let room = (least - outline[0]).min(outline[1] - most).min_element();
                match edge {
                    Edge::Soft => {
                        room > (most - least).max_element() || (room > 0.0 && room > lookup.longest_step(simd))
                    }
                    Edge::Hard | Edge::Narrow => room >= 0.5,
                }
            }
            range => range.is_some(),
        };
        let mut stretch = Stretch::NONE;
        if !is_covered || self.antialias {
            let outline = if is_outlined { outline.map(|corner| corner.as_vec2().into()) } else { NO_OUTLINE };
            lookup.differentiate(simd, table, rect, (!is_covered).then_some(outline), edge);
        }
        if !is_covered {
            lookup.fill_uncovered(simd).then_some(())?;
            range = lookup.range(simd);
        }
        if self.antialias {
            let middle = rect.size[1] as usize / 2 * lookup.stride + rect.size[0] as usize / 2;
            stretch = lookup.stretch(simd, self.longest());
            stretch = self.allow_for_turn(stretch, || {
                DMat2::from_cols_array(&lookup.slopes.each_ref().map(|plane| plane[middle].into())).transpose()
            });
        }
        if range?.iter().any(|end| end.abs().max_element() > self.max_reach()) {
            self.reduce_far_entries(lookup);
            range = lookup.range(simd);
        }
        Some((range?, stretch))
    }

    /// Moves far entries near the source, where `f32` is precise: by whole periods of the border, or by clamping.
    #[cold]
    fn reduce_far_entries(&self, lookup: &mut TileTable) {
        let max_reach = self.max_reach() as f32;
        for ((plane, side), border) in lookup.position.iter_mut().zip(self.source_size).zip(self.border.0) {
            let period = border.period(side.into()) as f32;
            plane.iter_mut().for_each(|entry| match border {
                // A feather hides all that lies outside, and must still see it there.
                Border::Repeat | Border::Mirror | Border::Mirror101 if !self.has_feather() => *entry %= period,
                _ => *entry = entry.clamp(-max_reach, max_reach),
            });
        }
    }
}
