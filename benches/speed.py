"""quadwarp beside OpenCV and ImageMagick: the same pixels, threads and preallocated outputs, in alternation."""

import argparse
import functools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import quadwarp
from magick import Magick
from timing import cores, geometric_mean, race, table
from workloads import FORMATS, Array, Size, Workload, white, workload

FRAMES = {"1080p": (1920, 1080), "4K": (3840, 2160)}
CORES = sorted({1, os.cpu_count() or 1})
COLUMNS = [(frame, threads) for frame in FRAMES for threads in CORES]
FLAGS = {
    "nearest": cv2.INTER_NEAREST,
    "linear": cv2.INTER_LINEAR,
    "cubic": cv2.INTER_CUBIC,
    "lanczos3": cv2.INTER_LANCZOS4,
}
HINTS = (cv2.ALGO_HINT_ACCURATE, cv2.ALGO_HINT_APPROX)

cached = functools.lru_cache(maxsize=2)(workload)


def check_agreement(ours: Array, theirs: Array, levels: float) -> None:
    """The kernels differ on purpose, and so does the outline. A wrong picture is off by far more."""
    difference = np.abs(ours.astype(np.float32) - theirs).mean() * 255 / white(ours.dtype)
    if not difference < levels or ours.std() == 0:
        raise SystemExit(f"the pictures differ by {difference:.2f} levels on average")


def opencv_runners(work: Workload, filter: str, threads: int, out: Array) -> Iterator[Callable[[], None]]:
    """Each hint, with IPP and without; and many small warps in its own threads or in ours."""
    pool = ThreadPoolExecutor(threads)

    def share(hint: int, first: int, step: int) -> None:
        for matrix, output in zip(work.matrices[first::step], out[first::step], strict=True):
            cv2.warpPerspective(work.source, matrix, work.size, output, FLAGS[filter], hint=hint)

    def run(hint: int, ipp: bool, pooled: bool) -> None:
        cv2.ipp.setUseIPP(ipp)
        cv2.setNumThreads(1 if pooled else threads)
        if pooled:
            list(pool.map(lambda first: share(hint, first, threads), range(threads)))
        else:
            share(hint, 0, 1)

    for pooled in {False, threads > 1 and len(work.matrices) > 1}:
        for hint, ipp in ((HINTS[0], True), (HINTS[1], True), (HINTS[1], False)):
            yield functools.partial(run, hint, ipp, pooled)


def our_runner(
    work: Workload, out: Array, warper: quadwarp.Warper, filter: str, antialias: bool
) -> Callable[[], object]:
    return lambda: warper.warp_many(
        work.source, work.matrices, work.size, filter=filter, antialias=antialias, alpha="straight", out=out
    )


def against_opencv(
    name: str, frame: Size, pixels: str, filter: str, threads: int, arguments: argparse.Namespace
) -> list[float]:
    """Our time, OpenCV's best, and that of a plain copy of the output."""
    work = cached(name, frame, pixels)
    ours, theirs, spare = work.outputs(), work.outputs(), work.outputs()
    with cores(threads):
        run = our_runner(work, ours, quadwarp.Warper("cpu", threads, simd=arguments.simd), filter, False)
        settings = list(opencv_runners(work, filter, threads, theirs))
        trial = race(settings, 0, rounds=2)
        close = [setting for setting, time in zip(settings, trial, strict=True) if time <= 1.3 * min(trial)]
        times = race([run, lambda: np.copyto(spare, ours), *close], arguments.seconds)
        check_agreement(ours, theirs, 1)
        return [times[0], min(*times[2:], *trial), times[1]]


def grid(title: str, rows: list[tuple[str, str, str]], arguments: argparse.Namespace) -> None:
    columns = COLUMNS[:1] if arguments.quick else COLUMNS
    ratios: list[list[float]] = []

    def lines() -> Iterator[list[str]]:
        for name, filter, pixels in rows:
            cells = [
                against_opencv(name, FRAMES[frame], pixels, filter, threads, arguments) for frame, threads in columns
            ]
            ratios.append([theirs / ours for ours, theirs, _ in cells])
            yield [
                f"{name}, {filter}, {pixels}",
                *(f"{theirs / ours:.2f}x: {ours:.1f} / {theirs:.1f} / {copy:.1f}" for ours, theirs, copy in cells),
            ]
        by_column = list(zip(*ratios, strict=True))
        yield [
            "geometric mean (least)",
            *(f"**{geometric_mean(column):.2f}x** ({min(column):.2f}x)" for column in by_column),
        ]

    table(
        f"{title}. Cells: the ratio, then ms for quadwarp / OpenCV / a plain copy.",
        ["", *(f"{frame}, {threads} thr." for frame, threads in columns)],
        lines(),
    )


def interpolation(arguments: argparse.Namespace) -> None:
    rows = [
        (name, filter, pixels) for name in ("rectify", "place") for pixels in FORMATS for filter in ("linear", "cubic")
    ]
    grid("Interpolation without anti-aliasing", rows, arguments)


def others(arguments: argparse.Namespace) -> None:
    rows = [(name, filter, "RGB u8") for filter in ("nearest", "lanczos3") for name in ("rectify", "place")]
    rows += [("rectify", "nearest", "grey u8"), ("rectify", "nearest", "RGBA u8"), ("crops", "linear", "RGB u8")]
    grid("Other filters (OpenCV's Lanczos4 has 64 taps to our 36), and 1,000 crops", rows, arguments)


