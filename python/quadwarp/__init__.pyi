# Written by scripts/generate.py. Do not edit.
from collections.abc import Sequence
from typing import Any, Literal, TypedDict, overload

from numpy.typing import ArrayLike, DTypeLike
from typing_extensions import Unpack

from ._native import Calibration as Calibration, Camera as Camera, Fit as Fit, Homography as Homography
from ._native import Projection as Projection, Spline as Spline, Tilt as Tilt
from ._values import MAX_PIXELS, Array, Background, Batched, Calibrated, Image, Listed, Mapped
from ._values import Matrix, Morphed, Path, Points, Size

__version__: str

__all__ = ['Calibration', 'Camera', 'Fit', 'Homography', 'Projection', 'Spline', 'Tilt', 'Warper', '__version__', 'batch', 'crops', 'distort', 'morph', 'mosaic', 'place', 'rectify', 'remap', 'tilt', 'undistort', 'view', 'warp', 'warp_batch', 'warp_many']

class Sampling(TypedDict, total=False):
    filter: str
    antialias: bool
    border: str
    background: Background
    linear_light: bool
    opacity: float
    feather: float
    no_antialias: bool
    as_given: bool
    alpha: str | None
    max_pixels: int
    nodata: float | None
    channel_axis: int | None
    mask: Image | None

