"""An array is taken as its user means it, or the call says what it has to know."""

import pickle

import numpy as np
import pytest
import quadwarp
from PIL import Image
from quadwarp import Homography

TURN = [[0.9, 0.1, 1.3], [-0.1, 0.9, 6.2]]
QUAD = [(5, 5), (70, 8), (66, 50), (9, 55)]
BACKENDS = ["cpu", "gpu", "reference"]


def test_each_channel_is_filtered_alone_unless_there_is_alpha(noise):
    flow = np.full((60, 80, 2), (3, -2), np.float32)
    assert quadwarp.warp(flow, TURN)[30, 40] == pytest.approx((3, -2), abs=1e-4)
    padded, alone = np.dstack([noise, 0 * noise[..., 0]]), quadwarp.warp(noise, TURN).astype(int)
    for result in (quadwarp.warp(padded, TURN), quadwarp.warp_batch([padded], TURN, (80, 60))[0]):
        assert abs(result[..., :3] - alone).max() <= 1
    bands = np.random.default_rng(0).integers(-999, 999, (60, 80, 4), np.int16)
    assert abs(quadwarp.warp(bands, TURN)[..., 1] - quadwarp.warp(bands[..., 1], TURN)).max() <= 1

    assert not quadwarp.warp(Image.fromarray(padded), TURN).any()
    assert (quadwarp.warp(padded, TURN, onto=noise) == noise).all()
    for blend in (
        lambda **given: quadwarp.warp(padded, TURN, onto=padded, **given),
        lambda **given: quadwarp.warp(noise, TURN, onto=padded, **given),
        lambda **given: quadwarp.mosaic([padded], [TURN], **given),
    ):
        with pytest.raises(ValueError, match="alpha="):
            blend()
        assert blend(alpha="straight").shape[2] == 4


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.int64, np.float16, np.float64, bool])
def test_masked_samples_have_no_weight_and_the_result_is_masked(dtype):
    hole = np.zeros((60, 80), bool)
    hole[20:40, 30:50] = True
    flat = np.ma.array(np.where(hole, 0, 100).astype(dtype), mask=hole)
    expected = np.isnan(quadwarp.warp(np.where(hole, np.nan, 0), TURN, nodata=np.nan))
    out = np.empty((60, 80), dtype)
    for result in [
        quadwarp.warp(flat, TURN),
        quadwarp.warp(flat, TURN, out=out),
        quadwarp.warp_many([flat], [TURN])[0],
        quadwarp.warp_batch(np.ma.stack([flat, flat]), TURN, (80, 60))[1],
    ]:
        assert result.dtype == dtype and (result.mask == expected).all()
        assert result.compressed() == pytest.approx(flat[0, 0], abs=1e-3)
    crop = quadwarp.crops(flat, [QUAD], (32, 32))
    assert crop.mask.any() and crop.compressed() == pytest.approx(flat[0, 0], abs=1e-3)
    with pytest.raises(ValueError, match="filled"):
        quadwarp.warp(flat, TURN, background=0)


def test_a_mask_needs_no_free_value_and_holds_in_a_mosaic(noise):
    masked = np.ma.array(noise, mask=np.zeros(noise.shape, bool))
    masked[20:40, 30:50, 1] = np.ma.masked
    assert len(np.unique(masked.compressed())) == 256
    result = quadwarp.warp(masked, TURN)
    expected = quadwarp.warp(masked.astype(float).filled(np.nan), TURN, nodata=np.nan)
    assert (result.mask == np.isnan(expected)).all() and abs(result - expected.clip(0, 255)).max() <= 0.6

    left = np.ma.masked_equal(np.where(np.arange(80) < 50, 100, -9999) * np.ones((60, 1), np.float32), -9999)
    joined = quadwarp.mosaic([left, left], [np.eye(3), [[1, 0, 20.5], [0, 1, 0]]])
    assert joined.mask[:, 72:].all() and not joined.mask[:, :70].any() and joined.compressed() == pytest.approx(100)


