import inspect
import multiprocessing
import pickle
import sys
import threading
import tracemalloc

import numpy as np
import PIL.Image
import pytest
import quadwarp

MATRIX = [[0.9, 0.1, 3], [-0.05, 1.1, -2], [0.001, 0, 1]]
CORNERS = [(8, 6), (70, 9), (76, 55), (4, 50)]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
def test_the_result_has_the_inputs_type_and_channels(dtype, channels):
    result = quadwarp.rectify(np.full((60, 80, *channels), 1 if dtype == "float32" else 4, dtype), CORNERS, (20, 30))
    assert (result.dtype, result.shape) == (dtype, (30, 20, *channels))
    assert np.allclose(result, 1 if dtype == "float32" else 4)


VIEWS = {
    "rows": lambda a: a[3::2, 5:70],
    "upside down": lambda a: a[::-1],
    "mirrored": lambda a: a[:, ::-1],
    "bgr": lambda a: a[..., ::-1],
    "one channel": lambda a: a[..., 1],
    "one column": lambda a: a[:, 7::100],
    "one row": lambda a: a[::-100],
    "fortran": np.asfortranarray,
    "broadcast": lambda a: np.broadcast_to(a[:1], a.shape),
    "big endian": lambda a: a.astype(">u2"),
    "unaligned": lambda a: np.frombuffer(b"x" + a.astype("f4").tobytes(), "f4", offset=1).reshape(a.shape),
}


@pytest.mark.filterwarnings("ignore:none of the source")
@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_any_view_gives_the_result_of_its_copy(noise, view):
    source = view(noise)
    copy = np.array(source, source.dtype.newbyteorder("="), order="C")
    assert np.allclose(quadwarp.warp(source, MATRIX, (50, 40)), quadwarp.warp(copy, MATRIX, (50, 40)), rtol=0, atol=1)


def test_row_strided_arrays_are_not_copied():
    both = np.zeros((2, 1000, 1200, 3), np.uint8)
    tracemalloc.start()
    quadwarp.warp(both[0, :, 100:1100], MATRIX, (900, 1000), out=both[1, :, :900])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_out_may_be_any_view_but_not_the_source(noise):
    expected = quadwarp.warp(noise, MATRIX)
    pair = np.hstack([noise, noise])
    for source, out in [
        (noise, np.zeros_like(noise, order="F")),
        (noise, noise.copy()[::-1]),
        (pair[:, :80], pair[:, 80:]),
    ]:
        assert quadwarp.warp(source, MATRIX, out=out) is out
        assert np.abs(out.astype(int) - expected).max() <= 1
    for source, out in [(noise, noise), (noise[::-1], noise), (pair[:, :80], pair[:, 40:120])]:
        with pytest.raises(ValueError, match="overlaps"):
            quadwarp.warp(source, MATRIX, out=out)
    with pytest.raises(ValueError, match="overlaps"):
        quadwarp.warp_many(noise, [MATRIX] * 2, out=[expected] * 2)


@pytest.mark.parametrize(
    ("mode", "seen_as"), [("RGB", "RGB"), ("LA", "LA"), ("P", "RGB"), ("1", "L"), ("CMYK", "RGB"), ("F", "F")]
)
def test_pillow_images(noise, mode, seen_as):
    image = PIL.Image.fromarray(noise).convert(mode)
    assert np.array_equal(quadwarp.warp(image, np.eye(3)), np.asarray(image.convert(seen_as)))


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"array": "photo.png"}, TypeError, "not str"),
        ({"array": np.zeros((4, 4), complex)}, TypeError, "complex128"),
        ({"array": np.zeros((9, 4, 513), "u1")}, ValueError, "shape"),
        ({"array": np.zeros((0, 4), "u1")}, ValueError, "shape"),
        ({"matrix": np.zeros((3, 3))}, ValueError, "singular"),
        ({"matrix": np.full((3, 3), np.nan)}, ValueError, "not finite"),
        ({"matrix": np.eye(4)}, ValueError, "shape"),
        ({"matrix": object()}, TypeError, "object"),
        ({"size": (0, 4)}, ValueError, "no usable size"),
        ({"size": (-3, 4)}, ValueError, "not a size"),
        ({"size": (10**6, 10**4)}, ValueError, "max_pixels"),
        ({"filter": "fancy"}, ValueError, "lanczos3"),
        ({"backend": "abacus"}, ValueError, "reference"),
        ({"alpha": "some"}, ValueError, "premultiplied"),
        ({"background": (1, 2)}, ValueError, "1 or 3 values"),
        ({"out": np.zeros((60, 80, 4), "u1")}, ValueError, "shape"),
        ({"out": np.zeros((60, 80, 3), "f4")}, TypeError, "uint8"),
        ({"out": np.broadcast_to(np.uint8(0), (60, 80, 3))}, ValueError, "writable"),
    ],
)
def test_bad_arguments_name_their_cause(noise, keywords, error, cause):
    with pytest.raises(error, match=cause):
        quadwarp.warp(**{"array": noise, "matrix": MATRIX, **keywords})


