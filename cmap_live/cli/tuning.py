"""Settings of the whole process, which a command may make and a library may not."""

import ctypes
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from time import monotonic

import cv2

from cmap_live.config.limits import MIB

_SWITCH_INTERVAL = 0.001  # seconds; readers need Python's lock briefly but often
_TRIM_INTERVAL = 10.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h

_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def tune_process(*, flat_out: bool) -> None:
    """Call before any thread or process is started. `flat_out` says that nobody waits for any one frame."""
    if sys.platform == "darwin":
        import_module("cmap_live.sources.pyav")  # now, so that no other import of av makes macOS warn
    cv2.setNumThreads(1)  # each camera has its own detector already, and OpenCV's pool only adds spinning
    gc.freeze()  # the libraries' objects never die, so the collector need not walk them
    sys.setswitchinterval(_SWITCH_INTERVAL)
    if not flat_out:
        # Each thread would get a heap of its own, which stays as large as it has ever been.
        _set_malloc(_M_ARENA_MAX, 1)
        return
    # Reuse the memory of each frame's arrays, and do not fetch it anew from the system.
    _set_malloc(_M_TRIM_THRESHOLD, 64 * MIB)
    _set_malloc(_M_MMAP_THRESHOLD, 8 * MIB)
    if sys.platform == "linux":
        # A thread that wakes then waits its turn, so the running one keeps the processor's caches.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _set_malloc(option: int, value: int) -> None:
    if _libc and hasattr(_libc, "mallopt"):
        _libc.mallopt(option, value)


class HeapTrimmer:
    """glibc keeps what each reconnected decoder and saved state leaves free, so the process would swell."""

    def __init__(self) -> None:
        self._due = monotonic() + _TRIM_INTERVAL

    def trim_if_due(self) -> None:
        if monotonic() >= self._due and _libc and hasattr(_libc, "malloc_trim"):
            _libc.malloc_trim(ctypes.c_size_t(0))
            self._due = monotonic() + _TRIM_INTERVAL
