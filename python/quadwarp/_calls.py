"""The functions of the module. Each runs on a shared ``Warper`` for its backend."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from numpy.typing import ArrayLike

from ._values import (
    MAX_PIXELS,
    Array,
    Background,
    Calibrated,
    Image,
    Mapped,
    Matrix,
    Path,
    Points,
    Sampling,
    Size,
    as_homography,
)
from ._warper import Warper

if TYPE_CHECKING:
    from typing_extensions import Unpack


@functools.cache
def _shared(backend: str) -> Warper:
    return Warper(backend)


@overload
def warp(
    array: Image,
    matrix: Matrix,
    size: Size = None,
    convention: str = "opencv",
    filter: str = "cubic",
    antialias: bool = True,
    border: str = "color",
    background: Background = None,
    alpha: str = "straight",
    backend: str = "auto",
    out: Array | None = None,
    *,
    linear_light: bool = False,
    inverse: bool = False,
    front: str | None = None,
    max_pixels: int = MAX_PIXELS,
    onto: Image | None = None,
    nodata: float | None = None,
    channel_axis: int | None = None,
    calibration: Calibrated | None = None,
    fisheye: bool = False,
    return_map: Literal[False] = False,
) -> Array: ...
@overload
def warp(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def warp(  # type: ignore[misc]
    array: Image,
    matrix: Matrix,
    size: Size = None,
    convention: str = "opencv",
    filter: str = "cubic",
    antialias: bool = True,
    border: str = "color",
    background: Background = None,
    alpha: str = "straight",
    backend: str = "auto",
    out: Array | None = None,
    *,
    linear_light: bool = False,
    inverse: bool = False,
    front: str | None = None,
    max_pixels: int = MAX_PIXELS,
    onto: Image | None = None,
    nodata: float | None = None,
    channel_axis: int | None = None,
    calibration: Calibrated | None = None,
    fisheye: bool = False,
    return_map: bool = False,
) -> Array | Mapped:
    """Applies a homography.

    Args:
        array: The source.
        matrix: A ``Homography``, a 3 x 3 or 2 x 3 matrix, or Pillow's 8 numbers.
        size: ``(width, height)``, or ``"fit"`` to hold all of the source. By default the source's.
        convention: What a bare matrix means: ``opencv``, ``edges`` or ``pillow``.
        filter: ``cubic``, ``kaiser``, ``nearest``, ``linear`` or ``lanczos3``.
        antialias: Widen the kernel where the picture shrinks. Without it, plain interpolation.
        border: What lies outside the source: ``color``, ``clamp``, ``mirror`` or ``repeat``.
        background: A CSS colour, one number for all channels, or one for each, on the array's
            scale. By default transparent, which is 0. NaN is not blended in: it stands where
            under half of a pixel is covered.
        alpha: The last of 2 or 4 channels is ``straight`` or ``premultiplied`` alpha, or ``none``.
        backend: ``auto``, ``gpu``, ``cpu`` or ``reference``.
        out: An array to fill and return. It may not overlap the source.
        linear_light: Filter and blend integer colour in linear light.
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
    sampling: Sampling = {
        "filter": filter,
        "antialias": antialias,
        "border": border,
        "background": background,
        "linear_light": linear_light,
        "alpha": alpha,
        "max_pixels": max_pixels,
        "nodata": nodata,
        "channel_axis": channel_axis,
    }
    # Passing these on as keywords would take a tenth of a small warp's time.
    return _shared(backend)._warp(
        array,
        as_homography(matrix, convention),
        size,
        inverse,
        front,
        out,
        onto,
        calibration,
        fisheye,
        return_map,
        sampling,
    )


