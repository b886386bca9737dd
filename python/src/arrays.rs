//! NumPy arrays as images, points and matrices.

use std::ops::Range;

use numpy::npyffi::NPY_ARRAY_WRITEABLE;
use numpy::prelude::*;
use numpy::{AllowTypeChange, PyArray1, PyArray2, PyArrayLikeDyn, PyUntypedArray, dtype};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use quadwarp::{Alpha, ImageView, ImageViewMut, PixelFormat, SampleType};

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

/// Where the pixels of a row-strided array lie.
pub struct Pixels {
    bytes: Range<usize>,
    size: [u32; 2],
    format: PixelFormat,
    stride: usize,
    writable: bool,
}

impl Pixels {
    pub fn of(array: &Bound<'_, PyUntypedArray>, alpha: Alpha) -> PyResult<Self> {
        let (py, kind) = (array.py(), array.dtype());
        let types = [
            (dtype::<u8>(py), SampleType::U8),
            (dtype::<u16>(py), SampleType::U16),
            (dtype::<f32>(py), SampleType::F32),
        ];
        let Some((_, sample)) = types.into_iter().find(|known| kind.is_equiv_to(&known.0)) else {
            return Err(PyTypeError::new_err(format!("an image needs the dtype uint8, uint16 or float32, not {kind}")));
        };
        let (&[height, width] | &[height, width, _]) = array.shape() else {
            return Err(PyValueError::new_err(format!(
                "an image needs the shape (h, w) or (h, w, c), not {:?}",
                array.shape()
            )));
        };
        let format = PixelFormat::new(sample, array.shape().get(2).copied().unwrap_or(1)).raise()?.with_alpha(alpha);
        let size = [width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX));
        quadwarp::Warp::new(quadwarp::Homography::IDENTITY, size).raise().map(drop)?;

        // The stride of an axis of length 1 means nothing.
        let row = width * format.bytes();
        let mut strides = [row, format.bytes(), sample.bytes()];
        for (axis, (&length, &stride)) in
            array.shape().iter().zip(array.strides()).enumerate().filter(|(_, (length, _))| **length > 1)
        {
            if stride != strides[axis] as isize && (axis > 0 || stride < row as isize) {
                return Err(PyValueError::new_err(format!("axis {axis}, of length {length}, is not contiguous")));
            }
            strides[axis] = stride as usize;
        }
        // SAFETY: the pointer is that of a live array, and only two plain fields are read.
        let (start, flags) = unsafe {
            let fields = &*numpy::npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr());
            (fields.data.expose_provenance(), fields.flags)
        };
        let bytes = start..start + (height - 1) * strides[0] + row;
        Ok(Self { bytes, size, format, stride: strides[0], writable: flags & NPY_ARRAY_WRITEABLE != 0 })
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
    /// The array must outlive the view, and no mutable view may overlap it.
    pub unsafe fn view<'a>(&self) -> quadwarp::Result<ImageView<'a>> {
        // SAFETY: the range runs from the array's first pixel to its last, within one allocation.
        let bytes = unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.bytes.start), self.bytes.len())
        };
        ImageView::from_bytes(bytes, self.size, self.format, self.stride)
    }

    /// # Safety
    /// The array must outlive the view, and have passed [`check_outputs`](Self::check_outputs).
    pub unsafe fn view_mut<'a>(&self) -> quadwarp::Result<ImageViewMut<'a>> {
        // SAFETY: as for `view`; the array is writable, and no other view overlaps it.
        let bytes = unsafe {
            std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut(self.bytes.start), self.bytes.len())
        };
        ImageViewMut::from_bytes(bytes, self.size, self.format, self.stride)
    }
}
