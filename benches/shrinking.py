"""`kaiser` and the default, both anti-aliased, beside OpenCV's aliased cubic and a separable resize, on one thread."""

import argparse
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import cykooz_resizer as resizer
import numpy as np
import quadwarp
from magick import Magick
from matplotlib.figure import Figure
from speed import check_agreement, opencv_runners
from timing import cores, geometric_mean, race, table
from workloads import FORMATS, RECTIFY, UNIT, Array, Size, Workload, picture, workload

PHOTO = (4000, 3000)
FRAME = (1920, 1080)
NEARLY_WHOLE = np.array([[0.02, 0.01], [0.98, 0.03], [0.99, 0.99], [0.01, 0.97]])
FILTERS = ("kaiser", "cubic")
SHRINKS = (1.1, 1.5, 2, 3, 4, 5.3, 8, 16)


@functools.cache
def warper() -> quadwarp.Warper:
    return quadwarp.Warper("cpu", 1)


cached = functools.cache(picture)


def flatten(corners: Array, shrink: float) -> Workload:
    """A quad of the photo, to its mean width and height over `shrink`."""
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
    size = (round((sides[1] + sides[3]) / 2 / shrink), round((sides[0] + sides[2]) / 2 / shrink))
    return Workload(cached(PHOTO, "RGB u8"), size, [(corners, UNIT * size)])


def ours(work: Workload, out: Array, **options: Any) -> Callable[[], object]:
    return lambda: warper().warp(work.source, work.matrices[0], work.size, out=out[0], alpha="straight", **options)


def against_opencv(work: Workload, seconds: float, *others: Callable[[], object]) -> list[float]:
    """Our time with each of `FILTERS`, OpenCV's best, and those of the others."""
    mine, theirs = [work.outputs() for _ in FILTERS], work.outputs()
    rivals = list(opencv_runners(work, "cubic", 1, theirs))
    runners = [ours(work, out, filter=filter) for filter, out in zip(FILTERS, mine, strict=True)]
    times = race([*runners, *others, *rivals], seconds)
    for out in mine:
        check_agreement(out, theirs, 8)
    return [*times[: len(FILTERS)], min(times[-len(rivals) :]), *times[len(FILTERS) : -len(rivals)]]


def whole_resize(size: Size) -> Callable[[], object]:
    """fast_image_resize, through its author's Python package."""
    source = resizer.ImageData(*PHOTO, resizer.PixelType.U8x3, cached(PHOTO, "RGB u8").tobytes())
    output, engine = resizer.ImageData(*size, resizer.PixelType.U8x3), resizer.Resizer()
    options = resizer.ResizeOptions(resize_alg=resizer.ResizeAlg.convolution(resizer.FilterType.lanczos3))
    return lambda: engine.resize(source, output, options)


def chart(times: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes, colors = figure.subplots(), ("#c8321e", "#e89a3c", "#3c6eb4", "#3c9650", "#777777")
    for (name, series), color in zip(times.items(), colors, strict=True):
        axes.loglog(SHRINKS, series, "o-", label=name, color=color, linewidth=3 if "quadwarp" in name else 1.5)
    axes.set_xticks(SHRINKS, [f"{shrink:g}" for shrink in SHRINKS])
    axes.set_yticks([3, 10, 30, 100, 300, 1000], ["3", "10", "30", "100", "300", "1000"])
    axes.minorticks_off()
    axes.set(xlabel="shrink", ylabel="ms on one thread", title="Flattening a quad of a 12-megapixel photo")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=110)


def by_shrink(arguments: argparse.Namespace) -> None:
    magick = Magick()
    magick.set_threads(1)
    loaded, rows = magick.load(cached(PHOTO, "RGB u8")), []
    for shrink in SHRINKS:
        work = flatten(RECTIFY * PHOTO, shrink)
        distort = functools.partial(magick.distort, loaded, work.quads[0], work.size, None)
        rows.append([*against_opencv(work, arguments.seconds, whole_resize(work.size)), *race([distort], 0, 1)])
    names = [
        "quadwarp, kaiser",
        "quadwarp, cubic",
        "OpenCV, aliased",
        "fast_image_resize,\nno perspective",
        "ImageMagick",
    ]
    times = {name: list(series) for name, series in zip(names, zip(*rows, strict=True), strict=True)}
    lines = [[name.replace("\n", " "), *(f"{time:.0f}" for time in series)] for name, series in times.items()]
    lines.append(["OpenCV / kaiser", *(f"{row[2] / row[0]:.2f}x" for row in rows)])
    lines.append(["OpenCV / cubic", *(f"{row[2] / row[1]:.2f}x" for row in rows)])
    lines.append(["cubic / fast_image_resize", *(f"{row[1] / row[3]:.2f}" for row in rows)])
    table("rectify of 4000 x 3000, RGB u8, in ms.", ["shrinking by", *(f"{shrink:g}" for shrink in SHRINKS)], lines)
    mine, _, theirs = against_opencv(workload("place", FRAME, "RGB u8"), arguments.seconds)
    mean = geometric_mean([theirs / mine, *(row[2] / row[0] for row in rows[:4])])
    print(f"\nkaiser on place: {mine:.1f} against {theirs:.1f} ms. With the first four, the mean is {mean:.2f}x.")
    print(f"cubic / fast_image_resize in the last four: {geometric_mean([row[1] / row[3] for row in rows[4:]]):.2f}.")
    if arguments.chart:
        chart(times, arguments.chart)


