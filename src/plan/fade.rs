//! A warp's feather and mask, in the form in which a tile's kernel takes them.

use glam::{DMat3, DVec2};

use super::{Level, Plan};
use crate::{ImageView, SampleType};

/// Along each axis, the feather is the distance to the nearer side of the frame times the slope, from `floor` to 1.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct TileFeather {
    /// The least and the greatest corner of the picture, as the tile counts positions.
    pub frame: [[f32; 2]; 2],
    pub slopes: [f32; 2],
    pub floor: f32,
}

impl TileFeather {
    /// 1 everywhere.
    pub const NONE: Self = Self { frame: [[0.0; 2]; 2], slopes: [0.0; 2], floor: 1.0 };
}

impl Plan<'_> {
    pub(super) fn has_feather(&self) -> bool {
        self.fade.is_some_and(|fade| fade.feather.is_some())
    }

    /// For a tile whose positions are those of the level, moved by `to_period` and then by `shift`.
    #[inline]
    pub(super) fn tile_feather(&self, level: &Level, to_period: &DMat3, shift: DVec2) -> TileFeather {
        let Some(feather) = self.fade.as_ref().and_then(|fade| fade.feather) else { return TileFeather::NONE };
        let scale = DVec2::from(level.scale);
        let [a, b] = feather.frame.map(|corner| to_period.transform_point2(corner / scale + level.margin) + shift);
        TileFeather {
            frame: [a.min(b), a.max(b)].map(|corner| corner.as_vec2().into()),
            slopes: (scale / feather.width).min(DVec2::splat(1e9)).as_vec2().into(),
            floor: (feather.inset / feather.width.x).min(1.0) as f32,
        }
    }
}

/// Fills `values` with those of a mask from one pixel on, from 0 to 1. NaN counts as 0.
#[inline(always)]
pub(crate) fn read_mask(mask: &ImageView<'_>, [x, y]: [u32; 2], values: &mut [f32]) {
    let (bytes, values) = (&mask.row(y)[x as usize * mask.format().bytes()..], values.iter_mut());
    match mask.format().sample() {
        SampleType::U8 => values.zip(bytes).for_each(|(value, &byte)| *value = f32::from(byte) / 255.0),
        SampleType::U16 => values
            .zip(bytes.as_chunks().0)
            .for_each(|(value, &it)| *value = f32::from(u16::from_ne_bytes(it)) / 65535.0),
        SampleType::F32 => values.zip(bytes.as_chunks().0).for_each(|(value, &it)| {
            let stored = f32::from_ne_bytes(it);
            *value = if stored > 0.0 { stored.min(1.0) } else { 0.0 };
        }),
    }
}
