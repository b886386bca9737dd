"""From what Python users pass to what the native module takes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[Any]
Size = Sequence[int] | str | None
Points = ArrayLike | str
Matrix = ArrayLike | _native.Homography
Path = str | os.PathLike[str]
Mapped = tuple[Array, _native.Homography]
Background = str | float | Sequence[float] | None


class PillowImage(Protocol):
    @property
    def mode(self) -> str: ...

    @property
    def __array_interface__(self) -> Any: ...


Image = Array | PillowImage


class Sampling(TypedDict, total=False):
    """The keywords that every warp takes. ``quadwarp.warp`` describes them."""

    filter: str
    antialias: bool
    no_antialias: bool
    border: str
    background: Background
    linear_light: bool
    alpha: str
    max_pixels: int


MAX_PIXELS = 1_000_000_000
_WHITE = {np.dtype(np.uint8): 255.0, np.dtype(np.uint16): 65535.0, np.dtype(np.float32): 1.0}
_PILLOW_AS_THEY_ARE = {"L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B"}


def as_pixels(image: Any) -> Array:
    """The image as a row-strided array: itself where it already is one, else a copy."""
    if not isinstance(image, np.ndarray):
        if hasattr(image, "getbands"):
            if image.mode not in _PILLOW_AS_THEY_ARE:
                color = "RGBA" if image.has_transparency_data else "RGB"
                image = image.convert({"1": "L", "La": "LA"}.get(image.mode, color))
        elif not hasattr(image, "__array__") and not hasattr(image, "__array_interface__"):
            raise TypeError(f"an image is a NumPy array or a Pillow image, not {type(image).__name__}")
    array = np.asarray(image)
    if array.dtype not in _WHITE:
        if array.dtype.newbyteorder("=") not in _WHITE:
            raise TypeError(f"an image needs the dtype uint8, uint16 or float32, not {array.dtype}")
        array = array.astype(array.dtype.newbyteorder("="))
    if not 2 <= array.ndim <= 3 or array.size == 0 or channels(array) > 4:
        raise ValueError(f"an image needs the shape (h, w) or (h, w, 1..4) with no side 0, not {array.shape}")
    return array if is_row_strided(array) else np.ascontiguousarray(array)


def channels(array: Array) -> int:
    return int(array.shape[2]) if array.ndim == 3 else 1


def is_row_strided(array: Array) -> bool:
    return bool(array.flags.c_contiguous or (array[0].flags.c_contiguous and array.strides[0] >= array[0].nbytes))


def as_points(points: Points) -> Any:
    """Lists are quicker to take apart than arrays. OpenCV's contours have the shape (n, 1, 2)."""
    return points.squeeze().tolist() if isinstance(points, np.ndarray) else points


def as_homography(matrix: Matrix, convention: str) -> _native.Homography:
    return matrix if isinstance(matrix, _native.Homography) else _native.Homography(matrix, convention)


def _text(name: str, value: Any) -> str:
    """An option as the command line would spell it. The native module takes the usual types itself."""
    if isinstance(value, (int, float)):
        return str(value)
    if isinstance(value, np.generic):
        return str(value.item())
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if not isinstance(value, (Sequence, np.ndarray)):
        raise TypeError(f"{name} cannot be a {type(value).__name__}")
    if name in ("size", "aspect"):
        return "x".join(str(side) for side in value)
    return str(np.asarray(value).tolist())


def _color(background: float | Sequence[float], like: Array, alpha: str) -> list[float]:
    """Red, green, blue and alpha from a value for each channel, on the scale of the array's type."""
    count = channels(like)
    values = np.asarray(background, dtype=np.float64).ravel() / _WHITE[like.dtype]
    if values.size == 1:
        values = values.repeat(count)
    elif values.size == 3 and count == 4:
        values = np.append(values, 1.0)
    elif values.size != count:
        raise ValueError(f"background needs 1 or {count} values for this image, not {values.size}")
    color, opacity = (values, 1.0) if count % 2 else (values[:-1], float(values[-1]))
    if count % 2 == 0 and alpha != "straight" and color.any():
        if not 0 < opacity <= 1:
            raise ValueError("the last channel of this background must be above 0, and at most white")
        color = color / opacity
    return [*np.resize(color, 3).tolist(), opacity]


def recipe(options: Mapping[str, Any], like: Array | None = None, alpha: str = "straight") -> _native.Recipe:
    """Options that are ``None`` keep their defaults."""
    background, color = options.get("background"), None
    if like is not None and background is not None and not isinstance(background, str):
        options, color = {**options, "background": None}, _color(background, like, alpha)
    return _native.Recipe(options, _text, color)


def jobs(manifest: Path, output: Path, defaults: Mapping[str, Any]) -> _native.Jobs:
    return _native.Jobs(manifest, output, dict(defaults), _text)
