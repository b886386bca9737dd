"""Files that are read by windows and written by blocks."""

import os
import pty
import signal
import subprocess
import sys
import time
import tracemalloc
import zlib

import numpy as np
import pytest
import quadwarp
import tifffile
from conftest import BUILT
from PIL import Image

TURN = ["--rotate", 17, "--size", "fit"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's count of memory")


def waves(height, width, bands, dtype):
    y, x, band = np.ogrid[:height, :width, :bands]
    unit = 0.5 + 0.25 * np.sin(x / 9 + band) + 0.2 * np.cos(y / 13 + x / 50)
    return (unit * (1 if np.dtype(dtype).kind == "f" else min(np.iinfo(dtype).max, 30000))).astype(dtype)


def write_slide(path, size, tile=256):
    """All tiles but the last are the same bytes of the file, so it is small however large the picture is."""
    count = -(-size[0] // tile) * -(-size[1] // tile)
    one = zlib.compress(waves(tile, tile, 3, "u1").tobytes())
    options = {"shape": (size[1], size[0], 3), "dtype": "u1", "tile": (tile, tile), "compression": "zlib"}
    tifffile.imwrite(path, iter([one, *[b"-"] * (count - 2), one]), photometric="rgb", bigtiff=True, **options)
    with tifffile.TiffFile(path, mode="r+") as file:
        tags, offsets = file.pages[0].tags, file.pages[0].dataoffsets
        tags["TileOffsets"].overwrite([offsets[0]] * (count - 1) + [offsets[-1]])
        tags["TileByteCounts"].overwrite([len(one)] * count)


def peak_megabytes(folder, *words):
    # A small parent starts it, since a child's peak begins at that of the process that it was forked from.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    command = [
        sys.executable,
        "-c",
        measure,
        BUILT / "quadwarp",
        *map(str, words),
        "--backend",
        "cpu",
        "--threads",
        "2",
    ]
    return float(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


@pytest.mark.parametrize(
    ("bands", "dtype", "options", "output", "more"),
    [
        (3, "u1", {"tile": (64, 48), "compression": "lzw", "predictor": True}, "out.tif", []),
        (3, "u1", {"tile": (128, 128), "compression": "jpeg"}, "out.png", ["--border", "repeat"]),
        (3, "u2", {"rowsperstrip": 37, "compression": "zlib", "byteorder": ">"}, "out.png", ["--background", "red"]),
        (4, "u1", {"extrasamples": [2]}, "out.tif", ["--feather", 30]),
        (1, "f4", {"rowsperstrip": 16, "compression": "zstd", "predictor": 3}, "out.png", []),
        (1, "i2", {"tile": (32, 32), "bigtiff": True}, "out.tif", ["--nodata", 15000]),
        (1, "i2", {"tile": (32, 32)}, "out.png", []),
        (6, "u2", {"tile": (96, 96), "planarconfig": "separate", "photometric": "minisblack"}, "out.tif", []),
        (3, "u1", {"rowsperstrip": 5, "extratags": [(274, "H", 1, 6)]}, "out.tif", []),
    ],
)
def test_the_pixels_are_those_of_the_same_job_in_memory(run, tmp_path, bands, dtype, options, output, more):
    samples = waves(900, 1300, bands, dtype)
    stored = np.moveaxis(samples, -1, 0) if "planarconfig" in options else samples.squeeze()
    tifffile.imwrite(tmp_path / "in.tif", stored, **options)
    results = []
    for memory in (1, 2000):
        run("tilt", "in.tif", "-o", output, *TURN, *more, "--memory", memory)
        if output == "out.tif":
            with tifffile.TiffFile(tmp_path / output) as file:
                assert file.pages[0].is_tiled == (memory == 1)
        # The file's own depth, which Pillow would not keep.
        run("warp", output, "-o", "read.tif", "--matrix", "1 0 0 0 1 0")
        results.append(tifffile.imread(tmp_path / (output if output == "out.tif" else "read.tif")).astype(float))
    if results[0].shape[-1] in (2, 4):
        results = [it * it[..., -1:] / it.max() for it in results]
    assert np.abs(results[0] - results[1]).max() <= max(1.5, results[1].max() / 2000)
    assert results[1].std() > 10


def test_a_large_canvas_is_drawn_onto_by_blocks(run, tmp_path, noise):
    tifffile.imwrite(
        tmp_path / "wall.tif", waves(900, 1300, 1, "u1")[..., 0], tile=(64, 64), extratags=[(274, "H", 1, 8)]
    )
    Image.fromarray(noise).save(tmp_path / "logo.png")
    place = ["place", "logo.png", "--onto", "wall.tif", "--corners", "200,300 700,340 650,900 240,800"]
    for memory in (1, 2000):
        run(*place, "-o", f"{memory}.tif", "--memory", memory)
    small, large = (tifffile.imread(tmp_path / f"{memory}.tif").astype(int) for memory in (1, 2000))
    assert small.shape == (1300, 900, 3) and np.abs(small - large).max() <= 1


@linux_only
def test_memory_holds_for_a_crop_a_turn_and_a_thumbnail(tmp_path):
    write_slide(tmp_path / "slide.tif", (100_000, 100_000), tile=1024)
    crop = ["--corners", "51200,51200 52200,51200 52200,52200 51200,52200"]
    assert peak_megabytes(tmp_path, "rectify", "slide.tif", "-o", "crop.png", *crop) < 100
    assert np.array_equal(Image.open(tmp_path / "crop.png"), waves(1024, 1024, 3, "u1")[:1000, :1000])
    write_slide(tmp_path / "in.tif", (12_000, 8000))
    turned = ["rectify", "in.tif", "--corners", "5%,0 100%,5% 95%,100% 0,95%", "--memory", 40]
    for output, size in (("out.tif", "6000x4000"), ("out.png", "6000x4000"), ("out.jpg", "30x20")):
        assert peak_megabytes(tmp_path, *turned, "-o", output, "--size", size) < 90


@linux_only
@pytest.mark.parametrize("ending", ["tif", "jpg"])
def test_memory_holds_for_a_mosaic(tmp_path, ending):
    Image.fromarray(waves(1000, 1200, 3, "u1")).save(tmp_path / f"tile.{ending}")
    rows = [f"tile.{ending},1 0 {1100 * x} 0 1 {900 * y}" for x in range(7) for y in range(6)]
    (tmp_path / "tiles.csv").write_text("\n".join(["input,matrix", *rows]))
    assert peak_megabytes(tmp_path, "mosaic", "tiles.csv", "-o", "out.tif", "--memory", 40) < 90
    result, tile = tifffile.imread(tmp_path / "out.tif"), np.asarray(Image.open(tmp_path / f"tile.{ending}"))
    assert result.shape[:2] == (5500, 7800)
    assert np.abs(result[3700:4500, 4500:5500, :3].astype(int) - tile[100:900, 100:1100]).max() <= 2


def test_what_must_be_held_whole_and_does_not_fit_says_so(command, tmp_path):
    write_slide(tmp_path / "in.tif", (5000, 4000))
    Image.new("RGB", (5000, 4000)).save(tmp_path / "in.png")
    for source, output in (("in.tif", "out.jpg"), ("in.png", "out.tif")):
        done = command("tilt", source, "-o", output, "--memory", 40)
        assert done.returncode == 1 and "held whole" in done.stderr and "--memory is 40" in done.stderr
    done = command("tilt", "in.tif", "-o", "out.tif", "--memory", 40, "--max-pixels", 1_000_000)
    assert done.returncode == 1 and "out.tif" in done.stderr and "--max-pixels" in done.stderr
    floor = ["place", "in.tif", "-o", "out.jpg", "--size", "90x60", "--corners", "40,10 50,10 150,60 -60,60"]
    assert "many times, so it must be held whole" in command(*floor, "--border", "repeat", "--memory", 40).stderr
    assert sorted(os.listdir(tmp_path)) == ["in.png", "in.tif"]


@pytest.mark.parametrize("output", ["out.tif", "out.png"])
def test_damage_counts_only_where_it_is_drawn_and_leaves_the_old_output(command, run, tmp_path, output):
    write_slide(tmp_path / "in.tif", (3000, 3000))
    with tifffile.TiffFile(tmp_path / "in.tif") as file:
        last = file.pages[0].dataoffsets[-1]
    with open(tmp_path / "in.tif", "r+b") as file:
        file.seek(last)
        file.write(bytes(100))
    run("rectify", "in.tif", "-o", output, "--corners", "0,0 900,0 900,900 0,900", "--memory", 8)
    old = (tmp_path / output).read_bytes()
    done = command("tilt", "in.tif", "-o", output, "--memory", 8)
    assert done.returncode == 1 and done.stderr.startswith("error: in.tif: damaged")
    assert (tmp_path / output).read_bytes() == old and len(os.listdir(tmp_path)) == 2


@linux_only
def test_a_long_job_shows_its_progress_and_an_interrupt_leaves_nothing(tmp_path):
    write_slide(tmp_path / "in.tif", (60_000, 60_000), tile=1024)
    screen, terminal = pty.openpty()
    words = ["tilt", "in.tif", "-o", "out.tif", "--rotate", "3", "--memory", "100", "--backend", "cpu"]
    job = subprocess.Popen([BUILT / "quadwarp", *words], cwd=tmp_path, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    try:
        shown, deadline = b"", time.monotonic() + 120
        while b"%" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 4096)
        job.send_signal(signal.SIGINT)
        assert job.wait(120) == 130 and b"%" in shown
    finally:
        job.kill()
        os.close(screen)
    assert os.listdir(tmp_path) == ["in.tif"]


@pytest.mark.parametrize("dtype", ["u1", "i2", "f8"])
def test_every_call_reads_a_memmap_where_it_lies(tmp_path, dtype):
    source = np.lib.format.open_memmap(tmp_path / "in.npy", "w+", dtype, (1500, 2000, 3))
    source[:] = 90
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", dtype, (1500, 2000, 3))
    corners, origins = [(0, 0), (900, 9), (900, 900), (9, 900)], [(x, y) for x in (0, 1000) for y in (0, 750)]
    tiles, shifts = (
        [source[y : y + 750, x : x + 1000] for x, y in origins],
        [[[1, 0, x], [0, 1, y]] for x, y in origins],
    )
    for call in (
        lambda: quadwarp.mosaic(tiles, shifts, out=out),
        lambda: quadwarp.warp(source, [[1, 0, 0.5], [0, 1, 0]], border="clamp", out=out),
        lambda: quadwarp.rectify(source, corners, (50, 50)),
        lambda: quadwarp.crops(source, [corners], (50, 50), dtype=dtype),
    ):
        tracemalloc.start()
        result = call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2 << 20 and np.allclose(result, 90)
