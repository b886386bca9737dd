"""``quadwarp.opencv`` against the real cv2, over types, channels, flags and borders."""

import inspect
import itertools
import re
import subprocess
import sys

import cv2
import numpy as np
import pytest
import quadwarp
from quadwarp import opencv as ours

SIZE, OUT = (83, 61), (97, 70)
PERSPECTIVE = np.array([[1.131, 0.213, -9.37], [-0.117, 1.243, 3.71], [0.0011, 0.0007, 1]])
AFFINE = cv2.getRotationMatrix2D((40.3, 29.1), 17.3, 0.83)
BORDERS = ["CONSTANT", "REPLICATE", "REFLECT", "WRAP", "REFLECT_101", "TRANSPARENT"]
TYPES = [np.uint8, np.uint16, np.int16, np.float32, np.float64]
CAMERA, BEND = np.array([[70, 0, 41.2], [0, 72, 29.6], [0, 0, 1]]), np.array([-0.2, 0.05, 0.002, -0.001, 0.01])


def picture(dtype=np.uint8, channels=3, smooth=False):
    """Noise from 0 to 255."""
    noise = np.random.default_rng(channels).uniform(0, 255, (*SIZE[::-1], channels))
    return (cv2.GaussianBlur(noise, (0, 0), 1.3) if smooth else noise).squeeze().astype(dtype)


def tables(back, size=OUT):
    points = np.indices(size).T.reshape(-1, 1, 2).astype(float)
    square = np.vstack([back, [0, 0, 1]])[:3]
    return np.moveaxis(cv2.perspectiveTransform(points, square).reshape(*size[::-1], 2), 2, 0).astype(np.float32, "C")


def away_from_outline(x, y):
    inside = (x > 1) & (x < SIZE[0] - 2) & (y > 1) & (y < SIZE[1] - 2)
    return inside | (x < -2.5) | (x > SIZE[0] + 1.5) | (y < -2.5) | (y > SIZE[1] + 1.5)


def away_from_ties(x, y):
    return (abs(x % 1 - 0.5) > 0.02) & (abs(y % 1 - 0.5) > 0.02)


def assert_equal(call, where=..., levels=1):
    mine, theirs = call(ours), call(cv2)
    assert (mine.shape, mine.dtype) == (theirs.shape, theirs.dtype)
    assert theirs.std() > 0 and np.abs(mine.astype(float) - theirs)[where].max() <= levels


@pytest.mark.parametrize("name", ["warpPerspective", "warpAffine", "remap"])
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 6])
def test_linear_and_nearest_equal_opencvs(name, dtype, channels):
    matrix = AFFINE if name == "warpAffine" else PERSPECTIVE
    x, y = tables(np.linalg.inv(np.vstack([matrix, [0, 0, 1]])[:3]))
    source = picture(dtype, channels)
    for flag, border in itertools.product((cv2.INTER_NEAREST, cv2.INTER_LINEAR), BORDERS):
        where = away_from_outline(x, y) if border in ("CONSTANT", "TRANSPARENT") else np.ones_like(x, bool)
        where &= away_from_ties(x, y) | (flag == cv2.INTER_LINEAR)

        def call(module, flag=flag, border=border):
            rest = {"borderMode": getattr(module, f"BORDER_{border}"), "borderValue": (10, 200, 30, 90)}
            rest["dst"] = np.full((*OUT[::-1], *source.shape[2:]), 77, dtype)
            if name == "remap":
                return module.remap(source, x, y, flag, **rest)
            return getattr(module, name)(source, matrix, OUT, flags=flag, **rest)

        assert where.mean() > 0.7
        assert_equal(call, where, levels=flag)


@pytest.mark.parametrize("flag", [cv2.INTER_NEAREST, cv2.INTER_LINEAR])
@pytest.mark.parametrize(
    "matrix",
    [[[2, 0, 0], [0, 2, 0]], [[0.5, 0, 0], [0, 0.5, 0]], [[1, 0, 0.5], [0, 1, -0.5]], [[0, -1, 60], [1, 0, 0]],
     [[-1, 0, 82], [0, 1, 0]], [[4, 0, 0], [0, 4, 0]], [[1, 0.5, 0], [0, 1, 0]], [[1, 0, 7], [0, 1, -3]]],
)  # fmt: skip
@pytest.mark.parametrize("border", [cv2.BORDER_REPLICATE, cv2.BORDER_REFLECT])
@pytest.mark.parametrize("dtype", [np.uint8, np.float64])
def test_whole_and_half_numbers_break_ties_as_in_opencv(matrix, flag, border, dtype):
    source, matrix = picture(dtype), np.array(matrix, float)
    square, rest = np.vstack([matrix, [0, 0, 1]]), {"borderMode": border}
    assert_equal(lambda module: module.warpAffine(source, matrix, OUT, flags=flag, **rest), levels=flag)
    assert_equal(lambda module: module.warpPerspective(source, square, OUT, flags=flag, **rest), levels=flag)
    assert_equal(lambda module: module.remap(source, *tables(np.linalg.inv(square)), flag, **rest), levels=flag)


