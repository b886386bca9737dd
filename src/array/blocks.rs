//! Blocks of the output, each with the part of the source that it reads.

use std::ops::Range;

use super::view::Shape;
use super::{ArrayView, ArrayViewMut};
use crate::plan::{Plan, Rect, Window};
use crate::raster::area;
use crate::warp::Excerpt;
use crate::{Filter, Image, PixelFormat, Request, Result, Task};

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
    /// For the block as an output of its own.
    pub request: Request<'a>,
    /// The size of the picture, and the part of it that the source array holds.
    source: [u32; 2],
    held: Window,
}

impl<'a> Block<'a> {
    /// Visits blocks that together make up `rect`. The plan is that of the request.
    pub fn each(
        plan: &Plan,
        request: &Request<'a>,
        rect: Rect,
        visit: &mut dyn FnMut(&Self) -> Result<()>,
    ) -> Result<()> {
        let (window, source, held) = (plan.source_window(rect), plan.source_size, plan.held);
        let axis = usize::from(rect.size[1] > rect.size[0]);
        if window.is_some_and(|window| area(window.map(|span| span.len)) > MOST_READ) && rect.size[axis] > LEAST_SIDE {
            let halves = rect.halves(axis);
            // Where one footprint or the border spans the source, halves would only read the same twice.
            let read = |half: Rect| plan.source_window(half).map_or(0, |window| area(window.map(|span| span.len)));
            if 2 * (read(halves[0]) + read(halves[1])) < 3 * read(rect) + read(rect) / 2 {
                return halves.into_iter().try_for_each(|half| Self::each(plan, request, half, visit));
            }
        }
        let window = window.map(|window| [0, 1].map(|axis| window[axis].within(held[axis], source[axis])));
        visit(&Self { rect, window, request: request.part(source, rect)?, source, held })
    }

    pub fn is_covered(&self) -> bool {
        self.request.surely_covers(self.source) && self.request.sampling().filter != Filter::Nearest
    }

    /// The window's rows in the source array, and its columns as one run or, where the border `repeat` wraps, as two.
    pub fn runs(&self) -> (impl Iterator<Item = u32> + use<>, [Range<u32>; 2]) {
        let (window, [width, height]) = (self.window.unwrap_or_default(), self.source);
        let [left, top] = [0, 1].map(|axis| self.held[axis].place(window[axis].start.into(), self.source[axis]) as u32);
        let end = left + window[0].len;
        ((top..top + window[1].len).map(move |y| y % height), [left..end.min(width), 0..end.saturating_sub(width)])
    }

    /// Calls `copy` for each run of the window, with the source from the run's first pixel on, and its place in a picture.
    pub fn gather(
        &self,
        source: &ArrayView<'_>,
        channel: usize,
        picture: &mut Staging,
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

    /// Warps the copied source window into this output block: over zeros, or with `onto` over what `output` holds.
    pub fn draw(&self, backend: Backend<'_>, window: &Staging, output: &mut Staging, onto: bool) -> Result<()> {
        output.resized(self.rect.size)?;
        let task = Task::new(window.view()?, output.view_mut()?, Request { onto, ..self.request })?;
        backend(&mut [Task { excerpt: self.window.map(|_| self.excerpt()), ..task }])
    }
}

/// Memory for a picture of the kernels' own formats, kept from block to block.
pub(crate) struct Staging {
    memory: Option<Image>,
    size: [u32; 2],
    pub format: PixelFormat,
}

impl Staging {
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
