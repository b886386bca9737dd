"""How often a dispatch goes round each loop of its shader, and so how many instructions its waves run.

Each function repeats the loop bounds of one file of shaders/. A wave runs a loop as long as any invocation does.
Both sides of a branch count, except for the tails of a staged row. Walks are in walks.py.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import walks
from listing import WAVE, Loop
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

# `Parameters` of src/gpu/shader/parameters.rs, as far as it is needed.
TILE = np.dtype(
    {
        "names": ["rows", "lines", "bounds", "pixel", "axis_limits", "size", "rows_per_invocation", "entries"],
        "formats": ["(3,4)f4", "(5,4)f4", "(2,2)f4", "2f4", "2f4", "2u4", "u4", "u4"],
        "offsets": [0, 48, 128, 160, 168, 176, 196, 252],
        "itemsize": 256,
    }
)

# The columns and rows that a workgroup draws in one round, and its invocations.
GROUPS = {
    "Fill": (32, 8, 64),
    "Interior": (32, 8, 64),
    "Halve": (16, 8, 128),
    "Staged": (16, 8, 128),
}
USUAL_GROUP = (8, 8, 64)


@dataclass
class Dispatch:
    kind: str
    radius: int
    at_border: bool
    # The texels that workgroup memory holds.
    capacity: int
    groups: int
    tiles: NDArray[Any]


@dataclass
class Footprints:
    """Those of footprint.wgsl. The last two axes of each array are a tile's workgroups, and their invocations."""

    centre: Floats
    reach: Floats
    steps: Floats
    is_drawn: NDArray[np.bool_]


def _footprints(tile: Any, dispatch: Dispatch) -> Footprints:
    (columns, rows, invocations), (width, height) = GROUPS.get(dispatch.kind, USUAL_GROUP), tile["size"].tolist()
    across, down = math.ceil(width / columns), math.ceil(height / rows)
    grid = np.mgrid[: down * rows, : across * columns].reshape(2, down, rows, across, columns)
    y, x = grid.swapaxes(2, 3).reshape(2, -1, invocations)
    point = np.stack([np.minimum(x, width - 1), np.minimum(y, height - 1), np.ones_like(x)]).astype(np.float32)
    matrix, pixel = tile["rows"][:, :3], tile["pixel"][:, None, None]
    mapped = np.tensordot(matrix, point, 1)
    centre, is_drawn = mapped[:2] / mapped[2], (x < width) & (y < height)
    du, dv = (
        (matrix[i, :2, None, None] - centre[i] * matrix[2, :2, None, None]) / mapped[2] * pixel[i] for i in (0, 1)
    )
    if dispatch.at_border:
        centre = centre.clip(*tile["bounds"][..., None, None])
        is_drawn &= (np.tensordot(tile["lines"][:, :3], point, 1) > 0).all(0)

    deviator = np.stack([(du * du - dv * dv).sum(0) / 2, (du * dv).sum(0)])
    spread = np.hypot(*deviator).clip(1e-15)
    major, (least, most) = np.sqrt((du * du + dv * dv).sum(0) / 2 + spread), tile["axis_limits"]
    long = major.clip(least, most)
    short = np.minimum(np.maximum(abs(du[0] * dv[1] - du[1] * dv[0]) / major, (long / 64).clip(least)), long)
    mean, gap = (long + short) / 2, deviator * ((long - short) / 2 / spread)
    steps = np.array([[mean - gap[0], -gap[1]], [-gap[1], mean + gap[0]]]) * (pixel / (long * short))[:, None]
    reach = (mean + np.stack([gap[0], -gap[0]]) + abs(gap[1])) * dispatch.radius / pixel
    return Footprints(centre, reach, steps, is_drawn)


def _runs(shapes: Footprints) -> Floats:
    return 1 / np.where(abs(shapes.steps[0]) < 1e-9, 1e-9, shapes.steps[0])


def _longest(trips: Floats) -> Floats:
    """The trips of each wave."""
    return np.asarray(trips.reshape(len(trips), -1, WAVE).max(2))


def _direct(rows: Loop, shapes: Footprints, is_drawn: NDArray[np.bool_], radius: int) -> float:
    """`filtered` of footprint.wgsl."""
    (taps,), (x, y), runs = rows.inner, shapes.centre, _runs(shapes)
    row, total = np.ceil(y - shapes.reach[1]), 0.0
    while (is_busy := is_drawn & (row < y + shapes.reach[1])).any():
        middles = x - shapes.steps[1] * (row - y) * runs
        count = np.ceil((middles + abs(runs) * radius).min(0)) - np.ceil((middles - abs(runs) * radius).max(0))
        total += rows.own * _longest(is_busy).sum() + taps.own * _longest(np.ceil(count / 3).clip(0) * is_busy).sum()
        row += 1
    return total


