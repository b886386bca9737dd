"""The object that keeps threads and a device from call to call."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _mosaic, _native, _tensor
from ._arrays import as_pixels
from ._draw import draw, draw_one
from ._quiet import quieten_mesa
from ._values import (
    MAX_PIXELS,
    Array,
    Batched,
    Calibrated,
    Image,
    Listed,
    Mapped,
    Matrix,
    Morphed,
    Path,
    Points,
    Size,
    as_camera_matrix,
    as_homography,
    as_table,
    check_exists,
    jobs,
    recipe,
)

_IDENTITY = _native.Homography(np.eye(3))


def _one_for_each(images: Any, count: int) -> list[Any]:
    return list(images) if isinstance(images, Sequence) or getattr(images, "ndim", 0) == 4 else [images] * count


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
        quieten_mesa()
        self._settings = (backend, threads, adapter, simd)
        self._started = (os.getpid(), _native.Engine(*self._settings))

    def __reduce__(self) -> tuple[type[Warper], tuple[Any, ...]]:
        return type(self), self._settings

    @property
    def _engine(self) -> _native.Engine:
        if self._started[0] != os.getpid():
            self._started = (os.getpid(), _native.Engine(*self._settings))
        return self._started[1]

    # Each method hands on ``locals()``: its arguments by name.

    def warp(
        self, array: Image, matrix: Matrix, size: Size = None, *, convention: str = "opencv", inverse: bool = False,
        front: str | None = None, out: Array | None = None, onto: Image | None = None,
        calibration: Calibrated | None = None, fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """See ``quadwarp.warp``."""
        return draw_one(self._engine, "warp", locals(), as_homography(matrix, convention))

    def warp_many(
        self, arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Array, size: Size = None, *,
        convention: str = "opencv", inverse: bool = False, front: str | None = None,
        out: Sequence[Array] | Array | None = None, onto: Image | Sequence[Image] | None = None,
        calibration: Calibrated | None = None, fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> list[Array] | Listed:  # fmt: skip
        """Applies many homographies in one call: across the cores, or in shared GPU dispatches.

        ``arrays`` is one image for all the matrices, or a list or 4-D array with one for each, and so is ``onto``.
        ``return_map`` also gives a list of the maps. The other arguments are those of ``warp``.
        For one array as the result, see ``warp_batch``.
        """
        maps = [as_homography(matrix, convention) for matrix in matrices]
        sources, canvases = _one_for_each(arrays, len(maps)), _one_for_each(onto, len(maps))
        outs: list[Array | None] = [None] * len(maps) if out is None else list(out)
        if not len(sources) == len(outs) == len(maps):
            raise ValueError(f"there are {len(maps)} matrices, {len(sources)} images and {len(outs)} outputs")
        if len(canvases) != len(maps):
            raise ValueError(f"there are {len(maps)} matrices, and {len(canvases)} images in onto")
        shape = tuple(getattr(arrays, "shape", ()))
        if len(shape) == 3 and shape[0] == len(maps) and shape[2] > 4 and sampling.get("channel_axis") is None:
            raise ValueError(
                f"the shape {shape} could be {shape[0]} grey pictures (n, h, w), or one picture (h, w, c): "
                "give list(arrays) for the first, or channel_axis=-1 for the second"
            )
        results, warps = draw(self._engine, "warp", locals(), zip(sources, outs, maps, canvases, strict=True))
        return (results, [warp.map() for warp in warps]) if return_map else results

    def warp_batch(
        self, arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Matrix, size: Sequence[int], *,
        dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None,
        layout: str | None = None, reverse_channels: bool = False, convention: str = "opencv", inverse: bool = False,
        front: str | None = None, out: Array | None = None, calibration: Calibrated | None = None,
        fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Batched:  # fmt: skip
        """Warps each picture into its place in one contiguous array, as a model takes it.

        Args:
            arrays: A list of pictures, which may differ in size, or an array whose first axis counts them.
                ``channel_axis`` describes one of them.
            matrices: One for each picture, or one for all.
            size: The ``(width, height)`` of every result.
            dtype: ``uint8``, ``uint16``, ``float16``, ``float32``, or the pictures' own. Full scale is kept, so 255
                becomes 1.0. By default it is theirs, or ``float32`` with ``mean`` or ``std``.
            mean, std: One number, or one for each channel. The result is (sample / full scale - mean) / std, with no
                rounding or clamping before that.
            layout: ``nhwc`` or ``nchw``. By default each result has its axes as the pictures do, and so a stack of
                masks stays ``(n, h, w)``.
            reverse_channels: Store BGR as RGB, or RGB as BGR; a fourth channel stays last. ``mean`` and ``std`` are
                in the result's order, and ``background`` is in the pictures'.
            out: A contiguous array to fill and return.
            return_map: Also return a list with each picture's ``Homography``.

        The other keywords are those of ``warp``.
        """
        return _tensor.warp_batch(self._engine, locals())

    def crops(
        self, array: Image, quads: ArrayLike, size: Sequence[int], keep_aspect: bool | str = False, *,
        dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None,
        layout: str | None = None, reverse_channels: bool = False, out: Array | None = None, sort_corners: bool = False,
        calibration: Calibrated | None = None, fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Batched:  # fmt: skip
        """Flattens many quads of one picture into one contiguous array.

        ``quads`` has the shape ``(n, 4, 2)``, with corners as for ``rectify``. With ``keep_aspect``, each keeps its
        shape and fits the size: at the top left, or with ``"center"`` in the middle. The rest is background.
        The keywords are those of ``warp_batch``.
        """
        return _tensor.crops(self._engine, locals())

    def mosaic(
        self, arrays: Sequence[Image] | Array, matrices: Sequence[Matrix] | Array | None = None, size: Size = "fit", *,
        rotations: ArrayLike | None = None, fov: float | Sequence[float] | None = None, projection: str | None = None,
        masks: Sequence[Image | None] | Array | None = None,
        calibrations: Sequence[Calibrated | None] | Calibrated | None = None, convention: str = "opencv",
        inverse: bool = False, front: str | None = None, out: Array | None = None, onto: Image | None = None,
        fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Batched:  # fmt: skip
        """Blends many pictures into one. Where they overlap, the result is their mean, weighted by ``feather``.

        Args:
            arrays: The pictures, of one type. They may differ in size. Types that images lack are blended as floats.
            matrices: For each, its map to the canvas. With a calibration, it starts from the undistorted picture.
            rotations: In place of those, for a panorama: where each camera points. That is ``(yaw, pitch, roll)``, to
                the right, then up, then leaning right; or the 3 x 3 matrix from the camera to the world.
            fov: In place of a calibration: the vertical field of view of each, or of all. With ``fisheye`` it is that
                of the picture's circle. A Pillow image's EXIF may give it.
            projection: ``flat``, ``cylindrical`` or ``equirectangular``. With a size, the last two span 360 degrees.
            size: ``"fit"`` holds them all, and ``"inside"`` is the largest rectangle with no background. Both shift
                the canvas, and ``(width, height)`` does not. ``(width, None)`` scales the canvas that fits.
            masks: For each, ``None`` or a mask of the canvas's size.
            calibrations: For each, ``None`` or its lens; or one for all.
            return_map: Also return a list with each picture's ``Homography`` to the result.

        ``feather`` is half of each picture's shorter side by default. The other keywords are those of ``warp``.
        """
        return _mosaic.mosaic(self._engine, locals())

    def morph(
        self, array: Image, source: ArrayLike | _native.Spline, output: ArrayLike | None = None, size: Size = None, *,
        convention: str = "edges", out: Array | None = None, onto: Image | None = None, return_map: bool = False,
        **sampling: Any,
    ) -> Array | Morphed:  # fmt: skip
        """Bends the picture by the thin-plate spline that takes each ``source`` point to its ``output`` point.

        There may be 3 to 2,000 pairs, in two arrays of the shape ``(n, 2)``. A ``Spline`` may stand for both.
        With the ``convention`` ``"opencv"``, their pixel centres lie on whole numbers, as in scikit-image too.
        ``return_map`` also gives the ``Spline``, with any shift to fit. The other keywords are those of ``warp``.
        """
        if isinstance(source, _native.Spline) and output is None:
            spline = source
        elif isinstance(source, _native.Spline) or output is None:
            raise TypeError("morph takes source and output points, or one Spline and size as a keyword")
        else:
            spline = _native.Spline(source, output, convention)
        arguments = {"size": size, "onto": onto, "sampling": sampling}
        (result,), (warp,) = draw(self._engine, None, arguments, [(array, out, spline, onto)])
        return (result, warp.spline(spline)) if return_map else result

    def rectify(
        self, array: Image, corners: Points, size: Size = None, *, aspect: str | float | Sequence[float] | None = None,
        focal_length: float | None = None, out: Array | None = None, sort_corners: bool = False,
        calibration: Calibrated | None = None, fisheye: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """Flattens the quad at ``corners``: top left, top right, bottom right, bottom left.

        With ``sort_corners`` they may be in any order, and the most level side goes on top.
        Without ``size`` the result has the object's true shape, or ``aspect``: ``"a4"``, ``"letter"``
        or width over height. The photo's 35 mm equivalent ``focal_length`` makes that shape surer, and
        a ``calibration`` more so. The corners are those on the photo as it was taken.
        The other keywords are those of ``warp``.
        """
        return draw_one(self._engine, "rectify", locals())

    def place(
        self, array: Image, corners: Points, size: Size = None, *, onto: Image | None = None, out: Array | None = None,
        sort_corners: bool = False, return_map: bool = False, **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """Puts the source on the quad at ``corners``, in an output that fits it or has ``size``.

        ``sort_corners`` is as for ``rectify``. The other keywords are those of ``warp``.
        """
        return draw_one(self._engine, "place", locals())

    def tilt(
        self, array: Image, rotate: float = 0, tilt: float = 0, *, fov: float = 30, size: Size = None,
        out: Array | None = None, onto: Image | None = None, return_map: bool = False, **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """Turns the source anticlockwise by ``rotate``, then brings its top edge nearer by ``tilt``.

        ``size`` is ``"square"`` by default, ``"fit"`` or a size. The other keywords are those of ``warp``.
        """
        return draw_one(self._engine, "tilt", locals())

    def view(
        self, array: Image, position: Sequence[float], *, yaw: float = 0, pitch: float = 0, roll: float = 0,
        fov: float = 60, size: Size = None, out: Array | None = None, onto: Image | None = None,
        return_map: bool = False, **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """Looks at the source from ``position``, in pixels from its centre, with y up and z towards you.

        The other keywords are those of ``warp``.
        """
        return draw_one(self._engine, "view", locals())

    def undistort(
        self, array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *,
        fisheye: bool = False, out: Array | None = None, return_map: bool = False, return_camera_matrix: bool = False,
        **sampling: Any,
    ) -> Array | Mapped:  # fmt: skip
        """Takes a lens out, by a ``Calibration``, its file, or ``"equirectangular"`` for a panorama.

        Args:
            size: The source's by default. ``"fit"`` holds all of it, and ``"inside"`` has no background.
            camera_matrix: The output's. By default it is the photo's.
            zoom, fov: In place of that, a factor on the focal length, or the angle that the height spans. With a
                size, the axis then meets the output's centre.
            yaw, pitch, roll: Turn the view right, then up, and then lean it right.
            projection: ``cylindrical`` or ``equirectangular`` makes a panorama of it. With a size, that spans 360
                degrees; by default it keeps the source's scale.
            camera, rectified: Choose one camera of the file, and apply its stereo rectification.
            return_camera_matrix: Return the result and its camera matrix, with any shift to fit.

        The other keywords are those of ``warp``.
        """
        check_exists(calibration)
        camera_matrix = as_camera_matrix(camera_matrix)
        return draw_one(self._engine, "undistort", locals())

    def distort(
        self, array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *,
        fisheye: bool = False, out: Array | None = None, **sampling: Any,
    ) -> Array:  # fmt: skip
        """Puts a lens in, and so undoes ``undistort``.

        The source has the calibration's camera matrix, or that times ``zoom``, or ``camera_matrix``. With the last, the
        result has the calibration's size by default. The other keywords are those of ``warp``.
        """
        check_exists(calibration)
        camera_matrix = as_camera_matrix(camera_matrix)
        return draw(self._engine, "distort", locals(), [(array, out, None, None)])[0][0]

    def remap(
        self, array: Image, map_x: ArrayLike, map_y: ArrayLike | None = None, *, out: Array | None = None,
        onto: Image | None = None, size: Sequence[int | None] | None = None, relative: bool = False, **sampling: Any,
    ) -> Array:  # fmt: skip
        """Samples the source where two tables say, as ``cv2.remap`` does, and anti-aliases.

        The tables have the output's shape ``(h, w)``, with pixel centres on integers. ``map_x`` alone
        may hold both, in the shape ``(h, w, 2)``. OpenCV's fixed-point pair is taken too. NaN shows the background.
        With ``relative`` they hold each pixel's offset, as optical flow does.

        With another ``size`` the tables are a mesh, whose outer nodes lie on the output's corner pixels.
        The keywords are those of ``warp``.
        """
        table = (*as_table(map_x, map_y, out), bool(relative), None)
        shape = table[0].shape
        if isinstance(size, str):
            raise ValueError(f"remap takes a size like (1280, 720), not {size!r}")
        if size is not None:
            shape = recipe({"size": size}).resolve((shape[1], shape[0]), _IDENTITY, None, None).size[::-1]
        if onto is not None and as_pixels(onto, sampling.get("channel_axis")).shape[:2] != shape:
            raise ValueError(f"onto needs the height and width of the tables, or of size: {shape}")
        arguments = {"size": shape[::-1] if onto is None else None, "onto": onto, "sampling": sampling}
        return draw(self._engine, None, arguments, [(array, out, _IDENTITY, onto)], table)[0][0]

    def batch(
        self, manifest: Path, output: Path = "", *, resume: bool = False, shard: tuple[int, int] = (0, 1),
        max_pixels: int = MAX_PIXELS, **defaults: Any,
    ) -> list[dict[str, Any]]:  # fmt: skip
        """Runs a manifest from files to files, as ``quadwarp batch`` does.

        ``defaults`` are the command line's options, for rows that leave them out. The result has the
        fields of ``--json`` for each job; one that failed has ``error``.
        """
        return self._run_jobs(jobs(manifest, output, defaults), shard, resume, max_pixels)

    def _run_jobs(self, jobs: _native.Jobs, shard: tuple[int, int], resume: bool, limit: int) -> list[dict[str, Any]]:
        if not 0 <= shard[0] < shard[1] < 2**32:
            raise ValueError(f"there is no share {shard[0]} of {shard[1]}: shares count from 0")
        return [json.loads(line) for line in jobs.run(self._engine, (shard[0], shard[1]), resume, limit)]
