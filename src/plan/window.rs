//! The part of a picture that a range of taps reads through the border.

use std::ops::Range;

use crate::Border;
use crate::raster::Rect;

/// Consecutive pixels on one axis. Under `repeat` they may run over the end and on from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}

/// Columns and rows.
pub(crate) type Window = [Span; 2];

impl Span {
    /// The columns and rows of a rectangle.
    pub fn of(rect: Rect) -> Window {
        [0, 1].map(|axis| Self { start: rect.origin[axis], len: rect.size[axis] })
    }

    pub fn whole(len: u32) -> Self {
        Self { start: 0, len }
    }

    /// The pixels that `taps` read through the border, on an axis of `length` pixels.
    pub fn reading(taps: &Range<i64>, length: u32, border: Border) -> Self {
        let n = i64::from(length);
        let [first, last] = [taps.start, taps.end - 1].map(|tap| border.wrap(tap, n));
        let (start, end) = match border {
            Border::Clamp => (first, last + 1),
            Border::Repeat if taps.end - taps.start >= n => (0, n),
            Border::Repeat => (first, first + taps.end - taps.start),
            Border::Color | Border::Mirror | Border::Mirror101 => {
                // The taps turn round at pixel 0 on multiples of the period, and at the last pixel halfway between.
                let period = border.period(n);
                let passes = |at: i64| (taps.start - at).div_euclid(period) != (taps.end - 1 - at).div_euclid(period);
                (if passes(0) { 0 } else { first.min(last) }, if passes(period / 2) { n } else { first.max(last) + 1 })
            }
        };
        Self { start: start as u32, len: (end - start) as u32 }
    }

    /// The part of it that `held` has too, and at least one pixel. `length` is that of the axis.
    pub fn within(self, held: Self, length: u32) -> Self {
        if held.len == length {
            return self;
        }
        // Both are counted from the start of `held`. A span that begins past its end began before it, a period earlier.
        let (start, held_len) = (i64::from(self.start) - i64::from(held.start), i64::from(held.len));
        let start = start.rem_euclid(length.into());
        let start = if start >= held_len { start - i64::from(length) } else { start };
        let (first, end) = (start.max(0), (start + i64::from(self.len)).min(held_len));
        match self.len == length {
            true => held,
            false => Self { start: (held.start + first as u32) % length, len: (end - first).max(1) as u32 },
        }
    }

    pub fn range(self) -> Range<i64> {
        self.start.into()..i64::from(self.start + self.len)
    }

    /// Where a pixel of the axis lies within the span. One that it lacks gives the last place.
    pub fn place(self, pixel: i64, length: u32) -> usize {
        let place = pixel - i64::from(self.start);
        let place = if (0..length.into()).contains(&place) { place } else { place.rem_euclid(length.into()) };
        place.min(i64::from(self.len) - 1) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_holds_exactly_the_pixels_that_its_taps_read() {
        for &border in Border::ALL {
            for (start, count) in (-25..25).flat_map(|start| (1..20).map(move |count| (start, count))) {
                let mut read: Vec<i64> = (start..start + count).map(|tap| border.wrap(tap, 7)).collect();
                let mut held: Vec<i64> =
                    Span::reading(&(start..start + count), 7, border).range().map(|i| i % 7).collect();
                read.sort_unstable();
                read.dedup();
                held.sort_unstable();
                assert_eq!(held, read, "{border} from {start}, {count} taps");
            }
        }
    }
}
