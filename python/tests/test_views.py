"""Views through lenses, stereo pairs, fitted calibrations and tables from files, against OpenCV."""

import json
import pickle
import subprocess

import cv2
import numpy as np
import pytest
import quadwarp
import tifffile
from PIL import Image, ImageOps
from test_lenses import ALL, BACKENDS, CAMERA, SIZE, coordinates

PLAIN = {"filter": "linear", "antialias": False, "alpha": "none"}


def assert_positions(got, maps, share=0.3):
    expected = np.dstack(maps)
    inside = ((expected > 2) & (expected < np.subtract(SIZE, 3))).all(2)
    assert inside.mean() > share and np.abs(got - expected)[inside].max() < 0.002


def turn(yaw, pitch, roll):
    """From the view's rays to the lens's."""
    vectors = np.radians([(0, yaw, 0), (pitch, 0, 0), (0, 0, roll)])
    return np.linalg.multi_dot([cv2.Rodrigues(vector)[0] for vector in vectors])


def fitted_calibration(seed, flags):
    """A true lens, and OpenCV's fit to noisy views of a board through it."""
    random = np.random.default_rng(seed)
    focal = random.uniform(380, 800)
    camera, bend = np.array([[focal, 0, 320], [0, focal, 240], [0, 0, 1]]), random.uniform(-0.3, 0.1)
    true = np.array([bend, bend**2 * random.uniform(0.5, 1.2), *random.normal(0, 0.001, 2), 0])
    board, views = np.pad(np.mgrid[-4:5, -3:4].T.reshape(-1, 2), [(0, 0), (0, 1)]).astype(np.float32), []
    while len(views) < 12:
        place = np.array([*random.uniform(-0.4, 0.4, 2) * 500 / focal, 1]) * random.uniform(12, 25) * focal / 500
        seen = cv2.projectPoints(board, random.uniform(-0.5, 0.5, 3), place, camera, true)[0]
        if ((seen > 0) & (seen < SIZE)).all():
            views.append((seen + random.normal(0, 0.2, seen.shape)).astype(np.float32))
    fit = cv2.calibrateCamera([board] * len(views), views, SIZE, None, None, flags=flags)
    return (camera, true), (fit[1], fit[2].ravel())


def wrongly_blank(seed, flags):
    (camera, true), (fit_camera, fit) = fitted_calibration(seed, flags)
    drawn, truth = (
        np.dstack(cv2.initUndistortRectifyMap(*lens, None, own, SIZE, cv2.CV_32FC1))
        for lens, own in (((fit_camera, fit), fit_camera), ((camera, true), fit_camera))
    )
    # A fit trades its centre for a turn, which is no error of the lens.
    step = (slice(120, 360, 8), slice(160, 480, 8))
    aligned = cv2.findHomography(truth[step].reshape(-1, 2), drawn[step].reshape(-1, 2))[0]
    is_good = np.linalg.norm(cv2.perspectiveTransform(truth, aligned) - drawn, axis=2) < 1
    is_good &= ((drawn > 1) & (drawn < np.subtract(SIZE, 2))).all(2)
    assert is_good.mean() > 0.05
    lens = quadwarp.Calibration(fit_camera, fit, size=SIZE)
    seen = quadwarp.undistort(np.full(SIZE[::-1], 255, np.uint8), lens, backend="cpu")
    return np.count_nonzero(is_good & (seen == 0))


RATIONAL = cv2.CALIB_RATIONAL_MODEL
PRISM = RATIONAL | cv2.CALIB_THIN_PRISM_MODEL
MODELS = {4: cv2.CALIB_FIX_K3, 5: 0, 8: RATIONAL, 12: PRISM, 14: PRISM | cv2.CALIB_TILTED_MODEL}


