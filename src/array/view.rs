//! Borrowed samples, with any spacing between channels, pixels and rows.

use std::fmt;
use std::ops::Range;

use super::strided::copy_strided;
use super::{Element, Number};
use crate::raster::{Rect, check_size};
use crate::{Alpha, Error, ImageView, ImageViewMut, PixelFormat, Result};

/// The most channels in an array.
pub const MAX_CHANNELS: usize = 512;

/// The bytes from one sample to the next, along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strides {
    /// To the same channel of the pixel below.
    pub row: usize,
    /// To the same channel of the pixel on the right.
    pub pixel: usize,
    /// To the pixel's next channel.
    pub channel: usize,
}

/// Where the samples of a view lie in its bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shape {
    pub size: [u32; 2],
    pub channels: usize,
    pub element: Element,
    pub strides: Strides,
    pub alpha: Alpha,
}

impl Shape {
    /// With no gaps.
    pub fn packed(size: [u32; 2], channels: usize, element: Element, planar: bool) -> Result<Self> {
        if !(1..=MAX_CHANNELS).contains(&channels) {
            return Err(Error::ArrayChannels { found: channels });
        }
        let ([width, height], sample) = (check_size(size)?.map(|side| side as usize), element.bytes());
        let pixel = if planar { sample } else { sample * channels };
        let row = width.saturating_mul(pixel);
        let strides = Strides { row, pixel, channel: if planar { row.saturating_mul(height) } else { sample } };
        Ok(Self { size, channels, element, strides, alpha: Alpha::None })
    }

    /// The same pixels, interleaved with no gaps.
    pub fn interleaved(&self) -> Result<Self> {
        Ok(Self { alpha: self.alpha, ..Self::packed(self.size, self.channels, self.element, false)? })
    }

    /// The stride of an axis of length 1 means nothing, and becomes that of a packed array.
    fn strided(size: [u32; 2], channels: usize, element: Element, given: Strides) -> Result<Self> {
        let mut shape = Self { strides: given, ..Self::packed(size, channels, element, false)? };
        if channels == 1 {
            shape.strides.channel = element.bytes();
        }
        let is_interleaved = shape.strides.channel == element.bytes();
        if size[0] == 1 {
            shape.strides.pixel = element.bytes() * if is_interleaved { channels } else { 1 };
        }
        if size[1] == 1 {
            shape.strides.row = shape.extent([size[0], 1], if is_interleaved { channels } else { 1 }) as usize;
        }
        Ok(shape)
    }

    /// The bytes from the first sample to the end of the last, for a corner of the array.
    pub fn extent(&self, size: [u32; 2], channels: usize) -> u64 {
        let Strides { row, pixel, channel } = self.strides;
        let steps = [(row, u64::from(size[1])), (pixel, size[0].into()), (channel, channels as u64)];
        steps.into_iter().fold(self.element.bytes() as u64, |sum, (stride, count)| {
            sum.saturating_add((stride as u64).saturating_mul(count - 1))
        })
    }

    fn row_bytes(&self) -> usize {
        let is_interleaved = self.strides.channel == self.element.bytes();
        self.extent([self.size[0], 1], if is_interleaved { self.channels } else { 1 }) as usize
    }

    /// The shape of a rectangle, and where its bytes lie.
    fn part(&self, Rect { origin: [x, y], size }: Rect) -> (Self, Range<usize>) {
        let start = y as usize * self.strides.row + x as usize * self.strides.pixel;
        (Self { size, ..*self }, start..start + self.extent(size, self.channels) as usize)
    }

    fn length_within(&self, found: usize) -> Result<usize> {
        let needed = self.extent(self.size, self.channels);
        if needed <= found as u64 { Ok(needed as usize) } else { Err(Error::BufferLength { needed, found }) }
    }

    /// Whether each row, with all its channels, ends before the next begins.
    pub fn has_whole_rows(&self) -> bool {
        self.extent([self.size[0], 1], self.channels) <= self.strides.row as u64
    }

