//! A tile's map as the shaders read it: the host's side of `shaders/map_*.wgsl`.

use super::parameters::Parameters;
use crate::plan::{Curve, Field, Tile};
use crate::warp::Map;

/// What follows the parameters of a curved tile, and is as large.
pub(crate) type Terms = [[f32; 4]; 16];

/// The most floats in a table's entry.
pub(crate) const ENTRY_FLOATS: u64 = 7;

fn padded([a, b, c]: [f32; 3]) -> [f32; 4] {
    [a, b, c, 0.0]
}

fn entry_floats(tile: &Tile) -> u32 {
    2 + 4 * u32::from(tile.shrinks) + u32::from(!tile.covered)
}

/// What a tile's map takes on the device, besides its parameters.
pub(crate) fn map_bytes(tile: &Tile) -> u64 {
    match tile.map {
        Map::Projective(()) => 0,
        Map::Lens(_) => size_of::<Terms>() as u64,
        Map::Table(_) => 4 * u64::from(entry_floats(tile)) * tile.rect.area(),
    }
}

/// Appends a tile's list to `entries`. Returns where it begins, and the floats for a pixel.
pub(crate) fn pack(tile: &Tile, field: &Field, entries: &mut Vec<f32>) -> [u32; 2] {
    let (start, floats, width) = (entries.len(), entry_floats(tile) as usize, tile.rect.size[0] as usize);
    entries.resize(start + floats * tile.rect.area() as usize, 0.0);
    let positions = (0..2).map(|axis| (&field.position[axis], field.scale[axis], field.shift[axis]));
    let slopes = (0..4).filter(|_| tile.shrinks).map(|slope| (&field.slopes[slope], field.scale[slope / 2], 0.0));
    let planes = positions.chain(slopes).chain((!tile.covered).then_some((&field.coverage, 1.0, 0.0)));
    for (place, (plane, scale, shift)) in planes.enumerate() {
        for (row, packed) in plane.chunks(field.stride).zip(entries[start..].chunks_exact_mut(width * floats)) {
            packed.chunks_exact_mut(floats).zip(row).for_each(|(entry, value)| entry[place] = value * scale + shift);
        }
    }
    [start as u32, floats as u32]
}

fn terms(curve: &Curve) -> Terms {
    let mut terms: Terms = [[0.0; 4]; 16];
    for (to, row) in terms.as_flattened_mut().chunks_mut(12).zip(&curve.position.0) {
        to.iter_mut().zip(row.iter().flat_map(|term| term.as_vec2().to_array())).for_each(|(to, term)| *to = term);
    }
    terms
}

/// Writes a tile's map into its parameters, and any list of its own into `entries`.
pub(crate) fn describe(tile: &Tile, parameters: &mut Parameters, entries: &mut Vec<f32>) -> Option<Box<Terms>> {
    let [start, floats] = match &tile.map {
        Map::Projective(()) => {
            (parameters.rows, parameters.lines) = (tile.rows.map(padded), tile.lines.map(padded));
            return None;
        }
        Map::Lens(curve) => {
            parameters.rows = curve.rim.0.map(|row| padded(row.map(|term| term as f32)));
            parameters.lines[0] = bytemuck::cast(curve.outline);
            return Some(Box::new(terms(curve)));
        }
        Map::Table(field) => field.on_device.unwrap_or_else(|| pack(tile, field, entries)),
    };
    (parameters.entries, parameters.rows[0][0]) = (start, floats as f32);
    None
}
