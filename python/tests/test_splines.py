"""Thin-plate splines against scikit-image, and tables of offsets."""

import json
import pickle

import cv2
import numpy as np
import pytest
import quadwarp
from PIL import Image
from skimage.transform import ThinPlateSplineTransform

SIZE = (320, 240)
POSITIONS = np.indices(SIZE).T.astype(np.float32, "C")
PLAIN = {"filter": "linear", "antialias": False, "alpha": "none"}


def pairs(count, shift=5):
    """Points near the nodes of a grid, as landmarks are."""
    random, side = np.random.default_rng(count), int(np.ceil(count**0.5))
    nodes = random.permutation(np.indices((side, side)).T.reshape(-1, 2))[:count]
    source = (nodes + random.uniform(0.3, 0.7, (count, 2))) / side * SIZE
    return source, source + random.uniform(-shift, shift, (count, 2))


def typed(points):
    return " ".join(f"{x},{y}" for x, y in points)


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
@pytest.mark.parametrize("count", [3, 12, 50])
def test_positions_equal_scikit_images(backend, count):
    source, output = pairs(count)
    expected = ThinPlateSplineTransform.from_estimate(output, source)(POSITIONS.reshape(-1, 2)).reshape(POSITIONS.shape)
    drawn = quadwarp.Warper(backend).morph(POSITIONS, source, output, convention="opencv", **PLAIN)
    inside = ((expected > 2) & (expected < np.subtract(SIZE, 3))).all(2)
    assert inside.mean() > 0.8 and np.abs(drawn - expected)[inside].max() < 0.05


def test_points_follow_the_picture_whatever_its_size():
    source, output = pairs(20, shift=8)
    drawn, used = quadwarp.morph(POSITIONS + 0.5, source, output, "fit", return_map=True, **PLAIN)
    landed = pickle.loads(pickle.dumps(used)).map_points(source)
    assert np.ptp(landed - output, axis=0).max() < 1e-6 and np.allclose(used.source_points(landed), source)
    found = quadwarp.remap(drawn, landed[None] - 0.5, **PLAIN)[0]
    assert np.abs(found - source).max() < 0.1
    corners = used.map_points([(0, 0), SIZE, (0, SIZE[1]), (SIZE[0], 0)])
    assert (corners > -0.01).all() and (corners < np.add(drawn.shape[1::-1], 0.01)).all()
    assert quadwarp.morph(np.full((240, 320), 255, np.uint8), source, output, "inside").min() == 255


def test_the_command_draws_what_python_does_and_a_poor_fit_suggests_it(run, tmp_path):
    picture, (source, output) = np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8), pairs(30, shift=12)
    Image.fromarray(picture).save(tmp_path / "in.png")
    line = ["warp", "in.png", "-o", "out.png", "--from", typed(source), "--to", typed(output), "--background", "black"]
    assert "--model spline" in run(*line).stderr
    done = run(*line, "--model", "spline", "--json")
    assert not done.stderr and json.loads(done.stdout)["matrix"] is None
    assert (np.asarray(Image.open(tmp_path / "out.png")) == quadwarp.morph(picture, source, output)).all()


@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [([(0, 0), (9, 9)], [(0, 0), (9, 9)], "3"), ([(0, 0), (5, 5), (9, 9)], [(0, 0), (5, 5), (9, 9)], "line"),
     (*pairs(2001), "2,?000"), (pairs(5)[0], pairs(6)[1], "5"),
     ([(0, 0), (9, 0), (0, 9), (np.nan, 4)], [(0, 0), (9, 0), (0, 9), (4, 4)], "finite|number"),
     ([(0, 0), (9, 0), (0, 9), (4, 4)], [(0, 0), (9, 0), (0, 9), (0, 0)], "coincide")],
)  # fmt: skip
def test_pairs_that_fix_no_spline_are_refused(noise, source, output, cause):
    with pytest.raises(ValueError, match=cause):
        quadwarp.morph(noise, source, output)


def test_points_in_different_orders_are_a_slip_and_a_mirror_is_not(noise):
    source, output = pairs(40)
    corners = np.array([(0, 0), (80, 0), (80, 60), (0, 60)])
    for sets in ((source, np.random.default_rng(0).permutation(output)), (corners, corners[[0, 1, 3, 2]])):
        with pytest.raises(ValueError, match="same order"):
            quadwarp.morph(noise, *sets)
        with pytest.warns(UserWarning, match="same order"):
            quadwarp.morph(noise, *sets, as_given=True)
    assert (quadwarp.morph(noise, corners, corners[[1, 0, 3, 2]]) == noise[:, ::-1]).all()


@pytest.mark.parametrize("backend", ["cpu", "gpu", "reference"])
def test_a_table_of_offsets_is_that_table_less_each_pixels_position(noise, backend):
    warper, places = quadwarp.Warper(backend), np.indices((80, 60)).T.astype(np.float32)
    # Offsets under 1 are no sign of a table from -1 to 1.
    flow = np.round(np.sin(places[..., ::-1] / 9) * 48) / 64
    flow[20:25, 30:40] = np.nan
    assert np.abs(warper.remap(noise, flow, relative=True) - warper.remap(noise, flow + places).astype(int)).max() <= 1
    coarse = warper.remap(noise, np.full((3, 4, 2), (2, -1)), size=(80, 60), relative=True)
    assert (coarse[1:, :-2] == noise[:-1, 2:]).all()


def test_optical_flow_from_a_file(noise, run, tmp_path):
    flow = np.full((60, 80, 2), (3, 2), np.float32)
    Image.fromarray(noise).save(tmp_path / "in.png")
    np.save(tmp_path / "flow.npy", flow)
    assert cv2.writeOpticalFlow(str(tmp_path / "flow.flo"), flow)
    for table in (["flow.flo"], ["flow.npy", "--relative"]):
        run("remap", "in.png", "-o", "out.png", "--table", *table)
        assert (np.asarray(Image.open(tmp_path / "out.png"))[:-2, :-3, :3] == noise[2:, 3:]).all()