CELLS = "Cells: OpenCV's time over kaiser's and over cubic's, then ms for kaiser / cubic / OpenCV."


def cell(work: Workload, seconds: float) -> str:
    kaiser, cubic, theirs = against_opencv(work, seconds)
    return f"{theirs / kaiser:.2f}x, {theirs / cubic:.2f}x: {kaiser:.0f} / {cubic:.0f} / {theirs:.0f}"


def turned(arguments: argparse.Namespace) -> None:
    def line(name: str, shape: Array) -> list[str]:
        corners = (RECTIFY - 0.5) * PHOTO * 0.6 @ shape + np.divide(PHOTO, 2)
        return [name, *(cell(flatten(corners, shrink), arguments.seconds) for shrink in (1.5, 3))]

    shapes = {f"turned {angle}": cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2] for angle in (10, 45, 90)}
    shapes["sheared"] = np.array([[1, 0], [0.6, 1]])
    title = f"Other quads of that photo. {CELLS}"
    table(title, ["", "shrinking by 1.5", "by 3"], (line(*shape) for shape in shapes.items()))


def formats(arguments: argparse.Namespace) -> None:
    def line(name: str, pixels: str) -> list[str]:
        placed = workload("place", FRAME, pixels)
        if name != pixels:
            placed.source[..., 3] = 254
        size = (round(FRAME[0] * 0.97 / 1.05), round(FRAME[1] * 0.96 / 1.05))
        slight = Workload(placed.source, size, [(NEARLY_WHOLE * FRAME, UNIT * size)])
        return [name, *(cell(work, arguments.seconds) for work in (placed, slight))]

    kinds = [*zip(FORMATS, FORMATS, strict=True), ("RGBA u8, not opaque", "RGBA u8")]
    table(f"Other types at 1080p. {CELLS}", ["", "place", "shrinking by 1.05"], (line(*kind) for kind in kinds))


def linear_light(arguments: argparse.Namespace) -> None:
    def line(name: str) -> list[str]:
        work = workload(name, FRAME, "RGB u8")
        plain, linear = race([ours(work, work.outputs(), linear_light=on) for on in (False, True)], arguments.seconds)
        return [name, f"{plain:.1f}", f"{linear:.1f}", f"{linear / plain:.2f}"]

    table("Linear light at 1080p, RGB u8, in ms.", ["", "without", "with", "ratio"], map(line, ("rectify", "place")))


def floors(arguments: argparse.Namespace) -> None:
    texture, out = cached((1024, 1024), "RGB u8"), np.zeros((FRAME[1], FRAME[0], 3), np.uint8)
    lens = quadwarp.Projection.perspective(60, FRAME[0] / FRAME[1], 1, 1e4, handedness="right", depth=(0, 1))

    def cells() -> Iterator[str]:
        cv2.setNumThreads(1)
        for roll in rolls:
            seen = quadwarp.Camera(lens, (0, -600, 200), pitch=75, roll=roll).homography((1024, 1024), FRAME)
            runners: list[Callable[[], object]] = [
                functools.partial(warper().warp, texture, seen, FRAME, border="repeat", out=out),
                functools.partial(
                    cv2.warpPerspective, texture, seen.matrix("opencv"), FRAME, out, cv2.INTER_CUBIC, cv2.BORDER_WRAP
                ),
            ]
            mine, theirs = race(runners, arguments.seconds)
            yield f"{mine / theirs:.1f}: {mine:.0f} / {theirs:.0f}"

    rolls = (0, 10, 45, 90)
    title = "A repeated floor at 1080p. Cells: our time over OpenCV's, then ms for each."
    table(title, [f"roll {roll}" for roll in rolls], [list(cells())])


def extremes(arguments: argparse.Namespace) -> None:
    photo = np.asarray(cv2.imread(str(Path(__file__).parent.parent / "examples" / "photo.jpg")))
    runners: dict[str, Callable[[], object]] = {
        f"1e-6 along x, {border}": functools.partial(
            warper().warp, photo, np.diag([1e-6, 1, 1]), (640, 360), border=border
        )
        for border in ("repeat", "mirror", "clamp")
    }
    runners["a view from 1e9 away, lanczos3"] = lambda: warper().view(
        photo, (1e9, 1e9, 1e6), pitch=90, roll=30, fov=179, size=(640, 360), border="repeat", filter="lanczos3"
    )
    times = race(list(runners.values()), arguments.seconds)
    table("Absurd warps of the sample photo to 640 x 360, in ms.", list(runners), [[f"{time:.0f}" for time in times]])


def main() -> None:
    parts = {part.__name__: part for part in (by_shrink, turned, formats, linear_light, floors, extremes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--seconds", type=float, default=2, help="the least time to spend on each cell")
    parser.add_argument("--chart", type=Path, help="where to draw the time against the shrink")
    arguments = parser.parse_args()
    with cores(1):
        for name in arguments.parts or parts:
            parts[name](arguments)


if __name__ == "__main__":
    main()
