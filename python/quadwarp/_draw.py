"""From the arguments of a call to one run of the engine."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from . import _native, _pillow
from ._arrays import (
    Read,
    apart,
    as_mask,
    as_pixels,
    can_be_drawn_in,
    has_reversed_channels,
    implied_alpha,
    output,
    palette_notes,
)
from ._masked import Marking, counts_masks, stored_in
from ._values import ARRAY_KEYWORDS, MAX_PIXELS, Array, Image, Map, Mapped, Table, keywords, recipe

Settings = tuple[str, list[float] | None, float | None, Array | None]

# An image, its ``out``, its map and its ``onto``.
Item = tuple[Image, Array | None, Map | None, Image | None]


@functools.cache
def _names(command: str | None) -> tuple[tuple[str, ...], frozenset[str]]:
    """The options that may be named arguments of a command, and all that may come as further keywords."""
    options = [name for name in keywords(command) if name != "onto"]
    return tuple(dict.fromkeys([*options, "size"])), frozenset([*options, *ARRAY_KEYWORDS])


class Call:
    """The arguments that all the pictures of a call share."""

    __slots__ = ("axis", "fill", "given", "mask", "max_pixels", "nodata", "recipe")

    def __init__(self, command: str | None, arguments: dict[str, Any], further_options: dict[str, Any] | None = None):
        """``further_options`` go to the recipe as they are, whatever the command."""
        (named, accepted), further = _names(command), arguments["sampling"]
        if not accepted.issuperset(further):
            raise TypeError(f"unexpected keyword argument {min(set(further) - accepted)!r}")
        self.given = given = {**arguments, **further} if further else arguments
        options = {name: value for name in named if (value := given.get(name)) is not None}
        options.update({"command": command, **(further_options or {})})
        if isinstance(options.get("corners"), np.ndarray):
            # OpenCV's contours have the shape (n, 1, 2).
            options["corners"] = options["corners"].squeeze().tolist()
        self.nodata: float | None = given.get("nodata")
        self.axis: int | None = given.get("channel_axis")
        self.max_pixels: int = given.get("max_pixels", MAX_PIXELS)
        fill = options.get("background")
        if self.nodata is not None and fill is not None:
            raise ValueError("give nodata or background, not both: with nodata, that value is the background")
        self.fill = (
            None
            if fill is None or isinstance(fill, str)
            else np.ravel(options.pop("background")).astype(float).tolist()
        )
        self.recipe = recipe(options)
        self.mask = self.checked_mask(given.get("mask"))

    def settings(self, tops: Sequence[Read], canvases: Sequence[Read] = (), is_blended: bool = False) -> Settings:
        """What the engine needs to know of these pictures' samples."""
        alpha = self.given.get("alpha")
        if alpha is None:
            alpha = "none" if self.nodata is not None else implied_alpha(tops, canvases, is_blended)
        return alpha, self.fill, self.nodata, self.mask

    def recipe_for(self, image: Image) -> _native.Recipe:
        """The recipe, with what a photo's metadata says of its lens."""
        has_lens = self.given.get("calibration") is not None or "rotations" in self.given
        if not (has_lens and _pillow.is_pillow(image)):
            return self.recipe
        return self.recipe.for_photo(_pillow.orientation(image), _pillow.xmp(image), _pillow.focal_length(image))

    def checked_mask(self, given: Image | None) -> Array | None:
        if given is None:
            return None
        mask = as_mask(given)
        warn(self.recipe.judge_mask(mask))
        return mask

    def allowed_size(self, warp: _native.Warp) -> tuple[int, int]:
        """The size of its output, which must be within ``max_pixels``."""
        width, height = warp.size
        if width * height > self.max_pixels:
            raise ValueError(f"{width} x {height} is more than the limit of {self.max_pixels} pixels (max_pixels)")
        return width, height


def with_nodata(arguments: dict[str, Any], nodata: float) -> dict[str, Any]:
    return {**arguments, "sampling": {**arguments["sampling"], "nodata": nodata}}


