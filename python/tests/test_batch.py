import numpy as np
import PIL.Image
import pytest
import quadwarp

CORNERS = "8 6 70 9 76 55 4 50"


@pytest.fixture
def manifest(tmp_path, noise):
    PIL.Image.fromarray(noise).save(tmp_path / "in.png")
    rows = [f"in.png,{name}.png,{CORNERS}" for name in "abc"] + [f"missing.png,d.png,{CORNERS}"]
    (tmp_path / "rows.csv").write_text("\n".join(["input,output,corners", *rows]))
    return tmp_path / "rows.csv"


def test_a_batch_gives_what_rectify_gives_and_a_bad_row_fails_alone(manifest, noise, tmp_path):
    reports = quadwarp.batch(manifest, tmp_path / "out", size=(40, 30), backend="cpu")
    errors = [report["error"] for report in reports if report.get("error")]
    assert len(reports) == 4 and len(errors) == 1 and "missing.png" in errors[0]
    expected = quadwarp.rectify(noise, [(8, 6), (70, 9), (76, 55), (4, 50)], size=(40, 30), backend="cpu")
    for name in "abc":
        assert np.array_equal(PIL.Image.open(tmp_path / "out" / f"{name}.png"), expected)


def test_resuming_makes_only_what_is_missing(manifest, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "a.png").write_text("kept")
    quadwarp.batch(manifest, out, resume=True)
    assert (out / "a.png").read_text() == "kept"
    assert sorted(path.name for path in out.iterdir()) == ["a.png", "b.png", "c.png"]


def test_shards_share_the_rows(manifest, tmp_path):
    assert sum(len(quadwarp.batch(manifest, tmp_path / "out", shard=(index, 3))) for index in range(3)) == 4