    /// Whether each channel is a picture that ends before the next begins.
    pub fn has_whole_planes(&self) -> bool {
        self.extent(self.size, 1) <= self.strides.channel as u64
            && self.extent([self.size[0], 1], 1) <= self.strides.row as u64
    }

    /// The same as an image, or with `one_plane` a single channel of it, where the kernels can read that as it lies.
    pub fn as_image(&self, one_plane: bool) -> Option<PixelFormat> {
        let format = PixelFormat::new(self.element.sample_type()?, if one_plane { 1 } else { self.channels }).ok()?;
        let is_laid_out = if one_plane {
            self.has_whole_planes()
        } else {
            self.has_whole_rows() && self.strides.channel == self.element.bytes()
        };
        (is_laid_out && self.strides.pixel == format.bytes()).then(|| format.with_alpha(self.alpha))
    }
}

/// Borrowed samples. No channel is alpha, unless [`with_alpha`](Self::with_alpha) says so.
#[derive(Clone, Copy)]
pub struct ArrayView<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) shape: Shape,
}

/// Samples borrowed for writing. Their rows, or else their planes, must lie one after another.
pub struct ArrayViewMut<'a> {
    pub(crate) bytes: &'a mut [u8],
    pub(crate) shape: Shape,
}

macro_rules! view {
    ($view:ident, $image:ident, $cast:ident $(, $mut:tt)?) => {
        impl<'a> $view<'a> {
            /// Takes exactly `width * height * channels` samples, pixel by pixel.
            pub fn interleaved<T: Number>(samples: &'a $($mut)? [T], size: [u32; 2], channels: usize) -> Result<Self> {
                Self::exactly(bytemuck::$cast(samples), Shape::packed(size, channels, T::ELEMENT, false)?)
            }

            /// Takes exactly as many, one whole channel after another.
            pub fn planar<T: Number>(samples: &'a $($mut)? [T], size: [u32; 2], channels: usize) -> Result<Self> {
                Self::exactly(bytemuck::$cast(samples), Shape::packed(size, channels, T::ELEMENT, true)?)
            }

            fn exactly(bytes: &'a $($mut)? [u8], shape: Shape) -> Result<Self> {
                match (shape.length_within(bytes.len())?, bytes.len()) {
                    (needed, found) if needed == found => Ok(Self { bytes, shape }),
                    (needed, found) => Err(Error::BufferLength { needed: needed as u64, found }),
                }
            }

            /// Takes samples at any spacing and alignment.
            pub fn from_bytes(
                bytes: &'a $($mut)? [u8],
                size: [u32; 2],
                channels: usize,
                element: Element,
                strides: Strides,
            ) -> Result<Self> {
                let shape = Shape::strided(size, channels, element, strides)?;
                let length = shape.length_within(bytes.len())?;
                Ok(Self { bytes: &$($mut)? bytes[..length], shape })
            }

            /// The same samples with a meaning for the last of 2 or 4 channels. Other arrays, and `bool`, have no alpha.
            #[must_use]
            pub fn with_alpha(mut self, alpha: Alpha) -> Self {
                if matches!(self.shape.channels, 2 | 4) && self.shape.element != Element::Bool {
                    self.shape.alpha = alpha;
                }
                self
            }

            /// Width and height.
            pub fn size(&self) -> [u32; 2] {
                self.shape.size
            }

            /// The samples in a pixel.
            pub fn channels(&self) -> usize {
                self.shape.channels
            }

            /// Their type.
            pub fn element(&self) -> Element {
                self.shape.element
            }

            /// The meaning of the last channel.
            pub fn alpha(&self) -> Alpha {
                self.shape.alpha
            }
        }

        impl<'a> From<$image<'a>> for $view<'a> {
            fn from(image: $image<'a>) -> Self {
                let (size, format) = (image.size(), image.format());
                let strides = Strides { row: image.stride(), pixel: format.bytes(), channel: format.sample().bytes() };
                let (channels, element, alpha) = (format.channels(), format.sample().into(), format.alpha());
                Self { bytes: image.into_bytes(), shape: Shape { size, channels, element, strides, alpha } }
            }
        }

        impl fmt::Debug for $view<'_> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_tuple(stringify!($view)).field(&self.shape).finish()
            }
        }
    };
}
view!(ArrayView, ImageView, cast_slice);
view!(ArrayViewMut, ImageViewMut, cast_slice_mut, mut);

