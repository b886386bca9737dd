//! A rectangle of the output that one thread writes.

use crate::PixelFormat;
use crate::plan::Rect;

/// It holds a slice for each row, so that rectangles side by side can go to different threads.
pub(in crate::cpu) struct Output<'a> {
    pub rect: Rect,
    /// The bytes from one row of the picture to the next.
    pub stride: usize,
    format: PixelFormat,
    rows: Vec<&'a mut [u8]>,
}

impl<'a> Output<'a> {
    /// `bytes` begin at the rectangle's first pixel.
    pub fn new(rect: Rect, format: PixelFormat, bytes: &'a mut [u8], stride: usize) -> Self {
        Self { rect, stride, format, rows: Rect { origin: [0; 2], ..rect }.rows(format, bytes, stride).collect() }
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

    /// The rows of a rectangle within it.
    pub fn rows(&mut self, rect: Rect) -> impl Iterator<Item = &mut [u8]> + use<'_, 'a> {
        let [left, top] = [0, 1].map(|axis| (rect.origin[axis] - self.rect.origin[axis]) as usize);
        let bytes = left * self.format.bytes()..(left + rect.size[0] as usize) * self.format.bytes();
        self.rows[top..][..rect.size[1] as usize].iter_mut().map(move |row| &mut row[bytes.clone()])
    }
}
