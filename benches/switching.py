"""The same lines of Python, with cv2 and with quadwarp.opencv."""

import argparse
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import cv2
import numpy as np
from lenses import CAMERA, COEFFICIENTS, FRAME
from quadwarp import opencv
from timing import cores, geometric_mean, race, table
from workloads import FORMATS, Array, picture, white, workload

Call = Callable[[Any, Array, int], Array]


def calls() -> dict[str, Call]:
    rectify, place = (workload(name, FRAME, "grey u8").matrices[0] for name in ("rectify", "place"))
    turn = cv2.getRotationMatrix2D((960, 540), 10, 1.1)
    x, y = cv2.initUndistortRectifyMap(CAMERA, COEFFICIENTS, np.eye(3), CAMERA, FRAME, cv2.CV_32FC1)
    return {
        "`warpPerspective`, rectify": lambda module, it, flag: module.warpPerspective(it, rectify, FRAME, flags=flag),
        "`warpPerspective`, place": lambda module, it, flag: module.warpPerspective(it, place, FRAME, flags=flag),
        "`warpAffine`": lambda module, it, flag: module.warpAffine(it, turn, FRAME, flags=flag),
        "`remap`": lambda module, it, flag: module.remap(it, x, y, flag),
        "`undistort`": lambda module, it, flag: module.undistort(it, CAMERA, COEFFICIENTS),
    }


def ratio(call: Call, source: Array, flag: int, seconds: float) -> float:
    runs = [functools.partial(call, module, source, flag) for module in (opencv, cv2)]
    if np.abs(runs[0]() - runs[1]().astype(np.float32)).mean() > white(source.dtype) / 255:
        raise SystemExit("the pictures differ")
    ours, theirs = race(runs, seconds)
    return theirs / ours


def rows(threads: int, seconds: float) -> Iterator[list[str]]:
    sources, found = [picture(FRAME, pixels) for pixels in FORMATS], dict[str, list[float]]()
    opencv.setNumThreads(threads)
    for (name, call), filter in itertools.product(calls().items(), ("linear", "nearest")):
        if (name, filter) != ("`undistort`", "nearest"):
            flag = cv2.INTER_LINEAR if filter == "linear" else cv2.INTER_NEAREST
            with cores(threads):
                ratios = [ratio(call, source, flag, seconds) for source in sources]
            found.setdefault(filter, []).extend(ratios)
            yield [f"{name}, {filter}", *(f"{it:.2f}" for it in ratios), f"**{geometric_mean(ratios):.2f}**"]
    for name, ratios in [*found.items(), ("both", found["linear"] + found["nearest"])]:
        yield [f"all, {name}", *[""] * len(sources), f"**{geometric_mean(ratios):.2f}**"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.3, help="the least time to spend on each cell")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    header = ["", *FORMATS, "geometric mean"]
    table("OpenCV's time over ours, at 1080p.", header, rows(arguments.threads, arguments.seconds))


if __name__ == "__main__":
    main()
