"""RANSAC beside OpenCV's findHomography, each with its own defaults and a threshold of 3 pixels."""

import argparse
import functools
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import quadwarp
from timing import table
from workloads import UNIT, Array

THRESHOLD = 3.0
Case = tuple[Array, Array, Array, Array]
"""Source points, output points, the true matrix, and the source's size."""


def ours(source: Array, output: Array) -> Array | None:
    try:
        return quadwarp.Homography.fit(source, output, ransac=THRESHOLD, convention="opencv").homography.matrix()
    except ValueError:
        return None


def opencv(method: int, source: Array, output: Array) -> Array | None:
    return cv2.findHomography(source, output, method, THRESHOLD)[0]


FITTERS: dict[str, Callable[[Array, Array], Array | None]] = {
    "quadwarp": ours,
    "RANSAC": functools.partial(opencv, cv2.RANSAC),
    "USAC_MAGSAC": functools.partial(opencv, cv2.USAC_MAGSAC),
}


def moved(points: Array, matrix: Array) -> Array:
    return np.asarray(cv2.perspectiveTransform(points[None], matrix)[0])


def row(name: str, cases: list[Case], tolerance: float) -> list[str]:
    """A fit succeeds if the source's corners land within `tolerance` of their places, on average."""
    successes, seconds = dict.fromkeys(FITTERS, 0), dict.fromkeys(FITTERS, 0.0)
    for source, output, truth, size in cases:
        for fitter, fit in FITTERS.items():
            started = time.perf_counter()
            matrix = fit(source, output)
            seconds[fitter] += time.perf_counter() - started
            if matrix is not None:
                misses = np.linalg.norm(moved(UNIT * size, matrix) - moved(UNIT * size, truth), axis=1)
                successes[fitter] += bool(misses.mean() < tolerance)
    return [name, *(f"{successes[it] / len(cases):.0%} in {seconds[it] / len(cases) * 1e3:.2f}" for it in FITTERS)]


def synthetic(count: int, share: float, runs: int) -> Iterator[Case]:
    random, size = np.random.default_rng(count), np.array([1000.0, 800.0])
    for _ in range(runs):
        truth = quadwarp.Homography.from_quads(UNIT * size, (UNIT + random.uniform(-0.2, 0.2, (4, 2))) * size).matrix(
            "opencv"
        )
        source = random.uniform(0, size, (count, 2))
        output = moved(source, truth) + random.normal(0, 1, (count, 2))
        wrong = random.permutation(count) >= share * count
        output[wrong] = random.uniform(0, size, (wrong.sum(), 2))
        yield source, output, truth, size


def oxford(folder: Path, ratio: float, runs: int) -> Iterator[Case]:
    """SIFT matches that pass Lowe's test at `ratio`, in several orders."""
    sift, random = cv2.SIFT.create(2000), np.random.default_rng(1)
    pictures = [np.asarray(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) for path in sorted(folder.glob("img?.p?m"))]
    (points, descriptors), *others = (sift.detectAndCompute(picture, None) for picture in pictures)
    for number, (other_points, other_descriptors) in enumerate(others, 2):
        nearest = cv2.BFMatcher().knnMatch(descriptors, other_descriptors, 2)
        kept = [first for first, second in nearest if first.distance < ratio * second.distance]
        pairs = np.array([[points[match.queryIdx].pt, other_points[match.trainIdx].pt] for match in kept])
        for _ in range(runs):
            source, output = random.permutation(pairs).transpose(1, 0, 2).copy()
            yield source, output, np.loadtxt(folder / f"H1to{number}p"), np.array(pictures[0].shape[::-1], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="for each synthetic row")
    parser.add_argument("--data", type=Path, default=os.environ.get("QUADWARP_DATA"), help="see CONTRIBUTING.md")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rows = [
        row(f"{count} pairs, {share:.0%} right", list(synthetic(count, share, arguments.runs)), 3)
        for count in (200, 2000)
        for share in (0.1, 0.2, 0.4, 0.8)
    ]
    rows += [row(f"{count} pairs, none right", list(synthetic(count, 0, 3)), 3) for count in (20, 100_000)]
    for name in ("graf", "boat") if arguments.data else ():
        for ratio in (0.8, 0.95):
            cases = list(oxford(arguments.data / "oxford" / name, ratio, max(1, arguments.runs // 10)))
            rows.append(row(f"{name}, SIFT at a ratio of {ratio}", cases, 5))
    table("The share of fits that succeed, and the mean time in ms.", ["", *FITTERS], rows)


if __name__ == "__main__":
    main()