def test_unknown_keywords_and_doubtful_geometry(noise):
    with pytest.raises(TypeError, match="filtre"):
        quadwarp.tilt(noise, filtre="linear")
    with pytest.raises(ValueError, match="mirror=True"):
        quadwarp.rectify(noise, CORNERS[::-1])


def test_backgrounds_are_on_the_arrays_scale():
    def corner(dtype, channels, background, **options):
        return quadwarp.warp(np.zeros((4, 4, channels), dtype), [1, 0, 2, 0, 1, 2], background=background, **options)[
            0, 0
        ].tolist()

    assert corner("u1", 3, "#ff8001") == corner("u1", 3, (255, 128, 1)) == [255, 128, 1]
    assert corner("u2", 4, (1, 2, 3)) == [1, 2, 3, 65535]
    assert corner("u1", 4, (10, 20, 30, 40), alpha="none") == corner("u1", 4, (10, 20, 30, 40)) == [10, 20, 30, 40]
    assert corner("f4", 1, -9999) == [-9999]


def test_place_onto_copies_or_draws_in_place(noise):
    wall = np.full((100, 100, 3), 9, np.uint8)
    result = quadwarp.place(noise, [(10, 20), (90, 20), (90, 80), (10, 80)], onto=wall)
    assert np.array_equal(result[20:80, 10:90], noise) and (result[:20] == 9).all() and (wall == 9).all()
    quadwarp.place(noise, "10%,20% 90%,20% 90%,80% 10%,80%", onto=wall, out=wall)
    assert np.array_equal(wall, result)


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_many_warps_in_one_call(noise, backend):
    matrices = np.array(MATRIX) * np.linspace(1, 1.5, 9)[:, None, None] ** [[1], [1], [0]]
    for images in (noise, [noise] * 9, np.stack([noise] * 9)):
        results = quadwarp.warp_many(images, matrices, (30, 20), backend=backend, filter="cubic")
        expected = [quadwarp.warp(noise, matrix, (30, 20), backend="reference", filter="cubic") for matrix in matrices]
        assert np.abs(np.array(results, int) - expected).max() <= 1
    assert quadwarp.warp_many(noise, []) == []


def test_the_calls_equal_the_command_line(noise, command, tmp_path):
    PIL.Image.fromarray(noise).save(tmp_path / "in.png")
    for name, options in [
        ("rectify", {"corners": CORNERS, "aspect": "a4", "filter": "lanczos3"}),
        ("place", {"corners": CORNERS, "background": "white"}),
        ("tilt", {"rotate": -10, "tilt": 40, "size": "fit", "border": "mirror"}),
        ("view", {"position": (5, -40, 60), "pitch": 30, "fov": 70, "background": "navy"}),
    ]:
        assert (
            command(name, "in.png", "-o", "out.png", *(f"--{key}={value}" for key, value in options.items())).returncode
            == 0
        )
        assert np.array_equal(getattr(quadwarp, name)(noise, **options), PIL.Image.open(tmp_path / "out.png"))


def test_other_threads_run_while_it_works():
    source, inside, seen = np.zeros((600, 600, 3), np.uint8), [False], []
    warper, stop = quadwarp.Warper("reference", 1), threading.Event()

    def watch():
        while not stop.wait(0.001):
            seen.append(inside[0])

    interval, watcher = sys.getswitchinterval(), threading.Thread(target=watch)
    # With so long an interval, the watcher runs only if the call gives up the lock.
    sys.setswitchinterval(1000)
    watcher.start()
    inside[0] = True
    warper.warp(source, MATRIX)
    inside[0] = False
    stop.set()
    sys.setswitchinterval(interval)
    watcher.join()
    assert sum(seen) > 3


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("backend", ["auto", "cpu", "gpu"])
def test_a_forked_worker_after_the_parent_has_warped(noise, backend):
    warper, context = quadwarp.Warper(backend), multiprocessing.get_context("fork")
    expected = warper.warp(noise, MATRIX, (400, 300)).astype(int)
    quadwarp.warp(noise, MATRIX, (400, 300), backend=backend)

    def child():
        for result in (
            warper.warp(noise, MATRIX, (400, 300)),
            quadwarp.warp(noise, MATRIX, (400, 300), backend=backend),
        ):
            assert np.abs(result - expected).max() <= 1

    process = context.Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0
    assert np.array_equal(pickle.loads(pickle.dumps(warper)).warp(noise, MATRIX, (400, 300)), expected)


