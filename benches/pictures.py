"""Makes the sample photo and the pictures in the docs, from nothing but drawing and quadwarp."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import quadwarp
from magick import Magick
from PIL import Image, ImageDraw, ImageFont
from workloads import COMMAND, UNIT, Array

ROOT = Path(__file__).resolve().parent.parent
TEXT = """\
A flat page, photographed from any angle, is related to the original by a homography: a three by three \
matrix followed by a division. Four corners are enough to find it.
To undo it, each output pixel asks where it came from, and averages what it sees there. Where the picture \
shrinks, that is many pixels, and skipping any of them turns fine lines into moire."""


def page() -> Array:
    sheet = Image.new("RGB", (1700, 2200), (250, 248, 242))
    draw = ImageDraw.Draw(sheet)
    draw.text((150, 130), "Perspective, undone", (25, 50, 95), ImageFont.load_default(140))
    body = "\n\n".join(textwrap.fill(paragraph, 46) for paragraph in TEXT.splitlines())
    draw.multiline_text((150, 370), body, (30, 30, 30), ImageFont.load_default(64), spacing=22)
    for ring in range(14):
        radius = 320 - 23 * ring
        draw.circle((480, 1730), radius, (200, 70, 50) if ring % 2 == 0 else (250, 248, 242))
    for bar, height in enumerate((220, 380, 300, 520, 640)):
        draw.rectangle((920 + 130 * bar, 2050 - height, 1020 + 130 * bar, 2050), (40, 110 + 20 * bar, 170))
    return np.asarray(sheet)


def poster() -> Image.Image:
    """What the web page offers to place."""
    sheet = Image.new("RGB", (1700, 2200), (24, 52, 110))
    draw = ImageDraw.Draw(sheet)
    for ring, color in enumerate([(255, 194, 51), (240, 130, 60), (205, 70, 70)]):
        draw.circle((850, 900), 600 - 170 * ring, color)
    draw.text((850, 1850), "Your picture", "white", ImageFont.load_default(230), "mm")
    return sheet.reduce(2).quantize(32)


def photo() -> tuple[Array, Array]:
    """The page on a desk, and its corners."""
    grain = cv2.resize(np.random.default_rng(1).random((90, 6), np.float32), (960, 720), interpolation=cv2.INTER_CUBIC)
    desk = ((0.85 + 0.2 * grain[..., None]) * (140, 100, 65)).astype(np.uint8)
    lens = quadwarp.Projection.perspective(45, 4 / 3, 1, 1e4, handedness="right", depth=(0, 1))
    camera = quadwarp.Camera(lens, (-1000, -2050, 2250), yaw=21, pitch=39, roll=-2)
    corners = camera.homography((1700, 2200), (960, 720)).map_points(UNIT * (1700, 2200)).round()
    return quadwarp.place(page(), corners, onto=desk), corners


def floor() -> list[tuple[str, Array]]:
    checks = (np.indices((4096, 4096)) // 32).sum(0) % 2 * 255
    source, size = np.dstack([checks] * 3).astype(np.uint8), (400, 260)
    quads = (UNIT * 4096, np.array([[20.0, 24], [380, 30], [4200, 330], [-3400, 270]]))
    matrix, clean, magick = (
        quadwarp.Homography.from_quads(*quads).matrix("opencv"),
        np.zeros((260, 400, 3), np.uint8),
        Magick(),
    )
    magick.distort(magick.load(source), quads, size, clean)
    aliased = cv2.warpPerspective(source, matrix, size)
    ours = quadwarp.warp(source, matrix, size)
    return [("OpenCV", aliased), ("ImageMagick", clean), ("quadwarp", ours)]


def through_a_lens() -> list[tuple[str, Array]]:
    """A fisheye's photo of a floor, and the floor from above."""
    rows, columns = np.indices((1040, 1600))
    tiles = np.where(((rows // 80 + columns // 80) % 2)[..., None], (235, 228, 210), (40, 110, 150)).astype(np.uint8)
    size, camera, bend = (400, 260), np.array([[150, 0, 199.5], [0, 150, 129.5], [0, 0, 1]]), np.array([-0.03, 0, 0, 0])
    lens = quadwarp.Calibration(camera, bend, "fisheye")
    seen = quadwarp.Homography.from_quads(UNIT * (1600, 1040), [(85, 45), (315, 45), (900, 330), (-500, 330)])
    table = seen.inverse().map_points(lens.undistort_points(np.indices(size).T + 0.5)).reshape(260, 400, 2) - 0.5
    shot = quadwarp.remap(tiles, table, background="#dde3ea")
    above = seen.inverse().then(quadwarp.Homography.from_quads(UNIT * (1600, 1040), UNIT * size))
    maps = cv2.fisheye.initUndistortRectifyMap(camera, bend, np.eye(3), camera, size, cv2.CV_32FC1)
    twice = cv2.warpPerspective(cv2.remap(shot, maps[0], maps[1], cv2.INTER_LINEAR), above.matrix("opencv"), size)
    once = quadwarp.warp(shot, above, size, calibration=lens)
    return [("a fisheye photo", shot), ("OpenCV, two passes", twice), ("quadwarp", once)]


def sheet(panels: list[tuple[str, Array]], name: str) -> None:
    result = Image.new(
        "RGB", (sum(panel.shape[1] + 10 for _, panel in panels) - 10, panels[0][1].shape[0] + 28), "white"
    )
    left = 0
    for title, panel in panels:
        result.paste(Image.fromarray(panel), (left, 28))
        ImageDraw.Draw(result).text((left + 2, 3), title, "black", ImageFont.load_default(18))
        left += panel.shape[1] + 10
    result.save(ROOT / "docs" / name, quality=88, optimize=True)


def run_recipes(page: str) -> dict[str, Any]:
    """Runs the code of a page's recipes, and returns Python's variables."""
    text, variables = (ROOT / "docs" / page).read_text().split("## Recipes")[1].split("\n## ")[0], dict[str, Any]()
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, variables)
        else:
            path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
            subprocess.run(["bash", "-ec", code], env={**os.environ, "PATH": path}, check=True)
    return variables


def small(picture: Array) -> Array:
    height, width = picture.shape[:2]
    return quadwarp.rectify(picture, UNIT * (width, height), (width * 240 // height, 240))


def frames(name: str) -> Array:
    video = cv2.VideoCapture(name)
    return np.stack([video.read()[1][..., ::-1] for _ in range(int(video.get(cv2.CAP_PROP_FRAME_COUNT)))])


def recipes() -> None:
    shutil.copy(ROOT / "examples" / "photo.jpg", "photo.jpg")
    poster().convert("RGB").save("advert.jpg")
    made = run_recipes("mosaics.md")
    run_recipes("video.md")
    thrown = zip(made["frames"], made["to_wall"], strict=True)
    light = sum(quadwarp.warp((frame / 255) ** 2.2, map, (960, 720), filter="linear") for frame, map in thrown)
    wall = (np.clip(light, 0, 1) ** (1 / 2.2) * 255).round().astype(np.uint8)
    shaky, steady, replaced = map(frames, ("shaky.mp4", "steady.mp4", "replaced.mp4"))
    _, left, right = made["photos"]
    around, bent = run_recipes("panoramas.md"), run_recipes("splines.md")
    circles, sphere = (np.asarray(Image.open(name)) for name in ("both.jpg", "sphere.jpg"))
    for x, y in bent["marks"].round().astype(int):
        cv2.circle(bent["curled"], (x, y), 6, (0, 170, 90), cv2.FILLED)
    sheets = {
        "panorama": {"left": left, "right": right, "fit": made["panorama"], "inside": made["cropped"]},
        "wide": {"the first": around["photos"][0], "the third": around["photos"][2], "all six": around["wide"]},
        "fisheyes": {"the camera's file": circles, "equirectangular": sphere},
        "curled": {"with its marks": bent["curled"], "flattened": bent["straight"]},
        "above": {"the front camera": made["cameras"][0], "all four": made["above"]},
        "projectors": {"left": made["frames"][0], "right": made["frames"][1], "the wall": wall},
        "steady": {"as taken": shaky.mean(0).astype(np.uint8), "stabilised": steady.mean(0).astype(np.uint8)},
        "replaced": {"frame 1": shaky[0], "frame 1, replaced": replaced[0], "frame 4, replaced": replaced[3]},
    }
    for name, panels in sheets.items():
        sheet([(title, small(panel)) for title, panel in panels.items()], f"{name}.jpg")


def main() -> None:
    shot, corners = photo()
    Image.fromarray(shot).save(ROOT / "examples" / "photo.jpg", quality=85)
    print("corners of examples/photo.jpg:", " ".join(f"{x:.0f},{y:.0f}" for x, y in corners))
    small = quadwarp.rectify(shot, UNIT * (960, 720), (453, 340))
    flat = quadwarp.rectify(shot, corners, (263, 340))
    tilted = quadwarp.tilt(
        quadwarp.rectify(page(), UNIT * (1700, 2200), (232, 300)), -14, -42, size=(360, 340), background="#dde3ea"
    )
    sheet([("a photo", small), ("rectify", flat), ("tilt", tilted)], "overview.jpg")
    poster().save(ROOT / "web" / "static" / "poster.png", optimize=True)
    sheet(floor(), "floor.png")
    sheet(through_a_lens(), "lens.jpg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        recipes()


if __name__ == "__main__":
    main()
