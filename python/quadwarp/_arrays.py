"""From images and tensors to arrays that the native module can read as they lie."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np

from ._values import Array

MAX_CHANNELS = 512
_IMAGE_TYPES = {np.dtype(np.uint8), np.dtype(np.uint16), np.dtype(np.float32)}
_PILLOW_AS_THEY_ARE = {"L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B"}
_ORIENTATION = 0x0112


def _as_array(image: Any) -> Array:
    if hasattr(image, "getbands") and image.mode not in _PILLOW_AS_THEY_ARE:
        color = "RGBA" if image.has_transparency_data else "RGB"
        image = image.convert({"1": "L", "La": "LA"}.get(image.mode, color))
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


def is_plain(image: object) -> TypeGuard[Array]:
    """Whether it is a packed picture that raises no doubt. Testing for that is quicker than all that follows."""
    if type(image) is not np.ndarray or image.dtype not in _IMAGE_TYPES or not image.flags.c_contiguous:
        return False
    shape = image.shape
    is_picture = len(shape) == 2 or (len(shape) == 3 and (shape[2] == 3 or (shape[2] <= 4 and image.itemsize < 4)))
    return is_picture and image.size > 0


def as_pixels(image: Any, channel_axis: int | None = None) -> Array:
    """The image with its channels last: a view of itself wherever no axis runs backwards, else a copy."""
    array = image if type(image) is np.ndarray else _as_array(image)
    if array.dtype not in _IMAGE_TYPES:
        if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
            advice = "convert it with astype, or warp its real and imaginary parts as two channels"
            raise TypeError(
                f"an image needs a dtype of bool, integers, or floats of up to 64 bits, not {array.dtype}; {advice}"
            )
        array = array.astype(array.dtype.newbyteorder("="), copy=False)
    shape = array.shape
    if not 2 <= array.ndim <= 3 or array.size == 0:
        advice = "; warp_many takes a batch" if array.ndim == 4 else ""
        raise ValueError(f"an image needs the shape (h, w) or (h, w, c) with no side 0, not {shape}{advice}")
    if channel_axis is not None:
        array = channels_last(array, channel_axis)
    elif array.ndim == 3 and shape[0] <= 4 < min(shape[1:]):
        raise ValueError(f"the shape {shape} looks like (c, h, w): give channel_axis=0, or -1 if it is (h, w, c)")
    if channels(array) > MAX_CHANNELS:
        raise ValueError(f"the shape {shape} has over {MAX_CHANNELS} channels; if they come first, give channel_axis=0")
    return array if array.flags.c_contiguous or min(array.strides) >= 0 else np.ascontiguousarray(array)


def channels_last(array: Array, channel_axis: int) -> Array:
    if channel_axis not in (0, -1, 2, -3):
        raise ValueError(f"channel_axis must be 0 or -1, not {channel_axis!r}")
    return array.transpose(1, 2, 0) if array.ndim == 3 and channel_axis in (0, -3) else array


def channels(array: Array) -> int:
    return int(array.shape[2]) if array.ndim == 3 else 1


def is_row_strided(array: Array) -> bool:
    return bool(array.flags.c_contiguous or (array[0].flags.c_contiguous and array.strides[0] >= array[0].nbytes))


def is_planar(array: Array) -> bool:
    """Whether each channel is a row-strided picture that ends before the next begins."""
    return array.ndim == 3 and is_row_strided(array[..., 0]) and array.strides[2] >= array.strides[0] * len(array)


def is_image(array: Array) -> bool:
    """Whether the kernels have its type and its channels."""
    return array.dtype in _IMAGE_TYPES and channels(array) <= 4


def _white(dtype: np.dtype[Any]) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def fill(background: float | Sequence[float], like: Array) -> list[float]:
    """A value for each channel."""
    count, values = channels(like), np.asarray(background, dtype=np.float64).ravel().tolist()
    if len(values) == 3 and count == 4:
        return [*values, _white(like.dtype)]
    if len(values) not in (1, count):
        raise ValueError(f"background needs 1 or {count} values for this image, not {len(values)}")
    return list(values * (count // len(values)))


def color(fill: list[float], like: Array, alpha: str) -> list[float] | None:
    """The red, green, blue and alpha that give an image this fill, if any do."""
    values = np.divide(fill, _white(like.dtype))
    rgb, opacity = (values, 1.0) if len(fill) % 2 else (values[:-1], float(values[-1]))
    if (
        not (np.abs(values) < 1e30).all()
        or not 0 <= opacity <= 1
        or (len(fill) % 2 == 0 and alpha == "none" and values.any())
    ):
        return None
    if alpha != "straight" and rgb.any():
        if opacity == 0:
            return None
        rgb = rgb / opacity
    return [*np.resize(rgb, 3).tolist(), opacity]


def routed(
    source: Array, canvas: Array | None, background: float | Sequence[float] | None, alpha: str, nodata: float | None
) -> tuple[Array, list[float] | None, list[float] | None]:
    """The source to pass on, the colour of its background as an image, and its fill if it has to go as an array."""
    like = source if canvas is None else canvas
    values = [] if background is None else fill(background, like)
    rgba = color(values, like, alpha) if values and is_image(like) else None
    # Planes, and whatever only an array can be, go as they lie. An image's pixels have to be packed.
    is_array = not is_image(source) or nodata is not None or (bool(values) and rgba is None)
    if not is_array and not is_row_strided(source):
        is_array = source.shape[2:] == like.shape[2:] and is_planar(source)
        source = source if is_array else np.ascontiguousarray(source)
    return source, rgba, values if is_array else None


def doubts(image: Any, array: Array, alpha: str, options: dict[str, Any], channel_axis: int | None) -> list[str]:
    """Warnings about an image that is probably not taken as its user means it."""
    found = []
    if image is not array and hasattr(image, "getexif"):
        if image.getexif().get(_ORIENTATION, 1) in range(2, 9):
            found.append(
                "the image's EXIF orientation is not applied; pass ImageOps.exif_transpose(image) to turn it upright"
            )
        if image.mode in ("P", "PA") and str(options.get("filter")).lower() == "nearest":
            found.append("the palette image becomes colours; to keep its indices as labels, pass np.asarray(image)")
    if array.ndim == 3 and array.dtype.kind in "if" and alpha != "none" and array.shape[2] in (2, 4):
        # A grid of at most 32 x 32 samples shows it.
        last = array[:: len(array) // 32 + 1, :: array.shape[1] // 32 + 1, -1]
        if ((last < -0.25) | (last > 1.25 * _white(array.dtype))).any():
            found.append(
                'the last channel is taken for alpha, but its values are no opacities; if it is data, give alpha="none"'
            )
    if channel_axis is None and channels(array) > 4 and len(array) <= 16 and 4 * len(array) <= min(array.shape[1:]):
        found.append(
            f"the shape {array.shape} is taken as (h, w, c); give channel_axis=0 if it is (c, h, w), or -1 if not"
        )
    return found
