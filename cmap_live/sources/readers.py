"""The threads that read sources, which must not run while Python shuts down.

PyAV has FFmpeg call into Python while it waits for a camera, and that crashes a process whose Python is gone.
"""

import threading
import time
from collections.abc import Callable

LONGEST_WAIT = 60.0  # seconds; past the longest timeout of a stream


class Reader(threading.Thread):
    def __init__(self, read: Callable[[], None], name: str) -> None:
        super().__init__(target=read, name=name, daemon=True)


def await_readers() -> None:
    """Wait for readers that were told to stop. One that is stuck on a frozen camera ends at its timeout."""
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline and any(isinstance(each, Reader) for each in threading.enumerate()):
        time.sleep(0.01)
