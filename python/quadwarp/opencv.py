"""OpenCV's warping calls, with their own arguments, defaults and shapes: ``from quadwarp import opencv as cv2``.

Every other name, such as ``imread``, is OpenCV's own where that is installed. docs/switching.md lists what differs.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_pixels, can_be_drawn_in
from ._values import MAX_PIXELS, Array, Planes, Table, as_table, recipe
from ._warper import Warper

INTER_NEAREST, INTER_LINEAR, INTER_CUBIC, INTER_AREA, INTER_LANCZOS4 = range(5)
INTER_LINEAR_EXACT, INTER_NEAREST_EXACT, INTER_MAX = 5, 6, 7
WARP_FILL_OUTLIERS, WARP_INVERSE_MAP, WARP_RELATIVE_MAP = 8, 16, 32
BORDER_CONSTANT, BORDER_REPLICATE, BORDER_REFLECT, BORDER_WRAP, BORDER_REFLECT_101, BORDER_TRANSPARENT = range(6)
BORDER_REFLECT101 = BORDER_DEFAULT = BORDER_REFLECT_101
BORDER_ISOLATED = 16
DECOMP_LU, DECOMP_SVD, DECOMP_EIG, DECOMP_CHOLESKY, DECOMP_QR, DECOMP_NORMAL = 0, 1, 2, 3, 4, 16
ALGO_HINT_DEFAULT, ALGO_HINT_ACCURATE, ALGO_HINT_APPROX = range(3)

# Each list is in the order of OpenCV's numbers.
_FILTERS = ("nearest", "linear", "cubic", "auto", "lanczos3")
_BORDERS = ("color", "clamp", "mirror", "repeat", "mirror101", "color")

_IDENTITY = _native.Homography(np.eye(3))

Scalar = float | Sequence[float] | Array | None
Size = Sequence[int] | Array | None

try:
    import cv2 as _cv2

    error: type[Exception] = _cv2.error
except ImportError:
    _cv2, error = None, type("error", (Exception,), {"__module__": __name__})  # type: ignore[assignment]


def __getattr__(name: str) -> Any:
    if _cv2 is None or (name.startswith("__") and name != "__version__"):
        advice = "" if _cv2 else "; any but the warping calls need OpenCV itself, as from opencv-python-headless"
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{advice}")
    return getattr(_cv2, name)


class ArgumentError(error, ValueError):  # type: ignore[misc, valid-type]
    """What these calls raise for a wrong argument. ``except cv2.error`` catches it."""


_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def _raising_as_opencv(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except (ValueError, TypeError, OverflowError) as fault:
            raise ArgumentError(f"{function.__name__}: {fault}") from None

    return checked


_threads = 0


@functools.lru_cache(maxsize=2)
def _warper(threads: int) -> Warper:
    return Warper("auto", threads)


def setNumThreads(nthreads: int) -> None:
    """Sets the threads of these calls and of OpenCV's own. 0 is one thread, and a negative number all cores."""
    global _threads
    _threads = 0 if nthreads < 0 else min(max(nthreads, 1), 1024)
    if _cv2:
        _cv2.setNumThreads(nthreads)


def _interpolation(flags: int, further: int) -> int:
    """The interpolation in flags that may also have these bits."""
    if flags & ~(INTER_MAX | further) or flags & INTER_MAX > INTER_LANCZOS4:
        raise ValueError(
            f"the flags {flags} are not supported; the interpolation may be INTER_NEAREST, INTER_LINEAR, INTER_CUBIC, "
            "INTER_AREA or INTER_LANCZOS4"
        )
    return int(flags & INTER_MAX)


@functools.lru_cache(maxsize=64)
def _recipe(interpolation: int, border: int, size: tuple[int, int]) -> _native.Recipe:
    if not 0 <= border & ~BORDER_ISOLATED < len(_BORDERS):
        raise ValueError(f"the border mode {border} is not supported")
    if size[0] * size[1] > MAX_PIXELS:
        raise ValueError(f"{size[0]} x {size[1]} is more than the limit of {MAX_PIXELS} pixels")
    options = {
        "filter": _FILTERS[interpolation],
        "antialias": interpolation == INTER_AREA,
        "border": _BORDERS[border & ~BORDER_ISOLATED],
        "size": size,
        "front": "both",
        "as_given": True,
    }
    return recipe(options)


