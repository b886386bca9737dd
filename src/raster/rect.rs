//! A rectangle of whole pixels.

use glam::{DVec2, DVec3};

use super::PixelFormat;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rect {
    pub origin: [u32; 2],
    pub size: [u32; 2],
}

impl Rect {
    /// All of a picture.
    pub fn whole(size: [u32; 2]) -> Self {
        Self { origin: [0, 0], size }
    }

    /// Its origin, counted from that of a rectangle that holds it.
    pub fn origin_within(&self, outer: Self) -> [u32; 2] {
        [0, 1].map(|axis| self.origin[axis] - outer.origin[axis])
    }

    pub fn area(&self) -> u64 {
        super::area(self.size)
    }

    /// What lies above, below, left and right of it in a picture of this size.
    pub fn margins(self, [width, height]: [u32; 2]) -> impl Iterator<Item = Self> {
        let ([left, top], [right, bottom]) = (self.origin, [0, 1].map(|axis| self.origin[axis] + self.size[axis]));
        let sides = [
            ([0, 0], [width, top]),
            ([0, bottom], [width, height - bottom]),
            ([0, top], [left, self.size[1]]),
            ([right, top], [width - right, self.size[1]]),
        ];
        sides.into_iter().map(|(origin, size)| Self { origin, size }).filter(|side| side.area() > 0)
    }

    /// The rectangles of a grid, row by row.
    pub fn cells(self, cell: [u32; 2]) -> impl Iterator<Item = Self> {
        let cuts = move |axis: usize| {
            (0..self.size[axis])
                .step_by(cell[axis] as usize)
                .map(move |at| (self.origin[axis] + at, cell[axis].min(self.size[axis] - at)))
        };
        cuts(1)
            .flat_map(move |(y, height)| cuts(0).map(move |(x, width)| Self { origin: [x, y], size: [width, height] }))
    }

    /// Cuts the width or the height. Powers of two keep most tiles a whole number of vectors wide.
    pub fn halves(self, axis: usize) -> [Self; 2] {
        let (at, [mut first, mut second]) = (self.size[axis].next_power_of_two() / 2, [self; 2]);
        first.size[axis] = at;
        second.size[axis] -= at;
        second.origin[axis] += at;
        [first, second]
    }

    /// This rectangle's part of each of its rows in an image's bytes.
    pub fn rows(self, format: PixelFormat, bytes: &mut [u8], stride: usize) -> impl Iterator<Item = &mut [u8]> {
        let [left, width] = [self.origin[0], self.size[0]].map(|pixels| pixels as usize * format.bytes());
        let rows = bytes[self.origin[1] as usize * stride..].chunks_mut(stride);
        rows.take(self.size[1] as usize).map(move |row| &mut row[left..left + width])
    }

    /// From the centre of its first pixel to that of its last.
    pub fn span(&self) -> DVec2 {
        DVec2::from(self.size.map(f64::from)) - 1.0
    }

    /// The centres of the corner pixels, as (x, y, 1), row by row.
    pub fn corners(&self) -> [DVec3; 4] {
        let first = DVec2::from(self.origin.map(f64::from)) + 0.5;
        let last = first + self.span();
        [first, first.with_x(last.x), first.with_y(last.y), last].map(|corner| corner.extend(1.0))
    }
}
