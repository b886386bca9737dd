"""A local Ray instance on loopback, with usage reporting off."""

import contextlib
import glob
import importlib
import os
import signal
import threading
import time

import cv2
import numpy as np
import pandas
import PIL.Image
import pytest
import quadwarp
from conftest import LOCAL_RAY

CORNERS = [[8, 6], [70, 9], [76, 55], [4, 50]]


@pytest.fixture(scope="module")
def ray(ray_environment):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ray_environment.items():
            patch.setenv(name, value)
        # Ray reads its environment as it is imported.
        ray = importlib.import_module("quadwarp.ray").ray
        ray.init(**LOCAL_RAY)
        yield ray
        ray.shutdown()


@pytest.fixture
def expected(noise, command, tmp_path):
    PIL.Image.fromarray(noise).save(tmp_path / "in.png")
    assert command("rectify", "in.png", "-o", "expected.png", "--corners", CORNERS, "--size", "30x40").returncode == 0
    return np.asarray(PIL.Image.open(tmp_path / "expected.png"))


def test_a_dataset_of_files_equals_the_command_line_and_bad_rows_become_errors(ray, expected, tmp_path):
    good, crossed = (tmp_path / "in.png").read_bytes(), [CORNERS[index] for index in (0, 1, 3, 2)]
    rows = [
        {"id": n, "image": good[:99] if n == 2 else good, "corners": crossed if n == 4 else CORNERS} for n in range(8)
    ]
    dataset = quadwarp.ray.warp_dataset(ray.data.from_items(rows, override_num_blocks=2), size=(30, 40), actors=2)
    results = sorted(dataset.take_all(), key=lambda row: row["id"])
    assert "truncated" in results[2]["error"] and "cross" in results[4]["error"] and results[2]["image"].size == 0
    assert [np.array_equal(row["image"], expected) and row["error"] == "" for row in results] == [
        n not in (2, 4) for n in range(8)
    ]


def test_arrays_with_matrices_on_an_actor_that_asks_for_a_gpu(ray, noise):
    # Only with this filter are a GPU and the CPU within a level of each other.
    expected = quadwarp.rectify(noise, CORNERS, (30, 40), filter="cubic")
    matrix = quadwarp.Homography.from_quads(CORNERS, [(0, 0), (30, 0), (30, 40), (0, 40)]).matrix("opencv")
    rows = [{"image": noise, "matrix": matrix, "size": [30, 40]}] * 3
    results = quadwarp.ray.warp_dataset(
        ray.data.from_items(rows), output_column="flat", actors=1, num_gpus=1, filter="cubic"
    ).take_all()
    assert len(results) == 3 and all(np.abs(row["flat"].astype(int) - expected).max() <= 1 for row in results)


def test_killing_a_worker_loses_no_image(ray, expected, tmp_path):
    # One input is a pipe, so a worker is sure to be in the middle of its share when it is killed.
    pipe, killed = tmp_path / "pipe.png", []
    os.mkfifo(pipe)
    rows = [f"{'pipe' if n == 9 else 'gone' if n == 3 else 'in'}.png,{n}.png" for n in range(20)]
    (tmp_path / "list.csv").write_text("\n".join(["input,output", *rows]))

    def is_pipe(link):
        with contextlib.suppress(OSError):
            return os.readlink(link) == str(pipe)

    def kill_the_reader():
        with open(pipe, "wb"):
            while not killed:
                time.sleep(0.05)
                readers = {int(link.split("/")[2]) for link in glob.glob("/proc/[0-9]*/fd/*") if is_pipe(link)}
                killed.extend(readers - {os.getpid()})
            pipe.unlink()
            pipe.write_bytes((tmp_path / "in.png").read_bytes())
            os.kill(killed[0], signal.SIGKILL)
            time.sleep(0.5)

    threading.Thread(target=kill_the_reader, daemon=True).start()
    reports = quadwarp.ray.run_manifest(
        tmp_path / "list.csv", tmp_path / "out", corners=CORNERS, size=(30, 40), actors=2
    ).take_all()
    assert killed and sorted(report["line"] for report in reports) == list(range(2, 22))
    assert [report["line"] for report in reports if report["error"]] == [5]
    assert sorted(os.listdir(tmp_path / "out")) == sorted(f"{n}.png" for n in range(20) if n != 3)
    assert all(path.read_bytes() == (tmp_path / "expected.png").read_bytes() for path in (tmp_path / "out").iterdir())


def png(pixels):
    return cv2.imencode(".png", pixels)[1].tobytes()


def test_depths_keep_their_meaning_and_bad_rows_survive_a_repartition(ray):
    files = [png(np.full((60, 80), 200, np.uint8)), png(np.full((60, 80), 200 * 257, np.uint16)), b"no picture"]
    items = [{"image": file, "corners": CORNERS} for file in files] + [{"image": files[1], "corners": [[0, 0]] * 4}]

    def warped(order, blocks, **options):
        rows = ray.data.from_items([items[n] for n in order], override_num_blocks=blocks)
        dataset = quadwarp.ray.warp_dataset(rows, size=(8, 6), actors=1, **options).repartition(1)
        return sorted(row["image"].max(initial=0) for row in dataset.take_all())

    assert warped([0, 1], 1) == [200 * 257] * 2
    # Blocks reach an actor in any order, so a file with no type of its own follows a picture within its block.
    assert warped([1, 2, 1, 3], 2) == [0, 0, 200 * 257, 200 * 257]
    assert warped([1, 3, 1], 3) == [0, 200 * 257, 200 * 257]
    assert warped([2, 0, 1], 3, dtype="uint8") == [0, 200, 200]


def test_empty_cells_of_pandas_take_the_default_and_grey_results_are_written(ray, noise, tmp_path):
    rows = [{"corners": str(CORNERS), "size": "9x7"}, {"corners": str(CORNERS)}, {}]
    frame = pandas.DataFrame([{"image": png(noise[..., 0]), **row} for row in rows])
    quadwarp.ray.warp_dataset(ray.data.from_pandas(frame), size=(8, 6), actors=1).write_images(str(tmp_path), "image")
    assert sorted(PIL.Image.open(path).size for path in tmp_path.iterdir()) == [(8, 6), (9, 7)]
