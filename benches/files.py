"""Folders of files beside a thread-pooled OpenCV script, and memory against the number of files."""

import argparse
import functools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import quadwarp
from timing import race, table
from workloads import COMMAND, RECTIFY, UNIT, Array, picture

SIZES = [(1700, 2200), (850, 1100), (340, 440)]
COPIES = 24


def rectify(command: str, folder: Path, corners: Array, size: tuple[int, int]) -> list[str]:
    points = " ".join(f"{x},{y}" for x, y in corners)
    return [
        command,
        "rectify",
        str(folder / "in"),
        "-o",
        str(folder / "ours"),
        "-q",
        "--corners",
        points,
        "--size",
        f"{size[0]}x{size[1]}",
    ]


def fill(folder: Path, photo: Path, copies: int) -> list[Path]:
    for name in ("in", "ours", "theirs"):
        shutil.rmtree(folder / name, ignore_errors=True)
        (folder / name).mkdir()
    return [Path(shutil.copyfile(photo, folder / "in" / f"{index}{photo.suffix.lower()}")) for index in range(copies)]


def read(path: Path) -> Array:
    image = cv2.imread(str(path))
    if image is None:
        raise SystemExit(f"OpenCV cannot read {path}")
    return image


def compare(command: str, folder: Path, photo: Path, corners: Array, size: tuple[int, int]) -> list[str]:
    inputs, matrix = fill(folder, photo, COPIES), quadwarp.Homography.from_quads(corners, UNIT * size).matrix("opencv")
    # Quality 90 and 4:2:0 chroma on both sides.
    options = [] if photo.suffix == ".png" else [cv2.IMWRITE_JPEG_QUALITY, 90]

    def one(flags: int, path: Path) -> None:
        warped = cv2.warpPerspective(read(path), matrix, size, flags=flags)
        cv2.imwrite(str(folder / "theirs" / path.name), warped, options)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runners: list[Callable[[], object]] = [
            lambda: subprocess.run(rectify(command, folder, corners, size), check=True),
            lambda: list(pool.map(functools.partial(one, cv2.INTER_LINEAR), inputs)),
            lambda: list(pool.map(functools.partial(one, cv2.INTER_CUBIC), inputs)),
        ]
        ours, default, cubic = race(runners, 0, 4)
    results = [folder / side / inputs[0].name for side in ("ours", "theirs")]
    # OpenCV's small pictures alias. A wrong one is off by far more.
    if cv2.PSNR(read(results[0]), read(results[1])) < (35 if size == SIZES[0] else 22):
        raise SystemExit("the pictures differ")
    larger = results[0].stat().st_size / results[1].stat().st_size
    return [
        f"{photo.suffix[1:].upper()} to {size[0]} x {size[1]}",
        f"{ours / COPIES:.0f}",
        *(f"**{theirs / ours:.2f}x**: {theirs / COPIES:.0f}" for theirs in (default, cubic)),
        f"{larger:.2f}",
    ]


def peak_megabytes(command: str, folder: Path, count: int) -> str:
    cv2.imwrite(str(folder / "small.jpg"), picture((320, 240), "RGB u8"))
    fill(folder, folder / "small.jpg", count)
    measured = subprocess.run(
        ["time", "-f", "%M", *rectify(command, folder, RECTIFY * (320, 240), (300, 200))],
        check=True,
        capture_output=True,
    )
    return f"{int(measured.stderr.split()[-1]) / 1024:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photo", type=Path, help="a JPEG of your own, in place of a synthetic one of 8 megapixels")
    parser.add_argument("--corners", help='its page, as "x,y x,y x,y x,y"')
    parser.add_argument("--command", default=str(COMMAND))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        photo = arguments.photo or folder / "photo.jpg"
        if not arguments.photo:
            cv2.imwrite(str(photo), picture((2448, 3264), "RGB u8"))
        pixels = read(photo)
        cv2.imwrite(str(folder / "photo.png"), pixels)
        given = arguments.corners and np.array(arguments.corners.replace(",", " ").split(), float).reshape(4, 2)
        corners = given if arguments.corners else RECTIFY * pixels.shape[1::-1]
        cases = [*((photo, size) for size in SIZES), (folder / "photo.png", SIZES[0])]
        rows = (compare(arguments.command, folder, source, corners, size) for source, size in cases)
        title = f"{COPIES} photos of {pixels.shape[1]} x {pixels.shape[0]}, in ms for each."
        table(title, ["", "quadwarp", "OpenCV", "OpenCV's cubic", "file size, ours / theirs"], rows)
        counts = ([count, peak_megabytes(arguments.command, folder, count)] for count in (1000, 10000))
        table("Peak memory for a folder of 320 x 240 photos.", ["files", "MB"], counts)


if __name__ == "__main__":
    main()
