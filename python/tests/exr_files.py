"""OpenEXR files through its own library."""

import OpenEXR


def write_exr(path, channels, **header):
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(str(path))


def read_exr(path):
    return next(iter(OpenEXR.File(str(path)).channels().values())).pixels
