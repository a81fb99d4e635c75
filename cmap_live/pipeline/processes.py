"""Work in a process of its own, at the other end of a pipe.

The motion and head detectors make thousands of small array calls a second. On threads they spend longer
handing Python's global lock to one another than working.
"""

import multiprocessing
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import cv2

from cmap_live.errors import CmapLiveError

CAN_FORK = sys.platform == "linux"  # a fork shares what is already loaded, but is not safe elsewhere


class Child:
    """Runs `work(pipe)`, and ends when this process does. Make it before any thread is started."""

    def __init__(self, work: Callable[[Connection], None]) -> None:
        self._pipe, far_end = multiprocessing.Pipe()
        context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
        self._process = context.Process(target=_run, args=(work, far_end, self._pipe), daemon=True)
        self._process.start()
        far_end.close()

    def send(self, message: object) -> None:
        with suppress(OSError):  # the next `receive` says why
            self._pipe.send(message)

    def receive(self) -> Any:
        """Return its next message, or raise the error that it met."""
        try:
            message = self._pipe.recv()
        except (EOFError, OSError):
            raise CmapLiveError("a detector's process ended unexpectedly") from None
        if isinstance(message, CmapLiveError):
            raise message
        return message

    def close(self) -> None:
        self._process.kill()
        self._process.join()


def _run(work: Callable[[Connection], None], pipe: Connection, parent_end: Connection) -> None:
    parent_end.close()  # or the pipe would outlive a killed run
    # These reach the whole process group, and the run needs its detectors in order to finish.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    cv2.setNumThreads(1)
    with suppress(EOFError, ConnectionError):
        try:
            work(pipe)
        except CmapLiveError as error:
            pipe.send(error)
