"""Crops and letterboxes to a normalised NCHW tensor of floats, beside OpenCV with its blobs."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np
import quadwarp
from timing import cores, race, table
from workloads import UNIT, Array, picture

FRAME = (1920, 1080)
MEAN, STD = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])
# The count, a quad's size, the greatest turn in degrees, and the output's size.
WORKLOADS = {
    "64 of 330 x 330 to 224 x 224": (64, (330, 330), 15, (224, 224)),
    "600 of 190 x 46 to 128 x 32": (600, (190, 46), 5, (128, 32)),
}


def quads(count: int, size: tuple[int, int], degrees: float) -> Array:
    """Each is turned, and has its corners moved by up to 3% of its sides."""
    random = np.random.default_rng(1)
    corners = (UNIT - 0.5 + random.uniform(-0.03, 0.03, (count, 4, 2))) * size
    angle = np.radians(random.uniform(-degrees, degrees, count))
    turns = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]).transpose(2, 0, 1)
    margin = 0.7 * max(size)
    return np.asarray(corners @ turns + random.uniform(margin, np.subtract(FRAME, margin), (count, 1, 2)))


def row(name: str, filter: str, seconds: float) -> list[str]:
    count, quad, degrees, size = WORKLOADS[name]
    frame, corners, warper = picture(FRAME, "RGB u8"), quads(count, quad, degrees), quadwarp.Warper("cpu", 1)
    floats = frame.astype(np.float32) / 255
    mine, theirs = np.empty((2, count, 3, *size[::-1]), np.float32)
    warped, flags = (
        list(np.empty((count, *size[::-1], 3), np.uint8)),
        cv2.INTER_LINEAR if filter == "linear" else cv2.INTER_CUBIC,
    )
    sources, frame_corners = (corners - 0.5).astype(np.float32), (UNIT * size - 0.5).astype(np.float32)
    scaling = cv2.dnn.Image2BlobParams(tuple(1 / (255 * STD)), size, tuple(255 * MEAN))

    def ours(source: Array, axis: int = -1) -> Callable[[], object]:
        return lambda: warper.crops(
            source, corners, size, mean=MEAN, std=STD, layout="nchw", out=mine, filter=filter,
            antialias=filter != "linear", channel_axis=axis,
        )  # fmt: skip

    def opencv(is_normalised: bool) -> None:
        for source, out in zip(sources, warped, strict=True):
            cv2.warpPerspective(frame, cv2.getPerspectiveTransform(source, frame_corners), size, out, flags)
        if is_normalised:
            cv2.dnn.blobFromImagesWithParams(warped, theirs, scaling)
        else:
            cv2.dnn.blobFromImages(warped, 1 / 255, size, tuple(255 * MEAN))

    # blobFromImages has one scale for all channels, and its other form fills an existing array. OpenCV gets the faster.
    runners = [
        ours(frame),
        ours(floats),
        ours(floats.transpose(2, 0, 1).copy(), 0),
        lambda: opencv(False),
        lambda: opencv(True),
    ]
    with cores(1):
        from_bytes, interleaved, planar, *rivals = race(runners, seconds)
    if np.abs(mine - theirs).mean() > 0.15:
        raise SystemExit("the tensors differ")
    times = [f"{time:.1f}" for time in (from_bytes, min(rivals), interleaved, planar)]
    return [
        f"{name}, {filter}",
        *times[:2],
        f"**{min(rivals) / from_bytes:.2f}x**",
        *times[2:],
        f"{planar / interleaved:.2f}",
    ]


def letterbox_row(frame_size: tuple[int, int], threads: int, seconds: float) -> list[str]:
    """From BGR to the 640 x 640 of a detector. OpenCV's resize is linear, which aliases, or takes areas."""
    frame, warper = picture(frame_size, "RGB u8"), quadwarp.Warper("cpu", threads)
    cv2.setNumThreads(threads)
    height = 640 * frame_size[1] // frame_size[0]
    bar, quad = (640 - height) // 2, UNIT[None] * frame_size

    def ours(**sampling: Any) -> Array:
        rest = {"dtype": "float32", "layout": "nchw", "reverse_channels": True, "background": 114, **sampling}
        return np.asarray(warper.crops(frame, quad, (640, 640), "center", **rest))

    def opencv(flag: int) -> Array:
        small = cv2.resize(frame, (640, height), interpolation=flag)
        boxed = cv2.copyMakeBorder(small, bar, bar, 0, 0, cv2.BORDER_CONSTANT, value=(114, 114, 114))
        return cv2.dnn.blobFromImage(boxed, 1 / 255, swapRB=True)

    runners: list[Callable[[], Array]] = [lambda: ours(filter="linear", antialias=False), ours]
    runners += [functools.partial(opencv, flag) for flag in (cv2.INTER_LINEAR, cv2.INTER_AREA)]
    if np.abs(runners[0]() - runners[2]()).max() > 2 / 255:
        raise SystemExit("the tensors differ")
    with cores(threads):
        plain, clean, linear, area = race(runners, seconds)
    cells = [f"**{linear / plain:.2f}x**, {linear / clean:.2f}x: {linear:.2f}", f"{area / clean:.2f}x: {area:.2f}"]
    return ["{} x {}, {} thr.".format(*frame_size, threads), f"{plain:.2f}", f"{clean:.2f}", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="the least time to spend on each row")
    seconds = parser.parse_args().seconds
    cv2.setNumThreads(1)
    header = ["", "quadwarp", "OpenCV", "ratio", "from f32", "from planar f32", "planar over interleaved"]
    table(
        "On one thread, in ms.",
        header,
        (row(name, filter, seconds) for filter in ("auto", "linear") for name in WORKLOADS),
    )
    header = ["", "quadwarp, linear", "by default", "OpenCV, linear", "OpenCV, areas"]
    frames = ((640, 480), (1280, 720), FRAME, (3840, 2160))
    rows = (letterbox_row(frame, threads, seconds / 3) for frame in frames for threads in (1, 2))
    table("A letterbox, in ms. OpenCV's cell is its time over ours, and then its time.", header, rows)


if __name__ == "__main__":
    main()