class Warper:
    "Runs warps, and keeps its threads, device and pipelines. Any thread may use it.\n\nIts methods are the module's functions of the same names, without ``backend``. In a forked or\nunpickled copy it starts afresh.\n\nArgs:\n    backend: ``auto``, ``gpu``, ``cpu`` or ``reference``.\n    threads: How many to use. 0 is all cores.\n    adapter: Part of the name of the GPU adapter to use.\n    simd: Forces ``portable``, ``neon``, ``avx2`` or ``avx512``."
    def __init__(self, backend: str = 'auto', threads: int = 0, adapter: str | None = None, simd: str | None = None): ...
    def batch(self, manifest: Path, output: Path = '', *, resume: bool = False, shard: tuple[int, int] = (0, 1), max_pixels: int = MAX_PIXELS, **defaults: Any) -> list[dict[str, Any]]: ...
    @overload
    def crops(self, array: Image, quads: ArrayLike, size: Sequence[int], keep_aspect: bool | str = False, *, dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None, layout: str | None = None, reverse_channels: bool = False, out: Array | None = None, sort_corners: bool = False, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def crops(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
    def distort(self, array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *, fisheye: bool = False, out: Array | None = None, standard: bool = ..., camera: str = ..., zoom: float = ..., **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def morph(self, array: Image, source: ArrayLike | Spline, output: ArrayLike | None = None, size: Size = None, *, convention: str = 'edges', out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def morph(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Morphed: ...
    @overload
    def mosaic(self, arrays: Sequence[Image] | Array, matrices: Sequence[Matrix] | Array | None = None, size: Size = 'fit', *, rotations: ArrayLike | None = None, fov: float | Sequence[float] | None = None, projection: str | None = None, masks: Sequence[Image | None] | Array | None = None, calibrations: Sequence[Calibrated | None] | Calibrated | None = None, convention: str = 'opencv', inverse: bool = False, front: str | None = None, out: Array | None = None, onto: Image | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def mosaic(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
    @overload
    def place(self, array: Image, corners: Points, size: Size = None, *, onto: Image | None = None, out: Array | None = None, sort_corners: bool = False, return_map: Literal[False] = False, mirror: bool = ..., **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def place(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    @overload
    def rectify(self, array: Image, corners: Points, size: Size = None, *, aspect: str | float | Sequence[float] | None = None, focal_length: float | None = None, out: Array | None = None, sort_corners: bool = False, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, mirror: bool = ..., standard: bool = ..., camera: str = ..., rectified: bool = ..., **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def rectify(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    def remap(self, array: Image, map_x: ArrayLike, map_y: ArrayLike | None = None, *, out: Array | None = None, onto: Image | None = None, size: Sequence[int | None] | None = None, relative: bool = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def tilt(self, array: Image, rotate: float = 0, tilt: float = 0, *, fov: float = 30, size: Size = None, out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def tilt(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    @overload
    def undistort(self, array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *, fisheye: bool = False, out: Array | None = None, return_map: Literal[False] = False, return_camera_matrix: Literal[False] = False, yaw: float = ..., pitch: float = ..., roll: float = ..., fov: float = ..., projection: str = ..., standard: bool = ..., camera: str = ..., rectified: bool = ..., zoom: float = ..., **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def undistort(self, *arguments: Any, return_camera_matrix: Literal[True], **keywords: Any) -> tuple[Array, Array]: ...
    @overload
    def undistort(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    @overload
    def view(self, array: Image, position: Sequence[float], *, yaw: float = 0, pitch: float = 0, roll: float = 0, fov: float = 60, size: Size = None, out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def view(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    @overload
    def warp(self, array: Image, matrix: Matrix, size: Size = None, *, convention: str = 'opencv', inverse: bool = False, front: str | None = None, out: Array | None = None, onto: Image | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, standard: bool = ..., camera: str = ..., rectified: bool = ..., **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def warp(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
    @overload
    def warp_batch(self, arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Matrix, size: Sequence[int], *, dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None, layout: str | None = None, reverse_channels: bool = False, convention: str = 'opencv', inverse: bool = False, front: str | None = None, out: Array | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array: ...
    @overload
    def warp_batch(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
    @overload
    def warp_many(self, arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Array, size: Size = None, *, convention: str = 'opencv', inverse: bool = False, front: str | None = None, out: Sequence[Array] | Array | None = None, onto: Image | Sequence[Image] | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> list[Array]: ...
    @overload
    def warp_many(self, *arguments: Any, return_map: Literal[True], **keywords: Any) -> Listed: ...
def batch(manifest: Path, output: Path = '', *, resume: bool = False, shard: tuple[int, int] = (0, 1), max_pixels: int = MAX_PIXELS, backend: str = 'auto', **defaults: Any) -> list[dict[str, Any]]:
    "Runs a manifest from files to files, as ``quadwarp batch`` does.\n\n``defaults`` are the command line's options, for rows that leave them out. The result has the\nfields of ``--json`` for each job; one that failed has ``error``."
@overload
def crops(array: Image, quads: ArrayLike, size: Sequence[int], keep_aspect: bool | str = False, *, dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None, layout: str | None = None, reverse_channels: bool = False, backend: str = 'auto', out: Array | None = None, sort_corners: bool = False, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    'Flattens many quads of one picture into one contiguous array.\n\n``quads`` has the shape ``(n, 4, 2)``, with corners as for ``rectify``. With ``keep_aspect``, each keeps its\nshape and fits the size: at the top left, or with ``"center"`` in the middle. The rest is background.\nThe keywords are those of ``warp_batch``.'
@overload
def crops(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
def distort(array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *, fisheye: bool = False, backend: str = 'auto', out: Array | None = None, standard: bool = ..., camera: str = ..., zoom: float = ..., **sampling: Unpack[Sampling]) -> Array:
    "Puts a lens in, and so undoes ``undistort``.\n\nThe source has the calibration's camera matrix, or that times ``zoom``, or ``camera_matrix``. With the last, the\nresult has the calibration's size by default. The other keywords are those of ``warp``."
@overload
def morph(array: Image, source: ArrayLike | Spline, output: ArrayLike | None = None, size: Size = None, *, convention: str = 'edges', backend: str = 'auto', out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    'Bends the picture by the thin-plate spline that takes each ``source`` point to its ``output`` point.\n\nThere may be 3 to 2,000 pairs, in two arrays of the shape ``(n, 2)``. A ``Spline`` may stand for both.\nWith the ``convention`` ``"opencv"``, their pixel centres lie on whole numbers, as in scikit-image too.\n``return_map`` also gives the ``Spline``, with any shift to fit. The other keywords are those of ``warp``.'
@overload
def morph(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Morphed: ...
@overload
def mosaic(arrays: Sequence[Image] | Array, matrices: Sequence[Matrix] | Array | None = None, size: Size = 'fit', *, rotations: ArrayLike | None = None, fov: float | Sequence[float] | None = None, projection: str | None = None, masks: Sequence[Image | None] | Array | None = None, calibrations: Sequence[Calibrated | None] | Calibrated | None = None, convention: str = 'opencv', inverse: bool = False, front: str | None = None, backend: str = 'auto', out: Array | None = None, onto: Image | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    'Blends many pictures into one. Where they overlap, the result is their mean, weighted by ``feather``.\n\nArgs:\n    arrays: The pictures, of one type. They may differ in size. Types that images lack are blended as floats.\n    matrices: For each, its map to the canvas. With a calibration, it starts from the undistorted picture.\n    rotations: In place of those, for a panorama: where each camera points. That is ``(yaw, pitch, roll)``, to\n        the right, then up, then leaning right; or the 3 x 3 matrix from the camera to the world.\n    fov: In place of a calibration: the vertical field of view of each, or of all. With ``fisheye`` it is that\n        of the picture\'s circle. A Pillow image\'s EXIF may give it.\n    projection: ``flat``, ``cylindrical`` or ``equirectangular``. With a size, the last two span 360 degrees.\n    size: ``"fit"`` holds them all, and ``"inside"`` is the largest rectangle with no background. Both shift\n        the canvas, and ``(width, height)`` does not. ``(width, None)`` scales the canvas that fits.\n    masks: For each, ``None`` or a mask of the canvas\'s size.\n    calibrations: For each, ``None`` or its lens; or one for all.\n    return_map: Also return a list with each picture\'s ``Homography`` to the result.\n\n``feather`` is half of each picture\'s shorter side by default. The other keywords are those of ``warp``.'
@overload
def mosaic(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
@overload
def place(array: Image, corners: Points, size: Size = None, *, onto: Image | None = None, backend: str = 'auto', out: Array | None = None, sort_corners: bool = False, return_map: Literal[False] = False, mirror: bool = ..., **sampling: Unpack[Sampling]) -> Array:
    'Puts the source on the quad at ``corners``, in an output that fits it or has ``size``.\n\n``sort_corners`` is as for ``rectify``. The other keywords are those of ``warp``.'
@overload
def place(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
@overload
def rectify(array: Image, corners: Points, size: Size = None, *, aspect: str | float | Sequence[float] | None = None, focal_length: float | None = None, backend: str = 'auto', out: Array | None = None, sort_corners: bool = False, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, mirror: bool = ..., standard: bool = ..., camera: str = ..., rectified: bool = ..., **sampling: Unpack[Sampling]) -> Array:
    'Flattens the quad at ``corners``: top left, top right, bottom right, bottom left.\n\nWith ``sort_corners`` they may be in any order, and the most level side goes on top.\nWithout ``size`` the result has the object\'s true shape, or ``aspect``: ``"a4"``, ``"letter"``\nor width over height. The photo\'s 35 mm equivalent ``focal_length`` makes that shape surer, and\na ``calibration`` more so. The corners are those on the photo as it was taken.\nThe other keywords are those of ``warp``.'
@overload
def rectify(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
def remap(array: Image, map_x: ArrayLike, map_y: ArrayLike | None = None, *, backend: str = 'auto', out: Array | None = None, onto: Image | None = None, size: Sequence[int | None] | None = None, relative: bool = False, **sampling: Unpack[Sampling]) -> Array:
    "Samples the source where two tables say, as ``cv2.remap`` does, and anti-aliases.\n\nThe tables have the output's shape ``(h, w)``, with pixel centres on integers. ``map_x`` alone\nmay hold both, in the shape ``(h, w, 2)``. OpenCV's fixed-point pair is taken too. NaN shows the background.\nWith ``relative`` they hold each pixel's offset, as optical flow does.\n\nWith another ``size`` the tables are a mesh, whose outer nodes lie on the output's corner pixels.\nThe keywords are those of ``warp``."
@overload
def tilt(array: Image, rotate: float = 0, tilt: float = 0, *, fov: float = 30, size: Size = None, backend: str = 'auto', out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    'Turns the source anticlockwise by ``rotate``, then brings its top edge nearer by ``tilt``.\n\n``size`` is ``"square"`` by default, ``"fit"`` or a size. The other keywords are those of ``warp``.'
@overload
def tilt(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
@overload
def undistort(array: Image, calibration: Calibrated, size: Size = None, camera_matrix: ArrayLike | None = None, *, fisheye: bool = False, backend: str = 'auto', out: Array | None = None, return_map: Literal[False] = False, return_camera_matrix: Literal[False] = False, yaw: float = ..., pitch: float = ..., roll: float = ..., fov: float = ..., projection: str = ..., standard: bool = ..., camera: str = ..., rectified: bool = ..., zoom: float = ..., **sampling: Unpack[Sampling]) -> Array:
    'Takes a lens out, by a ``Calibration``, its file, or ``"equirectangular"`` for a panorama.\n\nArgs:\n    size: The source\'s by default. ``"fit"`` holds all of it, and ``"inside"`` has no background.\n    camera_matrix: The output\'s. By default it is the photo\'s.\n    zoom, fov: In place of that, a factor on the focal length, or the angle that the height spans. With a\n        size, the axis then meets the output\'s centre.\n    yaw, pitch, roll: Turn the view right, then up, and then lean it right.\n    projection: ``cylindrical`` or ``equirectangular`` makes a panorama of it. With a size, that spans 360\n        degrees; by default it keeps the source\'s scale.\n    camera, rectified: Choose one camera of the file, and apply its stereo rectification.\n    return_camera_matrix: Return the result and its camera matrix, with any shift to fit.\n\nThe other keywords are those of ``warp``.'
@overload
def undistort(*arguments: Any, return_camera_matrix: Literal[True], **keywords: Any) -> tuple[Array, Array]: ...
@overload
def undistort(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
@overload
def view(array: Image, position: Sequence[float], *, yaw: float = 0, pitch: float = 0, roll: float = 0, fov: float = 60, size: Size = None, backend: str = 'auto', out: Array | None = None, onto: Image | None = None, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    'Looks at the source from ``position``, in pixels from its centre, with y up and z towards you.\n\nThe other keywords are those of ``warp``.'
@overload
def view(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
@overload
def warp(array: Image, matrix: Matrix, size: Size = None, convention: str = 'opencv', filter: str = 'auto', antialias: bool = True, border: str = 'color', background: Background = None, alpha: str | None = None, backend: str = 'auto', out: Array | None = None, *, linear_light: bool = False, inverse: bool = False, front: str | None = None, max_pixels: int = MAX_PIXELS, onto: Image | None = None, nodata: float | None = None, channel_axis: int | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, opacity: float = ..., feather: float = ..., standard: bool = ..., camera: str = ..., rectified: bool = ..., as_given: bool = ...) -> Array:
    'Applies a homography.\n\nArgs:\n    array: The source.\n    matrix: A ``Homography``, a 3 x 3 or 2 x 3 matrix, or Pillow\'s 8 numbers.\n    size: ``(width, height)``, in which one side may be ``None`` to keep the shape; ``"fit"`` to hold all of the\n        source; or ``"inside"`` for the largest rectangle with no background. By default the source\'s.\n    convention: What a bare matrix means: ``opencv``, ``edges`` or ``pillow``.\n    filter: The kernel (auto is kaiser where the picture shrinks, else cubic): auto, nearest, linear, cubic, lanczos3, kaiser [default: auto].\n    antialias: Widen the kernel where the picture shrinks [default: true].\n    border: What lies outside the input; one name, or one across and one down: color, clamp, mirror, repeat, mirror101 [default: color].\n    background: Any CSS colour [default: transparent, which is black without alpha].\n    linear_light: Filter and blend in linear light.\n    opacity: How much of the picture shows, from 0 to 1 [default: 1].\n    feather: Fade out over so many pixels of the input [default: 0; in a mosaic, half its shorter side].\n    no_antialias: Plain interpolation, as OpenCV does.\n    as_given: Do what looks like a slip, or loses data, with a warning in place of the error.\n    background: On the array\'s scale, it may also be one number for all channels, or one for each.\n        NaN is not blended in: it stands where under half of a pixel is covered.\n    mask: An array of the output\'s height and width that multiplies the coverage. Full scale, or True, is 1.\n    alpha: The last of 2 or 4 channels is ``straight`` or ``premultiplied`` alpha, or ``none``.\n        By default an array has none, and a Pillow image has its mode\'s.\n    backend: ``auto``, ``gpu``, ``cpu`` or ``reference``.\n    out: An array to fill and return. It may not overlap the source.\n    inverse: The matrix maps output to source.\n    front: Which side of the horizon to draw: ``auto``, ``other`` or ``both``.\n    max_pixels: A larger output is refused.\n    onto: A picture to draw over, which gives the size. The result is a copy of it, unless it\n        is also ``out``.\n    nodata: The value, which may be NaN, of a missing sample. It has no weight, and is the\n        result where the others hold under half of it, and outside the source.\n    channel_axis: 0 for the shape ``(c, h, w)``, in the source and the result. By default -1.\n    calibration: A ``Calibration`` or its file. The lens is taken out in the same pass, and the\n        matrix applies to the undistorted picture.\n    fisheye: That file names no model, and is of OpenCV\'s fisheye one.\n    return_map: Return the result and the ``Homography`` that was used, with any shift to fit.\n\nRaises:\n    ValueError, TypeError: An argument is wrong.\n    RuntimeError: The ``gpu`` backend has no device, or it failed.'
@overload
def warp(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Mapped: ...
@overload
def warp_batch(arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Matrix, size: Sequence[int], *, dtype: DTypeLike | None = None, mean: ArrayLike | None = None, std: ArrayLike | None = None, layout: str | None = None, reverse_channels: bool = False, convention: str = 'opencv', inverse: bool = False, front: str | None = None, backend: str = 'auto', out: Array | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> Array:
    "Warps each picture into its place in one contiguous array, as a model takes it.\n\nArgs:\n    arrays: A list of pictures, which may differ in size, or an array whose first axis counts them.\n        ``channel_axis`` describes one of them.\n    matrices: One for each picture, or one for all.\n    size: The ``(width, height)`` of every result.\n    dtype: ``uint8``, ``uint16``, ``float16``, ``float32``, or the pictures' own. Full scale is kept, so 255\n        becomes 1.0. By default it is theirs, or ``float32`` with ``mean`` or ``std``.\n    mean, std: One number, or one for each channel. The result is (sample / full scale - mean) / std, with no\n        rounding or clamping before that.\n    layout: ``nhwc`` or ``nchw``. By default each result has its axes as the pictures do, and so a stack of\n        masks stays ``(n, h, w)``.\n    reverse_channels: Store BGR as RGB, or RGB as BGR; a fourth channel stays last. ``mean`` and ``std`` are\n        in the result's order, and ``background`` is in the pictures'.\n    out: A contiguous array to fill and return.\n    return_map: Also return a list with each picture's ``Homography``.\n\nThe other keywords are those of ``warp``."
@overload
def warp_batch(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Batched: ...
@overload
def warp_many(arrays: Image | Sequence[Image], matrices: Sequence[Matrix] | Array, size: Size = None, *, convention: str = 'opencv', inverse: bool = False, front: str | None = None, backend: str = 'auto', out: Sequence[Array] | Array | None = None, onto: Image | Sequence[Image] | None = None, calibration: Calibrated | None = None, fisheye: bool = False, return_map: Literal[False] = False, **sampling: Unpack[Sampling]) -> list[Array]:
    'Applies many homographies in one call: across the cores, or in shared GPU dispatches.\n\n``arrays`` is one image for all the matrices, or a list or 4-D array with one for each, and so is ``onto``.\n``return_map`` also gives a list of the maps. The other arguments are those of ``warp``.\nFor one array as the result, see ``warp_batch``.'
@overload
def warp_many(*arguments: Any, return_map: Literal[True], **keywords: Any) -> Listed: ...
