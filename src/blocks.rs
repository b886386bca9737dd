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

use std::sync::{Mutex, PoisonError};

use crate::array::view::Shape;
use crate::array::{ArrayView, ArrayViewMut, Element};
use crate::plan::{Rect, Window};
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
}

impl WindowSource for ArrayView<'_> {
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
pub trait BlockSink {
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

    /// Reads a window of each source, up to `threads` at once.
    pub fn read(&mut self, wanted: &[(&dyn WindowSource, Window)], threads: usize) -> Result<Vec<ArrayView<'_>>> {
        let shape =
            |(source, window): &(&dyn WindowSource, Window)| source.samples().shape(window.map(|span| span.len));
        let mut arrays = self.arrays(&wanted.iter().map(shape).collect::<Result<Vec<Shape>>>()?)?;
        let failure = Mutex::new(Ok(()));
        crate::threads::share(
            wanted.iter().zip(&mut arrays).collect(),
            threads.min(wanted.len()),
            |(wanted, array)| {
                if let Err(error) = read_window(wanted.0, wanted.1, array) {
                    *failure.lock().unwrap_or_else(PoisonError::into_inner) = Err(error);
                }
            },
        );
        failure.into_inner().unwrap_or_else(PoisonError::into_inner)?;
        Ok(arrays.into_iter().map(|ArrayViewMut { bytes, shape }| ArrayView { bytes, shape }).collect())
    }
}

/// The bytes of a window of this source.
pub(crate) fn window_bytes(source: &dyn WindowSource, window: Window) -> u64 {
    area(window.map(|span| span.len)) * source.samples().bytes()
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
