"""The object that keeps threads and a device from call to call."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_pixels, channels_last, doubts, is_plain, is_planar, is_row_strided, routed
from ._values import (
    MAX_PIXELS,
    Array,
    Calibrated,
    Image,
    Mapped,
    Matrix,
    Path,
    Points,
    Sampling,
    Size,
    Table,
    as_calibration,
    as_homography,
    as_points,
    as_table,
    jobs,
    recipe,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SAMPLING = frozenset(Sampling.__annotations__)
_IDENTITY = _native.Homography(np.eye(3))


class Warper:
    """Runs warps, and keeps its threads, device and pipelines. Any thread may use it.

    Its methods are the module's functions of the same names, without ``backend``. In a forked or
    unpickled copy it starts afresh.

    Args:
        backend: ``auto``, ``gpu``, ``cpu`` or ``reference``.
        threads: How many to use. 0 is all cores.
        adapter: Part of the name of the GPU adapter to use.
        simd: Forces ``portable``, ``neon``, ``avx2`` or ``avx512``.
    """

    def __init__(self, backend: str = "auto", threads: int = 0, adapter: str | None = None, simd: str | None = None):
        if not 0 <= threads <= 1024:
            raise ValueError(f"threads must be from 0 to 1024, not {threads}")
        self._settings = (backend, threads, adapter, simd)
        self._started = (os.getpid(), _native.Engine(*self._settings))

    def __reduce__(self) -> tuple[type[Warper], tuple[Any, ...]]:
        return type(self), self._settings

    @property
    def _engine(self) -> _native.Engine:
        if self._started[0] != os.getpid():
            self._started = (os.getpid(), _native.Engine(*self._settings))
        return self._started[1]

    @overload
    def warp(
        self,
        array: Image,
        matrix: Matrix,
        size: Size = None,
        *,
        convention: str = "opencv",
        inverse: bool = False,
        front: str | None = None,
        out: Array | None = None,
        onto: Image | None = None,
        calibration: Calibrated | None = None,
        fisheye: bool = False,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def warp(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def warp(  # type: ignore[misc]
        self,
        array: Image,
        matrix: Matrix,
        size: Size = None,
        *,
        convention: str = "opencv",
        inverse: bool = False,
        front: str | None = None,
        out: Array | None = None,
        onto: Image | None = None,
        calibration: Calibrated | None = None,
        fisheye: bool = False,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.warp``."""
        map = as_homography(matrix, convention)
        return self._warp(array, map, size, inverse, front, out, onto, calibration, fisheye, return_map, sampling)

    def _warp(
        self,
        array: Image,
        map: _native.Homography,
        size: Size,
        inverse: bool,
        front: str | None,
        out: Array | None,
        onto: Image | None,
        calibration: Calibrated | None,
        fisheye: bool,
        return_map: bool,
        sampling: Sampling,
    ) -> Array | Mapped:
        options: dict[str, Any] = {"size": size, "inverse": inverse or None, "front": front}
        if calibration is not None or fisheye:
            options.update(calibration=calibration, fisheye=fisheye)
        return _one(self._run([array], options, sampling, [out], [map], onto), return_map)

    def warp_many(
        self,
        arrays: Image | Sequence[Image],
        matrices: Sequence[Matrix] | Array,
        size: Size = None,
        *,
        convention: str = "opencv",
        inverse: bool = False,
        front: str | None = None,
        out: Sequence[Array] | Array | None = None,
        **sampling: Unpack[Sampling],
    ) -> list[Array]:
        """See ``quadwarp.warp_many``."""
        maps = [as_homography(matrix, convention) for matrix in matrices]
        many = isinstance(arrays, Sequence) or getattr(arrays, "ndim", 0) == 4
        sources: list[Any] = list(arrays) if many else [arrays] * len(maps)  # type: ignore[arg-type]
        outs: list[Array | None] = [None] * len(maps) if out is None else list(out)
        if not len(sources) == len(outs) == len(maps):
            raise ValueError(f"there are {len(maps)} matrices, {len(sources)} images and {len(outs)} outputs")
        return self._run(sources, {"size": size, "inverse": inverse or None, "front": front}, sampling, outs, maps)[0]

    @overload
    def rectify(
        self,
        array: Image,
        corners: Points,
        size: Size = None,
        *,
        aspect: str | float | Sequence[float] | None = None,
        focal_length: float | None = None,
        out: Array | None = None,
        sort_corners: bool = False,
        calibration: Calibrated | None = None,
        fisheye: bool = False,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def rectify(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def rectify(  # type: ignore[misc]
        self,
        array: Image,
        corners: Points,
        size: Size = None,
        *,
        aspect: str | float | Sequence[float] | None = None,
        focal_length: float | None = None,
        out: Array | None = None,
        sort_corners: bool = False,
        calibration: Calibrated | None = None,
        fisheye: bool = False,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.rectify``."""
        options: dict[str, Any] = {"command": "rectify", "corners": as_points(corners), "size": size, "aspect": aspect}
        options["sort_corners"] = sort_corners or None
        if calibration is not None or fisheye:
            options.update(calibration=calibration, fisheye=fisheye)
        return _one(self._run([array], options, sampling, [out], focal_length=focal_length), return_map)

    @overload
    def place(
        self,
        array: Image,
        corners: Points,
        size: Size = None,
        *,
        onto: Image | None = None,
        out: Array | None = None,
        sort_corners: bool = False,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def place(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def place(  # type: ignore[misc]
        self,
        array: Image,
        corners: Points,
        size: Size = None,
        *,
        onto: Image | None = None,
        out: Array | None = None,
        sort_corners: bool = False,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.place``."""
        options = {
            "command": "place",
            "corners": as_points(corners),
            "size": size,
            "sort_corners": sort_corners or None,
        }
        return _one(self._run([array], options, sampling, [out], onto=onto), return_map)

    @overload
    def tilt(
        self,
        array: Image,
        rotate: float = 0,
        tilt: float = 0,
        *,
        fov: float = 30,
        size: Size = None,
        out: Array | None = None,
        onto: Image | None = None,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def tilt(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def tilt(  # type: ignore[misc]
        self,
        array: Image,
        rotate: float = 0,
        tilt: float = 0,
        *,
        fov: float = 30,
        size: Size = None,
        out: Array | None = None,
        onto: Image | None = None,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.tilt``."""
        options = {"command": "tilt", "rotate": rotate, "tilt": tilt, "fov": fov, "size": size}
        return _one(self._run([array], options, sampling, [out], onto=onto), return_map)

    @overload
    def view(
        self,
        array: Image,
        position: Sequence[float],
        *,
        yaw: float = 0,
        pitch: float = 0,
        roll: float = 0,
        fov: float = 60,
        size: Size = None,
        out: Array | None = None,
        onto: Image | None = None,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def view(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def view(  # type: ignore[misc]
        self,
        array: Image,
        position: Sequence[float],
        *,
        yaw: float = 0,
        pitch: float = 0,
        roll: float = 0,
        fov: float = 60,
        size: Size = None,
        out: Array | None = None,
        onto: Image | None = None,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.view``."""
        pose = {"position": position, "yaw": yaw, "pitch": pitch, "roll": roll}
        options = {"command": "view", **pose, "fov": fov, "size": size}
        return _one(self._run([array], options, sampling, [out], onto=onto), return_map)

    @overload
    def undistort(
        self,
        array: Image,
        calibration: Calibrated,
        size: Size = None,
        camera_matrix: ArrayLike | None = None,
        *,
        fisheye: bool = False,
        out: Array | None = None,
        return_map: Literal[False] = False,
        **sampling: Unpack[Sampling],
    ) -> Array: ...
    @overload
    def undistort(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def undistort(  # type: ignore[misc]
        self,
        array: Image,
        calibration: Calibrated,
        size: Size = None,
        camera_matrix: ArrayLike | None = None,
        *,
        fisheye: bool = False,
        out: Array | None = None,
        return_map: bool = False,
        **sampling: Unpack[Sampling],
    ) -> Array | Mapped:
        """See ``quadwarp.undistort``."""
        known, map = as_calibration(calibration), None
        options = {"command": "undistort", "size": size, "calibration": known, "fisheye": fisheye}
        if camera_matrix is not None:
            height, width = as_pixels(array, sampling.get("channel_axis")).shape[:2]
            options["command"], map = "warp", known.for_size((width, height)).to_camera(camera_matrix)
        return _one(self._run([array], options, sampling, [out], [map]), return_map)

    def remap(
        self,
        array: Image,
        map_x: ArrayLike,
        map_y: ArrayLike | None = None,
        *,
        out: Array | None = None,
        onto: Image | None = None,
        **sampling: Unpack[Sampling],
    ) -> Array:
        """See ``quadwarp.remap``."""
        table = as_table(map_x, map_y, out)
        shape = table[0].shape
        if onto is not None and as_pixels(onto, sampling.get("channel_axis")).shape[:2] != shape:
            raise ValueError(f"onto needs the height and width of the tables, {shape}")
        options = {"size": shape[::-1] if onto is None else None}
        return self._run([array], options, sampling, [out], [_IDENTITY], onto, table=table)[0][0]

    def batch(
        self,
        manifest: Path,
        output: Path = "",
        *,
        resume: bool = False,
        shard: tuple[int, int] = (0, 1),
        max_pixels: int = MAX_PIXELS,
        **defaults: Any,
    ) -> list[dict[str, Any]]:
        """See ``quadwarp.batch``."""
        return self._run_jobs(jobs(manifest, output, defaults), shard, resume, max_pixels)

    def _run_jobs(self, jobs: _native.Jobs, shard: tuple[int, int], resume: bool, limit: int) -> list[dict[str, Any]]:
        if not 0 <= shard[0] < shard[1] < 2**32:
            raise ValueError(f"there is no share {shard[0]} of {shard[1]}: shares count from 0")
        return [json.loads(line) for line in jobs.run(self._engine, (shard[0], shard[1]), resume, limit)]

    def _run(
        self,
        images: Sequence[Image],
        geometry: dict[str, Any],
        sampling: Sampling,
        outs: Sequence[Array | None],
        maps: Sequence[_native.Homography | None] = (None,),
        onto: Image | None = None,
        focal_length: float | None = None,
        table: Table | None = None,
    ) -> tuple[list[Array], _native.Warp | None]:
        """The results, and the warp of the last."""
        if onto is not None and geometry["size"] is not None:
            raise ValueError("give size or onto, not both")
        if not _SAMPLING.issuperset(sampling):
            raise TypeError(f"unexpected keyword argument {min(set(sampling) - _SAMPLING)!r}")
        options = {**geometry, **sampling}
        alpha, limit = options.pop("alpha", "straight"), options.pop("max_pixels", MAX_PIXELS)
        nodata, axis = options.pop("nodata", None), options.pop("channel_axis", None)
        background = None if isinstance(options.get("background"), str) else options.pop("background", None)
        if nodata is not None and (background is not None or options.get("background") is not None):
            raise ValueError("give nodata or background, not both: with nodata, that value is the background")
        canvas = None if onto is None else as_pixels(onto, axis)
        canvas_size = None if canvas is None else (canvas.shape[1], canvas.shape[0])
        is_usual = canvas is None and nodata is None and axis is None and background is None
        tasks, results, copies, last = [], [], [], None
        notes: list[str] = []
        for image, out, map in zip(images, outs, maps, strict=True):
            if image is not last or not tasks:
                last = image
                if is_usual and is_plain(image):
                    source, rgba, values = image, None, None
                else:
                    source = as_pixels(image, axis)
                    notes += doubts(image, source, "none" if nodata is not None else alpha, options, axis)
                    source, rgba, values = routed(source, canvas, background, alpha, nodata)
                like = source if canvas is None else canvas
                native = recipe(options, rgba)
            warp = native.resolve((source.shape[1], source.shape[0]), map, canvas_size, focal_length)
            width, height = warp.size
            if width * height > limit:
                raise ValueError(f"{width} x {height} is more than the limit of {limit} pixels (max_pixels)")
            if canvas is not None and source.dtype != like.dtype:
                raise TypeError(f"onto needs the source's dtype {source.dtype}, not {like.dtype}")
            shape = (height, width, *like.shape[2:])
            if out is None and axis is None:
                result = drawn = np.empty(shape, like.dtype)
            else:
                result, drawn = _result(out, shape, like.dtype, axis)
                if not (is_row_strided(drawn) or (values is not None and is_planar(drawn))):
                    target, drawn = drawn, np.empty(shape, like.dtype)
                    copies.append((target, drawn))
            read = source if out is None else _apart(image, source, out)
            if canvas is not None and drawn is not canvas:
                drawn[...] = canvas
            tasks.append((read, drawn, warp, values))
            results.append(result)
            notes += warp.notes
        self._engine.run(tasks, alpha, canvas is not None, nodata, table)
        for target, drawn in copies:
            target[...] = drawn
        if notes:
            _warn(notes)
        return results, tasks[-1][2] if tasks else None


def _warn(notes: list[str]) -> None:
    """Says each note once, at the line of the user's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=level)


def _one(done: tuple[list[Array], _native.Warp | None], return_map: bool) -> Array | Mapped:
    (result,), warp = done
    return (result, warp.map()) if return_map and warp else result


def _result(out: Array | None, shape: tuple[int, ...], dtype: np.dtype[Any], axis: int | None) -> tuple[Array, Array]:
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


def _apart(given: Image, source: Array, out: Array) -> Array:
    """The source, or a copy of it where its rows lie between those of ``out``."""
    original = given if isinstance(given, np.ndarray) else source
    if not np.may_share_memory(original, out):
        return source
    if np.shares_memory(original, out):
        raise ValueError("out overlaps the source; a warp cannot run in place")
    return source.copy()