def test_a_shape_that_could_be_read_two_ways_is_an_error():
    for shape in [(12, 128, 128), (32, 128, 128), (200, 64, 64), (3, 60, 80), (40, 60, 80)]:
        with pytest.raises(ValueError, match=r"\(c, h, w\) or \(h, w, c\)"):
            quadwarp.warp(np.zeros(shape, np.uint8), TURN)
    for shape in [(128, 128, 32), (64, 64, 200), (60, 80, 7)]:
        assert quadwarp.warp(np.zeros(shape, np.uint8), TURN).shape == shape
    with pytest.raises(ValueError, match=r"\(n, h, w\).*\(h, w, c\)"):
        quadwarp.warp_many(np.zeros((40, 32, 16), np.uint8), [TURN] * 40)


@pytest.mark.parametrize("backend", BACKENDS)
def test_wide_samples_keep_their_digits(backend):
    for value in (np.float64(5412345.678), np.int32(541234567), np.int64(-(2**50) - 1), np.float64(1e300), 1e-300):
        for given in ({}, {"nodata": -1}, {"background": 0.1}):
            result = quadwarp.warp(np.full((60, 80), value), TURN, backend=backend, **given)
            assert (result[15:45, 15:60] == value).all() and result[-1, -1] == type(value)(sum(given.values()))
    northing = 5412345.678 + 0.01 * np.indices((60, 80))[1]
    shifted = quadwarp.warp(northing, [[1, 0, -0.5], [0, 1, 0]], backend=backend)
    assert shifted[:, 5:70] == pytest.approx(northing[:, 5:70] + 0.005, abs=1e-4, rel=0)


def test_a_pillow_photo_is_the_picture_that_the_command_sees(tmp_path, run, noise):
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[0x0112] = orientation
        exif.get_ifd(0x8769)[0xA405] = 90
        Image.fromarray(noise).save(tmp_path / "in.png", exif=exif)
        run("rectify", "in.png", "-o", "out.png", "--corners", "15,5 45,8 56,50 3,55", "--filter", "cubic")
        flat = quadwarp.rectify(Image.open(tmp_path / "in.png"), "15,5 45,8 56,50 3,55", filter="cubic")
        assert abs(flat.astype(int) - np.asarray(Image.open(tmp_path / "out.png"))).max() <= 1


def test_a_homography_keeps_the_convention_of_its_numbers(noise):
    scale = np.diag([10.0, 10, 1])
    for map in (Homography(scale), Homography(scale, "edges"), quadwarp.warp(noise, scale, return_map=True)[1]):
        for same in (map, pickle.loads(pickle.dumps(map)), map.inverse().inverse(), eval(repr(map))):
            assert same.map_points([(3, 4)])[0] == pytest.approx((30, 40))
            assert same.map_boxes([(3, 4, 5, 6)])[0] == pytest.approx((30, 40, 50, 60))
            assert same.matrix() / same.matrix()[2, 2] == pytest.approx(scale)
    degrees = np.array(QUAD) / 1000 + (8.5, 47.3)
    for make in (Homography.from_quads, lambda *points, **given: Homography.fit(*points, **given).homography):
        assert make(QUAD, degrees).map_points(QUAD) == pytest.approx(degrees)
        with pytest.raises(ValueError, match=r'convention="opencv".*matrix\("opencv"\)'):
            make(QUAD, degrees).inverse().matrix()
        for convention in ("opencv", "edges"):
            lifted = make(QUAD, degrees, convention=convention).matrix() @ (*QUAD[0], 1)
            assert lifted[:2] / lifted[2] == pytest.approx(degrees[0])
    with pytest.raises(ValueError, match="different conventions"):
        Homography(scale).then(Homography(scale, "edges")).map_points([(3, 4)])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("dtype", [np.uint8, np.int16])
