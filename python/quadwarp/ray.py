"""Warping on a Ray cluster. Install it with ``pip install quadwarp[ray]``.

Ray Data does the scheduling: it starts the actors, and gives the work of one that dies to another.
"""

from __future__ import annotations

import os
from typing import Any, cast

import numpy as np

try:
    import ray.data
except ImportError as error:
    raise ImportError("quadwarp.ray needs Ray: pip install 'quadwarp[ray]'") from error

from . import _native
from ._arrays import as_pixels
from ._values import ARRAY_KEYWORDS, MAX_PIXELS, Array, Path, jobs, recipe
from ._warper import Warper

__all__ = ["run_manifest", "warp_dataset"]

_ROWS_PER_SHARE = 32
_NOT_IN_RECIPE = (*ARRAY_KEYWORDS, "background")
_MAX_SHARES = 4096


def _pool(actors: int | None, num_cpus: float, num_gpus: float) -> dict[str, Any]:
    compute = ray.data.ActorPoolStrategy(size=actors) if actors else ray.data.ActorPoolStrategy()
    return {"compute": compute, "num_cpus": num_cpus, "num_gpus": num_gpus}


def _settings(backend: str | None, num_cpus: float, num_gpus: float) -> tuple[str, int]:
    """An actor uses the cores that it reserved, and no GPU unless it reserved one."""
    return backend or ("gpu" if num_gpus else "cpu"), max(1, int(num_cpus))


def _numbers(cell: Any) -> Any:
    """Ray hands nested lists over as arrays of arrays."""
    return cell if isinstance(cell, str) else np.array([np.asarray(part).tolist() for part in cell], dtype=np.float64)


class _WarpRow:
    def __init__(self, settings: tuple[str, int], columns: tuple[str, str], options: dict[str, Any]):
        self._warper = Warper(*settings)
        self._image, self._output = columns
        self._options = options

    def __call__(self, row: dict[str, Any]) -> dict[str, Any]:
        try:
            return {**row, self._output: np.atleast_3d(self._warp(row)), "error": ""}
        except (ValueError, TypeError, MemoryError) as error:
            return {**row, self._output: np.zeros((0, 0, 0), np.uint8), "error": str(error)}

    def _warp(self, row: dict[str, Any]) -> Array:
        options, image, focal_length = dict(self._options), row[self._image], None
        if isinstance(image, bytes):
            image, focal_length, stated = _native.decode(image, options.get("max_pixels", MAX_PIXELS))
            if options.get("background") is not None:
                stated.pop("nodata", None)
            options = {**stated, **options}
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
        options: Keywords of ``quadwarp.rectify`` and ``quadwarp.warp``, for all rows.
    """
    # A wrong option is the caller's mistake, and must not become an error in every row.
    recipe({name: value for name, value in options.items() if name not in _NOT_IN_RECIPE})
    arguments = (_settings(backend, num_cpus, num_gpus), (image_column, output_column or image_column), options)
    stage: Any = _WarpRow
    return dataset.map(stage, fn_constructor_args=arguments, **_pool(actors, num_cpus, num_gpus))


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
