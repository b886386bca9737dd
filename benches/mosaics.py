"""Mosaics beside OpenCV's warps and feather blender, and tracked video beside a fixed warp.

QUADWARP_DATA names the folder of public test files.
"""

import argparse
import functools
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import quadwarp
from timing import race, table
from workloads import COMMAND, FLAGS, RECTIFY, Array, still_clip


@dataclass
class Scene:
    name: str
    photos: list[Array]
    matrices: list[Array]
    size: tuple[int, int]
    lens: quadwarp.Calibration | None = None


def oxford(folder: Path) -> Scene:
    """Six photos, in the plane of the first."""
    photos = [np.asarray(cv2.imread(str(path))) for path in sorted(folder.glob("img*"))]
    matrices = [np.eye(3), *(np.linalg.inv(np.loadtxt(path)) for path in sorted(folder.glob("H1to*")))]
    canvas, maps = quadwarp.mosaic(photos, matrices, return_map=True)
    return Scene(
        f"Oxford {folder.name}", photos, [map.matrix("opencv") for map in maps], (canvas.shape[1], canvas.shape[0])
    )


def surround(folder: Path) -> Scene:
    """A car's front camera, turned to stand for all four."""
    file = cv2.FileStorage(str(folder / "front.yaml"), cv2.FILE_STORAGE_READ)
    camera, bend, project, scale, shift = (
        file.getNode(name).mat() for name in ("camera_matrix", "dist_coeffs", "project_matrix", "scale_xy", "shift_xy")
    )
    wider = camera.astype(float)
    wider[[0, 1], [0, 1]] *= scale.ravel()
    wider[:2, 2] += shift.ravel()
    front, turn = project @ wider @ np.linalg.inv(camera), np.array([[0, -1, 1399], [1, 0, 0], [0, 0, 1]])
    centred = np.array([[1, 0, 100], [0, 1, 0], [0, 0, 1]]) @ front
    matrices = [np.linalg.matrix_power(turn, turns) @ centred for turns in range(4)]
    photos = [np.asarray(cv2.imread(str(folder / "front.png")))] * 4
    return Scene("four fisheye views", photos, matrices, (1400, 1400), quadwarp.Calibration(camera, bend, "fisheye"))


def opencv(scene: Scene, flag: int) -> Callable[[], Array]:
    """Each picture is warped only into its own box. Its mask, and a lens's tables, are made beforehand."""
    steps: list[tuple[Callable[[], Array], Array, tuple[int, int]]] = []
    for photo, matrix in zip(scene.photos, scene.matrices, strict=True):
        white = np.full(photo.shape[:2], 255, np.uint8)
        mask = quadwarp.warp(white, matrix, scene.size, calibration=scene.lens, filter="nearest")
        x, y, width, height = cv2.boundingRect(mask)
        own, box = np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]]) @ matrix, (width, height)
        draw = functools.partial(cv2.warpPerspective, photo, own, box, flags=flag, borderMode=cv2.BORDER_REPLICATE)
        if scene.lens is not None:
            flat = quadwarp.Homography(own).inverse().map_points(np.indices(box).T.reshape(-1, 2)) + 0.5
            entries = np.nan_to_num(scene.lens.distort_points(flat) - 0.5).astype(np.float32).reshape(height, width, 2)
            draw = functools.partial(cv2.remap, photo, *cv2.split(entries), flag, borderMode=cv2.BORDER_REPLICATE)
        steps.append((draw, mask[y : y + height, x : x + width].copy(), (x, y)))

    def blend() -> Array:
        blender = cv2.detail.FeatherBlender()
        blender.prepare((0, 0, *scene.size))
        for draw, mask, corner in steps:
            blender.feed(draw().astype(np.int16), mask, corner)
        return cv2.convertScaleAbs(blender.blend(np.empty(0), np.empty(0))[0])

    return blend


def mosaic_row(scene: Scene, filter: str, threads: int, seconds: float) -> list[str]:
    cv2.setNumThreads(threads)
    call = functools.partial(
        quadwarp.Warper("cpu", threads).mosaic, scene.photos, scene.matrices, scene.size, calibrations=scene.lens
    )
    ours = [functools.partial(call, filter=filter, antialias=clean) for clean in (False, True)]
    rival = opencv(scene, FLAGS[filter])
    # The feathers differ in shape, so only the pictures as a whole agree.
    if np.corrcoef(np.ravel(ours[0]()), rival().ravel())[0, 1] < 0.95:
        raise SystemExit(f"the pictures of {scene.name} differ")
    plain, clean, theirs = race([*ours, rival], seconds)
    name = f"{scene.name}, {scene.size[0]} x {scene.size[1]}, {filter}, {threads} thr."
    return [name, f"{plain:.1f}", f"{theirs:.1f}", f"**{theirs / plain:.2f}x**", f"{clean:.1f}"]


def video_rows(seconds: float, frames: int = 60) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as name:
        clip, track, corners = Path(name) / "clip.y4m", Path(name) / "track.npy", RECTIFY * (1920, 1080)
        clip.write_bytes(still_clip((1920, 1080), frames))
        np.save(track, corners + np.random.default_rng(0).uniform(-5, 5, (frames, 4, 2)))
        for command in ("rectify", "place"):
            start = [COMMAND, command, clip, "-o", "-", "--size", "1920x1080", "--quiet", "--backend", "cpu"]
            lines = [[*start, "--corners", " ".join(map(str, corners.ravel()))], [*start, "--track", track]]
            runs = [functools.partial(subprocess.run, line, stdout=subprocess.DEVNULL, check=True) for line in lines]
            fixed, tracked = race(runs, seconds)
            yield [command, f"{fixed / frames:.2f}", f"{tracked / frames:.2f}", f"**{tracked / fixed:.2f}**"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    seconds, data = parser.parse_args().seconds, os.environ.get("QUADWARP_DATA")
    if not data:
        raise SystemExit("QUADWARP_DATA must name the public test files; see CONTRIBUTING.md")
    scenes = [oxford(Path(data, "oxford", name)) for name in ("graf", "boat")] + [surround(Path(data, "lens/fisheye"))]
    rows = (mosaic_row(scene, filter, threads, seconds) for scene in scenes for filter in FLAGS for threads in (1, 2))
    table("Mosaics of RGB8, in ms.", ["", "quadwarp", "OpenCV", "ratio", "anti-aliased"], rows)
    table("1080p video in 4:2:0, in ms a frame.", ["", "fixed", "tracked", "tracked over fixed"], video_rows(seconds))


if __name__ == "__main__":
    main()
