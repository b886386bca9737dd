"""The standard workloads, as pixels and OpenCV matrices that every rival gets alike."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import quadwarp
from numpy.typing import NDArray

Array = NDArray[Any]
Size = tuple[int, int]

COMMAND = Path(__file__).parent.parent / "target" / "release" / "quadwarp"
FLAGS = {"linear": cv2.INTER_LINEAR, "cubic": cv2.INTER_CUBIC}

UNIT = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
RECTIFY = np.array([[0.12, 0.08], [0.9, 0.15], [0.97, 0.93], [0.04, 0.85]])
PLACE = np.array([[0.35, 0.02], [0.95, 0.3], [0.7, 0.98], [0.05, 0.6]])
FORMATS = {
    "grey u8": ("uint8", 1),
    "RGB u8": ("uint8", 3),
    "RGBA u8": ("uint8", 4),
    "RGB u16": ("uint16", 3),
    "grey f32": ("float32", 1),
    "RGB f32": ("float32", 3),
}


def white(dtype: Any) -> float:
    return 1.0 if np.dtype(dtype).kind == "f" else float(np.iinfo(dtype).max)


def picture(size: Size, pixels: str) -> Array:
    """Soft shapes with fine grain, as a photo has. RGBA is opaque, so that rivals can agree on it."""
    dtype, channels = FORMATS[pixels]
    random = np.random.default_rng(1)
    layers = [
        cv2.resize(
            random.random((size[1] // cell, size[0] // cell, 4), np.float32), size, interpolation=cv2.INTER_CUBIC
        )
        for cell in (80, 8, 2)
    ]
    image = np.clip(0.1 + 0.6 * layers[0] + 0.15 * layers[1] + 0.05 * layers[2], 0, 1)
    image[..., 3] = 1
    return np.ascontiguousarray((image[..., :channels] * white(dtype)).astype(dtype).squeeze())


def still_clip(size: Size, frames: int) -> bytes:
    """Y4M of one picture, over and over, in 4:2:0."""
    frame = b"FRAME\n" + cv2.cvtColor(picture(size, "RGB u8"), cv2.COLOR_RGB2YUV_I420).tobytes()
    return b"YUV4MPEG2 W%d H%d F30:1 C420jpeg\n" % size + frame * frames


@dataclass
class Workload:
    source: Array
    size: Size
    quads: list[tuple[Array, Array]]

    def __post_init__(self) -> None:
        self.matrices = [quadwarp.Homography.from_quads(*pair).matrix("opencv") for pair in self.quads]

    def outputs(self) -> Array:
        return np.zeros((len(self.quads), self.size[1], self.size[0], *self.source.shape[2:]), self.source.dtype)


def workload(name: str, frame: Size, pixels: str) -> Workload:
    if name == "thumbnail":
        return Workload(picture((4000, 3000), pixels), (640, 480), [(RECTIFY * (4000, 3000), UNIT * (640, 480))])
    source = picture(frame, pixels)
    if name == "crops":
        random = np.random.default_rng(2)
        corners = random.uniform(10, np.subtract(frame, (210, 60)), (1000, 1, 2)) + UNIT * (200, 50)
        return Workload(
            source, (128, 32), [(quad, UNIT * (128, 32)) for quad in corners + random.uniform(-8, 8, corners.shape)]
        )
    return Workload(
        source, frame, [(RECTIFY * frame, UNIT * frame) if name == "rectify" else (UNIT * frame, PLACE * frame)]
    )
