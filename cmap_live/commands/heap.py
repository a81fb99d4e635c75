"""Give freed memory back to the system during a long run."""

import ctypes
import sys
from time import monotonic

_INTERVAL = 10.0


class HeapTrimmer:
    """glibc keeps what each reconnected decoder and saved state leaves free, so the process would swell."""

    def __init__(self) -> None:
        self._trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
        self._due = monotonic() + _INTERVAL

    def trim_if_due(self) -> None:
        if self._trim and monotonic() >= self._due:
            self._trim(ctypes.c_size_t(0))
            self._due = monotonic() + _INTERVAL
