"""Ten channels beside single ones and OpenCV, and Y4M video beside ffmpeg's perspective filter."""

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
from workloads import COMMAND, FLAGS, RECTIFY, UNIT, Array, picture

FRAME = (1920, 1080)
FRAMES = 60
MAP = quadwarp.Homography.from_quads(RECTIFY * FRAME, UNIT * FRAME)


def channels(dtype: str, filter: str, seconds: float) -> list[str]:
    warper, grey = quadwarp.Warper("cpu", 1), picture(FRAME, "grey u8").reshape(FRAME[::-1])
    planes = np.array([np.roll(grey, 40 * channel) for channel in range(10)], dtype)
    packed = planes.transpose(1, 2, 0).copy()
    mine, theirs, apart = np.empty_like(packed), np.empty_like(packed), np.empty_like(planes)
    # OpenCV's fours are cut out beforehand, and never joined.
    fours = [(packed[..., at : at + 4].copy(), packed[..., at : at + 4].copy()) for at in (0, 4, 8)]
    ours = functools.partial(warper.warp, matrix=MAP, filter=filter, antialias=False)

    def opencv(source: Array, out: Array) -> None:
        cv2.warpPerspective(source, MAP.matrix("opencv"), FRAME, out, FLAGS[filter])

    def each(warp: Callable[..., object], pairs: list[tuple[Array, Array]]) -> list[object]:
        return [warp(source, out=out) for source, out in pairs]

    runners: list[Callable[[], object]] = [
        lambda: ours(packed, out=mine),
        lambda: ours(planes, out=apart, channel_axis=0),
        lambda: each(ours, list(zip(planes, apart, strict=True))),
        lambda: each(opencv, fours),
    ]
    try:
        opencv(packed, theirs)
        runners.append(lambda: opencv(packed, theirs))
    except cv2.error:
        pass
    times = [f"{time:.0f}" for time in race(runners, seconds)]
    if np.abs(mine[..., :4] - fours[0][1].astype(float)).mean() > 1:
        raise SystemExit("the pictures differ")
    return [f"{dtype}, {filter}", *times, "refused"][:6]


def video(command: str, folder: Path) -> Iterator[list[str]]:
    clip, ffmpeg = str(folder / "in.y4m"), ["ffmpeg", "-v", "error", "-y"]
    source = ["-f", "lavfi", "-i", f"testsrc2=s={FRAME[0]}x{FRAME[1]}", "-frames", str(FRAMES), "-pix_fmt", "yuv420p"]
    subprocess.run([*ffmpeg, *source, clip], check=True)
    corners = RECTIFY * FRAME
    mine = [command, "rectify", clip, "-o", "-", "-q", "--size", f"{FRAME[0]}x{FRAME[1]}", "--no-antialias"]
    mine += ["--corners", " ".join(f"{x},{y}" for x, y in corners)]
    for filter in FLAGS:
        # ffmpeg's corners go row by row.
        perspective = f"perspective={':'.join(map(str, corners[[0, 1, 3, 2]].flat))}:interpolation={filter}"
        commands = [[*mine, "--filter", filter], [*ffmpeg, "-i", clip, "-vf", perspective, "-f", "yuv4mpegpipe", "-"]]
        first, second = (np.frombuffer(subprocess.check_output(words)[-(10**7) :], np.uint8) for words in commands)
        if np.abs(first - second.astype(float)).mean() > 2:
            raise SystemExit("the videos differ")
        run = functools.partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
        ours, theirs = race([functools.partial(run, words) for words in commands], 0, 4)
        yield [filter, f"{ours / FRAMES:.1f}", f"{theirs / FRAMES:.1f}", f"**{theirs / ours:.1f}x**"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    parser.add_argument("--command", default=str(COMMAND))
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    header = ["", "interleaved", "planar", "ten single warps", "OpenCV in fours", "OpenCV whole"]
    rows = (channels(dtype, filter, arguments.seconds) for dtype in ("uint8", "float32") for filter in FLAGS)
    table("rectify of ten channels at 1080p on one thread, in ms.", header, rows)
    with tempfile.TemporaryDirectory() as folder:
        title = f"{FRAMES} frames of 4:2:0 at 1080p on all cores, in ms for each."
        table(title, ["", "quadwarp", "ffmpeg", "ratio"], video(arguments.command, Path(folder)))


if __name__ == "__main__":
    main()
