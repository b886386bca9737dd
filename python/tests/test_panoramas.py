"""Panoramas from photos, cube faces and fisheyes, in Python and from the command, against OpenCV and ffmpeg."""

import json
import subprocess

import cv2
import numpy as np
import pytest
import quadwarp
from PIL import Image
from test_views import turn

CUBE = [(90, 0, 0), (-90, 0, 0), (0, 90, 0), (0, -90, 0), (0, 0, 0), (180, 0, 0)]
WHOLE = (512, 256)


def colors(rays):
    """A smooth world, in which each direction has a colour of its own."""
    return np.rint(128 + 100 * rays / np.linalg.norm(rays, axis=-1, keepdims=True)).astype(np.uint8)


def sphere(size=WHOLE):
    longitude, latitude = np.moveaxis((np.indices(size).T + 0.5) / size - 0.5, 2, 0) * [[[2 * np.pi]], [[np.pi]]]
    level = np.cos(latitude)
    return colors(np.dstack([level * np.sin(longitude), np.sin(latitude), level * np.cos(longitude)]))


def photo(angles, fov, size=(160, 120)):
    plane = (np.indices(size).T + 0.5 - np.divide(size, 2)) / (size[1] / 2) * np.tan(np.radians(fov / 2))
    return colors(np.dstack([plane, np.ones(size[::-1])]) @ turn(*angles).T)


def fisheye(yaw, fov=195, side=200):
    """It is black outside its circle."""
    plane = (np.indices((side, side)).T + 0.5 - side / 2) / side * np.radians(fov)
    angle = np.linalg.norm(plane, axis=2, keepdims=True)
    rays = np.dstack([plane * np.sinc(angle / np.pi), np.cos(angle)]) @ turn(yaw, 0, 0).T
    return colors(rays) * (angle < np.radians(fov / 2 + 1.5))


def off(picture, expected):
    return np.abs(np.asarray(picture, float)[..., :3] - expected).max()


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_cube_and_two_fisheyes_give_the_whole_sphere(backend):
    warper, rest = quadwarp.Warper(backend), {"projection": "equirectangular", "background": "red"}
    faces = [photo(angles, 90, (128, 128)) for angles in CUBE]
    assert off(warper.mosaic(faces, size=WHOLE, rotations=CUBE, fov=90, **rest), sphere()) <= 2
    lenses, turns = [fisheye(0), fisheye(180)], [np.eye(3), turn(180, 0, 0)]
    assert off(warper.mosaic(lenses, size=WHOLE, rotations=turns, fov=195, fisheye=True, **rest), sphere()) <= 2


def test_a_cube_agrees_with_ffmpeg(tmp_path):
    faces = [cv2.GaussianBlur(it, (0, 0), 3) for it in np.random.default_rng(0).integers(0, 256, (6, 96, 96, 3), "u1")]
    Image.fromarray(np.hstack(faces)).save(tmp_path / "cube.png")
    line = "ffmpeg -v error -i cube.png -vf v360=c6x1:e:w=1024:h=512:interp=cubic theirs.png"
    subprocess.run(line.split(), cwd=tmp_path, check=True)
    mine = quadwarp.mosaic(faces, size=(1024, 512), rotations=CUBE, fov=90, projection="equirectangular")
    assert np.abs(mine - np.asarray(Image.open(tmp_path / "theirs.png"), float)).mean() < 1


@pytest.mark.parametrize(("projection", "name"), [("cylindrical", "cylindrical"), ("equirectangular", "spherical")])
def test_a_photo_lands_where_opencvs_warper_puts_it(projection, name):
    camera, rotation = np.float32([[150, 0, 79.5], [0, 150, 59.5], [0, 0, 1]]), np.float32(turn(40, 15, 5))
    positions = np.indices((160, 120)).T.astype(np.float32, "C")
    rest = {"calibrations": quadwarp.Calibration(camera, np.zeros(4)), "alpha": "none", "background": np.nan}
    drawn = quadwarp.mosaic([positions], size=(1000, 500), rotations=[rotation], projection=projection, **rest)
    inside = np.argwhere(cv2.erode(np.isfinite(drawn[..., 0]).astype(np.uint8), np.ones((9, 9))))[::50]
    warper, origin = cv2.PyRotationWarper(name, 1000 / 2 / np.pi), (499.5, -0.5 if name == "spherical" else 249.5)
    found = [warper.warpPoint(drawn[y, x].tolist(), camera, rotation) for y, x in inside]
    assert len(found) > 100 and np.abs(np.add(found, origin) - inside[:, ::-1]).max() < 0.05


@pytest.fixture
def ring(tmp_path):
    for yaw in range(0, 360, 60):
        Image.fromarray(photo((yaw, 0, 0), 60)).save(tmp_path / f"{yaw}.png")
    (tmp_path / "ring.csv").write_text("input,yaw\n" + "".join(f"{yaw}.png,{yaw}\n" for yaw in range(0, 360, 60)))