def _source(src: ArrayLike) -> Array:
    if _cv2 and isinstance(src, _cv2.UMat):
        raise ValueError("a UMat is not supported; give its array, from get()")
    array = np.asarray(src)
    if src is None or array.size == 0:
        raise ValueError("src is empty")
    return as_pixels(array[..., 0] if array.shape[2:] == (1,) else array, -1)


def _fill(value: Scalar, source: Array) -> list[float] | None:
    """OpenCV's scalar has four numbers, of which the missing ones are 0. Further channels repeat them."""
    if value is None or (isinstance(value, int) and value == 0):
        return None
    given = np.ravel(np.asarray(value, float))
    if given.size > 4:
        raise ValueError(f"borderValue has at most 4 numbers, not {given.size}")
    fill = np.resize(np.concatenate([given, np.zeros(4 - given.size)]), source.shape[2:] or 1)
    if source.dtype.kind in "iu":
        fill = np.clip(np.rint(np.nan_to_num(fill)), np.iinfo(source.dtype).min, np.iinfo(source.dtype).max)
    return list(fill) if fill.any() else None


def _draw(
    source: Array, warp: _native.Warp, dst: Array | None, border: int, value: Scalar, table: Table | None = None
) -> Array:
    """As in OpenCV, ``dst`` is filled and returned if it has the result's shape and type, and else passed over."""
    shape, is_onto = (*warp.size[::-1], *source.shape[2:]), border & ~BORDER_ISOLATED == BORDER_TRANSPARENT
    suits = isinstance(dst, np.ndarray) and dst.dtype == source.dtype and dst.shape in (shape, (*shape, 1))
    result = dst if suits and dst is not None else (np.zeros if is_onto else np.empty)(shape, source.dtype)
    target = result if result.ndim == len(shape) else result[..., 0]
    drawn = target
    if suits and (np.may_share_memory(source, target) or not can_be_drawn_in(target)):
        drawn = target.copy()
    fill = _fill(value, source) if border & ~BORDER_ISOLATED == BORDER_CONSTANT else None
    _warper(_threads)._engine.run([(source, drawn, warp)], ("none", fill, None, None), is_onto, table)
    if drawn is not target:
        target[...] = drawn
    return result


def _through_table(
    source: Array,
    table: Table,
    size: tuple[int, int],
    interpolation: int,
    dst: Array | None,
    border: int,
    value: Scalar,
) -> Array:
    warp = _recipe(interpolation, border, size).resolve(source.shape[1::-1], _IDENTITY, None, None)
    return _draw(source, warp, dst, border, value, table)


def _matrix(name: str, given: ArrayLike, rows: int) -> Array:
    matrix = np.asarray(given, float)
    if matrix.shape != (rows, 3):
        raise ValueError(f"{name} needs the shape ({rows}, 3), not {matrix.shape}")
    return matrix


def _size(dsize: Size, source: Array) -> tuple[int, int]:
    if dsize is not None and (len(dsize) != 2 or not all(hasattr(side, "__index__") for side in dsize)):
        raise ValueError(f"dsize must be two whole numbers, not {dsize!r}")
    width, height = (0, 0) if dsize is None else map(int, dsize)
    return (width, height) if width > 0 and height > 0 else (source.shape[1], source.shape[0])


def _is_stepped(source: Array) -> bool:
    """Whether OpenCV interpolates it with its older code, which rounds positions to 1/32 of a pixel."""
    return source.dtype in (np.int16, np.float64) or source.shape[2:] not in ((), (3,), (4,))


def _stepped_table(back: Array, size: tuple[int, int], lens: _native.Calibration | None) -> Planes:
    return _native.stepped_table(back.tolist(), size, lens, _threads or os.cpu_count() or 1)


def _breaking_ties(back: Array, size: tuple[int, int], goes_up: bool) -> Table | None:
    """A mesh for a map to the source that often lands midway between pixels, as a zoom by 2 does.

    It takes the even one of the two, or else the next.
    """
    if back[2, :2].any() or back[2, 2] == 0:
        return None
    scaled = back[:2] / back[2, 2] * 256
    rows = np.rint(scaled) / 256
    if abs(scaled - rows * 256).max() > 1e-7 or not (rows % 1).any():
        return None
    x, y = np.array([0, size[0] - 1]), np.array([[0], [size[1] - 1]])
    across, down = ((a * x + b * y + c + goes_up / 512).astype(np.float32) for a, b, c in rows)
    return across, down, False, 1


