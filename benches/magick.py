"""ImageMagick's default perspective distortion, called in this process so that no codec is timed."""

import ctypes
import ctypes.util
from typing import Any

import numpy as np
from workloads import Array, Size


class Magick:
    def __init__(self) -> None:
        names = ("MagickWand-6.Q16", "MagickWand-7.Q16HDRI", "MagickWand-7.Q16")
        found = next(filter(None, map(ctypes.util.find_library, names)), None)
        if found is None:
            raise SystemExit("ImageMagick's MagickWand library is missing; benches/run installs it")
        self._library = ctypes.CDLL(found)
        self._library.MagickWandGenesis()
        self._library.NewMagickWand.restype = self._library.CloneMagickWand.restype = ctypes.c_void_p
        self._library.MagickGetVersion.restype = ctypes.c_char_p
        self.version = " ".join(self._library.MagickGetVersion(ctypes.byref(ctypes.c_size_t())).decode().split()[:2])

    def _call(self, name: str, *arguments: Any) -> None:
        if not getattr(self._library, name)(*arguments):
            raise RuntimeError(f"{name} failed")

    def _pixels(self, image: Array) -> tuple[Any, ...]:
        size = map(ctypes.c_size_t, (image.shape[1], image.shape[0]))
        storage = self._library.ParseCommandOption(
            self._option_table(b"Storage"), 0, b"Char" if image.dtype == np.uint8 else b"Float"
        )
        return (*size, b"RGB" if image.ndim == 3 else b"I", storage, ctypes.c_void_p(image.ctypes.data))

    def _option_table(self, name: bytes) -> int:
        """The numbers of enums differ between versions, so they are looked up by name."""
        lists = next(table for table in range(100) if self._library.ParseCommandOption(table, 0, b"VirtualPixel") > 0)
        return int(self._library.ParseCommandOption(lists, 0, name))

    def set_threads(self, threads: int) -> None:
        resource = self._library.ParseCommandOption(self._option_table(b"Resource"), 0, b"Thread")
        self._call("MagickSetResourceLimit", resource, ctypes.c_uint64(threads))

    def load(self, image: Array) -> ctypes.c_void_p:
        wand = ctypes.c_void_p(self._library.NewMagickWand())
        self._call("MagickConstituteImage", wand, *self._pixels(image))
        self._library.MagickSetImageVirtualPixelMethod(
            wand, self._library.ParseCommandOption(self._option_table(b"VirtualPixel"), 0, b"Black")
        )
        return wand

    def distort(self, loaded: ctypes.c_void_p, quads: tuple[Array, Array], size: Size, out: Array | None) -> None:
        """Copies the result to `out`, if there is one."""
        wand = ctypes.c_void_p(self._library.CloneMagickWand(loaded))
        self._call("MagickSetImageArtifact", wand, b"distort:viewport", b"%dx%d+0+0" % size)
        points = np.ascontiguousarray(np.hstack(quads), np.float64)
        method = self._library.ParseCommandOption(self._option_table(b"Distort"), 0, b"Perspective")
        self._call("MagickDistortImage", wand, method, ctypes.c_size_t(16), ctypes.c_void_p(points.ctypes.data), 0)
        if out is not None:
            self._call("MagickExportImagePixels", wand, ctypes.c_ssize_t(0), ctypes.c_ssize_t(0), *self._pixels(out))
        self._library.DestroyMagickWand(wand)
