"""All that a file holds comes through: its pages, frames, further channels, inks and georeference."""

import json

import numpy as np
import OpenEXR
import pytest
import rasterio
import tifffile
from PIL import Image, ImageSequence
from rasterio.transform import Affine

SAME = ["--matrix", "1 0 0 0 1 0"]
MIRROR = ["--matrix", "-1 0 0 0 1 0", "--size", "fit"]
GRID = Affine(0.3, 0, 500_000.1, 0, -0.3, 5_400_000.7)


def test_each_page_keeps_its_size_type_and_resolution(command, run, tmp_path, noise):
    pages = [(noise, 300), (noise[:50, :30, 0].astype("u2") * 257, 200), (noise[:20, :, 1].astype("i2") - 99, 150)]
    with tifffile.TiffWriter(tmp_path / "scan.tif") as file:
        for number, (samples, dpi) in enumerate(pages):
            file.write(samples, resolution=(dpi, dpi), metadata=None)
            if number == 0:
                file.write(noise[::4, ::4], subfiletype=1, metadata=None)
    assert json.loads(run("warp", "scan.tif", "-o", "out.tif", *MIRROR, "--json").stdout)["pages"] == 3
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        for page, (samples, dpi) in zip(file.pages, pages, strict=True):
            assert page.dtype == samples.dtype and np.array_equal(page.asarray(), samples[:, ::-1])
            assert page.resolution == (dpi, dpi)
    done = command("warp", "scan.tif", "-o", "out.png", *SAME)
    assert done.returncode == 1 and "--page" in done.stderr and not (tmp_path / "out.png").exists()
    run("warp", "scan.tif", "-o", "out.png", *SAME, "--page", 2)
    assert np.array_equal(Image.open(tmp_path / "out.png"), pages[1][0])
    # These corners miss the third page.
    done = command("rectify", "scan.tif", "-o", "bad.tif", "--corners", "0,30 20,30 20,45 0,45")
    assert done.returncode == 1 and "page 3 of 3" in done.stderr and not (tmp_path / "bad.tif").exists()


@pytest.mark.parametrize("output", ["gif", "png", "webp"])
@pytest.mark.parametrize("source", ["gif", "png", "webp"])
def test_each_frame_keeps_its_delay(run, tmp_path, source, output):
    frames, delays = np.zeros((3, 20, 30, 4), "u1"), [40, 500, 70]
    for number, frame in enumerate(frames):
        frame[5:15, 8 * number : 8 * number + 9] = (255, 100 * number, 0, 255)
    first, *rest = map(Image.fromarray, frames)
    options = {"gif": {"disposal": 2}, "png": {}, "webp": {"lossless": True}}[source]
    # GIF counts the times after the first.
    first.save(
        tmp_path / f"in.{source}",
        append_images=rest,
        save_all=True,
        duration=delays,
        loop=4 - (source == "gif"),
        **options,
    )
    assert run("warp", f"in.{source}", "-o", f"out.{output}", *MIRROR).stderr.count("first") == 0
    with Image.open(tmp_path / f"out.{output}") as file:
        assert file.info["loop"] == 4 - (output == "gif")
        for frame, expected, delay in zip(ImageSequence.Iterator(file), frames, delays, strict=True):
            shown = np.asarray(frame.convert("RGBA")).astype(int)
            assert np.abs(shown * (shown[..., 3:] > 0) - expected[:, ::-1]).max() <= 1
            assert frame.info["duration"] == delay


@pytest.mark.parametrize("ending", ["png", "jpg", "ppm"])
def test_files_that_follow_each_other_are_pages(run, tmp_path, ending):
    for grey in (40, 200):
        Image.new("RGB", (16, grey), (grey,) * 3).save(tmp_path / f"one.{ending}")
        with open(tmp_path / f"both.{ending}", "ab") as both:
            both.write((tmp_path / f"one.{ending}").read_bytes())
    run("warp", f"both.{ending}", "-o", "out.tif", *SAME)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert [(page.shape[0], page.asarray().mean()) for page in file.pages] == [(40, 40), (200, 200)]


def test_an_exr_keeps_its_depth_and_its_numbers_of_objects(run, tmp_path, noise):
    depth = np.where(np.arange(80) < 40, 2, 1e4).astype("f4")[None].repeat(60, 0)
    depth[:10] = np.inf
    objects = (noise[..., 0].astype("u4") << 24) + 1
    channels = {
        "RGB": (noise / 255).astype("f4"),
        "Z": depth,
        "object": objects,
        "normal.X": depth.clip(0, 3).astype("f2"),
    }
    OpenEXR.File({"type": OpenEXR.scanlineimage}, channels).write(str(tmp_path / "in.exr"))
    assert run("warp", "in.exr", "-o", "out.exr", "--matrix", "1 0 0.25 0 1 0", "--border", "clamp").stderr == ""
    result = {name: it.pixels for name, it in OpenEXR.File(str(tmp_path / "out.exr")).channels().items()}
    assert result.keys() == channels.keys() and np.array_equal(result["object"], objects)
    assert np.isposinf(result["Z"][:10]).all() and np.allclose(result["Z"][10:, 39:42], [2, 7500.5, 1e4], rtol=1e-3)
    assert np.allclose(result["normal.X"][20:, [5, 70]], [2, 3])


