"""Undistorting and remapping beside OpenCV, which has its tables ready."""

import argparse
import functools
from collections.abc import Callable, Iterator

import cv2
import numpy as np
import quadwarp
from timing import race, table
from workloads import RECTIFY, UNIT, picture

FRAME = (1920, 1080)
CAMERA = np.array([[1400, 0, 955.2], [0, 1400, 541.7], [0, 0, 1]])
COEFFICIENTS = np.array([-0.27, 0.09, 0.001, -0.0005, -0.01])
MAP = quadwarp.Homography.from_quads(RECTIFY * FRAME, UNIT * FRAME)
FLAGS = {"linear": cv2.INTER_LINEAR, "cubic": cv2.INTER_CUBIC}


def rows(filter: str, threads: int, seconds: float) -> Iterator[list[str]]:
    cv2.setNumThreads(threads)
    warper, photo = quadwarp.Warper("cpu", threads), picture(FRAME, "RGB u8")
    mine, between, theirs = (np.empty_like(photo) for _ in range(3))
    lens = quadwarp.Calibration(CAMERA, COEFFICIENTS)
    x, y = cv2.initUndistortRectifyMap(CAMERA, COEFFICIENTS, np.eye(3), CAMERA, FRAME, cv2.CV_32FC1)
    tables = [(x, y), cv2.convertMaps(x, y, cv2.CV_16SC2)]

    def opencv(kind: int, twice: bool) -> None:
        cv2.remap(photo, tables[kind][0], tables[kind][1], FLAGS[filter], between if twice else theirs)
        if twice:
            cv2.warpPerspective(between, MAP.matrix(), FRAME, theirs, FLAGS[filter])

    calls: dict[str, Callable[..., object]] = {
        "undistort": functools.partial(warper.undistort, photo, lens),
        "remap": functools.partial(warper.remap, photo, x, y),
        "lens and homography": functools.partial(warper.warp, photo, MAP, calibration=lens),
    }
    for name, call in calls.items():
        ours = [functools.partial(call, out=mine, filter=filter, antialias=clean) for clean in (True, False)]
        rivals = [functools.partial(opencv, kind, name == "lens and homography") for kind in (1, 0)]
        clean, plain, fixed, floats = race([*ours, *rivals], seconds)
        if np.abs(mine - theirs.astype(float)).mean() > 1:
            raise SystemExit("the pictures differ")
        times = [f"{time:.1f}" for time in (plain, floats, fixed)]
        yield [f"{name}, {filter}, {threads} thr.", *times, f"**{min(fixed, floats) / plain:.2f}x**", f"{clean:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    seconds = parser.parse_args().seconds
    header = ["", "quadwarp", "OpenCV, float tables", "OpenCV, fixed-point", "ratio to the faster", "anti-aliased"]
    cells = (row for threads in (1, 2) for filter in FLAGS for row in rows(filter, threads, seconds))
    table("RGB8 at 1080p, in ms.", header, cells)


if __name__ == "__main__":
    main()
