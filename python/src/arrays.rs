//! NumPy arrays as images, points and matrices.

use std::ops::Range;

use numpy::npyffi::NPY_ARRAY_WRITEABLE;
use numpy::prelude::*;
use numpy::{AllowTypeChange, PyArray1, PyArray2, PyArrayLikeDyn, PyUntypedArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quadwarp::array::{ArrayView, ArrayViewMut, Element, Strides};
use quadwarp::{Alpha, Image};

use crate::Raise;
use crate::claims::{Claim, overlaps};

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

/// Swaps the first and the last of three channels, in a contiguous array. NumPy is ten times as slow at that.
#[pyfunction]
pub fn reverse_channels(array: &Bound<'_, PyUntypedArray>) -> PyResult<()> {
    fn swap<const BYTES: usize>(bytes: &mut [u8]) {
        bytes.as_chunks_mut::<BYTES>().0.as_chunks_mut::<3>().0.iter_mut().for_each(|pixel| pixel.swap(0, 2));
    }
    let pixels = Pixels::contiguous(array)?;
    let _claim = Pixels::claim(array.py(), &[], std::slice::from_ref(&pixels))?;
    // SAFETY: the array and the claim outlive the slice, which ends with this call.
    let bytes = unsafe { pixels.bytes_mut() };
    let swap = [swap::<1>, swap::<2>, swap::<4>, swap::<8>][pixels.element.bytes().ilog2() as usize];
    array.py().detach(|| swap(bytes));
    Ok(())
}

/// Where the samples of an array of the shape (h, w) or (h, w, c) lie.
pub struct Pixels {
    bytes: Range<usize>,
    size: [u32; 2],
    channels: usize,
    pub element: Element,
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

/// The address of an array's first sample, and whether it may be written.
fn memory(array: &Bound<'_, PyUntypedArray>) -> (usize, bool) {
    // SAFETY: the pointer is that of a live array, and only two plain fields are read.
    let fields = unsafe { &*numpy::npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr()) };
    (fields.data.expose_provenance(), fields.flags & NPY_ARRAY_WRITEABLE != 0)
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
        let (strides, (start, writable)) =
            (Strides { row: strides[0], pixel: strides[1], channel: strides[2] }, memory(array));
        Ok(Self { bytes: start..start + length, size, channels, element, strides, alpha, writable })
    }

    /// A copy of an array that is laid out as an image.
    pub fn copied_image(array: &Bound<'_, PyUntypedArray>) -> PyResult<Image> {
        let pixels = Self::of(array, Alpha::None)?;
        let _claim = Self::claim(array.py(), std::slice::from_ref(&pixels), &[])?;
        // SAFETY: the array and the claim outlive the view, which ends with this call.
        let image =
            unsafe { pixels.view() }?.as_image().ok_or_else(|| PyValueError::new_err("the array is no image"))?;
        image.convert(image.format()).raise()
    }

    /// An array of any shape, of which only the bytes and the type are used.
    pub fn contiguous(array: &Bound<'_, PyUntypedArray>) -> PyResult<Self> {
        if !array.is_c_contiguous() {
            return Err(PyValueError::new_err("out is not contiguous"));
        }
        let (element, (start, writable)) = (element(array)?, memory(array));
        let (bytes, strides) = (start..start + array.len() * element.bytes(), Strides { row: 0, pixel: 0, channel: 0 });
        Ok(Self { bytes, size: [0; 2], channels: 0, element, strides, alpha: Alpha::None, writable })
    }

    /// Refuses outputs that are read-only, or that share bytes with a source or with each other. Then it waits until no
    /// other thread's warp uses those bytes.
    pub fn claim<'py>(py: Python<'py>, sources: &[Self], outputs: &[Self]) -> PyResult<Claim<'py>> {
        let [read, mut written] = [sources, outputs].map(|all| Vec::from_iter(all.iter().map(|it| it.bytes.clone())));
        written.sort_by_key(|range| range.start);
        if outputs.iter().any(|output| !output.writable) {
            Err(PyValueError::new_err("out is read-only"))
        } else if written.windows(2).any(|pair| pair[0].end > pair[1].start)
            || read.iter().any(|bytes| overlaps(&written, bytes))
        {
            Err(PyValueError::new_err("out overlaps the source or another output"))
        } else {
            Ok(Claim::new(py, read, written))
        }
    }

    /// # Safety
    /// The array, and a [`claim`](Self::claim) that has it as a source, must outlive the view.
    pub unsafe fn view<'a>(&self) -> PyResult<ArrayView<'a>> {
        // SAFETY: the range runs from the array's first sample to its last, within one allocation.
        let bytes = unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.bytes.start), self.bytes.len())
        };
        let view = ArrayView::from_bytes(bytes, self.size, self.channels, self.element, self.strides).raise()?;
        Ok(view.with_alpha(self.alpha))
    }

    /// # Safety
    /// The array, and a [`claim`](Self::claim) that has it as an output, must outlive the slice.
    pub unsafe fn bytes_mut<'a>(&self) -> &'a mut [u8] {
        // SAFETY: as for `view`; the array is writable, and no other slice overlaps it.
        unsafe {
            std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut(self.bytes.start), self.bytes.len())
        }
    }

    /// Its own bytes as an output.
    pub fn view_mut<'a>(&self, bytes: &'a mut [u8]) -> PyResult<ArrayViewMut<'a>> {
        let view = ArrayViewMut::from_bytes(bytes, self.size, self.channels, self.element, self.strides).raise()?;
        Ok(view.with_alpha(self.alpha))
    }
}
