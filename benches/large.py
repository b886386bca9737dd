"""Pictures that are larger than the memory, beside libvips: a crop, a turn and mosaics.

Each job is a process of its own. It needs about 5 GB of room for temporary files.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
import tifffile
from timing import table
from workloads import COMMAND, Array, picture

SIZE, TILE, TURN = (20_000, 15_000), 256, math.radians(3)

# Deflate at level 2 with the horizontal predictor, as quadwarp writes.
SAVE = "compression='deflate', level=2, predictor='horizontal'"
VIPS = """
import sys, time, pyvips
started = time.perf_counter()
source = pyvips.Image.new_from_file('in.tif')
{}
print(time.perf_counter() - started)
"""


def write_aerial(path: Path, size: tuple[int, int]) -> None:
    """One picture of 2048 x 2048 is repeated, and each of its tiles is compressed once."""
    whole, side = picture((2048, 2048), "RGB u8"), 2048 // TILE

    def packed(tile: Array) -> bytes:
        return zlib.compress(np.diff(tile, axis=1, prepend=np.uint8(0)).tobytes())

    tiles = [[packed(it) for it in np.hsplit(row, side)] for row in np.vsplit(whole, side)]
    columns, rows = (-(-length // TILE) for length in size)
    tifffile.imwrite(
        path,
        (tiles[row % side][column % side] for row in range(rows) for column in range(columns)),
        shape=(size[1], size[0], 3),
        dtype="u1",
        tile=(TILE, TILE),
        compression="zlib",
        predictor=True,
        photometric="rgb",
        bigtiff=True,
    )


def measure(folder: Path, command: Sequence[object]) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB. A command that prints a number gives its own seconds."""
    started = time.perf_counter()
    done = subprocess.run(["time", "-f", "%M", *map(str, command)], cwd=folder, capture_output=True, check=True)
    return float(done.stdout or time.perf_counter() - started), int(done.stderr.split()[-1]) / 1024


def best(rounds: int, *runs: Callable[[], tuple[float, float]]) -> list[str]:
    """The least time and the most memory of each. They take turns."""
    results = zip(*([run() for run in runs] for _ in range(rounds)), strict=True)
    return [cell for it in results for cell in (f"{min(it)[0]:.3g} s", f"{max(peak for _, peak in it):.0f} MB")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds, rows = parser.parse_args().rounds, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def ours(*words: object) -> Callable[[], tuple[float, float]]:
            return lambda: measure(folder, [COMMAND, *words, "-o", "out.tif"])

        def vips(line: str) -> Callable[[], tuple[float, float]]:
            return lambda: measure(folder, [sys.executable, "-c", VIPS.format(line)])

        write_aerial(folder / "in.tif", SIZE)
        crop = ours("rectify", "in.tif", "--corners", "9000,7000 10000,7000 10000,8000 9000,8000")
        theirs = vips(f"source.crop(9000, 7000, 1000, 1000).tiffsave('out.tif', {SAVE})")
        rows.append(["A crop of 1000 x 1000", *best(5 * rounds, crop, theirs)])

        a, b = math.cos(TURN) / 2, math.sin(TURN) / 2
        words = ["--matrix", f"{a} {-b} 0 {b} {a} 0", "--size", "fit", "--background", "black", "--memory", 300]
        turned = f"source.affine([{a}, {-b}, {b}, {a}], interpolate=pyvips.Interpolate.new('bicubic'))"
        theirs = vips(f"{turned}.tiffsave('out.tif', tile=True, tile_width=256, tile_height=256, {SAVE})")
        rows.append(["Turned by 3 degrees at half size", *best(rounds, ours("warp", "in.tif", *words), theirs)])
        write_aerial(folder / "in.tif", (63_250, 47_430))
        rows.append(["The same with ten times the pixels", *best(1, ours("warp", "in.tif", *words)), "", ""])

        write_aerial(folder / "tile.tif", (2000, 1500))
        cv2.imwrite(str(folder / "tile.jpg"), picture((2000, 1500), "RGB u8"))
        for tile, columns, lines in (
            ("tile.tif", 6, 5),
            ("tile.tif", 12, 10),
            ("tile.jpg", 6, 5),
            ("tile.jpg", 12, 10),
        ):
            places = [f"{tile},1 0 {1800.5 * x} 0 1 {1350.25 * y}" for x in range(columns) for y in range(lines)]
            (folder / "tiles.csv").write_text("\n".join(["input,matrix", *places]))
            title = f"A mosaic of {len(places)} {'TIFFs' if tile == 'tile.tif' else 'JPEGs'}"
            rows.append([title, *best(1, ours("mosaic", "tiles.csv", "--memory", 300)), "", ""])
    table("A tiled RGB8 TIFF of 20,000 x 15,000", ["Work", "quadwarp", "Memory", "libvips", "Memory"], rows)


if __name__ == "__main__":
    main()
