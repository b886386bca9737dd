"""The projector and panel examples, in real windows on a virtual screen."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import quadwarp
from conftest import BUILT, ROOT
from PIL import Image, ImageGrab


@pytest.fixture
def display():
    # Without -noreset it starts anew after each screenshot, and refuses a window that opens at that moment.
    screen = subprocess.Popen(
        ["Xvfb", "-noreset", "-displayfd", "1", "-screen", "0", "800x600x24"], stdout=subprocess.PIPE, text=True
    )
    yield ":" + screen.stdout.readline().strip()
    screen.terminate()
    screen.wait()


def wait_for(display, corners, folder, rows=600):
    photo = Image.open(ROOT / "examples" / "photo.jpg")
    expected = quadwarp.place(photo, corners, size=(800, 600))
    # The window blends the outline in linear light, and has handles on the corners.
    cover = quadwarp.place(np.full((60, 80), 255, np.uint8), corners, size=(800, 600))
    y, x = np.mgrid[:600, :800]
    compared = np.isin(cover, (0, 255)) & np.all([np.hypot(x - a, y - b) > 16 for a, b in corners], axis=0)
    compared[rows:] = False
    for _ in range(300):
        shown = ImageGrab.grab(xdisplay=display)
        if np.abs(np.asarray(shown, int) - expected)[compared].max() <= 8:
            break
        time.sleep(0.2)
    shown.save(folder / "window.png")
    assert np.abs(np.asarray(shown, int) - expected)[compared].max() <= 8, folder


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")
def test_a_dragged_corner_takes_the_picture_along(display, tmp_path):
    environment = {**os.environ, "DISPLAY": display, "WINIT_X11_SCALE_FACTOR": "1"}
    window = subprocess.Popen([BUILT / "projector"], env=environment, stdout=subprocess.PIPE, text=True)
    try:
        wait_for(display, [(160, 90), (640, 90), (720, 510), (80, 510)], tmp_path)
        drag = "mousemove 640 90 sleep 0.2 mousedown 1 mousemove 500 200 sleep 0.2 mousemove 420 170 mouseup 1"
        subprocess.run(["xdotool", *drag.split()], env=environment, check=True)
        wait_for(display, [(160, 90), (420, 170), (720, 510), (80, 510)], tmp_path)
        assert window.stdout.readline() == "160,90 420,170 720,510 80,510\n"
    finally:
        window.terminate()
        window.wait()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")
def test_an_egui_panel_shows_the_warp_and_follows_its_slider(display, tmp_path):
    environment = {**os.environ, "DISPLAY": display, "WINIT_X11_SCALE_FACTOR": "1"}
    window = subprocess.Popen([BUILT / "panel"], env=environment)
    try:
        wait_for(display, [(200, 56), (600, 56), (720, 504), (80, 504)], tmp_path, rows=550)
        drag = "mousemove 50 580 sleep 0.3 mousedown 1 sleep 0.3 mousemove 0 580 sleep 0.3 mouseup 1"
        subprocess.run(["xdotool", *drag.split()], env=environment, check=True)
        wait_for(display, [(80, 56), (720, 56), (720, 504), (80, 504)], tmp_path, rows=550)
    finally:
        window.terminate()
        window.wait()
