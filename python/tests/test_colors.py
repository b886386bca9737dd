"""Colours keep their look from file to file, or the job is refused."""

import io
import struct

import numpy as np
import pytest
import tifffile
from exr_files import read_exr, write_exr
from PIL import Image, ImageCms, PngImagePlugin

SAME = ("--matrix", "1 0 0 0 1 0")
WHOLE = ("--corners", "0,0 8,0 8,8 0,8")


def profile(colorants, curve):
    """A version 2 profile: RGB with these colorants for D50, or grey with none."""

    def xyz(values):
        return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(value * 65536) for value in values))

    trc = b"curv\0\0\0\0" + struct.pack(f">I{len(curve)}H", len(curve), *curve)
    tags = {b"wtpt": xyz((0.9642, 1, 0.8249))} | ({} if colorants else {b"kTRC": trc})
    for letter, colorant in zip("rgb", colorants, strict=False):
        tags |= {letter.encode() + b"XYZ": xyz(colorant), letter.encode() + b"TRC": trc}
    table, body = b"", b""
    for name, data in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(data))
        body += data
    kind = b"mntr" + (b"RGB " if colorants else b"GRAY") + b"XYZ "
    header = struct.pack(">I4xI", 132 + len(table) + len(body), 0x02100000) + kind + bytes(12) + b"acsp" + bytes(28)
    return (header + xyz((0.9642, 1, 0.8249))[8:]).ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body


LEVELS = np.linspace(0, 1, 1024)
SRGB_CURVE = np.rint(65535 * np.where(LEVELS <= 0.04045, LEVELS / 12.92, ((LEVELS + 0.055) / 1.055) ** 2.4)).astype(int)
P3 = profile([(0.5151, 0.2412, -0.0011), (0.2920, 0.6922, 0.0419), (0.1571, 0.0666, 0.7841)], SRGB_CURVE)
LINEAR_GREY = profile([], [0, 65535])


def shown(path, at=(4, 4)):
    """A pixel in sRGB, by Little CMS."""
    image = Image.open(path)
    if icc := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), outputMode="RGB")
    return image.convert("RGB").getpixel(at)


def test_a_picture_looks_the_same_on_a_canvas_in_a_mosaic_and_in_a_format_without_profiles(tmp_path, run):
    Image.new("RGB", (8, 8), (200, 60, 60)).save(tmp_path / "srgb.png")
    Image.new("RGB", (16, 8), (200, 60, 60)).save(tmp_path / "p3.png", icc_profile=P3)
    Image.new("L", (16, 8), 46).save(tmp_path / "grey.png", icc_profile=LINEAR_GREY)
    Image.new("L", (8, 8), 118).save(tmp_path / "plain.png")
    gamma = PngImagePlugin.PngInfo()
    gamma.add(b"gAMA", struct.pack(">I", 100_000))
    Image.new("RGB", (8, 8), (46, 46, 46)).save(tmp_path / "gamma.png", pnginfo=gamma)
    (tmp_path / "m.csv").write_text("input,matrix\np3.png,1 0 8 0 1 0\nsrgb.png,\n")
    vivid, plain, grey = shown(tmp_path / "p3.png"), (200, 60, 60), (118, 118, 118)
    assert vivid == pytest.approx((217, 42, 52), abs=1)
    for words, output, expected in [
        (("place", "srgb.png", "--onto", "p3.png", *WHOLE), "out.png", [plain, vivid]),
        (("place", "p3.png", "--onto", "srgb.png", *WHOLE), "out.png", [vivid]),
        (("place", "srgb.png", "--onto", "grey.png", *WHOLE), "out.png", [plain, grey]),
        (("place", "plain.png", "--onto", "grey.png", *WHOLE), "out.png", [grey, grey]),
        (("place", "gamma.png", "--onto", "p3.png", *WHOLE), "out.png", [grey, vivid]),
        (("mosaic", "m.csv"), "out.png", [plain, vivid]),
        (("warp", "p3.png", *SAME), "out.bmp", [vivid]),
        (("warp", "grey.png", *SAME), "out.webp", [grey]),
        (("warp", "gamma.png", *SAME), "out.jpg", [grey]),
        (("warp", "p3.png", "--matrix", "1 0 8 0 1 0", "--background", "rgb(200,60,60)"), "out.png", [plain, vivid]),
    ]:
        assert run(*words, "-o", output).stderr == ""
        for x, color in zip((4, 12), expected, strict=False):
            assert shown(tmp_path / output, (x, 4)) == pytest.approx(color, abs=2), words


