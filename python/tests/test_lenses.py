"""Lenses and tables, against OpenCV."""

import pickle

import cv2
import numpy as np
import pytest
import quadwarp
from PIL import Image

SIZE = (640, 480)
CAMERA = np.array([[410, 0, 327.3], [0, 402, 233.1], [0, 0, 1]])
ALL = np.array([-0.2, 0.05, 0.004, -0.003, 0.01, 0.1, 0.02, 0.003, 0.002, -0.001, 0.003, 0.001, 0.02, -0.03])
BACKENDS = ["cpu", "gpu", "reference"]


def coordinates():
    return np.dstack(np.meshgrid(*map(np.arange, SIZE))).astype(np.float32)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("count", [4, 5, 8, 12, 14, "fisheye"])
def test_positions_are_those_of_opencv(count, backend):
    wider = CAMERA * [[0.9], [0.85], [1]]
    if count == "fisheye":
        calibration = quadwarp.Calibration(CAMERA, ALL[:4], "fisheye")
        maps = cv2.fisheye.initUndistortRectifyMap(CAMERA, ALL[:4], np.eye(3), wider, SIZE, cv2.CV_32FC1)
    else:
        calibration = quadwarp.Calibration(CAMERA, ALL[None, :count])
        maps = cv2.initUndistortRectifyMap(CAMERA, ALL[:count], None, wider, SIZE, cv2.CV_32FC1)
    expected = np.dstack(maps)
    sampling = {"filter": "linear", "antialias": False, "alpha": "none", "backend": backend}
    got = quadwarp.undistort(coordinates(), calibration, camera_matrix=wider, **sampling)
    inside = ((expected > 2) & (expected < np.subtract(SIZE, 3))).all(2)
    assert inside.mean() > 0.7 and np.abs(got - expected)[inside].max() < 0.002

    undistorted = calibration.to_camera(wider).inverse().map_points(coordinates()[::40, ::40], convention="opencv")
    distorted = calibration.distort_points(undistorted, convention="opencv")
    assert np.abs(distorted - expected[::40, ::40].reshape(-1, 2)).max() < 0.001
    assert np.abs(calibration.undistort_points(distorted, convention="opencv") - undistorted).max() < 1e-6


def test_the_chessboards_come_out_straight(data):
    folder = data / "lens" / "chessboard"
    grid = np.mgrid[:9, :6].T.reshape(-1, 2).astype(np.float32)

    def bend(picture):
        found, corners = cv2.findChessboardCorners(picture, (9, 6))
        assert found
        corners = cv2.cornerSubPix(picture, corners, (5, 5), (-1, -1), (3, 50, 1e-3))
        return quadwarp.Homography.fit(grid, corners).rms_error

    photos = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted(folder.glob("*.jpg"))]
    bends = [(bend(photo), bend(quadwarp.undistort(photo, folder / "left_intrinsics.yml"))) for photo in photos]
    assert len(bends) == 5 and all(before > 0.7 and after < 0.25 for before, after in bends), bends


def test_a_birds_eye_view_is_one_call(data):
    path = data / "lens" / "fisheye" / "front.yaml"
    photo, stored = cv2.imread(str(path.with_suffix(".png"))), cv2.FileStorage(str(path), cv2.FILE_STORAGE_READ)
    project, scale, shift = (stored.getNode(name).mat() for name in ("project_matrix", "scale_xy", "shift_xy"))
    lens = quadwarp.Calibration.read(path, fisheye=True)
    camera = lens.camera_matrix
    camera[[0, 1], [0, 1]] *= scale.ravel()
    camera[:2, 2] += shift.ravel()
    ours = quadwarp.warp(
        photo, project @ lens.to_camera(camera).matrix(), (1200, 550), calibration=lens, filter="cubic"
    )
    # OpenCV's two passes are too blurred to compare with, so both go into one table. It needs w > 0 in front.
    maps = cv2.fisheye.initUndistortRectifyMap(
        lens.camera_matrix, np.array(lens.coefficients), np.eye(3), -project @ camera, (1200, 550), cv2.CV_32FC1
    )
    difference = np.abs(ours - cv2.remap(photo, *maps, cv2.INTER_CUBIC).astype(float))[:400].mean()
    assert difference < 1.5


