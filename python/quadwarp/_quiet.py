"""Keeping a graphics driver's harmless complaints off standard error."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import sys

# libwayland keeps a pointer to this, so it has to live as long as the process.
_IGNORE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(lambda _format, _arguments: None)


@functools.cache
def quieten_mesa() -> None:
    """Mesa looks for a Wayland display as it loads, and on a server libwayland prints an error each time.

    Where there can be no such display, this takes over libwayland's log. Setting ``XDG_RUNTIME_DIR``
    would work too, but child processes would inherit that.
    """
    if sys.platform == "linux" and not any(map(os.environ.get, ("XDG_RUNTIME_DIR", "WAYLAND_DISPLAY"))):
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL("libwayland-client.so.0").wl_log_set_handler_client(_IGNORE)
