"""From the arguments of ``warp_batch`` or ``crops`` to one array."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arrays import apart, as_array, as_pixels, palette_notes
from ._draw import Call, warn, with_nodata
from ._masked import Marking, counts_masks, stored_in
from ._values import Array, Batched, as_homography

_LAYOUTS = ("nhwc", "nchw")


def _pictures(arrays: Any, count: int | None, axis: int | None) -> tuple[list[Any], Array | None]:
    """The pictures of a list or a stack, and the stack. ``count`` is that of the matrices."""
    if isinstance(arrays, Sequence):
        return list(arrays), None
    stack = arrays if isinstance(arrays, np.ndarray) else as_array(arrays)
    shape, advice = stack.shape, "for many warps of one picture, give [picture] * n, or use crops"
    if stack.ndim not in (3, 4):
        raise ValueError(f"a stack has the shape (n, h, w), (n, h, w, c) or (n, c, h, w), not {shape}; {advice}")
    if stack.ndim == 3 and shape[2] <= 4 and axis is None:
        raise ValueError(
            f"the shape {shape} could be one picture (h, w, c), or {shape[0]} grey ones (n, h, w); {advice}; "
            "for grey ones, give channel_axis=-1"
        )
    if count not in (None, len(stack)):
        raise ValueError(
            f"there are {count} matrices, but the first axis of {shape} counts {len(stack)} pictures; {advice}"
        )
    if stack.ndim == 4 and axis is None and (shape[1] <= 4 or shape[1] <= shape[3]):
        raise ValueError(
            f"the shape {shape} could be (n, c, h, w) or (n, h, w, c): "
            "give channel_axis=0 for the first, or -1 for the second"
        )
    return list(stack), stack


def _of_masked(
    run: Callable[[dict[str, Any]], Any], call: Call, arguments: dict[str, Any], name: str
) -> Array | Batched:
    """Runs a call whose argument of this name is a masked array, or a list with such."""
    given = arguments[name]
    marking = Marking(given if isinstance(given, Sequence) else [given], call.nodata)

    def plain(convert: Callable[[Any], Array]) -> Any:
        return [convert(image) for image in given] if isinstance(given, Sequence) else convert(given)

    out = arguments["out"]
    dtype = out.dtype if arguments["dtype"] is None and isinstance(out, np.ndarray) else arguments["dtype"]
    of_samples = {name: plain(marking.samples), "dtype": dtype, "out": None, "return_map": True}
    samples, maps = run({**with_nodata(arguments, marking.nodata), **of_samples})
    unscaled = {"dtype": None, "mean": None, "std": None, "out": None, "return_map": False}
    gaps = run({**with_nodata(arguments, np.nan), name: plain(marking.gaps), **unscaled})
    has_own_type = dtype is None and arguments["mean"] is None and arguments["std"] is None
    result = stored_in(out, marking.result(samples, gaps, has_own_type))
    return (result, maps) if arguments["return_map"] else result


def warp_batch(engine: _native.Engine, arguments: dict[str, Any]) -> Array | Batched:
    call, matrices, convention = Call("warp", arguments), arguments["matrices"], arguments["convention"]
    is_one = isinstance(matrices, _native.Homography) or (len(matrices) in (2, 3) and np.shape(matrices[0]) == (3,))
    images, stack = _pictures(arguments["arrays"], None if is_one else len(matrices), call.axis)
    if counts_masks(images, call.given.get("background")):
        return _of_masked(lambda plain: warp_batch(engine, plain), call, arguments, "arrays")
    maps = (
        [as_homography(matrices, convention)] * len(images)
        if is_one
        else [as_homography(it, convention) for it in matrices]
    )
    if len(maps) != len(images):
        raise ValueError(f"there are {len(maps)} matrices and {len(images)} pictures")
    sources = [as_pixels(image, call.axis) for image in images]
    if not sources and stack is None:
        raise ValueError("an empty list does not tell the channels; give an array of the shape (0, h, w, c)")
    like = sources[0] if sources or stack is None else as_pixels(np.empty(stack.shape[1:], stack.dtype), call.axis)
    pictures = zip(images, sources, maps, strict=True)
    warps = _native.Warps.of_maps([(call.recipe_for(image), it.shape[1::-1], map) for image, it, map in pictures])
    return _draw(engine, call, warps, list(zip(images, sources, strict=True)), (len(images), like))


def crops(engine: _native.Engine, arguments: dict[str, Any]) -> Array | Batched:
    call, image = Call("rectify", arguments), arguments["array"]
    if counts_masks([image], call.given.get("background")):
        return _of_masked(lambda plain: crops(engine, plain), call, arguments, "array")
    source, quads = as_pixels(image, call.axis), np.asarray(arguments["quads"], np.float64)
    if quads.shape[1:] == (4,):
        raise ValueError(
            f"the shape {quads.shape} could be boxes of x0, y0, x1, y1 or of x, y, width, height; "
            "give their corners, in the shape (n, 4, 2), as boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]] does for the first"
        )
    if quads.shape != (0,) and quads.shape[1:] not in ((4, 2), (4, 1, 2), (8,)):
        raise ValueError(f"quads need the shape (n, 4, 2), not {quads.shape}")
    rows = np.ascontiguousarray(quads).reshape(-1, 8)
    keep = arguments["keep_aspect"]
    if isinstance(keep, str) and keep not in ("center", "centre"):
        raise ValueError(f'keep_aspect must be True, False or "center", not {keep!r}')
    warps = _native.Warps.of_quads(call.recipe_for(image), source.shape[1::-1], rows, bool(keep), isinstance(keep, str))
    return _draw(engine, call, warps, [(image, source)], (len(rows), source))


def _dtype(given: dict[str, Any], sources: list[Array]) -> np.dtype[Any]:
    if given["dtype"] is not None:
        is_torch = type(given["dtype"]).__module__ == "torch"
        return np.dtype(str(given["dtype"]).removeprefix("torch.") if is_torch else given["dtype"])
    if isinstance(given["out"], np.ndarray):
        name: str = given["out"].dtype.name
        return np.dtype(name)
    if given["mean"] is not None or given["std"] is not None:
        return np.dtype(np.float32)
    if len(kinds := {source.dtype for source in sources}) > 1:
        raise TypeError(
            f"the pictures have the dtypes {', '.join(sorted(map(str, kinds)))}; give the dtype of the result"
        )
    return sources[0].dtype


def _output(call: Call, count: int, like: Array, dtype: np.dtype[Any]) -> tuple[Array, Array, str]:
    """The array to return, a view of it with four axes, and their order."""
    given, size, out = call.given["layout"], call.given["size"], call.given["out"]
    layout = _LAYOUTS[call.axis in (0, -3)] if given is None else str(given).lower()
    if layout not in _LAYOUTS:
        raise ValueError(f'layout must be "nhwc" or "nchw", not {given!r}')
    if size is None or isinstance(size, str):
        raise ValueError(f"a batch has one size for all its pictures: give (width, height), not {size!r}")
    (width, height), channels = map(int, size), like.shape[2] if like.ndim == 3 else 1
    if count * width * height > call.max_pixels:
        raise ValueError(
            f"{count} x {width} x {height} is more than the limit of {call.max_pixels} pixels (max_pixels)"
        )
    shape = (count, height, width, channels) if layout == "nhwc" else (count, channels, height, width)
    shown = (count, height, width) if like.ndim == 2 and given is None else shape
    if out is None:
        out = np.empty(shown, dtype)
    elif not isinstance(out, np.ndarray) or out.dtype != dtype:
        raise TypeError(f"out must be a NumPy array of {dtype}, not {getattr(out, 'dtype', type(out).__name__)}")
    elif out.shape not in (shape, shown) or not (out.flags.writeable and out.flags.c_contiguous):
        raise ValueError(f"out must be writable and contiguous, with the shape {shown}, not {out.shape}")
    return out, out.reshape(shape), layout


def _draw(
    engine: _native.Engine, call: Call, warps: _native.Warps, pairs: list[tuple[Any, Array]], batch: tuple[int, Array]
) -> Array | Batched:
    """``pairs`` has each picture as given and as read. ``batch`` is the count, and a picture like the rest."""
    (count, like), given = batch, call.given
    result, drawn, layout = _output(call, count, like, _dtype(given, [like, *(source for _, source in pairs)]))
    sources = [source if given["out"] is None else apart(image, source, result) for image, source in pairs]
    mean, std = (
        None if given[name] is None else np.ravel(given[name]).astype(float).tolist() for name in ("mean", "std")
    )
    warps.draw(engine, sources, drawn, (layout, mean, std, bool(given["reverse_channels"])), call.settings(pairs))
    warn([*(note for image, _ in pairs for note in palette_notes(image, given.get("filter"))), *warps.notes])
    return (result, warps.maps()) if given["return_map"] else result
