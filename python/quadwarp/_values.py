"""From what Python users pass to what the native module takes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[Any]
Size = Sequence[int | None] | str | None
Points = ArrayLike | str
Matrix = ArrayLike | _native.Homography
Path = str | os.PathLike[str]
Calibrated = _native.Calibration | Path
Planes = tuple[NDArray[np.float32], NDArray[np.float32]]
# Its x and y, whether they are offsets, and the steps in a pixel to which they are rounded.
Table = tuple[NDArray[np.float32], NDArray[np.float32], bool, float | None]
Map = _native.Homography | _native.Spline
Mapped = tuple[Array, _native.Homography]
Morphed = tuple[Array, _native.Spline]
Batched = tuple[Array, list[_native.Homography]]
Listed = tuple[list[Array], list[_native.Homography]]
Background = str | float | Sequence[float] | None


class PillowImage(Protocol):
    @property
    def mode(self) -> str: ...

    @property
    def __array_interface__(self) -> Any: ...


class Tensor(Protocol):
    """A CPU tensor of PyTorch, JAX or the like."""

    def __dlpack__(self) -> Any: ...


Image = Array | PillowImage | Tensor


MAX_PIXELS = 1_000_000_000

OPTIONS = _native.options()

# The keywords that every call takes for its arrays, besides the sampling options.
ARRAY_KEYWORDS = {
    "alpha": "str | None",
    "max_pixels": "int",
    "nodata": "float | None",
    "channel_axis": "int | None",
    "mask": "Image | None",
}


def keywords(command: str | None) -> list[str]:
    """Those of the table's options that a command takes, or with ``None`` that all do."""
    return [row["python"] for row in OPTIONS if (command in row["commands"] if command else row["is_sampling"])]


def as_homography(matrix: Matrix, convention: str) -> _native.Homography:
    return matrix if isinstance(matrix, _native.Homography) else _native.Homography(matrix, convention)


def as_camera_matrix(given: ArrayLike | None) -> list[float] | None:
    if given is not None and np.shape(given) != (3, 3):
        raise ValueError(f"a camera matrix needs the shape (3, 3), not {list(np.shape(given))}")
    return None if given is None else list(np.ravel(np.asarray(given, float)))


def check_exists(calibration: Calibrated) -> None:
    """A missing file is ``FileNotFoundError``, where its option would give ``ValueError``."""
    if not isinstance(calibration, _native.Calibration) and str(calibration).lower() != "equirectangular":
        os.stat(calibration)


def _from_fixed_point(whole: Array, fractions: Array) -> Array:
    """OpenCV's pair has whole pixels, and then five bits of fraction for y and five for x."""
    if fractions.shape != whole.shape[:2] or fractions.dtype.kind not in "iu":
        raise ValueError(f"a fixed-point pair needs integers of the shape {whole.shape[:2]} as map_y")
    return whole + np.dstack([fractions & 31, fractions >> 5 & 31]).astype(np.float32) / 32


def as_table(map_x: ArrayLike, map_y: ArrayLike | None, out: Array | None) -> Planes:
    """Two planes of ``float32``, copied only if they are not that already, or ``out`` would overwrite them."""
    first = np.asarray(map_x)
    if first.shape[2:] == (2,) and first.dtype == np.int16 and map_y is not None:
        first, map_y = _from_fixed_point(first, np.asarray(map_y)), None
    if map_y is None and first.shape[2:] != (2,):
        raise ValueError(f"without map_y, map_x needs the shape (h, w, 2), not {first.shape}")
    x, y = (first[..., 0], first[..., 1]) if map_y is None else (first, np.asarray(map_y))
    if x.ndim != 2 or x.shape != y.shape:
        raise ValueError(f"map_x and map_y need one shape (h, w), not {x.shape} and {y.shape}")
    if not {x.dtype.kind, y.dtype.kind} <= set("fiu"):
        raise TypeError(f"map_x and map_y must hold real numbers, not {x.dtype} and {y.dtype}")
    with np.errstate(over="ignore"):
        x, y = (np.require(plane, np.float32, ["C", "A"]) for plane in (x, y))
    if isinstance(out, np.ndarray) and (np.may_share_memory(out, x) or np.may_share_memory(out, y)):
        return x.copy(), y.copy()
    return x, y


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
        return "x".join("" if side is None else str(side) for side in value)
    return str(np.asarray(value).tolist())


def recipe(options: dict[str, Any]) -> _native.Recipe:
    """Options that are ``None`` keep their defaults."""
    return _native.Recipe(options, _text)


def jobs(manifest: Path, output: Path, defaults: Mapping[str, Any]) -> _native.Jobs:
    return _native.Jobs(manifest, output, dict(defaults), _text)