@pytest.mark.parametrize("count", MODELS)
def test_nothing_that_opencv_draws_well_is_blank(count):
    assert [seed for seed in range(40 if count == 8 else 12) if wrongly_blank(seed, MODELS[count])] == []


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_turned_view_and_its_camera_matrix_are_opencvs(backend):
    lens, angles = quadwarp.Calibration(CAMERA, ALL[:4] / 10, "fisheye"), {"yaw": 25, "pitch": -10, "roll": 30}
    for options in ({"size": (500, 300), "fov": 50}, {"zoom": 0.7}, {"size": "inside"}):
        got, camera = quadwarp.undistort(
            coordinates(), lens, return_camera_matrix=True, backend=backend, **options, **angles, **PLAIN
        )
        rotation, size = turn(*angles.values()).T, got.shape[1::-1]
        assert_positions(got, cv2.fisheye.initUndistortRectifyMap(CAMERA, ALL[:4] / 10, rotation, camera, size, 5))
        if "fov" in options:
            assert np.allclose(camera[1], [0, 150 / np.tan(np.radians(25)), 149.5])


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_omni_model_and_a_panorama_follow_their_formulas(backend):
    view, size = {"yaw": 60, "pitch": 15, "roll": 0}, (400, 300)
    pixels = np.dstack([*np.indices(size).transpose(0, 2, 1), np.ones(size[::-1])])
    rays = pixels @ np.linalg.inv([[150, 0, 199.5], [0, 150, 149.5], [0, 0, 1]]).T @ turn(*view.values()).T
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    options = {"size": size, "fov": 90, "backend": backend, **view, **PLAIN}

    lifted = (rays + np.array([0, 0, 1.7])).reshape(-1, 3)
    maps = cv2.projectPoints(lifted, np.zeros(3), np.zeros(3), CAMERA, ALL[:4])[0].reshape(300, 400, 2)
    lens = quadwarp.Calibration(CAMERA, ALL[:4], "omni", xi=1.7)
    assert_positions(quadwarp.undistort(coordinates(), lens, **options), [maps], 0.8)

    maps = (
        (np.arctan2(rays[..., 0], rays[..., 2]) / np.pi + 1) * 320 - 0.5,
        np.arcsin(rays[..., 1]) * 480 / np.pi + 239.5,
    )
    with pytest.warns(UserWarning, match="twice as wide"):
        assert_positions(quadwarp.undistort(coordinates(), "equirectangular", as_given=True, **options), maps, 0.99)


def test_a_stereo_pair_is_rectified_from_its_file(tmp_path):
    cameras, rotation, offset = (
        [(CAMERA, ALL[:5]), (CAMERA * [[1.02], [1.02], [1]], ALL[:5] / 2)],
        turn(4, 1, 2),
        [-6.0, 0.2, 0.1],
    )
    r1, r2, p1, p2 = cv2.stereoRectify(*cameras[0], *cameras[1], SIZE, rotation, np.array([offset]).T)[:4]
    stored = cv2.FileStorage(str(path := tmp_path / "pair.yml"), cv2.FILE_STORAGE_WRITE)
    names = ["M1", "D1", "M2", "D2", "R", "R1", "R2", "P1", "P2"]
    for name, value in zip(names, (*cameras[0], *cameras[1], rotation, r1, r2, p1, p2), strict=True):
        stored.write(name, np.atleast_2d(value))
    stored.release()
    maps = cv2.initUndistortRectifyMap(*cameras[1], r2, p2, SIZE, cv2.CV_32FC1)
    assert_positions(quadwarp.undistort(coordinates(), path, camera=2, rectified=True, **PLAIN), maps)
    read = pickle.loads(pickle.dumps(quadwarp.Calibration.read(path, camera="M2")))
    for lens in (read.rectified(), quadwarp.Calibration(*cameras[1]).rectified(r2, p2)):
        assert_positions(quadwarp.undistort(coordinates(), lens, **PLAIN), maps)
    with pytest.raises(ValueError, match='"M1", "M2"'):
        quadwarp.Calibration.read(path)


@pytest.mark.parametrize("backend", BACKENDS)
def test_distort_looks_where_opencv_undistorts_points_to(backend):
    points = coordinates().reshape(-1, 1, 2).astype(float)
    expected = cv2.undistortPoints(points, CAMERA, ALL, P=CAMERA, criteria=(3, 100, 1e-9)).reshape(480, 640, 2)
    assert_positions(
        quadwarp.distort(coordinates(), quadwarp.Calibration(CAMERA, ALL), backend=backend, **PLAIN), [expected]
    )