def test_a_panic_in_the_native_code_is_a_runtime_error():
    # No input is known to cause one, so this raises the class that PyO3 would.
    assert quadwarp._native.Panic.__name__ == "PanicException"
    with pytest.raises(RuntimeError):
        raise quadwarp._native.Panic("a bug")


def test_the_functions_have_signatures_help_and_pickles():
    assert "backend" in inspect.signature(quadwarp.rectify).parameters
    assert "lanczos3" in quadwarp.warp.__doc__ and "sort_corners" in quadwarp.rectify.__doc__
    assert pickle.loads(pickle.dumps(quadwarp.rectify)) is quadwarp.rectify


def test_an_option_of_another_command_is_refused(noise):
    for keywords in ({"rotate": 3}, {"ransac": 3}, {"dpi": 300}, {"onto": noise}):
        with pytest.raises(TypeError, match=next(iter(keywords))):
            quadwarp.rectify(noise, CORNERS, **keywords)


@pytest.mark.parametrize("view", [lambda a: a, lambda a: a[:, ::2], lambda a: np.moveaxis(a, 2, 0).copy()])
def test_alpha_is_drawn_onto_a_picture_without_it_in_any_layout(view):
    source, wall = view(np.full((60, 80, 4), (200, 100, 0, 51), np.uint8)), view(np.full((90, 200, 3), 100, np.uint8))
    axis = 0 if len(wall) == 3 else -1
    result = quadwarp.place(source, CORNERS, onto=wall, channel_axis=axis)
    assert np.moveaxis(result, axis, -1)[30, 40].tolist() == [120, 100, 80]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("background", [None, "red", (1, 2, 3)])
def test_reversed_channels_give_what_their_copy_gives(dtype, background):
    bgr = np.random.default_rng(0).integers(0, 200, (60, 80, 3)).astype(dtype)
    before = bgr.copy()
    if background == "red" and dtype == "float64":
        background = 7
    expected = quadwarp.warp(bgr[..., ::-1].copy(), MATRIX, background=background)
    out = np.empty_like(expected)
    assert np.array_equal(quadwarp.warp(bgr[..., ::-1], MATRIX, background=background), expected)
    assert quadwarp.warp(bgr[..., ::-1], MATRIX, background=background, out=out) is out
    assert np.array_equal(out, expected) and np.array_equal(bgr, before)
    assert np.array_equal(quadwarp.rectify(bgr[..., ::-1], CORNERS), quadwarp.rectify(bgr[..., ::-1].copy(), CORNERS))
    with pytest.raises(ValueError, match="overlaps"):
        quadwarp.warp(bgr[..., ::-1], MATRIX, background=background, out=bgr)


def test_options_that_are_kept_between_calls_leave_no_trace():
    source = np.random.default_rng(0).integers(0, 200, (60, 80, 3), "uint8")
    shift = [[1, 0, 10], [0, 1, 0]]
    background = [1, 2, 3]
    for value in (5, 6):
        background[0] = value
        assert quadwarp.warp(source, shift, background=background)[0, 0].tolist() == [value, 2, 3]
        assert quadwarp.warp(source[..., 0], shift, background=value)[0, 0] == value
        assert quadwarp.warp(source[:value], shift).shape == (value, 80, 3)
    assert quadwarp.warp(source.astype("f4"), shift, background=6)[0, 0].tolist() == [6, 6, 6]


def test_the_default_filter_is_kaiser_for_a_shrink_and_else_cubic():
    source = np.random.default_rng(0).integers(0, 256, (60, 80, 3), "uint8")
    for size, chosen in [((30, 20), "kaiser"), ((200, 150), "cubic")]:
        assert np.array_equal(
            quadwarp.rectify(source, CORNERS, size), quadwarp.rectify(source, CORNERS, size, filter=chosen)
        )
