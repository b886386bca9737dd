"""From images and tensors to arrays that the native module can read as they lie."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._pillow import is_pillow, upright
from ._values import Array

# An image as it was given, and as it is read.
Read = tuple[Any, Array]

MAX_CHANNELS = 512


def as_array(image: Any) -> Array:
    if is_pillow(image):
        image = upright(image)
    protocols = [np.asarray] * any(hasattr(image, name) for name in ("__array__", "__array_interface__"))
    if hasattr(image, "__dlpack__"):
        protocols.append(np.from_dlpack)  # type: ignore[arg-type]
    faults = []
    for convert in protocols:
        try:
            return convert(image)
        except (TypeError, RuntimeError, BufferError) as fault:
            faults.append(fault)
    if faults:
        advice = "move it to the CPU, detach it, and give it a type that NumPy has"
        raise TypeError(f"this {type(image).__name__} cannot be read ({faults[0]}); {advice}") from faults[0]
    raise TypeError(f"an image is a NumPy array, a Pillow image or a CPU tensor, not {type(image).__name__}")


def as_pixels(image: Any, channel_axis: int | None = None) -> Array:
    """The image with its channels last: a view of itself wherever no axis runs backwards, else a copy."""
    array = image if type(image) is np.ndarray else as_array(image)
    if array.dtype.kind not in "buif" or array.itemsize > 8:
        advice = "convert it with astype, or warp its real and imaginary parts as two channels"
        raise TypeError(
            f"an image needs a dtype of bool, integers, or floats of up to 64 bits, not {array.dtype}; {advice}"
        )
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    shape = array.shape
    if not 2 <= array.ndim <= 3 or array.size == 0:
        advice = "; warp_batch and warp_many take a batch" if array.ndim == 4 else ""
        raise ValueError(f"an image needs the shape (h, w) or (h, w, c) with no side 0, not {shape}{advice}")
    if channel_axis is not None:
        array = channels_last(array, channel_axis)
    elif array.ndim == 3 and shape[1] > 4 and not _has_channels_last(*shape):
        raise ValueError(
            f"the shape {shape} could be (c, h, w) or (h, w, c): "
            "give channel_axis=0 for the first, or -1 for the second"
        )
    if array.shape[2:] > (MAX_CHANNELS,):
        raise ValueError(f"the shape {shape} has over {MAX_CHANNELS} channels; if they come first, give channel_axis=0")
    if array.flags.c_contiguous or min(array.strides) >= 0:
        return array
    if not has_reversed_channels(array):
        return np.ascontiguousarray(array)
    copy = array[..., ::-1].copy()
    _native.reverse_channels(copy)
    return copy


def has_reversed_channels(image: Any) -> bool:
    """Whether it is a view such as ``bgr[..., ::-1]``."""
    return type(image) is np.ndarray and image.shape[2:] == (3,) and image.strides[2] < 0


def _has_channels_last(height: int, width: int, channels: int) -> bool:
    """Whether a shape can only be (h, w, c): where c is as few as colours are, or under both sides, or h equals w."""
    if channels <= 4:
        return True
    return height > 4 and (channels < min(height, width) or height == width != channels)


def channels(array: Array) -> int:
    return array.shape[2] if array.ndim == 3 else 1


def implied_alpha(tops: Sequence[Read], canvases: Sequence[Read], is_blended: bool) -> str:
    """What the last of 2 or 4 channels is, where the call does not say.

    A Pillow image has alpha by its mode. An array has it over a canvas with one channel fewer. Otherwise it has none,
    unless pictures are blended: there that would cover what a logo is meant to leave clear.
    """

    def even(all: Sequence[Read]) -> list[Any]:
        return [image for image, array in all if channels(array) in (2, 4) and array.dtype != bool]

    doubtful = even(tops) or even(canvases)
    deepest = max(channels(array) for _, array in tops) if tops else 0
    has_one_more = bool(canvases) and all(channels(array) + 1 == deepest for _, array in canvases)
    if doubtful and (all(map(is_pillow, doubtful)) or (has_one_more and even(tops))):
        return "straight"
    if doubtful and (is_blended or any(map(is_pillow, doubtful))):
        raise ValueError(
            'the last of 2 or 4 channels could be alpha or data: give alpha="straight" or "premultiplied", or "none"'
        )
    return "none"


def as_mask(mask: Any) -> Array:
    """A mask as one contiguous plane of a type that the kernels read."""
    array = as_array(mask)
    if array.ndim == 3 and 1 in (array.shape[0], array.shape[2]):
        array = array[..., 0] if array.shape[2] == 1 else array[0]
    if array.ndim != 2:
        raise ValueError(f"a mask needs the shape (h, w), not {array.shape}")
    if array.dtype.kind in "bf":
        return np.ascontiguousarray(array * np.uint8(255) if array.dtype == bool else array.astype(np.float32))
    if array.dtype not in (np.uint8, np.uint16):
        raise TypeError(f"a mask needs bool, uint8, uint16 or floats, whose full scale is known, not {array.dtype}")
    return np.ascontiguousarray(array)


def channels_last(array: Array, channel_axis: int) -> Array:
    if channel_axis not in (0, -1, 2, -3):
        raise ValueError(f"channel_axis must be 0 or -1, not {channel_axis!r}")
    return array.transpose(1, 2, 0) if array.ndim == 3 and channel_axis in (0, -3) else array


def can_be_drawn_in(array: Array) -> bool:
    """Whether its rows, or else its planes, lie one after another with no gaps inside a row."""

    def has_packed_rows(part: Array) -> bool:
        return bool(part.flags.c_contiguous or (part[0].flags.c_contiguous and part.strides[0] >= part[0].nbytes))

    return has_packed_rows(array) or (
        array.ndim == 3 and has_packed_rows(array[..., 0]) and array.strides[2] >= array.strides[0] * len(array)
    )


def palette_notes(image: Any, filter: str | None) -> list[str]:
    is_copied = is_pillow(image) and image.mode in ("P", "PA") and str(filter).lower() == "nearest"
    return ["the palette image becomes colours; to keep its indices as labels, pass np.asarray(image)"] * is_copied


def output(out: Array | None, shape: tuple[int, ...], dtype: np.dtype[Any], axis: int | None) -> tuple[Array, Array]:
    """The array to return, and a view of it with this shape, whose channels are last."""
    if axis in (0, -3):
        shape = (*shape[2:], *shape[:2])
    if out is None:
        out = np.empty(shape, dtype)
    elif not isinstance(out, np.ndarray) or out.dtype != dtype:
        raise TypeError(f"out must be a NumPy array of {dtype}, not {getattr(out, 'dtype', type(out).__name__)}")
    elif out.shape != shape or not out.flags.writeable:
        raise ValueError(f"out must be writable and have the shape {shape}, not {out.shape}")
    return out, out if axis is None else channels_last(out, axis)


def apart(given: Any, source: Array, out: Array) -> Array:
    """The source, or a copy of it where its rows lie between those of ``out``."""
    original = given if isinstance(given, np.ndarray) else source
    if not np.may_share_memory(original, out):
        return source
    if np.shares_memory(original, out):
        raise ValueError("out overlaps the source; a warp cannot run in place")
    return source.copy()
