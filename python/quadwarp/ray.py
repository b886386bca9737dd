"""Warping on a Ray cluster. Install it with ``pip install quadwarp[ray]``.

Ray Data does the scheduling: it starts the actors, and gives the work of one that dies to another.
"""

from __future__ import annotations

import os
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

try:
    import ray.data
except ImportError as error:
    raise ImportError("quadwarp.ray needs Ray: pip install 'quadwarp[ray]'") from error

from . import _native
from ._arrays import as_pixels
from ._calls import warp_batch
from ._values import ARRAY_KEYWORDS, MAX_PIXELS, Array, Path, jobs, recipe
from ._warper import Warper

__all__ = ["run_manifest", "warp_dataset"]

_ROWS_PER_SHARE = 32
_NOT_IN_RECIPE = (*ARRAY_KEYWORDS, "background")
_MAX_SHARES = 4096
_OWN_DTYPE = "_quadwarp_dtype"


def _pool(actors: int | None, num_cpus: float, num_gpus: float) -> dict[str, Any]:
    compute = ray.data.ActorPoolStrategy(size=actors) if actors else ray.data.ActorPoolStrategy()
    return {"compute": compute, "num_cpus": num_cpus, "num_gpus": num_gpus}


def _settings(backend: str | None, num_cpus: float, num_gpus: float) -> tuple[str, int]:
    """An actor uses the cores that it reserved, and no GPU unless it reserved one."""
    return backend or ("gpu" if num_gpus else "cpu"), max(1, int(num_cpus))


def _numbers(cell: Any) -> Any:
    """Ray hands nested lists over as arrays of arrays."""
    return cell if isinstance(cell, str) else np.array([np.asarray(part).tolist() for part in cell], dtype=np.float64)


def _is_empty(cell: Any) -> bool:
    """pandas writes an empty cell as NaN or NA."""
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, (float, np.floating)) and cell != cell)


def _converted(pixels: Array, dtype: np.dtype[Any]) -> Array:
    """The same picture in another type, with the same full scale."""
    if pixels.dtype == dtype or pixels.size == 0:
        return pixels.astype(dtype, copy=False)
    batch = warp_batch(
        [pixels], np.eye(3), pixels.shape[1::-1], dtype=dtype, alpha="none", channel_axis=-1, backend="cpu"
    )
    return cast(Array, batch)[0]  # type: ignore[no-any-return]


def _restore_scale(row: dict[str, Any], column: str) -> dict[str, Any]:
    """Ray gives all the arrays of a block the widest of their types, and does not scale them. This does."""
    pixels, own = row[column], row.pop(_OWN_DTYPE)
    if pixels.dtype != own and pixels.dtype in (np.uint16, np.float16, np.float32):
        row[column] = _converted(pixels.astype(own), pixels.dtype)
    return row


def _as_writable(row: dict[str, Any], column: str) -> list[dict[str, Any]]:
    pixels = row[column]
    return [] if pixels.size == 0 else [{**row, column: pixels[..., 0] if pixels.shape[2:] == (1,) else pixels}]


class _Warped(ray.data.Dataset):
    def write_images(self, path: str, column: str, *arguments: Any, **keywords: Any) -> None:
        """Ray's own, without the rows that failed, and with grey pictures as Pillow takes them."""
        stage: Any = _as_writable
        self.flat_map(stage, fn_args=(column,)).write_images(path, column, *arguments, **keywords)


class _WarpRow:
    def __init__(
        self, settings: tuple[str, int], columns: tuple[str, str], options: dict[str, Any], dtype: np.dtype[Any] | None
    ):
        self._warper = Warper(*settings)
        self._image, self._output = columns
        self._options, self._dtype = options, dtype
        # Ray cannot join blocks of different types, so a row that fails takes that of the last picture seen.
        self._last: np.dtype[Any] = np.dtype(np.uint8)

    def __call__(self, row: dict[str, Any]) -> dict[str, Any]:
        try:
            pixels, error = (
                np.atleast_3d(self._warp({name: cell for name, cell in row.items() if not _is_empty(cell)})),
                "",
            )
            pixels = pixels if self._dtype is None else _converted(pixels, self._dtype)
        except (ValueError, TypeError, MemoryError) as fault:
            pixels, error = np.zeros((0, 0, 0), self._last if self._dtype is None else self._dtype), str(fault)
        own = {_OWN_DTYPE: pixels.dtype.name} if self._dtype is None else {}
        return {**row, self._output: pixels, "error": error, **own}

    def _warp(self, row: dict[str, Any]) -> Array:
        options, image, focal_length = dict(self._options), row.get(self._image), None
        if isinstance(image, bytes):
            image, focal_length, stated = _native.decode(image, options.get("max_pixels", MAX_PIXELS))
            if options.get("background") is not None:
                stated.pop("nodata", None)
            options = {**stated, **options}
        self._last = as_pixels(image, options.get("channel_axis")).dtype
        if row.get("size") is not None:
            options["size"] = row["size"]
        if row.get("corners") is not None:
            options.pop("convention", None)
            result = self._warper.rectify(
                as_pixels(image), _numbers(row["corners"]), focal_length=focal_length, **options
            )
        elif row.get("matrix") is not None:
            options.pop("aspect", None)
            result = self._warper.warp(as_pixels(image), _numbers(row["matrix"]), **options)
        else:
            raise ValueError("the row has neither corners nor a matrix")
        return cast(Array, result)


