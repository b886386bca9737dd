"""What trips.py does for the other shaders, for shaders/walk.wgsl under a homography. A workgroup is one wave."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from listing import WAVE, Loop
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

# The constants of src/gpu/shader/walk.rs and weights.rs.
LINES, HALVED_COLUMNS, SLAB_ROWS, EARLY_ROWS = 128, 56, 4, 5
INTERPOLATING_TAPS = {1024: 5, 1536: 6}


def _lines(tile: Any, columns: Floats, row: float) -> tuple[Floats, Floats, Floats]:
    """`line_at`: the position, and what it gains along the line and across it."""
    matrix = tile["rows"][:, [1, 0, 2] if tile["entries"] & 1 else [0, 1, 2]]
    mapped = matrix @ np.stack([columns, np.full_like(columns, row), np.ones_like(columns)])
    position = mapped[:2] / mapped[2]
    across, along = ((matrix[:2, axis, None] - position * matrix[2, axis]) / mapped[2] for axis in (0, 1))
    return position, along, across


def _spacing(along: Floats, across: Floats, gap: float) -> Floats:
    """The size of `spacing_of`."""
    return np.asarray(abs(across[0] * along[1] - across[1] * along[0]) * gap / abs(along[1]))


def _fours(tile: Any, spacing: Floats, radius: int) -> Floats:
    """`Layout::fours` at the nearest scale that has weights."""
    fraction, exponent = np.frexp(spacing.clip(tile["axis_limits"][0], 32))
    scale = np.ldexp(np.round(fraction * 64) / 64, exponent)
    span = INTERPOLATING_TAPS.get(int(tile["pixel"][0]), 2 * radius)
    return np.asarray(np.ceil((np.ceil(span * scale - 0.5) + np.ceil(1.02 * scale)) / 4))


def _walk(advance: Loop, tile: Any, columns: Floats, rows: range, radius: int, at_border: bool) -> float:
    """The turns of the loop that calls `advance`. Any border is taken to be a colour."""
    (crossing,), gap = advance.inner, 0.5 if tile["entries"] & 2 else 1.0
    pace = max(abs(_lines(tile, columns[[0, -1]], row)[1][1]).max() for row in (rows.start, rows.stop))
    next_row, total = np.full_like(columns, -1e9), 0.0
    for row in range(rows.start - EARLY_ROWS, rows.stop):
        position, along, across = _lines(tile, columns, row + 3)
        step, ahead = abs(along[1]), np.sign(along[1]) * position[1]
        fours = _fours(tile, _spacing(along, across, gap), radius)
        widening = (tile["axis_limits"][1] / step).clip(1, 7 / 6)
        beyond = (3 * (widening - 1) + abs(across[1]) * gap / 2 / step).clip(0, 0.5) * step
        next_row = np.maximum(next_row, np.ceil(ahead - 1.5 * step))
        count = np.floor(pace * row + pace) - np.floor(pace * row)
        end = np.maximum(np.minimum(next_row + count, ahead + step - beyond), ahead + beyond)
        trips, is_apart = np.ceil(end - next_row).clip(0), np.zeros_like(columns, bool)
        if at_border:
            outside = np.maximum(tile["bounds"][0, :, None] - position, position - tile["bounds"][1, :, None])
            trips *= (outside <= 7 * abs(along) + 4.5 * abs(across) + 2).all(0)
            is_apart = abs(outside[0]) < 2 * fours + 1
        # The loop for taps that lie apart comes second, where there is one.
        taps = zip(crossing.inner, (~is_apart, is_apart), strict=False)
        each = crossing.own + sum(loop.own * (fours * takes * (trips > 0)).max() for loop, takes in taps)
        total, next_row = total + advance.own + trips.max() * each, next_row + trips
    return total


def _groups(tile: Any) -> Iterator[tuple[int, Floats, range]]:
    """For each workgroup: its width, the columns of the invocations that walk, and its rows."""
    (width, height), rows = tile["size"].tolist()[:: -1 if tile["entries"] & 1 else 1], int(tile["rows_per_invocation"])
    has_third = bool(tile["entries"] & 2)
    group_columns = HALVED_COLUMNS if has_third else LINES
    for left, top in itertools.product(range(0, width, group_columns), range(0, height, rows)):
        own = min(group_columns, width - left)
        columns = np.arange(own + 5) - 2.25 if has_third else np.arange(0, own, 2) + 0.5
        yield own, left + columns, range(top, min(top + rows, height))


def instructions(slab: Loop, tile: Any, radius: int, at_border: bool) -> float:
    """Those of all of a tile's waves."""
    (advance, store), total = slab.inner, 0.0
    # `passed` has one branch for each pixel, and an invocation stores one or four.
    pixels, storing = len(store.optional), store.own - sum(store.optional if tile["entries"] & 2 else store.otherwise)
    for width, columns, rows in _groups(tile):
        each_slab = slab.own + storing * math.ceil(width * SLAB_ROWS / (pixels * WAVE))
        total += _walk(advance, tile, columns, rows, radius, at_border) + each_slab * len(rows[::SLAB_ROWS])
    return total


def pixels_read(tile: Any, radius: int) -> float:
    """Those of the source, summed over the tile's workgroups. The taps past the outline count too."""
    total, gap = 0.0, 0.5 if tile["entries"] & 2 else 1.0
    for _, columns, rows in _groups(tile):
        _, along, across = _lines(tile, columns, (rows.start + rows.stop) / 2)
        spacing = _spacing(along, across, gap)
        width = 2 * spacing.sum() + 4 * _fours(tile, spacing, radius).max()
        total += width * abs(along[1]).mean() * (len(rows) + 7)
    return total
