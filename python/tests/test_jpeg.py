"""JPEG files from libjpeg-turbo's own programs. Each must give their reader's pixels, or an error if it is cut."""

import io
import itertools
import json
import subprocess

import imagecodecs
import numpy as np
import pytest
from conftest import ROOT
from PIL import Image

SAMPLINGS = [
    *("1x1", "2x1", "1x2", "2x2", "4x1", "1x4", "4x2", "3x1", "3x2"),
    *("2x2,2x1,1x2", "2x2,1x1,2x2", "2x1,2x1,2x1", "4x1,2x1,1x1", "2x2,2x1,1x1"),
    *("1x1,2x2,2x2", "1x1,2x1,1x1", "1x2,2x1,1x1", "1x1,1x1,4x2"),
]
SCRIPTS = {
    "apart": "0; 1; 2;",
    "chroma together": "0; 1 2;",
    "last apart": "0 1; 2;",
    "out of order": "1; 0 2;",
    "spectral": "0: 0-0,0,0; 1 2: 0-0,0,0; 0: 1-9,0,0; 2: 1-63,0,0; 1: 1-63,0,0; 0: 10-63,0,0;",
}


def run(program, data, *words):
    return subprocess.run([program, *map(str, words)], input=data, capture_output=True)


def saved(picture, format, **options):
    picture.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


@pytest.fixture
def files(tmp_path):
    photo = Image.open(ROOT / "examples" / "photo.jpg").crop((440, 470, 551, 547))
    layouts = {"plain": [], "progressive": ["-progressive"], "restarts": ["-restart", "2B"]}
    for name, script in SCRIPTS.items():
        (tmp_path / name).write_text(script)
        layouts[name] = ["-scans", tmp_path / name]
    codings = {"huffman": [], "arithmetic": ["-arithmetic"]}
    spaces = [*(("ycc", it) for it in SAMPLINGS), ("rgb", "1x1"), ("rgb", "2x2"), ("rgb", "1x1,2x1,1x1")]
    made = {}
    for (space, sampling), layout, coding in itertools.product(
        [*spaces, ("grey", "1x1"), ("grey", "2x2")], layouts, codings
    ):
        words = [*{"ycc": [], "rgb": ["-rgb"], "grey": ["-grayscale"]}[space], "-sample", sampling]
        if space != "grey" or layout not in SCRIPTS:
            done = run("cjpeg", saved(photo, "PPM"), *words, *layouts[layout], *codings[coding])
            made[f"{space} {sampling} {layout} {coding}"] = done.stdout
    inks = photo.convert("CMYK")
    for sampling, layout, coding in itertools.product(["444", "422", "420"], list(layouts)[:3], codings):
        plain = saved(inks, "JPEG", subsampling=":".join(sampling))
        turned = imagecodecs.jpeg8_encode(
            np.asarray(inks), 90, colorspace="cmyk", outcolorspace="ycck", subsampling=sampling
        )
        for space, data in (("cmyk", plain), ("ycck", turned)):
            made[f"{space} {sampling} {layout} {coding}"] = run(
                "jpegtran", data, *layouts[layout], *codings[coding]
            ).stdout
    assert all(made.values())
    return made


def read_all(files, tmp_path, command):
    """Each file's pixels, or its error."""
    (tmp_path / "in").mkdir()
    for name, data in files.items():
        (tmp_path / "in" / f"{name}.jpg").write_bytes(data)
    done = command("warp", "in", "-o", "out", "--format", "png", "--matrix", "1 0 0 0 1 0", "--json")
    reports = {report["input"][3:-4]: report for report in map(json.loads, done.stdout.splitlines())}
    assert reports.keys() == files.keys()
    return {name: it.get("error") or np.asarray(Image.open(tmp_path / it["output"])) for name, it in reports.items()}


def difference(got, data):
    expected = np.asarray(Image.open(io.BytesIO(run("djpeg", data, "-pnm").stdout)))
    return np.abs(got - expected.astype(int)).max()


def test_every_valid_file_gives_its_pixels(files, tmp_path, command):
    results = read_all(files, tmp_path, command)
    errors = {name: got if isinstance(got, str) else difference(got, files[name]) for name, got in results.items()}
    refused = {name for name, error in errors.items() if "separate scans with these" in str(error)}
    assert all(" 1x" in name and "arithmetic" in name for name in refused if "4x1,2x1" not in name)
    assert len(refused) < 24
    assert {name for name, error in errors.items() if isinstance(error, str) or error > 4} == refused


def test_a_cut_file_is_an_error_unless_no_pixel_is_lost(files, tmp_path, command):
    cut, whole = {}, {}
    for name, data in list(files.items())[::3]:
        last_scan = data.rindex(b"\xff\xda")
        for end in (len(data) * 2 // 3, last_scan, (last_scan + len(data)) // 2, len(data) - 2):
            for ending in (b"", bytes(300)):
                cut[key := f"{name} {end} {len(ending)}"], whole[key] = data[:end] + ending, data
    results = read_all(cut, tmp_path, command)
    assert [
        name for name, got in results.items() if not isinstance(got, str) and difference(got, whole[name]) > 4
    ] == []
