//! Tiles of a lookup table. Each lists its own entries, and is halved until they suit one level.
//!
//! However wild the table, a pixel is read once for each halving and then has one limited footprint.

use std::sync::Arc;

use fearless_simd::prelude::*;
use glam::DVec2;

use super::easy::{Cut, Cuts, Part, Splitting, is_too_wide};
use super::field::{Field, NO_OUTLINE};
use super::stretch::{LEAST_THIN_MINOR, Stretch};
use super::{Plan, Rect, Tile};
use crate::warp::{Map, Table};
use crate::{Border, Filter};

/// Whether the entries of a rectangle lie so close together that no part of it reads a pre-shrunk level.
pub(super) fn is_gentle(table: &Table<'_>, rect: Rect) -> bool {
    let field = Field::of_table(table, rect);
    let step = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => match field.range(simd) {
        Some(_) if rect.span().min_element() > 0.0 => field.longest_step(simd),
        _ => f64::INFINITY,
    });
    step * std::f64::consts::SQRT_2 < 2.0 * LEAST_THIN_MINOR
}

impl Plan<'_> {
    pub(super) fn examine_table(&self, table: &Table<'_>, rect: Rect, splitting: &Splitting) -> Result<Part, Cut> {
        // Rows that fill their vectors are drawn sooner.
        let by_shape = rect.span() * DVec2::new(0.5, 1.0);
        if rect.area() > splitting.listed.max(1) {
            return Err(by_shape);
        }
        let mut field = Field::of_table(table, rect);
        let surveyed =
            fearless_simd::dispatch!(fearless_simd::Level::new(), simd => self.survey(simd, table, rect, &mut field));
        let Some((range, stretch)) = surveyed else { return Ok(Part::Empty(rect)) };

        let level = self.level_to_read(&stretch, splitting);
        let scale = DVec2::from(level.scale).recip();
        let in_level = |entry: DVec2| (entry + 0.5) * scale + f64::from(level.margin);
        // Plain interpolation is as exact as the entries are, at any extent.
        let extent = ((range[1] - range[0]) * scale).max_element();
        if stretch.shrinks() && rect.area() > 1 && is_too_wide(rect, extent, &stretch, &level, splitting) {
            return Err(by_shape);
        }
        let (tile, shift) = self.footing(rect, range.map(in_level), &stretch, &level);
        (field.scale, field.shift) = (scale.as_vec2().into(), (in_level(DVec2::ZERO) + shift).as_vec2().into());
        let step = field.position.each_ref().map(|plane| plane[plane.len() - field.stride] - plane[0]);
        let tile = tile.descending(DVec2::from(step.map(f64::from)) * scale / f64::from(rect.size[1]));
        let tile = Tile { covered: field.coverage.is_empty(), map: Map::Table(Arc::new(field)), ..tile };
        self.judge(tile, &stretch, &level, splitting, Cuts { by_extent: by_shape, by_footprint: Some(by_shape) })
    }

    /// Completes the field, and bounds its entries and footprints. `None` where nothing shows.
    #[inline(always)]
    fn survey<S: Simd>(
        &self,
        simd: S,
        table: &Table<'_>,
        rect: Rect,
        field: &mut Field,
    ) -> Option<([DVec2; 2], Stretch)> {
        let (outline, is_outlined) = (self.outline.map(|corner| corner - 0.5), self.border == Border::Color);
        let mut range = field.range(simd);
        let has_neighbours = rect.span().min_element() > 0.0;
        let is_covered = match range.filter(|_| has_neighbours) {
            Some([least, most]) if is_outlined => {
                // A slope is at most a step within the tile, and half a pixel then changes a coordinate by less than that.
                let room = (least - outline[0]).min(outline[1] - most).min_element();
                room > (most - least).max_element() || (room > 0.0 && room > field.longest_step(simd))
            }
            range => range.is_some(),
        };
        let mut stretch = Stretch::NONE;
        if !is_covered || self.antialias {
            let outline = if is_outlined { outline.map(|corner| corner.as_vec2().into()) } else { NO_OUTLINE };
            field.differentiate(simd, table, rect, (!is_covered).then_some(outline), self.filter == Filter::Nearest);
        }
        if !is_covered {
            field.patch_holes(simd).then_some(())?;
            range = field.range(simd);
        }
        if self.antialias {
            stretch = field.stretch(simd, self.longest());
        }
        if range?.iter().any(|end| end.abs().max_element() > self.far()) {
            self.bring_home(field);
            range = field.range(simd);
        }
        Some((range?, stretch))
    }

    /// Replaces entries with small ones that the border cannot tell from them.
    #[cold]
    fn bring_home(&self, field: &mut Field) {
        let far = self.far() as f32;
        for (plane, side) in field.position.iter_mut().zip(self.source_size) {
            plane.iter_mut().for_each(|entry| match self.border {
                Border::Repeat | Border::Mirror => *entry %= 2.0 * side as f32,
                Border::Color | Border::Clamp => *entry = entry.clamp(-far, far),
            });
        }
    }
}