@pytest.mark.parametrize("layout", ["nhwc", "nchw"])
def test_a_crop_keeps_its_shape_at_the_top_left_or_in_the_middle(noise, backend, dtype, layout):
    source, wide, tall = noise.astype(dtype), [(8, 8), (40, 8), (40, 18), (8, 18)], [(8, 8), (19, 8), (19, 40), (8, 40)]
    for keep, corners in [(True, [(0, 0), (0, 0)]), ("center", [(0, 11), (10, 0)])]:
        given = {"layout": layout, "background": 7, "backend": backend, "return_map": True}
        batch, maps = quadwarp.crops(source, [wide, tall], (32, 32), keep, **given)
        for crop, map, part, (x, y) in zip(batch, maps, [source[8:18, 8:40], source[8:40, 8:19]], corners, strict=True):
            expected = np.full((32, 32, 3), 7, dtype)
            expected[y : y + part.shape[0], x : x + part.shape[1]] = part
            assert (expected == (crop if layout == "nhwc" else crop.transpose(1, 2, 0))).all()
            assert map.map_points([(8, 8)])[0] == pytest.approx((x, y), abs=1e-6)


def test_statistics_on_the_scale_of_255_are_refused_for_integers(noise):
    for given in ({"mean": 123.675, "std": 58.395}, {"mean": (104, 117, 123)}, {"std": 255}):
        with pytest.raises(ValueError, match="divide both by 255"):
            quadwarp.warp_batch([noise], TURN, (8, 8), **given)
    white = quadwarp.warp_batch([np.full((8, 8), 255, np.float32)], np.eye(3), (8, 8), mean=123.675, std=58.395)
    assert white == pytest.approx(2.2489, abs=1e-3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("channels", [3, 5])
def test_linear_light_is_clamped_before_it_is_encoded(backend, channels):
    edge = np.zeros((16, 16, channels), np.uint8)
    edge[:, 8:] = 255
    given = {"dtype": np.float32, "linear_light": True, "border": "clamp", "backend": backend}
    batch = quadwarp.warp_batch([edge], np.diag([3.3, 3.3, 1]), (48, 48), **given)
    assert (batch.min(), batch.max()) == pytest.approx((0, 1), abs=1e-4)


def test_doubtful_geometry_raises_with_the_keyword_that_settles_it(tmp_path, noise):
    (tmp_path / "four.yaml").write_text("K: [70, 0, 39, 0, 70, 30, 0, 0, 1]\nD: [-0.2, 0.05, 0, 0]")
    grid = np.dstack(np.meshgrid(np.linspace(-1, 1, 9), np.linspace(-1, 1, 9)))
    far = quadwarp.Calibration([[70, 0, 79], [0, 70, 59], [0, 0, 1]], [0.1, 0, 0, 0])
    for call, keyword in [
        (lambda **given: quadwarp.rectify(noise, QUAD[::-1], **given), "mirror"),
        (lambda **given: quadwarp.crops(noise, [QUAD, QUAD[::-1]], (8, 8), **given), "mirror"),
        (lambda **given: quadwarp.undistort(noise, tmp_path / "four.yaml", **given), "standard"),
        (lambda **given: quadwarp.rectify(noise, np.array(QUAD) / 80, **given), "as_given"),
        (lambda **given: quadwarp.rectify(noise, np.array(QUAD) + 500, **given), "as_given"),
        (lambda **given: quadwarp.remap(noise, grid, **given), "as_given"),
        (lambda **given: quadwarp.undistort(noise, far, **given), "as_given"),
        (lambda **given: quadwarp.warp(noise, TURN, mask=noise[..., 0] % 2, **given), "as_given"),
    ]:
        with pytest.raises(ValueError, match=f"{keyword}=True"):
            call()
        if keyword == "as_given":
            with pytest.warns(UserWarning):
                call(as_given=True)
        else:
            call(**{keyword: True})
    with pytest.raises(ValueError, match="fisheye=False"):
        quadwarp.Calibration.read(tmp_path / "four.yaml")
    assert quadwarp.Calibration.read(tmp_path / "four.yaml", fisheye=False).model == "standard"
    with pytest.warns(UserWarning, match="quad 1: none of the source"):
        assert not quadwarp.crops(noise, [QUAD, np.array(QUAD) + 500], (8, 8))[1].any()