def warp_many(
    arrays: Image | Sequence[Image],
    matrices: Sequence[Matrix] | Array,
    size: Size = None,
    *,
    convention: str = "opencv",
    inverse: bool = False,
    front: str | None = None,
    backend: str = "auto",
    out: Sequence[Array] | Array | None = None,
    **sampling: Unpack[Sampling],
) -> list[Array]:
    """Applies many homographies in one call: across the cores, or in shared GPU dispatches.

    ``arrays`` is one image for all the matrices, or a list or 4-D array with one for each. The
    other arguments are those of ``warp``.
    """
    warper = _shared(backend)
    return warper.warp_many(
        arrays, matrices, size, convention=convention, inverse=inverse, front=front, out=out, **sampling
    )


@overload
def rectify(
    array: Image,
    corners: Points,
    size: Size = None,
    *,
    aspect: str | float | Sequence[float] | None = None,
    focal_length: float | None = None,
    backend: str = "auto",
    out: Array | None = None,
    sort_corners: bool = False,
    calibration: Calibrated | None = None,
    fisheye: bool = False,
    return_map: Literal[False] = False,
    **sampling: Unpack[Sampling],
) -> Array: ...
@overload
def rectify(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def rectify(  # type: ignore[misc]
    array: Image,
    corners: Points,
    size: Size = None,
    *,
    aspect: str | float | Sequence[float] | None = None,
    focal_length: float | None = None,
    backend: str = "auto",
    out: Array | None = None,
    sort_corners: bool = False,
    calibration: Calibrated | None = None,
    fisheye: bool = False,
    return_map: bool = False,
    **sampling: Unpack[Sampling],
) -> Array | Mapped:
    """Flattens the quad at ``corners``: top left, top right, bottom right, bottom left.

    With ``sort_corners`` they may be in any order, and the most level side goes on top.
    Without ``size`` the result has the object's true shape, or ``aspect``: ``"a4"``, ``"letter"``
    or width over height. The photo's 35 mm equivalent ``focal_length`` makes that shape surer, and
    a ``calibration`` more so. The corners are those on the photo as it was taken.
    The other keywords are those of ``warp``.
    """
    call: Callable[..., Array | Mapped] = _shared(backend).rectify
    return call(
        array,
        corners,
        size,
        aspect=aspect,
        focal_length=focal_length,
        out=out,
        sort_corners=sort_corners,
        calibration=calibration,
        fisheye=fisheye,
        return_map=return_map,
        **sampling,
    )


@overload
def place(
    array: Image,
    corners: Points,
    size: Size = None,
    *,
    onto: Image | None = None,
    backend: str = "auto",
    out: Array | None = None,
    sort_corners: bool = False,
    return_map: Literal[False] = False,
    **sampling: Unpack[Sampling],
) -> Array: ...
@overload
def place(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def place(  # type: ignore[misc]
    array: Image,
    corners: Points,
    size: Size = None,
    *,
    onto: Image | None = None,
    backend: str = "auto",
    out: Array | None = None,
    sort_corners: bool = False,
    return_map: bool = False,
    **sampling: Unpack[Sampling],
) -> Array | Mapped:
    """Puts the source on the quad at ``corners``, in an output that fits it or has ``size``.

    ``sort_corners`` is as for ``rectify``. The other keywords are those of ``warp``.
    """
    call: Callable[..., Array | Mapped] = _shared(backend).place
    return call(array, corners, size, onto=onto, out=out, sort_corners=sort_corners, return_map=return_map, **sampling)


@overload
def tilt(
    array: Image,
    rotate: float = 0,
    tilt: float = 0,
    *,
    fov: float = 30,
    size: Size = None,
    backend: str = "auto",
    out: Array | None = None,
    onto: Image | None = None,
    return_map: Literal[False] = False,
    **sampling: Unpack[Sampling],
) -> Array: ...
@overload
def tilt(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def tilt(  # type: ignore[misc]
    array: Image,
    rotate: float = 0,
    tilt: float = 0,
    *,
    fov: float = 30,
    size: Size = None,
    backend: str = "auto",
    out: Array | None = None,
    onto: Image | None = None,
    return_map: bool = False,
    **sampling: Unpack[Sampling],
) -> Array | Mapped:
    """Turns the source anticlockwise by ``rotate``, then brings its top edge nearer by ``tilt``.

    ``size`` is ``"square"`` by default, ``"fit"`` or a size. The other keywords are those of ``warp``.
    """
    call: Callable[..., Array | Mapped] = _shared(backend).tilt
    return call(array, rotate, tilt, fov=fov, size=size, out=out, onto=onto, return_map=return_map, **sampling)


@overload
def view(
    array: Image,
    position: Sequence[float],
    *,
    yaw: float = 0,
    pitch: float = 0,
    roll: float = 0,
    fov: float = 60,
    size: Size = None,
    backend: str = "auto",
    out: Array | None = None,
    onto: Image | None = None,
    return_map: Literal[False] = False,
    **sampling: Unpack[Sampling],
) -> Array: ...
@overload
def view(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def view(  # type: ignore[misc]
    array: Image,
    position: Sequence[float],
    *,
    yaw: float = 0,
    pitch: float = 0,
    roll: float = 0,
    fov: float = 60,
    size: Size = None,
    backend: str = "auto",
    out: Array | None = None,
    onto: Image | None = None,
    return_map: bool = False,
    **sampling: Unpack[Sampling],
) -> Array | Mapped:
    """Looks at the source from ``position``, in pixels from its centre, with y up and z towards you.

    The other keywords are those of ``warp``.
    """
    call: Callable[..., Array | Mapped] = _shared(backend).view
    return call(
        array,
        position,
        yaw=yaw,
        pitch=pitch,
        roll=roll,
        fov=fov,
        size=size,
        out=out,
        onto=onto,
        return_map=return_map,
        **sampling,
    )


@overload
def undistort(
    array: Image,
    calibration: Calibrated,
    size: Size = None,
    camera_matrix: ArrayLike | None = None,
    *,
    fisheye: bool = False,
    backend: str = "auto",
    out: Array | None = None,
    return_map: Literal[False] = False,
    **sampling: Unpack[Sampling],
) -> Array: ...
@overload
def undistort(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def undistort(  # type: ignore[misc]
    array: Image,
    calibration: Calibrated,
    size: Size = None,
    camera_matrix: ArrayLike | None = None,
    *,
    fisheye: bool = False,
    backend: str = "auto",
    out: Array | None = None,
    return_map: bool = False,
    **sampling: Unpack[Sampling],
) -> Array | Mapped:
    """Takes a lens out, by a ``Calibration`` or its file.

    The output has the photo's camera matrix, or ``camera_matrix``. ``size`` is the source's by default, and
    ``"fit"`` shifts the output to hold all of it. The other keywords are those of ``warp``.
    """
    call: Callable[..., Array | Mapped] = _shared(backend).undistort
    return call(array, calibration, size, camera_matrix, fisheye=fisheye, out=out, return_map=return_map, **sampling)


def remap(
    array: Image,
    map_x: ArrayLike,
    map_y: ArrayLike | None = None,
    *,
    backend: str = "auto",
    out: Array | None = None,
    onto: Image | None = None,
    **sampling: Unpack[Sampling],
) -> Array:
    """Samples the source where two tables say, as ``cv2.remap`` does, and anti-aliases.

    The tables have the output's shape ``(h, w)``, with pixel centres on integers. ``map_x`` alone
    may hold both, in the shape ``(h, w, 2)``. NaN shows the background. The keywords are those of ``warp``.
    """
    return _shared(backend).remap(array, map_x, map_y, out=out, onto=onto, **sampling)


def batch(
    manifest: Path,
    output: Path = "",
    *,
    resume: bool = False,
    shard: tuple[int, int] = (0, 1),
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    **defaults: Any,
) -> list[dict[str, Any]]:
    """Runs a manifest from files to files, as ``quadwarp batch`` does.

    ``defaults`` are the command line's options, for rows that leave them out. The result has the
    fields of ``--json`` for each job; one that failed has ``error``.
    """
    return _shared(backend).batch(manifest, output, resume=resume, shard=shard, max_pixels=max_pixels, **defaults)
