"""The default, which is anti-aliased, beside OpenCV's aliased default and cubic and a plain resize, on one thread."""

import argparse
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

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


class Times(NamedTuple):
    """In ms. OpenCV's default is a call with no flags, and its cubic has its fastest setting."""

    ours: float
    default: float
    cubic: float
    others: list[float]

    def __str__(self) -> str:
        ratios = f"{self.default / self.ours:.2f}x, {self.cubic / self.ours:.2f}x"
        return f"{ratios}: {self.ours:.1f}"


def against_opencv(work: Workload, seconds: float, *others: Callable[[], object]) -> Times:
    mine, theirs = work.outputs(), work.outputs()

    def default() -> None:
        cv2.ipp.setUseIPP(True)
        cv2.setNumThreads(1)
        cv2.warpPerspective(work.source, work.matrices[0], work.size, theirs[0])

    times = race([ours(work, mine), default, *others, *opencv_runners(work, "cubic", 1, theirs)], seconds)
    check_agreement(mine, theirs, 8)
    return Times(times[0], times[1], min(times[2 + len(others) :]), times[2 : 2 + len(others)])


def whole_resize(size: Size) -> Callable[[], object]:
    """fast_image_resize, through its author's Python package."""
    source = resizer.ImageData(*PHOTO, resizer.PixelType.U8x3, cached(PHOTO, "RGB u8").tobytes())
    output, engine = resizer.ImageData(*size, resizer.PixelType.U8x3), resizer.Resizer()
    options = resizer.ResizeOptions(resize_alg=resizer.ResizeAlg.convolution(resizer.FilterType.lanczos3))
    return lambda: engine.resize(source, output, options)


def chart(times: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes, colors = figure.subplots(), ("#c8321e", "#3c6eb4", "#8cb4e6", "#3c9650", "#777777")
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
    loaded, rows, slowest = magick.load(cached(PHOTO, "RGB u8")), [], []
    for shrink in SHRINKS:
        work = flatten(RECTIFY * PHOTO, shrink)
        cubic = ours(work, work.outputs(), filter="cubic")
        rows.append(against_opencv(work, arguments.seconds, whole_resize(work.size), cubic))
        slowest += race([functools.partial(magick.distort, loaded, work.quads[0], work.size, None)], 0, 1)
    times = {
        "quadwarp": [row.ours for row in rows],
        "OpenCV, aliased": [row.default for row in rows],
        "OpenCV's cubic, aliased": [row.cubic for row in rows],
        "fast_image_resize,\nno perspective": [row.others[0] for row in rows],
        "ImageMagick": slowest,
    }
    lines = [[name.replace("\n", " "), *(f"{time:.1f}" for time in series)] for name, series in times.items()]
    lines.append(["quadwarp, `cubic`", *(f"{row.others[1]:.1f}" for row in rows)])
    lines.append(["OpenCV / quadwarp", *(f"{row.default / row.ours:.2f}x" for row in rows)])
    lines.append(["OpenCV's cubic / quadwarp", *(f"{row.cubic / row.ours:.2f}x" for row in rows)])
    over_resize = [row.ours / row.others[0] for row in rows]
    lines.append(["quadwarp / fast_image_resize", *(f"{ratio:.2f}" for ratio in over_resize)])
    table("rectify of 4000 x 3000, RGB u8, in ms.", ["shrinking by", *(f"{shrink:g}" for shrink in SHRINKS)], lines)
    print(f"\nquadwarp / fast_image_resize in the last four: {geometric_mean(over_resize[4:]):.2f}.")
    if arguments.chart:
        chart(times, arguments.chart)


CELLS = "Cells: the time of OpenCV's default and of its cubic over ours, then ours in ms."


def turned(arguments: argparse.Namespace) -> None:
    def line(corners: Array) -> list[Times]:
        return [against_opencv(flatten(corners, shrink), arguments.seconds) for shrink in SHRINKS[:4]]

    def smaller(shape: Array) -> Array:
        return np.asarray((RECTIFY - 0.5) * PHOTO * 0.6 @ shape + np.divide(PHOTO, 2))

    quads = {"upright": RECTIFY * PHOTO}
    quads |= {f"turned {turn}": smaller(cv2.getRotationMatrix2D((0, 0), turn, 1)[:, :2]) for turn in (10, 20, 45, 90)}
    quads |= {"sheared": smaller(np.array([[1, 0], [0.6, 1]])), "a plain resize": UNIT * PHOTO}
    rows = {name: line(corners) for name, corners in quads.items()}
    header = ["shrinking by", *(f"{shrink:g}" for shrink in SHRINKS[:4])]
    table(f"Quads of that photo. {CELLS}", header, ([name, *cells] for name, cells in rows.items()))
    cells = [cell for row in list(rows.values())[:3] for cell in row]
    default, cubic = [cell.default / cell.ours for cell in cells], [cell.cubic / cell.ours for cell in cells]
    print(f"\nGeometric means of the first three rows: {geometric_mean(default):.2f}x, {geometric_mean(cubic):.2f}x.")


def formats(arguments: argparse.Namespace) -> None:
    def line(name: str, pixels: str) -> list[str]:
        placed = workload("place", FRAME, pixels)
        if name != pixels:
            placed.source[..., 3] = 254
        size = (round(FRAME[0] * 0.97 / 1.5), round(FRAME[1] * 0.96 / 1.5))
        upright = Workload(placed.source, size, [(NEARLY_WHOLE * FRAME, UNIT * size)])
        return [name, *(str(against_opencv(work, arguments.seconds)) for work in (placed, upright))]

    kinds = [*zip(FORMATS, FORMATS, strict=True), ("RGBA u8, not opaque", "RGBA u8")]
    table(f"Other types at 1080p. {CELLS}", ["", "place", "shrinking by 1.5"], (line(*kind) for kind in kinds))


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
    title = "A repeated floor at 1080p. Cells: our time over that of OpenCV's cubic, then ms for each."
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
