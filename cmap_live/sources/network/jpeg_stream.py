"""Cuts a byte stream into JPEG pictures by their own markers.

Cameras put the boundary before or after each picture, misspell it or leave it out, and may give no length or
a wrong one. So all that stands between the pictures is ignored.
"""

import re
from collections.abc import Iterable, Iterator

from cmap_live.config.limits import MIB

START, END = b"\xff\xd8\xff", b"\xff\xd9"
LARGEST_PICTURE = 64 * MIB
_START_OF_IMAGE, _END_OF_IMAGE, _START_OF_SCAN = 0xD8, 0xD9, 0xDA
# Within the compressed data, 0xFF is followed by 0 or by a restart marker.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")


def split_jpegs(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield each picture as soon as its last byte has come. End if there is none in LARGEST_PICTURE bytes."""
    splitter, fruitless = _Splitter(), 0
    for chunk in chunks:
        fruitless += len(chunk)
        for picture in splitter.add(chunk):
            fruitless = 0
            yield picture
        if fruitless > LARGEST_PICTURE:
            return


class _Splitter:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._position = 0  # where to look for the next marker; 0 before a picture has begun
        self._in_scan = False

    def add(self, chunk: bytes) -> Iterator[bytes]:
        self._buffer += chunk
        while self._find_start() and (end := self._find_end()):
            if self._in_scan:
                yield bytes(self._buffer[:end])
            del self._buffer[:end]
            self._position, self._in_scan = 0, False

    def _find_start(self) -> bool:
        if not self._position:
            start = self._buffer.find(START)
            del self._buffer[: start if start >= 0 else 1 - len(START)]
            self._position = 2 if start >= 0 else 0
        return self._position > 0

    def _find_end(self) -> int | None:
        """Step over each segment by its length, since one may hold a thumbnail with markers of its own."""
        buffer = self._buffer
        while marker := _MARKER.search(buffer, self._position):
            kind, after = buffer[marker.start() + 1], marker.end()
            if kind == _END_OF_IMAGE:
                return after
            if kind == _START_OF_IMAGE:  # of the next picture: some cameras send no end marker
                return marker.start()
            if after + 2 > len(buffer):
                self._position = marker.start()
                return None
            self._position = after + int.from_bytes(buffer[after : after + 2])
            self._in_scan |= kind == _START_OF_SCAN
        self._position = max(self._position, len(buffer) - 1)
        return None