def test_defaults_inverse_maps_and_shapes():
    source, rest = picture(), {"borderMode": cv2.BORDER_REPLICATE}
    inverse = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP | cv2.WARP_FILL_OUTLIERS
    assert_equal(lambda module: module.warpPerspective(source, PERSPECTIVE, OUT, flags=inverse, **rest))
    assert_equal(lambda module: module.warpAffine(source, np.float32(AFFINE), OUT, None, inverse, cv2.BORDER_WRAP))
    for size in (None, (0, 0), np.array(OUT), [1, 9]):
        assert_equal(lambda module, size=size: module.warpAffine(source, AFFINE, size, **rest))
    for view in (source[..., :1], source[..., ::-1], source[::-1, ::2], source.transpose(1, 0, 2)):
        assert_equal(lambda module, view=view: module.warpAffine(view, AFFINE, OUT, **rest))
    where = away_from_outline(*tables(cv2.invertAffineTransform(AFFINE)))
    for value in (0, 255, (255,), 300.0, (-5, 12.6, 400), np.array([1.0, 2, 3])):
        assert_equal(lambda module, value=value: module.warpAffine(source, AFFINE, OUT, borderValue=value), where)


def test_a_shrink_of_the_whole_frame_has_no_dark_edge_and_a_copy_keeps_every_bit():
    assert_equal(lambda module: module.warpAffine(picture(), np.eye(2, 3) / 4, (21, 16)))
    corners = np.float32([(0, 0), (1, 0), (1, 1), (0, 1)])
    matrix = cv2.getPerspectiveTransform(corners * np.float32((82, 60)), corners * np.float32((19, 14)))
    assert_equal(lambda module: module.warpPerspective(picture(), matrix, (20, 15)))
    assert ours.warpPerspective(np.full((61, 83), 200, np.uint8), matrix, (20, 15), flags=cv2.INTER_AREA).min() == 200
    shift, wide = np.array([[1.0, 0, 3], [0, 1, -2]]), picture(np.float64) * np.pi * 1e6
    assert_equal(lambda module: module.warpAffine(wide, shift, OUT), levels=0)


def test_past_the_horizon_there_is_opencvs_ghost():
    matrix, source = np.array([[1, 0, -40], [0, -1, 30], [0, -0.04, 1.3]]), picture()
    x, y = tables(matrix)
    # The outline is a pixel of the output wide.
    inside = ((x > 0) & (x < SIZE[0] - 1) & (y > 0) & (y < SIZE[1] - 1)).astype(np.uint8)
    where = cv2.erode(inside, np.ones((3, 3))) > 0
    assert where[:32].sum() > 100 and where[33:].sum() > 100
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    assert_equal(lambda module: module.warpPerspective(source, matrix, OUT, flags=flags), where)


def test_dst_is_filled_if_it_suits_and_may_be_the_source():
    source, expected = picture(), ours.warpAffine(picture(), AFFINE, SIZE)
    for dst in (np.zeros_like(source), np.zeros((61, 166, 3), np.uint8)[:, ::2], source):
        assert ours.warpAffine(source, AFFINE, SIZE, dst) is dst and (dst == expected).all()
    unsuited = np.zeros((5, 5), np.float32)
    assert (ours.warpAffine(picture(), AFFINE, SIZE, unsuited) == expected).all() and not unsuited.any()


@pytest.mark.parametrize("flag", [cv2.INTER_NEAREST, cv2.INTER_LINEAR])
def test_every_form_of_table(flag):
    source, (x, y) = picture(), tables(np.linalg.inv(PERSPECTIVE))
    rest, offsets = {"borderMode": cv2.BORDER_REFLECT}, np.dstack([x, y]) - np.indices(OUT).T.astype(np.float32)
    forms = [
        (np.dstack([x, y]), None, flag),
        (*cv2.convertMaps(x, y, cv2.CV_16SC2), flag),
        (cv2.convertMaps(x, y, cv2.CV_16SC2, nninterpolation=True)[0], None, cv2.INTER_NEAREST),
        (offsets, None, flag | cv2.WARP_RELATIVE_MAP),
    ]
    where = away_from_ties(x, y) | (flag == cv2.INTER_LINEAR)
    for form in forms:
        assert_equal(lambda module, form=form: module.remap(source, *form, **rest), where)


