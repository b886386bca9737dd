"""warp_batch, crops and map_boxes, and the slips that people make with batches."""

import pickle
import threading

import cv2
import numpy as np
import PIL.Image
import pytest
import quadwarp

MEAN, STD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
MATRICES = np.array([[[1, 0.1, -n], [-0.1, 1, n / 3], [0, 0.001, 1]] for n in range(5)])
QUADS = np.array([[(5, 5), (65, 8), (64, 28), (4, 25)], [(10, 30), (30, 30), (30, 50), (10, 50)]], float)


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_pictures_of_any_size_become_one_normalised_array(noise, backend, dtype):
    pictures = [noise[: 60 - 3 * n, n:] for n in range(5)]
    options = {"mean": MEAN, "std": STD, "layout": "nchw", "backend": backend, "return_map": True}
    batch, maps = quadwarp.warp_batch(pictures, MATRICES, (33, 20), dtype=dtype, background=(114, 114, 114), **options)
    singles = [
        quadwarp.warp((picture / 255).astype(np.float32), map, (33, 20), background=114 / 255)
        for picture, map in zip(pictures, maps, strict=True)
    ]
    assert batch.dtype == dtype and batch.flags.c_contiguous
    assert np.abs(batch - ((np.array(singles) - MEAN) / STD).transpose(0, 3, 1, 2)).max() < 0.015
    assert np.allclose(maps[3].matrix(), MATRICES[3])


def test_it_is_opencvs_blob(noise):
    warped = [cv2.warpPerspective(noise, matrix, (30, 20)) for matrix in MATRICES]
    batch = quadwarp.warp_batch(
        [noise] * 5, MATRICES, (30, 20), dtype="float32", layout="nchw", filter="linear", antialias=False
    )
    assert np.abs(batch - cv2.dnn.blobFromImages(warped, 1 / 255))[..., 5:, 5:].max() < 1.01 / 255


def test_the_result_is_laid_out_as_the_pictures_unless_told(noise):
    masks, planar = (
        (noise[None, ..., 0].repeat(5, 0).astype(np.int64) << 55),
        noise.transpose(2, 0, 1)[None].repeat(5, 0),
    )
    batch = quadwarp.warp_batch(masks, MATRICES, (30, 20), filter="nearest")
    assert np.array_equal(batch, [quadwarp.warp(masks[0], matrix, (30, 20), filter="nearest") for matrix in MATRICES])
    assert quadwarp.warp_batch(masks, MATRICES[0], (30, 20), filter="nearest", layout="nchw").shape == (5, 1, 20, 30)
    out = np.empty((5, 3, 20, 30), np.uint8)
    assert quadwarp.warp_batch(planar, MATRICES, (30, 20), channel_axis=0, out=out) is out
    interleaved = quadwarp.Warper("cpu").warp_batch([noise] * 5, MATRICES, (30, 20))
    assert np.abs(out.transpose(0, 2, 3, 1).astype(int) - interleaved).max() <= 1
    assert quadwarp.crops(noise, [], (8, 4), layout="nchw").shape == (0, 3, 4, 8)
    assert quadwarp.warp_batch(planar[:0], [], (8, 4), channel_axis=0).shape == (0, 3, 4, 8)


def test_a_crop_that_keeps_its_shape_has_background_and_not_its_neighbours_to_its_right(noise):
    batch, maps = quadwarp.crops(noise, QUADS, (48, 20), keep_aspect=True, background=7, return_map=True)
    height = round(maps[0].map_points(QUADS[0])[2, 1])
    assert height < 20 and (batch[0, height:] == 7).all()
    assert np.array_equal(batch[0, :height], quadwarp.rectify(noise, QUADS[0], (48, height)))
    assert np.array_equal(batch[1, :, :20], noise[30:50, 10:30]) and (batch[1, :, 20:] == 7).all()
    assert np.allclose(maps[1].map_points(QUADS[1]), [(0, 0), (20, 0), (20, 20), (0, 20)])


