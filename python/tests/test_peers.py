"""The real OpenCV and Pillow as witnesses."""

import cv2
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import quadwarp
import tifffile
from quadwarp import _native


def assert_equals_opencv(source, matrix):
    size = source.shape[1::-1]
    theirs = cv2.warpPerspective(source, matrix, size, flags=cv2.INTER_LINEAR)
    inside = cv2.warpPerspective(
        np.pad(np.ones(np.subtract(size[::-1], 6), np.uint8), 3), matrix, size, flags=cv2.INTER_NEAREST
    )
    inside = cv2.erode(inside, np.ones((3, 3), np.uint8)) > 0
    ours = quadwarp.warp(source, matrix, filter="linear", antialias=False)
    assert inside.mean() > 0.1 and np.abs(ours.astype(int) - theirs)[inside].max() <= 1


def test_linear_without_antialiasing_equals_opencv(noise):
    assert_equals_opencv(noise, np.array([[0.9, 0.1, 3], [-0.05, 1.1, -2], [0.001, 0, 1]]))


@pytest.mark.parametrize("first", ["graf/img1.ppm", "boat/img1.pgm"])
def test_so_it_does_on_the_oxford_pairs(data, first):
    first = data / "oxford" / first
    for other in range(2, 7):
        assert_equals_opencv(cv2.imread(str(first)), np.loadtxt(first.with_name(f"H1to{other}p")))


@pytest.mark.parametrize(("filter", "theirs"), [("linear", "BILINEAR"), ("cubic", "BICUBIC"), ("lanczos3", "LANCZOS")])
@pytest.mark.parametrize("size", [(33, 27), (190, 100)])
@pytest.mark.parametrize(("backend", "tolerance"), [("reference", 2e-7), ("cpu", 2e-4)])
def test_frame_to_frame_equals_pillows_resize(noise, filter, theirs, size, backend, tolerance):
    source = (noise[..., 0] / 255).astype(np.float32)
    expected = np.asarray(PIL.Image.fromarray(source).resize(size, PIL.Image.Resampling[theirs]))
    ours = quadwarp.rectify(source, [(0, 0), (80, 0), (80, 60), (0, 60)], size, filter=filter, backend=backend)
    assert np.abs(ours - expected)[8:-8, 8:-8].max() <= tolerance


def as_rgba(pixels):
    pixels = np.atleast_3d(pixels / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1))
    color, alpha = (pixels, 1) if pixels.shape[2] % 2 else (pixels[..., :-1], pixels[..., -1:])
    return np.dstack(
        [np.broadcast_to(color * alpha, (*pixels.shape[:2], 3)), np.broadcast_to(alpha, (*pixels.shape[:2], 1))]
    )


def witnesses(path):
    """What other libraries make of a file. Each misreads a few kinds, so one that agrees is enough."""
    try:
        image = PIL.ImageOps.exif_transpose(PIL.Image.open(path))
        if image.mode == "La":
            grey, alpha = tifffile.imread(path) / 255
            yield np.dstack([grey / np.maximum(alpha, 1e-9), alpha])
            return
        yield np.asarray(image if image.mode in ("F", "I;16", "I;16B") else image.convert("RGBA"))
        if image.mode in ("I;16", "L") and "transparency" in image.info:
            grey = np.asarray(image)
            yield np.dstack(
                [
                    grey,
                    (grey != image.info["transparency"] * (17 if path.stem.endswith("04") else 1))
                    * np.iinfo(grey.dtype).max,
                ]
            ).astype(grey.dtype)
    except OSError:
        pass
    pixels = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
    if pixels is not None:
        yield pixels[..., [2, 1, 0, 3][: pixels.shape[2]]] if pixels.ndim == 3 else pixels


def test_every_public_test_image_opens_as_others_read_it(data):
    kinds = {".png", ".jpg", ".tif", ".tiff", ".webp", ".bmp", ".gif", ".ppm", ".pgm"}
    paths = [path for path in sorted(data.rglob("*")) if path.suffix.lower() in kinds]
    wrong = []
    for path in paths:
        ours = as_rgba(_native.decode(path.read_bytes(), 10**9)[0][::2, ::2])
        errors = (
            np.abs(ours - theirs).mean()
            for other in witnesses(path)
            if (theirs := as_rgba(other[::2, ::2])).shape == ours.shape
        )
        if not any(error < 1.5 / 255 for error in errors):
            wrong.append(path.name)
    assert len(paths) > 100 and wrong == []


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm"])
def test_pillow_reads_what_we_write(noise, command, tmp_path, extension):
    smooth = cv2.resize(noise[:3, :4], (80, 60))
    exif = PIL.Image.Exif()
    exif[271] = "Pinhole"
    PIL.Image.fromarray(smooth).save(tmp_path / "in.png", exif=exif)
    assert command("tilt", "in.png", "-o", f"out.{extension}", "--size", "fit", "--keep-exif").returncode == 0
    written = PIL.Image.open(tmp_path / f"out.{extension}")
    assert (written.getexif().get(271) == "Pinhole") == (extension in ("png", "jpg", "tif", "webp"))
    assert np.abs(np.asarray(written.convert("RGB"), int) - smooth).mean() <= {"jpg": 3, "gif": 10}.get(extension, 0)
