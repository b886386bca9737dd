//! NumPy arrays as images, points and matrices.

use std::ops::Range;

use numpy::npyffi::NPY_ARRAY_WRITEABLE;
use numpy::prelude::*;
use numpy::{AllowTypeChange, PyArray1, PyArray2, PyArrayLikeDyn, PyUntypedArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quadwarp::Alpha;
use quadwarp::array::{ArrayView, ArrayViewMut, Element, Strides};

use crate::Raise;

/// Anything that NumPy can read as numbers.
pub type Numbers<'py> = PyArrayLikeDyn<'py, f64, AllowTypeChange>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

pub fn matrix<const N: usize>(py: Python<'_>, rows: impl IntoIterator<Item = [f64; N]>) -> PyResult<Matrix<'_>> {
    let entries: Vec<f64> = rows.into_iter().flatten().collect();
    PyArray1::from_slice(py, &entries).reshape([entries.len() / N, N])
}

/// The rows of an array whose last axis has `N` entries.
pub fn points<const N: usize>(numbers: &Numbers<'_>) -> PyResult<Vec<[f64; N]>> {
    if numbers.shape().last() != Some(&N) {
        return Err(PyValueError::new_err(format!("points need the shape (n, {N}), not {:?}", numbers.shape())));
    }
    Ok(numbers.as_array().iter().copied().collect::<Vec<f64>>().as_chunks().0.to_vec())
}

/// Where the samples of an array of the shape (h, w) or (h, w, c) lie.
pub struct Pixels {
    bytes: Range<usize>,
    size: [u32; 2],
    channels: usize,
    element: Element,
    strides: Strides,
    alpha: Alpha,
    writable: bool,
}

fn element(array: &Bound<'_, PyUntypedArray>) -> PyResult<Element> {
    let kind = array.dtype();
    let letter = |element: &Element| if *element == Element::Bool { b'b' } else { element.name().as_bytes()[0] };
    let found = Element::ALL
        .iter()
        .copied()
        .find(|element| (letter(element), element.bytes()) == (kind.kind(), kind.itemsize()));
    found
        .filter(|_| kind.is_native_byteorder() != Some(false))
        .ok_or_else(|| PyTypeError::new_err(format!("an image cannot have the dtype {kind}")))
}

impl Pixels {
    pub fn of(array: &Bound<'_, PyUntypedArray>, alpha: Alpha) -> PyResult<Self> {
        let (element, shape) = (element(array)?, array.shape());
        let (&[height, width] | &[height, width, _]) = shape else {
            return Err(PyValueError::new_err(format!("an image needs the shape (h, w) or (h, w, c), not {shape:?}")));
        };
        let (size, channels) =
            ([width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX)), shape.get(2).copied().unwrap_or(1));
        quadwarp::Warp::new(quadwarp::Homography::IDENTITY, size).raise().map(drop)?;
        if channels == 0 {
            return Err(quadwarp::Error::ArrayChannels { found: 0 }).raise();
        }

        // The stride of an axis of length 1 means nothing.
        let (mut strides, mut length) =
            ([width * channels, channels, 1].map(|samples| samples * element.bytes()), element.bytes());
        for (axis, (&count, &stride)) in
            shape.iter().zip(array.strides()).enumerate().filter(|(_, (count, _))| **count > 1)
        {
            strides[axis] =
                usize::try_from(stride).map_err(|_| PyValueError::new_err(format!("axis {axis} runs backwards")))?;
            length += (count - 1) * strides[axis];
        }
        // SAFETY: the pointer is that of a live array, and only two plain fields are read.
        let (start, flags) = unsafe {
            let fields = &*numpy::npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr());
            (fields.data.expose_provenance(), fields.flags)
        };
        let (strides, writable) =
            (Strides { row: strides[0], pixel: strides[1], channel: strides[2] }, flags & NPY_ARRAY_WRITEABLE != 0);
        Ok(Self { bytes: start..start + length, size, channels, element, strides, alpha, writable })
    }

    /// Refuses outputs that are read-only, or that share bytes with a source or with each other.
    pub fn check_outputs(sources: &[Self], outputs: &[Self]) -> PyResult<()> {
        let mut written: Vec<&Range<usize>> = outputs.iter().map(|output| &output.bytes).collect();
        written.sort_by_key(|range| range.start);
        let is_written = |read: &Range<usize>| {
            written
                .get(written.partition_point(|range| range.end <= read.start))
                .is_some_and(|range| range.start < read.end)
        };
        if outputs.iter().any(|output| !output.writable) {
            Err(PyValueError::new_err("out is read-only"))
        } else if written.windows(2).any(|pair| pair[0].end > pair[1].start)
            || sources.iter().any(|source| is_written(&source.bytes))
        {
            Err(PyValueError::new_err("out overlaps the source or another output"))
        } else {
            Ok(())
        }
    }

    /// # Safety
    /// The array must outlive the slice, and no mutable one may overlap it.
    pub unsafe fn bytes<'a>(&self) -> &'a [u8] {
        // SAFETY: the range runs from the array's first sample to its last, within one allocation.
        unsafe { std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.bytes.start), self.bytes.len()) }
    }

    /// # Safety
    /// The array must outlive the slice, and have passed [`check_outputs`](Self::check_outputs).
    pub unsafe fn bytes_mut<'a>(&self) -> &'a mut [u8] {
        // SAFETY: as for `bytes`; the array is writable, and no other slice overlaps it.
        unsafe {
            std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut(self.bytes.start), self.bytes.len())
        }
    }

    /// Its own bytes as an array, and those of an output as another.
    pub fn arrays<'a>(
        &self,
        bytes: &'a [u8],
        output: &Self,
        written: &'a mut [u8],
    ) -> PyResult<(ArrayView<'a>, ArrayViewMut<'a>)> {
        let source = ArrayView::from_bytes(bytes, self.size, self.channels, self.element, self.strides).raise()?;
        let output =
            ArrayViewMut::from_bytes(written, output.size, output.channels, output.element, output.strides).raise()?;
        Ok((source.with_alpha(self.alpha), output.with_alpha(self.alpha)))
    }
}
