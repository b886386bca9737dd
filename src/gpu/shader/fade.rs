//! The host's side of `shaders/fade.wgsl`.

use super::parameters::{Parameters, TILE_BYTES};
use crate::plan::{Plan, Tile, TileFeather, read_mask};
use crate::warp::{Fade, Mask, MaskSource};

/// Whether a warp fades, and where its mask is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fading {
    None,
    Unmasked,
    MaskInEntries,
    MaskInTexture,
}

impl Fading {
    pub fn of(plan: &Plan) -> Self {
        match plan.fade.map(|fade| fade.mask) {
            None => Self::None,
            Some(None) => Self::Unmasked,
            Some(Some(Mask(MaskSource::Pixels(_)))) => Self::MaskInEntries,
            Some(Some(Mask(MaskSource::Texture(..)))) => Self::MaskInTexture,
        }
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct FadeParameters {
    feather: TileFeather,
    opacity: f32,
    mask: [u32; 2],
    is_round: u32,
}

/// What a tile's fade takes on the device.
pub(crate) fn fade_bytes(plan: &Plan, tile: &Tile) -> u64 {
    plan.fade.map_or(0, |fade| TILE_BYTES + fade.mask_pixels().map_or(0, |_| 4 * tile.rect.area()))
}

/// The record that follows a tile's own. A mask from main memory goes into `entries`.
pub(crate) fn fade_record(fade: &Fade<'_>, tile: &Tile, entries: &mut Vec<f32>) -> Parameters {
    let ([left, top], start) = (tile.rect.origin, entries.len());
    let mask = match fade.mask.map(|mask| mask.0) {
        None => [0, 0],
        Some(MaskSource::Texture(_, part)) => [part.origin[0] + left, part.origin[1] + top],
        Some(MaskSource::Pixels(mask)) => {
            entries.resize(start + tile.rect.area() as usize, 0.0);
            let rows = (top..).zip(entries[start..].chunks_mut(tile.rect.size[0] as usize));
            rows.for_each(|(y, row)| read_mask(&mask, [left, y], row));
            [start as u32, 0]
        }
    };
    let is_round = fade.feather.is_some_and(|feather| feather.is_round).into();
    Parameters::holding(&FadeParameters { feather: tile.feather, opacity: fade.opacity as f32, mask, is_round })
}
