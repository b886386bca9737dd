//! The sizes of the pre-shrunk copies of a source, and which parts of them a warp needs.
//!
//! Each level spans exactly the source's rectangle, so odd sizes shift nothing and `repeat` and
//! `mirror` work on a level as they do on the source. `clamp` would stretch a level's blurred edge
//! instead of the source's, so there each level has a margin that reaches the constant part.
//! `mirror101` reflects about the centres of the edge pixels, so there each level has its own on the same lines.

use std::ops::Range;

use glam::DVec2;

use super::{Span, Window};
use crate::Border;
use crate::warp::Borders;

/// Under `clamp`, the pixels added on each side of a level. The halving kernel reaches 3 pixels, and the margin of the
/// level below adds half its width, so m = 3 + m / 2.
const CLAMP_MARGIN: u32 = 6;

/// Level 0 is the source. Each further one is about half as wide and high.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub index: u32,
    /// Margins included.
    pub size: [u32; 2],
    /// Source pixels to one of this level.
    pub scale: [f64; 2],
    /// Where the source's corner lies in this level.
    pub margin: DVec2,
    pub border: Borders,
    source: [u32; 2],
}

/// Pixel `i` of a level is centred on index `offset + i * step` of the level that it is made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Halving {
    pub offset: f64,
    pub step: f64,
}

impl Halving {
    pub fn centre(&self, pixel: i64) -> f64 {
        self.offset + pixel as f64 * self.step
    }

    /// The taps under the kernel of one pixel.
    pub fn taps(&self, pixel: i64) -> Range<i64> {
        let (centre, reach) = (self.centre(pixel), 3.0 * self.step);
        (centre - reach).ceil() as i64..(centre + reach).floor() as i64 + 1
    }
}

impl Level {
    pub fn new(source: [u32; 2], border: Borders, index: u32) -> Self {
        let nominal = f64::from(1u32 << index);
        let [across, down] = [0, 1].map(|axis| {
            // The span that the level must share with the source, and its pixels of the level.
            let span = f64::from(source[axis] - u32::from(border[axis] == Border::Mirror101));
            let cells = || (span / nominal).round();
            match border[axis] {
                _ if index == 0 => (source[axis], 1.0, 0.0),
                Border::Clamp => (source[axis].div_ceil(1 << index) + 2 * CLAMP_MARGIN, nominal, CLAMP_MARGIN.into()),
                // Along an axis of one pixel nothing varies, so any scale is right. This one bounds the taps.
                _ if cells() < 2.0 => (1, nominal, 0.0),
                Border::Mirror101 => (cells() as u32 + 1, span / cells(), 0.5 - 0.5 * cells() / span),
                _ => (cells() as u32, span / cells(), 0.0),
            }
        });
        let (size, scale, margin) = ([across.0, down.0], [across.1, down.1], DVec2::new(across.2, down.2));
        Self { index, size, scale, margin, border, source }
    }

    /// How this level is made from the one with a lower index.
    pub fn halving(&self, from: u32) -> [Halving; 2] {
        let below = Self::new(self.source, self.border, from);
        let nominal = f64::from(1u32 << (self.index - from));
        [0, 1].map(|axis| {
            let [larger, own] = [below.size[axis], self.size[axis]].map(f64::from);
            let step = match self.border[axis] {
                Border::Clamp => nominal,
                Border::Mirror101 if own > 1.0 => return Halving { offset: 0.0, step: (larger - 1.0) / (own - 1.0) },
                Border::Mirror101 => return Halving { offset: (larger - 1.0) / 2.0, step: (larger - 1.0).max(1.0) },
                _ => larger / own,
            };
            Halving { offset: (0.5 - self.margin[axis]) * step + below.margin[axis] - 0.5, step }
        })
    }

    pub fn window(&self, taps: &[Range<i64>; 2]) -> Window {
        [0, 1].map(|axis| Span::reading(&taps[axis], self.size[axis], self.border[axis]))
    }
}

/// The taps that some tiles take from each level.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LevelReads(Vec<Option<[Range<i64>; 2]>>);

impl LevelReads {
    /// The union of two.
    pub fn with(mut self, other: Self) -> Self {
        (0..)
            .zip(other.0)
            .filter_map(|(level, taps)| Some((level, taps?)))
            .for_each(|(level, taps)| self.include(level, &taps));
        self
    }

    pub fn include(&mut self, level: u32, taps: &[Range<i64>; 2]) {
        let level = level as usize;
        self.0.resize(self.0.len().max(level + 1), None);
        for (held, taps) in self.0[level].get_or_insert_with(|| taps.clone()).iter_mut().zip(taps) {
            *held = held.start.min(taps.start)..held.end.max(taps.end);
        }
    }

    /// The window of each level, from the source up. It holds what tiles read, and what the next level is made from.
    #[cfg(feature = "_gpu")]
    pub fn windows(self, source: [u32; 2], border: Borders) -> Vec<(Level, Window)> {
        self.top_down_windows(source, border, false)
    }

    /// The same without the odd levels that no tile reads. Shrinking by 4 reads as many taps of the larger level as
    /// shrinking by 2 does, and saves making the level between.
    pub fn sparse_windows(self, source: [u32; 2], border: Borders) -> Vec<(Level, Window)> {
        self.top_down_windows(source, border, true)
    }

    fn top_down_windows(mut self, source: [u32; 2], border: Borders, skips: bool) -> Vec<(Level, Window)> {
        let mut windows = Vec::new();
        while let Some(taps) = self.0.pop() {
            let Some(taps) = taps else { continue };
            let level = Level::new(source, border, self.0.len() as u32);
            let window = level.window(&taps);
            windows.push((level, window));
            if let Some(next) = self.0.last() {
                let from = level.index - if skips && next.is_none() && level.index.is_multiple_of(2) { 2 } else { 1 };
                let halving = level.halving(from);
                let under = [0, 1].map(|axis| {
                    let pixels = window[axis].range();
                    halving[axis].taps(pixels.start).start..halving[axis].taps(pixels.end - 1).end
                });
                self.include(from, &under);
            }
        }
        windows.reverse();
        windows
    }
}
