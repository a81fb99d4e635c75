"""Loads PyAV. Import this before `av`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from tempfile import TemporaryFile

_STDERR = 2


@contextmanager
def hide_duplicate_class_warnings() -> Iterator[None]:
    """On macOS, OpenCV and PyAV each bring a libavdevice, and the system warns as the second loads.

    The classes that clash serve only FFmpeg's own camera input, which we never open.
    """
    with TemporaryFile() as said:
        console = os.dup(_STDERR)
        os.dup2(said.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(console, _STDERR)
            os.close(console)
            said.seek(0)
            os.write(
                _STDERR, b"".join(line for line in said if b"Receiver is implemented in both" not in line)
            )


with hide_duplicate_class_warnings() if sys.platform == "darwin" and sys.stderr else nullcontext():
    import_module("cv2")  # first: with its GUI wheel, the other order hangs the window
    import_module("av")
