"""NumPy's masked arrays, as plain ones in which one value stands for a missing sample.

A call runs twice: on the samples, and on floats that are NaN where those are missing. The second gives the result's
mask, since a true result may happen to equal the marker.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._arrays import as_array
from ._values import Array


def is_masked(image: Any) -> bool:
    return type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray)


def counts_masks(images: Iterable[Any], background: Any) -> bool:
    """Whether the result is to be masked. With a background it cannot be, so then no sample may be masked."""
    masked = [image for image in images if is_masked(image)]
    if background is not None and any(map(np.ma.is_masked, masked)):
        raise ValueError("a masked array takes no background, since its result is masked there; call filled on that")
    return bool(masked) and background is None


def _free_value(arrays: list[Any]) -> int | None:
    """An integer of their type that no sample has."""
    info, samples = np.iinfo(arrays[0].dtype), np.concatenate([array.compressed() for array in arrays])
    # The library takes it as a float, which must hold it exactly.
    least = max(info.min, -(2**31))
    if not (samples == least).any():
        return least
    free = np.setdiff1d(np.arange(least, min(least + samples.size, info.max) + 1), samples)
    return int(free[0]) if free.size else None


class Marking:
    """The marker for all the arrays of one call."""

    def __init__(self, images: Iterable[Any], nodata: float | None):
        arrays = [self._masked(image) for image in {id(it): it for it in images if it is not None}.values()]
        self._own, self._is_given = arrays[0].dtype, nodata is not None
        if len(kinds := {array.dtype for array in arrays}) > 1:
            raise TypeError(f"masked pictures need one dtype, not {', '.join(sorted(map(str, kinds)))}")
        self._factor, self._wide = 1, self._own
        if nodata is None and self._own.kind in "iu":
            nodata = _free_value(arrays)
        if nodata is None and self._own.kind in "biu":
            # Every value is taken. Scaled to twice the bits, none is 1.
            steps = 256**self._own.itemsize
            self._wide = np.dtype(f"{'i' if self._own.kind == 'i' else 'u'}{2 * self._own.itemsize}")
            self._factor, nodata = {"b": steps**2 - 1, "i": steps, "u": steps + 1}[self._own.kind], 1
        self.nodata = np.nan if nodata is None else nodata

    @staticmethod
    def _masked(image: Any) -> Any:
        return image if is_masked(image) else np.ma.asarray(as_array(image))

    def samples(self, image: Any) -> Array:
        array = self._masked(image)
        with np.errstate(invalid="ignore", over="ignore"):
            # The library refuses a value that the type lacks.
            marker = np.array(self.nodata).astype(self._wide)
        data = array.data if self._factor == 1 else array.data.astype(self._wide) * self._factor
        return np.where(np.ma.getmaskarray(array), marker, data)

    def gaps(self, image: Any) -> Array:
        """NaN where a sample is missing, and 0 elsewhere."""
        samples = self.samples(image)
        is_missing = (samples == self.nodata) | ((samples != samples) & (self.nodata != self.nodata))
        return np.where(is_missing, np.float32(np.nan), np.float32(0))

    def result(self, samples: Array, gaps: Array, has_own_type: bool = True) -> Array:
        if has_own_type and self._factor > 1:
            limits = (0, 1) if self._own.kind == "b" else (np.iinfo(self._own).min, np.iinfo(self._own).max)
            samples = np.clip(np.rint(samples / self._factor), *limits).astype(self._own)
        fill = self.nodata if self._is_given and has_own_type else None
        masked: Array = np.ma.MaskedArray(samples, np.isnan(gaps), fill_value=fill)
        return masked


def stored_in(out: Array | None, result: Any) -> Array:
    """The result, in the memory of ``out`` if there is one."""
    if out is None:
        return result  # type: ignore[no-any-return]
    if not isinstance(out, np.ndarray) or (out.dtype, out.shape) != (result.dtype, result.shape):
        raise ValueError(f"out must be a NumPy array of {result.dtype}, with the shape {result.shape}")
    out[...] = result
    return out if is_masked(out) else np.ma.MaskedArray(out, result.mask)
