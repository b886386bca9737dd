//! A rectangle of the output that one thread writes.

use crate::PixelFormat;
use crate::plan::{Plan, Rect};

/// It holds a slice for each row, so that rectangles side by side can go to different threads.
pub(in crate::cpu) struct Output<'a> {
    pub rect: Rect,
    /// The bytes from one row of the picture to the next.
    pub stride: usize,
    format: PixelFormat,
    /// Those of one plane after those of another.
    rows: Vec<&'a mut [u8]>,
}

impl<'a> Output<'a> {
    /// Each plane's bytes begin at the rectangle's first pixel.
    pub fn new(rect: Rect, format: PixelFormat, planes: impl IntoIterator<Item = &'a mut [u8]>, stride: usize) -> Self {
        let mut rows = Vec::new();
        planes.into_iter().for_each(|bytes| rows.extend(Rect { origin: [0; 2], ..rect }.rows(format, bytes, stride)));
        Self { rect, stride, format, rows }
    }

    /// Cuts it into columns of this width.
    pub fn columns(mut self, width: u32) -> Vec<Self> {
        let column = |rect: Rect| {
            let bytes = ..rect.size[0] as usize * self.format.bytes();
            let rows = self.rows.iter_mut().filter_map(|row| row.split_off_mut(bytes)).collect();
            Self { rect, stride: self.stride, format: self.format, rows }
        };
        self.rect.cells([width, self.rect.size[1]]).map(column).collect()
    }

    /// The rows of a rectangle within it, in one plane.
    #[inline]
    pub fn rows(&mut self, rect: Rect, plane: usize) -> impl Iterator<Item = &mut [u8]> + use<'_, 'a> {
        let [left, top] = [0, 1].map(|axis| (rect.origin[axis] - self.rect.origin[axis]) as usize);
        let bytes = left * self.format.bytes()..(left + rect.size[0] as usize) * self.format.bytes();
        let rows = &mut self.rows[plane * self.rect.size[1] as usize + top..][..rect.size[1] as usize];
        rows.iter_mut().map(move |row| &mut row[bytes.clone()])
    }

    /// The first of those rows.
    #[inline]
    pub fn row(&mut self, rect: Rect, plane: usize) -> &mut [u8] {
        self.rows(rect, plane).next().unwrap_or_default()
    }

    pub fn fill(&mut self, plan: &Plan, rect: Rect) {
        (0..plan.planes()).for_each(|plane| plan.fill(plane, self.rows(rect, plane)));
    }
}