def test_every_sampling_option_and_a_calibration_reach_each_crop(noise):
    lens = quadwarp.Calibration([[70, 0, 40], [0, 70, 30], [0, 0, 1]], [-0.1, 0.01, 0, 0], size=(80, 60))
    options = {"calibration": lens, "filter": "lanczos3", "border": "mirror", "linear_light": True}
    assert np.array_equal(
        quadwarp.crops(noise, QUADS, (24, 9), **options),
        [quadwarp.rectify(noise, it, (24, 9), **options) for it in QUADS],
    )
    batch = quadwarp.warp_batch([noise] * 5, MATRICES, (24, 9), inverse=True, **options)
    many, maps = quadwarp.warp_many(noise, MATRICES, (24, 9), inverse=True, return_map=True, **options)
    assert np.array_equal(batch, many) and np.allclose(maps[2].inverse().matrix(), MATRICES[2])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: quadwarp.warp_batch(np.zeros((5, 3, 32, 32)), MATRICES, (8, 8)), r"\(n, c, h, w\) or \(n, h, w, c\)"),
        (lambda: quadwarp.warp_batch(np.zeros((5, 10, 32, 32)), MATRICES, (8, 8)), r"\(n, c, h, w\) or \(n, h, w, c\)"),
        (lambda: quadwarp.warp_batch(np.zeros((5, 32, 3)), MATRICES, (8, 8)), "one picture .* or 5 grey"),
        (lambda: quadwarp.warp_batch(np.zeros((32, 32, 9)), MATRICES, (8, 8)), "5 matrices.* 32 pictures"),
        (lambda: quadwarp.warp_batch([np.zeros((9, 9)), np.zeros((9, 9, 3))], np.eye(3), (8, 8)), "3 channels"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), np.ones((2, 4)), (8, 8)), "x0, y0, x1, y1 or of x, y, width"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), QUADS[:, [0, 2, 1, 3]], (8, 8)), "quad 0: .*cross"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), QUADS, (8, 8), std=0), "std cannot be 0"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), QUADS, (8, 8), dtype=np.int32), "not into i32"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), QUADS, (8, 8), out=np.zeros((2, 8, 16))[..., ::2]), "contiguous"),
        (lambda: quadwarp.crops(np.zeros((9, 9)), QUADS, (8, 8), layout="chw"), "nhwc"),
    ],
)
def test_what_is_wrong_or_could_be_read_two_ways_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_boxes_follow_their_pixels():
    picture = np.zeros((60, 80), np.uint8)
    picture[10:30, 20:50] = 255
    turned, used = quadwarp.tilt(picture, 30, 20, return_map=True)
    rows, columns = np.nonzero(turned > 60)
    assert (
        np.abs(
            used.map_boxes([[20, 10, 50, 30]]) - [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
        ).max()
        < 1.5
    )
    same = quadwarp.Homography(np.eye(3), "edges")
    assert np.allclose(
        same.map_boxes([[-5, 2, 7, 30], [20, 0, 30, 5]], (10, 10)), [[0, 2, 7, 10], [np.nan] * 4], equal_nan=True
    )
    assert same.map_boxes([]).shape == (0, 4)


def test_warp_many_draws_onto_one_picture_or_one_for_each(noise):
    for onto in (noise[::-1], [noise[::-1]] * 5):
        assert np.array_equal(
            quadwarp.warp_many(noise, MATRICES, onto=onto)[4], quadwarp.warp(noise, MATRICES[4], onto=noise[::-1])
        )


def test_a_masked_array_takes_a_nodata_too(noise):
    half = [[1, 0, 0.5], [0, 1, 0]]
    masked = np.ma.masked_equal(np.where(noise[..., 0] < 9, -9999.0, 5.0), -9999)
    assert np.nanmax(np.abs(quadwarp.warp(masked, half, nodata=np.nan, filter="linear") - 5)) < 1e-5


@pytest.mark.filterwarnings("error")
def test_a_sprite_with_one_opaque_pixel_is_no_slip(noise):
    sprite = np.dstack([noise, 0 * noise[..., 0]])
    sprite[31, 41, 3] = 255
    assert quadwarp.warp(sprite, [[1, 0, 0.5], [0, 1, 0]]).any()


def test_two_threads_write_the_halves_of_one_canvas(noise):
    canvas, halves = (
        np.zeros((300, 800, 3), np.uint8),
        [quadwarp.warp(noise, np.diag([5, 5, 1]) @ it, (400, 300)) for it in MATRICES[:2]],
    )

    def draw(side):
        for _ in range(30):
            quadwarp.warp(
                noise, np.diag([5, 5, 1]) @ MATRICES[side], (400, 300), out=canvas[:, 400 * side : 400 * side + 400]
            )

    threads = [threading.Thread(target=draw, args=(side,)) for side in (0, 1)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert np.array_equal(canvas, np.hstack(halves))


def test_a_palette_image_needs_nothing_from_pillow_10_1(monkeypatch, noise):
    monkeypatch.delattr(PIL.Image.Image, "has_transparency_data")
    image = PIL.Image.fromarray(noise).quantize(8)
    assert quadwarp.warp(image, np.eye(3)).shape == (60, 80, 3)
    image.info["transparency"] = 0
    assert quadwarp.warp(image, np.eye(3)).shape == (60, 80, 4)


def test_every_geometric_object_can_go_to_a_worker():
    space = {"handedness": "right", "depth": (0, 1)}
    projections = [
        quadwarp.Projection.perspective(50, 1.5, 1, 9, **space),
        quadwarp.Projection.frustum((-1, 2), (-1, 1), 1, 9, **space),
        quadwarp.Projection.from_viewport([(-1, -1), (2, -1), (1, 1), (-1, 2)], 1, 9, **space),
    ]
    for original in (*projections, quadwarp.Camera(projections[0], (1, 2, 3), 4, 5, 6)):
        assert np.array_equal(pickle.loads(pickle.dumps(original)).matrix(), original.matrix())
    tilt, fit = quadwarp.Tilt(10, 20, 40), quadwarp.Homography.fit(QUADS[0], QUADS[1])
    assert pickle.loads(pickle.dumps(tilt)).homography((9, 9)) == tilt.homography((9, 9))
    assert pickle.loads(pickle.dumps(fit)).inliers == fit.inliers


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.int16, np.float64])
@pytest.mark.parametrize("layout", ["nchw", "nhwc"])
def test_a_letterbox_from_bgr_equals_one_from_rgb(noise, backend, dtype, layout):
    frame, warper, rgb = [[(0, 0), (80, 0), (80, 60), (0, 60)]], quadwarp.Warper(backend), noise.astype(dtype)
    rest = {"keep_aspect": "center", "layout": layout, "mean": (0.4, 0.5, 0.6), "std": (0.2, 0.3, 0.4)}
    expected = warper.crops(rgb, frame, (48, 48), background=(10, 20, 30), **rest)
    got = warper.crops(rgb[..., ::-1].copy(), frame, (48, 48), background=(30, 20, 10), reverse_channels=True, **rest)
    assert np.allclose(got, expected, atol=1e-3)
    bars = np.moveaxis(got[0], 0, 2) if layout == "nchw" else got[0]
    assert np.ptp(bars[:6], axis=(0, 1)).max() == 0 == np.ptp(bars[-6:], axis=(0, 1)).max() < np.ptp(bars[6, :, 0])