def default(arguments: argparse.Namespace) -> None:
    magick = Magick()

    def line(name: str, frame: str, threads: int) -> list[str]:
        work = cached(name, FRAMES[frame], "RGB u8")
        ours, theirs, loaded = work.outputs(), work.outputs(), magick.load(work.source)
        magick.set_threads(threads)
        run = our_runner(work, ours, quadwarp.Warper("cpu", threads, simd=arguments.simd), "auto", True)
        distort = functools.partial(magick.distort, loaded, work.quads[0], work.size)
        times = race(
            [run, run, lambda: distort(None), *opencv_runners(work, "cubic", threads, theirs)], arguments.seconds
        )
        distort(theirs[0])
        check_agreement(ours, theirs, 1.5)
        best, opencv = min(times[:2]), min(times[3:])
        label = f"{name}{'' if name == 'thumbnail' else ', ' + frame}, {threads} thr."
        return [
            label,
            f"{best:.1f}",
            f"{times[2]:.0f}",
            f"**{times[2] / best:.0f}x**",
            f"{opencv:.1f}",
            f"{opencv / best:.2f}x",
        ]

    cells = [("place", "1080p"), ("thumbnail", "1080p"), ("rectify", "1080p"), ("place", "4K")][
        : 2 if arguments.quick else 4
    ]
    header = ["", "quadwarp", magick.version, "ratio", "OpenCV cubic, aliased", "ratio"]
    table(
        "The default, on RGB u8, in ms.",
        header,
        (line(*cell, threads) for cell in cells for threads in CORES),
    )


def gpu(arguments: argparse.Namespace) -> None:
    try:
        warper = quadwarp.Warper("gpu")
    except RuntimeError as error:
        print(f"\n{error}")
        return
    magick, work = Magick(), cached("place", FRAMES["1080p"], "RGB u8")
    magick.set_threads(CORES[-1])
    ours, theirs, loaded = work.outputs(), work.outputs(), magick.load(work.source)
    distort = functools.partial(magick.distort, loaded, work.quads[0], work.size)
    times = race([our_runner(work, ours, warper, "auto", True), lambda: distort(None)], arguments.seconds, 5)
    distort(theirs[0])
    check_agreement(ours, theirs, 1.5)
    print(f"\nThe default on place, on the best adapter: {times[0]:.0f} ms, {times[1] / times[0]:.1f}x ImageMagick.")


def scaling(arguments: argparse.Namespace) -> None:
    def line(name: str, antialias: bool) -> list[str]:
        works = [workload(name, frame, "RGB u8") for frame in ((1920, 1080), (6072, 3415))]
        warper = quadwarp.Warper("cpu", simd=arguments.simd)
        small, large = race(
            [our_runner(work, work.outputs(), warper, "auto", antialias) for work in works], 4 * arguments.seconds
        )
        return [
            f"{name}{'' if antialias else ', without anti-aliasing'}",
            f"{small:.1f}",
            f"{large:.1f}",
            f"{large / small:.1f}x",
        ]

    lines = (line(name, antialias) for name in ("rectify", "place") for antialias in (False, True))
    table("Ten times the pixels, RGB u8, all threads, in ms.", ["", "1920 x 1080", "6072 x 3415", "ratio"], lines)
    tiny, out, matrix = np.zeros((4, 4, 3), np.uint8), np.zeros((4, 4, 3), np.uint8), np.diag([1.1, 1.1, 1])
    call = race([lambda: [quadwarp.warp(tiny, matrix, (4, 4), out=out) for _ in range(1000)]], arguments.seconds)[0]
    print(f"\nA whole Python call on a 4 x 4 image takes {call:.1f} microseconds.")


def capped(arguments: argparse.Namespace) -> None:
    """Both libraries held to AVX2. OpenCV reads its limits as it loads, so this needs a new process."""
    try:
        quadwarp.Warper("cpu", simd="avx512")
    except ValueError:
        print("\nThis processor has no AVX-512, so capping at AVX2 changes nothing.")
        return
    limits = {
        "OPENCV_CPU_DISABLE": "AVX512-SKX,AVX512-ICL,AVX512-CLX,AVX512-CNL,AVX512-COMMON,AVX512F",
        "OPENCV_IPP": "avx2",
    }
    command = [sys.executable, __file__, "interpolation", "--simd", "avx2", *(["--quick"] if arguments.quick else [])]
    subprocess.run(command, env={**os.environ, **limits}, check=True)


def main() -> None:
    parts = {part.__name__: part for part in (interpolation, others, default, gpu, scaling, capped)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--simd", help="force our SIMD level")
    parser.add_argument("--seconds", type=float, default=0.5, help="the least time to spend on each cell")
    parser.add_argument("--quick", action="store_true", help="only 1080p on one thread")
    arguments = parser.parse_args()
    opencv = f"OpenCV {cv2.__version__} ({cv2.ipp.getIppVersion()})"
    print(f"quadwarp {quadwarp.__version__} ({arguments.simd or 'best SIMD'}), {opencv}")
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
