"""Undistorting and remapping beside OpenCV's ready tables, and views of a panorama beside OpenCV and ffmpeg."""

import argparse
import functools
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import quadwarp
from timing import race, table
from workloads import COMMAND, FLAGS, RECTIFY, UNIT, picture, still_clip

FRAME, PANORAMA, FOV = (1920, 1080), (5760, 2880), 60
CAMERA = np.array([[1400, 0, 955.2], [0, 1400, 541.7], [0, 0, 1]])
COEFFICIENTS = np.array([-0.27, 0.09, 0.001, -0.0005, -0.01])
MAP = quadwarp.Homography.from_quads(RECTIFY * FRAME, UNIT * FRAME)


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
            cv2.warpPerspective(between, MAP.matrix("opencv"), FRAME, theirs, FLAGS[filter])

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


def view_row(filter: str, threads: int, yaw: float, pitch: float, seconds: float) -> list[str]:
    """One view. The tables are made in float32, with OpenCV's own fast angles."""
    cv2.setNumThreads(threads)
    warper, panorama, mine = (
        quadwarp.Warper("cpu", threads),
        picture(PANORAMA, "RGB u8"),
        picture(FRAME, "RGB u8").copy(),
    )
    focal = FRAME[1] / 2 / np.tan(np.radians(FOV / 2))
    across, down = (((np.arange(side) + 0.5 - side / 2) / focal).astype(np.float32) for side in FRAME)
    turn = cv2.Rodrigues(np.radians([0.0, yaw, 0]))[0] @ cv2.Rodrigues(np.radians([pitch, 0.0, 0]))[0]
    scale, theirs = np.float32(PANORAMA[0] / 2 / np.pi), mine.copy()

    def opencv() -> None:
        x, y, z = (a * across + (b * down + c)[:, None] for a, b, c in turn.astype(np.float32))
        level, longitude = cv2.cartToPolar(-z, -x)
        from_top = cv2.phase(-y, level)
        cv2.remap(panorama, longitude * scale - 0.5, from_top * scale - 0.5, FLAGS[filter], theirs, cv2.BORDER_WRAP)

    look = functools.partial(warper.undistort, panorama, "equirectangular", FRAME, fov=FOV, yaw=yaw, pitch=pitch)
    ours = [functools.partial(look, out=mine, filter=filter, antialias=clean) for clean in (True, False)]
    clean, plain, rival = race([*ours, opencv], seconds)
    if np.abs(mine - theirs.astype(float)).mean() > 2:
        raise SystemExit("the views differ")
    name = f"yaw {yaw}, pitch {pitch}, {filter}, {threads} thr."
    return [name, f"{plain:.1f}", f"{rival:.1f}", f"**{rival / plain:.2f}x**", f"{clean:.1f}"]


def video_rows(seconds: float, frames: int = 40) -> Iterator[list[str]]:
    """Whole commands, from Y4M in a file to Y4M in a pipe. ffmpeg makes its tables once."""
    wide = 2 * np.degrees(np.arctan(np.tan(np.radians(FOV / 2)) * FRAME[0] / FRAME[1]))
    with tempfile.TemporaryDirectory() as name:
        clip = Path(name) / "clip.y4m"
        clip.write_bytes(still_clip((3840, 1920), frames))
        for filter in FLAGS:
            view = f"--calibration equirectangular --yaw 30 --pitch 10 --fov {FOV} --size 1920x1080 --filter {filter}"
            ours = [str(COMMAND), "undistort", str(clip), "-o", "-", "--quiet", "--backend", "cpu", *view.split()]
            v360 = f"v360=e:flat:yaw=30:pitch=10:h_fov={wide}:v_fov={FOV}:w=1920:h=1080:interp={filter}"
            theirs = ["ffmpeg", "-v", "error", "-i", str(clip), "-vf", v360, "-f", "yuv4mpegpipe", "-"]
            lines = [[*ours, "--no-antialias"], theirs, ours]
            runs = [functools.partial(subprocess.run, line, stdout=subprocess.DEVNULL, check=True) for line in lines]
            plain, rival, clean = (time / frames for time in race(runs, seconds))
            yield [filter, f"{plain:.1f}", f"{rival:.1f}", f"**{rival / plain:.2f}x**", f"{clean:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    seconds = parser.parse_args().seconds
    header = ["", "quadwarp", "OpenCV, float tables", "OpenCV, fixed-point", "ratio to the faster", "anti-aliased"]
    cells = (row for threads in (1, 2) for filter in FLAGS for row in rows(filter, threads, seconds))
    table("RGB8 at 1080p, in ms.", header, cells)
    turns = ((30, 10), (180, 75))
    views = (view_row(filter, threads, *turn, seconds) for turn in turns for threads in (1, 2) for filter in FLAGS)
    table(
        "A 1080p view of an RGB8 panorama of 5760 x 2880, in ms.",
        ["", "quadwarp", "OpenCV", "ratio", "anti-aliased"],
        views,
    )
    header = ["", "quadwarp", "ffmpeg's v360", "ratio", "anti-aliased"]
    table("The same for 4:2:0 video of 3840 x 1920, in ms a frame.", header, video_rows(seconds))


if __name__ == "__main__":
    main()