def test_exr_is_linear_light(tmp_path, run):
    light = np.full((8, 8, 3), 0.18, np.float32)
    light[0, 0] = 6
    write_exr(tmp_path / "in.exr", {"RGB": light})
    write_exr(tmp_path / "half.exr", {"RGBA": np.full((8, 8, 4), (0.09, 0.09, 0.09, 0.5), np.float32)})
    Image.new("RGB", (8, 8), (118, 118, 118)).save(tmp_path / "in.png")
    assert "brighter than white" in run("warp", "in.exr", "-o", "out.bmp", *SAME).stderr
    run("warp", "half.exr", "-o", "half.webp", *SAME)
    run("place", "in.exr", "--onto", "in.png", "-o", "on.bmp", *WHOLE)
    assert [shown(tmp_path / name) for name in ("out.bmp", "half.webp", "on.bmp")] == [(118, 118, 118)] * 3
    run("warp", "in.png", "-o", "out.exr", *SAME)
    run("place", "in.png", "--onto", "in.exr", "-o", "on.exr", *WHOLE)
    assert all(read_exr(tmp_path / name)[4, 4, 0] == pytest.approx(0.1812, abs=1e-4) for name in ("out.exr", "on.exr"))
    run("warp", "in.exr", "-o", "same.exr", *SAME)
    run("warp", "in.exr", "-o", "same.tif", *SAME)
    assert (read_exr(tmp_path / "same.exr") == light).all() and (tifffile.imread(tmp_path / "same.tif") == light).all()


def test_what_a_format_would_spoil_is_refused(tmp_path, command, run):
    logo = np.zeros((8, 8, 4), np.uint8)
    logo[:, :4, 3] = 255
    Image.fromarray(logo).save(tmp_path / "logo.png")
    heights = np.linspace(100, 900, 64, dtype=np.float32).reshape(8, 8)
    tifffile.imwrite(tmp_path / "heights.tif", heights)
    write_exr(tmp_path / "heights.exr", {"Z": heights})
    tifffile.imwrite(tmp_path / "signed.tif", heights.astype(np.int16) - 200)
    tifffile.imwrite(
        tmp_path / "bands.tif", np.ones((8, 8, 6), np.uint8), photometric="minisblack", planarconfig="contig"
    )
    hdr = PngImagePlugin.PngInfo()
    hdr.add(b"cICP", bytes([9, 16, 0, 1]))
    Image.new("RGB", (8, 8)).save(tmp_path / "hdr.png", pnginfo=hdr)
    (tmp_path / "m.csv").write_text("input\nlogo.png\n")
    for words, output, advice in [
        (("warp", "logo.png", *SAME), "bad.jpg", "--background"),
        (("mosaic", "m.csv"), "bad.jpg", "--background"),
        (("warp", "heights.tif", *SAME), "bad.png", "TIFF and OpenEXR can"),
        (("warp", "heights.exr", *SAME), "bad.png", "TIFF and OpenEXR can"),
        (("warp", "signed.tif", *SAME), "bad.png", "TIFF keeps"),
        (("warp", "bands.tif", *SAME), "bad.png", "TIFF keeps"),
        (("warp", "hdr.png", *SAME), "bad.jpg", "PNG can"),
        (("place", "logo.png", "--onto", "hdr.png", *WHOLE), "bad.png", "HDR"),
    ]:
        done = command(*words, "-o", output)
        assert done.returncode == 1 and advice in done.stderr and not (tmp_path / output).exists(), done.stderr
        assert advice in run(*words, "-o", "allowed" + output[3:], "--as-given").stderr

    for words in [("warp", "logo.png", *SAME), ("warp", "logo.png", "--onto", "logo.png", *SAME), ("mosaic", "m.csv")]:
        run(*words, "-o", "white.ppm", "--background", "white")
        assert [shown(tmp_path / "white.ppm", (x, 4)) for x in (1, 6)] == [(0, 0, 0), (255, 255, 255)]
    # Neither an uncovered corner nor the filter's own overshoot is the source's fault.
    Image.new("RGBA", (8, 8), "red").save(tmp_path / "opaque.png")
    tifffile.imwrite(tmp_path / "checks.tif", (np.indices((8, 8)).sum(0) // 2 % 2).astype(np.float32))
    assert run("tilt", "opaque.png", "-o", "out.jpg", "--rotate", 30).stderr == ""
    assert "clipped" not in run("tilt", "checks.tif", "-o", "out.png", "--rotate", 9, "--filter", "lanczos3").stderr


def test_nearest_keeps_a_palette_unless_that_lacks_the_background(tmp_path, run):
    labels = Image.fromarray((np.arange(64).reshape(8, 8) % 3).astype(np.uint8))
    labels.putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0])
    labels.save(tmp_path / "in.png")
    turn = ("tilt", "in.png", "-o", "out.png", "--rotate", 30, "--filter", "nearest")
    assert run(*turn).stderr == ""
    kept = Image.open(tmp_path / "out.png")
    assert kept.mode == "P" and kept.getpalette() == labels.getpalette() and set(np.unique(kept)) == {0, 1, 2}
    run(*turn, "--background", "blue")
    assert shown(tmp_path / "out.png", (0, 0)) == (0, 0, 255)
