//! Blocks of the output, each with the part of the source that it reads.

use std::ops::Range;

use super::view::Shape;
use super::{ArrayOptions, ArrayView, ArrayViewMut};
use crate::plan::{Plan, Rect, Window};
use crate::raster::area;
use crate::warp::{Excerpt, Mask, Table};
use crate::{Coverage, Image, PixelFormat, Result, Task, Warp};

/// A block that reads more pixels than this is cut, unless it is down to [`LEAST_SIDE`].
const MOST_READ: u64 = 1 << 19;

/// Smaller blocks would mostly read their margins.
const LEAST_SIDE: u32 = 32;

/// Runs tasks on a backend.
pub(crate) type Backend<'a> = &'a (dyn Fn(&mut [Task<'_>]) -> Result<()> + Sync);

/// A rectangle of the output.
pub(crate) struct Block<'a> {
    pub rect: Rect,
    /// `None` where only background shows.
    pub window: Option<Window>,
    /// To the block's own pixels.
    pub warp: Warp,
    pub mask: Option<Mask<'a>>,
    table: Option<Table<'a>>,
    source: [u32; 2],
}

impl<'a> Block<'a> {
    /// Visits blocks that together make up `rect`.
    pub fn each(
        plan: &Plan,
        (warp, options): (&Warp, &'a ArrayOptions),
        table: Option<Table<'a>>,
        rect: Rect,
        visit: &mut dyn FnMut(&Self) -> Result<()>,
    ) -> Result<()> {
        let (window, source) = (plan.source_window(rect), plan.source_size);
        let axis = usize::from(rect.size[1] > rect.size[0]);
        if window.is_some_and(|window| area(window.map(|span| span.len)) > MOST_READ) && rect.size[axis] > LEAST_SIDE {
            let halves = rect.halves(axis);
            // Where one footprint or the border spans the source, halves would only read the same twice.
            let read = |half: Rect| plan.source_window(half).map_or(0, |window| area(window.map(|span| span.len)));
            if 2 * (read(halves[0]) + read(halves[1])) < 3 * read(rect) + read(rect) / 2 {
                return halves.into_iter().try_for_each(|half| Self::each(plan, (warp, options), table, half, visit));
            }
        }
        let (warp, mask) = (warp.cropped(source, rect.into())?, options.mask_of(rect.origin, rect.size));
        visit(&Self { rect, window, warp, mask, table: table.map(|table| table.starting_at(rect.origin)), source })
    }

    pub fn is_covered(&self) -> bool {
        self.mask.is_none()
            && self.warp.coverage(self.source) == Coverage::Full
            && self.warp.sampling.filter != crate::Filter::Nearest
    }

    /// The window's rows, and its columns as one run or, where `repeat` wraps, as two.
    pub fn runs(&self) -> (impl Iterator<Item = u32> + use<>, [Range<u32>; 2]) {
        let ([columns, rows], [width, height]) = (self.window.unwrap_or_default(), self.source);
        let end = columns.start + columns.len;
        (
            (rows.start..rows.start + rows.len).map(move |y| y % height),
            [columns.start..end.min(width), 0..end.saturating_sub(width)],
        )
    }

    /// Calls `copy` for each run of the window, with the source from the run's first pixel on, and its place in a picture.
    pub fn gather(
        &self,
        source: &ArrayView<'_>,
        channel: usize,
        picture: &mut Canvas,
        mut copy: impl FnMut(&[u8], &mut [u8]),
    ) -> Result<()> {
        let ((rows, runs), pixel) = (self.runs(), picture.format.bytes());
        let size = self.window.unwrap_or_default().map(|span| span.len);
        for (y, mut line) in rows.zip(picture.resized(size)?.chunks_exact_mut(size[0] as usize * pixel)) {
            for run in runs.iter().filter(|run| !run.is_empty()) {
                let part;
                (part, line) = line.split_at_mut(run.len() * pixel);
                copy(source.at([run.start, y], channel), part);
            }
        }
        Ok(())
    }

    /// Where the window lies in the source.
    pub fn excerpt(&self) -> Excerpt {
        Excerpt { size: self.source, start: self.window.unwrap_or_default().map(|span| span.start) }
    }

    /// Warps a picture of the window to one of the block, over zeros or with `onto` over what that holds.
    pub fn draw(&self, backend: Backend<'_>, window: &Canvas, output: &mut Canvas, onto: bool) -> Result<()> {
        output.resized(self.rect.size)?;
        let mut task = if onto { Task::onto } else { Task::new }(window.view()?, output.view_mut()?, &self.warp)?;
        task.excerpt = self.window.map(|_| self.excerpt());
        (task.table, task.mask) = (self.table, self.mask);
        backend(&mut [task])
    }
}

/// Memory for a picture of the kernels' own formats, kept from block to block.
pub(crate) struct Canvas {
    memory: Option<Image>,
    size: [u32; 2],
    pub format: PixelFormat,
}

impl Canvas {
    pub const EMPTY: Self = Self { memory: None, size: [1; 2], format: PixelFormat::GRAY8 };

    /// Its bytes, at a new size. They keep their values only if they need no more room.
    pub fn resized(&mut self, size: [u32; 2]) -> Result<&mut [u8]> {
        let bytes = area(size) * self.format.bytes() as u64;
        let memory = match self.memory.take().filter(|memory| memory.as_bytes().len() as u64 >= bytes) {
            Some(memory) => memory,
            // Floats keep every format aligned.
            None => Image::new([1024, bytes.div_ceil(4096) as u32], PixelFormat::of(crate::SampleType::F32, 1))?,
        };
        self.size = size;
        Ok(&mut self.memory.insert(memory).as_bytes_mut()[..bytes as usize])
    }

    pub fn stride(&self) -> usize {
        self.size[0] as usize * self.format.bytes()
    }

    pub fn bytes(&self) -> &[u8] {
        self.memory.as_ref().map_or(&[], |memory| &memory.as_bytes()[..self.stride() * self.size[1] as usize])
    }

    pub fn view(&self) -> Result<crate::ImageView<'_>> {
        crate::ImageView::from_bytes(self.bytes(), self.size, self.format, self.stride())
    }

    fn view_mut(&mut self) -> Result<crate::ImageViewMut<'_>> {
        let (size, format, stride) = (self.size, self.format, self.stride());
        crate::ImageViewMut::from_bytes(self.resized(size)?, size, format, stride)
    }
}

/// Whole rows of the output, which one thread writes.
pub(crate) struct Band<'a> {
    pub rect: Rect,
    pub shape: Shape,
    /// One slice with all channels, or one for each.
    parts: Vec<&'a mut [u8]>,
}