def _stays_inside(map: _native.Homography, source: Array, size: tuple[int, int]) -> bool:
    """Whether OpenCV would read no border. Our outline is wider where the picture shrinks, and darkens the edge."""
    right, bottom = size[0] - 1.0, size[1] - 1.0
    seen = map.inverse().map_points(np.array([(0, 0), (right, 0), (right, bottom), (0, bottom)])).tolist()
    return all(-1e-3 < x < source.shape[1] - 0.999 and -1e-3 < y < source.shape[0] - 0.999 for x, y in seen)


def _warp(
    src: ArrayLike, matrix: Array, dsize: Size, dst: Array | None, flags: int, border: int, value: Scalar
) -> Array:
    source, interpolation = _source(src), _interpolation(flags, WARP_FILL_OUTLIERS | WARP_INVERSE_MAP)
    size, map = _size(dsize, source), _native.Homography(matrix)
    map = map.inverse() if flags & WARP_INVERSE_MAP else map
    fades = interpolation != INTER_NEAREST and border & ~BORDER_ISOLATED in (BORDER_CONSTANT, BORDER_TRANSPARENT)
    if fades and _stays_inside(map, source, size):
        border = BORDER_REPLICATE
    warp = _recipe(interpolation, border, size).resolve(source.shape[1::-1], map, None, None)

    def back() -> Array:
        square = np.vstack([matrix, (0, 0, 1)])[:3]
        return square if flags & WARP_INVERSE_MAP else np.linalg.inv(square)

    table: Table | None = None
    if interpolation == INTER_LINEAR and _is_stepped(source):
        rows = back()
        # A map of whole pixels is a copy, which keeps every bit of a float64.
        if (rows % 1).any() or any(rows[2] != (0, 0, 1)):
            table = (*_stepped_table(rows[: len(matrix)], size, None), False, None)
    # At a tie the engine takes the next pixel, as warpAffine does in the two borders that IPP has.
    is_affine = len(matrix) == 2
    if interpolation == INTER_NEAREST and not (is_affine and border & ~BORDER_ISOLATED <= BORDER_REPLICATE):
        table = _breaking_ties(back(), size, goes_up=is_affine and _is_stepped(source))
    if table:
        return _through_table(source, table, size, interpolation, dst, border, value)
    return _draw(source, warp, dst, border, value)


@_raising_as_opencv
def warpPerspective(
    src: ArrayLike, M: ArrayLike, dsize: Size, dst: Array | None = None, flags: int = INTER_LINEAR,
    borderMode: int = BORDER_CONSTANT, borderValue: Scalar = 0, hint: int = ALGO_HINT_DEFAULT,
) -> Array:  # fmt: skip
    """Applies a 3 x 3 matrix. ``INTER_AREA`` anti-aliases."""
    return _warp(src, _matrix("M", M, 3), dsize, dst, flags, borderMode, borderValue)


@_raising_as_opencv
def warpAffine(
    src: ArrayLike, M: ArrayLike, dsize: Size, dst: Array | None = None, flags: int = INTER_LINEAR,
    borderMode: int = BORDER_CONSTANT, borderValue: Scalar = 0, hint: int = ALGO_HINT_DEFAULT,
) -> Array:  # fmt: skip
    """Applies a 2 x 3 matrix. ``INTER_AREA`` anti-aliases."""
    return _warp(src, _matrix("M", M, 2), dsize, dst, flags, borderMode, borderValue)