def warp_dataset(
    dataset: ray.data.Dataset,
    *,
    image_column: str = "image",
    output_column: str | None = None,
    actors: int | None = None,
    num_cpus: float = 1,
    num_gpus: float = 0,
    backend: str | None = None,
    dtype: DTypeLike | None = None,
    **options: Any,
) -> ray.data.Dataset:
    """Adds a stage that flattens each row's ``corners``, or applies its ``matrix``.

    The image is an array, or the bytes of a file. The result is an ``(h, w, c)`` array in
    ``output_column``, by default in the image's place. A new column ``error`` is empty where all
    went well; otherwise it holds the cause, and the result has no pixels.

    Args:
        dataset: Rows with an image, ``corners`` or ``matrix``, and if wanted their own ``size``.
        image_column: The column that holds the images.
        output_column: The column for the results.
        actors: How many to start. By default Ray scales their number.
        num_cpus: The cores for each actor.
        num_gpus: The GPUs for each actor. With any, the backend is ``gpu``.
        backend: Overrides that choice.
        dtype: The type of every result, with full scale kept. Give it where the images differ in depth, since Ray
            cannot join blocks of different types.
        options: Keywords of ``quadwarp.rectify`` and ``quadwarp.warp``, for all rows.
    """
    # A wrong option is the caller's mistake, and must not become an error in every row.
    recipe({name: value for name, value in options.items() if name not in _NOT_IN_RECIPE})
    column, wanted = output_column or image_column, None if dtype is None else np.dtype(dtype)
    if wanted is not None and wanted not in (np.uint8, np.uint16, np.float16, np.float32):
        raise ValueError(f"dtype must be uint8, uint16, float16 or float32, not {wanted}")
    arguments = (_settings(backend, num_cpus, num_gpus), (image_column, column), options, wanted)
    stages: tuple[Any, Any] = (_WarpRow, _restore_scale)
    warped = dataset.map(stages[0], fn_constructor_args=arguments, **_pool(actors, num_cpus, num_gpus))
    if wanted is None:
        # It asks for no core, since the actors may hold them all.
        warped = warped.map(stages[1], fn_args=(column,), num_cpus=0)
    warped.__class__ = _Warped
    return warped


class _RunShare:
    def __init__(
        self, settings: tuple[str, int], paths: tuple[str, str], defaults: dict[str, Any], run: tuple[int, bool, int]
    ):
        self._warper = Warper(*settings)
        self._jobs = jobs(*paths, defaults)
        self._shares, self._resume, self._max_pixels = run

    def __call__(self, row: dict[str, Any]) -> list[dict[str, Any]]:
        reports = self._warper._run_jobs(self._jobs, (int(row["id"]), self._shares), self._resume, self._max_pixels)
        blank = {"line": 0, "input": "", "output": "", "width": 0, "height": 0, "skipped": False, "error": ""}
        return [{name: report.get(name, default) for name, default in blank.items()} for report in reports]


def run_manifest(
    manifest: Path,
    output: Path,
    *,
    resume: bool = False,
    actors: int | None = None,
    num_cpus: float = 1,
    num_gpus: float = 0,
    backend: str | None = None,
    max_pixels: int = MAX_PIXELS,
    **defaults: Any,
) -> ray.data.Dataset:
    """Runs a manifest from files to files, as ``quadwarp batch`` does, and waits for it.

    Every node must see the files under the same paths. The result has a row for each job, with
    ``line``, ``input``, ``output``, ``width``, ``height``, ``skipped`` and ``error``, which is empty
    where all went well. The other arguments are those of ``warp_dataset`` and ``quadwarp.batch``.
    """
    paths = (os.path.abspath(manifest), os.path.abspath(output))
    if defaults.get("onto") is not None:
        defaults["onto"] = os.path.abspath(defaults["onto"])
    rows = len(jobs(*paths, defaults))
    shares = max(1, min(rows, _MAX_SHARES, max(rows // _ROWS_PER_SHARE, 4 * (actors or 4))))
    arguments = (_settings(backend, num_cpus, num_gpus), paths, defaults, (shares, resume, max_pixels))
    stage: Any = _RunShare
    indices = ray.data.range(shares, override_num_blocks=shares)
    reports = indices.flat_map(stage, fn_constructor_args=arguments, **_pool(actors, num_cpus, num_gpus))
    return cast(ray.data.Dataset, reports.materialize())
