import pickle

import cv2
import numpy as np
import pytest
import quadwarp
from quadwarp import Camera, Homography, Projection, Tilt

FRAME = np.array([[0, 0], [640, 0], [640, 480], [0, 480]])


def test_homographies_and_fitting():
    map = Homography.from_quads([(10, 20), (300, 40), (280, 260), (30, 200)], FRAME * 0.625)
    assert np.allclose(map.map_points([(150, 130)]), [(215.8638168922, 139.7479194100)])
    assert np.allclose(map.then(map.inverse()).map_points(FRAME), FRAME)
    assert np.allclose(Homography(map.to_pillow(), "pillow").map_points(FRAME), map.map_points(FRAME))
    assert pickle.loads(pickle.dumps(map)) == map
    source = np.random.default_rng(1).uniform(0, 200, (30, 2))
    output = map.map_points(source) + 50 * (np.arange(30) >= 20)[:, None] * np.sin(source)
    fit = Homography.fit(source, output, ransac=0.5)
    assert fit.inliers == list(range(20)) and fit.rms_error < 1e-9
    with pytest.raises(ValueError, match="collinear"):
        Homography.fit([(n, n) for n in range(4)], FRAME)


def test_tilts_and_cameras():
    assert np.allclose(Tilt(20, 50).homography((640, 480)).map_points(FRAME[:1]), [(7.8446, 334.8302)], atol=1e-4)
    opengl = {"handedness": "right", "depth": (-1, 1)}
    camera = Camera(Projection.perspective(60, 16 / 9, 0.1, 100, **opengl), (1, 2, 3), yaw=20, pitch=-10, roll=5)
    seen = camera.project([(3, 1, -4), (1, 2, 9)])
    assert np.allclose(seen[0], (-0.0714055528, 0.0544524448, 0.9746717092)) and np.isnan(seen[1]).all()
    assert np.allclose(camera.unproject(seen[:1]), [(3, 1, -4)])
    viewport = Projection.from_viewport(
        [(-1, -0.6), (0.9, -0.8), (1.2, 0.7), (-0.7, 0.9)], 1, 10, handedness="left", depth=(0, 1)
    )
    assert np.allclose(viewport.matrix()[0], (1.0309278351, -0.2061855670, -0.0927835052, 0))
    with pytest.raises(ValueError, match="near < far"):
        Projection.frustum((-1, 1), (-1, 1), 2, 1, **opengl)


def test_points_in_opencvs_convention_give_opencvs_maps():
    p, q = (
        np.float32([[56, 65], [368, 52], [28, 387], [389, 390]]),
        np.float32([[0, 0], [300, 0], [0, 300], [300, 300]]),
    )
    map = quadwarp.Homography.from_quads(p, q, convention="opencv")
    assert np.allclose(map.matrix() / map.matrix()[2, 2], cv2.getPerspectiveTransform(p, q))
    assert np.allclose(
        map.map_points(p + 9, convention="opencv"), cv2.perspectiveTransform(p[None] + 9, map.matrix())[0]
    )
    assert np.allclose(map.map_polygon(p[[0, 1, 3]], convention="opencv"), q[[0, 1, 3]])
    affine = quadwarp.Homography.fit(p[:3], q[:3], convention="opencv").homography
    assert np.allclose(affine.matrix()[:2], cv2.getAffineTransform(p[:3], q[:3]))
    similar = quadwarp.Homography.fit(p, q, model="similarity", ransac=99, convention="opencv").homography
    assert np.allclose(similar.matrix()[:2], cv2.estimateAffinePartial2D(p, q, ransacReprojThreshold=99)[0], atol=1e-3)

    degrees = q.astype(float) * 1e-5 + (8.54, 47.37)
    matrix = quadwarp.Homography.fit(p, degrees, convention="opencv").homography.matrix()
    assert np.abs(cv2.perspectiveTransform(p[None].astype(float), matrix)[0] - degrees).max() < 1e-9


def test_ransac_refuses_noise_and_checks_its_bounds():
    p, q = np.random.default_rng(1).uniform(0, 900, (2, 100, 2))
    for options, message in [
        ({"ransac": 3}, "than chance"),
        ({"ransac": 3, "confidence": 2}, "confidence"),
        ({"ransac": 3, "max_trials": -1}, "max_trials"),
        ({"max_trials": 9}, "give ransac"),
        ({"model": "rigid"}, "similarity"),
    ]:
        with pytest.raises(ValueError, match=message):
            quadwarp.Homography.fit(p, q, **options)


WARPS = {
    "warp": ([[0.9, 0.3, -20], [-0.2, 1.1, 9]],),
    "place": ([(9, 4), (70, 9), (66, 50), (4, 44)],),
    "rectify": ([(9, 4), (70, 9), (66, 50), (4, 44)],),
    "tilt": (10, 30),
    "view": ((5, -9, 90),),
}


@pytest.mark.parametrize("name", WARPS)
def test_the_map_that_was_used_and_drawing_onto_a_picture(name):
    source, call = np.random.default_rng(2).integers(1, 255, (60, 80, 3), np.uint8), getattr(quadwarp, name)
    result, map = call(source, *WARPS[name], size=None if name == "rectify" else "fit", return_map=True)
    assert np.array_equal(result, quadwarp.warp(source, map, result.shape[1::-1]))
    if name != "rectify":
        canvas = np.full((90, 120, 3), 200, np.uint8)
        expected = call(source, *WARPS[name], size=(120, 90), background=200)
        assert np.abs(call(source, *WARPS[name], onto=canvas).astype(int) - expected).max() <= 1
        with pytest.raises(ValueError, match="not both"):
            call(source, *WARPS[name], size=(120, 90), onto=canvas)


def test_corners_in_any_order():
    source, corners = np.arange(4800, dtype=np.uint16).reshape(60, 80), np.array(WARPS["rectify"][0])
    shuffled = corners[[2, 0, 1, 3], None]
    assert np.array_equal(quadwarp.rectify(source, shuffled, sort_corners=True), quadwarp.rectify(source, corners))
    with pytest.raises(ValueError, match="sort_corners=True"):
        quadwarp.rectify(source, shuffled)
