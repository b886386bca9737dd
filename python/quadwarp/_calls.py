"""The functions of the module. Each runs on a shared ``Warper`` for its backend."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from ._draw import draw_one
from ._values import MAX_PIXELS, OPTIONS, Array, Background, Calibrated, Image, Mapped, Matrix, Size, as_homography
from ._warper import Warper


@functools.cache
def _shared(backend: str) -> Warper:
    return Warper(backend)


def warp(
    array: Image, matrix: Matrix, size: Size = None, convention: str = "opencv", filter: str = "auto",
    antialias: bool = True, border: str = "color", background: Background = None, alpha: str | None = None,
    backend: str = "auto", out: Array | None = None, *, linear_light: bool = False, inverse: bool = False,
    front: str | None = None, max_pixels: int = MAX_PIXELS, onto: Image | None = None, nodata: float | None = None,
    channel_axis: int | None = None, calibration: Calibrated | None = None, fisheye: bool = False,
    return_map: bool = False, **sampling: Any,
) -> Array | Mapped:  # fmt: skip
    """Applies a homography.

    Args:
        array: The source.
        matrix: A ``Homography``, a 3 x 3 or 2 x 3 matrix, or Pillow's 8 numbers.
        size: ``(width, height)``, in which one side may be ``None`` to keep the shape; ``"fit"`` to hold all of the
            source; or ``"inside"`` for the largest rectangle with no background. By default the source's.
        convention: What a bare matrix means: ``opencv``, ``edges`` or ``pillow``.
        {sampling}
        background: On the array's scale, it may also be one number for all channels, or one for each.
            NaN is not blended in: it stands where under half of a pixel is covered.
        mask: An array of the output's height and width that multiplies the coverage. Full scale, or True, is 1.
        alpha: The last of 2 or 4 channels is ``straight`` or ``premultiplied`` alpha, or ``none``.
            By default an array has none, and a Pillow image has its mode's.
        backend: ``auto``, ``gpu``, ``cpu`` or ``reference``.
        out: An array to fill and return. It may not overlap the source.
        inverse: The matrix maps output to source.
        front: Which side of the horizon to draw: ``auto``, ``other`` or ``both``.
        max_pixels: A larger output is refused.
        onto: A picture to draw over, which gives the size. The result is a copy of it, unless it
            is also ``out``.
        nodata: The value, which may be NaN, of a missing sample. It has no weight, and is the
            result where the others hold under half of it, and outside the source.
        channel_axis: 0 for the shape ``(c, h, w)``, in the source and the result. By default -1.
        calibration: A ``Calibration`` or its file. The lens is taken out in the same pass, and the
            matrix applies to the undistorted picture.
        fisheye: That file names no model, and is of OpenCV's fisheye one.
        return_map: Return the result and the ``Homography`` that was used, with any shift to fit.

    Raises:
        ValueError, TypeError: An argument is wrong.
        RuntimeError: The ``gpu`` backend has no device, or it failed.
    """
    return draw_one(_shared(backend)._engine, "warp", locals(), as_homography(matrix, convention))


_HELP = [f"{row['python']}: {row['help']}." for row in OPTIONS if row["is_sampling"]]
warp.__doc__ = (warp.__doc__ or "").format(sampling="\n        ".join(_HELP))


def _function(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of ``Warper`` as a function, with the keyword ``backend`` in place of ``self``."""

    def function(*arguments: Any, backend: str = "auto", **keywords: Any) -> Any:
        return method(_shared(backend), *arguments, **keywords)

    signature = inspect.signature(method)
    names, parameters = list(signature.parameters)[1:], list(signature.parameters.values())[1:]
    parameters.insert(names.index("out") if "out" in names else -1, inspect.signature(function).parameters["backend"])
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__name__ = function.__qualname__ = method.__name__
    function.__doc__ = method.__doc__
    return function


warp_many = _function(Warper.warp_many)
warp_batch = _function(Warper.warp_batch)
crops = _function(Warper.crops)
mosaic = _function(Warper.mosaic)
morph = _function(Warper.morph)
rectify = _function(Warper.rectify)
place = _function(Warper.place)
tilt = _function(Warper.tilt)
view = _function(Warper.view)
undistort = _function(Warper.undistort)
distort = _function(Warper.distort)
remap = _function(Warper.remap)
batch = _function(Warper.batch)