def test_the_report_of_undistort_leads_back(tmp_path, command):
    photo = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 256, (60, 80, 3), np.uint8), (0, 0), 2)
    Image.fromarray(photo).save(tmp_path / "in.png")
    (tmp_path / "lens.txt").write_text("1 SIMPLE_RADIAL 80 60 70 35 33 -0.1")
    done = command("undistort", "in.png", "-o", "flat.png", "--calibration", "lens.txt", "--size", "fit", "--json")
    (tmp_path / "report.json").write_text(done.stdout)
    assert json.loads(done.stdout)["camera_matrix"][0][0] == pytest.approx(70)
    done = command(
        "distort", "flat.png", "-o", "back.png", "--calibration", "lens.txt", "--camera-matrix", "report.json"
    )
    assert (
        done.stderr == ""
        and np.abs(np.asarray(Image.open(tmp_path / "back.png"))[..., :3] - photo.astype(int)).max() <= 3
    )


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_turned_photo_with_a_calibration_of_its_sensor_or_a_table(noise, tmp_path, command, orientation):
    def upright(pixels):
        picture = Image.fromarray(pixels)
        picture.getexif()[274] = orientation
        return np.asarray(ImageOps.exif_transpose(picture)).astype(int)

    def result(*words):
        done = command(*words, "turned.png", "-o", "out.png", "--background", "black", "--filter", "cubic")
        assert (done.returncode, done.stderr) == (0, "")
        return np.asarray(Image.open(tmp_path / "out.png"))

    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(noise).save(tmp_path / "turned.png", exif=exif)
    (tmp_path / "cameras.txt").write_text("1 OPENCV 80 60 70 75 35.5 33.5 -0.2 0 0.01 0.02")
    (tmp_path / "named.txt").write_text("width 80\nheight 60\nfx 70\nfy 75\ncx 35\ncy 33\nk1 -0.2\np1 0.01\np2 0.02")
    expected = upright(quadwarp.undistort(noise, tmp_path / "cameras.txt", filter="cubic"))
    assert np.abs(result("undistort", "--calibration", "cameras.txt") - expected).max() <= 1
    assert np.abs(result("undistort", "--calibration", "named.txt", "--sensor") - expected).max() <= 1
    expected = upright(quadwarp.distort(noise, tmp_path / "cameras.txt", filter="cubic"))
    assert np.abs(result("distort", "--calibration", "cameras.txt") - expected).max() <= 1

    np.save(tmp_path / "mesh.npy", mesh := np.array([[(-9, -5), (90, 3)], [(4, 88), (70, 70)]], np.float32))
    expected = quadwarp.remap(upright(noise).astype(np.uint8), mesh, size=(90, 90), border="repeat,clamp").astype(int)
    assert (
        np.abs(result("remap", "--table", "mesh.npy", "--size", "90x", "--border", "repeat,clamp") - expected).max()
        <= 2
    )


def test_every_form_of_a_table_gives_one_picture(noise, tmp_path, command):
    y, x = np.indices((40, 50), np.float32) * 1.25 + np.float32(3.125)
    expected = quadwarp.remap(noise, x, y).astype(int)
    assert (quadwarp.remap(noise, *cv2.convertMaps(x, y, cv2.CV_16SC2)) == expected).all()
    assert np.abs(quadwarp.remap(noise, x[::39, ::49], y[::39, ::49], size=(50, 40)) - expected).max() <= 1

    (tmp_path / "in").mkdir()
    Image.fromarray(noise).save(tmp_path / "in" / "a.png")
    np.save(tmp_path / "last.npy", np.dstack([x, y]))
    np.save(tmp_path / "first.npy", np.array([[x, y]], float))
    tifffile.imwrite(tmp_path / "st.tif", np.dstack([(x + 0.5) / 80, 1 - (y + 0.5) / 60, 0 * x]), photometric="rgb")
    for name in ("last.npy", "first.npy", "st.tif"):
        assert command("remap", "in", "-o", "out", "--table", name).returncode == 0
        assert np.abs(np.asarray(Image.open(tmp_path / "out" / "a.png")) - expected).max() <= 1
    np.save(tmp_path / "grid.npy", np.dstack([x, y]) / 40 - 1)
    np.save(tmp_path / "flat.npy", x)
    for name, message in [("grid.npy", "-1 to 1"), ("flat.npy", "(h, w, 2)"), ("in/a.png", "16 bits")]:
        assert message in command("remap", "in/a.png", "-o", "b.png", "--table", name).stderr


def test_video_through_a_table_or_a_mesh_is_the_same_warp(tmp_path, command):
    source = "ffmpeg -v error -f lavfi -i testsrc=size=96x64:duration=0.1 -pix_fmt yuv420p in.y4m"
    subprocess.run(source.split(), cwd=tmp_path, check=True)
    y, x = np.indices((40, 60), np.float32)
    table = np.dstack([1.2 * x + 0.1 * y + 5, 1.1 * y - 0.1 * x + 12])

    def frames(*words):
        assert command(*words, "in.y4m", "-o", "out.y4m", "--size", "60x40").returncode == 0
        return np.fromfile(tmp_path / "out.y4m", np.uint8).astype(int)

    expected = frames("warp", "--matrix", "1.2 0.1 5 -0.1 1.1 12", "--inverse", "--filter", "cubic")
    for entries in (table, table[::39, ::59]):
        np.save(tmp_path / "table.npy", entries)
        assert np.abs(frames("remap", "--table", "table.npy") - expected).max() <= 2


def test_mirror101_is_opencvs(noise):
    matrix = np.array([[0.9, 0.2, 120], [-0.2, 0.9, 130]])
    expected = cv2.warpAffine(noise, matrix, (300, 300), borderMode=cv2.BORDER_REFLECT_101).astype(int)
    assert np.abs(quadwarp.warp(noise, matrix, (300, 300), border="mirror101", **PLAIN) - expected).max() <= 1
