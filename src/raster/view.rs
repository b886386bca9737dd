//! Borrowed pixels, whose rows may be spaced further apart than their length.

use std::fmt;

use super::{Alpha, PixelFormat, Sample, check_size};
use crate::{Error, Result};

/// Where the pixels of a view lie in its bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub size: [u32; 2],
    pub format: PixelFormat,
    pub stride: usize,
}

impl Layout {
    pub fn packed(size: [u32; 2], format: PixelFormat) -> Result<Self> {
        Ok(Self { size: check_size(size)?, format, stride: size[0] as usize * format.bytes() })
    }

    fn strided(size: [u32; 2], format: PixelFormat, stride: usize) -> Result<Self> {
        let row = Self::packed(size, format)?.stride;
        if stride < row { Err(Error::Stride { stride, row }) } else { Ok(Self { size, format, stride }) }
    }

    fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.format.bytes()
    }

    /// The bytes from the first pixel to the end of the last, which must be at most `found`.
    pub fn length_within(&self, found: usize) -> Result<usize> {
        let needed =
            (self.stride as u64).saturating_mul(u64::from(self.size[1] - 1)).saturating_add(self.row_bytes() as u64);
        if needed <= found as u64 { Ok(needed as usize) } else { Err(Error::BufferLength { needed, found }) }
    }

    /// The layout of a rectangle that lies within it, and its bytes.
    fn part(&self, [left, top]: [u32; 2], size: [u32; 2]) -> (Self, std::ops::Range<usize>) {
        let (part, start) = (Self { size, ..*self }, self.row(top).start + left as usize * self.format.bytes());
        (part, start..start + part.row(size[1] - 1).end)
    }

    fn row(&self, y: u32) -> std::ops::Range<usize> {
        let start = y as usize * self.stride;
        start..start + self.row_bytes()
    }
}

/// Borrowed pixels, row by row from the top.
///
/// ```
/// # use quadwarp::ImageView;
/// let samples = [0u16; 100 * 4];
/// let left_part = ImageView::with_stride(&samples, [30, 4], 3, 100)?;
/// assert_eq!(left_part.stride(), 200);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ImageView<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) layout: Layout,
}

/// Pixels borrowed for writing. Bytes between the rows are never touched.
pub struct ImageViewMut<'a> {
    pub(super) bytes: &'a mut [u8],
    pub(super) layout: Layout,
}

macro_rules! view {
    ($view:ident, $cast:ident $(, $mut:tt)?) => {
        impl<'a> $view<'a> {
            /// Takes exactly `width * height * channels` samples, with no gap between rows.
            pub fn new<T: Sample>(samples: &'a $($mut)? [T], size: [u32; 2], channels: usize) -> Result<Self> {
                let layout = Layout::packed(size, PixelFormat::new(T::TYPE, channels)?)?;
                let found = size_of_val(samples);
                match layout.length_within(found)? {
                    needed if needed == found => Ok(Self { bytes: bytemuck::$cast(samples), layout }),
                    needed => Err(Error::BufferLength { needed: needed as u64, found }),
                }
            }

            /// Takes rows that start `stride` samples apart.
            pub fn with_stride<T: Sample>(
                samples: &'a $($mut)? [T],
                size: [u32; 2],
                channels: usize,
                stride: usize,
            ) -> Result<Self> {
                let format = PixelFormat::new(T::TYPE, channels)?;
                Self::from_bytes(bytemuck::$cast(samples), size, format, stride.saturating_mul(size_of::<T>()))
            }

            /// Takes rows that start `stride` bytes apart, at any alignment.
            pub fn from_bytes(bytes: &'a $($mut)? [u8], size: [u32; 2], format: PixelFormat, stride: usize) -> Result<Self> {
                let layout = Layout::strided(size, format, stride)?;
                let length = layout.length_within(bytes.len())?;
                Ok(Self { bytes: &$($mut)? bytes[..length], layout })
            }

            /// The same pixels with another meaning for the last of 2 or 4 channels.
            #[must_use]
            pub fn with_alpha(mut self, alpha: Alpha) -> Self {
                self.layout.format = self.layout.format.with_alpha(alpha);
                self
            }

            /// Width and height.
            pub fn size(&self) -> [u32; 2] {
                self.layout.size
            }

            /// What each pixel is made of.
            pub fn format(&self) -> PixelFormat {
                self.layout.format
            }

            /// The bytes from the start of one row to the start of the next.
            pub fn stride(&self) -> usize {
                self.layout.stride
            }
        }

        impl fmt::Debug for $view<'_> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_tuple(stringify!($view)).field(&self.layout).finish()
            }
        }
    };
}
view!(ImageView, cast_slice);
view!(ImageViewMut, cast_slice_mut, mut);

impl<'a> ImageView<'a> {
    /// The bytes of each row, without the gaps.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + use<'a> {
        let view = *self;
        (0..view.size()[1]).map(move |y| view.row(y))
    }

    /// A rectangle that lies within it.
    pub(crate) fn part(&self, origin: [u32; 2], size: [u32; 2]) -> Self {
        let (layout, bytes) = self.layout.part(origin, size);
        Self { bytes: &self.bytes[bytes], layout }
    }

    pub(crate) fn row(&self, y: u32) -> &'a [u8] {
        &self.bytes[self.layout.row(y)]
    }

    pub(crate) fn into_bytes(self) -> &'a [u8] {
        self.bytes
    }

    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

impl<'a> ImageViewMut<'a> {
    pub(crate) fn into_bytes(self) -> &'a mut [u8] {
        self.bytes
    }

    /// The bytes of each row, without the gaps.
    pub fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [u8]> {
        let length = self.layout.row_bytes();
        self.bytes.chunks_mut(self.layout.stride).map(move |row| &mut row[..length])
    }

    /// A rectangle that lies within it.
    pub(crate) fn part(&mut self, origin: [u32; 2], size: [u32; 2]) -> ImageViewMut<'_> {
        let (layout, bytes) = self.layout.part(origin, size);
        ImageViewMut { bytes: &mut self.bytes[bytes], layout }
    }

    /// Cuts it into bands of so many rows.
    pub(crate) fn bands(&mut self, rows: u32) -> impl Iterator<Item = ImageViewMut<'_>> {
        let (whole @ Layout { size: [width, height], stride, .. }, tops) = (self.layout, (0..).step_by(rows as usize));
        self.bytes.chunks_mut(stride.saturating_mul(rows as usize)).zip(tops).map(move |(bytes, top)| {
            let (layout, used) = whole.part([0, 0], [width, rows.min(height - top)]);
            ImageViewMut { bytes: &mut bytes[used], layout }
        })
    }

    pub(crate) fn reborrow(&mut self) -> ImageViewMut<'_> {
        ImageViewMut { bytes: self.bytes, layout: self.layout }
    }

    #[cfg(feature = "_gpu")]
    pub(crate) fn as_shared(&self) -> ImageView<'_> {
        ImageView { bytes: self.bytes, layout: self.layout }
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        self.bytes
    }
}
