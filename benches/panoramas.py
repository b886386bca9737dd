"""Whole panoramas, beside OpenCV's spherical warper with its feather blender, and beside ffmpeg's v360."""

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
from workloads import COMMAND, FLAGS, Array, picture

WHOLE, PHOTO, FOV, FACE = (6144, 3072), (1600, 1200), 60, 1536
# In the order of v360's strip of six.
CUBE = [(90, 0, 0), (-90, 0, 0), (0, 90, 0), (0, -90, 0), (0, 0, 0), (180, 0, 0)]
RING = [(yaw, 0, 0) for yaw in range(20, 380, 45)]


def views(turns: list[tuple[int, int, int]], size: tuple[int, int], fov: float) -> list[Array]:
    world = picture(WHOLE, "RGB u8")
    return [quadwarp.undistort(world, "equirectangular", size, fov=fov, yaw=it[0], pitch=it[1]) for it in turns]


def opencv(photos: list[Array], flag: int, has_tables: bool) -> Callable[[], Array]:
    """As OpenCV's stitcher composes, or as a rig does that has made its tables and masks beforehand."""
    focal, white = PHOTO[1] / 2 / np.tan(np.radians(FOV / 2)), np.full(PHOTO[::-1], 255, np.uint8)
    camera = np.array([[focal, 0, PHOTO[0] / 2 - 0.5], [0, focal, PHOTO[1] / 2 - 0.5], [0, 0, 1]], np.float32)
    turns = [cv2.Rodrigues(np.radians([0.0, yaw, 0]))[0].astype(np.float32) for yaw, _, _ in RING]
    warper = cv2.PyRotationWarper("spherical", WHOLE[0] / 2 / np.pi)

    def tables() -> Iterator[tuple[tuple[int, int], Array, Array, Array]]:
        for turn in turns:
            box, x, y = warper.buildMaps(PHOTO, camera, turn)
            yield (box[0], box[1]), x, y, cv2.remap(white, x, y, cv2.INTER_NEAREST)

    ready = list(tables())
    top, bottom = min(it[0][1] for it in ready), max(it[0][1] + len(it[1]) for it in ready)

    def blend() -> Array:
        blender = cv2.detail.FeatherBlender()
        blender.prepare((-WHOLE[0] // 2, top, WHOLE[0] + 1, bottom - top))
        for photo, (corner, x, y, mask) in zip(photos, ready if has_tables else tables(), strict=True):
            blender.feed(cv2.remap(photo, x, y, flag, borderMode=cv2.BORDER_REFLECT).astype(np.int16), mask, corner)
        return cv2.convertScaleAbs(blender.blend(np.empty(0), np.empty(0))[0])

    return blend


def ring_rows(seconds: float) -> Iterator[list[str]]:
    """We draw the whole sphere, and OpenCV only the band that the photos cover."""
    photos = views(RING, PHOTO, FOV)
    for filter, threads in (("linear", 1), ("linear", 2), ("cubic", 2)):
        cv2.setNumThreads(threads)
        place = {"size": WHOLE, "rotations": RING, "fov": FOV, "projection": "equirectangular"}
        call = functools.partial(quadwarp.Warper("cpu", threads).mosaic, photos, **place)
        rivals = [opencv(photos, FLAGS[filter], has_tables) for has_tables in (False, True)]
        band = rivals[0]()[:, :-1]
        mine = np.asarray(call())[(WHOLE[1] - len(band)) // 2 :][: len(band)]
        if np.abs(mine - band.astype(float))[100:-100].mean() > 3:
            raise SystemExit("the panoramas differ")
        clean, plain, *theirs = race([call, functools.partial(call, filter=filter, antialias=False), *rivals], seconds)
        cells = [f"**{time / plain:.1f}x**, {time / clean:.1f}x: {time:.0f}" for time in theirs]
        yield [f"{filter}, {threads} thr.", f"{plain:.0f}", f"{clean:.0f}", *cells]


def cube_rows(seconds: float) -> Iterator[list[str]]:
    """Whole commands on all cores, from PPM to PPM."""
    faces, size = views(CUBE, (FACE, FACE), 90), f"{WHOLE[0]}x{WHOLE[1]}"
    with tempfile.TemporaryDirectory() as name:
        for index, face in enumerate([*faces, np.hstack(faces)]):
            cv2.imwrite(f"{name}/{index}.ppm", face)
        rows = (f"{index}.ppm,{yaw},{pitch}\n" for index, (yaw, pitch, _) in enumerate(CUBE))
        Path(name, "cube.csv").write_text("input,yaw,pitch\n" + "".join(rows))
        ours = f"mosaic cube.csv -o ours.ppm --projection equirectangular --fov 90 --size {size} --quiet"
        for filter in FLAGS:
            theirs = f"ffmpeg -v error -y -i 6.ppm -vf v360=c6x1:e:w={WHOLE[0]}:h={WHOLE[1]}:interp={filter} theirs.ppm"
            lines = [[str(COMMAND), *f"{ours} {more}".split()] for more in ("", f"--filter {filter} --no-antialias")]
            runs = [functools.partial(subprocess.run, it, cwd=name, check=True) for it in (*lines, theirs.split())]
            clean, plain, rival = race(runs, seconds, rounds=2)
            if cv2.absdiff(*(np.asarray(cv2.imread(f"{name}/{it}.ppm")) for it in ("ours", "theirs"))).mean() > 3:
                raise SystemExit("the panoramas differ")
            yield [
                filter,
                f"{plain:.0f}",
                f"{clean:.0f}",
                f"**{rival / plain:.1f}x**, {rival / clean:.1f}x: {rival:.0f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each row")
    seconds, header = parser.parse_args().seconds, ["", "quadwarp", "by default"]
    print("Times are ms. A rival's cell is its time over each of ours, and then its time.")
    table("A ring of 8 photos.", [*header, "OpenCV", "OpenCV with its tables ready"], ring_rows(seconds))
    table("A cube.", [*header, "ffmpeg's v360"], cube_rows(seconds))


if __name__ == "__main__":
    main()
