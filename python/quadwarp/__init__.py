"""Perspective image warps: anti-aliased and fast, on any GPU or none.

Images are NumPy arrays, Pillow images or CPU tensors of the shape ``(h, w)`` or ``(h, w, 1..512)``,
of bool, integers or floats. A result is an array with the input's type and channels. Sizes are
``(width, height)`` and angles are degrees. A picture spans (0, 0) to (width, height), so pixel
centres lie on halves; only a bare matrix follows OpenCV, unless ``convention`` says otherwise.
"""

from ._calls import (
    batch,
    crops,
    distort,
    morph,
    mosaic,
    place,
    rectify,
    remap,
    tilt,
    undistort,
    view,
    warp,
    warp_batch,
    warp_many,
)
from ._native import VERSION as __version__
from ._native import Calibration, Camera, Fit, Homography, Projection, Spline, Tilt
from ._warper import Warper

__all__ = [
    "Calibration",
    "Camera",
    "Fit",
    "Homography",
    "Projection",
    "Spline",
    "Tilt",
    "Warper",
    "__version__",
    "batch",
    "crops",
    "distort",
    "morph",
    "mosaic",
    "place",
    "rectify",
    "remap",
    "tilt",
    "undistort",
    "view",
    "warp",
    "warp_batch",
    "warp_many",
]
