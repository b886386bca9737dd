//! Pictures that are larger than memory: a source that is read by windows, and an output that is made by blocks.
//!
//! [`Warper::warp_blocks`](crate::Warper::warp_blocks) and [`Warper::mosaic_blocks`](crate::Warper::mosaic_blocks) ask
//! only for the windows that show, and hold no more than they are allowed.
//!
//! ```
//! use quadwarp::array::{ArrayOptions, ArrayView, ArrayViewMut};
//! use quadwarp::blocks::{BlockSink, Samples, WindowSource};
//! use quadwarp::{PixelFormat, Quad, Result, Warp, Warper};
//!
//! /// Ten gigapixels of stripes. Yours would read a file.
//! struct Stripes;
//!
//! impl WindowSource for Stripes {
//!     fn size(&self) -> [u32; 2] {
//!         [100_000, 100_000]
//!     }
//!
//!     fn samples(&self) -> Samples {
//!         PixelFormat::GRAY8.into()
//!     }
//!
//!     fn read(&self, [_left, top]: [u32; 2], mut window: ArrayViewMut<'_>) -> Result<()> {
//!         (top..).zip(window.rows_mut()).for_each(|(y, row)| row.fill(if y % 2 == 0 { 100 } else { 200 }));
//!         Ok(())
//!     }
//! }
//!
//! /// Takes whole rows, from the top down.
//! struct Rows(Vec<u8>);
//!
//! impl BlockSink for Rows {
//!     fn write(&mut self, _origin: [u32; 2], block: ArrayView<'_>) -> Result<()> {
//!         block.rows().for_each(|row| self.0.extend(row));
//!         Ok(())
//!     }
//! }
//!
//! let corners = Quad::new([[5000.0, 5000.0], [6000.0, 5000.0], [6000.0, 6000.0], [5000.0, 6000.0]])?;
//! let (warp, mut rows) = (Warp::rectify(corners, [250, 250])?, Rows(Vec::new()));
//! Warper::new().warp_blocks(&Stripes, &mut rows, &warp, &ArrayOptions::new(), 50 << 20)?;
//! assert_eq!(rows.0, [150; 250 * 250]);
//! # Ok::<(), quadwarp::Error>(())
//! ```

use crate::array::view::Shape;
use crate::array::{ArrayView, ArrayViewMut, Element};
use crate::plan::{Rect, Span, Window};
use crate::raster::{area, zeroed};
use crate::{Alpha, Error, PixelFormat, Result};

/// What each pixel is made of. A [`PixelFormat`] converts to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Samples {
    /// Up to 512.
    pub channels: usize,
    /// Their type.
    pub element: Element,
    /// The meaning of the last of 2 or 4 channels.
    pub alpha: Alpha,
}

impl From<PixelFormat> for Samples {
    fn from(format: PixelFormat) -> Self {
        Self { channels: format.channels(), element: format.sample().into(), alpha: format.alpha() }
    }
}

impl From<ArrayView<'_>> for Samples {
    fn from(array: ArrayView<'_>) -> Self {
        Self { channels: array.channels(), element: array.element(), alpha: array.alpha() }
    }
}

impl Samples {
    /// The bytes of a pixel.
    pub(crate) fn bytes(self) -> u64 {
        (self.channels * self.element.bytes()) as u64
    }

    /// The channels that are not alpha.
    pub(crate) fn colors(self) -> usize {
        self.channels - usize::from(self.alpha != Alpha::None)
    }

    /// The same as an image's pixels, if they can be.
    pub(crate) fn format(self) -> Option<PixelFormat> {
        Some(PixelFormat::new(self.element.sample_type()?, self.channels).ok()?.with_alpha(self.alpha))
    }

    /// Interleaved, with no gaps.
    pub(crate) fn shape(self, size: [u32; 2]) -> Result<Shape> {
        let alpha = if matches!(self.channels, 2 | 4) { self.alpha } else { Alpha::None };
        Ok(Shape { alpha, ..Shape::packed(size, self.channels, self.element, false)? })
    }
}

/// A picture of which any rectangle can be read. An [`ArrayView`] is one.
pub trait WindowSource: Sync {
    /// The width and height of all of it.
    fn size(&self) -> [u32; 2];

    /// What its pixels are made of.
    fn samples(&self) -> Samples;

