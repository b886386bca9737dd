"""The commands and Python code that the docs show are run, in a folder laid out as they assume."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from conftest import BUILT, LOCAL_RAY, ROOT
from PIL import Image

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# These install, run the tests themselves, or take minutes.
NOT_RUN = ("cargo install", "cargo add", "cargo bench", "pip install", "scripts/", "benches/run", "quadwarp bench")


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def folder(tmp_path):
    for name in ("examples/photo.jpg", "photo.jpg", "scans/a.jpg", "scans/b.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / "examples" / "photo.jpg", tmp_path / name)
    (tmp_path / "corners.csv").write_text(blocks(ROOT / "docs" / "batch.md", "csv")[0])
    (tmp_path / "labels").mkdir()
    for name in ("photo.txt", "labels/a.txt", "labels/b.txt"):
        (tmp_path / name).write_text(blocks(ROOT / "docs" / "batch.md", "txt")[0])
    (tmp_path / "camera.yaml").write_text(blocks(ROOT / "docs" / "lenses.md", "yaml")[0])
    shutil.copy(ROOT / "examples" / "photo.jpg", tmp_path / "advert.jpg")
    Image.open(tmp_path / "photo.jpg").resize((960, 480)).save(tmp_path / "panorama.jpg")
    (tmp_path / "screen.csv").write_text("".join(f"{210 + x},80,1100,130,1080,650,190,620\n" for x in range(5)))
    np.save(tmp_path / "matrices.npy", [[[1, 0, x], [0, 1, 0]] for x in range(5)])
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=size=1280x720:duration=0.2", tmp_path / "talk.mp4"],
        check=True,
    )
    return tmp_path


def run_commands(page, folder):
    environment = {**os.environ, "PATH": f"{BUILT}{os.pathsep}{os.environ['PATH']}", "SLURM_ARRAY_TASK_ID": "0"}
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        line = line.replace("cargo run --release --example ", f"{BUILT}/examples/").replace(
            "cargo run --release --", "quadwarp"
        )
        if not line.startswith(NOT_RUN):
            done = subprocess.run(
                ["bash", "-o", "pipefail", "-c", line],
                cwd=folder,
                env=environment,
                capture_output=True,
                stdin=subprocess.DEVNULL,
            )
            assert done.returncode == 0, (line, done.stderr)


@pytest.mark.parametrize("page", [it for it in PAGES if blocks(it, "python|sh")], ids=lambda page: page.name)
def test_python_and_then_commands(page, folder, ray_environment):
    code = "\n".join(blocks(page, "python")).replace("ray.init()", f"ray.init(**{LOCAL_RAY})")
    environment = {**os.environ, **ray_environment}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    run_commands(page, folder)


def test_every_example_is_shown_and_every_link_leads_somewhere():
    pages = [*PAGES, *ROOT.glob("*.md")]
    text = "".join(page.read_text() for page in pages)
    assert all(f"--example {example.stem}" in text for example in (ROOT / "examples").glob("*.rs"))
    for page in pages:
        links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
        assert [link for link in links if not (page.parent / link).exists()] == [], page.name
        for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / (link or page.name)).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings], page.name