def test_cmyk_stays_cmyk_on_white_paper(run, tmp_path, noise):
    inks, profile = np.dstack([noise, noise[::-1, :, 0]]), bytes(16) + b"CMYK" + bytes(120)
    tifffile.imwrite(tmp_path / "in.tif", inks, photometric="separated", iccprofile=profile)
    for options, paper in (([], [0, 0, 0, 0]), (["--background", "red"], [0, 255, 255, 0])):
        assert run("warp", "in.tif", "-o", "out.tif", "--matrix", "1 0 10 0 1 0", *options).stderr == ""
        with Image.open(tmp_path / "out.tif") as file:
            assert file.mode == "CMYK" and file.info["icc_profile"] == profile
            assert np.array_equal(np.asarray(file)[:, 10:], inks[:, :-10]) and (np.asarray(file)[:, :10] == paper).all()


def write_map(path, bands, transform, crs="EPSG:32633", counts_from="Area", **options):
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, dtype=bands.dtype, **shape, **options) as file:
        file.update_tags(AREA_OR_POINT=counts_from)
        file.write(bands)


def positions(transform, height, width):
    """Where each pixel's centre lies, in metres from the corner of GRID."""
    x, y = transform @ np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    return np.stack([x - GRID.c, y - GRID.f]).astype("f4")


@pytest.mark.parametrize("counts_from", ["Area", "Point"])
@pytest.mark.parametrize(
    "job",
    [
        ["tilt", "--rotate", 25, "--size", "fit"],
        ["rectify", "--corners", "10,20 70,20 70,50 10,50", "--size", "30x15"],
        ["warp", "--matrix", "1.3 0.2 -7 -0.1 -0.9 55"],
    ],
)
def test_a_georeference_follows_an_affine_map(run, tmp_path, job, counts_from):
    write_map(tmp_path / "in.tif", positions(GRID, 60, 80), GRID, counts_from=counts_from)
    assert run(job[0], "in.tif", "-o", "out.tif", *job[1:], "--filter", "cubic").stderr == ""
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.crs == "EPSG:32633"
        middle = np.s_[:, file.height // 2 - 3 : file.height // 2 + 3, file.width // 2 - 3 : file.width // 2 + 3]
        assert np.abs(file.read() - positions(file.transform, *file.shape))[middle].max() < 0.01


def test_a_georeference_stays_with_a_canvas_and_goes_with_a_perspective(run, tmp_path, noise):
    write_map(tmp_path / "map.tif", np.moveaxis(noise, -1, 0), GRID)
    Image.new("RGB", (9, 9)).save(tmp_path / "logo.png")
    run("place", "logo.png", "--onto", "map.tif", "-o", "out.tif", "--corners", "1,1 30,2 28,30 3,20")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.transform, file.crs) == (GRID, "EPSG:32633")
    assert (
        "georeference is dropped"
        in run("rectify", "map.tif", "-o", "out.tif", "--corners", "9,0 70,0 80,60 0,60").stderr
    )
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert not file.is_geotiff
    assert "georeference is dropped" in run("warp", "map.tif", "-o", "out.png", *SAME).stderr


@pytest.mark.parametrize(("count", "dtype", "nodata"), [(1, "i2", -9999), (6, "u2", None), (3, "u1", None)])
def test_a_mosaic_is_placed_by_georeferences_and_keeps_its_samples(command, run, tmp_path, count, dtype, nodata):
    whole = np.random.default_rng(3).integers(-200 * (dtype == "i2"), 200, (count, 50, 90)).astype(dtype)
    for name, (x, y, width, height) in {"a": (40, 10, 50, 40), "b": (0, 0, 50, 50), "c": (45, 0, 45, 12)}.items():
        tile = whole[:, y : y + height, x : x + width].copy()
        if nodata and name == "a":
            tile[:, 5:20, :8] = nodata
        write_map(tmp_path / f"{name}.tif", tile, GRID @ Affine.translation(x, y), nodata=nodata)
    (tmp_path / "tiles.csv").write_text("input\na.tif\nb.tif\nc.tif\n")
    assert run("mosaic", "tiles.csv", "-o", "out.tif").stderr == ""
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.transform.almost_equals(GRID, 1e-6) and (file.crs, file.nodata) == ("EPSG:32633", nodata)
        assert file.dtypes[0] == whole.dtype and np.array_equal(file.read()[:count], whole)

    write_map(tmp_path / "c.tif", whole, GRID, crs="EPSG:32634")
    done = command("mosaic", "tiles.csv", "-o", "bad.tif")
    assert done.returncode and "line 4" in done.stderr and "another coordinate system" in done.stderr
    tifffile.imwrite(tmp_path / "c.tif", whole[0])
    assert "neither a map nor a georeference" in command("mosaic", "tiles.csv", "-o", "bad.tif").stderr
    assert not (tmp_path / "bad.tif").exists()