    /// Fills an interleaved `window` with the pixels from `origin` on. It lies within the picture.
    ///
    /// An [`io::Error`](std::io::Error) converts to the error. Any error ends the warp.
    fn read(&self, origin: [u32; 2], window: ArrayViewMut<'_>) -> Result<()>;

    /// The bytes that one call of [`read`](Self::read) takes besides its window, as for decoding.
    fn overhead(&self) -> u64 {
        0
    }

    /// The width and height of the tiles or strips in which it is stored, if a part of one costs as much as all of it.
    ///
    /// Windows are then chosen to share few of them, and each is read in bands by several threads. The default is `None`.
    fn tile(&self) -> Option<[u32; 2]> {
        None
    }

    /// All of it, if it lies in memory and needs no windows.
    #[doc(hidden)]
    fn as_array(&self) -> Option<ArrayView<'_>> {
        None
    }
}

impl WindowSource for ArrayView<'_> {
    fn as_array(&self) -> Option<ArrayView<'_>> {
        Some(*self)
    }

    fn size(&self) -> [u32; 2] {
        self.shape.size
    }

    fn samples(&self) -> Samples {
        (*self).into()
    }

    fn read(&self, origin: [u32; 2], mut window: ArrayViewMut<'_>) -> Result<()> {
        window.copy_from(self.part(Rect { origin, size: window.size() }));
        Ok(())
    }
}

/// Takes an output a block at a time, row by row of blocks.
pub trait BlockSink: Send {
    /// Takes the interleaved pixels from `origin` on.
    fn write(&mut self, origin: [u32; 2], block: ArrayView<'_>) -> Result<()>;

    /// The width and height of its tiles. Each block is then a whole number of those, or ends with the output.
    ///
    /// With `None`, the default, each block is some whole rows.
    fn tile(&self) -> Option<[u32; 2]> {
        None
    }

    /// What its pixels are made of, given the source's. Where those are an image's, it may add alpha, or under `onto` lack it.
    fn samples(&self, source: Samples) -> Samples {
        source
    }

    /// Fills a block with what lies under it. Only a request with [`onto`](crate::Request::onto) asks for that.
    fn read(&mut self, origin: [u32; 2], block: ArrayViewMut<'_>) -> Result<()> {
        let _ = (origin, block);
        Err(Error::NothingUnder)
    }
}

/// Where an output goes.
pub(crate) enum Destination<'a> {
    /// It is interleaved.
    Memory(ArrayViewMut<'a>),
    Sink(&'a mut dyn BlockSink),
}

/// Is told of each part of the output that is done, in pixels. An error ends the work.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) -> Result<()> + Sync);

/// The terms on which long work is done.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    /// In bytes, for windows and blocks.
    pub memory: u64,
    pub progress: Progress<'a>,
}

impl Terms<'_> {
    /// In bytes. With less, most of each window would be its margins.
    const LEAST_MEMORY: u64 = 8 << 20;

    pub fn silent(memory: u64) -> Self {
        Self { memory, progress: &|_| Ok(()) }
    }

    /// So many quarters of the memory.
    pub fn quarters(self, count: u64) -> Self {
        Self { memory: self.memory / 4 * count, ..self }
    }

    pub fn at_least_workable(self) -> Self {
        Self { memory: self.memory.max(Self::LEAST_MEMORY), ..self }
    }
}

/// Memory for arrays that come and go. It is one allocation, which only grows, so the allocator has no gaps to keep.
#[derive(Default)]
pub(crate) struct Arena(Vec<u64>);

impl Arena {
    /// Room for an array of each shape. Their samples hold anything.
    pub fn arrays(&mut self, shapes: &[Shape]) -> Result<Vec<ArrayViewMut<'_>>> {
        let bytes = |shape: &Shape| shape.extent(shape.size, shape.channels);
        let words = shapes.iter().map(|shape| bytes(shape).div_ceil(8)).sum();
        if (self.0.len() as u64) < words {
            // The old memory goes first. Pages of the new that are never touched cost nothing.
            self.0 = Vec::new();
            self.0 = zeroed(words + words / 4)?;
        }
        let mut rest = &mut self.0[..];
        let take = |&shape: &Shape| {
            let own;
            (own, rest) = std::mem::take(&mut rest).split_at_mut(bytes(&shape).div_ceil(8) as usize);
            ArrayViewMut { bytes: &mut bytemuck::cast_slice_mut(own)[..bytes(&shape) as usize], shape }
        };
        Ok(shapes.iter().map(take).collect())
    }

    pub fn array(&mut self, shape: Shape) -> Result<ArrayViewMut<'_>> {
        Ok(self.arrays(&[shape])?.remove(0))
    }

    /// Reads a window of each source, up to `threads` at once.
    pub fn read(&mut self, wanted: &[(&dyn WindowSource, Window)], threads: usize) -> Result<Vec<ArrayView<'_>>> {
        let shape =
            |(source, window): &(&dyn WindowSource, Window)| source.samples().shape(window.map(|span| span.len));
        let mut arrays = self.arrays(&wanted.iter().map(shape).collect::<Result<Vec<Shape>>>()?)?;
        read_windows(wanted.iter().copied().zip(arrays.iter_mut().map(ArrayViewMut::reborrow)), threads)?;
        Ok(arrays.into_iter().map(|ArrayViewMut { bytes, shape }| ArrayView { bytes, shape }).collect())
    }
}