impl ArrayViewMut<'_> {
    /// The bytes of each row of an interleaved array, without the gaps.
    pub fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [u8]> {
        let length = self.shape.row_bytes();
        self.bytes.chunks_mut(self.shape.strides.row.max(1)).take(self.shape.size[1] as usize).map(move |row| {
            let end = length.min(row.len());
            &mut row[..end]
        })
    }

    /// Takes the samples of an array of the same size, type and channels. This one is interleaved.
    pub(crate) fn copy_from(&mut self, source: ArrayView<'_>) {
        let (Shape { size: [width, _], channels, element, strides, .. }, sample) =
            (source.shape, source.element().bytes());
        for (y, row) in (0..).zip(self.rows_mut()) {
            let pixel = channels * element.bytes();
            let run = if strides.channel == sample { pixel } else { sample };
            for first in (0..pixel).step_by(run) {
                copy_strided(
                    (source.at([0, y], first / sample), strides.pixel),
                    (&mut row[first..], pixel),
                    run,
                    width as usize,
                );
            }
        }
    }

    /// A rectangle that lies within it.
    pub(crate) fn part(&mut self, rect: Rect) -> ArrayViewMut<'_> {
        let (shape, bytes) = self.shape.part(rect);
        ArrayViewMut { bytes: &mut self.bytes[bytes], shape }
    }

    pub(crate) fn reborrow(&mut self) -> ArrayViewMut<'_> {
        ArrayViewMut { bytes: self.bytes, shape: self.shape }
    }
}

impl<'a> ArrayView<'a> {
    /// The bytes of each row of an interleaved array, without the gaps.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + use<'a> {
        let view = *self;
        (0..view.size()[1]).map(move |y| &view.at([0, y], 0)[..view.shape.row_bytes()])
    }

    /// A rectangle that lies within it.
    pub(crate) fn part(&self, rect: Rect) -> Self {
        let (shape, bytes) = self.shape.part(rect);
        Self { bytes: &self.bytes[bytes], shape }
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.bytes.as_ptr() == other.bytes.as_ptr() && self.shape == other.shape
    }

    /// The bytes from one sample on.
    pub(crate) fn at(&self, [x, y]: [u32; 2], channel: usize) -> &'a [u8] {
        let strides = self.shape.strides;
        &self.bytes[y as usize * strides.row + x as usize * strides.pixel + channel * strides.channel..]
    }
}

impl<'a> ArrayView<'a> {
    /// The same samples as an image, if they are laid out as one.
    pub fn as_image(&self) -> Option<ImageView<'a>> {
        ImageView::from_bytes(self.bytes, self.shape.size, self.shape.as_image(false)?, self.shape.strides.row).ok()
    }
}

impl<'a> ArrayViewMut<'a> {
    /// The rows of an interleaved array above one that it has, and the rest.
    pub(crate) fn split_at_row(self, row: u32) -> (Self, Self) {
        let (Shape { size: [width, height], strides, .. }, shape) = (self.shape, self.shape);
        let (above, below) = self.bytes.split_at_mut(row as usize * strides.row);
        let of_rows = |bytes, rows| Self { bytes, shape: Shape { size: [width, rows], ..shape } };
        (of_rows(above, row), of_rows(below, height - row))
    }

    /// The same samples as an image, if they are laid out as one.
    #[doc(hidden)]
    pub fn into_image(self) -> Option<ImageViewMut<'a>> {
        ImageViewMut::from_bytes(self.bytes, self.shape.size, self.shape.as_image(false)?, self.shape.strides.row).ok()
    }
}
