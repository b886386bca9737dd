//! Columns of taps that pass the border, as a few runs of neighbouring pixels.
//!
//! On a mirrored picture 5 pixels wide, the taps -2..7 read the pixels `1 0`, `0 1 2 3 4` and `4 3`.
//! Every row has the same runs, so the border costs nothing for each pixel.

use std::ops::Range;

use super::texels::Texels;
use crate::cpu::simd::vector::prefetch;
use crate::{Border, PixelFormat};

/// How the pixels of a run are laid out.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::cpu) enum Order {
    Forward,
    Backward,
    /// The first one, over and over.
    Same,
}

impl Order {
    /// Finishes a run whose pixels were copied as they lie in the picture.
    #[inline]
    pub fn arrange<P: Copy>(self, pixels: &mut [P]) {
        match self {
            Self::Forward => {}
            Self::Backward => pixels.reverse(),
            Self::Same => pixels.fill(pixels[0]),
        }
    }

    /// The same for interleaved pixels of 1 to 4 samples.
    #[inline]
    pub fn arrange_interleaved<T: Copy>(self, samples: &mut [T], channels: usize) {
        match channels {
            1 => self.arrange(samples),
            2 => self.arrange(samples.as_chunks_mut::<2>().0),
            3 => self.arrange(samples.as_chunks_mut::<3>().0),
            _ => self.arrange(samples.as_chunks_mut::<4>().0),
        }
    }

    /// The same for the bytes of pixels of this format.
    pub fn arrange_stored(self, bytes: &mut [u8], format: PixelFormat) {
        match format.sample().bytes() {
            1 => self.arrange_interleaved(bytes, format.channels()),
            2 => self.arrange_interleaved(bytes.as_chunks_mut::<2>().0, format.channels()),
            _ => self.arrange_interleaved(bytes.as_chunks_mut::<4>().0, format.channels()),
        }
    }
}

/// The taps `to`, counted from the first, read the window's pixels `from`.
#[derive(Clone)]
pub(in crate::cpu) struct Run {
    pub from: Range<usize>,
    pub to: Range<usize>,
    pub order: Order,
}

/// The runs of some columns, from left to right. Taps whose pixels the window lacks are in none.
#[derive(Default)]
pub(in crate::cpu) struct ColumnRuns(Vec<Run>);

impl ColumnRuns {
    pub fn find(&mut self, texels: &Texels<'_>, taps: &Range<i64>) {
        self.find_from(texels, taps, taps.start);
    }

    /// With the taps counted from `origin`, which may lie before the first.
    pub fn find_from(&mut self, texels: &Texels<'_>, taps: &Range<i64>, origin: i64) {
        let (width, border, window) =
            (i64::from(texels.level.size[0]), texels.level.border[0], texels.window[0].range());
        // Under `mirror101` a copy shares its last pixel with the next one.
        let length = if border == Border::Mirror101 { (width - 1).max(1) } else { width };
        self.0.clear();
        let mut tap = taps.start;
        while tap < taps.end {
            let copy = tap.div_euclid(length);
            let (order, end) = match border {
                Border::Clamp if copy < 0 => (Order::Same, 0),
                Border::Clamp if copy > 0 => (Order::Same, taps.end),
                Border::Color | Border::Mirror | Border::Mirror101 if copy % 2 != 0 => {
                    (Order::Backward, (copy + 1) * length)
                }
                _ => (Order::Forward, (copy + 1) * length),
            };
            let end = end.min(taps.end);
            let (first, last) = (border.wrap(tap, width), border.wrap(end - 1, width));
            // Under `repeat`, a window may run over the picture's end and on from 0.
            for shift in [width, 0] {
                let (low, high) = (first.min(last) + shift, first.max(last) + shift + 1);
                let held = low.max(window.start)..high.min(window.end);
                let to = match order {
                    Order::Forward => tap + held.start - low..tap + held.end - low,
                    Order::Backward => tap + high - held.end..tap + high - held.start,
                    Order::Same => tap..end,
                };
                let within =
                    |range: Range<i64>, start: i64| (range.start - start) as usize..(range.end - start) as usize;
                if !held.is_empty() {
                    self.0.push(Run { from: within(held, window.start), to: within(to, origin), order });
                }
            }
            tap = end;
        }
    }

    pub fn as_slice(&self) -> &[Run] {
        &self.0
    }

    /// Asks the cache for the runs in a row of pixels that are `pixel` bytes apart. The rows of a
    /// window are too short for the processor to see them coming.
    #[inline]
    pub fn prefetch(&self, row: &[u8], pixel: usize) {
        for Run { from, .. } in &self.0 {
            (from.start * pixel..from.end * pixel + 63)
                .step_by(64)
                .for_each(|at| prefetch(row.as_ptr().wrapping_add(at)));
        }
    }
}
