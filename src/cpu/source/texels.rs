//! The pixels of one level, as the kernels address them.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::locate::Channels;
use crate::plan::{Level, Plan, Span, Tile, Window};
use crate::{Alpha, Border, Filter, ImageView, PixelFormat};

/// The most bytes that a fetch reads past the last pixel that it needs: three more taps of 16.
pub(in crate::cpu) const OVERREAD: usize = 48;

/// The source is prefetched for the pixel this many output rows down, which covers the latency of main memory.
const ROWS_AHEAD: f32 = 6.0;

/// A window of the source or of a pre-shrunk level.
#[derive(Clone, Copy)]
pub(crate) struct Texels<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub format: PixelFormat,
    pub level: Level,
    pub window: Window,
    /// Colour is still in sRGB and has to be decoded.
    pub encoded: bool,
    /// A row holds one channel after another, as `planar.rs` describes, and `format` only counts them.
    pub planar: bool,
}

impl<'a> Texels<'a> {
    pub fn of_source(source: ImageView<'a>, plan: &Plan) -> Self {
        Self {
            bytes: source.bytes(),
            stride: source.stride(),
            format: plan.blend.source,
            level: plan.level(0),
            window: plan.held,
            encoded: plan.blend.linear,
            planar: false,
        }
    }

    pub fn is_straight(&self) -> bool {
        self.format.alpha() == Alpha::Straight
    }

    /// The bytes from the start of the row that a tap reads through the border.
    pub fn row(&self, tap: i64) -> &'a [u8] {
        let height = self.level.size[1];
        let pixel = self.level.border[1].wrap(tap, height.into());
        &self.bytes[self.window[1].place(pixel, height) * self.stride..]
    }

    /// Whether a tile can read all its taps with no border test.
    pub(in crate::cpu) fn holds(&self, tile: &Tile) -> bool {
        self.direct(tile).is_some_and(|direct| direct.whole_tile)
    }

    /// The part that a tile can read with no border test, if there is one.
    pub(in crate::cpu) fn direct(&self, tile: &Tile) -> Option<Direct<'a>> {
        let [columns, rows] = self.window.map(Span::range);
        let row_bytes = self.window[0].len as usize * self.format.bytes();
        let safe_rows = self.bytes.len().checked_sub(row_bytes + OVERREAD)? / self.stride + 1;
        let rows =
            rows.start.max(tile.taps[1].start)..(rows.start + safe_rows as i64).min(rows.end).min(tile.taps[1].end);
        if self.encoded || rows.is_empty() {
            return None;
        }
        // Offsets are 32 bits, counted from the first of those rows.
        i32::try_from(((rows.end - rows.start) as usize).checked_mul(self.stride)?).ok()?;
        let [x, y] = tile.origin.map(i64::from);
        let origin = (y - rows.start) * self.stride as i64 + (x - columns.start) * self.format.bytes() as i64;
        let holds =
            |held: &Range<i64>, axis: usize| held.start <= tile.taps[axis].start && tile.taps[axis].end <= held.end;
        let row_step = tile.row_step();
        let [across, down] = [0, 1].map(|axis| {
            let slope = row_step[axis] as f32;
            (ROWS_AHEAD * slope + if slope > 0.0 { tile.reach[axis] } else { 0.0 }) as i32 as isize
        });
        let ahead =
            down.wrapping_mul(self.stride as isize).wrapping_add(across.wrapping_mul(self.format.bytes() as isize));
        let (least, most) = ([columns.start - x - 1, rows.start - y - 1], [columns.end - x, rows.end - y]);
        Some(Direct {
            bytes: &self.bytes[(rows.start - i64::from(self.window[1].start)) as usize * self.stride..],
            stride: self.stride as i32,
            origin: origin as i32,
            ahead,
            // A patch goes on past the outline, where positions have to be clamped.
            least: [0, 1].map(|axis| (least[axis] as f32 + tile.reach[axis]).max(tile.bounds[0][axis])),
            most: [0, 1].map(|axis| (most[axis] as f32 - tile.reach[axis]).min(tile.bounds[1][axis])),
            whole_tile: holds(&columns, 0) && holds(&rows, 1),
        })
    }

    /// The places in the window that taps at these indices of the level read.
    #[inline(always)]
    pub fn wrap<S: Simd>(&self, simd: S, axis: usize, index: S::i32s) -> S::i32s {
        let length = self.level.size[axis] as i32;
        let pixel = match self.level.border[axis] {
            Border::Clamp => index.max(0).min(length - 1),
            Border::Repeat => remainder::<S>(index, length),
            border @ (Border::Color | Border::Mirror | Border::Mirror101) => {
                let period = border.period(length.into()) as i32;
                let phase = remainder::<S>(index, period);
                phase.min(S::i32s::splat(simd, period - i32::from(border != Border::Mirror101)) - phase)
            }
        };
        let place = pixel - self.window[axis].start as i32;
        place.simd_lt(0).select(place + length, place).max(0).min(self.window[axis].len as i32 - 1)
    }
}

/// The remainder, from a float quotient that is at most one off.
#[inline(always)]
fn remainder<S: Simd>(index: S::i32s, period: i32) -> S::i32s {
    let periods: S::i32s = (index.to_float::<S::f32s>() * (1.0 / period as f32)).to_int();
    let rest = index - periods * period;
    let rest = rest.simd_lt(0).select(rest + period, rest);
    rest.simd_ge(period).select(rest - period, rest)
}

/// Rows of a level in which a pixel's neighbours are its neighbours in memory.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Direct<'a> {
    pub bytes: &'a [u8],
    pub stride: i32,
    /// The offset of the tile's origin, modulo 2^32.
    origin: i32,
    /// The distance to prefetch at, in bytes: from a pixel's first tap to the new pixels that one [`ROWS_AHEAD`] down
    /// reads.
    pub ahead: isize,
    /// Positions strictly between these read only such pixels.
    pub least: [f32; 2],
    pub most: [f32; 2],
    /// That holds for every position in the tile.
    pub whole_tile: bool,
}

impl Direct<'_> {
    /// The byte offsets of the pixels at whole positions, moved by `shift` pixels along both axes.
    #[inline(always)]
    pub fn offsets<S: Simd>(&self, [x, y]: [S::f32s; 2], pixel_bytes: usize, shift: i32) -> S::u32s {
        let start = self.origin.wrapping_add(shift.wrapping_mul(self.stride.wrapping_add(pixel_bytes as i32)));
        (y.to_int::<S::i32s>() * self.stride + x.to_int::<S::i32s>() * pixel_bytes as i32 + start).bitcast()
    }
}

/// What a sampling kernel reads.
pub(in crate::cpu) struct Reader<'a> {
    pub tile: &'a Tile,
    pub texels: &'a Texels<'a>,
    pub direct: Option<Direct<'a>>,
    pub filter: Filter,
}

pub(in crate::cpu) type Sampler<S> = fn(S, &Reader<'_>, u32, Range<usize>, &mut Channels);