/// The bytes of a window of this source.
pub(crate) fn window_bytes(source: &dyn WindowSource, window: Window) -> u64 {
    area(window.map(|span| span.len)) * source.samples().bytes()
}

/// Fills each interleaved array with a window of its source, on up to `threads` threads.
pub(crate) fn read_windows<'a>(
    wanted: impl Iterator<Item = ((&'a dyn WindowSource, Window), ArrayViewMut<'a>)>,
    threads: usize,
) -> Result<()> {
    /// A band has at least so many rows, and each thread gets about so many bands of a window.
    const LEAST_ROWS: u32 = 64;
    const BANDS: u32 = 4;
    let mut bands = Vec::new();
    for ((source, [columns, rows]), mut rest) in wanted {
        let wished = (rows.len / (BANDS * threads as u32)).max(LEAST_ROWS);
        let mut start = rows.start;
        // Bands end where tiles do, so that none is decoded twice.
        while let Some(step) = source.tile().map(|[_, height]| wished.next_multiple_of(height.max(1)))
            && step - start % step < rest.size()[1]
        {
            let (len, band);
            len = step - start % step;
            (band, rest) = rest.split_at_row(len);
            bands.push((source, [columns, Span { start, len }], band));
            start = (start + len) % source.size()[1];
        }
        bands.push((source, [columns, Span { start, len: rest.size()[1] }], rest));
    }
    crate::threads::try_map(bands, threads, |(source, window, mut band)| read_window(source, window, &mut band))
        .map(drop)
}

/// Cuts a rectangle of a source into parts that are worth a call each, and that share none of its tiles.
pub(crate) fn parts(source: &dyn WindowSource, rect: Rect) -> impl Iterator<Item = Rect> + use<> {
    let cell = part_size(source);
    let origin = [0, 1].map(|axis| rect.origin[axis] - rect.origin[axis] % cell[axis]);
    let grid = Rect { origin, size: [0, 1].map(|axis| rect.origin[axis] - origin[axis] + rect.size[axis]) };
    grid.cells(cell).map(move |cell| {
        let origin = [0, 1].map(|axis| cell.origin[axis].max(rect.origin[axis]));
        Rect { origin, size: [0, 1].map(|axis| cell.origin[axis] + cell.size[axis] - origin[axis]) }
    })
}

/// The largest of those parts.
pub(crate) fn part_size(source: &dyn WindowSource) -> [u32; 2] {
    const WIDTH: u32 = 1024;
    const PIXELS: u32 = 1 << 18;
    let Some([across, down]) = source.tile().map(|tile| tile.map(|side| side.max(1))) else { return source.size() };
    let width = WIDTH.next_multiple_of(across);
    [width, (PIXELS / width).max(1).next_multiple_of(down)]
}

/// Under the border `repeat` a window may run over the picture's end and on from 0. It is then read in up to four parts.
fn read_window(source: &dyn WindowSource, window: Window, array: &mut ArrayViewMut<'_>) -> Result<()> {
    // Each run has its start in the picture, its start in the window, and its length.
    let [columns, rows] = [0, 1].map(|axis| {
        let (span, length) = (window[axis], source.size()[axis]);
        let before_end = span.len.min(length - span.start);
        [[span.start, 0, before_end], [0, before_end, span.len - before_end]]
    });
    for ([x, left, width], [y, top, height]) in rows.into_iter().flat_map(|row| columns.map(|column| (column, row))) {
        if width > 0 && height > 0 {
            source.read([x, y], array.part(Rect { origin: [left, top], size: [width, height] }))?;
        }
    }
    Ok(())
}