@pytest.mark.parametrize("backend", BACKENDS)
def test_remap_equals_opencv(noise, backend):
    x, y = np.meshgrid(np.linspace(3, 75, 130, dtype=np.float32), np.linspace(3, 55, 90, dtype=np.float32))
    x, y = x + 2 * np.sin(y / 5), y + 2 * np.cos(x / 7)
    got = quadwarp.remap(noise, x, y, filter="linear", antialias=False, backend=backend)
    assert np.abs(got - cv2.remap(noise, x, y, cv2.INTER_LINEAR).astype(int)).max() <= 1


def test_remap_takes_any_array_and_any_table(noise):
    y, x = np.indices((60, 80))
    labels = noise.astype(np.int64) << 40
    assert (quadwarp.remap(labels, x[:, ::-1], y, filter="nearest") == labels[:, ::-1]).all()
    assert (quadwarp.remap(noise, np.dstack([y, x])[:60, :60]) == noise[:, :60].transpose(1, 0, 2)).all()
    planes = np.tile(noise.transpose(2, 0, 1), (3, 1, 1))
    assert (quadwarp.remap(planes, x, y[::-1], channel_axis=0) == planes[:, ::-1]).all()
    holed = np.where(x < 40, x, np.nan)
    assert (quadwarp.remap(noise, holed, y, background=7)[:, 40:] == 7).all()
    assert (quadwarp.remap(noise, holed, y, onto=255 - noise)[:, 40:] == 255 - noise[:, 40:]).all()
    table = x.astype(np.float32)
    assert (quadwarp.remap(noise[..., 0].astype(np.float32), table, y, out=table) == noise[..., 0]).all()


def test_wrong_arguments_are_named(noise):
    table = np.zeros((4, 5), np.float32)
    for call, message in [
        (lambda: quadwarp.remap(noise, table, table.T), "one shape"),
        (lambda: quadwarp.remap(noise, table), "without map_y"),
        (lambda: quadwarp.remap(noise, table[:0], table[:0]), "no usable size"),
        (lambda: quadwarp.remap(noise, np.zeros((4, 5, 2), np.int16), table), "fixed-point"),
        (lambda: quadwarp.undistort(noise, quadwarp.Calibration(CAMERA, ALL), zoom=2, fov=60), "only one"),
        (lambda: quadwarp.undistort(noise, quadwarp.Calibration(CAMERA, ALL), rectified=True), "no usable rectif"),
        (lambda: quadwarp.undistort(noise[:40], "equirectangular", "fit"), "give a size"),
        (lambda: quadwarp.distort(noise[:40], "equirectangular"), "no panorama"),
        (lambda: quadwarp.Calibration(CAMERA, ALL[:6]), "not 6"),
        (lambda: quadwarp.Calibration(CAMERA[:2], ALL), "shape"),
        (lambda: quadwarp.Calibration(CAMERA, ALL[:4], "omni"), "omni model has 5"),
        (lambda: quadwarp.undistort(noise, quadwarp.Calibration(CAMERA, ALL, size=(16, 9))), "another shape"),
        (lambda: quadwarp.undistort(noise, "nowhere.yaml"), "nowhere.yaml"),
    ]:
        with pytest.raises((TypeError, ValueError, FileNotFoundError), match=message):
            call()


@pytest.mark.parametrize("ending", ["yaml", "xml", "json"])
def test_what_opencv_writes_is_read_and_survives_pickling(tmp_path, ending):
    stored = cv2.FileStorage(str(tmp_path / f"camera.{ending}"), cv2.FILE_STORAGE_WRITE)
    for name, value in [("image_width", 640), ("image_height", 480), ("K", CAMERA), ("D", ALL), ("rms", 0.3)]:
        stored.write(name, value)
    stored.release()
    read = pickle.loads(pickle.dumps(quadwarp.Calibration.read(tmp_path / f"camera.{ending}")))
    assert read == quadwarp.Calibration(CAMERA, ALL, size=SIZE)


def test_a_turned_photo_is_undistorted_upright(noise, tmp_path, command):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(noise)).save(tmp_path / "turned.png", exif=exif)
    (tmp_path / "cameras.txt").write_text("width 80\nheight 60\nfx 70\nfy 70\ncx 35\ncy 33\nk1 -0.2\np1 0")
    assert command("undistort", "turned.png", "-o", "out.png", "--calibration", "cameras.txt").returncode == 0
    expected = quadwarp.undistort(noise, tmp_path / "cameras.txt")
    assert np.abs(np.asarray(Image.open(tmp_path / "out.png")) - expected.astype(int)).max() <= 1
