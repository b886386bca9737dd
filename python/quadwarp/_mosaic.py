"""From the arguments of ``mosaic`` to one run of the engine."""

from __future__ import annotations

import os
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
        "return_map": True,
        "sampling": {**keywords, "alpha": "straight", "channel_axis": -1},
    }
    drawn: list[Any] = [
        mosaic(engine, {**plain, "arrays": [it[:, :, c] for it in pairs]}) for c in range(pairs[0].shape[2])
    ]
    both = np.stack([picture for picture, _ in drawn], 0 if axis in (0, -3) else 2)
    result = np.ma.MaskedArray(both[..., 0], both[..., 1] < white / 2)
    stored = stored_in(arguments["out"], result if sources[0].ndim == 3 else result.reshape(drawn[0][0].shape[:2]))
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
    matrices = _one_for_each("matrices", arguments["matrices"], count, False)
    masks = _one_for_each("masks", masks, count, getattr(masks, "ndim", 0) == 2)
    lenses = _one_for_each("calibrations", lenses, count, isinstance(lenses, (str, os.PathLike, _native.Calibration)))

    # Pictures that share a lens share the reading of its file.
    by_lens = {id(lens): lens for lens in lenses}
    shared = {key: Call("warp", {**arguments, "calibration": lens}) for key, lens in by_lens.items()}
    calls = [shared[id(lens)] for lens in lenses]
    axis = calls[0].axis
    sources = [as_pixels(image, axis) for image in images]
    canvas = None if onto is None else as_pixels(onto, axis)
    like = max(sources, key=lambda source: source.shape[2:]) if canvas is None else canvas
    if unlike := [index for index, source in enumerate(sources) if source.dtype != like.dtype]:
        raise TypeError(f"picture {unlike[0]} has the dtype {sources[unlike[0]].dtype}, and the result {like.dtype}")

    maps = [as_homography(matrix, arguments["convention"]) for matrix in matrices]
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