def draw(
    engine: _native.Engine,
    command: str | None,
    arguments: dict[str, Any],
    given_items: Iterable[Item],
    table: Table | None = None,
) -> tuple[list[Array], list[_native.Warp]]:
    """Warps each item. Returns results and warps."""
    call, has_canvas = Call(command, arguments), arguments.get("onto") is not None
    given, axis, items = call.given, call.axis, list(given_items)
    pictures = [picture for image, _, _, onto in items for picture in (image, onto)]
    if counts_masks(pictures, given.get("background")):
        marking = Marking(pictures, call.nodata)

        def run(convert: Callable[[Any], Array], nodata: float) -> tuple[list[Array], list[_native.Warp]]:
            plain = {key: convert(it) for key, it in {id(it): it for it in pictures if it is not None}.items()}
            changed: list[Item] = [(plain[id(image)], None, to, plain.get(id(onto))) for image, _, to, onto in items]
            return draw(engine, command, with_nodata(arguments, nodata), changed, table)

        (samples, warps), (gaps, _) = run(marking.samples, marking.nodata), run(marking.gaps, np.nan)
        masked = map(marking.result, samples, gaps)
        return [stored_in(item[1], result) for item, result in zip(items, masked, strict=True)], warps

    work, results, copies, notes, last, tops, canvases, backdrops = [], [], [], [], None, [], [], []
    for image, out, homography, onto in items:
        if image is not last or not work:
            last, source = image, as_pixels(image, axis)
            tops.append((image, source))
            notes += palette_notes(image, given.get("filter"))
        canvas = None if onto is None else as_pixels(onto, axis)
        canvases += [] if canvas is None else [(onto, canvas)]
        canvas_size = None if canvas is None else (canvas.shape[1], canvas.shape[0])
        like = source if canvas is None else canvas
        focal_length = given.get("focal_length")
        if focal_length is None and command == "rectify" and _pillow.is_pillow(image):
            focal_length = _pillow.focal_length(image)
        warp = call.recipe_for(image).resolve((source.shape[1], source.shape[0]), homography, canvas_size, focal_length)
        width, height = call.allowed_size(warp)
        if source.dtype != like.dtype:
            raise TypeError(f"onto needs the source's dtype {source.dtype}, not {like.dtype}")
        result, drawn = output(out, (height, width, *like.shape[2:]), like.dtype, axis)
        read = source if out is None else apart(image, source, out)
        # Only packed pixels can gain or lose alpha on their way.
        is_unlike = source.shape[2:] != like.shape[2:]
        if not can_be_drawn_in(drawn) or (is_unlike and drawn.strides[-1] != drawn.itemsize):
            copies.append((drawn, drawn := np.empty(drawn.shape, like.dtype)))
        if canvas is not None and drawn is not canvas:
            backdrops.append((drawn, canvas))
        work.append((np.ascontiguousarray(read) if is_unlike else read, drawn, warp))
        results.append(result)
        notes += warp.notes
        if table is not None and not table[2]:
            notes += call.recipe.judge_table(*table[:2], source.shape[1::-1])
    settings = call.settings(tops, canvases, has_canvas)
    for drawn, backdrop in backdrops:
        drawn[...] = backdrop
    engine.run(work, settings, has_canvas, table)
    for target, drawn in copies:
        target[...] = drawn
    if notes:
        warn(notes)
    return results, [warp for _, _, warp in work]


def _is_packed(out: Any) -> bool:
    return type(out) is np.ndarray and out.flags.c_contiguous


_KEPT_NAMES = tuple(dict.fromkeys([*_names("warp")[0], *ARRAY_KEYWORDS]))


@functools.lru_cache(maxsize=64, typed=True)
def _call_of(*values: Any, **further: Any) -> Call:
    return Call("warp", {**dict(zip(_KEPT_NAMES, values, strict=True)), "max_pixels": MAX_PIXELS, "sampling": further})


def _kept_call(arguments: dict[str, Any]) -> Call | None:
    """The options of ``warp``, read once for all the calls that repeat them. That is half the time of a small one."""
    further = arguments["sampling"]
    # A file or a mask may change between calls.
    if (
        arguments["calibration"] is not None
        or "mask" in further
        or arguments.get("max_pixels", MAX_PIXELS) != MAX_PIXELS
    ):
        return None
    try:
        return _call_of(*map(arguments.get, _KEPT_NAMES), **further)
    except TypeError:
        # A list cannot be kept. Any other fault is raised again by the usual way.
        return None


def _draw_plain(
    engine: _native.Engine, call: Call, array: Array, out: Array | None, map: _native.Homography | None
) -> tuple[Array, _native.Warp]:
    """What ``draw`` does for one plain array, with no ``onto`` and a contiguous result."""
    # Reversed channels are read as they lie, and swapped in the result. That would reverse a named colour.
    is_swapped = (
        has_reversed_channels(array) and call.axis is None and not isinstance(call.given.get("background"), str)
    )
    source = as_pixels(array[..., ::-1] if is_swapped else array, call.axis)
    warp = call.recipe.resolve((source.shape[1], source.shape[0]), map, None, call.given.get("focal_length"))
    width, height = call.allowed_size(warp)
    result, drawn = output(out, (height, width, *source.shape[2:]), source.dtype, call.axis)
    fill = call.fill[::-1] if is_swapped and call.fill else call.fill
    settings = (call.given.get("alpha") or "none", fill, call.nodata, call.mask)
    engine.run([(source if out is None else apart(array, source, out), drawn, warp)], settings, False, None)
    if is_swapped:
        _native.reverse_channels(result)
    if notes := warp.notes:
        warn(notes)
    return result, warp


def draw_one(
    engine: _native.Engine, command: str, arguments: dict[str, Any], map: _native.Homography | None = None
) -> Array | Mapped:
    """The same for a call with ``array``, ``out`` and ``return_map``."""
    array, out, onto = arguments["array"], arguments["out"], arguments.get("onto")
    is_plain = type(array) is np.ndarray and onto is None and (out is None or _is_packed(out))
    if is_plain and (call := _kept_call(arguments) if command == "warp" else None):
        result, warp = _draw_plain(engine, call, array, out, map)
    elif is_plain and has_reversed_channels(array):
        result, warp = _draw_plain(engine, Call(command, arguments), array, out, map)
    else:
        (result,), (warp,) = draw(engine, command, arguments, [(array, out, map, onto)])
    if arguments.get("return_camera_matrix"):
        if arguments["return_map"]:
            raise ValueError("give return_map or return_camera_matrix, not both")
        return result, np.array(warp.camera_matrix)  # type: ignore[return-value]
    return (result, warp.map()) if arguments.get("return_map") else result


def warn(notes: list[str]) -> None:
    """Says each note once, at the line of the user's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=level)
