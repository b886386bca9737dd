"""Arrays with many channels, other types, channels first and missing samples."""

import tracemalloc

import numpy as np
import pytest
import quadwarp
from PIL import Image

MATRIX = [[0.9, 0.2, 3.5], [-0.15, 1.1, 6.25], [0.001, 0, 1]]
HALF = [[1, 0, 0.5], [0, 1, 0]]
RANDOM = np.random.default_rng(3)


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
@pytest.mark.parametrize("count", [10, 100])
def test_each_channel_as_if_alone(backend, count):
    source = RANDOM.integers(0, 256, (40, 50, count), np.uint8)
    alone = np.dstack([quadwarp.warp(source[..., c], MATRIX, background=c, backend=backend) for c in range(count)])
    together = quadwarp.warp(source, MATRIX, background=range(count), backend=backend, channel_axis=-1)
    first = np.moveaxis(source, 2, 0).copy()
    first = quadwarp.warp(first, MATRIX, background=range(count), backend=backend, channel_axis=0)
    assert first.flags.c_contiguous
    for result in (together, np.moveaxis(first, 0, 2)):
        assert np.abs(result.astype(int) - alone).max() <= 1


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i2", "u4", "i4", "u8", "i8", "?", "f2", "f8"])
def test_the_same_type_comes_back(dtype):
    source = RANDOM.integers(0, 2 if dtype == "?" else 100, (40, 50)).astype(dtype)
    result, floats = quadwarp.warp(source, MATRIX), quadwarp.warp(source.astype(np.float32), MATRIX)
    assert result.dtype == source.dtype.newbyteorder("=")
    assert (
        np.abs(result - floats.clip({"u": 0, "b": 0}.get(source.dtype.kind), 1 if dtype == "?" else 127)).max() <= 0.501
    )
    bits = source if dtype == "?" else np.frombuffer(RANDOM.bytes(source.nbytes), result.dtype).reshape(40, 50)
    assert quadwarp.tilt(bits, 90, size="fit").tobytes() == np.rot90(bits).tobytes()


def test_neither_layout_is_copied():
    for source, axis in ((np.ones((300, 400, 12), np.float64), -1), (np.ones((3, 300, 400), np.uint16), 0)):
        out = np.empty_like(source)
        tracemalloc.start()
        quadwarp.warp(source, MATRIX, out=out, channel_axis=axis)
        assert tracemalloc.get_traced_memory()[1] < source.nbytes / 10
        tracemalloc.stop()


def test_fills_that_no_colour_gives():
    bands = np.full((20, 20, 4), (1000, 1200, 1400, 3000), np.float32)
    for background in (114, -9999, (114, 114, 114, 0), np.nan):
        result = quadwarp.warp(bands, [[1, 0, 5.25], [0, 1, 0]], alpha="none", background=background)
        np.testing.assert_array_equal(result[9, 0], np.broadcast_to(background, 4))
        assert np.allclose(result[9, 15], bands[0, 0])
    assert np.allclose(result[:, 5], bands[0, 0]) and np.isnan(result[:, 4]).all()


@pytest.mark.parametrize("dtype, nodata", [("i2", -32767), ("f4", np.nan), ("f4", -9999.9), ("u1", 0)])
def test_nodata_is_not_blended_into_its_neighbours(dtype, nodata):
    heights = np.full((40, 50), 120, dtype)
    heights[10:20, 10:30] = nodata
    result = quadwarp.warp(heights, MATRIX, nodata=nodata)
    is_missing = np.isclose(result, nodata, equal_nan=True)
    assert 200 < is_missing.sum() < 900 and np.allclose(result[~is_missing], 120)


class DLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


class OnDevice:
    def __array__(self, *arguments, **keywords):
        raise TypeError("can't convert cuda:0 device type tensor to numpy")


def test_tensors():
    source = RANDOM.random((3, 40, 50), np.float32)
    assert np.array_equal(*(quadwarp.warp(given, MATRIX, channel_axis=0) for given in (source, DLPack(source))))
    with pytest.raises(TypeError, match="move it to the CPU"):
        quadwarp.warp(OnDevice(), MATRIX)


def test_what_is_probably_a_mistake_says_what_to_do():
    with pytest.raises(ValueError, match="channel_axis=0"):
        quadwarp.warp(np.zeros((3, 240, 200), np.uint8), HALF)
    with pytest.raises(TypeError, match="complex64"):
        quadwarp.warp(np.zeros((9, 9), np.complex64), HALF)
    with pytest.raises(ValueError, match="nodata cannot be -1"):
        quadwarp.warp(np.zeros((9, 9), np.uint8), HALF, nodata=-1)
    with pytest.warns(UserWarning, match="np.asarray"):
        quadwarp.warp(Image.new("P", (9, 9)), HALF, filter="nearest")
    assert quadwarp.warp(Image.new("I", (9, 9), 70000), HALF)[4, 4] == 70000
