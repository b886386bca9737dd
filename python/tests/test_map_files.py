"""ST maps and panoramas, as other programs write them."""

import numpy as np
import pytest
import quadwarp
from exr_files import read_exr, write_exr
from PIL import Image


def st_map(width, height):
    y, x = np.indices((height, width), np.float32)
    return (x + 0.5) / width, 1 - (y + 0.5) / height


def test_st_maps_of_two_channels_of_nuke_and_of_another_size(tmp_path, run, noise):
    Image.fromarray(noise).save(tmp_path / "in.png")
    (u, v), other = st_map(80, 60), np.zeros((60, 80), np.float32)
    for channels in [
        {"R": u, "G": v},
        {"R": other, "G": other, "B": other, "forward.u": u, "forward.v": v, "backward.u": other, "backward.v": other},
        dict(zip("RG", st_map(20, 15), strict=True)),
    ]:
        write_exr(tmp_path / "map.exr", channels)
        run("remap", "in.png", "-o", "out.png", "--table", "map.exr", "--size", "80x60")
        assert abs(np.asarray(Image.open(tmp_path / "out.png"))[..., :3].astype(int) - noise).max() <= 1


def test_an_st_map_reads_a_plates_overscan(tmp_path, run):
    plate = np.random.default_rng(0).random((14, 16, 3), np.float32)
    corners = {"dataWindow": ((-4, -2), (11, 11)), "displayWindow": ((0, 0), (7, 7))}
    windows = {name: tuple(np.array(corner, np.int32) for corner in both) for name, both in corners.items()}
    write_exr(tmp_path / "plate.exr", {"RGB": plate}, **windows)
    u, v = st_map(8, 8)
    write_exr(tmp_path / "map.exr", {"R": u - 3 / 8, "G": v - 2 / 8})
    run("remap", "plate.exr", "-o", "out.exr", "--table", "map.exr")
    assert read_exr(tmp_path / "out.exr")[..., :3] == pytest.approx(plate[4:12, 1:9], abs=1e-4)


@pytest.mark.parametrize(("left", "width"), [(0, 720), (400, 200), (620, 200), (10, 700)])
def test_a_part_of_the_sphere_is_placed_by_its_tags(tmp_path, run, left, width):
    rows, columns = np.indices((360, 720))
    whole = np.dstack([127 + 127 * np.sin(columns * np.pi / 45), rows * 0.7, np.full_like(rows, 99)]).astype(np.uint8)
    tags = f"""FullPanoWidthPixels="1440" GPano:FullPanoHeightPixels="720" GPano:CroppedAreaLeftPixels="{2 * left}"
        GPano:CroppedAreaImageWidthPixels="{2 * width}" GPano:CroppedAreaImageHeightPixels="240\""""
    xmp = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
        <rdf:Description xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:{tags}>
        <GPano:CroppedAreaTopPixels>200</GPano:CroppedAreaTopPixels></rdf:Description></rdf:RDF></x:xmpmeta>"""
    part = np.roll(whole, -left, 1)[100:220, :width]
    Image.fromarray(part).save(tmp_path / "part.webp", lossless=True, xmp=xmp.encode())
    within = np.zeros((360, 720), np.float32)
    within[100:220, np.arange(left, left + width) % 720] = 1
    for yaw in (60, 178):
        view = {"size": (96, 96), "fov": 90, "yaw": yaw}
        expected, inside = (quadwarp.undistort(it, "equirectangular", **view) for it in (whole, within))
        flags = ("--size", "96x96", "--fov", 90, "--yaw", yaw)
        run("undistort", "part.webp", "-o", "out.png", "--calibration", "equirectangular", *flags)
        drawn = np.asarray(Image.open(tmp_path / "out.png").convert("RGBA")).astype(int)
        assert abs(drawn[..., 3] / 255 - inside).max() < 0.3
        assert abs(drawn[..., :3] - expected)[abs(inside - 1) < 1e-4].max(initial=0) <= 2
        in_python = quadwarp.undistort(Image.open(tmp_path / "part.webp"), "equirectangular", **view)
        assert abs(in_python - drawn[..., :3] * drawn[..., 3:] / 255).max() <= 2
