import pickle

import numpy as np
import pytest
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