def test_scattered_points_and_lone_marks_for_no_position():
    source, points = picture(), np.random.default_rng(0).uniform(-3, 85, (2, 1, 500)).astype(np.float32)
    assert_equal(lambda module: module.remap(source, *points, cv2.INTER_LINEAR), away_from_outline(*points))
    assert_equal(lambda module: module.remap(source, *abs(points[:, 0, :9] % 50), cv2.INTER_LINEAR))
    x, y = tables(np.diag([0.8, 0.8, 1]))
    x[9::7, 9::5] = y[9::7, 9::5] = -1
    assert_equal(lambda module: module.remap(source, x, y, cv2.INTER_LINEAR))


def test_undistort_and_the_matrix_of_four_points():
    source, wider = picture(), CAMERA * [[0.8], [0.8], [1]]
    for bend, new in itertools.product((BEND, BEND[None, :4], np.r_[BEND, [0.01] * 9], None), (None, wider)):
        maps = cv2.initUndistortRectifyMap(CAMERA, bend, None, CAMERA if new is None else new, SIZE, cv2.CV_32FC1)
        call = lambda module, bend=bend, new=new: module.undistort(source, CAMERA, bend, None, new)  # noqa: E731
        assert_equal(call, away_from_outline(*maps))
    corners = np.float32([(0, 0), (80, 0), (80, 60), (0, 60)])
    for other in ([(3, 5), (70, 9), (75, 66), (-4, 50)], [(3, 5), (75, 66), (70, 9), (-4, 50)], corners[::-1]):
        for shape in ((4, 2), (4, 1, 2), (1, 4, 2)):
            points = corners.reshape(shape), np.float32(other).reshape(shape)
            assert_equal(lambda module, points=points: module.getPerspectiveTransform(*points), levels=1e-6)


def test_a_table_that_threads_share():
    source = np.random.default_rng(0).integers(0, 256, (500, 700), np.int16)
    assert_equal(lambda module: module.warpPerspective(source, PERSPECTIVE, None, borderMode=cv2.BORDER_WRAP))


def test_area_anti_aliases_and_the_sharper_filters_are_near_opencvs():
    stripes = np.tile(np.uint8([0, 255]), (600, 400))
    matrix = np.array([[0.1013, 0, 0], [0, 0.1, 0]])
    mine, theirs = (it.warpAffine(stripes, matrix, (70, 50), flags=cv2.INTER_AREA)[4:, 4:] for it in (ours, cv2))
    assert mine.std() < 1 and theirs.std() > 50
    assert (mine == quadwarp.warp(stripes, matrix, (70, 50))[4:, 4:]).all()
    source, rest = picture(smooth=True), {"borderMode": cv2.BORDER_REFLECT}
    for flag in (cv2.INTER_CUBIC, cv2.INTER_LANCZOS4):
        assert_equal(lambda module, flag=flag: module.warpAffine(source, AFFINE, OUT, flags=flag, **rest), levels=4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"flags": cv2.INTER_LINEAR_EXACT}, "flags 5"), ({"flags": cv2.WARP_RELATIVE_MAP}, "flags 32"),
     ({"flags": 256}, "flags 256"), ({"borderMode": 9}, "border mode 9"), ({"M": np.eye(3)}, "shape"),
     ({"M": np.zeros((2, 3))}, "singular|invert"), ({"src": None}, "empty"), ({"dsize": (3.5, 4)}, "whole"),
     ({"dsize": (10**6, 10**6)}, "limit"), ({"borderValue": [1] * 5}, "at most 4")],
)  # fmt: skip
def test_what_we_lack_is_an_error_that_opencvs_handler_catches(change, cause):
    with pytest.raises(cv2.error, match=cause):
        ours.warpAffine(**{"src": picture(), "M": AFFINE, "dsize": OUT, **change})


def test_names_numbers_and_arguments_are_opencvs():
    own = {name: value for name, value in vars(ours).items() if name.isupper() and hasattr(cv2, name)}
    assert len(own) > 25 and own == {name: getattr(cv2, name) for name in own}
    for name in ("warpPerspective", "warpAffine", "remap", "undistort", "getPerspectiveTransform"):
        theirs = re.findall(r"\w+", getattr(cv2, name).__doc__.split("->")[0])[1:]
        assert list(inspect.signature(getattr(ours, name)).parameters) == theirs
    assert ours.imread is cv2.imread and ours.__version__ == cv2.__version__


def test_it_works_without_opencv():
    code = """
import sys; sys.modules["cv2"] = None
import numpy as np, pytest
from quadwarp import opencv as cv2
assert cv2.warpAffine(np.uint8([[1, 3]]), np.eye(2, 3), None).tolist() == [[1, 3]]
pytest.raises(cv2.error, cv2.warpAffine, None, np.eye(2, 3), None)
pytest.raises(AttributeError, getattr, cv2, "imread").match("opencv-python")
"""
    subprocess.run([sys.executable, "-c", code], check=True)
