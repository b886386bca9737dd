//! A tile's map as the shaders read it: the host's side of `shaders/map_*.wgsl`.

use super::parameters::Parameters;
use crate::plan::{LensFit, Tile, TileTable};
use crate::warp::Map;

/// The coefficients of a lens's fit. They follow the tile's parameters, and take as many bytes.
type Terms = [[f32; 4]; 16];

/// The most floats in a table's entry: two of position, four of the Jacobian, and the coverage.
pub(crate) const ENTRY_FLOATS: u64 = 7;

fn padded([a, b, c]: [f32; 3]) -> [f32; 4] {
    [a, b, c, 0.0]
}

fn entry_floats(tile: &Tile) -> u32 {
    2 + 4 * u32::from(tile.shrinks) + u32::from(!tile.covered)
}

/// What a tile's map takes on the device, besides its own parameters.
pub(crate) fn map_bytes(tile: &Tile) -> u64 {
    match tile.map {
        Map::Projective(()) => 0,
        Map::Lens(_) => size_of::<Terms>() as u64,
        Map::Table(_) => 4 * u64::from(entry_floats(tile)) * tile.rect.area(),
    }
}

/// Appends a tile's entries to `entries`. Returns where they begin, and the floats for a pixel.
pub(crate) fn pack(tile: &Tile, lookup: &TileTable, entries: &mut Vec<f32>) -> [u32; 2] {
    let (start, floats, width) = (entries.len(), entry_floats(tile) as usize, tile.rect.size[0] as usize);
    entries.resize(start + floats * tile.rect.area() as usize, 0.0);
    let positions = (0..2).map(|axis| (&lookup.position[axis], lookup.scale[axis], lookup.shift[axis]));
    let slopes = (0..4).filter(|_| tile.shrinks).map(|slope| (&lookup.slopes[slope], lookup.scale[slope / 2], 0.0));
    let planes = positions.chain(slopes).chain((!tile.covered).then_some((&lookup.coverage, 1.0, 0.0)));
    for (place, (plane, scale, shift)) in planes.enumerate() {
        for (row, packed) in plane.chunks(lookup.stride).zip(entries[start..].chunks_exact_mut(width * floats)) {
            packed.chunks_exact_mut(floats).zip(row).for_each(|(entry, value)| entry[place] = value * scale + shift);
        }
    }
    [start as u32, floats as u32]
}

fn terms(fit: &LensFit) -> Terms {
    let mut terms: Terms = [[0.0; 4]; 16];
    for (to, row) in terms.as_flattened_mut().chunks_mut(12).zip(&fit.position.0) {
        to.iter_mut().zip(row.iter().flat_map(|term| term.as_vec2().to_array())).for_each(|(to, term)| *to = term);
    }
    terms
}

/// Writes a tile's map into its parameters, and a table's entries into `entries`. Returns a lens's coefficients.
pub(crate) fn describe(tile: &Tile, parameters: &mut Parameters, entries: &mut Vec<f32>) -> Option<Parameters> {
    let [start, floats] = match &tile.map {
        Map::Projective(()) => {
            (parameters.rows, parameters.lines) = (tile.rows.map(padded), tile.lines.map(padded));
            return None;
        }
        Map::Lens(fit) => {
            parameters.rows = fit.rim.0.map(|row| padded(row.map(|term| term as f32)));
            parameters.lines[0] = bytemuck::cast(fit.outline);
            return Some(Parameters::holding(&terms(fit)));
        }
        Map::Table(lookup) => lookup.on_device.unwrap_or_else(|| pack(tile, lookup, entries)),
    };
    (parameters.entries, parameters.rows[0][0]) = (start, floats as f32);
    None
}
