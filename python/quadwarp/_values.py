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


class Tensor(Protocol):
    """A CPU tensor of PyTorch, JAX or the like."""

    def __dlpack__(self) -> Any: ...


Image = Array | PillowImage | Tensor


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
    nodata: float | None
    channel_axis: int | None


MAX_PIXELS = 1_000_000_000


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


def recipe(options: Mapping[str, Any], color: Sequence[float] | None = None) -> _native.Recipe:
    """Options that are ``None`` keep their defaults. ``color`` is red, green, blue and alpha for the background."""
    return _native.Recipe(options, _text, color)


def jobs(manifest: Path, output: Path, defaults: Mapping[str, Any]) -> _native.Jobs:
    return _native.Jobs(manifest, output, dict(defaults), _text)
