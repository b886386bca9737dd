"""The quality score of docs/quality.md, for quadwarp and its rivals."""

import functools
import itertools
from collections.abc import Callable

import cv2
import numpy as np
import PIL.Image
import quadwarp
from magick import Magick
from timing import table
from workloads import UNIT, Array

SIDE, SIZE = 768, (400, 300)
SCENES: dict[str, list[list[float]]] = {
    "floor": [[170, 20], [230, 20], [395, 290], [5, 290]],
    "diagonal": [[150, 10], [215, 45], [390, 280], [20, 190]],
    "shrink": [[40, 10], [330, 30], [300, 290], [15, 250]],
    "8 times": [[4.8, 1.9], [96, 5.8], [101.8, 100.8], [1, 96]],
    "30 times": [[1.3, 0.5], [25.6, 1.5], [27.1, 26.9], [0.3, 25.6]],
}
FREQUENCIES = (0.02, 0.05, 0.12, 0.25, 0.38)
WIDER = (0.003, 0.007, *FREQUENCIES, 0.44, 0.48)

Warp = Callable[[Array, quadwarp.Homography], Array]


def score(warp: Warp, scene: str) -> str:
    map = quadwarp.Homography.from_quads(UNIT * SIDE, SCENES[scene])
    centres = np.indices(SIZE[::-1])[::-1].reshape(2, -1).T + 0.5
    back = map.inverse().map_points
    block = np.array([back(centres + corner) for corner in UNIT * 10 - 5])
    counts = ((block > 4) & (block < SIDE - 4)).all(axis=(0, 2))
    centres = centres[counts]
    slopes = np.array([(back(centres + step) - back(centres - step)) / 2e-3 for step in np.eye(2) * 1e-3])
    errors: tuple[list[Array], list[Array]] = ([], [])
    for frequency, degrees in itertools.product(WIDER if "times" in scene else FREQUENCIES, (5, 50, 95, 140)):
        wave = frequency * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        phases = np.tensordot(wave, np.indices((SIDE, SIDE))[::-1] + 0.5, 1)
        output = warp((0.5 + 0.4 * np.cos(2 * np.pi * phases)).astype(np.float32), map).ravel()[counts]
        seen = np.linalg.norm(slopes @ wave, axis=0)
        errors[0].append((output - 0.5 - 0.4 * np.cos(2 * np.pi * back(centres) @ wave))[seen < 0.25])
        errors[1].append((output - 0.5)[seen > 0.75])
    return " / ".join(f"{10 * np.log10(np.mean(np.concatenate(kind) ** 2) / 0.08):.1f}" for kind in errors)


def main() -> None:
    magick = Magick()

    def with_magick(source: Array, map: quadwarp.Homography) -> Array:
        output = np.zeros(SIZE[::-1], np.float32)
        magick.distort(magick.load(source), (UNIT * SIDE, map.map_points(UNIT * SIDE)), SIZE, output)
        return output

    def with_pillow(source: Array, map: quadwarp.Homography) -> Array:
        image = PIL.Image.fromarray(source)
        return np.asarray(
            image.transform(SIZE, PIL.Image.Transform.PERSPECTIVE, map.to_pillow(), PIL.Image.Resampling.BICUBIC)
        )

    rivals: dict[str, Warp] = {
        f"OpenCV {cv2.__version__}, cubic": lambda source, map: cv2.warpPerspective(
            source, map.matrix("opencv"), SIZE, flags=cv2.INTER_CUBIC
        ),
        f"Pillow {PIL.__version__}, bicubic": with_pillow,
        f"{magick.version}, default": with_magick,
    }
    for filter in ("linear", "cubic", "lanczos3", "kaiser"):
        rivals[f"quadwarp, `{filter}`"] = functools.partial(quadwarp.warp, size=SIZE, filter=filter, backend="cpu")
    rows = ([name, *(score(warp, scene) for scene in SCENES)] for name, warp in rivals.items())
    table("Blur / aliasing in dB; lower is better.", ["", *SCENES], rows)


if __name__ == "__main__":
    main()
