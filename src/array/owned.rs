//! An array that owns its samples.

use std::fmt;

use super::view::Shape;
use super::{ArrayView, ArrayViewMut, Element, Number};
use crate::raster::zeroed;
use crate::{Alpha, Result};

/// Interleaved samples with no gaps.
#[derive(Clone, PartialEq)]
pub struct Array {
    /// Words keep every type aligned.
    words: Vec<u64>,
    shape: Shape,
}

impl Array {
    /// An array of zeros, with no alpha.
    pub fn new(size: [u32; 2], channels: usize, element: Element) -> Result<Self> {
        let shape = Shape::packed(size, channels, element, false)?;
        Ok(Self { words: zeroed(shape.extent(size, channels).div_ceil(8))?, shape })
    }

    /// The same samples with a meaning for the last of 2 or 4 channels.
    #[must_use]
    pub fn with_alpha(self, alpha: Alpha) -> Self {
        Self { shape: self.view().with_alpha(alpha).shape, ..self }
    }

    /// Borrows the samples.
    pub fn view(&self) -> ArrayView<'_> {
        ArrayView { bytes: self.as_bytes(), shape: self.shape }
    }

    /// Borrows them for writing.
    pub fn view_mut(&mut self) -> ArrayViewMut<'_> {
        ArrayViewMut { shape: self.shape, bytes: self.as_bytes_mut() }
    }

    /// The samples, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length()]
    }

    /// The same for writing.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        let length = self.length();
        &mut bytemuck::cast_slice_mut(&mut self.words)[..length]
    }

    /// The samples, if they have this type.
    pub fn samples<T: Number>(&self) -> Option<&[T]> {
        (T::ELEMENT == self.shape.element).then(|| bytemuck::cast_slice(self.as_bytes()))
    }

    fn length(&self) -> usize {
        self.shape.strides.row * self.shape.size[1] as usize
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Array").field(&self.shape).finish()
    }
}
