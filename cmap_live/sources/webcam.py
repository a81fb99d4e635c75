"""Cameras that are plugged into this machine, through OpenCV."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.config.limits import check_frame_size
from cmap_live.data import Frame, Image, Size
from cmap_live.sources.pixels import ArrayPixels
from cmap_live.sources.source import LiveFrame, Outage
from cmap_live.sources.timestamps import SteadyClock, now

# On Linux each webcam takes two indices, the second for its metadata.
INDICES_TO_TRY = 32 if sys.platform == "linux" else 8
# Others would be tried in turn, slowly, and would take a device's path for a file's.
_BACKEND = {"linux": cv2.CAP_V4L2, "win32": cv2.CAP_DSHOW}.get(sys.platform, cv2.CAP_ANY)
# Seconds of failed reads before it is opened anew. Some webcams give empty frames while they wake up.
LONGEST_FAILURE = 1.5
PAUSE_AFTER_FAILURE = 0.05


class WebcamInfo(NamedTuple):
    """An attached webcam. `address` is what to give as a source; `rate` is 0 where it is not known."""

    address: str
    name: str
    size: Size
    rate: float

    def __str__(self) -> str:
        rate = f" at {self.rate:g} fps" if self.rate else ""
        return f"{self.address}: {self.name}, {self.size[0]}x{self.size[1]}{rate}"


class Webcam:
    """A webcam, by index or device path, that is asked for `size` and `rate` where they are given."""

    live = True
    frame_count = None

    def __init__(self, address: str, *, size: Size | None = None, rate: float | None = None) -> None:
        if size:
            check_frame_size(size, f"webcam {address}")
        self.rate = rate
        self._address = address
        self._size = size
        self._number = 0

    def frames(self) -> Iterator[Frame]:
        """Open it, and yield frames until it fails, which raises Outage."""
        with _opened(self._address) as capture:
            if not capture.isOpened():
                reason = f"webcam {self._address} is not attached, or is in use (see `cmap-live cameras`)"
                raise Outage(reason, cause="down" if self._number else "setup")
            self._configure(capture)
            clock = SteadyClock()
            while (image := _next_image(capture)) is not None:
                self._number += 1
                captured = clock.place(capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, now())
                size = (image.shape[1], image.shape[0])
                yield LiveFrame(self._number, captured, size, ArrayPixels(image), captured=captured)
        raise Outage(f"webcam {self._address} gives no frames; is it unplugged, or its USB bus full?")

    def _configure(self, capture: cv2.VideoCapture) -> None:
        # Two uncompressed webcams exceed a USB 2 bus. The format goes first: it decides the sizes on offer.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        if self._size:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        if self.rate:
            capture.set(cv2.CAP_PROP_FPS, self.rate)


def list_webcams() -> list[WebcamInfo]:
    """Return the webcams that can be opened now."""
    found = []
    for index in range(INDICES_TO_TRY):
        with _opened(str(index)) as capture:
            if capture.isOpened():
                size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
                found.append(
                    WebcamInfo(str(index), _name_of(index), size, max(capture.get(cv2.CAP_PROP_FPS), 0))
                )
    return found


@contextmanager
def _opened(address: str) -> Iterator[cv2.VideoCapture]:
    # OpenCV would print several lines for each attempt on a missing camera.
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    capture = (
        cv2.VideoCapture(int(address), _BACKEND) if address.isdigit() else cv2.VideoCapture(address, _BACKEND)
    )
    try:
        yield capture
    finally:
        capture.release()


def _next_image(capture: cv2.VideoCapture) -> Image | None:
    start = now()
    while now() - start < LONGEST_FAILURE:
        with suppress(cv2.error):  # raised for a damaged JPEG
            ok, image = capture.read()
            if ok:
                return np.asarray(image, np.uint8)
        time.sleep(PAUSE_AFTER_FAILURE)
    return None


def _name_of(index: int) -> str:
    with suppress(OSError):
        return Path(f"/sys/class/video4linux/video{index}/name").read_text(errors="replace").strip()
    return f"webcam {index}"
