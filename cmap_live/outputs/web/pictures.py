"""The overlay as JPEG, drawn only when a page asks for it."""

import asyncio
import contextlib
import json
from typing import NamedTuple

import cv2

from cmap_live.outputs.display import Display, History
from cmap_live.outputs.overlay.canvas import draw
from cmap_live.outputs.overlay.layout import arrange

_QUALITY = 85
_LONGEST_WAIT = 5.0  # then the same picture is sent again, so that no request hangs for ever


class Picture(NamedTuple):
    number: int  # differs from one display to the next
    jpeg: bytes
    tiles: str  # JSON: left, top, width and height of each view in it


class Pictures:
    """A page asks for the next picture once it has shown the last, so a slow one only skips pictures."""

    def __init__(self, history: History) -> None:
        self.awaited = 0
        self._history = history
        self._news = asyncio.Event()
        self._drawing = asyncio.Lock()
        self._latest: dict[bool, Picture] = {}
        self._closed = False

    def wake(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def close(self) -> None:
        self._closed = True
        self.wake()

    async def after(self, number: int | None, *, stacked: bool) -> Picture:
        """Return the latest picture, once there is another than `number`. Pages share the work."""
        self.awaited += 1
        try:
            if self._history.latest.number == number and not self._closed:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), _LONGEST_WAIT)
        finally:
            self.awaited -= 1
        async with self._drawing:
            display = self._history.latest
            if stacked not in self._latest or self._latest[stacked].number != display.number:
                self._latest[stacked] = await asyncio.to_thread(_encode, display, stacked=stacked)
            return self._latest[stacked]


def _encode(display: Display, *, stacked: bool) -> Picture:
    layout = arrange(display.sizes, status=False, stacked=stacked)
    jpeg = cv2.imencode(".jpg", draw(display, layout), [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1]
    return Picture(display.number, jpeg.tobytes(), json.dumps([tile.picture for tile in layout.tiles]))