@_raising_as_opencv
def remap(
    src: ArrayLike, map1: ArrayLike, map2: ArrayLike | None, interpolation: int, dst: Array | None = None,
    borderMode: int = BORDER_CONSTANT, borderValue: Scalar = 0, hint: int = ALGO_HINT_DEFAULT,
) -> Array:  # fmt: skip
    """Samples where two tables say, or one with x and y, or a fixed-point pair. ``INTER_AREA`` anti-aliases."""
    source, kind = _source(src), _interpolation(interpolation, WARP_RELATIVE_MAP)
    maps = [np.asarray(it) for it in (map1, map2) if it is not None and np.size(it)]
    maps = sorted((it[..., 0] if it.shape[2:] == (1,) else np.atleast_2d(it) for it in maps), key=lambda it: -it.ndim)
    if not maps:
        raise ValueError("map1 is empty")
    (x, y), steps = as_table(maps[0], maps[1] if maps[1:] else None, dst), None
    # Midway between two pixels, OpenCV takes the even one from floats, and the next from a fixed-point pair.
    if kind == INTER_NEAREST and maps[0].dtype.kind == "f":
        steps = 1
    elif kind == INTER_LINEAR and _is_stepped(source):
        steps = 32
    table = (x, y, bool(interpolation & WARP_RELATIVE_MAP), steps)
    return _through_table(source, table, (x.shape[1], len(x)), kind, dst, borderMode, borderValue)


@functools.lru_cache(maxsize=2)
def _undistorting(cameras: bytes, coefficients: bytes, size: tuple[int, int]) -> Planes:
    """A program undistorts each frame of a camera, or of a pair, with the same numbers."""
    old, new = np.frombuffer(cameras).reshape(2, 3, 3)
    lens = _native.Calibration(old, np.frombuffer(coefficients))
    return _stepped_table(np.linalg.inv(new), size, lens)


@_raising_as_opencv
def undistort(
    src: ArrayLike, cameraMatrix: ArrayLike, distCoeffs: ArrayLike | None, dst: Array | None = None,
    newCameraMatrix: ArrayLike | None = None,
) -> Array:  # fmt: skip
    """Takes a lens out, with linear interpolation."""
    source, old = _source(src), _matrix("cameraMatrix", cameraMatrix, 3)
    has_new = newCameraMatrix is not None and np.size(newCameraMatrix) > 0
    new = _matrix("newCameraMatrix", np.atleast_2d(np.asarray(newCameraMatrix))[:, :3], 3) if has_new else old
    coefficients = np.zeros(4) if distCoeffs is None or np.size(distCoeffs) == 0 else np.asarray(distCoeffs, float)
    size = source.shape[1], source.shape[0]
    x, y = _undistorting(np.stack([old, new]).tobytes(), coefficients.tobytes(), size)
    return _through_table(source, (x, y, False, None), size, INTER_LINEAR, dst, BORDER_CONSTANT, 0)


def _from_basis(name: str, given: ArrayLike) -> Array:
    """The matrix that takes the three axes and their sum to four points. They may lie in any order."""
    points = np.asarray(given, float)
    if points.size != 8 or points.shape[-1] != 2 or not np.isfinite(points).all():
        raise ValueError(f"{name} needs four finite points, in the shape (4, 2)")
    first, *others = points.reshape(4, 2).tolist()
    (ax, ay), (bx, by), (cx, cy) = ((x - first[0], y - first[1]) for x, y in others)
    # Each weight is twice the area of the triangle that the other three points make.
    areas = [cx * by - cy * bx, ax * cy - ay * cx, ax * by - ay * bx]
    weights = [areas[2] - areas[0] - areas[1], *areas[:2]]
    if min(map(abs, [*weights, areas[2]])) <= 1e-12 * max(map(abs, weights)):
        raise ValueError(f"three of the points in {name} lie on one line")
    return np.asarray(np.vstack([points.reshape(4, 2)[:3].T, (1, 1, 1)]) * weights)


@_raising_as_opencv
def getPerspectiveTransform(src: ArrayLike, dst: ArrayLike, solveMethod: int = DECOMP_LU) -> Array:
    """The 3 x 3 matrix that takes four points to four others. Every ``solveMethod`` gives the same."""
    if solveMethod & ~DECOMP_NORMAL not in range(5):
        raise ValueError(f"the solveMethod {solveMethod} is not supported")
    matrix = _from_basis("dst", dst) @ np.linalg.inv(_from_basis("src", src))
    # The last entry is 0 where the origin lies on the horizon.
    last = matrix[2, 2] if abs(matrix[2, 2]) > 1e-14 * abs(matrix).max() else np.linalg.norm(matrix)
    return np.asarray(matrix / last)