def _staged(turn: Loop, shapes: Footprints, dispatch: Dispatch) -> float:
    """The loops within one round of draw_staged.wgsl."""
    (slices, fallback), is_drawn = turn.inner, shapes.is_drawn
    staging, rows = slices.inner
    (four,), (two, one) = rows.inner, rows.optional[-2:]
    first, end = np.ceil(shapes.centre - shapes.reach), np.ceil(shapes.centre + shapes.reach)
    corner = np.where(is_drawn, first, 1e9).min(2)
    width, height = (np.where(is_drawn, end, -1e9).max(2) - corner).clip(1)
    chord = np.ceil(2 * dispatch.radius * abs(_runs(shapes)).min(0))
    taps, lines = ((count * is_drawn).max(1) for count in (np.minimum(chord, end[0] - first[0]), end[1] - first[1]))
    pays = (width <= dispatch.capacity) & (1.5 * width * height <= taps * lines * 128)
    count = np.where(pays, np.ceil(height / (dispatch.capacity // width).clip(1)), 0)
    row = rows.own + four.own * (taps // 4) - two * (taps % 4 < 2) - one * (taps % 2 == 0)

    total, period = 0.0, count.clip(1)
    for index in range(int(count.max())):
        texels = width * np.ceil((height - index) / period)
        top, bottom = (np.ceil((edge[1] - corner[1][:, None] - index) / period[:, None]) for edge in (first, end))
        work = 2 * slices.own + staging.own * np.ceil(texels / WAVE) + row * _longest((bottom - top) * is_drawn).sum(1)
        total += work[index < count].sum()
    return total + _direct(fallback, shapes, is_drawn & ~pays[:, None], dispatch.radius)


def _tile(loops: list[Loop], tile: Any, dispatch: Dispatch) -> float:
    if dispatch.kind == "Walk":
        return walks.instructions(loops[0], tile, dispatch.radius, dispatch.at_border)
    columns, rows, invocations = GROUPS.get(dispatch.kind, USUAL_GROUP)
    rounds = math.ceil(tile["size"][0] / columns) * math.ceil(tile["size"][1] / rows) * invocations // WAVE
    if not loops:
        return 0.0
    if dispatch.kind == "Halve":
        (lines, down), step = loops, tile["rows"][[0, 1], [0, 1]]
        line = lines.own + lines.inner[0].own * math.ceil(2 * step[0] - 0.01)
        return float(rounds * (line * math.ceil(13 * step[1] + 1) / 8 + down.own * 6 * step[1]))
    (turn,) = loops
    if dispatch.kind == "Staged":
        return float(rounds * turn.own + _staged(turn, _footprints(tile, dispatch), dispatch))
    if dispatch.kind == "Footprint":
        shapes = _footprints(tile, dispatch)
        return float(rounds * turn.own + _direct(turn.inner[0], shapes, shapes.is_drawn, dispatch.radius))
    return float(rounds * (turn.own + sum(4 * pixel.own for pixel in turn.inner)))


def instructions(body: Loop, dispatch: Dispatch) -> float:
    """The instructions of all its invocations. Those that idle in a busy wave count too."""
    (search, *loops), waves = body.inner, dispatch.groups * GROUPS.get(dispatch.kind, USUAL_GROUP)[2] // WAVE
    start = body.own + search.own * math.ceil(math.log2(len(dispatch.tiles)))
    return WAVE * (waves * start + sum(_tile(loops, tile, dispatch) for tile in dispatch.tiles))


def tap(body: Loop, kind: str) -> float:
    """The instructions for one tap, in the innermost loop of a footprint."""
    turn = body.inner[1]
    return turn.inner[0].inner[1].inner[0].own / 4 if kind == "Staged" else turn.inner[0].inner[0].own / 3


def bytes_moved(dispatch: Dispatch) -> float:
    """For RGB8, if no cache served one workgroup with what another has read. Each reads all under its own taps once."""
    total = float(dispatch.tiles.nbytes)
    for tile in dispatch.tiles:
        total += 3 * math.prod(tile["size"].tolist())
        if dispatch.kind == "Walk":
            total += 3 * walks.pixels_read(tile, dispatch.radius)
        elif dispatch.kind == "Halve":
            raise SystemExit("the bytes of a pyramid are not modelled")
        elif not dispatch.kind.startswith("Fill"):
            shapes = _footprints(tile, dispatch)
            ends = (shapes.centre + shapes.reach).max(2) - (shapes.centre - shapes.reach).min(2)
            total += 3 * np.ceil(ends).prod(0).sum()
    return total