impl<'a> Band<'a> {
    pub fn all(output: &'a mut ArrayViewMut<'_>, height: u32) -> Vec<Self> {
        let shape = output.shape;
        let rects = Rect::whole(shape.size).cells([shape.size[0], height]);
        let mut bands: Vec<Self> = rects.map(|rect| Self { rect, shape, parts: Vec::new() }).collect();
        for part in output.bytes.chunks_mut(if shape.has_whole_rows() { usize::MAX } else { shape.strides.channel }) {
            for (band, rows) in bands.iter_mut().zip(part.chunks_mut(shape.strides.row.saturating_mul(height as usize)))
            {
                band.parts.push(rows);
            }
        }
        bands
    }

    /// The bytes from the first sample of a channel in a block's row `y`.
    pub fn row(&mut self, block: &Block, y: usize, channel: usize) -> &mut [u8] {
        let ([left, top], strides) = (block.rect.origin, self.shape.strides);
        let start = ((top - self.rect.origin[1]) as usize + y) * strides.row + left as usize * strides.pixel;
        match self.parts.len() {
            1 => &mut self.parts[0][start + channel * strides.channel..],
            _ => &mut self.parts[channel][start..],
        }
    }
}

/// Copies `count` runs of `length` bytes, each a stride after the last.
pub(crate) fn copy_strided(from: (&[u8], usize), to: (&mut [u8], usize), length: usize, count: usize) {
    fn of<const LENGTH: usize>((from, step): (&[u8], usize), (to, spacing): (&mut [u8], usize), count: usize) {
        let (from, to) = (&from[..(count - 1) * step + LENGTH], &mut to[..(count - 1) * spacing + LENGTH]);
        if step < LENGTH || spacing < LENGTH {
            return (0..count)
                .for_each(|index| to[index * spacing..][..LENGTH].copy_from_slice(&from[index * step..][..LENGTH]));
        }
        let ((from, last), (to, end)) = (from.split_at((count - 1) * step), to.split_at_mut((count - 1) * spacing));
        from.chunks_exact(step)
            .zip(to.chunks_exact_mut(spacing))
            .for_each(|(from, to)| to[..LENGTH].copy_from_slice(&from[..LENGTH]));
        end.copy_from_slice(last);
    }
    if from.1 == length && to.1 == length {
        return to.0[..count * length].copy_from_slice(&from.0[..count * length]);
    }
    // A copy of a constant length is one or two instructions.
    match length {
        1 => of::<1>(from, to, count),
        2 => of::<2>(from, to, count),
        3 => of::<3>(from, to, count),
        4 => of::<4>(from, to, count),
        8 => of::<8>(from, to, count),
        12 => of::<12>(from, to, count),
        16 => of::<16>(from, to, count),
        _ => (0..count)
            .for_each(|index| to.0[index * to.1..][..length].copy_from_slice(&from.0[index * from.1..][..length])),
    }
}