def test_a_ring_from_the_command_closes_and_a_jpeg_is_tagged(ring, run, command, tmp_path):
    line = ["mosaic", "ring.csv", "--fov", 60, "--projection"]
    report = json.loads(
        run(*line, "cylindrical", "-o", "ring.png", "--size", "inside", "--json").stdout.splitlines()[0]
    )
    strip = np.asarray(Image.open(tmp_path / "ring.png"))
    assert strip.shape[1] == round(2 * np.pi * report["camera_matrix"][0][0]) == 653 and report["matrix"] is None
    assert off(strip[:, 0], strip[:, -1]) <= 2

    run(*line, "equirectangular", "-o", "whole.jpg", "--size", "512x256")
    tags = Image.open(tmp_path / "whole.jpg").info["xmp"].decode()
    assert "equirectangular" in tags and "FullPanoWidthPixels" in tags and "512" in tags
    # By its tags, a band of the sphere is looked into as the whole is.
    run(*line, "equirectangular", "-o", "band.jpg", "--size", "inside", "--quality", 98)
    look = ["--calibration", "equirectangular", "--yaw", 170, "--fov", 30, "--size", "160x120"]
    run("undistort", "band.jpg", "-o", "view.png", *look)
    assert off(Image.open(tmp_path / "view.png"), photo((170, 0, 0), 30)) <= 4

    refused = command(*line, "flat", "-o", "flat.png")
    assert refused.returncode and "--projection" in refused.stderr and not (tmp_path / "flat.png").exists()


def test_a_bare_yaw_may_be_a_stored_manifests_own_data(ring, run, command, tmp_path):
    refused = command("mosaic", "ring.csv", "-o", "stack.png")
    assert refused.returncode and "--projection" in refused.stderr and "--as-given" in refused.stderr
    assert "flat panorama" in command("mosaic", "ring.csv", "-o", "stack.png", "--fov", 60).stderr
    done = run("mosaic", "ring.csv", "-o", "stack.png", "--as-given")
    assert Image.open(tmp_path / "stack.png").size == (160, 120) and "yaw" in done.stderr


def test_two_fisheyes_in_one_file(run, tmp_path):
    Image.fromarray(np.hstack([fisheye(0), fisheye(180)])).save(tmp_path / "both.png")
    (tmp_path / "both.csv").write_text('input,--yaw,--center\nboth.png,0,"25%,50%"\nboth.png,180,"75%,50%"\n')
    run(
        "mosaic",
        "both.csv",
        "-o",
        "out.png",
        "--projection",
        "equirectangular",
        "--fisheye",
        "--fov",
        195,
        "--size",
        "512x256",
    )
    assert off(Image.open(tmp_path / "out.png"), sphere()) <= 2


def test_a_photos_exif_gives_its_lens_and_its_turn(run, tmp_path):
    # An equivalent focal length refers to the diagonal of 36 x 24 mm.
    fov, exif = 2 * np.degrees(np.arctan(0.6 * np.hypot(36, 24) / 2 / 28)), Image.Exif()
    exif[0x0112], exif.get_ifd(0x8769)[0xA405] = 6, 28
    for yaw in (0, 40):
        Image.fromarray(np.rot90(photo((yaw, 0, 0), fov))).save(tmp_path / f"{yaw}.jpg", exif=exif, quality=98)
    (tmp_path / "two.csv").write_text("input,yaw\n0.jpg,0\n40.jpg,40\n")
    run("mosaic", "two.csv", "-o", "out.png", "--projection", "equirectangular", "--size", "512x256")
    photos, turns = [Image.open(tmp_path / f"{yaw}.jpg") for yaw in (0, 40)], [(0, 0, 0), (40, 0, 0)]
    drawn = quadwarp.mosaic(photos, size=WHOLE, rotations=turns, projection="equirectangular")
    for picture in (drawn, np.asarray(Image.open(tmp_path / "out.png"))):
        assert off(picture[110:146, 215:355], sphere()[110:146, 215:355]) <= 4


def test_a_panorama_is_turned(noise):
    rest = {"calibration": "equirectangular", "projection": "equirectangular"}
    assert (quadwarp.undistort(noise[:40], yaw=90, **rest) == np.roll(noise[:40], -20, 1)).all()
    turned = quadwarp.undistort(sphere(), yaw=30, pitch=70, roll=10, **rest)
    assert off(turned, colors((sphere() - 128.0) @ turn(30, 70, 10).T)) <= 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"fov": None}, "lens is unknown"), ({"fov": 200}, "fisheye"), ({"rotations": [(0, 0)] * 2}, "yaw, pitch, roll"),
     ({"rotations": [np.eye(3) * 2] * 2}, "rotation"), ({"rotations": [(0, 0, 0)]}, "rotations"),
     ({"rotations": [(0, 90, 0)] * 2}, "straight up or down"), ({"projection": "mercator"}, "cylindrical"),
     ({"matrices": [np.eye(3)] * 2}, "not by matrices"), ({"rotations": [(np.nan, 0, 0)] * 2}, "finite|number"),
     ({"return_map": True}, "no homography"), ({"fov": 1e-6}, "limit|large|side")],
)  # fmt: skip
def test_what_cannot_be_a_panorama_is_refused(noise, change, cause):
    given = {"rotations": [(0, 0, 0), (40, 0, 0)], "fov": 60, "projection": "cylindrical"}
    with pytest.raises(ValueError, match=cause):
        quadwarp.mosaic([noise] * 2, **{**given, **change})


def test_the_help_lists_only_what_a_mosaic_needs(run):
    text = run("mosaic", "--help").stdout
    assert all(name in text for name in ("--projection", "--fov", "--feather", "--size", "--onto", "--yaw"))
    assert not any(
        name in text for name in ("--tilt", "--aspect", "--track", "--codec", "--boxes", "--shard", "--table")
    )
