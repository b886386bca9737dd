"""Masks, sizes and mosaics, against their definitions in NumPy."""

import subprocess
import sys

import numpy as np
import pytest
import quadwarp
from conftest import BUILT


def shift(x, y=0):
    return [[1, 0, x], [0, 1, y]]


def feather(height, width, pixels):
    y, x = (np.minimum(np.arange(side) + 0.5, side - 0.5 - np.arange(side)) / pixels for side in (height, width))
    return np.outer(y.clip(0, 1), x.clip(0, 1))


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
def test_a_mosaic_is_the_weighted_mean(noise, backend):
    pictures, places = [noise, noise[::-1], noise[:40, :50]], [(0, 0), (50, 10), (30, -20)]
    sums, weights = np.zeros((90, 130, 3)), np.zeros((90, 130, 1))
    for picture, (x, y) in zip(pictures, places, strict=True):
        height, width = picture.shape[:2]
        weight = feather(height, width, min(height, width) / 2)[..., None]
        sums[y + 20 : y + 20 + height, x : x + width] += picture * weight
        weights[y + 20 : y + 20 + height, x : x + width] += weight
    got, maps = quadwarp.Warper(backend).mosaic(pictures, [shift(*at) for at in places], return_map=True)
    assert np.abs(got - sums / np.maximum(weights, 1e-12)).max() < 0.51
    assert np.allclose(maps[1].map_points([(0, 0)]), [(50, 30)])


def test_masks_canvases_and_layouts(noise):
    left = np.arange(80) < np.full((60, 1), 30)
    pair = np.stack([noise, 255 - noise])
    expected = np.where(left[..., None], *pair)
    assert np.array_equal(quadwarp.mosaic(pair, [shift(0)] * 2, masks=[left, ~left]), expected)
    assert np.array_equal(quadwarp.mosaic(pair[:1], [shift(0)], masks=left, onto=pair[1]), expected)
    planar = quadwarp.mosaic(pair.transpose(0, 3, 1, 2) / 255, [shift(0)] * 2, masks=[left, ~left], channel_axis=0)
    assert planar.dtype == np.float64 and np.allclose(planar.transpose(1, 2, 0), expected / 255, atol=1e-6)
    assert quadwarp.mosaic(pair, [shift(0), shift(70, 5)], "inside").shape == (55, 150, 3)
    assert quadwarp.mosaic(pair, [shift(0), shift(80)], (None, 30)).shape == (30, 80, 3)


@pytest.mark.parametrize("channels", [3, 7])
def test_any_array_fades(channels):
    source, mask = np.ones((60, 80, channels), np.float32), np.random.default_rng(0).random((60, 80))
    got = quadwarp.warp(source, shift(0), mask=mask, opacity=0.5, feather=9)
    assert np.allclose(got, (0.5 * mask * feather(60, 80, 9))[..., None], atol=1e-5)


def test_one_side_keeps_the_shape(noise):
    assert quadwarp.rectify(noise, [(0, 0), (80, 0), (80, 40), (0, 40)], (None, 10)).shape == (10, 20, 3)


def test_mistakes_are_named(noise):
    for call, message in [
        (lambda: quadwarp.mosaic([noise] * 2, [shift(0)]), "2 pictures, and 1 matrices"),
        (lambda: quadwarp.mosaic([noise, noise / 255], [shift(0)] * 2), "dtype"),
        (
            lambda: quadwarp.mosaic([noise] * 2, [shift(0), shift(9)], masks=[None, noise[..., 0]]),
            "picture 1: the mask",
        ),
        (lambda: quadwarp.mosaic([noise] * 2, [shift(0), shift(60000, 60000)]), "limit|size"),
        (lambda: quadwarp.warp(noise, shift(0), mask=np.ones((3, 3))), "the mask is 3 x 3"),
        (lambda: quadwarp.warp(noise, shift(0), opacity=255), "from 0 to 1"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    with pytest.raises(ValueError, match="mask > 0"):
        quadwarp.warp(noise, shift(0), mask=np.ones((60, 80), np.uint8))


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read as Linux reports it")
def test_a_mosaic_of_files_stays_within_its_memory(tmp_path):
    (tmp_path / "a.ppm").write_bytes(b"P6 2000 2000 255\n" + bytes(range(250)) * 48_000)
    rows = [f"a.ppm,0.5 0 {at % 6 * 600} 0 0.5 {at // 6 * 600}\n" for at in range(24)]
    (tmp_path / "views.csv").write_text("input,matrix\n" + "".join(rows))
    # A child's peak begins at its parent's size, so a small parent starts it.
    parent = "import resource as r, subprocess as s, sys; s.check_call(sys.argv[1:]); print(r.getrusage(-1).ru_maxrss)"
    command = [BUILT / "quadwarp", "mosaic", "views.csv", "-o", "all.jpg", "--memory", "200", "--threads", "2"]
    kilobytes = int(subprocess.check_output([sys.executable, "-c", parent, *command], cwd=tmp_path))
    assert 100_000 < kilobytes < 240_000
