"""A thin-plate spline from its pairs to the picture, beside scikit-image."""

import argparse
import functools

import numpy as np
import quadwarp
from skimage.transform import ThinPlateSplineTransform, warp
from timing import cores, race, table
from workloads import Array, picture

FRAME = (1920, 1080)


def pairs(columns: int, rows: int) -> tuple[Array, Array]:
    """Each point lies near a node of a grid, and moves by up to a tenth of a cell."""
    random, cell = np.random.default_rng(1), np.divide(FRAME, (columns, rows))
    source = np.indices((columns, rows)).T.reshape(-1, 2) + random.uniform(0.3, 0.7, (columns * rows, 2))
    return source * cell, (source + random.uniform(-0.1, 0.1, source.shape)) * cell


def row(columns: int, rows: int, has_rival: bool, seconds: float) -> list[str]:
    photo, (source, output) = picture(FRAME, "RGB u8"), pairs(columns, rows)

    def theirs() -> Array:
        spline = ThinPlateSplineTransform.from_estimate(output, source)
        return np.asarray(warp(photo, spline, order=1, preserve_range=True))

    with cores(1):
        call = functools.partial(quadwarp.Warper("cpu", 1).morph, photo, source, output, convention="opencv")
        ours = [functools.partial(call, filter="linear", antialias=False), call]
        if has_rival and np.abs(theirs() - ours[0]())[60:-60, 60:-60].max() > 2:
            raise SystemExit("the pictures differ")
        plain, clean, *rival = race([*ours, theirs] if has_rival else ours, seconds)
    cell = "".join(f"**{time / plain:.0f}x**, {time / clean:.0f}x: {time:.0f}" for time in rival)
    return [str(columns * rows), f"{plain:.1f}", f"{clean:.1f}", cell]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    seconds = parser.parse_args().seconds
    # scikit-image holds a number for each pixel and pair, which at 500 pairs is 8 GB.
    rows = (row(*grid, seconds) for grid in ((10, 5, True), (25, 20, False), (50, 40, False)))
    table("RGB8 at 1080p on one thread, in ms.", ["Pairs", "quadwarp, linear", "by default", "scikit-image"], rows)


if __name__ == "__main__":
    main()
