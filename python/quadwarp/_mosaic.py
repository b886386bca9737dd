"""From the arguments of ``mosaic`` to one run of the engine."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._arrays import as_pixels, output, palette_notes
from ._draw import Call, warn
from ._masked import counts_masks, is_masked, stored_in
from ._values import Array, Batched, as_homography


def _one_for_each(name: str, given: Any, count: int, is_one: bool) -> list[Any]:
    values = [given] * count if given is None or is_one else list(given)
    if len(values) != count:
        raise ValueError(f"there are {count} pictures, and {len(values)} {name}")
    return values


Placed = tuple[list[Call], Sequence[_native.Homography | None]]


def _of_matrices(arguments: dict[str, Any], lenses: list[Any]) -> Placed:
    is_flat = str(arguments["projection"] or "flat").lower() == "flat"
    if arguments["rotations"] is not None or arguments["fov"] is not None or not is_flat:
        raise ValueError("a panorama's pictures are placed by rotations, with fov or calibrations, and not by matrices")
    matrices = _one_for_each("matrices", arguments["matrices"], len(lenses), False)
    # Pictures that share a lens share the reading of its file.
    by_lens = {id(lens): lens for lens in lenses}
    shared = {key: Call("warp", {**arguments, "calibration": lens}) for key, lens in by_lens.items()}
    return [shared[id(lens)] for lens in lenses], [as_homography(it, arguments["convention"]) for it in matrices]


def _direction(rotation: Any) -> dict[str, Any]:
    """The options that point one camera."""
    numbers = np.asarray(rotation, float)
    if numbers.shape == (3, 3):
        return {"rotation": numbers.ravel().tolist()}
    if numbers.shape != (3,):
        raise ValueError(
            f"each picture's rotation is (yaw, pitch, roll) or a 3 x 3 matrix, not of the shape {numbers.shape}"
        )
    return dict(zip(("yaw", "pitch", "roll"), numbers.tolist(), strict=True))


def _of_cameras(arguments: dict[str, Any], lenses: list[Any]) -> Placed:
    if arguments["rotations"] is None:
        raise TypeError("mosaic needs matrices, or for a panorama rotations")
    if arguments["inverse"] or arguments["front"] is not None:
        raise ValueError("inverse and front are for matrices; a rotation leads from the camera to the world")
    rotations = _one_for_each("rotations", arguments["rotations"], len(lenses), False)
    fovs = _one_for_each("values of fov", arguments["fov"], len(lenses), np.isscalar(arguments["fov"]))
    shared = {"command": None, "projection": arguments["projection"] or "flat"}
    calls = [
        Call("warp", {**arguments, "calibration": lens}, {**shared, "fov": fov, **_direction(rotation)})
        for lens, fov, rotation in zip(lenses, fovs, rotations, strict=True)
    ]
    return calls, [None] * len(calls)


def _of_masked(engine: _native.Engine, arguments: dict[str, Any], images: list[Any]) -> Array | Batched:
    """Blends each channel alone, with its mask as its alpha. The result is masked where that ends under a half."""
    keywords = arguments["sampling"]
    if arguments["onto"] is not None:
        raise ValueError("a mosaic of masked arrays takes no onto, since its result is masked")
    axis = keywords.get("channel_axis")
    sources = [as_pixels(image, axis) for image in images]
    gaps = [as_pixels(np.ma.getmaskarray(it), axis) if is_masked(it) else False for it in images]
    if len({source.shape[2:] for source in sources}) > 1:
        raise ValueError("masked pictures need the same channels")
    white = np.iinfo(sources[0].dtype).max if sources[0].dtype.kind in "iu" else 1
    pairs = [
        np.where(np.asarray(gap)[..., None], 0, np.stack([it, np.full_like(it, white)], -1)).reshape(
            *it.shape[:2], -1, 2
        )
        for it, gap in zip(sources, gaps, strict=True)
    ]
    plain = {
        **arguments,
        "out": None,
        "sampling": {**keywords, "alpha": "straight", "channel_axis": -1},
    }
    drawn: list[Any] = [
        mosaic(engine, {**plain, "arrays": [it[:, :, c] for it in pairs]}) for c in range(pairs[0].shape[2])
    ]
    pictures = [it[0] for it in drawn] if arguments["return_map"] else drawn
    both = np.stack(pictures, 0 if axis in (0, -3) else 2)
    result = np.ma.MaskedArray(both[..., 0], both[..., 1] < white / 2)
    stored = stored_in(arguments["out"], result if sources[0].ndim == 3 else result.reshape(pictures[0].shape[:2]))
    return (stored, drawn[0][1]) if arguments["return_map"] else stored


def mosaic(engine: _native.Engine, arguments: dict[str, Any]) -> Array | Batched:
    images, keywords, onto = list(arguments["arrays"]), arguments["sampling"], arguments["onto"]
    count, masks, lenses = len(images), arguments["masks"], arguments["calibrations"]
    if not images:
        raise ValueError("the mosaic has no pictures")
    if counts_masks([*images, onto], keywords.get("background")):
        return _of_masked(engine, arguments, images)
    if misplaced := {"mask", "calibration", "nodata"} & {name for name in keywords if keywords[name] is not None}:
        raise TypeError(f"mosaic takes masks and calibrations, with one for each picture, and no {min(misplaced)}")
    if onto is not None and isinstance(arguments["size"], str) and arguments["size"] == "fit":
        # That is the default, and so no size that was asked for.
        arguments = {**arguments, "size": None}
    masks = _one_for_each("masks", masks, count, getattr(masks, "ndim", 0) == 2)
    lenses = _one_for_each("calibrations", lenses, count, isinstance(lenses, (str, os.PathLike, _native.Calibration)))
    calls, maps = (_of_cameras if arguments["matrices"] is None else _of_matrices)(arguments, lenses)
    axis = calls[0].axis
    sources = [as_pixels(image, axis) for image in images]
    canvas = None if onto is None else as_pixels(onto, axis)
    like = max(sources, key=lambda source: source.shape[2:]) if canvas is None else canvas
    if unlike := [index for index, source in enumerate(sources) if source.dtype != like.dtype]:
        raise TypeError(f"picture {unlike[0]} has the dtype {sources[unlike[0]].dtype}, and the result {like.dtype}")

    pictures = [
        (call.recipe_for(image), map, (it.shape[1], it.shape[0]))
        for call, map, image, it in zip(calls, maps, images, sources, strict=True)
    ]
    warps = _native.resolve_mosaic(pictures, None if canvas is None else (canvas.shape[1], canvas.shape[0]))
    width, height = calls[0].allowed_size(warps[0])
    result, target = output(arguments["out"], (height, width, *like.shape[2:]), like.dtype, axis)
    drawn = target if target.flags.c_contiguous else np.empty(target.shape, target.dtype)

    notes = [f"picture {index}: {note}" for index, warp in enumerate(warps) for note in warp.notes]
    notes += [note for image in images for note in palette_notes(image, keywords.get("filter"))]
    settings = calls[0].settings(
        list(zip(images, sources, strict=True)), [] if canvas is None else [(onto, canvas)], True
    )
    layers = [
        (source, warp, calls[0].checked_mask(mask)) for source, warp, mask in zip(sources, warps, masks, strict=True)
    ]
    if canvas is not None and drawn is not canvas:
        drawn[...] = canvas
    _native.draw_mosaic(engine, layers, drawn, settings, canvas is not None)
    if drawn is not target:
        target[...] = drawn
    warn(notes)
    return (result, [warp.map() for warp in warps]) if arguments["return_map"] else result
